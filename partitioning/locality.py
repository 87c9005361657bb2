"""Node orders that keep neighbours close in memory."""

import numpy as np

from partitioning import threads
from partitioning.digraph import Digraph, digraph
from partitioning.index import NodeIndex, place_of
from partitioning.jit import kernel, replace_if
from partitioning.runs import starts

BLOB = 256  # nodes grown breadth-first from one seed; their messages fit the second-level cache many times over

Neighbours = tuple[np.ndarray, np.ndarray]  # where each node's list starts, and the lists; both int32


def blob_order(out: Neighbours, into: Neighbours, index: NodeIndex | None = None, jobs: int = 1) -> np.ndarray:
    """All nodes, as small breadth-first blobs, each seeded at the rim of the one before.

    An `index` turns a listed neighbour into its place among the nodes, if it is one of them. Several `jobs` each fill
    a stretch of the order, and race for the nodes. The order then varies from run to run, so no result may rest on it.
    """
    nodes = len(out[0]) - 1
    order = np.empty(nodes, np.int32)
    is_placed, is_on_rim = np.zeros((2, nodes), np.uint8)
    index = index or NodeIndex.all(nodes)

    def grow(job: int) -> None:
        rim = np.empty(nodes, np.int32)  # only the pages that are filled take memory
        ends = nodes * job // jobs, nodes * (job + 1) // jobs
        _grow_blobs(*ends, (out, into), index, order, is_placed, is_on_rim, rim)

    threads.each(grow, range(jobs))
    return order


@kernel
def _grow_blobs(
    first: int,
    last: int,
    sides: tuple[Neighbours, Neighbours],
    index: NodeIndex,
    order: np.ndarray,
    is_placed: np.ndarray,
    is_on_rim: np.ndarray,
    rim: np.ndarray,
) -> None:
    placed = fresh = first
    rim_size = 0
    while placed < last:
        if rim_size:
            rim_size -= 1
            seed = rim[rim_size]
        else:
            seed = fresh
            fresh = fresh + 1 if fresh + 1 < len(order) else 0
        if not replace_if(is_placed, seed, 0, 1):
            continue
        visit = placed
        full = min(placed + BLOB, last)
        order[placed] = seed
        placed += 1
        while visit < placed:
            node = order[visit]
            visit += 1
            for start, far in sides:
                for slot in range(start[node], start[node + 1]):
                    other = place_of(index, far[slot])
                    if other < 0 or is_placed[other]:
                        continue
                    if placed < full and replace_if(is_placed, other, 0, 1):
                        order[placed] = other
                        placed += 1
                    elif not is_on_rim[other]:
                        is_on_rim[other] = True
                        rim[rim_size] = other
                        rim_size += 1


def renumbered(graph: Digraph, order: np.ndarray) -> tuple[Digraph, np.ndarray]:
    """The graph with node `order[i]` called i, and each arc's former number."""
    number = np.empty_like(order)
    number[order] = np.arange(len(order), dtype=order.dtype)
    out_start = starts(np.diff(graph.out_start)[order])
    former = np.empty_like(graph.head)
    _sort_arcs(graph, order, number, out_start.copy(), former)
    return digraph(len(order), number[graph.tail[former]], number[graph.head[former]]), former


@kernel
def _sort_arcs(graph: Digraph, order: np.ndarray, number: np.ndarray, cursor: np.ndarray, former: np.ndarray) -> None:
    """Deal the arcs out to their tails, in the new order of their heads."""
    for head in order:
        for arc in graph.in_arc[graph.in_start[head] : graph.in_start[head + 1]]:
            tail = number[graph.tail[arc]]
            former[cursor[tail]] = arc
            cursor[tail] += 1
