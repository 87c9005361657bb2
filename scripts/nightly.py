"""A plan that is kept up for five nights, while a hundredth of the arcs change on each."""

import time
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from benchkit import Bench, Row, available, load, percent, title

import pathpack_dist as pp
from pathpack_dist.instance import in_memory

GRAPHS = ["soc-Epinions1", "soc-Slashdot0811", "amazon0302"]
NIGHTS, CHURN, CHANGE_COST, HEAVIEST = 5, 0.01, 10, 99


def timed(instance: pp.Instance, **options: Any) -> tuple[pp.Result, float]:
    began = time.process_time()
    result = pp.solve(instance, objective="weight", shards=1, **options)
    return result, time.process_time() - began


def evenings(name: str) -> Iterator[tuple[pp.Instance, set[tuple[int, int]]]]:
    """The graph as it is on each, and its arcs."""
    source = np.random.default_rng(1)
    first = load(name)
    graph = in_memory(first)
    labels = graph.labels.values
    rows = np.column_stack([labels[graph.tail], labels[graph.head], source.integers(1, HEAVIEST + 1, graph.arcs)])
    for _ in range(NIGHTS + 1):
        arcs = set(zip(rows[:, 0].tolist(), rows[:, 1].tolist(), strict=True))
        yield pp.Instance.from_arcs(rows, first.roots, ignore_missing=True), arcs
        changed = np.flatnonzero(source.random(len(rows)) < CHURN)
        rows[changed, 1] = source.choice(rows[:, 1], len(changed))
        rows[changed, 2] = source.integers(1, HEAVIEST + 1, len(changed))


def nights(quick: bool) -> Iterator[Row]:
    timed(pp.generate(3000, weights=(1, HEAVIEST)), gap=0.05)  # which loads the kernels
    for name in ["random 2000 3"] if quick else available(GRAPHS):
        graphs = evenings(name)
        earlier, fresh_cpu = timed(next(graphs)[0], gap=0.02 if quick else None)
        fresh = {"fresh_cpu": fresh_cpu, "fresh_gap": earlier.gap}
        for instance, arcs in graphs:
            result, cpu = timed(instance, start=earlier, change_cost=CHANGE_COST, gap=0.02 if quick else None)
            whole = {tuple(path) for path in earlier.paths if arcs.issuperset(pairwise(path))}
            changed = len(whole - set(map(tuple, result.paths))) / len(whole)
            yield {
                "graph": title(name),
                "changed": changed,
                "gap": result.gap,
                "cpu": cpu,
                "sweeps": result.iterations,
                **fresh,
            }
            earlier = result


def draw(bench: Bench, rows: list[Row]) -> None:
    cells = []
    for name in dict.fromkeys(row["graph"] for row in rows):
        own = [row for row in rows if row["graph"] == name]
        worst = {key: max(row[key] for row in own) for key in own[0] if key != "graph"}
        gaps = f"{percent(worst['gap'])} / {percent(worst['fresh_gap'])}"
        times = f"{worst['cpu']:.1f} / {worst['fresh_cpu']:.1f}"
        cells.append([name, f"{worst['changed']:.1%}", gaps, times, f"{worst['cpu'] / worst['fresh_cpu']:.2f}"])
    bench.table("nightly", ["Graph", "Changed", "Gap: a night / afresh", "CPU s: a night / afresh", "Ratio"], cells)


def main() -> None:
    bench = Bench(__doc__, ["nightly"])
    bench.part("nightly", partial(nights, bench.quick), draw)


if __name__ == "__main__":
    main()
