"""A seed gives one log wherever it runs, and Ctrl-C keeps what has finished."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest
from pyarrow import parquet

import pathpack_dist as pp
from pathpack_dist.cluster.ray_session import ray_session
from tests.support import graph_files, is_running, started, wait_until

STUDY = {"days": 30, "every": 10, "arrivals": 3, "mean_stay": 20, "success_probability": 0.8, "replications": 3}


def test_processes_and_ray_give_the_same_log():
    graph = pp.generate(200, 0.1, 10)
    options = STUDY | {"priority": lambda node, days: 1 + days}
    alone = pp.simulate(graph, processes=1, **options)
    assert pp.simulate(graph, processes=2, **options) == alone != pp.simulate(graph, processes=1, seed=1, **options)
    with ray_session(None, 2):
        import ray

        assert pp.simulate(graph, **options) == alone
        with pytest.raises(pp.InputError, match=r"day 10: .* a finite number"):
            pp.simulate(graph, **STUDY, priority=lambda *_: None if ray.get_runtime_context().get_task_id() else 1)


def test_tasks_stop_once_they_are_not_wanted(monkeypatch, capfd):
    def endless_but_the_first(number, check):
        while number:
            check()
            time.sleep(0.01)

    with ray_session(None, 2):
        import ray

        from pathpack_dist.cluster import tasks

        monkeypatch.delattr(ray, "cancel")
        with closing(tasks.as_finished(endless_but_the_first, range(1000), lambda: None)) as finished:
            next(finished)
            wait_until(lambda: not ray.available_resources().get("CPU"))
        wait_until(lambda: ray.available_resources().get("CPU") == 2)
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_in_one_process():
    def interrupt(progress):
        if progress.iterations == 2:
            os.kill(os.getpid(), signal.SIGINT)

    graph = pp.generate(200, 0.1, 10)
    cut = pp.simulate(graph, processes=1, progress=interrupt, **STUDY)
    whole = pp.simulate(graph, processes=1, **STUDY | {"replications": 2})
    assert (cut.replications, cut.interrupted_by, cut.log) == (2, signal.SIGINT, whole.log)


def test_ctrl_c_at_the_terminal(tmp_path):
    study = "--days", 60, "--every", 10, "--arrivals", 3, "--replications", 2000, "--processes", 2, "--json", "-o"
    command = [sys.executable, "-m", "pathpack_dist", "simulate", *graph_files(tmp_path, 300, 10), *study]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with started([*command, tmp_path / "log.parquet"], **pipes) as process:
        next(line for line in process.stderr if '"iterations": 0' not in line)
        family = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        _, error = process.communicate(timeout=60)
    assert process.returncode == 130 and "Traceback" not in error and "leaked" not in error
    assert 0 < len(set(parquet.read_table(tmp_path / "log.parquet")["replication"].to_pylist())) < 2000
    wait_until(lambda: not any(map(is_running, family)))
