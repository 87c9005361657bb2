"""One side of a part's arcs in the sliced ELLPACK format (SELL-C-sigma), so that a vector instruction serves 8 nodes.

Nodes of like degree form a *chunk*, and take one *seat* each. A chunk's slots are interleaved into *cells*: row r
holds each member's r-th arc. Each lane then does exactly what scalar code would, whoever its chunk mates are.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Part, Side, arrays, threads
from partitioning.jit import float32, int64, kernel
from partitioning.part import LOOKAHEAD, sorted_in_windows
from partitioning.runs import sorted_into_runs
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
    ranges = side.ranges()
    threads.each(
        lambda own: _count(side, part.mutual_start, own, is_heard, degree, mutual),
        np.split(nodes, np.searchsorted(nodes, [first for first, _ in ranges[1:]])),
    )

    def shapes(own: np.ndarray) -> np.ndarray:
        return np.asarray(degree[own] * (_BIG + 1) + mutual[own])

    is_big = arrays.take(degree, nodes) > _BIG
    big = nodes[is_big]
    for count in mutual, degree:
        key = arrays.take(count, big)
        big = arrays.take(big, sorted_into_runs(key, int(key.max(initial=0)) + 1)[1])
    node = np.concatenate([big, sorted_in_windows(nodes[~is_big], shapes)])
    node = np.append(node, node[-1:].repeat(-len(node) % WIDTH))

    def most_in_chunk(count: np.ndarray) -> np.ndarray:
        return arrays.mapped(lambda seats: count[seats.T].max(axis=0), node.reshape(-1, WIDTH), width=WIDTH)

    cell_start = np.append(0, np.cumsum(WIDTH * most_in_chunk(degree), dtype=np.int64))
    cells = np.zeros(cell_start[-1] + LOOKAHEAD, np.uint32), np.empty(cell_start[-1], np.float32)
    seats = arrays.take(mutual, node), arrays.take(part.mutual_start, node)
    ell = SlicedEll(cell_start, most_in_chunk(mutual), node, *seats, *cells)
    threads.over(threads.ranges(len(cell_start) - 1, cell_start), _fill, side, is_heard, unit, ell)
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
def _fill(first: int, last: int, side: Side, is_heard: np.ndarray, unit: float, ell: SlicedEll) -> None:
    for cell in range(ell.cell_start[first], ell.cell_start[last]):
        ell.worth[cell] = NEVER
    for seat in range(first * WIDTH, last * WIDTH):
        node, cell = ell.node[seat], ell.cell_start[seat // WIDTH] + seat % WIDTH
        for slot in range(int64(side.start[node]), int64(side.start[node + 1])):
            if is_heard[side.at[slot]]:
                ell.at[cell], ell.worth[cell] = side.at[slot], float32(side.worth[slot] * unit)
                cell += WIDTH
