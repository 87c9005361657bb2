"""What the paper's Greedy depends on: the order in which equal paths are tried, and whether self-loops are walked."""

from collections.abc import Iterator

import numpy as np
from benchkit import SNAP, Bench, Row, available, load, snap_file

from partitioning.jit import kernel

PAPER = dict(zip(SNAP, (1610.8, 2045.0, 21219.4, 36770.8, 174035.8), strict=True))
K, ORDERS = 5, 10
RULES = ("hubs first", "random", "leaves first", "random, with self-loops")


@kernel
def _cover(start: np.ndarray, head: np.ndarray, roots: np.ndarray, uses: np.ndarray, scratch: np.ndarray) -> int:
    """Nodes on Greedy's paths. A self-loop among the arcs may be walked once, which counts its node twice."""
    path, arc, best, total = scratch[0], scratch[1], scratch[2], 0
    for root in roots:
        path[0], arc[0], length, longest = root, start[root], 1, 1
        while length:
            node = path[length - 1]
            if longest == K or arc[length - 1] == start[node + 1]:
                uses[node] -= length > 1
                length -= 1
                continue
            child = head[arc[length - 1]]
            arc[length - 1] += 1
            if not uses[child] or (child == node and uses[child] == 1 and length > 1):
                path[length], arc[length], length = child, start[child], length + 1
                uses[child] += 1
                for place in range(length if length > longest else 0):
                    best[place] = path[place]
                longest = max(longest, length)
        for place in range(1, longest):
            uses[best[place]] = 1
        total += longest * (longest > 1)
    return total


def measure() -> Iterator[Row]:
    for name in available(SNAP):
        arcs, roots = np.loadtxt(snap_file(name), np.int64), np.array(load(name).roots)
        random, degree = np.random.default_rng(0), np.bincount(arcs.ravel())
        row: Row = {"graph": name}
        for rule in RULES:
            tail, head = (arcs if "loops" in rule else arcs[arcs[:, 0] != arcs[:, 1]]).T
            key = {"hubs first": -degree[head], "leaves first": degree[head]}.get(rule, random.random(len(head)))
            order = np.lexsort((key, tail))
            graph = np.searchsorted(tail[order], np.arange(len(degree) + 1)), head[order]
            uses, scratch = np.bincount(roots, minlength=len(degree)), np.zeros((3, K), np.int64)
            row[rule] = max(_cover(*graph, random.permutation(roots), uses.copy(), scratch) for _ in range(ORDERS))
        yield row


def draw(bench: Bench, rows: list[Row]) -> None:
    def cells(row: Row) -> list[str]:
        paper = PAPER[row["graph"]]
        return [row["graph"], f"{paper:,.0f}", *(f"{row[rule]:,} ({row[rule] / paper - 1:+.1%})" for rule in RULES)]

    bench.table("ties", ["Graph", "The paper", *map(str.capitalize, RULES)], map(cells, rows))


if __name__ == "__main__":
    Bench(__doc__, ["ties"]).part("ties", measure, draw)
