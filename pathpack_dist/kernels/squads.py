"""A shard's arcs, rearranged so that one vector instruction serves eight nodes.

Nodes of like out-degree form a *squad* and take one *seat* each. A squad's out-slots are interleaved into *cells*:
row r holds each member's r-th arc. Each lane then does exactly what scalar code would, whoever its squad mates are.

An array that travels up has a cell per mutual arc, for the answer to that neighbour, then one entry per seat, for all
other parents, then ghosts. An array that travels down has a cell per arc, then ghosts.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Layout, Route
from partitioning.digraph import starts
from partitioning.layout import WINDOW
from pathpack_dist.kernels.sweep import LOOKAHEAD

WIDTH = 8
_BIG = 12  # nodes with more out-arcs are rare, so they are matched across the shard, not within a window


class Squads(NamedTuple):
    """Root squads come first. Indices are uint32, which spares the kernels a test for negative ones.

    `up_of`, `down_of` and `entry` are padded for prefetching.
    """

    roots: int  # squads of roots
    cell_start: np.ndarray  # (squads + 1,)
    mutual_end: np.ndarray  # (squads,) the end of the rows in which some member has a mutual arc
    mutual: np.ndarray  # (seats,) int32
    up_of: np.ndarray  # (cells,) where the head's answer is
    down_of: np.ndarray  # (cells,) where the reverse arc's flow is, for a mutual arc
    entry_start: np.ndarray  # (seats + 1,) into `entry`
    entry: np.ndarray  # (one-way in-slots,) where each one's flow is


class Seating(NamedTuple):
    """Squads, and how they relate to the layout that they came from."""

    squads: Squads
    seat: np.ndarray  # (nodes,)
    cell: np.ndarray  # (out-slots,)
    rim_end: int  # the non-root squads before this one hold the shard's rim
    down: Route
    up: Route


def seat_nodes(layout: Layout, is_root: np.ndarray) -> Seating:
    wiring = layout.wiring
    out_start, in_start, mutual = (array.view(np.int32) for array in wiring[:3])
    outs, ins = np.diff(out_start), np.diff(in_start)
    roots = int(is_root.sum())
    inner = np.arange(len(outs)) >= layout.rim
    order = np.lexsort((mutual, outs, np.where(outs > _BIG, -1, np.arange(len(outs)) // WINDOW), inner, is_root == 0))
    root_seats = _whole(roots)
    seats = root_seats + _whole(len(outs) - roots)
    seat = np.empty(len(outs), np.int32)
    seat[order] = np.r_[:roots, root_seats : root_seats + len(outs) - roots]

    def seated(values: np.ndarray) -> np.ndarray:
        spread = np.zeros(seats, np.int32)
        spread[seat] = values
        return spread

    cell_start = starts(WIDTH * seated(outs).reshape(-1, WIDTH).max(axis=1))
    mutual_end = cell_start[:-1] + WIDTH * seated(mutual).reshape(-1, WIDTH).max(axis=1)
    cells, first_cell = int(cell_start[-1]), cell_start[seat // WIDTH] + seat % WIDTH
    cell = np.repeat(first_cell, outs) + WIDTH * _places(out_start)

    in_place = _places(in_start)
    is_mutual = in_place < np.repeat(mutual, ins)
    answer = np.where(is_mutual, np.repeat(first_cell, ins) + WIDTH * in_place, np.repeat(cells + seat, ins))
    up, up_place = _rerouted(layout.up, answer, cells + seats)
    down, down_place = _rerouted(layout.down, cell, cells)

    up_of = np.zeros(cells + LOOKAHEAD, np.uint32)
    up_of[cell] = up_place[wiring.up_of[: len(cell)]]
    flow = down_place[wiring.down_of[: len(answer)]]
    down_of = np.zeros(cells + LOOKAHEAD, np.uint32)
    down_of[answer[is_mutual]] = flow[is_mutual]
    entry_start = starts(seated(ins - mutual))
    entry = np.zeros(entry_start[-1] + LOOKAHEAD, np.uint32)
    entry[(np.repeat(entry_start[seat] - mutual, ins) + in_place)[~is_mutual]] = flow[~is_mutual]

    cell_start, mutual_end, entry_start = (array.view(np.uint32) for array in (cell_start, mutual_end, entry_start))
    squads = Squads(root_seats // WIDTH, cell_start, mutual_end, seated(mutual), up_of, down_of, entry_start, entry)
    rim_end = (root_seats + _whole(int((is_root[: layout.rim] == 0).sum()))) // WIDTH
    return Seating(squads, seat, cell, rim_end, down, up)


def _whole(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


def _places(start: np.ndarray) -> np.ndarray:
    """Each slot's place among its node's slots."""
    return np.arange(start[-1], dtype=np.int32) - np.repeat(start[:-1], np.diff(start))


def _rerouted(route: Route, place: np.ndarray, length: int) -> tuple[Route, np.ndarray]:
    """The same exchange for an array of another `length` that keeps slot s at `place[s]`; and places for ghosts too."""
    ghost_start = route.ghost_start - route.ghost_start[0] + length
    ghosts = np.arange(length, ghost_start[-1], dtype=np.int32)
    return Route([place[slots] for slots in route.send], ghost_start), np.concatenate([place, ghosts])
