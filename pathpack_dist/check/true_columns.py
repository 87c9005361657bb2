"""For a certificate: the best profits of true paths and cycles, which enter no node twice and pay for odd sets.

Both are depth-first searches that turn back when a table shows that nothing better lies ahead. One that takes too long
gives what its table promised, which is never too low.
"""

from typing import NamedTuple

import numpy as np

from partitioning.jit import int64, kernel
from pathpack_dist.model.odd_sets import OddSets

Side = tuple[np.ndarray, np.ndarray, np.ndarray]  # where each node's arcs start, their far ends in order, and profits
Sets = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # where each node's start, their numbers, prices, counts
_TRIES = 200_000


class Stops(NamedTuple):
    """Where a path may end."""

    is_root: np.ndarray
    is_end: np.ndarray
    min_nodes: int

    def at(self, depth: int) -> np.ndarray:
        """For each node, the profit of going no further with a path of so many nodes. A root may start none."""
        return np.where(self.is_root | (self.is_end & (depth >= self.min_nodes)), 0.0, -np.inf)


def by_member(sets: OddSets, number: np.ndarray) -> Sets:
    """`number` gives each node's new one."""
    order = np.argsort(member := number[sets.member], stable=True)
    start = np.searchsorted(member[order], np.arange(len(number) + 1))
    return start, sets.number[order], sets.price.astype(float), np.zeros(len(sets.price), np.int64)


@kernel
def _count(sets: Sets, node: int, change: int) -> float:
    """A node joins a column, or leaves it. Gives the prices of the sets in which it makes a pair."""
    (start, number, price, count), toll = sets, 0.0
    for entry in range(start[node], start[node + 1]):
        count[number[entry]] += change
        toll += 0.0 if count[number[entry]] % 2 else price[number[entry]]
    return toll


def path_profits(
    tail: np.ndarray,
    head: np.ndarray,
    worth: np.ndarray,
    price: np.ndarray,
    sets: OddSets,
    chances: np.ndarray,
    stops: Stops,
) -> np.ndarray:
    """Of the best path from each root, or 0; `chances` has the factor of each position. The best paths over the last
    positions are found first, and guide the search over one more."""
    nodes, places = len(price), len(chances)
    start = np.searchsorted(np.sort(tail), np.arange(nodes + 1))
    stop = np.array([stops.at(place + 1) for place in range(places + 1)])
    best = stop.copy()
    far, profit = np.empty((places, len(head)), np.int32), np.empty((places, len(head)))
    scratch = np.empty((2, places + 1), np.int64), np.empty(places + 1), np.zeros(nodes, np.bool_)
    members = by_member(sets, np.arange(nodes))
    for place in range(places - 1, -1, -1):
        gain = worth * chances[place] - price[head]
        order = np.lexsort((-(gain + best[place + 1, head]), tail))
        far[place], profit[place] = head[order], gain[order]
        _search_paths((start, far, profit), members, stop, best, place, *scratch)
    return best[0]


@kernel
def _search_paths(
    out: Side,
    sets: Sets,
    stop: np.ndarray,
    best: np.ndarray,
    first: int,
    trail: np.ndarray,
    so_far: np.ndarray,
    is_on: np.ndarray,
) -> None:
    """Each position has the arcs of a node in its own order, the most promising first."""
    (start, far, profit), node, arc = out, trail[0], trail[1]
    for source in range(len(is_on)):
        place, node[first], arc[first], so_far[first] = first, source, start[source], 0.0
        found = stop[first, source]
        tries = _TRIES
        is_on[source] = True
        _count(sets, node[first], int64(1))
        while place >= first:
            at, tries = arc[place], tries - 1
            is_left = tries > 0 and place < len(far) and at < start[node[place] + 1]
            if not is_left or so_far[place] + profit[place, at] + best[place + 1, far[place, at]] <= found:
                _count(sets, node[place], int64(-1))
                is_on[node[place]], place = False, place - 1
                continue
            arc[place], child = at + 1, int64(far[place, at])
            if not is_on[child]:
                so_far[place + 1] = so_far[place] + profit[place, at] - _count(sets, child, int64(1))
                place += 1
                node[place], arc[place], is_on[child] = child, start[child], True
                found = max(found, so_far[place] + stop[place, child])
        if tries <= 0:
            found = max(found, profit[first, start[source]] + best[first + 1, far[first, start[source]]])
        best[first, source] = found


def lower_cycle_profits(out: Side, back: Side, size: int, sets: Sets, best: np.ndarray) -> None:
    """`best` has each node's best profit over closed walks of one size through lower nodes, or 0."""
    tables = np.full((size, len(best)), -np.inf), np.empty((size, len(best) + 1), np.int64)
    _search_cycles(out, back, sets, *tables, np.empty((2, size), np.int64), np.empty(size), best)


@kernel
def _fill_ways_home(back: Side, top: int, home: np.ndarray, listed: np.ndarray) -> None:
    """`home[steps, node]` is the best profit of so many steps from a node to `top`. A row of `listed` has the nodes
    that have one, and ends with their count."""
    start, far, profit = back
    home[0, top], listed[0, 0], listed[0, -1] = 0.0, top, 1
    for steps in range(1, len(home)):
        count = 0
        for node in listed[steps - 1, : listed[steps - 1, -1]]:
            for arc in range(start[node], start[node + 1]):
                if far[arc] >= top:
                    break
                if home[steps, far[arc]] == -np.inf:
                    listed[steps, count], count = far[arc], count + 1
                home[steps, far[arc]] = max(home[steps, far[arc]], home[steps - 1, node] + profit[arc])
        listed[steps, -1] = count


@kernel
def _search_cycles(
    out: Side,
    back: Side,
    sets: Sets,
    home: np.ndarray,
    listed: np.ndarray,
    trail: np.ndarray,
    so_far: np.ndarray,
    best: np.ndarray,
) -> None:
    (start, far, profit), node, arc, size = out, trail[0], trail[1], len(home)
    for top in range(len(best)):
        if best[top] <= 0:
            continue
        _fill_ways_home(back, int64(top), home, listed)
        place, node[0], arc[0], so_far[0], found, tries = 0, top, start[top], 0.0, 0.0, _TRIES
        _count(sets, node[0], int64(1))
        while place >= 0:
            at = arc[place]
            if tries <= 0 or at == start[node[place] + 1]:
                _count(sets, node[place], int64(-1))
                place -= 1
                continue
            arc[place], child = at + 1, int64(far[at])
            is_hopeless = so_far[place] + profit[at] + home[size - 1 - place, child] <= found
            for earlier in range(1, place + 1):
                is_hopeless |= node[earlier] == child
            if not is_hopeless and child == top:
                found = so_far[place] + profit[at]
            elif not is_hopeless:
                so_far[place + 1], tries = so_far[place] + profit[at] - _count(sets, child, int64(1)), tries - 1
                place += 1
                node[place], arc[place] = child, start[child]
        best[top] = found if tries > 0 else best[top]
        for steps in range(size):
            for other in listed[steps, : listed[steps, -1]]:
                home[steps, other] = -np.inf
