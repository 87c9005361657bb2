"""Local search on an assignment, toward one that is a plan: no long cycles, and every path stopped where it may.

An assignment gives each non-root a giver, which is itself if it stays out. It falls into paths and cycles, and the
*waste* of each is the worth that a legal plan would have to give up. A move follows an *alternating path*: a node takes
a new giver, whose child must then take another, and so on until a giver is free. Moves are tried in the order of what
they cost the assignment, which its duals tell, and one is kept if the plan gains by it. So a long cycle is spliced
into a path, as in Karp's patching for the travelling salesman, and a node that was left out is let in again.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Rows
from partitioning.jit import helper, int64, kernel, mixed
from pathpack_dist.kernels.stops import may_stop

STAMP, WORK, HELD = range(3)  # entries of Scratch.counter
_ROUNDING = 1e-7  # of the unit


class Market(NamedTuple):
    """The assignment problem, and what makes a plan legal."""

    into: Rows  # each non-root's givers, with itself at a worth of 0
    slack: np.ndarray  # (slots,) what the duals of an arc's two ends exceed its worth by
    giving: np.ndarray  # (nodes,) each giver's dual, which is lost while it is free
    unit: float  # less slack than this comes of rounding
    is_root: np.ndarray
    least_depth: np.ndarray
    max_nodes: int
    max_cycle: int


class Matching(NamedTuple):
    """An assignment, as it is being changed."""

    slot: np.ndarray  # (nodes,) int32: that of each non-root's giver
    child: np.ndarray  # (nodes,) int32: whom each gives to, or -1
    waste: np.ndarray  # (nodes,) float64: of each one's path or cycle, when it was last surveyed


class Scratch(NamedTuple):
    counter: np.ndarray  # (3,) int64
    mark: np.ndarray  # (nodes,) int64: stamps of the nodes that a walk has passed
    reached: np.ndarray  # (nodes,) int64: and of those that a search has displaced
    loss: np.ndarray  # (nodes,) float64: up to there
    by: np.ndarray  # (nodes, 2) int32: the node that took each one's giver, and its slot for that
    path: np.ndarray  # (nodes, 2) int32: a move's nodes, and the slots that they are to take
    key: np.ndarray  # (room,) float64: a binary heap
    step: np.ndarray  # (room, 2) int32: its nodes and slots

    @classmethod
    def of(cls, nodes: int, room: int) -> "Scratch":
        stamps = np.zeros((2, nodes), np.int64)
        steps = np.empty((2, nodes, 2), np.int32)
        heap = np.empty(room), np.empty((room, 2), np.int32)
        return cls(np.zeros(3, np.int64), stamps[0], stamps[1], np.empty(nodes), steps[0], steps[1], *heap)


@helper
def _stamp(s: Scratch) -> int:
    s.counter[STAMP] += 1
    return int64(s.counter[STAMP])


@helper
def _giver(m: Market, a: Matching, node: int) -> int:
    return int64(m.into.far[a.slot[node]])


@helper
def _first(m: Market, a: Matching, node: int) -> int:
    """The root of a node's path; or the node itself, if it is on a cycle."""
    at = node
    while not m.is_root[at]:
        at = _giver(m, a, at)
        if at == node:
            break
    return at


@kernel
def _measure(m: Market, a: Matching, s: Scratch, first: int) -> tuple[float, float, int]:
    """Stamps a path or a cycle. Gives its legal worth, its waste, and its first node that is not legal or -1."""
    worth = legal = 0.0
    size = 1
    lost = int64(a.child[first])
    s.mark[first] = s.counter[STAMP]
    at = first
    while a.child[at] >= 0:
        at = int64(a.child[at])
        worth += m.into.worth[a.slot[at]]
        if at == first:
            is_legal = size == 1 or (size <= m.max_cycle and worth >= 0)
            legal, lost = (worth, int64(-1)) if is_legal else (0.0, first)
            break
        s.mark[at] = s.counter[STAMP]
        size += 1
        if worth >= legal and size <= m.max_nodes and may_stop(m.least_depth, at, size):
            legal = worth
            lost = int64(a.child[at])
    s.counter[WORK] += size
    return legal, max(worth - legal, m.unit) if lost >= 0 else 0.0, lost


@helper
def _note_waste(a: Matching, first: int, waste: float) -> None:
    at = first
    while at >= 0:
        a.waste[at] = waste
        at = int64(a.child[at]) if a.child[at] != first else int64(-1)


@kernel
def _leave_out(m: Market, a: Matching, own_slot: np.ndarray, node: int) -> None:
    """A node, and all that follow it."""
    if a.slot[node] >= 0:
        a.child[_giver(m, a, node)] = -1
    while node >= 0:
        following = int64(a.child[node])
        a.slot[node] = own_slot[node]
        a.child[node] = node
        a.waste[node] = 0.0
        node = following


@kernel
def survey(m: Market, a: Matching, s: Scratch, own_slot: np.ndarray, drops_waste: bool) -> float:
    """Note each node's waste, or leave out what is not legal. Gives the plan's worth."""
    for node in range(len(a.slot)):
        if a.slot[node] < 0 and not m.is_root[node]:  # it has no giver yet
            _leave_out(m, a, own_slot, node)
    total = 0.0
    stamp = _stamp(s)
    for node in range(len(a.slot)):
        if s.mark[node] == stamp:
            continue
        first = _first(m, a, node)
        legal, waste, lost = _measure(m, a, s, first)
        total += legal
        if drops_waste and lost >= 0:
            _leave_out(m, a, own_slot, lost)
            waste = 0.0
        _note_waste(a, first, waste)
    return total


@helper
def _push(s: Scratch, key: float, node: int, slot: int) -> None:
    """Unless the heap is full."""
    at = s.counter[HELD]
    if at == len(s.key):
        return
    s.counter[HELD] += 1
    while at and s.key[(at - 1) // 2] > key:
        _move_entry(s, (at - 1) // 2, at)
        at = (at - 1) // 2
    s.key[at] = key
    s.step[at, 0] = node
    s.step[at, 1] = slot


@helper
def _move_entry(s: Scratch, source: int, target: int) -> None:
    s.key[target] = s.key[source]
    s.step[target, 0] = s.step[source, 0]
    s.step[target, 1] = s.step[source, 1]


@helper
def _pop(s: Scratch) -> tuple[int, int]:
    node, slot = int64(s.step[0, 0]), int64(s.step[0, 1])
    s.counter[HELD] -= 1
    last = s.counter[HELD]
    at = int64(0)
    while 2 * at + 1 < last:
        below = 2 * at + 1
        below += below + 1 < last and s.key[below + 1] < s.key[below]
        if s.key[below] >= s.key[last]:
            break
        _move_entry(s, below, at)
        at = below
    _move_entry(s, last, at)
    return node, slot


@helper
def _swap(m: Market, a: Matching, s: Scratch, length: int) -> None:
    """Make the move that is in the scratch. To do so again undoes it."""
    for step in range(length):
        a.child[_giver(m, a, s.path[step, 0])] = -1
    for step in range(length):
        node = s.path[step, 0]
        a.slot[node], s.path[step, 1] = s.path[step, 1], a.slot[node]
        a.child[_giver(m, a, node)] = node


@kernel
def _worth_around(m: Market, a: Matching, s: Scratch, length: int) -> float:
    """The legal worth of all that the move touches."""
    total = 0.0
    stamp = _stamp(s)
    for step in range(length):
        node = int64(s.path[step, 0])
        for touched in (node, _giver(m, a, node), int64(m.into.far[s.path[step, 1]])):
            if s.mark[touched] != stamp:
                total += _measure(m, a, s, _first(m, a, touched))[0]
    return total


@kernel
def _try(m: Market, a: Matching, s: Scratch, node: int, slot: int, least: float) -> float:
    """The move that ends as a node takes a slot. Gives the plan's gain, and keeps the move if that is enough."""
    length = 0
    while node >= 0:
        s.path[length, 0] = node
        s.path[length, 1] = slot
        length += 1
        node, slot = int64(s.by[node, 0]), int64(s.by[node, 1])
    before = _worth_around(m, a, s, length)
    _swap(m, a, s, length)
    gain = _worth_around(m, a, s, length) - before
    if gain < least:
        _swap(m, a, s, length)
    return gain


@helper
def _cost(m: Market, a: Matching, s: Scratch, start: int, node: int, slot: int) -> float:
    """The assignment's loss so far, once a displaced node has taken a slot."""
    giver = m.into.far[slot]
    other = a.child[giver]
    loss = s.loss[node] + m.slack[slot]
    if other < 0:
        return loss + m.giving[_giver(m, a, start)] - m.giving[giver]
    return loss if other == start else loss - m.slack[a.slot[other]]


@helper
def _displace(m: Market, a: Matching, s: Scratch, start: int, node: int, turn: int) -> None:
    """Put a node's other givers on the heap. Ties go to the earlier turn of the search, and then by chance."""
    seed = _stamp(s)
    for slot in range(int64(m.into.start[node]), int64(m.into.start[node + 1])):
        giver = m.into.far[slot]
        other = a.child[giver]
        is_taken = other >= 0 and other != start and s.reached[other] == s.reached[start]
        is_swap = giver == a.child[node] and not m.max_cycle
        if slot != a.slot[node] and not is_taken and not is_swap:
            chance = int64(mixed(np.uint64(seed + (slot << 32))) >> np.uint64(40)) * 2.0**-24
            delay = 1 - 1 / (turn + 1 + chance)
            _push(s, _cost(m, a, s, start, node, slot) + delay * m.unit / 2, node, slot)
    s.counter[WORK] += m.into.start[node + 1] - m.into.start[node]


@kernel
def _search(m: Market, a: Matching, s: Scratch, start: int, width: int) -> None:
    """Best first, for so many steps. If no move gains, one that loses nothing is made, as it may open the way."""
    tiny = _ROUNDING * m.unit
    s.reached[start] = stamp = _stamp(s)
    s.loss[start] = -m.slack[a.slot[start]]
    s.by[start, 0] = -1
    s.counter[HELD] = 0
    _displace(m, a, s, start, start, int64(0))
    level_node = level_slot = int64(-1)
    for turn in range(1, width + 1):
        if not s.counter[HELD]:
            break
        node, slot = _pop(s)
        loss = _cost(m, a, s, start, node, slot)
        other = int64(a.child[m.into.far[slot]])
        if other >= 0 and other != start:
            if s.reached[other] != stamp:
                s.reached[other] = stamp
                s.loss[other] = loss
                s.by[other, 0] = node
                s.by[other, 1] = slot
                _displace(m, a, s, start, other, turn)
        elif loss <= a.waste[start] + tiny:
            gain = _try(m, a, s, node, slot, tiny)
            if gain >= tiny:
                first = _first(m, a, start)
                _note_waste(a, first, _measure(m, a, s, first)[1])
                return
            if gain >= -tiny and loss <= tiny:
                level_node, level_slot = node, slot
    if level_node >= 0:
        _try(m, a, s, level_node, level_slot, -tiny)


@helper
def _has_a_loss(m: Market, a: Matching, node: int) -> bool:
    """Whether it is part of some waste, has a dear giver, or could take one that is dear to leave free."""
    if a.waste[node] > 0 or m.slack[a.slot[node]] >= m.unit:
        return True
    for slot in range(m.into.start[node], m.into.start[node + 1]):
        if a.child[m.into.far[slot]] < 0 and m.giving[m.into.far[slot]] - m.slack[slot] > 0:
            return True
    return False


@kernel
def improve(m: Market, a: Matching, s: Scratch, first: int, width: int, stirring: int, until: int) -> int:
    """Search from each node that has a loss, from the `first` until so much work is done. Gives the next node.

    From the others it searches only `stirring` steps. They can gain little, but their level moves free the rest.
    """
    for node in range(first, len(a.slot)):
        if s.counter[WORK] >= until:
            return node
        if m.is_root[node]:
            continue
        if steps := width if _has_a_loss(m, a, node) else stirring:
            _search(m, a, s, node, steps)
    s.counter[WORK] += len(m.slack)
    return len(a.slot)
