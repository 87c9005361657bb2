"""A part, wired for passing a value along every arc.

Whatever travels *down* an arc is written at its out-slot, and whatever travels *up* at its in-slot. When the far end
lies in another part, its value is copied into a ghost after the part's own slots, so a kernel never asks where a
neighbour lives.
"""

from typing import NamedTuple

import numpy as np

from partitioning.index import rising_order
from partitioning.part import LOOKAHEAD, Part, Side
from partitioning.routes import Place, Route, pair_up
from partitioning.runs import spans


class Wiring(NamedTuple):
    """The part's own nodes and slots. Every array is uint32, and the last two are padded by LOOKAHEAD."""

    out_start: np.ndarray  # (nodes + 1,)
    in_start: np.ndarray  # (nodes + 1,)
    mutual: np.ndarray  # (nodes,) how many of a node's first slots lead to the same neighbours on both sides
    up_of: np.ndarray  # (out-slots,) the arc's in-slot, or its ghost
    down_of: np.ndarray  # (in-slots,) the arc's out-slot, or its ghost


class Layout(NamedTuple):
    wiring: Wiring
    down: Route
    up: Route


def slot_layout(place: Place, part: Part) -> Layout:
    """Two parts agree on the order of their arcs: mutual ones first, and then by tail and head."""
    rising, mutual = rising_order(part.names), np.diff(part.mutual_start)

    def halves(side: Side) -> list[np.ndarray]:
        start = side.start.view(np.int32)
        first, one_way = start[rising], np.diff(start) - mutual
        return [spans(first, mutual[rising]), spans(first + mutual[rising], one_way[rising])]

    def by_tail(slots: np.ndarray) -> np.ndarray:
        return slots[rising_order(part.into.far(slots))]

    outs, ins = np.concatenate(halves(part.out)), np.concatenate([*map(by_tail, halves(part.into))])
    heads, tails = part.out.far(outs), part.into.far(ins)
    up_of, down_of = (np.zeros(len(slots) + LOOKAHEAD, np.uint32) for slots in (outs, ins))
    up_of[outs], up = pair_up(place, heads, ins, tails, len(ins))
    down_of[ins], down = pair_up(place, tails, outs, heads, len(outs))
    return Layout(Wiring(part.out.start, part.into.start, mutual.view(np.uint32), up_of, down_of), down, up)
