"""The best of two packings, region by region."""

import numpy as np

from partitioning.jit import helper, int64, kernel
from pathpack_dist.model.problem import Packing, Problem


def merge(problem: Problem, old: Packing, new: Packing) -> Packing:
    """At least as good as either. Ties go to `new`.

    The two packings' arcs, taken together, fall into connected regions. No path leaves its region, so each region can
    take its paths from whichever packing does better there.
    """
    graph, region = problem.graph, np.arange(problem.nodes, dtype=np.int32)
    _connect(graph.head, old.next_arc, new.next_arc, region)

    def value_by_region(packing: Packing) -> np.ndarray:
        arcs, places = problem.steps(packing.next_arc)
        return np.bincount(region[graph.head[arcs]], problem.worth[arcs] * problem.discount[places], problem.nodes)

    keep = value_by_region(old) > value_by_region(new)
    return problem.packing(np.where(keep[region], old.next_arc, new.next_arc))


@helper
def _find(region: np.ndarray, node: int) -> int:
    while region[node] != node:
        region[node] = region[region[node]]
        node = region[node]
    return node


@kernel
def _connect(head: np.ndarray, old: np.ndarray, new: np.ndarray, region: np.ndarray) -> None:
    for node in range(len(region)):
        for arc in (old[node], new[node]):
            if arc >= 0:
                one, other = _find(region, node), _find(region, int64(head[arc]))
                region[max(one, other)] = min(one, other)
    for node in range(len(region)):
        region[node] = region[region[node]]
