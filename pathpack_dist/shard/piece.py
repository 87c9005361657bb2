"""A shard's part of one graph: of the whole, or of the core."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from partitioning import Layout, Partition, Route, Wiring, layouts
from pathpack_dist.kernels.sweep import LOOKAHEAD
from pathpack_dist.model.core import Core

Shared = tuple[np.ndarray, Route]  # an array just written, whose ghosts must be filled before the next superstep


class Piece(NamedTuple):
    """Values are in units of the problem's scale, and the first discount is 1."""

    layout: Layout
    names: np.ndarray  # (nodes,) each node's number in the whole graph
    is_root: np.ndarray  # (nodes,) uint8
    worth: np.ndarray  # (out-slots,) float64
    discount: np.ndarray  # (K - 1,) float64

    def owned(self) -> "Piece":
        """Writable copies, which also frees Ray's object, with the padding that the kernels read past the ends."""
        layout = self.layout
        out_start, in_start, mutual, *far = layout.wiring
        arrays = (out_start, in_start, mutual, *(np.pad(slots, (0, LOOKAHEAD)) for slots in far))
        wiring = Wiring(*(_own(array).view(np.uint32) for array in arrays))  # unsigned: no test for negative indices
        down, up = (Route([*map(_own, send)], _own(start)) for send, start in (layout.down, layout.up))
        nodes, out_arc, in_arc = map(_own, layout[:3])
        return Piece(Layout(nodes, out_arc, in_arc, layout.rim, wiring, down, up), *map(_own, self[1:]))


def _own(array: np.ndarray) -> np.ndarray:
    return np.require(array, requirements=["O", "W"])


def pieces(core: Core, split: Partition) -> Iterator[Piece]:
    """One a part, made as it is asked for. `split` is of the core's own nodes."""
    problem = core.problem
    first = problem.discount[0]
    for layout in layouts(problem.graph, split):
        worth = problem.worth[layout.out_arc] * first / problem.scale
        yield Piece(layout, core.nodes[layout.nodes], problem.is_root[layout.nodes], worth, problem.discount / first)
