"""Each root's best true paths, which enter no node twice and pay for odd sets. It is a Russian doll search.

From the last place back to the roots, a depth-first search finds every node's best path over the places that are left.
Each is guided by those of the later places: a path does no better from a node on than that node's own best, and the
arcs are tried in the order of that hope. So most searches go straight down, and end.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Rows
from partitioning.jit import helper, int64, kernel
from partitioning.rows import shell_sort
from pathpack_dist.kernels.stops import may_stop
from pathpack_dist.kernels.tolls import Tolls, toggle
from pathpack_dist.model.cycles import node_key

TRIES = 2000  # steps of one search. If they run out, its first hope stands for its best.


class Guide(NamedTuple):
    """Profits are in units of the scale."""

    out: Rows
    name: np.ndarray  # (nodes,) int32: the graph's number
    price: np.ndarray  # (nodes,) float64
    tolls: Tolls
    factor: np.ndarray  # (places,) what a unit of worth adds at each
    least_depth: np.ndarray
    best: np.ndarray  # (places + 1, nodes): the most that a path gains from a node on, if its next arc is at a place
    despair: np.ndarray  # (places, arcs): minus the hope of each arc, in rising order within a row
    slot: np.ndarray  # (places, arcs) int32: whose that is


class Trail(NamedTuple):
    node: np.ndarray  # (places + 1,) int64, by place
    at: np.ndarray  # (places + 1,) int64: the next arc to try
    profit: np.ndarray  # (places + 1,) so far
    value: np.ndarray  # (places + 1,) the same before any prices
    is_on: np.ndarray  # (nodes,) bool
    is_odd: np.ndarray  # (sets,) bool
    score: np.ndarray  # (width,) of the paths that are held
    key: np.ndarray  # (width,) uint64: of their nodes

    @classmethod
    def of(cls, guide: Guide, width: int) -> "Trail":
        (node, at), (profit, value) = np.empty((2, len(guide.best)), np.int64), np.empty((2, len(guide.best)))
        marks = np.zeros(len(guide.name), np.bool_), guide.tolls.parities()
        return cls(node, at, profit, value, *marks, np.empty(width), np.empty(width, np.uint64))


@kernel
def rank_arcs(g: Guide, place: int, nodes: np.ndarray) -> None:
    despair, order = g.despair[place], g.slot[place]
    for node in nodes:
        for slot in range(g.out.start[node], g.out.start[node + 1]):
            head = g.out.far[slot]
            despair[slot] = g.price[head] - g.factor[place] * g.out.worth[slot] - g.best[place + 1, head]
            order[slot] = slot
        shell_sort(despair, order, int64(g.out.start[node]), int64(g.out.start[node + 1]))


@helper
def _enter(g: Guide, t: Trail, place: int, node: int) -> float:
    t.node[place], t.at[place], t.is_on[node] = node, g.out.start[node], True
    return toggle(g.tolls, t.is_odd, g.name[node])


@helper
def _advance(g: Guide, t: Trail, first: int, place: int, floor: float) -> int:
    """To the next path that may lead above the floor. Gives its last place, or `first - 1` if there is none."""
    while place >= first:
        node, at = t.node[place], t.at[place]
        if place == len(g.factor) or at == g.out.start[node + 1] or t.profit[place] - g.despair[place, at] <= floor:
            t.is_on[node], place = False, place - 1
            toggle(g.tolls, t.is_odd, g.name[node])
            continue
        t.at[place], slot = at + 1, g.slot[place, at]
        if not t.is_on[g.out.far[slot]]:
            head, gain = int64(g.out.far[slot]), g.factor[place] * g.out.worth[slot]
            t.profit[place + 1] = t.profit[place] + gain - g.price[head] - _enter(g, t, place + 1, head)
            t.value[place + 1] = t.value[place] + gain
            return place + 1
    return place


@kernel
def find_best(g: Guide, first: int, nodes: np.ndarray, t: Trail) -> None:
    """Fill one place of the table, once its arcs are ranked."""
    for node in nodes:
        best = 0.0 if may_stop(g.least_depth, node, first + 1) else -np.inf
        tries = TRIES
        t.profit[first] = t.value[first] = 0.0
        _enter(g, t, first, int64(node))
        place = _advance(g, t, first, first, best)
        while place >= first:
            if may_stop(g.least_depth, t.node[place], place + 1):
                best = max(best, t.profit[place])
            tries -= 1
            if not tries:
                best = max(best, -g.despair[first, g.out.start[node]])
            place = _advance(g, t, first, place, best if tries else np.inf)
        g.best[first, node] = best


@helper
def _hold(g: Guide, t: Trail, place: int, held: int, members: np.ndarray, value: np.ndarray) -> int:
    """The trail takes the seat of a path with the same nodes, or a free one, or the worst. Gives how many are held."""
    key, seat = np.uint64(0), 0
    for at in range(place + 1):
        key += node_key(g.name[t.node[at]])
    for other in range(held):
        seat = other if t.key[seat] != key and (t.key[other] == key or t.score[other] < t.score[seat]) else seat
    if held < len(value) and not (held and t.key[seat] == key):
        seat, held = held, held + 1
    elif t.profit[place] <= t.score[seat]:
        return held
    t.key[seat], t.score[seat], value[seat] = key, t.profit[place], t.value[place]
    for at in range(members.shape[1]):
        members[seat, at] = g.name[t.node[at]] if at <= place else -1
    return held


@kernel
def list_best(g: Guide, reach: float, roots: np.ndarray, t: Trail, members: np.ndarray, value: np.ndarray) -> int:
    """Each root's best within reach of its very best, once the table is full. Gives how many were written."""
    count, width = int64(0), len(t.score)
    for root in roots:
        floor, held, tries, t.profit[0], t.value[0] = g.best[0, root] - reach, int64(0), TRIES, 0.0, 0.0
        _enter(g, t, int64(0), int64(root))
        place = _advance(g, t, int64(0), int64(0), floor)
        while place >= 0:
            if t.profit[place] > floor and may_stop(g.least_depth, t.node[place], place + 1):
                held = _hold(g, t, place, held, members[count : count + width], value[count : count + width])
                floor = floor if held < width else np.inf
                for seat in range(held if held == width else 0):
                    floor = min(floor, t.score[seat])
            tries -= 1
            place = _advance(g, t, int64(0), place, floor if tries else np.inf)
        count += held
    return count
