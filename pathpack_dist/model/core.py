"""The core: the arcs that the prices favour, as a problem of their own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from partitioning import digraph
from pathpack_dist.model.problem import Packing, Problem


class Core(NamedTuple):
    """Nodes and arcs keep their order, and so their locality, but are numbered afresh."""

    whole: Problem
    problem: Problem
    nodes: np.ndarray  # (core nodes,) each one's number in the whole
    arcs: np.ndarray  # (core arcs,) the same

    @classmethod
    def of(cls, whole: Problem, arcs: np.ndarray | None) -> "Core":
        """From sorted arc numbers. None stands for all."""
        if arcs is None:
            return cls(whole, whole, np.arange(whole.nodes, dtype=np.int32), np.arange(whole.arcs, dtype=np.int32))
        tail, head = whole.graph.tail[arcs], whole.graph.head[arcs]
        used = np.zeros(whole.nodes, np.bool_)
        used[tail] = used[head] = True
        number, nodes = np.cumsum(used, dtype=np.int32) - 1, np.flatnonzero(used).astype(np.int32)
        graph = digraph(len(nodes), number[tail], number[head])
        is_root, worth, original = whole.is_root[nodes], whole.worth[arcs], whole.original[nodes]
        return cls(whole, replace(whole, graph=graph, is_root=is_root, worth=worth, original=original), nodes, arcs)

    def lifted(self, packing: Packing) -> Packing:
        """A packing of the core, as one of the whole."""
        next_arc, used = self.whole.empty_packing().next_arc, packing.next_arc >= 0
        next_arc[self.nodes[used]] = self.arcs[packing.next_arc[used]]
        return Packing(next_arc, packing.value)
