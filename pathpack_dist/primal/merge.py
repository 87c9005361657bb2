"""The best of two solutions, component by component."""

import numpy as np

from partitioning import NodeIndex, arrays
from partitioning.components import leaders
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.summary import GraphSummary


def merge(summary: GraphSummary, old: Solution, new: Solution, familiar: np.ndarray | None = None) -> Solution:
    """At least as good as either. Ties go to the one with more `familiar` arcs, and then to `new`.

    The two solutions' arcs, taken together, fall into connected components. No path or cycle leaves its component, so
    each component can take its own from whichever solution does better there.
    """
    is_old, value = _compared(summary, old, new, familiar)
    child = arrays.mapped(np.where, is_old, old.child, new.child)
    worth = arrays.mapped(np.where, is_old, old.worth, new.worth)
    return Solution(child, worth, value)


def _compared(
    summary: GraphSummary, old: Solution, new: Solution, familiar: np.ndarray | None
) -> tuple[np.ndarray, float]:
    """Marks the nodes that keep their old arcs, and gives the value that this leads to."""
    leader = leaders(old.child, new.child)
    old_firsts, old_values = summary.values(old)
    new_firsts, new_values = summary.values(new)
    components = NodeIndex.among(arrays.take(leader, firsts) for firsts in (old_firsts, new_firsts))

    def by_component(nodes: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(components.find(arrays.take(leader, nodes)), values, len(components.nodes))

    def hairs(solution: Solution) -> np.ndarray | float:
        if familiar is None:
            return 0.0
        return summary.terms.hair * by_component(arrays.marked((solution.child == familiar) & (familiar >= 0)))

    old_values = by_component(old_firsts, old_values)
    new_values = by_component(new_firsts, new_values)
    keeps_old = old_values + hairs(old) > new_values + hairs(new)
    kept = NodeIndex.among([components.nodes[keeps_old]])
    return arrays.mapped(kept.has, leader), float(np.sum(np.where(keeps_old, old_values, new_values)))
