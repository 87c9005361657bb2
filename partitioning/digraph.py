"""A directed graph as arrays, indexed from both ends of its arcs."""

from typing import NamedTuple

import numpy as np

from partitioning import arrays
from partitioning.jit import kernel
from partitioning.runs import sorted_into_runs


class Digraph(NamedTuple):
    """Arcs are numbered in (tail, head) order, with no loops or repeats. Every array is int32."""

    tail: np.ndarray  # (arcs,)
    head: np.ndarray  # (arcs,)
    out_start: np.ndarray  # (nodes + 1,) node v's out-arcs are out_start[v] to out_start[v + 1]
    in_start: np.ndarray  # (nodes + 1,) the same, into in_arc
    in_arc: np.ndarray  # (arcs,) arc numbers in (head, tail) order


def digraph(nodes: int, tail: np.ndarray, head: np.ndarray) -> Digraph:
    """Index arcs that are already sorted by (tail, head)."""
    tail, head = (np.require(end, np.int32, ["C", "W"]) for end in (tail, head))
    out_start = arrays.mapped(tail.searchsorted, np.arange(nodes + 1, dtype=np.int32)).astype(np.int32)
    return Digraph(tail, head, out_start, *sorted_into_runs(head, nodes))


def mutual_arcs(graph: Digraph) -> np.ndarray:
    """Flag each arc whose reverse is an arc too."""
    mutual = np.zeros(len(graph.head), np.bool_)
    _mark_mutual(graph, mutual)
    return mutual


@kernel
def _mark_mutual(graph: Digraph, mutual: np.ndarray) -> None:
    for node in range(len(graph.out_start) - 1):
        arc, slot = graph.out_start[node], graph.in_start[node]
        while arc < graph.out_start[node + 1] and slot < graph.in_start[node + 1]:
            child, parent = graph.head[arc], graph.tail[graph.in_arc[slot]]
            mutual[arc] = child == parent
            arc += child <= parent
            slot += parent <= child
