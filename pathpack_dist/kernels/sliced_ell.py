"""One side of a part's arcs in the sliced ELLPACK format (SELL-C-sigma), so that a vector instruction serves 8 nodes.

Nodes of like degree form a *chunk*, and take one *seat* each. A chunk's slots are interleaved into *cells*: row r
holds each member's r-th arc. Each lane then does exactly what scalar code would, whoever its chunk mates are.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Part, Side
from partitioning.jit import float32, int64, kernel
from partitioning.part import LOOKAHEAD, WINDOW
from pathpack_dist.kernels.sweep import NEVER

WIDTH = 8
_BIG = 12  # nodes with more arcs are matched across the part, not within a window


class SlicedEll(NamedTuple):
    """Seats to spare repeat the last node, and so write just what it does."""

    cell_start: np.ndarray  # (chunks + 1,) int64
    mutual_rows: np.ndarray  # (chunks,) int32: the rows in which some member has a mutual arc
    node: np.ndarray  # (seats,) int32
    mutual: np.ndarray  # (seats,) int32
    entry: np.ndarray  # (seats,) int32: that of the node's first mutual slot
    at: np.ndarray  # (cells + LOOKAHEAD,) uint32: the entry that the far end writes
    worth: np.ndarray  # (cells,) float32; NEVER in an empty cell


def sliced(part: Part, side: Side, nodes: np.ndarray, is_heard: np.ndarray, unit: float) -> SlicedEll:
    """Of some nodes, with only the slots whose entries are marked in `is_heard`. Worths are multiplied by `unit`."""
    degree, mutual = np.zeros((2, len(part.names)), np.int32)
    _count(side, part.mutual_start, nodes, is_heard, degree, mutual)
    own = degree[nodes].astype(np.int64)
    window = np.where(own > _BIG, 0, 1 + nodes // WINDOW)
    node = nodes[
        np.argsort(window << 42 | np.minimum(own, 2**24 - 1) << 18 | np.minimum(mutual[nodes], 2**18 - 1), stable=True)
    ]
    node = np.append(node, node[-1:].repeat(-len(node) % WIDTH))
    rows, mutual_rows = (counts[node].reshape(-1, WIDTH).max(axis=1, initial=0) for counts in (degree, mutual))
    cell_start = np.append(0, np.cumsum(WIDTH * rows, dtype=np.int64))
    cells = np.zeros(cell_start[-1] + LOOKAHEAD, np.uint32), np.full(cell_start[-1], NEVER)
    ell = SlicedEll(cell_start, mutual_rows, node, mutual[node], part.mutual_start[node], *cells)
    _fill(side, is_heard, unit, ell)
    return ell


@kernel
def _count(
    side: Side,
    mutual_start: np.ndarray,
    nodes: np.ndarray,
    is_heard: np.ndarray,
    degree: np.ndarray,
    mutual: np.ndarray,
) -> None:
    for node in nodes:
        first = int64(side.start[node])
        for slot in range(first, int64(side.start[node + 1])):
            degree[node] += is_heard[side.at[slot]]
        if mutual_start[node + 1] > mutual_start[node] and is_heard[side.at[first]]:  # no mutual neighbour is a root
            mutual[node] = mutual_start[node + 1] - mutual_start[node]


@kernel
def _fill(side: Side, is_heard: np.ndarray, unit: float, ell: SlicedEll) -> None:
    for seat in range(len(ell.node)):
        node, cell = ell.node[seat], ell.cell_start[seat // WIDTH] + seat % WIDTH
        for slot in range(int64(side.start[node]), int64(side.start[node + 1])):
            if is_heard[side.at[slot]]:
                ell.at[cell], ell.worth[cell] = side.at[slot], float32(side.worth[slot] * unit)
                cell += WIDTH
