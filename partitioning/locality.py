"""Node orders that keep neighbours close in memory."""

import numpy as np

from partitioning.digraph import Digraph, digraph, starts
from partitioning.jit import helper, kernel

BLOB = 256  # nodes grown breadth-first from one seed; their messages fit the second-level cache many times over


def blob_order(graph: Digraph) -> np.ndarray:
    """All nodes, as small breadth-first blobs, each seeded at the rim of the one before."""
    nodes = len(graph.out_start) - 1
    order = np.empty(nodes, np.int32)
    _grow_blobs(graph, order, np.zeros(nodes, np.uint8), np.empty(nodes, np.int32))
    return order


_UNSEEN, _ON_RIM, _PLACED = 0, 1, 2


@helper
def neighbour(graph: Digraph, node: int, index: int) -> int:
    """A node's out-neighbours, then its in-neighbours, as one list."""
    outs = graph.out_start[node + 1] - graph.out_start[node]
    if index < outs:
        return graph.head[graph.out_start[node] + index]
    return graph.tail[graph.in_arc[graph.in_start[node] + index - outs]]


@helper
def degree(graph: Digraph, node: int) -> int:
    """The length of that list."""
    return graph.out_start[node + 1] - graph.out_start[node] + graph.in_start[node + 1] - graph.in_start[node]


@kernel
def _grow_blobs(graph: Digraph, order: np.ndarray, state: np.ndarray, rim: np.ndarray) -> None:
    placed = rim_size = fresh = 0
    while placed < len(order):
        if rim_size:
            rim_size -= 1
            seed = rim[rim_size]
        else:
            seed = fresh
            fresh += 1
        if state[seed] == _PLACED:
            continue
        visit, full = placed, placed + BLOB
        order[placed], state[seed] = seed, _PLACED
        placed += 1
        while visit < placed:
            node = order[visit]
            visit += 1
            for index in range(degree(graph, node)):
                other = neighbour(graph, node, index)
                if state[other] != _PLACED and placed < full:
                    order[placed], state[other] = other, _PLACED
                    placed += 1
                elif state[other] == _UNSEEN:
                    rim[rim_size], state[other] = other, _ON_RIM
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
