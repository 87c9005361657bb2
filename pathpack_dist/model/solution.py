"""A packing, as the driver holds it."""

from typing import NamedTuple

import numpy as np

from partitioning import ArcList


class Solution(NamedTuple):
    """Paths and cycles, by the input's node numbers."""

    child: np.ndarray  # (nodes,) int32: the next node on each node's path or cycle, or -1
    worth: np.ndarray  # (nodes,) float64: of the arc to that child
    value: float

    @classmethod
    def empty(cls, nodes: int) -> "Solution":
        return cls(np.full(nodes, -1, np.int32), np.zeros(nodes), 0.0)

    @classmethod
    def of(cls, nodes: int, arcs: ArcList, value: float) -> "Solution":
        child, worth, _ = cls.empty(nodes)
        child[arcs.tail], worth[arcs.tail] = arcs.head, arcs.worth
        return cls(child, worth, value)
