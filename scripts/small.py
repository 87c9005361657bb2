"""Small pools by the thousand, and graphs that fall into components, from Python and on one thread.

With PATHPACK_DATA the pools are drawn from a generated UK pool; without it, only the other rows are measured.
"""

import time
from collections.abc import Iterator
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
from benchkit import KIDNEY, Bench, Row

import pathpack_dist as pp
from pathpack_dist.instance import in_memory

SOURCE = KIDNEY / "uk_generated/uk2022-1000.json.xz"
PAIRS = (12, 80)  # the fewest and the most in a pool
PAIRS_AN_ALTRUIST = 15
NODES, ROOTS, DEGREE = 21, 4, 5  # of each small graph
USELESS = -1000  # the weight of an arc that joins two of them
Arcs = list[tuple[int, int, int]]


def pools(count: int, rng: np.random.Generator) -> Iterator[pp.Instance]:
    source = in_memory(pp.read(SOURCE))
    assert source.weight is not None
    while count:
        pairs = int(rng.integers(PAIRS[0], PAIRS[1] + 1))
        altruists = rng.choice(np.flatnonzero(source.is_root), max(1, pairs // PAIRS_AN_ALTRUIST), replace=False)
        nodes = np.append(altruists, rng.choice(np.flatnonzero(~source.is_root), pairs, replace=False))
        is_kept = np.isin(source.tail, nodes) & np.isin(source.head, nodes)
        if len(roots := np.intersect1d(source.tail[is_kept], altruists)):
            yield pp.Instance.from_arcs(np.column_stack([source.tail, source.head, source.weight])[is_kept], roots)
            count -= 1


def triangles(count: int, rng: np.random.Generator) -> pp.Instance:
    ends = [(3 * number + a, 3 * number + b) for number in range(count) for a, b in permutations(range(3), 2)]
    return pp.Instance.from_arcs(np.column_stack([ends, rng.integers(50, 100, len(ends))]))


def small_graph(first: int, rng: np.random.Generator) -> tuple[Arcs, list[int]]:
    """Its arcs and roots, with the nodes numbered from `first`."""
    ends = {(tail, head) for tail, head in rng.integers(0, NODES, (NODES * DEGREE, 2)).tolist() if tail != head}
    ends |= {(root, ROOTS + root) for root in range(ROOTS)}
    arcs = [(first + tail, first + head, int(rng.integers(1, 100))) for tail, head in sorted(ends) if head >= ROOTS]
    return arcs, [*range(first, first + ROOTS)]


def solved(work: str, instances: list[pp.Instance], **options: Any) -> Row:
    pp.solve(instances[0], threads=1, **options)  # loads the kernels
    began = time.process_time()
    results = [pp.solve(instance, threads=1, **options) for instance in instances]
    cpu = time.process_time() - began
    proven = sum(result.status == "optimal" for result in results)
    return {"work": work, "solves": len(results), "proven": proven, "cpu": cpu}


def measure(quick: bool) -> Iterator[Row]:
    rng = np.random.default_rng(1)
    if SOURCE.exists():
        drawn = list(pools(5 if quick else 500, rng))
        for name in "objective", "rank":
            work = f'Pools of {PAIRS[0]} to {PAIRS[1]} pairs, K = 4, L = 3, `{name}="arcs"`'
            yield solved(work, drawn, max_nodes=4, max_cycle=3, **{name: "arcs"})

    swaps = partial(solved, instances=[triangles(60, rng)], max_nodes=1, max_cycle=2, objective="weight")
    yield swaps("60 weighted triangles, swaps only")
    yield swaps("The same, with `gap=0`", gap=0)

    count = 5 if quick else 150
    parts = [small_graph(NODES * number, rng) for number in range(count)]
    arcs = [arc for part, _ in parts for arc in part]
    roots = [root for _, part in parts for root in part]
    links = [(NODES * number - 1, NODES * number + ROOTS, USELESS) for number in range(1, count)]
    weighted = partial(solved, max_cycle=3, objective="weight")
    yield weighted(f"Weighted graphs of {NODES} nodes, K = 5, L = 3", [pp.Instance.from_arcs(*part) for part in parts])
    yield weighted("The same, as one graph", [pp.Instance.from_arcs(arcs, roots)])
    yield weighted("The same, joined by arcs of no use", [pp.Instance.from_arcs(arcs + links, roots)])


def draw(bench: Bench, rows: list[Row]) -> None:
    cells = ([row["work"], row["solves"], row["proven"], f"{row['cpu']:.2f}"] for row in rows)
    bench.table("small", ["Work", "Solves", "Proven", "CPU s in all"], cells)


def main() -> None:
    bench = Bench(__doc__, ["small"])
    bench.part("small", partial(measure, bench.quick), draw)


if __name__ == "__main__":
    main()
