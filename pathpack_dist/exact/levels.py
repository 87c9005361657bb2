"""The best choice among some columns, level by level.

Once a level has its value, that value stays as a side row. Its prices also show which columns no later level can use,
and which nodes it must cover. On kidney pools each level leaves a small share of the columns that the last did.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pathpack_dist.exact.components import components
from pathpack_dist.exact.costs import Summands
from pathpack_dist.exact.duality import Priced
from pathpack_dist.exact.gap import Budget, Effort, Gap
from pathpack_dist.exact.incumbent import Incumbent
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.exact.search import Search
from pathpack_dist.kernels.greedy import take_free
from pathpack_dist.model.errors import Stop
from pathpack_dist.model.findings import Outcome

_TIME_SHARE = 0.5  # of what is left, for any level but the last
_FEW_COLUMNS = 2000  # among which ties are broken
_ROUNDING = 1e-14  # of a ceiling, as it is put into units
_NONE = np.empty(0, np.int64)


class Objective(NamedTuple):
    """One level. More is better."""

    name: str
    summands: Callable[[np.ndarray], Summands]  # of the columns with some numbers
    ceiling: float = math.inf  # any bound that is already known
    near: float = 0.0  # a relative gap that is not worth a long search, as where the numbers are only estimates
    outside: float = -math.inf  # a bound on plans with columns that were not listed; no lower one is of use


class Allowance(NamedTuple):
    """What a closing may spend."""

    effort: Effort  # on each level
    budget: Budget
    allowed_gap: float = 0.0


class Listener:
    """Hears how a closing goes. It may raise `Stop`."""

    def on_level(self, name: str, fraction: float) -> None:
        """A level begins."""

    def on_plan(self, plan: np.ndarray) -> None:
        """A better plan is found for the first level."""

    def on_bound(self, bound: float) -> None:
        """A better bound is proven for the first level."""


class Closed(NamedTuple):
    plan: np.ndarray | None  # the columns' numbers; None if none was found
    outcomes: list[Outcome]  # for each level that was reached, among the plans that are as good on those before it
    prices: np.ndarray | None  # (nodes,) of the first level's relaxation, if that was solved
    stop_reason: str | None  # if the budget or the listener stopped it


def close_levels(
    packing: SetPacking,
    objectives: Sequence[Objective],
    known: np.ndarray | None,
    allowance: Allowance,
    promising: np.ndarray = _NONE,
    listener: Listener | None = None,
) -> Closed:
    """As `close`, for a packing that has all its rows."""
    listener = listener or Listener()
    incumbent = Incumbent(packing, known if known is None else np.sort(known), on_better=listener.on_plan)
    numbers = np.arange(packing.columns.number)  # of the incumbent's columns
    outcomes: list[Outcome] = []
    prices = stop_reason = None
    for objective in objectives:
        is_first = not outcomes
        is_last = len(outcomes) + 1 == len(objectives)
        if not all(outcome.is_proven for outcome in outcomes):  # then no search here can prove the ranking
            objective = objective._replace(near=math.inf)
        incumbent.move_on(objective.summands(numbers))
        level = _Level(incumbent, objective, allowance, listener if is_first else Listener())
        try:
            listener.on_level(objective.name, len(outcomes) / len(objectives))
            priced = level.search(promising if is_first else _NONE, 1.0 if is_last else _TIME_SHARE)
        except Stop as stop:
            stop_reason = str(stop)
            level.fall_back()
        outcomes.append(level.outcome())
        if stop_reason:
            break
        if is_first:
            prices = priced.duals[: packing.nodes] * float(incumbent.costs.unit)
        if incumbent.plan is None or is_last:
            break
        incumbent, kept = level.settled(priced)
        numbers = numbers[kept]
    return Closed(None if incumbent.plan is None else numbers[incumbent.plan], outcomes, prices, stop_reason)


class _Level:
    """The incumbent's last."""

    def __init__(self, incumbent: Incumbent, objective: Objective, allowance: Allowance, listener: Listener) -> None:
        costs = incumbent.costs
        self._incumbent = incumbent
        self._objective = objective
        self._allowance = allowance
        self._unit = float(costs.unit)
        self._gap = Gap(incumbent.value, incumbent.offer, costs.is_on_grid, costs.tolerance, allowance.allowed_gap)
        ceiling = objective.ceiling / self._unit
        self._gap.prove(ceiling + _ROUNDING * abs(ceiling))
        self._gap.on_bound = lambda _: listener.on_bound(self.outcome().bound)

    def outcome(self) -> Outcome:
        listed = max(self._gap.bound, self._gap.value) * self._unit
        return Outcome(max(listed, self._objective.outside), self._gap.is_proven and self._objective.outside <= listed)

    def search(self, promising: np.ndarray, share_of_time: float) -> Priced:
        """Gives the relaxation's bound and reduced costs."""
        gap = self._gap
        effort, given, _ = self._allowance

        def check() -> None:
            given.check()
            if budget.work > effort.patience:
                gap.allowed = max(gap.allowed, self._objective.near)

        budget = Budget(check, given.seconds, limit=given.limit)
        gap.offer(_NONE)
        with budget.share_of_time(share_of_time):
            outside = self._objective.outside / self._unit
            priced = Search(self._incumbent, gap, effort, budget, outside).run(promising)
            if effort.tie_breaking and gap.tolerance and gap.is_proven:
                self._break_ties(priced, budget)
        if not gap.is_closed:
            self.fall_back()
        return priced

    def _useful(self, priced: Priced, value: float) -> np.ndarray:
        """The columns that a plan of this value could have, and the incumbent's."""
        assert self._incumbent.plan is not None
        return np.union1d(np.flatnonzero(priced.bound - priced.reduced_cost >= value), self._incumbent.plan)

    def _break_ties(self, priced: Priced, budget: Budget) -> None:
        """A plan that is within the tolerance of the best is proven, but a short search may find the very best."""
        if self._incumbent.plan is None or len(useful := self._useful(priced, self._gap.value)) > _FEW_COLUMNS:
            return
        work = self._allowance.effort.tie_breaking
        budget.limit = budget.work + work
        own = self._incumbent.among(useful, self._incumbent.packing.take(useful))
        own.on_better = lambda plan: self._gap.offer(useful[plan])
        gap = Gap(own.value, own.offer, self._gap.is_on_grid, own.levels[-1].tie, bound=self._gap.bound)
        Search(own, gap, Effort(work), budget).run(_NONE)

    def fall_back(self) -> None:
        """Where the search has had no time or no luck: the best columns that still fit, one by one."""
        packing, cost = self._incumbent.packing, self._incumbent.costs.cost
        order = np.argsort(-cost, stable=True)[: np.count_nonzero(cost > 0)]
        count = take_free(packing.members, order, np.zeros(packing.nodes, np.bool_))
        self._gap.offer(packing.sides.within_limits(order[:count]))

    def settled(self, priced: Priced) -> tuple[Incumbent, np.ndarray]:
        """The incumbent among the plans that are as good on this level, and the numbers of the columns that are left.

        If no plan at all is better, none is in any component. Each then gets a row of its own, and they stay apart.
        """
        floor = self._incumbent.settle()
        kept = self._useful(priced, floor)
        packing = self._incumbent.packing
        dear = np.flatnonzero(priced.bound - priced.duals[: packing.nodes] < floor)
        packing = packing.take(kept).requiring(dear)
        incumbent = self._incumbent.among(kept, packing)
        cost = incumbent.costs.cost
        if self._gap.is_proven and not self._gap.tolerance and not incumbent.levels[-1].tie:
            component, sizes = components(packing)
            floors = np.bincount(component[incumbent.plan], cost[incumbent.plan], len(sizes))
            incumbent.packing = packing._replace(sides=packing.sides.with_rows(cost, floors, component))
        else:
            incumbent.packing = packing.with_side(cost, floor)
        return incumbent, kept
