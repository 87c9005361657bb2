"""The best of two solutions, region by region."""

import numpy as np

from partitioning import arrays
from partitioning.jit import helper, int64, kernel
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.summary import GraphSummary


def merge(summary: GraphSummary, old: Solution, new: Solution, familiar: np.ndarray | None = None) -> Solution:
    """At least as good as either. Ties go to the one with more `familiar` arcs, and then to `new`.

    The two solutions' arcs, taken together, fall into connected regions. No path or cycle leaves its region, so
    each region can take its own from whichever solution does better there.
    """
    region = np.arange(len(old.child), dtype=np.int32)
    count = _connect(old.child, new.child, region)

    def value_by_region(solution: Solution) -> np.ndarray:
        firsts, values = summary.values(solution)
        return np.bincount(region[firsts], values, count)

    def hairs_by_region(solution: Solution) -> np.ndarray | float:
        if familiar is None:
            return 0.0
        return summary.terms.hair * np.bincount(region[(solution.child == familiar) & (familiar >= 0)], minlength=count)

    old_values, new_values = value_by_region(old), value_by_region(new)
    keeps_old = old_values + hairs_by_region(old) > new_values + hairs_by_region(new)
    is_old = arrays.take(keeps_old, region)
    return Solution(
        arrays.mapped(np.where, is_old, old.child, new.child),
        arrays.mapped(np.where, is_old, old.worth, new.worth),
        float(np.sum(np.where(keeps_old, old_values, new_values))),
    )


@helper
def _find(region: np.ndarray, node: int) -> int:
    while region[node] != node:
        region[node] = region[region[node]]
        node = region[node]
    return node


@kernel
def _connect(old: np.ndarray, new: np.ndarray, region: np.ndarray) -> int:
    """Numbers the regions from 0, and counts them."""
    for node in range(len(region)):
        for child in (old[node], new[node]):
            if child >= 0:
                one, other = _find(region, int64(node)), _find(region, int64(child))
                region[max(one, other)] = min(one, other)
    count = 0
    for node in range(len(region)):  # a node never points above itself, so what it points to has its number already
        is_leader = region[node] == node
        region[node] = count if is_leader else region[region[node]]
        count += is_leader
    return count
