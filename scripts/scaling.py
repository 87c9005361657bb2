"""What shards cost in CPU seconds and memory, one very large run, and a model fitted to them."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from benchkit import Bench, Row, available, snap_file
from metering import metered_solve

from pathpack_dist.schedule.warmup import warm_up

ROOT_FRACTION, SHARDS, REPEATS = 0.1, 4, 3
SKEWED = "soc-Slashdot0811"
PROJECTED = ((1e9, 16), (1e10, 64))  # arcs and hosts
ARCS_A_NODE, LINK = 30, 1.25e9  # of those graphs; bytes a second


@contextmanager
def graph(nodes: int, arcs_a_node: int, form: str) -> Iterator[list[Any]]:
    """The arguments that name a fresh random graph."""
    with tempfile.TemporaryDirectory() as folder:
        prefix, degree = Path(folder, "graph"), arcs_a_node / (1 - ROOT_FRACTION)
        recipe = f"--nodes {nodes} --degree {degree} --root-fraction {ROOT_FRACTION} --weights 1 100 --quiet"
        command = [sys.executable, "-m", "pathpack_dist", "generate", *recipe.split(), "--output", str(prefix)]
        subprocess.run([*command, *["--parts", "64"] * (form == "Parquet")], check=True, stdout=subprocess.DEVNULL)
        yield [prefix if form == "Parquet" else f"{prefix}.txt", "--roots", f"{prefix}.roots", "--objective", "weight"]


def run(named: list[Any], shards: int, **facts: Any) -> Row:
    outcome = metered_solve([*named, "--gap", 0.01, "--shards", shards], 0.8 * psutil.virtual_memory().total)
    details = outcome["details"]
    cpu, peaks = (np.array([shard[key] for shard in details["shards"]]) for key in ("cpu_seconds", "peak_memory"))
    return {
        **facts,
        **{key: outcome[key] for key in ("shards", "value", "upper_bound", "gap", "iterations")},
        **{key: outcome[key] for key in ("driver_cpu", "all_cpu", "driver_private", "all_memory")},
        "seconds": outcome["seconds"]["total"],
        "arcs": sum(shard["arc_ends"] for shard in details["shards"]) // 2,
        "price_steps": details["price_steps"],
        "shard_cpu": cpu.mean(),
        "shard_peak": peaks.mean(),
        "cpu_balance": cpu.max() / cpu.mean(),
        "memory_balance": peaks.max() / peaks.mean(),
        "sent": sum(phase["bytes"] for phase in details["exchange"].values()),
    }


def costs(quick: bool) -> Iterator[Row]:
    """One shard and four take turns, so that a noisy machine slows both alike."""
    nodes = 20_000 if quick else 500_000
    with graph(2000, 8, "Parquet") as named:
        yield run(named, SHARDS, form="fixed", nodes=2000, degree=8)
    for degree, form in [(8, "Parquet")] if quick else [(8, "text"), (8, "Parquet"), (32, "text"), (32, "Parquet")]:
        with graph(nodes, degree, form) as named:
            for shards in (1, SHARDS) * (1 if quick else REPEATS):
                yield run(named, shards, form=form, nodes=nodes, degree=degree)
    for name in () if quick else available([SKEWED]):
        yield run([snap_file(name), "--root-fraction", ROOT_FRACTION], SHARDS, form=name)


def counts(quick: bool) -> Iterator[Row]:
    nodes = 20_000 if quick else 1_000_000
    with graph(nodes, 16, "Parquet") as named:
        for shards in (2,) if quick else (2, 4, 8):
            yield run(named, shards, nodes=nodes)


def large(quick: bool) -> Iterator[Row]:
    nodes = 30_000 if quick else 5_000_000
    with graph(nodes, ARCS_A_NODE, "Parquet") as named:
        yield run(named, SHARDS, nodes=nodes)


def draw_costs(bench: Bench, rows: list[Row]) -> None:
    fixed = rows[0]["shard_peak"]

    def column(form: str, degree: int) -> list[str]:
        one, many = (
            [row for row in rows if (row["form"], row["degree"], row["shards"]) == (form, degree, shards)]
            for shards in (1, SHARDS)
        )
        mid = {key: float(np.median([row[key] for row in many])) for key in many[0] if key != "form"}
        alone = float(np.median([row["all_cpu"] for row in one]))
        return [
            f"{mid['driver_private'] / 1e6:.0f} MB",
            f"{mid['driver_cpu'] / mid['all_cpu']:.1%}",
            f"{alone:.1f}",
            f"{mid['all_cpu']:.1f}",
            f"{mid['cpu_balance']:.2f}, {mid['memory_balance']:.2f}",
            f"{SHARDS * (mid['shard_peak'] - fixed) / mid['arcs']:.0f}",
            f"{mid['gap']:.2%}",
        ]

    cases = list(dict.fromkeys((row["form"], row["degree"]) for row in rows[1:] if row["degree"]))
    titles = [
        "The driver's peak private memory",
        "The driver's share of the CPU seconds",
        "CPU seconds, in one process",
        "CPU seconds, on four shards",
        "The busiest shard's CPU and memory / the mean",
        f"Workers' bytes an arc, above {fixed / 1e6:.0f} MB each",
        "Proven gap",
    ]
    header = ["", *(f"{degree} arcs a node, {form}" for form, degree in cases)]
    bench.table("costs", header, zip(titles, *(column(*case) for case in cases), strict=True))
    cells = (
        [row["form"], f"{row['cpu_balance']:.2f}", f"{row['memory_balance']:.2f}"] for row in rows if not row["degree"]
    )
    bench.table("balance", ["Graph", "The busiest shard's CPU / the mean", "Its memory / the mean"], cells)


def draw_counts(bench: Bench, rows: list[Row]) -> None:
    header = ["Shards", "CPU seconds a shard", "Peak a shard, MB", "Sent in all, GB", "Driver's CPU seconds"]
    cells = (
        [
            r["shards"],
            f"{r['shard_cpu']:.1f}",
            f"{r['shard_peak'] / 1e6:,.0f}",
            f"{r['sent'] / 1e9:.1f}",
            f"{r['driver_cpu']:.1f}",
        ]
        for r in rows
    )
    bench.table("counts", header, cells)


def draw_large(bench: Bench, rows: list[Row]) -> None:
    (row,) = rows
    figures = {
        "Nodes, usable arcs": f"{row['nodes']:,}, {row['arcs']:,}",
        "Value, bound, gap": f"{row['value']:,.0f}, {row['upper_bound']:,.0f}, {row['gap']:.2%}",
        "Time": f"{row['seconds']:.0f} s, with {row['price_steps']} price steps and {row['iterations']} sweeps",
        "CPU seconds": f"{row['all_cpu']:.0f}, of which {row['driver_cpu'] / row['all_cpu']:.1%} on the driver",
        "Peak on a shard": f"{row['shard_peak'] / 1e9:.1f} GB",
        "Peak on the driver": f"{row['driver_private'] / 1e9:.2f} GB",
        "Peak of all processes together": f"{row['all_memory'] / 1e9:.1f} GB",
    }
    bench.table("large", ["What", "Measured"], figures.items())


# What each quantity is a sum of, given the nodes, the arcs and the shards.
_TERMS: dict[str, Callable[[float, float, float], float]] = {
    "": lambda nodes, arcs, shards: 1.0,
    "nodes": lambda nodes, arcs, shards: nodes,
    "arcs / shards": lambda nodes, arcs, shards: arcs / shards,
    "nodes x (shards - 1)": lambda nodes, arcs, shards: nodes * (shards - 1),
}
_MODELS = {
    "shard_peak": ("A shard's memory", "B", ["", "nodes", "arcs / shards"]),
    "shard_cpu": ("A shard's CPU time", "s", ["", "nodes", "arcs / shards"]),
    "driver_private": ("The driver's memory", "B", ["", "nodes"]),
    "driver_cpu": ("The driver's CPU time", "s", ["", "nodes"]),
    "sent": ("Sent between shards", "B", ["nodes x (shards - 1)"]),
}


def _spelled(coefficient: float, unit: str, term: str) -> str:
    if not term:
        return f"{coefficient / 1e6:.0f} MB" if unit == "B" else f"{coefficient:.1f} s"
    return f"{coefficient:,.0f} B x {term}" if unit == "B" else f"{1e6 * coefficient:.1f} us x {term}"


def draw_model(bench: Bench, rows: list[Row]) -> None:
    """Least squares on relative errors, over the random graphs on Ray."""
    rows = [row for row in rows if row["shards"] > 1 and row.get("nodes") and row.get("form") != "fixed"]
    cells, projected = [], {}
    for key, (title, unit, terms) in _MODELS.items():
        scaled = np.array([[_TERMS[t](r["nodes"], r["arcs"], r["shards"]) / r[key] for t in terms] for r in rows])
        size = scaled.max(axis=0)
        fitted = np.linalg.lstsq(scaled / size, np.ones(len(rows)))[0] / size
        formula = " + ".join(_spelled(value, unit, term) for value, term in zip(fitted, terms, strict=True))
        cells.append([title, formula, f"{np.abs(scaled @ fitted - 1).max():.0%}"])
        projected[key] = (
            np.array([[_TERMS[t](a / ARCS_A_NODE, a, hosts) for t in terms] for a, hosts in PROJECTED]) @ fitted
        )
    bench.table("model", ["Quantity", "Model", "Worst error"], cells)

    hosts = np.array([hosts for _, hosts in PROJECTED])
    lines = {
        "Memory on a host": (projected["shard_peak"] / 1e9, "GB"),
        "Memory on the driver": (projected["driver_private"] / 1e9, "GB"),
        "A host's work, if on one core": (projected["shard_cpu"] / 60, "min"),
        "A host's transfers, at 10 Gbit/s": (projected["sent"] / hosts / LINK / 60, "min"),
        "The driver's work": (projected["driver_cpu"] / 60, "min"),
    }
    header = ["Projected", *(f"{arcs / 1e9:.0f} billion arcs, {count} hosts" for arcs, count in PROJECTED)]
    bench.table(
        "projection", header, ([name, *(f"{x:,.0f} {unit}" for x in own)] for name, (own, unit) in lines.items())
    )


def main() -> None:
    parts = {"costs": (costs, draw_costs), "counts": (counts, draw_counts), "large": (large, draw_large)}
    bench, seen = Bench(__doc__, list(parts)), []
    warm_up("auto", is_sharded=True)

    def remember(draw: Any, bench: Bench, rows: list[Row]) -> None:
        seen.extend(rows)
        draw(bench, rows)

    for name, (measure, draw) in parts.items():
        bench.part(name, partial(measure, bench.quick), partial(remember, draw))
    if len(bench.args.only) == len(parts):
        draw_model(bench, seen)


if __name__ == "__main__":
    main()
