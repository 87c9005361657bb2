"""A directed graph as arrays, indexed from both ends of its arcs."""

from typing import NamedTuple

import numpy as np

from partitioning.jit import kernel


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
    in_start = starts(np.bincount(head, minlength=nodes))
    in_arc = np.empty_like(head)
    _bucket(head, in_start.copy(), in_arc)
    return Digraph(tail, head, starts(np.bincount(tail, minlength=nodes)), in_start, in_arc)


def starts(counts: np.ndarray) -> np.ndarray:
    """Where each of a row of runs begins, and where the last ends."""
    result = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=result[1:])
    return result


def degrees(graph: Digraph) -> np.ndarray:
    """In-degree plus out-degree."""
    return np.diff(graph.out_start) + np.diff(graph.in_start)


def mutual_arcs(graph: Digraph) -> np.ndarray:
    """Flag each arc whose reverse is an arc too."""
    mutual = np.zeros(len(graph.head), np.bool_)
    _mark_mutual(graph, mutual)
    return mutual


@kernel
def _bucket(key: np.ndarray, cursor: np.ndarray, order: np.ndarray) -> None:
    for i in range(len(key)):
        order[cursor[key[i]]] = i
        cursor[key[i]] += 1


@kernel
def _mark_mutual(graph: Digraph, mutual: np.ndarray) -> None:
    for node in range(len(graph.out_start) - 1):
        arc, slot = graph.out_start[node], graph.in_start[node]
        while arc < graph.out_start[node + 1] and slot < graph.in_start[node + 1]:
            child, parent = graph.head[arc], graph.tail[graph.in_arc[slot]]
            mutual[arc] = child == parent
            arc += child <= parent
            slot += parent <= child
