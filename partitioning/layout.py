"""A part, wired for passing a value along every arc.

Whatever travels *down* an arc is written at its out-slot, and whatever travels *up* at its in-slot. When the far end
lies in another part, its value is copied into a ghost after the part's own slots, so a kernel never asks where a
neighbour lives.
"""

from typing import NamedTuple

import numpy as np

from partitioning import arrays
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
    rising = rising_order(part.names)
    mutual = np.diff(part.mutual_start)

    def halves(side: Side) -> list[np.ndarray]:
        start = side.start.view(np.int32)
        first = arrays.take(start, rising)
        two_way = arrays.take(mutual, rising)
        one_way = arrays.take(np.diff(start), rising) - two_way
        return [spans(first, two_way), spans(first + two_way, one_way)]

    def by_tail(slots: np.ndarray) -> np.ndarray:
        return arrays.take(slots, rising_order(part.into.far(slots)))

    def wired(slots: np.ndarray, read: np.ndarray) -> np.ndarray:
        wires = np.zeros(len(slots) + LOOKAHEAD, np.uint32)
        arrays.put(wires, slots, read)
        return wires

    outs = arrays.joined(halves(part.out))
    ins = arrays.joined([*map(by_tail, halves(part.into))])
    heads = part.out.far(outs)
    tails = part.into.far(ins)
    read, up = pair_up(place, heads, ins, tails, len(ins))
    up_of = wired(outs, read)
    read, down = pair_up(place, tails, outs, heads, len(outs))
    down_of = wired(ins, read)
    return Layout(Wiring(part.out.start, part.into.start, mutual.view(np.uint32), up_of, down_of), down, up)
