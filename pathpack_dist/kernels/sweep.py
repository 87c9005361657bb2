"""One synchronous sweep of the paper's A-H messages, as gains relative to H.

With w[d] the worth of an arc whose tail has depth d, node j reads from its neighbours

    parent[d] = best down[l -> j][d - 1]              over in-neighbours l
    child[d]  = best up[k -> j][d + 1] + w[d]         over out-neighbours k, or 0 for no child if the path may stop

and, leaving neighbour i out of both, answers it

    M               = max(0, max over d of parent[d] + child[d])      parent and child being different nodes
    down[j -> i][d] = parent[d] + w[d] - M
    up[j -> i][d]   = child[d] - M

Where there are cycles, M is also at least the best that any of them offers j.

A message is a row of float32 lanes, in blocks of four. Lane d - 2 stands for the sender's depth d, and the lanes
form a ring, so a root's depth 1 is the last lane. A root is then an ordinary node with a free parent in that lane.

Four nodes in a row that have the same degrees are updated in one vector, a block each, with the bits that each would
get alone. `like` is a vector of the width in use.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Wiring
from partitioning.jit import float32, helper, int64, kernel
from partitioning.part import LOOKAHEAD
from pathpack_dist.kernels.lanes import (
    BLOCK,
    Lanes,
    constant,
    fill_blocks,
    gather_blocks,
    larger,
    load_blocks,
    load_like,
    max_across,
    prefetch,
    smaller,
    splat,
    store,
    store_blocks,
    where,
    window,
)

_GROUP = 4
_WIDE = _GROUP * BLOCK
NEVER = float32(-1e30)  # finite, so that damping by zero makes no NaN
SCRATCH = 10 * _GROUP  # float32 for each lane: two rankings of five vectors
CLIP = 0.5  # the largest belief that reinforcement feeds back; a low one delays freezing
_NO_CHILD, _NO_PARENT = -1.0, -2.0  # ids of the choices that are no neighbour
_NOBODY = -0.5  # the id of no choice at all


class Worth(NamedTuple):
    """What the arcs are worth. Row 0 of the tables serves other nodes, row 1 roots."""

    is_root: np.ndarray  # (nodes,) uint8
    arc: np.ndarray  # (out-slots,) float32, noise included
    discount: np.ndarray  # (2, lanes) float32, by the tail's depth
    barrier: np.ndarray  # (2, lanes) float32: NEVER at depths where the tail can have no child, else 0
    depth: np.ndarray  # (lanes,) float32: that of a non-root
    least_depth: np.ndarray  # (nodes,) float32, at which a path may stop. Empty if it may stop anywhere.
    offered: np.ndarray  # (nodes,) float32: by cycles, and at least 0. Empty if there are none.
    alone: np.ndarray  # (nodes * BLOCK,) float32, written for the cycles: M with no neighbour and no offer


class Messages(NamedTuple):
    """The messages of one sweep, ghosts included."""

    down: np.ndarray  # (out-slots + ghosts, lanes) float32
    up: np.ndarray  # (in-slots + ghosts, lanes) float32


class Ranking(NamedTuple):
    """Per lane, the three best gains, and whose the first two are. That is enough to leave out any two neighbours."""

    first: Lanes
    second: Lanes
    third: Lanes
    first_id: Lanes
    second_id: Lanes


def lane_count(max_nodes: int) -> int:
    """Lanes in a message."""
    return -(-(max_nodes - 1) // BLOCK) * BLOCK


def depth_tables(discount: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Worth.discount, Worth.barrier and Worth.depth, from the factor for each of a path's arcs."""
    table = np.zeros((2, lane_count(len(discount) + 1)), np.float32)
    barrier = np.full_like(table, NEVER)
    table[0, : len(discount) - 1], barrier[0, : len(discount) - 1] = discount[1:], 0
    table[1, -1], barrier[1, -1] = discount[0], 0
    return table, barrier, np.arange(2, table.shape[1] + 2, dtype=np.float32)


@helper
def stopping(worth: Worth, node: int, lane: int, zero: Lanes) -> Lanes:
    """The gain of having no child: 0, or NEVER where the path may not stop."""
    if not len(worth.least_depth):
        return zero
    return where(load_blocks(worth.depth, lane, 0, zero) < fill_blocks(worth.least_depth, node, 1, zero), NEVER, zero)


@helper
def start_ranking(gain: Lanes, who: float) -> Ranking:
    never, nobody = constant(NEVER, gain), constant(who, gain)
    return Ranking(gain, never, never, nobody, nobody)


@helper
def ranked(top: Ranking, gain: Lanes, who: Lanes) -> Ranking:
    wins, places = gain > top.first, gain > top.second
    return Ranking(
        larger(top.first, gain),
        larger(top.second, smaller(top.first, gain)),
        larger(top.third, smaller(top.second, gain)),
        where(wins, who, top.first_id),
        where(wins, top.first_id, where(places, who, top.second_id)),
    )


@helper
def _without(scratch: np.ndarray, at: int, who: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """From a saved ranking: the best gain, the runner-up and the best one's id, once `who` is left out."""
    first, second = load_like(scratch, at, who), load_like(scratch, at + _WIDE, who)
    first_id, second_id = load_like(scratch, at + 3 * _WIDE, who), load_like(scratch, at + 4 * _WIDE, who)
    won = first_id == who
    runner_up = where(won | (second_id == who), load_like(scratch, at + 2 * _WIDE, who), second)
    return where(won, second, first), runner_up, where(won, second_id, first_id)


@helper
def _save(scratch: np.ndarray, at: int, top: Ranking) -> None:
    store(scratch, at, top.first)
    store(scratch, at + _WIDE, top.second)
    store(scratch, at + 2 * _WIDE, top.third)
    store(scratch, at + 3 * _WIDE, top.first_id)
    store(scratch, at + 4 * _WIDE, top.second_id)


@helper
def _parents_at(lane: int) -> int:
    return SCRATCH * lane


@helper
def _children_at(lane: int) -> int:
    return SCRATCH * lane + 5 * _WIDE


@helper
def _best_without(scratch: np.ndarray, lanes: int, who: Lanes, best: Lanes) -> Lanes:
    """M, in every lane; at least `best`."""
    for lane in range(0, lanes, BLOCK):
        parent, other_parent, parent_id = _without(scratch, _parents_at(lane), who)
        child, other_child, child_id = _without(scratch, _children_at(lane), who)
        apart = larger(parent + other_child, other_parent + child)
        best = larger(best, where(parent_id == child_id, apart, parent + child))
    return max_across(best)


@helper
def offer(
    wiring: Wiring,
    worth: Worth,
    old: Messages,
    root: int,
    slot: int,
    outs: int,
    lane: int,
    lanes: int,
    reinforcement: float,
    like: Lanes,
) -> tuple[Lanes, Lanes]:
    """For an out-slot, by the tail's depth: the head's message one depth further on, and the arc's worth w."""
    here = gather_blocks(wiring.up_of, slot, outs, old.up, lanes, lane, like)
    following = gather_blocks(
        wiring.up_of, slot, outs, old.up, lanes, lane + BLOCK if lane + BLOCK < lanes else 0, like
    )
    up = window(here, following, 1)
    belief = smaller(larger(up + load_blocks(old.down, slot * lanes + lane, outs * lanes, like), -CLIP), CLIP)
    table = root * lanes + lane
    plain = load_blocks(worth.discount, table, 0, like) * fill_blocks(worth.arc, slot, outs, like)
    return up, plain + load_blocks(worth.barrier, table, 0, like) + belief * reinforcement


@helper
def _fetch_ahead(messages: np.ndarray, rows: np.ndarray, first: int, count: int, lanes: int) -> None:
    for slot in range(first + LOOKAHEAD, first + LOOKAHEAD + count):
        prefetch(messages, rows[slot] * lanes)


@helper
def _update(
    wiring: Wiring,
    worth: Worth,
    old: Messages,
    new: Messages,
    node: int,
    count: int,
    lanes: int,
    damping: float,
    reinforcement: float,
    scratch: np.ndarray,
    like: Lanes,
) -> None:
    """`count` nodes from `node` on, which is a node for each block of `like`."""
    root, zero = worth.is_root[node], constant(0.0, like)
    first_out, first_in = int64(wiring.out_start[node]), int64(wiring.in_start[node])
    outs, ins = int64(wiring.out_start[node + 1]) - first_out, int64(wiring.in_start[node + 1]) - first_in
    # A neighbour's id is its place among the out-slots, or among the in-slots. Past the mutual ones the two lists
    # hold different nodes, so there the in-slots count downward from -3.
    mutual = fill_blocks(wiring.mutual, node, 1, like)

    for lane in range(0, lanes, BLOCK):
        children, place = start_ranking(stopping(worth, node, lane, zero), _NO_CHILD), zero
        for slot in range(first_out, first_out + outs):
            _fetch_ahead(old.up, wiring.up_of, first_out + count * (slot - first_out), count * (lane == 0), lanes)
            up, w = offer(wiring, worth, old, root, slot, outs, lane, lanes, reinforcement, like)
            store_blocks(new.down, slot * lanes + lane, outs * lanes, w)
            children, place = ranked(children, up + w, place), place + 1
        _save(scratch, _children_at(lane), children)

        free_parent = load_blocks(worth.barrier, lanes + lane, 0, like) if root else constant(NEVER, like)
        parents, place = start_ranking(free_parent, _NO_PARENT), zero
        for slot in range(first_in, first_in + ins):
            _fetch_ahead(old.down, wiring.down_of, first_in + count * (slot - first_in), count * (lane == 0), lanes)
            preceding = gather_blocks(wiring.down_of, slot, ins, old.down, lanes, (lane or lanes) - BLOCK, like)
            down = window(preceding, gather_blocks(wiring.down_of, slot, ins, old.down, lanes, lane, like), 3)
            parents, place = ranked(parents, down, _in_id(place, mutual)), place + 1
        _save(scratch, _parents_at(lane), parents)

    place = offered = zero
    if len(worth.offered):
        offered = fill_blocks(worth.offered, node, 1, like)
        store(worth.alone, node * BLOCK, _best_without(scratch, lanes, constant(_NOBODY, like), zero))
    for slot in range(first_out, first_out + outs):
        best = _best_without(scratch, lanes, place, offered)
        for lane in range(0, lanes, BLOCK):
            at, stride = slot * lanes + lane, outs * lanes
            fresh = _without(scratch, _parents_at(lane), place)[0] + load_blocks(new.down, at, stride, like) - best
            _send(fresh, old.down, new.down, at, stride, damping)
        place = place + 1

    place = zero
    for slot in range(first_in, first_in + ins):
        who = _in_id(place, mutual)
        best = _best_without(scratch, lanes, who, offered)
        for lane in range(0, lanes, BLOCK):
            fresh = _without(scratch, _children_at(lane), who)[0] - best
            _send(fresh, old.up, new.up, slot * lanes + lane, ins * lanes, damping)
        place = place + 1


@helper
def _in_id(place: Lanes, mutual: Lanes) -> Lanes:
    return where(place < mutual, place, constant(-3.0, place) - place)


@helper
def _send(fresh: Lanes, old: np.ndarray, new: np.ndarray, at: int, stride: int, damping: float) -> None:
    store_blocks(new, at, stride, fresh * (1 - damping) + load_blocks(old, at, stride, fresh) * damping)


@helper
def _starts_a_group(wiring: Wiring, worth: Worth, node: int, last: int) -> bool:
    if node + _GROUP > last:
        return False
    outs, ins, alike = wiring.out_start, wiring.in_start, True
    for other in range(node + 1, node + _GROUP):
        alike &= outs[other + 1] + outs[node] == outs[other] + outs[node + 1]
        alike &= ins[other + 1] + ins[node] == ins[other] + ins[node + 1]
        alike &= worth.is_root[other] == worth.is_root[node]
    return alike


@helper
def _update_range(
    first: int,
    last: int,
    wiring: Wiring,
    worth: Worth,
    old: Messages,
    new: Messages,
    lanes: int,
    damping: float,
    reinforcement: float,
    scratch: np.ndarray,
) -> None:
    node = max(first, 0)
    while node < last:
        if _starts_a_group(wiring, worth, node, last):
            _update(wiring, worth, old, new, node, _GROUP, lanes, damping, reinforcement, scratch, splat(0.0, _WIDE))
            node += _GROUP
        else:
            _update(wiring, worth, old, new, node, 1, lanes, damping, reinforcement, scratch, splat(0.0, BLOCK))
            node += 1


@kernel
def sweep(
    first: int,
    last: int,
    wiring: Wiring,
    worth: Worth,
    old: Messages,
    new: Messages,
    damping: float,
    reinforcement: float,
    scratch: np.ndarray,
) -> None:
    """Write into `new` what nodes `first` to `last` send after reading `old`. Scratch holds SCRATCH * lanes float32."""
    lanes = old.down.shape[1]
    if lanes == BLOCK:  # K up to 5: with a constant for `lanes`, the loops over blocks compile away
        _update_range(first, last, wiring, worth, old, new, int64(BLOCK), damping, reinforcement, scratch)
    else:
        _update_range(first, last, wiring, worth, old, new, lanes, damping, reinforcement, scratch)


@kernel
def same_rows(left: np.ndarray, right: np.ndarray, rows: int) -> bool:
    """Whether two message arrays agree in their first rows. It stops at the first difference."""
    for row in range(rows):
        for lane in range(left.shape[1]):
            if left[row, lane] != right[row, lane]:
                return False
    return True
