"""What shards and threads cost in CPU seconds and memory, two very large runs, and a model fitted to them. Each run is
measured as `pathpack scale` does it."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from benchkit import DOCS, KIDNEY, Bench, Row, available, command_cpu, snap_file
from pyarrow import parquet

from pathpack_dist.scaling.costs import Cost, above, fitted, start_up, whole_cost

AMAZON, ROOT_FRACTION, SHARDS, MANY = "amazon0302", 0.1, 4, 16
REDRAWN, COPIES_GAP = 0.01, 0.015
CORES = 16  # of a host
PROJECTED_NODES, PROJECTED_SHARDS, LINK = 1e8, (16, 64), 1.25e9  # the last in bytes a second


@contextmanager
def random_graph(nodes: int, arcs_a_node: int) -> Iterator[list[Any]]:
    """The arguments that name a fresh one."""
    with tempfile.TemporaryDirectory() as folder:
        prefix, degree = Path(folder, "graph"), arcs_a_node / (1 - ROOT_FRACTION)
        recipe = f"--nodes {nodes} --degree {degree} --root-fraction {ROOT_FRACTION} --weights 1 100 --parts 64 --quiet"
        command = [sys.executable, "-m", "pathpack_dist", "generate", *recipe.split(), "--output", str(prefix)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        yield [prefix, "--roots", f"{prefix}.roots", "--objective", "weight", "--gap", 0.01]


@contextmanager
def amazons(copies: int) -> Iterator[list[Any]]:
    """So many copies, with a few heads redrawn over all their nodes, and with labels and rows shuffled."""
    source, ends = np.random.default_rng(1), np.loadtxt(snap_file(AMAZON), np.int32).T
    nodes = copies * (each := int(ends.max()) + 1)
    ends = np.hstack([ends + copy * each for copy in range(copies)])
    redrawn = np.flatnonzero(source.random(ends.shape[1]) < REDRAWN)
    ends[1, redrawn] = source.integers(nodes, size=len(redrawn))
    label, rows = source.permutation(nodes).astype(np.int32), source.permutation(ends.shape[1])
    with tempfile.TemporaryDirectory() as folder:
        for number, part in enumerate(np.array_split(rows, 64)):
            table = pa.table({"source": label[ends[0, part]], "target": label[ends[1, part]]})
            parquet.write_table(table, f"{folder}/{number}.parquet")
        del ends, label, rows, part
        yield [folder, "--root-fraction", 0.2, "--gap", COPIES_GAP]


_start_up = cache(start_up)


def run(named: list[Any], shards: int, graph: str, threads: int = 1) -> Row:
    """Above the start-up."""
    start = _start_up(shards, 0)
    cost = above(whole_cost(named, shards, threads), start)
    return {"graph": graph, **cost._asdict(), "start_up": start.cpu}


def cost_of(row: Row) -> Cost:
    return Cost(*(row[name] for name in Cost._fields))


def local(quick: bool) -> Iterator[Row]:
    for _ in [] if quick else available([AMAZON]):
        with amazons(8) as named:
            for shards, threads in (1, 1), (1, CORES), (2, 1), (2, CORES), (MANY, 1):
                yield run(named, shards, "8 copies", threads)
        yield from (run([snap_file(AMAZON), "--root-fraction", 0.2], shards, AMAZON) for shards in (1, MANY))


def counts(quick: bool) -> Iterator[Row]:
    with random_graph(20_000 if quick else 1_000_000, 16) as named:
        yield from (run(named, shards, "Random") for shards in ((1, 2) if quick else (2, 4, 8)))


def huge(quick: bool) -> Iterator[Row]:
    for _ in available([AMAZON]):
        with amazons(1 if quick else 64) as named:
            yield run(named, SHARDS, "64 copies", CORES)


def dense(quick: bool) -> Iterator[Row]:
    with random_graph(30_000 if quick else 5_000_000, 30) as named:
        yield run(named, SHARDS, "Random")


def first(quick: bool) -> Iterator[Row]:
    """A fresh install solves a small pool, with an empty kernel cache."""
    pool = KIDNEY / "kep_solver/large-1.json"
    if quick or not pool.exists():
        return
    with tempfile.TemporaryDirectory() as folder:
        source, site = Path(folder, "source"), Path(folder, "site")
        built = shutil.ignore_patterns(".*", "out", "build", "compiled", "__pycache__")
        shutil.copytree(DOCS.parent, source, ignore=built)
        install, _ = command_cpu([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "-t", site, source])
        command = [sys.executable, "-m", "pathpack_dist", "solve", pool, "--max-cycle", 3, "--quiet"]
        solve, done = command_cpu(command, cwd=site, env={**os.environ, "NUMBA_CACHE_DIR": f"{folder}/empty"})
        done.check_returncode()
        yield {"install": install, "solve": solve}


def draw_runs(name: str, bench: Bench, rows: list[Row]) -> None:
    alone = {row["graph"]: row["cpu"] for row in rows if row["shards"] == row["threads"] == 1}
    columns: dict[str, Callable[[Row], object]] = {
        "Graph": lambda row: row["graph"],
        "Shards x threads": lambda row: f"{row['shards']} x {row['threads']}",
        "All CPU s": lambda row: f"{row['cpu']:.0f}",
        "Critical path: a shard + the driver": lambda row: (
            f"{cost_of(row).shard_path:.1f} + " * (row["shards"] > 1) + f"{cost_of(row).driver_path:.1f}"
        ),
        "Speed-up": lambda row: f"{alone[row['graph']] / cost_of(row).critical_path:.1f}",
        "MB: a shard / the driver": lambda row: f"{row['shard_memory'] / 1e6:,.0f} / {row['driver_memory'] / 1e6:,.0f}",
        "Cut": lambda row: f"{row['cut']:.1%}",
        "Sent, GB": lambda row: f"{row['traffic'] / 1e9:.1f}",
        "Supersteps": lambda row: f"{row['supersteps']:,.0f}",
        "Gap": lambda row: f"{row['gap']:.2%}",
    }
    if not alone:
        del columns["Speed-up"]
    bench.table(name, list(columns), ([cell(row) for cell in columns.values()] for row in rows))


def draw_first(bench: Bench, rows: list[Row]) -> None:
    cells = ([f"{row['install']:.1f}", f"{row['solve']:.1f}"] for row in rows)
    bench.table("first", ["Installing: CPU s", "The first solve: CPU s"], cells)


_TERMS: dict[str, Callable[[Cost], float]] = {
    "": lambda _: 1.0,
    "nodes": lambda cost: cost.nodes,
    "nodes / shards": lambda cost: cost.nodes / cost.shards,
    "nodes / threads": lambda cost: cost.nodes / cost.threads,
    "nodes / (shards x threads)": lambda cost: cost.nodes / (cost.shards * cost.threads),
    "arcs / shards": lambda cost: cost.arcs / cost.shards,
    "arcs": lambda cost: cost.arcs,
    "ghosts": lambda cost: cost.ghosts,
    "ghosts / threads": lambda cost: cost.ghosts / cost.threads,
    "shards": lambda cost: cost.shards,
    "supersteps": lambda cost: cost.supersteps,
    "ghosts x shards x supersteps": lambda cost: cost.ghosts * cost.shards * cost.supersteps,
}
_MODELS = {
    "shard_memory": ("A shard's memory", "B", ["", "nodes / shards", "arcs / shards", "ghosts"]),
    "shard_path": (
        "A shard's critical path",
        "us",
        ["nodes / (shards x threads)", "nodes / shards", "ghosts / threads", "supersteps"],
    ),
    "driver_memory": ("The driver's memory", "B", ["", "nodes"]),
    "driver_path": ("The driver's critical path", "us", ["nodes / threads", "nodes", "shards"]),
    "traffic": ("Sent between shards", "B", ["arcs", "ghosts x shards x supersteps"]),
}


def _spelled(coefficient: float, unit: str, term: str) -> str:
    if not term:
        return f"{coefficient / 1e6:.0f} MB"
    if unit == "us":
        coefficient, unit = (1e3 * coefficient, "ms") if coefficient > 1e-3 else (1e6 * coefficient, unit)
    return f"{coefficient:,.{int(coefficient < 20)}f} {unit} x {term}"


def draw_model(bench: Bench, rows: list[Row]) -> None:
    """Over the runs on Ray. The projection is of a larger graph like the 8 copies on many shards."""
    runs = [cost_of(row) for row in rows if row["shards"] > 1]
    like = next(cost_of(row) for row in rows if (row["graph"], row["shards"]) == ("8 copies", MANY))
    scale, cells, projected = PROJECTED_NODES / like.nodes, [], {}
    large = like._replace(threads=CORES, nodes=PROJECTED_NODES, arcs=scale * like.arcs)
    larger = [large._replace(shards=n, ghosts=scale * like.ghosts * MANY / n) for n in PROJECTED_SHARDS]
    for key, (title, unit, names) in _MODELS.items():
        terms, ahead = (np.array([[_TERMS[name](cost) for name in names] for cost in own]) for own in (runs, larger))
        coefficients = fitted(terms, values := np.array([getattr(cost, key) for cost in runs], float))
        formula = " + ".join(_spelled(x, unit, name) for x, name in zip(coefficients, names, strict=True) if x)
        cells.append([title, formula, f"{np.abs(terms @ coefficients / values - 1).max():.0%}"])
        projected[key] = ahead @ coefficients
    bench.table("model", ["Quantity", "Model", "Worst error"], cells)
    lines = {
        "Memory on a host": (projected["shard_memory"] / 1e9, "GB"),
        "Memory on the driver": (projected["driver_memory"] / 1e9, "GB"),
        "A host's critical path": (projected["shard_path"], "s"),
        "A host's transfers, at 10 Gbit/s": (projected["traffic"] / PROJECTED_SHARDS / LINK, "s"),
        "The driver's critical path": (projected["driver_path"], "s"),
    }
    header = ["Projected", *(f"{count} hosts of {CORES} cores" for count in PROJECTED_SHARDS)]
    cells = [[name, *(f"{x:,.{int(x < 20)}f} {unit}" for x in own)] for name, (own, unit) in lines.items()]
    bench.table("projection", header, cells)


def main() -> None:
    runs = {"local": local, "counts": counts, "huge": huge, "dense": dense}
    bench = Bench(__doc__, [*runs, "first"])
    for name, measure in runs.items():
        bench.part(name, partial(measure, bench.quick), partial(draw_runs, name))
    bench.part("first", partial(first, bench.quick), draw_first)
    files = [path for name in runs if (path := bench.args.out / f"{name}.parquet").exists()]
    if len(files) > 1 and not bench.quick:
        draw_model(bench, [row for path in files for row in parquet.read_table(path).to_pylist()])


if __name__ == "__main__":
    main()
