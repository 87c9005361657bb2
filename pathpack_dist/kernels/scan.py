"""Passes over every arc: the bound that some prices prove, each arc's reduced cost, and the choice of a core.

    optimum <= sum of the prices + sum over roots of the best walk's profit (or 0)

for any prices >= 0, where a walk earns its arcs' worth and pays the price of each node it enters. Walks that step
straight back are left out, which no path does, and so are those that stop where no path may. The bound is summed in
float64. An arc's *reduced cost*, for which float32 will do, is how far the best walk through it falls below that walk's
root's best profit.

The arcs at place 0 of a walk leave roots, and those at later places leave other nodes.
"""

import numpy as np

from partitioning import Side
from partitioning.jit import float32, helper, int64, kernel
from partitioning.part import LOOKAHEAD
from pathpack_dist.kernels.lanes import BLOCK, larger, load, max_across, prefetch, splat, store

_GRID_BITS = 60  # binary places below the largest possible sum


@kernel
def walk(
    first: int,
    last: int,
    side: Side,
    mutual_start: np.ndarray,
    takes_part: np.ndarray,
    discount: float,
    may_stop: np.ndarray,
    price: np.ndarray,
    values: np.ndarray,
    out: np.ndarray,
) -> None:
    """One place, in either direction: each node's best arc on one side, or none if it `may_stop`, less its price.

    That is `smoothing.py` at temperature 0, in float64.
    """
    for node in range(max(first, 0), last):
        if not takes_part[node]:
            continue
        best = second = 0.0 if may_stop[node] else -np.inf
        favourite = -1
        start = int64(side.start[node])
        for slot in range(start, int64(side.start[node + 1])):
            prefetch(values, side.at[slot + LOOKAHEAD])
            gain = discount * side.worth[slot] + values[side.at[slot]]
            favourite = slot - start if gain > best else favourite
            best, second = max(best, gain), max(second, min(best, gain))
        out[node] = best - price[node]
        for entry in range(mutual_start[node], mutual_start[node + 1]):
            out[entry] = (second if entry - mutual_start[node] == favourite else best) - price[node]


@kernel
def find_reduced_costs(
    first: int,
    last: int,
    side: Side,
    mutual_start: np.ndarray,
    unit: float,
    discount: np.ndarray,
    near: np.ndarray,
    far: np.ndarray,
    reduced_cost: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """For each slot of a side. `near` and `far` are (entries, lanes) float32, and a lane is a place of the walk: they
    hold the best that a walk does on this side of the arc, and on the other."""
    lanes = len(discount)
    for node in range(max(first, 0), last):
        start = int64(side.start[node])
        for slot in range(start, int64(side.start[node + 1])):
            prefetch(far, side.at[slot + LOOKAHEAD] * lanes)
            entry = mutual_start[node] + slot - start
            own = entry if entry < mutual_start[node + 1] else node
            best, worth = splat(-np.inf, BLOCK), float32(side.worth[slot] * unit)
            for lane in range(0, lanes, BLOCK):
                ends = load(near, own * lanes + lane, BLOCK) + load(far, side.at[slot] * lanes + lane, BLOCK)
                best = larger(best, ends + load(discount, lane, BLOCK) * worth)
            store(scratch, 0, max_across(best))
            reduced_cost[slot] = -scratch[0]


@kernel
def find_slacks(
    first: int, last: int, side: Side, near: np.ndarray, far: np.ndarray, unit: float, slack: np.ndarray
) -> None:
    """For each slot, the duals of its two ends less its worth, in whole units rounded up from 0. `far` is by entry."""
    for node in range(first, last):
        for slot in range(int64(side.start[node]), int64(side.start[node + 1])):
            slack[slot] = near[node] + far[side.at[slot]] - np.ceil(max(side.worth[slot], 0.0) / unit)


@helper
def jitter(tail: int, head: int, seed: int) -> float:
    """From 0 to 1."""
    mixed = ((np.uint64(tail) << np.uint64(32) | np.uint64(head)) ^ np.uint64(seed)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    return int64(mixed >> np.uint64(40)) * 2.0**-24


@kernel
def choose(
    first_node: int,
    last_node: int,
    side: Side,
    is_out: bool,
    reduced_cost: np.ndarray,
    reach: float,
    ties: float,
    least: int,
    seed: int,
    keys: np.ndarray,
    best: np.ndarray,
    is_kept: np.ndarray,
) -> None:
    """Mark each node's slots of least reduced cost: up to len(keys) within `reach`; or, if there are none and `least`
    is 1, the nearest.

    Reduced costs closer than `ties` are ranked by the arcs' hashes. `keys` and `best` are scratch.
    """
    most = len(keys)
    for node in range(first_node, last_node):
        first, last, own = int64(side.start[node]), int64(side.start[node + 1]), side.name[node]
        held, bar = 0, np.inf
        for slot in range(first, last):
            other = side.name[side.at[slot]]
            key = reduced_cost[slot] + ties * (jitter(own, other, seed) if is_out else jitter(other, own, seed))
            if (key < bar) & (reduced_cost[slot] <= reach):
                place, held = min(held, most - 1), min(held + 1, most)
                while place and keys[place - 1] > key:
                    keys[place], best[place] = keys[place - 1], best[place - 1]
                    place -= 1
                keys[place], best[place] = key, slot
                bar = keys[most - 1] if held == most else np.inf
        for slot in range(first, last if held < least else first):
            if reduced_cost[slot] < bar:
                held, bar, best[0] = 1, reduced_cost[slot], slot
        for place in range(held):
            is_kept[best[place]] = True


@kernel
def favourites(first: int, last: int, side: Side, seed: int, out: np.ndarray) -> None:
    """Each node's neighbour by the arc of most worth on one side, or -1. Ties go by the arcs' hashes."""
    for node in range(first, last):
        out[node], best = -1, (-np.inf, 0.0)
        for slot in range(int64(side.start[node]), int64(side.start[node + 1])):
            if side.worth[slot] >= best[0]:
                other = side.name[side.at[slot]]
                key = side.worth[slot], jitter(side.name[node], other, seed)
                if key > best:
                    out[node], best = other, key


def grid_for(ceiling: float) -> float:
    """A power of two so fine that rounding to it is harmless, yet whose multiples up to `ceiling` fit an int64."""
    return float(2.0 ** (np.frexp(ceiling)[1] - _GRID_BITS))


def sum_upward(terms: np.ndarray, grid: float) -> int:
    """Round each term up to the grid and add, in grid steps. Integer sums don't depend on how nodes are sharded."""
    steps = np.ceil(terms / grid)
    return int(steps.astype(np.int64).sum()) if steps.sum() < 2.0**62 else 2**62
