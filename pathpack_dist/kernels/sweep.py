"""One synchronous sweep of the paper's A-H messages, as gains relative to H.

With w[d] the worth of an arc whose tail has depth d, node j reads from its neighbours

    parent[d] = best down[l -> j][d - 1]              over in-neighbours l
    child[d]  = best up[k -> j][d + 1] + w[d]         over out-neighbours k, or 0 for no child

and, leaving neighbour i out of both, answers it

    M               = max(0, max over d of parent[d] + child[d])      parent and child being different nodes
    down[j -> i][d] = parent[d] + w[d] - M
    up[j -> i][d]   = child[d] - M

A message is a row of float32 lanes, in blocks of four. Lane d - 2 stands for the sender's depth d, and the lanes
form a ring, so a root's depth 1 is the last lane. A root is then an ordinary node with a free parent in that lane.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Wiring
from partitioning.jit import float32, helper, int64, kernel
from pathpack_dist.kernels.lanes import Lanes, larger, load, max_across, prefetch, smaller, splat, store, where, window

BLOCK = 4
NEVER = float32(-1e30)  # finite, so that damping by zero makes no NaN
LOOKAHEAD = 24  # slots between a prefetch and its use; Wiring.up_of and down_of are padded by at least this
RANKS = 10  # vectors of scratch space per block: two rankings of five
_CLIP = 0.5  # the largest belief that reinforcement feeds back; a low one delays freezing
_NO_CHILD, _NO_PARENT = -1.0, -2.0  # ids of the choices that are no neighbour


class Worth(NamedTuple):
    """What the arcs are worth. Row 0 of the tables serves other nodes, row 1 roots."""

    is_root: np.ndarray  # (nodes,) uint8
    arc: np.ndarray  # (out-slots,) float32, noise included
    discount: np.ndarray  # (2, lanes) float32, by the tail's depth
    barrier: np.ndarray  # (2, lanes) float32: NEVER at depths where the tail can have no child, else 0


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


def depth_tables(discount: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Worth.discount and Worth.barrier, from the factor for each of a path's arcs."""
    table = np.zeros((2, lane_count(len(discount) + 1)), np.float32)
    barrier = np.full_like(table, NEVER)
    table[0, : len(discount) - 1], barrier[0, : len(discount) - 1] = discount[1:], 0
    table[1, -1], barrier[1, -1] = discount[0], 0
    return table, barrier


@helper
def start_ranking(gain: Lanes, who: float) -> Ranking:
    never, nobody = splat(NEVER, BLOCK), splat(who, BLOCK)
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
    first, second = load(scratch, at, BLOCK), load(scratch, at + BLOCK, BLOCK)
    first_id, second_id = load(scratch, at + 3 * BLOCK, BLOCK), load(scratch, at + 4 * BLOCK, BLOCK)
    won = first_id == who
    runner_up = where(won | (second_id == who), load(scratch, at + 2 * BLOCK, BLOCK), second)
    return where(won, second, first), runner_up, where(won, second_id, first_id)


@helper
def _save(scratch: np.ndarray, at: int, top: Ranking) -> None:
    store(scratch, at, top.first)
    store(scratch, at + BLOCK, top.second)
    store(scratch, at + 2 * BLOCK, top.third)
    store(scratch, at + 3 * BLOCK, top.first_id)
    store(scratch, at + 4 * BLOCK, top.second_id)


@helper
def _parents_at(lane: int) -> int:
    return RANKS * lane


@helper
def _children_at(lane: int) -> int:
    return RANKS * lane + 5 * BLOCK


@helper
def _best_without(scratch: np.ndarray, lanes: int, who: Lanes) -> Lanes:
    """M, in every lane."""
    best = splat(0.0, BLOCK)
    for lane in range(0, lanes, BLOCK):
        parent, other_parent, parent_id = _without(scratch, _parents_at(lane), who)
        child, other_child, child_id = _without(scratch, _children_at(lane), who)
        apart = larger(parent + other_child, other_parent + child)
        best = larger(best, where(parent_id == child_id, apart, parent + child))
    return max_across(best)


@helper
def offer(
    wiring: Wiring, worth: Worth, old: Messages, root: int, slot: int, lane: int, lanes: int, reinforcement: float
) -> tuple[Lanes, Lanes]:
    """For an out-slot, by the tail's depth: the head's message one depth further on, and the arc's worth w."""
    row = wiring.up_of[slot] * lanes
    following = lane + BLOCK if lane + BLOCK < lanes else 0
    up = window(load(old.up, row + lane, BLOCK), load(old.up, row + following, BLOCK), 1)
    belief = smaller(larger(up + load(old.down, slot * lanes + lane, BLOCK), -_CLIP), _CLIP)
    table = root * lanes + lane
    plain = load(worth.discount, table, BLOCK) * worth.arc[slot] + load(worth.barrier, table, BLOCK)
    return up, plain + belief * reinforcement


@helper
def _update_node(
    wiring: Wiring,
    worth: Worth,
    old: Messages,
    new: Messages,
    node: int,
    lanes: int,
    damping: float,
    reinforcement: float,
    scratch: np.ndarray,
) -> None:
    root = worth.is_root[node]
    outs = range(int64(wiring.out_start[node]), int64(wiring.out_start[node + 1]))
    ins = range(int64(wiring.in_start[node]), int64(wiring.in_start[node + 1]))
    # A neighbour's id is its place among the out-slots, or among the in-slots. Past the mutual ones the two lists
    # hold different nodes, so there the in-slots count downward from -3.
    mutual = splat(float32(wiring.mutual[node]), BLOCK)
    zero = splat(0.0, BLOCK)

    for lane in range(0, lanes, BLOCK):
        children, place = start_ranking(zero, _NO_CHILD), zero
        for slot in outs:
            prefetch(old.up, wiring.up_of[slot + LOOKAHEAD] * lanes + lane)
            up, w = offer(wiring, worth, old, root, slot, lane, lanes, reinforcement)
            store(new.down, slot * lanes + lane, w)
            children, place = ranked(children, up + w, place), place + 1
        _save(scratch, _children_at(lane), children)

        free_parent = load(worth.barrier, lanes + lane, BLOCK) if root else splat(NEVER, BLOCK)
        parents, place = start_ranking(free_parent, _NO_PARENT), zero
        preceding = (lane if lane else lanes) - BLOCK
        for slot in ins:
            prefetch(old.down, wiring.down_of[slot + LOOKAHEAD] * lanes + lane)
            row = wiring.down_of[slot] * lanes
            down = window(load(old.down, row + preceding, BLOCK), load(old.down, row + lane, BLOCK), 3)
            parents, place = ranked(parents, down, _in_id(place, mutual)), place + 1
        _save(scratch, _parents_at(lane), parents)

    place = zero
    for slot in outs:
        best = _best_without(scratch, lanes, place)
        for lane in range(0, lanes, BLOCK):
            at = slot * lanes + lane
            parent = _without(scratch, _parents_at(lane), place)[0]
            store(new.down, at, _damped(parent + load(new.down, at, BLOCK) - best, old.down, at, damping))
        place = place + 1

    place = zero
    for slot in ins:
        who = _in_id(place, mutual)
        best = _best_without(scratch, lanes, who)
        for lane in range(0, lanes, BLOCK):
            at = slot * lanes + lane
            store(new.up, at, _damped(_without(scratch, _children_at(lane), who)[0] - best, old.up, at, damping))
        place = place + 1


@helper
def _in_id(place: Lanes, mutual: Lanes) -> Lanes:
    return where(place < mutual, place, splat(-3.0, BLOCK) - place)


@helper
def _damped(fresh: Lanes, old: np.ndarray, at: int, damping: float) -> Lanes:
    return fresh * (1 - damping) + load(old, at, BLOCK) * damping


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
    """Write into `new` what nodes `first` to `last` send after reading `old`. Scratch holds RANKS * lanes float32."""
    lanes = old.down.shape[1]
    if lanes == BLOCK:  # K up to 5: with a constant for `lanes`, the loops over blocks compile away
        for node in range(max(first, 0), last):
            _update_node(wiring, worth, old, new, node, int64(BLOCK), damping, reinforcement, scratch)
    else:
        for node in range(max(first, 0), last):
            _update_node(wiring, worth, old, new, node, lanes, damping, reinforcement, scratch)


@kernel
def same_rows(left: np.ndarray, right: np.ndarray, rows: int) -> bool:
    """Whether two message arrays agree in their first rows. It stops at the first difference."""
    for row in range(rows):
        for lane in range(left.shape[1]):
            if left[row, lane] != right[row, lane]:
                return False
    return True
