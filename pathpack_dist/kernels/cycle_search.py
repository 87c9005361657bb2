"""The best cycles through a node at some prices, found without listing them all.

For each size, a table gives the best profit from every node and place back to the start. It is filled from both ends
at once, so that the search reaches only half way round. Its first entry is the best closed walk, which bounds every
cycle; and it lets a depth-first search turn back as soon as a cycle can't be among the best.

A search passes through no hub that outranks its start. So a hub's arcs are read by few searches, and yet every cycle
is seen: by all its members if it has no hub, and otherwise by the one of highest rank.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Rows
from partitioning.jit import helper, int64, kernel
from pathpack_dist.kernels.scan import jitter
from pathpack_dist.kernels.tolls import Tolls, toggle
from pathpack_dist.model.cycles import node_key

EVERY = -1  # as a width
_TRIES_A_CYCLE = 200  # steps of a search, for each cycle that there is room for


class Surroundings(NamedTuple):
    """The arcs within half a cycle of some nodes. Nodes are numbered afresh, and rows are in the order of `name`."""

    out: Rows
    into: Rows
    name: np.ndarray  # (nodes,) int32: the graph's number
    rank: np.ndarray  # (nodes,) int64: by degree, with no ties


class Query(NamedTuple):
    """Profits are in units of the scale."""

    width: int  # how many cycles each start keeps
    reach: float  # the largest loss that they may make
    ties: float = 0.0  # each arc costs up to this much more, at random, so that starts choose unlike cycles
    seed: int = 0
    hub_width: int = 0  # how many a hub keeps, which also chooses for the nodes that can't see past it


class Setting(NamedTuple):
    query: Query
    factor: np.ndarray  # (L + 1,) float64: what a unit of worth adds to a cycle of each size
    price: np.ndarray  # (nodes,) float64
    tolls: Tolls  # with any, the query may have no ties
    hub: int  # the highest rank that is no hub's


class Scratch(NamedTuple):
    onward: np.ndarray  # (L + 1, nodes) by place: the best profit from there on, the node's own price paid
    listed: np.ndarray  # (L + 1, nodes + 1) int32: the nodes that have an entry
    length: np.ndarray  # (L + 1,) how many they are
    trail: np.ndarray  # (2, L + 1) int64: the node and the slot at each place of the depth-first search
    profit: np.ndarray  # (L + 1,) before each place
    score: np.ndarray  # (width,) of the cycles that the start holds
    key: np.ndarray  # (width,) uint64: of their nodes
    is_odd: np.ndarray  # (sets,) bool

    @classmethod
    def of(cls, setting: Setting) -> "Scratch":
        nodes, places, widest = len(setting.price), len(setting.factor), 1024
        tables = np.full((places, nodes), -np.inf), np.empty((places, nodes + 1), np.int32), np.zeros(places, np.int64)
        trail = np.empty((2, places), np.int64), np.empty(places)
        return cls(*tables, *trail, np.empty(widest), np.empty(widest, np.uint64), setting.tolls.parities())


class Finds(NamedTuple):
    members: np.ndarray  # (room, L) int32
    worth: np.ndarray  # (room, L) float64
    excess: np.ndarray  # (starts,) float64: a rise in each start's price, such that no cycle is left with a profit


@helper
def _look_back(near: Surroundings, setting: Setting, s: Scratch, size: int, place: int, limit: int) -> int:
    """Fill one place of the table from the next. Gives the work done."""
    table, listed, count, work, factor = s.onward[place], s.listed[place], 0, 0, setting.factor[size]
    for node in s.listed[place + 1, : s.length[place + 1]]:
        onward, first, last = s.onward[place + 1, node], near.into.start[node], near.into.start[node + 1]
        for slot in range(np.uint32(first), np.uint32(last)):
            parent = np.uint32(near.into.far[slot])
            held, listed[count] = table[parent], parent
            count += held == -np.inf
            table[parent] = max(held, factor * near.into.worth[slot] + onward)
        work += last - first
    s.length[place] = 0
    for node in listed[:count]:
        passes = near.rank[node] <= limit and node != s.listed[0, 0]
        table[node], listed[s.length[place]] = table[node] - setting.price[node] if passes else -np.inf, node
        s.length[place] += passes
    return work


@helper
def _look_ahead(near: Surroundings, s: Scratch, place: int, limit: int) -> None:
    """List the nodes that the start reaches at a place."""
    table, count = s.onward[place], 0
    for node in s.listed[place - 1, : s.length[place - 1]]:
        for child in near.out.far[near.out.start[node] : near.out.start[node + 1]]:
            if table[child] == -np.inf and near.rank[child] <= limit and child != s.listed[0, 0]:
                table[child], s.listed[place, count], count = 0.0, child, count + 1
    s.length[place] = count


@helper
def _gain(out: Rows, table: np.ndarray, factor: float, slot: int) -> float:
    return factor * out.worth[np.uint32(slot)] + table[np.uint32(out.far[np.uint32(slot)])]


@helper
def _meet(near: Surroundings, setting: Setting, s: Scratch, size: int, place: int) -> int:
    """Fill one place of the table for the nodes that are listed there. Gives the work done."""
    out, table, factor, work = near.out, s.onward[place + 1], setting.factor[size], 0
    for node in s.listed[place, : s.length[place]]:
        first, last, best, other = int64(out.start[node]), int64(out.start[node + 1]), -np.inf, -np.inf
        for slot in range(first + 1, last, 2):  # two maxima, as each must wait for its last
            best, other = max(best, _gain(out, table, factor, slot)), max(other, _gain(out, table, factor, slot - 1))
        if last > first:
            best = max(best, other, _gain(out, table, factor, last - 1))
        s.onward[place, node], work = best - (setting.price[node] if place else 0.0), work + last - first
    return work


@kernel
def _tabulate(near: Surroundings, setting: Setting, s: Scratch, start: int, size: int) -> int:
    limit, half, work = max(setting.hub, near.rank[start]), (size + 1) // 2, 1
    s.listed[0, 0] = s.listed[size, 0] = start
    s.length[0] = s.length[size] = 1
    s.onward[size, start] = -setting.price[start]
    for place in range(size - 1, half - 1, -1):
        work += _look_back(near, setting, s, size, place, limit)
    if s.length[half]:
        for place in range(1, half):
            _look_ahead(near, s, place, limit)
        for place in range(half - 1, -1, -1):
            work += _meet(near, setting, s, size, place)
    return work


@helper
def _wipe(s: Scratch) -> None:
    for place in range(len(s.length)):
        for node in s.listed[place, : s.length[place]]:
            s.onward[place, node] = -np.inf
        s.length[place] = 0


@helper
def _write(near: Surroundings, s: Scratch, size: int, finds: Finds, row: int) -> None:
    lowest = 0
    for place in range(1, size):
        lowest = place if near.name[s.trail[0, place]] < near.name[s.trail[0, lowest]] else lowest
    for column in range(finds.members.shape[1]):
        place = lowest + column - (size if lowest + column >= size else 0)
        finds.members[row, column] = near.name[s.trail[0, place]] if column < size else -1
        finds.worth[row, column] = near.out.worth[s.trail[1, place]] if column < size else 0.0


@helper
def _seat(near: Surroundings, s: Scratch, size: int, held: int, width: int) -> int:
    """Which of the start's cycles the trail should replace: one with the same nodes, or else the worst; or -1."""
    key, worst = np.uint64(0), 0
    for place in range(size):
        key += node_key(near.name[s.trail[0, place]])
    for seat in range(held):
        if s.key[seat] == key:
            worst, width = seat, held
            break
        worst = seat if s.score[seat] < s.score[worst] else worst
    if held == width and s.profit[size] <= s.score[worst]:
        return -1
    seat = worst if held == width else held
    s.key[seat], s.score[seat] = key, s.profit[size]
    return seat


@helper
def _floor(s: Scratch, query: Query, held: int, width: int) -> float:
    """What a cycle must beat."""
    if held != width:
        return -query.reach
    least = np.inf
    for seat in range(held):
        least = min(least, s.score[seat])
    return least


@helper
def _is_on_trail(s: Scratch, node: int, last: int) -> bool:
    for place in range(1, last + 1):  # noqa: SIM110
        if s.trail[0, place] == node:
            return True
    return False


@kernel
def _descend(
    near: Surroundings, setting: Setting, s: Scratch, size: int, finds: Finds, first: int, held: int
) -> tuple[int, float]:
    """Add the cycles of one size to the `held` in the rows from `first`. Gives their number, or -1 for too many; and,
    if the query has no ties, a profit that no cycle of this size beats."""
    out, query, factor, start = near.out, setting.query, setting.factor[size], int64(s.listed[0, 0])
    room, width = len(finds.members) - first, query.hub_width if near.rank[start] > setting.hub else query.width
    tries, floor = _TRIES_A_CYCLE * (width if width > 0 else 10_000 + room), _floor(s, query, held, width)
    place, s.trail[0, 0], s.trail[1, 0], s.profit[0] = 0, start, out.start[start] - 1, 0.0
    best = -np.inf
    toggle(setting.tolls, s.is_odd, near.name[start])
    while place >= 0:
        node, table, needed = s.trail[0, place], s.onward[place + 1], floor - s.profit[place]
        slot, last = s.trail[1, place] + 1, out.start[node + 1]
        while slot < last and not _gain(out, table, factor, slot) > needed:
            slot += 1
        if slot == last or best == np.inf:
            place -= 1
            toggle(setting.tolls, s.is_odd, near.name[node])
            continue
        s.trail[1, place], child = slot, int64(out.far[slot])
        extra = query.ties * jitter(near.name[node], near.name[child], query.seed + near.name[start])
        if _gain(out, table, factor, slot) - extra <= needed or _is_on_trail(s, child, place):
            continue
        s.profit[place + 1] = s.profit[place] + factor * out.worth[slot] - setting.price[child] - extra
        tries -= 1
        if tries < 0 or (width == EVERY and held == room):
            best = np.inf  # it gives up, and goes back
        elif place + 1 < size:
            place += 1
            s.trail[0, place], s.trail[1, place] = child, out.start[child] - 1
            s.profit[place] -= toggle(setting.tolls, s.is_odd, near.name[child])
        elif (seat := held if width == EVERY else _seat(near, s, size, held, width)) >= 0:
            _write(near, s, size, finds, first + seat)
            held, best = max(held, seat + 1), max(best, s.profit[size])
            floor = _floor(s, query, held, width)
    return -1 if best == np.inf and width == EVERY else held, max(best, floor)


@kernel
def search(near: Surroundings, setting: Setting, starts: np.ndarray, s: Scratch, finds: Finds) -> tuple[int, int]:
    """Gives how many cycles were written, or -1 if every one was wanted and they are too many; and the work done."""
    count, work = int64(0), 0
    for at in range(len(starts)):
        start, held, excess = int64(starts[at]), int64(0), 0.0
        for size in range(2, len(setting.factor)):
            work += _tabulate(near, setting, s, start, size)
            best = s.onward[0, start]
            if setting.query.width and best > -setting.query.reach:
                held, true_best = _descend(near, setting, s, size, finds, count, held)
                best = min(best, true_best) if len(s.is_odd) else best
            excess = max(excess, best if near.rank[start] > setting.hub else best / size)
            _wipe(s)
            if held < 0:
                return -1, work
        finds.excess[at], count = excess, count + held
    return count, work
