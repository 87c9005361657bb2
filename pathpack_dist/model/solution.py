"""A packing, as the driver holds it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from partitioning import ArcList, arrays

ARCS_A_PATH = 4  # about, for sharing paths among threads


class Solution(NamedTuple):
    """Paths and cycles, by the input's node numbers."""

    child: np.ndarray  # (nodes,) int32: the next node on each node's path or cycle, or -1
    worth: np.ndarray  # (nodes,) of any real type: that of the arc to that child
    value: float

    @classmethod
    def empty(cls, nodes: int) -> "Solution":
        return cls(np.full(nodes, -1, np.int32), np.zeros(nodes, np.uint8), 0.0)

    @classmethod
    def of(cls, nodes: int, lists: Sequence[ArcList], value: float) -> "Solution":
        child = np.full(nodes, -1, np.int32)
        worth = np.zeros(nodes, np.result_type(np.uint8, *{arcs.worth.dtype for arcs in lists}))
        for arcs in lists:
            arrays.put(child, arcs.tail, arcs.head)
            arrays.put(worth, arcs.tail, arcs.worth)
        return cls(child, worth, value)
