"""The exact finish of one objective: list the columns that the prices leave, and close the gap over them.

If those of every better solution are too many, it takes those of solutions nearer the bound. To rule them out lowers
the bound, if no more.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.enumeration import enumerate_columns
from pathpack_dist.exact.fixing import Duals
from pathpack_dist.exact.gap import Budget, Effort, Gap, Keeper
from pathpack_dist.exact.program import SetPacking, position_indexed
from pathpack_dist.exact.search import close_gap, search
from pathpack_dist.exact.tree import PseudoCosts
from pathpack_dist.exact.walks import Walks
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.terms import Terms


class Scope(NamedTuple):
    columns: int  # the most that are listed
    halvings: int  # of the gap, at most, until they fit
    effort: Effort


def finish(
    gather: Callable[[float], Problem | None], terms: Terms, duals: Duals, keeper: Keeper, scope: Scope, budget: Budget
) -> None:
    """`gather` gives the arcs and cycles of any solution that is worth some target, unless they are too many."""
    grain, problem = terms.grain, None
    for number, target in enumerate(_targets(terms, duals, keeper, scope.halvings)):
        if (problem := problem or gather(target)) is None:
            continue
        if not (problem.worth > 0).any():
            keeper.prove(max(keeper.value, target - grain))
            return
        walks = Walks(problem, duals.prices[problem.original].astype(float) * terms.scale)
        cycles = Columns.joined(problem, problem.cycles)
        cycles = cycles.take(_reduced_costs(walks, cycles) <= walks.slack(target))
        if (paths := enumerate_columns(walks, 0, max(1, scope.columns - cycles.number), target)) is None:
            if not number and _by_positions(walks, target, keeper, scope, budget):
                return
            continue
        columns = Columns.joined(problem, paths.arcs, cycles.arcs).undominated()
        cost, outside = (
            (np.rint(columns.values() / grain), round(target / grain) - 1) if grain else (columns.values(), target)
        )
        start = np.argsort(_reduced_costs(walks, columns))[: 2 * problem.nodes]
        close_gap(SetPacking.of(columns), cost, Gap.of_incumbent(keeper, columns), start, scope.effort, budget, outside)
        return


def _targets(terms: Terms, duals: Duals, keeper: Keeper, halvings: int) -> Iterator[float]:
    """The least value that would be a gain, and then values ever nearer the bound."""
    yield (target := keeper.value + terms.grain)
    for _ in range(halvings):
        nearer = terms.round_down((target + duals.bound + terms.grain) / 2)
        if not target < nearer <= keeper.bound:
            return
        yield (target := nearer)


def _reduced_costs(walks: Walks, columns: Columns) -> np.ndarray:
    paid = row_sums(np.append(walks.prices + walks.onward.best[0] * walks.problem.is_root, 0)[columns.members()])
    return paid - columns.values()


def _by_positions(walks: Walks, target: float, keeper: Keeper, scope: Scope, budget: Budget) -> bool:
    """Long paths may be far more than their (arc, position) pairs. Gives whether that closed the gap."""
    if np.count_nonzero(pairs := walks.pairs(target)) > scope.columns / 8:
        return False
    program = position_indexed(walks.problem, pairs).in_units(walks.problem.terms.grain)
    gap = Gap.of_incumbent(keeper, program.columns)
    if search(program, gap, scope.effort.first, budget, -math.inf, PseudoCosts(walks.problem)):
        gap.prove(gap.cutoff)
    return gap.is_closed
