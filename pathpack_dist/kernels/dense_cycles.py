"""Cycles in a dense graph, where to search half way round from every node would cost its degree squared.

*Bounding.* A cycle through the arc from u to v is a walk on from v, a walk into u, and one arc that joins them. Take
the best such walks as if any two were joined, which needs no start. Each place of the join gives a limit on the cycle's
profit, and the least of them is close, since in a dense graph most walks are joined.

*Sampling.* Each node keeps its few arcs of highest limit. A cycle is a random walk along those, closed by any of its
start's own arcs.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Rows, Side
from partitioning.jit import helper, int64, kernel, mixed


class Limits(NamedTuple):
    """Profits are in units of the scale. A table has a column for each size from 3 up and each place of the join."""

    factor: np.ndarray  # (L + 1,) what a unit of worth adds to a cycle of each size
    price: np.ndarray  # (all nodes,) float64; infinite at a root
    near: np.ndarray  # (all nodes, columns) the best walk at the end of an arc that holds its slot, its price paid
    far: np.ndarray  # and at its other end


class Sampler(NamedTuple):
    """The walks go forward or backward, and `thin` has the arcs that they may take."""

    thin: Rows
    factor: np.ndarray
    price: np.ndarray
    ties: float  # a cycle's profit is blurred by so much
    walks: int  # for each cycle that is kept
    seed: int


class Walk(NamedTuple):
    closing: np.ndarray  # (all nodes,) the worth of the arc between each and the start; minus infinity between walks
    trail: np.ndarray  # (L,) int32
    taken: np.ndarray  # (L,) the worth of the arc after each


@helper
def _mark(side: Side, node: int, closing: np.ndarray, is_set: bool) -> None:
    for slot in range(int64(side.start[node]), int64(side.start[node + 1])):
        closing[np.uint32(side.name[side.at[slot]])] = side.worth[slot] if is_set else -np.inf


@kernel
def find_losses(side: Side, opposite: Side, limits: Limits, closing: np.ndarray, loss: np.ndarray) -> None:
    """For each slot, the least that a cycle through it loses. `closing` is (all nodes,) of minus infinity."""
    factor, price, near, far = limits
    for node in range(len(side.start) - 1):
        own = np.uint32(side.name[node])
        _mark(opposite, node, closing, True)
        for slot in range(int64(side.start[node]), int64(side.start[node + 1])):
            other, worth, column = np.uint32(side.name[side.at[slot]]), side.worth[slot], np.uint32(0)
            best = factor[2] * (worth + closing[other]) - price[own] - price[other]
            for size in range(3, len(factor)):
                least = np.inf
                for _ in range(size - 1):
                    least, column = min(least, near[own, column] + far[other, column]), np.uint32(column + 1)
                best = max(best, factor[size] * worth + least)
            loss[slot] = -best
        _mark(opposite, node, closing, False)


@helper
def _below(state: np.uint64, count: int) -> int:
    return int64((state >> np.uint64(32)) * np.uint64(count) >> np.uint64(32))


@helper
def _is_on(trail: np.ndarray, length: int, node: int) -> bool:
    for place in range(length):  # noqa: SIM110
        if trail[place] == node:
            return True
    return False


@helper
def _best_of_walks(s: Sampler, walk: Walk, state: np.uint64, members: np.ndarray, worths: np.ndarray) -> None:
    """From the trail's first node. At each node of a walk, all its thin arcs are tried as the last but one."""
    thin, (closing, trail, taken), best = s.thin, walk, -np.inf
    for _ in range(s.walks):
        worth, paid = 0.0, s.price[trail[0]]
        for size in range(2, len(s.factor)):
            first, last = int64(thin.start[trail[size - 2]]), int64(thin.start[trail[size - 2] + 1])
            for slot in range(first, last):
                node = thin.far[slot]
                profit = s.factor[size] * (worth + thin.worth[slot] + closing[node]) - paid - s.price[node]
                if profit <= best or _is_on(trail, size - 1, node):
                    continue
                state = mixed(state)
                profit -= s.ties * _below(state, 2**24) * 2.0**-24
                if profit > best:
                    best, trail[size - 1] = profit, node
                    taken[size - 2], taken[size - 1] = thin.worth[slot], closing[node]
                    for place in range(len(members)):
                        members[place], worths[place] = (trail[place], taken[place]) if place < size else (-1, 0.0)
            state = mixed(state)
            step = first + _below(state, last - first)
            if step == last or _is_on(trail, size - 1, thin.far[step]):
                break
            trail[size - 1], taken[size - 2] = thin.far[step], thin.worth[step]
            worth += thin.worth[step]
            paid += s.price[thin.far[step]]


@kernel
def sample(back: Side, s: Sampler, walk: Walk, members: np.ndarray, worth: np.ndarray) -> None:
    """`back` has the arcs that close a walk. `members` and `worth` are (nodes, cycles, L), and are left as they are
    where none is found. They list a walk's nodes from its start, and the arc after each."""
    for node in range(len(members)):
        walk.trail[0] = back.name[node]
        _mark(back, node, walk.closing, True)
        for seat in range(members.shape[1]):
            state = mixed(np.uint64(s.seed) + (np.uint64(back.name[node]) << np.uint64(16)) + np.uint64(seat))
            _best_of_walks(s, walk, state, members[node, seat], worth[node, seat])
        _mark(back, node, walk.closing, False)
