"""Lexicographic optimisation: the best plan among some columns, level by level.

Once a level has its value, that value stays as a row. Its prices also show which columns no later level can use, and
which nodes it must cover. On kidney pools each level leaves a small share of the columns that the last did.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from operator import ge, gt
from typing import NamedTuple

import numpy as np

from pathpack_dist.exact.costs import Costs, Summands
from pathpack_dist.exact.duality import Priced
from pathpack_dist.exact.gap import Budget, Effort, Gap
from pathpack_dist.exact.program import SetPacking
from pathpack_dist.exact.search import close_gap
from pathpack_dist.kernels.greedy import take_free
from pathpack_dist.model.errors import Stop

_TIME_SHARE = 0.5  # of what is left, for any level but the last
_FEW_COLUMNS, _TIE_BREAKING = 2000, Effort(1e7)  # for telling apart the plans that are within the tolerance


class Objective(NamedTuple):
    """More is better."""

    name: str
    summands: Callable[[np.ndarray], Summands]  # of the columns with some numbers
    ceiling: float = math.inf  # any bound that is already known
    near: float = 0.0  # a relative gap that is not worth a long search, as where the numbers are only estimates


class Outcome(NamedTuple):
    """Of one level, among the plans that are as good on the earlier ones."""

    bound: float  # minus infinity if there is no plan
    is_proven: bool


class Ranked(NamedTuple):
    plan: np.ndarray | None  # the columns' numbers; None if none was found
    outcomes: list[Outcome]  # for each level that was reached
    stop_reason: str | None


class Allowance(NamedTuple):
    """What a ranking may spend, and whom it tells."""

    effort: Effort
    budget: Budget
    allowed_gap: float
    announce: Callable[[str, float], None]


def best_plan(
    packing: SetPacking,
    objectives: Sequence[Objective],
    known: np.ndarray | None,
    allowance: Allowance,
    barred: Sequence[np.ndarray] = (),
) -> Ranked:
    """From a `known` plan that covers the required nodes, if there is one. No `barred` plan is given."""
    left = np.arange(packing.columns.number)
    for rows in barred:
        packing = packing.with_side(np.where(np.isin(left, rows), -1.0, 1.0), 1.0 - len(rows))
    incumbent, outcomes = _Incumbent(packing, known, barred), list[Outcome]()
    for number, objective in enumerate(objectives):
        is_open = not all(outcome.is_proven for outcome in outcomes)  # then no search here can prove the ranking
        own = objective._replace(near=math.inf) if is_open else objective
        level, is_last = _Level(incumbent, packing, left, own, allowance.allowed_gap), number + 1 == len(objectives)
        try:
            allowance.announce(f"ranking by {objective.name}", number / len(objectives))
            priced = level.solve(allowance.effort, allowance.budget, 1.0 if is_last else _TIME_SHARE)
        except Stop as stop:
            level.fall_back()
            return Ranked(incumbent.plan, [*outcomes, level.outcome()], str(stop))
        outcomes.append(level.outcome())
        if incumbent.plan is None or is_last:
            break
        packing, left = level.settled(priced)
    return Ranked(incumbent.plan, outcomes, None)


class _Incumbent:
    """The plan in hand, by the columns' first numbers. It gives way only to one that is exactly better on some level,
    and no worse on any."""

    def __init__(self, packing: SetPacking, plan: np.ndarray | None, barred: Sequence[np.ndarray]) -> None:
        self._packing, self._barred = packing, {frozenset(rows.tolist()) for rows in barred}
        self._objectives: list[Objective] = []
        self.plan, self.totals = plan, list[Fraction]()
        self._ties: list[Fraction] = []  # of the settled levels
        self.floors: list[Fraction] = []  # of those: the least that ties with the best total so far

    def _tied(self, totals: list[Fraction]) -> list[Fraction]:
        return [total - tie * abs(total) for total, tie in zip(totals, self._ties, strict=False)]

    def settle(self, tie: float) -> None:
        self._ties.append(Fraction(tie))
        self.floors.append(self._tied(self.totals)[-1])

    def move_on(self, objective: Objective) -> None:
        self._objectives.append(objective)
        self.totals += [] if self.plan is None else [objective.summands(self.plan).total()]

    def offer(self, plan: np.ndarray) -> None:
        if not self._packing.covers(plan) or frozenset(plan.tolist()) in self._barred:
            return
        totals = [objective.summands(plan).total() for objective in self._objectives]
        is_as_good = all(map(ge, totals, self.floors + self.totals[-1:]))
        if self.plan is None or (is_as_good and any(map(gt, totals, self.totals))):
            self.floors = [*map(max, self.floors, self._tied(totals))]
            self.plan, self.totals = np.sort(plan), totals


class _Level:
    def __init__(
        self, incumbent: _Incumbent, packing: SetPacking, left: np.ndarray, objective: Objective, allowed: float
    ) -> None:
        self._incumbent, self._packing, self._left = incumbent, packing, left
        summands = objective.summands(left)
        self._costs = costs = Costs.of(summands, min(len(left), len(packing.is_required) // 2))
        self._tie, self._near = summands.tie, objective.near
        incumbent.move_on(objective)
        self._gap = Gap(self._value(), self._judge, costs.is_on_grid, costs.tolerance, allowed)
        self._gap.prove(objective.ceiling / float(costs.unit) + 1e-14 * abs(objective.ceiling / float(costs.unit)))

    def _value(self) -> float:
        return -math.inf if self._incumbent.plan is None else self._costs.rounded_down(self._incumbent.totals[-1])

    def _judge(self, chosen: np.ndarray) -> float:
        self._incumbent.offer(self._left[chosen])
        return self._value()

    def _own(self) -> np.ndarray:
        """The incumbent's columns; or all, if there is none."""
        plan = self._incumbent.plan
        return np.arange(len(self._left)) if plan is None else np.searchsorted(self._left, plan)

    def solve(self, effort: Effort, budget: Budget, share: float) -> Priced:
        spared, gap, cost = (1 - share) * min(budget.seconds(), 1e9), self._gap, self._costs.cost

        def check() -> None:
            budget.check()
            if own.work > effort.patience:
                gap.allowed = max(gap.allowed, self._near)

        own = Budget(check, lambda: budget.seconds() - spared)
        gap.offer(np.empty(0, np.int64))
        priced = close_gap(self._packing, cost, gap, self._own(), effort, own)
        useful = np.union1d(np.flatnonzero(priced.bound - priced.reduced_cost >= gap.value), self._own())
        if gap.tolerance and gap.is_proven and len(useful) <= _FEW_COLUMNS:
            exact = replace(gap, tolerance=self._tie, allowed=0.0, judge=lambda chosen: self._judge(useful[chosen]))
            own.limit = own.work + _TIE_BREAKING.first
            start = np.searchsorted(useful, self._own())
            close_gap(self._packing.take(useful), cost[useful], exact, start, _TIE_BREAKING, own)
            gap.value = exact.value
        return priced

    def fall_back(self) -> None:
        """With no time to search: the best columns that still fit, one by one."""
        order = np.argsort(-self._costs.cost, stable=True)[: np.count_nonzero(self._costs.cost > 0)]
        is_taken = np.zeros(len(self._packing.is_required), np.bool_)
        self._gap.value = self._value()
        self._gap.offer(self._packing.within_limits(order[: take_free(self._packing.members, order, is_taken)]))

    def outcome(self) -> Outcome:
        return Outcome(max(self._gap.bound, self._gap.value) * float(self._costs.unit), self._gap.is_proven)

    def settled(self, priced: Priced) -> tuple[SetPacking, np.ndarray]:
        """What is left to the plans that are as good as the incumbent on this level, and those columns' numbers."""
        self._incumbent.settle(self._tie)
        value, packing = self._costs.rounded_down(self._incumbent.floors[-1]), self._packing
        is_kept = priced.bound - priced.reduced_cost >= value
        is_kept[self._own()] = True
        dear = np.flatnonzero(priced.bound - priced.duals[: len(packing.is_required)] < value)
        return packing.take(is_kept).requiring(dear).with_side(self._costs.cost[is_kept], value), self._left[is_kept]
