"""Graphs for tests, and ways to run the product as a user does."""

import csv
import random
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import networkx as nx
import numpy as np
import psutil

import pathpack_dist as pp
from pathpack_dist.cluster.engine import InProcess
from pathpack_dist.cluster.loading import loaded
from pathpack_dist.instance import in_memory
from pathpack_dist.model.clock import Clock
from pathpack_dist.model.generate import random_graph
from pathpack_dist.model.options import Options
from pathpack_dist.schedule import settings
from pathpack_dist.schedule.stages import StageRunner

PROJECT = Path(__file__).parents[1]
PATHPACK = [sys.executable, "-m", "pathpack_dist"]
WEIGHTS = {
    "whole": lambda rng: rng.randint(1, 9),
    "real": lambda rng: rng.random(),
    "signed": lambda rng: rng.uniform(-2, 3),
    "tiny": lambda rng: rng.random() * 1e-12,
    "huge": lambda rng: rng.uniform(-1, 3) * 1e15,
    "wide": lambda rng: 10 ** rng.uniform(-4, 6),
    "cents": lambda rng: rng.randint(-100, 500) / 100,
}


def small_graph(seed, nodes=9, arcs=18, weights="whole"):
    """A DiGraph with many mutual arcs, and its roots."""
    rng, graph = random.Random(seed), nx.DiGraph()
    graph.add_nodes_from(range(nodes))
    for _ in range(arcs):
        tail, head = rng.sample(range(nodes), 2)
        graph.add_edge(tail, head, weight=WEIGHTS[weights](rng))
        if rng.random() < 0.4:
            graph.add_edge(head, tail, weight=WEIGHTS[weights](rng))
    return graph, rng.sample(range(nodes), rng.randint(1, max(1, nodes // 3)))


def random_instance(nodes, degree=3, seed=1, mutual=0.3, weighted=False):
    """The paper's model, with some arcs made mutual."""
    tail, head, roots = random_graph(nodes, 0.2, degree, seed)
    rng = np.random.default_rng(seed)
    arcs = np.column_stack([tail, head])
    arcs = np.concatenate([arcs, arcs[rng.random(len(arcs)) < mutual, ::-1]])
    return pp.Instance.from_arcs(np.column_stack([arcs, rng.normal(1, 1, len(arcs))]) if weighted else arcs, roots)


def on_shards(graph, roots, count, **options):
    """A run, and so many shards in this process that hold a DiGraph."""
    return loaded(in_memory(pp.Instance.from_networkx(graph, roots)), Options(**options), InProcess(count))


def change_settings(monkeypatch, **values):
    monkeypatch.setattr(settings, "SETTINGS", settings.SETTINGS._replace(**values))


def treat_as_large(monkeypatch):
    change_settings(monkeypatch, small_arcs=-1)


def skip_stages(monkeypatch, *methods):
    treat_as_large(monkeypatch)
    for method in methods:
        monkeypatch.setattr(StageRunner, method, lambda *_, **__: None)


def rows_of(table):
    """Of a TSV file of expected results, which must have some."""
    with open(table) as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert rows
    return rows


def graph_files(folder, nodes, degree=3):
    """Generate a graph, and give the arguments that name it."""
    from pathpack_dist.cli import main

    assert main(["generate", "--nodes", str(nodes), "--degree", str(degree), "--output", str(folder / "g")]) == 0
    return [str(folder / "g.txt"), "--roots", str(folder / "g.roots")]


def run(command, timeout=600, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=timeout, **options)
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-5000:]
    return done


@contextmanager
def started(command, **options):
    """A process in a group of its own, which ends with the test."""
    with subprocess.Popen(list(map(str, command)), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)
    return outcome


def is_running(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def actors():
    """The shard actors that descend from this process."""
    found = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            found += [process] * "".join(process.cmdline()).startswith("ray::Shard")
    return found


class Crash(BaseException):
    pass


def crash_after(calls):
    count = iter(range(calls, -1, -1))

    def listener(_):
        if not next(count, 0):
            raise Crash

    return listener


def time_up_after(monkeypatch, reports):
    """Options with a time limit that comes after so many reports of progress, however quick the machine is."""
    limit, count, elapsed = 600, iter(range(reports, 0, -1)), Clock.elapsed.fget
    skipped = [0 if reports else limit]

    def listener(_):
        if not next(count, 0):
            skipped[0] = limit

    monkeypatch.setattr(Clock, "elapsed", property(lambda clock: elapsed(clock) + skipped[0]))
    return {"time_limit": limit, "progress": listener}
