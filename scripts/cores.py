"""What more cores gain, what the driver holds, and a social graph of LiveJournal's size.

The graphs other than Amazon come from tools/shapes.py, beside PATHPACK_DATA. `--quick` uses a small random graph.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from benchkit import KIDNEY, Bench, Row, apart, available, generated, percent, snap_file
from scaling import random_graph

import pathpack_dist as pp
from pathpack_dist.scaling.costs import whole_cost

SHAPES = KIDNEY.parents[1] / "tools/shapes.py"
AMAZON, ROOT_FRACTION = "amazon0302", 0.2
LOOSE_GAP = 0.015
MANY_THREADS = 16
REPEATS = 3
SHORT_SHARES = (0.25, 0.5)  # of a default run's time
MEMORY = 10e9  # bytes, past which a run is ended


class Case(NamedTuple):
    shape: str
    nodes: int = 0
    gap: float | None = None

    def __str__(self) -> str:
        return self.shape + f", {self.nodes:,} nodes" * bool(self.nodes) + f", `--gap {self.gap}`" * bool(self.gap)


QUICK = [Case("random", nodes, LOOSE_GAP) for nodes in (5_000, 10_000)]
ON_TWO = [Case(AMAZON), Case("kron", 2**19), Case("social", 100_000, LOOSE_GAP)]
ON_MANY = [Case(AMAZON), Case("kron", 2**20), Case("social", 250_000)]
ROADS = [Case("road", nodes, LOOSE_GAP) for nodes in (1_000_000, 3_000_000)]
SOCIAL = [Case("social", nodes, LOOSE_GAP) for nodes in (480_000, 4_800_000)]


@contextmanager
def graph_of(case: Case) -> Iterator[Path | None]:
    """None, if it can't be had."""
    if case.shape == AMAZON:
        yield snap_file(AMAZON) if available([AMAZON]) else None
    elif case.shape == "random":
        with random_graph(case.nodes, 4) as named:
            yield named[0]
    elif SHAPES.exists():
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([sys.executable, SHAPES, case.shape, str(case.nodes), folder], check=True)
            yield Path(folder)
    else:
        print(f"skipping {case}: set PATHPACK_DATA", file=sys.stderr)
        yield None


def graphs(cases: list[Case]) -> Iterator[tuple[Case, Path]]:
    for case in cases:
        with graph_of(case) as graph:
            if graph:
                yield case, graph


def timed(graph: Path, **options: Any) -> Row:
    """From opening the graph to the saved result, once a smaller solve has loaded the kernels."""
    pp.solve(generated(60_000, ROOT_FRACTION, 4, 1), gap=LOOSE_GAP)
    with tempfile.TemporaryDirectory() as folder:
        wall, cpu = time.perf_counter(), time.process_time()
        result = pp.solve(pp.open_graph(graph, root_fraction=ROOT_FRACTION), **options)
        result.save(Path(folder, "plan.parquet"))
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    path = cpu - result.details["overlap_seconds"]
    return {"wall": wall, "cpu": cpu, "critical_path": path, "value": result.value, "gap": result.gap}


def beside_one(cases: list[Case], threads: int, repeats: int) -> Iterator[Row]:
    """One thread and more take turns, and the quickest run of each counts."""
    for case, graph in graphs(cases):
        runs = [[apart(partial(timed, graph, gap=case.gap, threads=n)) for n in (1, threads)] for _ in range(repeats)]
        one, more = (min(own, key=lambda run: run["wall"]) for own in zip(*runs, strict=True))
        if one["value"] != more["value"]:
            raise SystemExit(f"{case}: the value depends on the threads")
        yield {"graph": str(case), **more, "one_wall": one["wall"], "one_cpu": one["cpu"]}


def early(cases: list[Case], repeats: int) -> Iterator[Row]:
    for _, graph in graphs(cases):
        whole = apart(timed, graph)
        for share in SHORT_SHARES:
            limit = share * whole["wall"]
            runs = [apart(partial(timed, graph, time_limit=limit)) for _ in range(repeats)]
            shortfalls = sorted(1 - run["value"] / whole["value"] for run in runs)
            yield {"share": share, "limit": limit, "wall": max(run["wall"] for run in runs), "shortfalls": shortfalls}


def metered(cases: list[Case], shards: int, threads: int) -> Iterator[Row]:
    """Whole runs of the command."""
    for case, graph in graphs(cases):
        arguments = [graph, "--root-fraction", ROOT_FRACTION, "--gap", case.gap]
        yield {"size": case.nodes, **whole_cost(arguments, shards, threads, MEMORY).known()}


def draw_two(bench: Bench, rows: list[Row]) -> None:
    cells = (
        [
            row["graph"],
            f"{row['one_wall']:.1f} / {row['wall']:.1f}",
            f"{row['one_wall'] / row['wall']:.2f}",
            f"{(2 * row['wall'] - row['cpu']) / row['cpu']:.0%}",
        ]
        for row in rows
    )
    bench.table("two-threads", ["Graph", "Seconds: one thread / two", "Speed-up", "Serial share"], cells)


def draw_many(bench: Bench, rows: list[Row]) -> None:
    cells = (
        [
            row["graph"],
            f"{row['one_cpu']:.1f}",
            f"{row['critical_path']:.1f}",
            f"{row['one_cpu'] / row['critical_path']:.1f}",
            percent(row["gap"]),
        ]
        for row in rows
    )
    header = ["Graph", "CPU s on one thread", f"Critical path on {MANY_THREADS}", "Speed-up", "Gap"]
    bench.table("many-threads", header, cells)


def draw_early(bench: Bench, rows: list[Row]) -> None:
    cells = (
        [
            f"{row['share']:.0%}",
            f"{row['limit']:.1f}",
            f"{row['wall']:.1f}",
            ", ".join(f"{shortfall:.1%}" for shortfall in row["shortfalls"]),
        ]
        for row in rows
    )
    bench.table("early", ["Share of a default run's time", "Limit, s", "Longest run, s", "Below its value"], cells)


def draw_driver(bench: Bench, rows: list[Row]) -> None:
    small, large = rows
    cells = (
        [
            name,
            f"{small[key] / 1e6:,.0f}",
            f"{large[key] / 1e6:,.0f}",
            f"{(large[key] - small[key]) / (large['size'] - small['size']):.0f}",
        ]
        for name, key in (("The driver's own", "driver_memory"), ("With what it maps", "driver_peak"))
    )
    header = ["Peak memory", *(f"MB at {row['size']:,} nodes" for row in rows), "Bytes for each further node"]
    bench.table("driver", header, cells)


def draw_social(bench: Bench, rows: list[Row]) -> None:
    cells = (
        [
            f"{row['size']:,}",
            f"{row['arcs']:,.0f}",
            f"{row['wall']:.0f}",
            f"{row['cpu']:.0f}",
            f"{1e6 * row['cpu'] / row['arcs']:.1f}",
            f"{row['driver_peak'] / 1e9:.1f}",
            percent(row["gap"]),
        ]
        for row in rows
    )
    header = ["Nodes", "Usable arcs", "Seconds", "CPU s", "CPU microseconds an arc", "Peak memory, GB", "Gap"]
    bench.table("social", header, cells)


def main() -> None:
    bench = Bench(__doc__, ["two-threads", "many-threads", "early", "driver", "social"])
    repeats = 1 if bench.quick else REPEATS

    def chosen(cases: list[Case]) -> list[Case]:
        return QUICK[: len(cases)] if bench.quick else cases

    bench.part("two-threads", partial(beside_one, chosen(ON_TWO), 2, repeats), draw_two)
    bench.part("many-threads", partial(beside_one, chosen(ON_MANY), MANY_THREADS, 1), draw_many)
    bench.part("early", partial(early, chosen([Case(AMAZON)]), repeats), draw_early)
    bench.part("driver", partial(metered, chosen(ROADS), shards=2, threads=1), draw_driver)
    bench.part("social", partial(metered, chosen(SOCIAL), shards=1, threads=2), draw_social)


if __name__ == "__main__":
    main()
