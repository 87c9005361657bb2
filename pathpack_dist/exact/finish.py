"""The exact finish of one objective: list the columns that the prices leave, and close the gap over them.

If those of every better solution are too many, it takes those of solutions nearer the bound. To rule them out lowers
the bound, if no more.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pathpack_dist.exact.branching import cut_and_branch
from pathpack_dist.exact.closing import close
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.costs import Summands
from pathpack_dist.exact.enumeration import enumerate_columns
from pathpack_dist.exact.gap import Gap, Keeper
from pathpack_dist.exact.levels import Allowance, Listener, Objective
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.exact.program import position_indexed
from pathpack_dist.exact.tree import PseudoCosts
from pathpack_dist.exact.walks import Walks
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.findings import Duals
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.terms import Terms

_PROMISING_A_NODE = 2  # columns of least reduced cost, from which the relaxation starts
_COLUMNS_A_PAIR = 4  # that take as much room as one variable of the position-indexed program
_ALWAYS_LISTED = 100_000  # paths. If there are more, and so many for each pair, that program is by far the smaller.
_MOST_PATHS_A_PAIR = 32


class Scope(NamedTuple):
    columns: int  # the most that are listed
    halvings: int  # of the gap, at most, until they fit


def finish(
    gather: Callable[[float], Problem | None],
    terms: Terms,
    duals: Duals,
    keeper: Keeper,
    scope: Scope,
    allowance: Allowance,
) -> None:
    """Offers the keeper each better solution and bound.

    `gather` gives the arcs and cycles of the keeper's solution, and of any that is worth some target, unless they are
    too many.
    """
    problem = None
    for number, target in enumerate(_targets(terms, duals, keeper, scope.halvings)):
        problem = problem or gather(target)
        if problem is None:
            continue
        if not (problem.worth > 0).any():
            keeper.prove(max(keeper.value, target - terms.grain))
            return
        walks = Walks(problem, duals.prices[problem.original].astype(float) * terms.scale)
        cycles = Columns.joined(problem, problem.cycles)
        cycles = cycles.take(_reduced_costs(walks, cycles) <= walks.slack(target))
        most = max(1, scope.columns - cycles.number)
        if most > _ALWAYS_LISTED and not number:
            most = min(most, max(_ALWAYS_LISTED, _MOST_PATHS_A_PAIR * int(walks.pairs(target).sum())))
        if paths := enumerate_columns(walks, 0, most, target):
            listed = Columns.joined(problem, paths.arcs, cycles.arcs).undominated()
            _close_listed(listed, walks, target, terms.grain, keeper, allowance)
            return
        if not number and _by_positions(walks, target, terms.grain, keeper, scope, allowance):
            return


class _Reporter(Listener):
    """Tells a keeper what a closing finds."""

    def __init__(self, keeper: Keeper, columns: Columns, unit: float) -> None:
        self._keeper = keeper
        self._columns = columns
        self._unit = unit

    def on_plan(self, plan: np.ndarray) -> None:
        self._keeper.offer(self._columns.problem.solution(self._columns.arcs[plan]))

    def on_bound(self, bound: float) -> None:
        self._keeper.prove(max(bound * self._unit, self._keeper.value))


def _close_listed(
    listed: Columns, walks: Walks, target: float, grain: float, keeper: Keeper, allowance: Allowance
) -> None:
    """The columns are all those of any solution that is worth the target. Values are put in units of any grain."""
    problem = listed.problem
    columns, known = listed.with_plan(problem.copies.parents(keeper.best.child))
    unit = grain or 1.0
    if grain:
        values = np.rint(columns.values() / grain)
        outside = round(target / grain) - 1.0
        ceiling = float(round(keeper.bound / grain))
    else:
        values, outside, ceiling = columns.values(), target, keeper.bound
    objective = Objective("value", Summands.of(values).take, ceiling, outside=outside)
    promising = np.argsort(_reduced_costs(walks, columns))[: _PROMISING_A_NODE * problem.nodes]
    reporter = _Reporter(keeper, columns, unit)
    closed = close(SetPacking.of(columns), [objective], known, allowance, promising, reporter)
    reporter.on_bound(closed.outcomes[0].bound)


def _targets(terms: Terms, duals: Duals, keeper: Keeper, halvings: int) -> Iterator[float]:
    """The least value that would be a gain, and then values ever nearer the bound."""
    yield (target := keeper.value + terms.grain)
    for _ in range(halvings):
        nearer = terms.round_down((target + duals.bound + terms.grain) / 2)
        if not target < nearer <= keeper.bound:
            return
        yield (target := nearer)


def _reduced_costs(walks: Walks, columns: Columns) -> np.ndarray:
    duals = walks.prices + np.where(walks.problem.is_root, walks.onward.best[0], 0)
    paid = row_sums(np.append(duals, 0)[columns.members()])
    return paid - columns.values()


def _by_positions(
    walks: Walks, target: float, grain: float, keeper: Keeper, scope: Scope, allowance: Allowance
) -> bool:
    """Long paths may be too many to list, yet have few (arc, position) pairs. Gives whether those closed the gap."""
    pairs = walks.pairs(target)
    if np.count_nonzero(pairs) > scope.columns / _COLUMNS_A_PAIR:
        return False
    program = position_indexed(walks.problem, pairs).in_units(grain)
    gap = Gap.of_keeper(keeper, program.columns, grain)
    if cut_and_branch(program, gap, allowance.effort.first, allowance.budget, -math.inf, PseudoCosts(walks.problem)):
        gap.prove(gap.cutoff)
    return gap.is_closed
