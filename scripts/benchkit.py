"""What the benchmark scripts share: their options, their graphs, and how they write Parquet, tables and plots."""

import argparse
import multiprocessing
import os
import platform
import re
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import psutil
import pyarrow as pa
from pyarrow import parquet

import pathpack_dist as pp
from pathpack_dist.cluster.loading import loaded
from pathpack_dist.formats.fetch import GRAPHS, cache_folder
from pathpack_dist.instance import in_memory
from pathpack_dist.model.generate import random_graph
from pathpack_dist.model.options import Options
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.terms import Terms
from pathpack_dist.shard.ops import shuffle

Row = dict[str, Any]
T = TypeVar("T")
DOCS = Path(__file__).resolve().parents[1] / "docs"
SNAP = list(GRAPHS)
KIDNEY = Path(os.environ.get("PATHPACK_DATA", "")).resolve() / "kidney"
EXAMPLE = DOCS.parent / "examples/pool.json"
RELEASE = "b68ee99"
SOLVE = [sys.executable, "-m", "pathpack_dist", "solve"]


class Bench:
    """One script's run. Each part is measured into a Parquet file, and its tables and plots are drawn from that."""

    def __init__(self, description: str | None, parts: Sequence[str]) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help="small graphs and short limits, to see that it works")
        parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="parts to run")
        parser.add_argument("--out", type=Path, default=Path("out/benchmarks"))
        parser.add_argument("--redraw", action="store_true", help="use the Parquet files of an earlier run")
        parser.add_argument("--docs", action="store_true", help="put the tables and plots into the docs")
        self.args = parser.parse_args()
        self.quick: bool = self.args.quick
        self.args.out.mkdir(parents=True, exist_ok=True)

    def part(self, name: str, measure: Callable[[], Iterable[Row]], draw: Callable[["Bench", list[Row]], None]) -> None:
        if name not in self.args.only:
            return
        path = self.args.out / f"{name}.parquet"
        if not self.args.redraw:
            rows = []
            for row in measure():
                print(name, {key: value for key, value in row.items() if not isinstance(value, list)}, file=sys.stderr)
                rows.append(row)
            columns = {key: [row.get(key) for row in rows] for row in rows for key in row}
            parquet.write_table(pa.table(columns, metadata={"machine": machine()}), path)
        if rows := parquet.read_table(path).to_pylist():
            draw(self, rows)

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Print a Markdown table, save it, and with --docs put it between its markers in the docs."""
        lines = [header, ["---"] * len(header), *rows]
        text = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
        print(f"\n{name}\n{text}", flush=True)
        (self.args.out / f"{name}.md").write_text(text)
        for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")] if self.args.docs else ():
            marked = re.compile(f"(<!-- table {name} -->\n).*?(<!-- end -->)", re.DOTALL)
            page.write_text(marked.sub(lambda found: f"{found[1]}{text}{found[2]}", page.read_text()))

    def plot(self, name: str, figure: Any) -> None:
        for folder in [self.args.out, *[DOCS / "images"] * self.args.docs]:
            figure.savefig(folder / f"{name}.png", dpi=100)


def panels(rows: int, columns: int) -> tuple[Any, list[Any]]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.3 * columns, 2.9 * rows + 0.4), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
    return figure, axes


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = psutil.virtual_memory().total / 2**30
    return f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB"


def snap_file(name: str) -> Path:
    data = os.environ.get("PATHPACK_DATA")
    return (Path(data) / "snap" if data else cache_folder()) / f"{name}.txt.gz"


def available(names: Iterable[str]) -> list[str]:
    """The SNAP graphs among these that are in PATHPACK_DATA, or were fetched."""
    missing = [name for name in names if not snap_file(name).exists()]
    if missing:
        print(f"skipping {', '.join(missing)}: set PATHPACK_DATA, or run `pathpack fetch`", file=sys.stderr)
    return [name for name in names if name not in missing]


def load(name: str) -> pp.Instance:
    """A SNAP graph with 20% roots (PATHPACK_DATA's fixed ones, if there), or `random N C`."""
    if name.startswith("random"):
        _, nodes, degree = name.split()
        return generated(int(nodes), 0.2, float(degree), 1)
    roots = snap_file(name).parents[1] / "roots" / f"{name}.roots"
    return pp.read(snap_file(name), roots) if roots.exists() else pp.read(snap_file(name), root_fraction=0.2)


def title(name: str) -> str:
    words = name.split()
    return f"random, n = {int(words[1]):,}, c = {words[2]}" if name.startswith("random") else name


def generated(nodes: int, root_fraction: float, degree: float, seed: int) -> pp.Instance:
    tail, head, roots = random_graph(nodes, root_fraction, degree, seed)
    return pp.Instance.from_arcs(np.column_stack([tail, head]), roots)


def problem_of(instance: pp.Instance) -> tuple[Problem, Terms]:
    """All its usable arcs, for K = 5 and the objective `nodes`."""
    run, shards = loaded(in_memory(instance), Options())
    return shards.gathered(shuffle.queue_whole()), run.terms


def apart(function: Callable[..., T], *args: Any) -> T:
    """Call a function in a fresh process, so that its start-up and its peak memory are its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def command_cpu(command: Sequence[object], **settings: Any) -> tuple[float, "subprocess.CompletedProcess[str]"]:
    """Run a program. Gives its CPU seconds from start to exit, with those of its children."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True, check=False, **settings)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done


def last_release(folder: Path) -> Path:
    """Its code, put into a folder."""
    (release := folder / "release").mkdir(exist_ok=True)
    archive = subprocess.run(["git", "archive", RELEASE], cwd=DOCS.parent, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
    return release


def medians(repeats: int, **tasks: Callable[[], Any]) -> dict[str, float]:
    """Median seconds of each task. They take turns, so that a noisy machine slows them all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(repeats + 1):
        for name, task in tasks.items():
            began = time.perf_counter()
            task()
            seconds[name].append(time.perf_counter() - began)
    return {name: float(np.median(times[1:])) for name, times in seconds.items()}


def percent(gap: float, digits: int = 2) -> str:
    return f"{gap:.{digits}%}" if gap else "0 (optimal)"
