"""Passes over every arc: the bound that some prices prove, each arc's shortfall, and the choice of a core.

    optimum <= sum of the prices + sum over roots of the best walk's profit (or 0)

for any prices >= 0, where a walk earns its arcs' worth and pays the price of each node it enters. Walks that step
straight back are left out, which no path does. The bound is summed in float64. An arc's *shortfall*, for which float32
will do, is how far the best walk through it falls below that walk's root's best profit.

The arcs at place 0 of a walk leave roots, and those at later places leave other nodes.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Wiring
from partitioning.jit import helper, int64, kernel
from pathpack_dist.kernels.lanes import prefetch
from pathpack_dist.kernels.sweep import LOOKAHEAD

_GRID_BITS = 60  # binary places below the largest possible sum


class Priced(NamedTuple):
    """A shard's graph, and the prices."""

    wiring: Wiring
    is_root: np.ndarray  # (nodes,) uint8
    worth: np.ndarray  # (out-slots,) float64
    price: np.ndarray  # (nodes,) float32


@kernel
def walk_back(
    first: int,
    last: int,
    graph: Priced,
    place: int,
    discount: float,
    up: np.ndarray,
    onward: np.ndarray,
    profit: np.ndarray,
    out: np.ndarray,
) -> None:
    """Set what each out-slot earns from one place `onward`, each node's best `profit` from there, and at its in-slots
    its net profit to each parent."""
    wiring = graph.wiring
    for node in range(max(first, 0), last):
        if graph.is_root[node] != (place == 0):
            continue
        best, second, favourite = 0.0, 0.0, -1
        start = int64(wiring.out_start[node])
        for slot in range(start, int64(wiring.out_start[node + 1])):
            prefetch(up, wiring.up_of[slot + LOOKAHEAD])
            onward[slot] = gain = discount * graph.worth[slot] + up[wiring.up_of[slot]]
            favourite = slot - start if gain > best else favourite
            best, second = max(best, gain), max(second, min(best, gain))
        profit[node] = best
        for slot in range(wiring.in_start[node], wiring.in_start[node + 1]):
            out[slot] = best - graph.price[node]
        if 0 <= favourite < wiring.mutual[node]:
            out[wiring.in_start[node] + favourite] = second - graph.price[node]


@kernel
def walk_out(
    first: int,
    last: int,
    graph: Priced,
    place: int,
    discount: float,
    down: np.ndarray,
    onward: np.ndarray,
    profit: np.ndarray,
    shortfall: np.ndarray,
    out: np.ndarray,
) -> None:
    """Lower the shortfalls by the walks that use an arc at one place. `down` and `out` hold, before and after that
    place, the best profit so far of a walk that ends with each arc, less its root's best."""
    wiring = graph.wiring
    for node in range(max(first, 0), last):
        best, second, favourite = -profit[node] if graph.is_root[node] and place == 0 else -np.inf, -np.inf, -1
        start = int64(wiring.in_start[node])
        for slot in range(start, int64(wiring.in_start[node + 1]) if place else start):
            prefetch(down, wiring.down_of[slot + LOOKAHEAD])
            gain = down[wiring.down_of[slot]] - np.float64(graph.price[node])
            favourite = slot - start if gain > best else favourite
            best, second = max(best, gain), max(second, min(best, gain))
        start = int64(wiring.out_start[node])
        way_back = start + favourite if favourite < wiring.mutual[node] else -1
        for slot in range(start, int64(wiring.out_start[node + 1])):
            so_far = second if slot == way_back else best
            out[slot] = so_far + discount * graph.worth[slot]
            shortfall[slot] = min(shortfall[slot], -(so_far + onward[slot]))


@helper
def _jitter(arc: int, seed: int) -> float:
    """From 0 to 1."""
    mixed = (np.uint64(arc) ^ np.uint64(seed)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    return int64(mixed >> np.uint64(40)) * 2.0**-24


@kernel
def choose(
    start: np.ndarray,
    arc: np.ndarray,
    shortfall: np.ndarray,
    reach: float,
    ties: float,
    least: int,
    seed: int,
    keys: np.ndarray,
    best: np.ndarray,
    out: np.ndarray,
) -> int:
    """List and count each node's arcs of least shortfall: up to len(keys) within `reach`; or, if there are none
    and `least` is 1, the nearest.

    Shortfalls closer than `ties` are ranked by the arcs' hashes. `start`, `arc` and `shortfall` are by slot,
    in either direction. `keys` and `best` are scratch.
    """
    count, most = 0, len(keys)
    for node in range(len(start) - 1):
        held, nearest = 0, -1
        for slot in range(int64(start[node]), int64(start[node + 1])):
            if shortfall[slot] > reach:
                is_nearer = shortfall[slot] < (np.inf if nearest < 0 else shortfall[nearest])
                nearest = slot if is_nearer else nearest
                continue
            key = shortfall[slot] + ties * _jitter(arc[slot], seed)
            if held == most and key >= keys[most - 1]:
                continue
            place, held = min(held, most - 1), min(held + 1, most)
            while place and keys[place - 1] > key:
                keys[place], best[place] = keys[place - 1], best[place - 1]
                place -= 1
            keys[place], best[place] = key, arc[slot]
        if held < least and nearest >= 0:
            best[held], held = arc[nearest], held + 1
        for place in range(held):
            out[count + place] = best[place]
        count += held
    return count


def grid_for(ceiling: float) -> float:
    """A power of two so fine that rounding to it is harmless, yet whose multiples up to `ceiling` fit an int64."""
    return float(2.0 ** (np.frexp(ceiling)[1] - _GRID_BITS))


def sum_upward(terms: np.ndarray, grid: float) -> int:
    """Round each term up to the grid and add, in grid steps. Integer sums don't depend on how nodes are sharded."""
    steps = np.ceil(terms / grid)
    return int(steps.astype(np.int64).sum()) if steps.sum() < 2.0**62 else 2**62
