"""The upper bound that a set of node prices proves, in float64.

    optimum <= sum of the prices + sum over roots of the best walk's profit (or 0)

for any prices >= 0, where a walk earns its arcs' worth and pays the price of each node it enters. Walks that step
straight back are left out, which no path does.
"""

import numpy as np

from partitioning import Wiring
from partitioning.jit import int64, kernel

_GRID_BITS = 60  # binary places below the largest possible sum


@kernel
def best_walks(
    first: int,
    last: int,
    wiring: Wiring,
    arc: np.ndarray,
    price: np.ndarray,
    up: np.ndarray,
    discount: float,
    profit: np.ndarray,
    out: np.ndarray,
) -> None:
    """One depth back: set each node's best onward `profit`, and at its in-slots its net profit to each parent."""
    for node in range(max(first, 0), last):
        best, second, favourite = 0.0, 0.0, -1
        start = int64(wiring.out_start[node])
        for slot in range(start, int64(wiring.out_start[node + 1])):
            gain = discount * arc[slot] + up[wiring.up_of[slot]]
            favourite = slot - start if gain > best else favourite
            best, second = max(best, gain), max(second, min(best, gain))
        profit[node] = best
        for slot in range(wiring.in_start[node], wiring.in_start[node + 1]):
            out[slot] = best - price[node]
        if 0 <= favourite < wiring.mutual[node]:
            out[wiring.in_start[node] + favourite] = second - price[node]


def grid_for(ceiling: float) -> float:
    """A power of two so fine that rounding to it is harmless, yet whose multiples up to `ceiling` fit an int64."""
    return float(2.0 ** (np.frexp(ceiling)[1] - _GRID_BITS))


def sum_upward(terms: np.ndarray, grid: float) -> int:
    """Round each term up to the grid and add, in grid steps. Integer sums don't depend on how nodes are sharded."""
    steps = np.ceil(terms / grid)
    return int(steps.astype(np.int64).sum()) if steps.sum() < 2.0**62 else 2**62
