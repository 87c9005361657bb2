"""The best of two solutions, region by region."""

import numpy as np

from partitioning.jit import helper, int64, kernel
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.summary import GraphSummary


def merge(summary: GraphSummary, old: Solution, new: Solution, familiar: np.ndarray | None = None) -> Solution:
    """At least as good as either. Ties go to the one with more `familiar` arcs, and then to `new`.

    The two solutions' arcs, taken together, fall into connected regions. No path or cycle leaves its region, so
    each region can take its own from whichever solution does better there.
    """
    region = np.arange(len(old.child), dtype=np.int32)
    _connect(old.child, new.child, region)

    def value_by_region(solution: Solution) -> np.ndarray:
        nodes, gains = summary.gains(solution)
        value = np.bincount(region[nodes], gains, len(region))
        if familiar is None:
            return value
        return value + summary.terms.hair * np.bincount(
            region, (solution.child == familiar) & (familiar >= 0), len(region)
        )

    keep = (value_by_region(old) > value_by_region(new))[region]
    return summary.solution(np.where(keep, old.child, new.child), np.where(keep, old.worth, new.worth))


@helper
def _find(region: np.ndarray, node: int) -> int:
    while region[node] != node:
        region[node] = region[region[node]]
        node = region[node]
    return node


@kernel
def _connect(old: np.ndarray, new: np.ndarray, region: np.ndarray) -> None:
    for node in range(len(region)):
        for child in (old[node], new[node]):
            if child >= 0:
                one, other = _find(region, int64(node)), _find(region, int64(child))
                region[max(one, other)] = min(one, other)
    for node in range(len(region)):
        region[node] = region[region[node]]
