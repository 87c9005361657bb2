"""Closing a packing whose paths are chosen link by link, with the rows of `links.py` added as they are broken.

Without them the packing is a relaxation, so whatever bounds it bounds the plans. First its linear relaxation is cut
until no row is broken, which most often settles the bound, and a dive through it looks for a plan. Then it is closed
as any other packing is, again and again, until its best choice is legal, or a legal plan is as good. Each choice on the
way is spliced into a plan.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import count

import numpy as np

from pathpack_dist.exact.chains import Chains
from pathpack_dist.exact.costs import Costs
from pathpack_dist.exact.gap import Budget, Gap
from pathpack_dist.exact.levels import Allowance, Closed, Objective, close_levels
from pathpack_dist.exact.links import broken_rows
from pathpack_dist.exact.master import Master
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.kernels.greedy import take_free
from pathpack_dist.model.errors import Stop
from pathpack_dist.model.findings import Outcome

_CUTTING = 20  # times the work of a first search, for the linear relaxation
_DIVING = 10  # and for a dive through it
_STEPS_A_SPLICE = 10  # of that dive, so that the two take about as long
_CLOSINGS = 10  # for each search that the effort lets fail
_SPLICING = 300  # work for each arc
_ROUNDING = 1e-14  # of a ceiling, as it is put into units


class CutSets:
    def __init__(
        self, packing: SetPacking, objectives: Sequence[Objective], known: np.ndarray | None, allowance: Allowance
    ) -> None:
        """`known` is a legal plan that the packing admits, if there is one."""
        self._packing = packing
        self._problem = packing.columns.problem
        self._objectives = objectives
        self._allowance = allowance
        every = np.arange(packing.columns.number)
        self._levels = [objective.summands(every) for objective in objectives]
        self._costs = costs = Costs.of(self._levels[0], packing.nodes)
        self._plan: np.ndarray | None = None
        self._totals: list[Fraction] = []
        self._gap = Gap(-math.inf, self._judge, costs.is_on_grid, costs.tolerance, allowance.allowed_gap)
        if known is not None:
            self._gap.offer(known)
        ceiling = objectives[0].ceiling / float(costs.unit)
        self._gap.prove(ceiling + _ROUNDING * abs(ceiling))
        required = np.flatnonzero(packing.is_required)
        worth = costs.cost[: self._problem.arcs]
        self._chains = Chains(self._problem, worth, float(costs.is_on_grid), required, self._is_late)

    def close(self) -> Closed:
        later: list[Outcome] = []
        stop_reason = None
        try:
            self._splice(self._chains.assignment)
            self._relax()
            later, stop_reason = self._close_in_turns()
        except Stop as stop:
            stop_reason = str(stop)
        gap = self._gap
        first = Outcome(max(gap.bound, gap.value) * float(self._costs.unit), gap.is_proven)
        return Closed(self._plan, [first, *later], None, stop_reason)

    def _is_late(self) -> bool:
        return self._allowance.budget.seconds() <= 0

    def _judge(self, plan: np.ndarray) -> float:
        """Keep a legal plan if it is admitted, and ranks higher. Gives the first level's value in hand."""
        if self._packing.admits(plan):
            totals = self._totals_of(plan)
            if self._plan is None or totals > self._totals:
                self._plan = np.sort(plan)
                self._totals = totals
        return self._costs.rounded_down(self._totals[0]) if self._totals else -math.inf

    def _totals_of(self, plan: np.ndarray) -> list[Fraction]:
        return [level.take(plan).total() for level in self._levels]

    def _splice(self, parent: np.ndarray) -> None:
        plan = self._chains.spliced(parent, _SPLICING * self._problem.arcs, self._gap.bound, self._is_late)
        self._gap.offer(self._packing.columns.of_parent(plan))

    def _add_rows(self, share: np.ndarray) -> bool:
        """Those that some shares of the columns break. Gives whether there are any."""
        rows = broken_rows(self._problem, share[: self._problem.arcs])
        self._packing = self._packing._replace(sides=self._packing.sides.with_counts(rows))
        return len(rows.floor) > 0

    def _relax(self) -> None:
        effort, given, _ = self._allowance
        limit = math.inf if effort.failures == math.inf else _CUTTING * effort.first
        budget = Budget(given.check, given.seconds, limit=limit)
        master = Master(self._packing, self._costs.cost, budget)
        self._cut(master, budget)
        budget.limit = budget.work + _DIVING * effort.first
        if not self._gap.is_closed and not budget.is_spent:
            self._dive(master, budget)

    def _cut(self, master: Master, budget: Budget) -> None:
        while not self._gap.is_closed and not budget.is_spent:
            start = np.arange(self._packing.columns.number) if self._plan is None else self._plan
            share = np.maximum(master.solve(start), 0)  # a column that is not held has none
            self._gap.prove(self._packing.priced(self._costs.cost, master.duals).bound)
            self._splice(self._rounded(share))
            if not self._add_rows(share):
                return
            master.tighten(self._packing)

    def _dive(self, master: Master, budget: Budget) -> None:
        """Where the relaxation is far from whole, splicing makes little of it until most links are fixed."""
        share = np.zeros(self._packing.columns.number)
        for step, share in enumerate(master.dive_in_steps(), 1):
            if self._gap.is_closed or budget.is_spent or self._costs.cost @ share <= self._gap.cutoff:
                break
            if step % _STEPS_A_SPLICE == 0:
                self._splice(self._rounded(share))
            if self._add_rows(share):
                master.tighten(self._packing)
        self._splice(self._rounded(share))

    def _rounded(self, share: np.ndarray) -> np.ndarray:
        """Each node's parent, by the columns of the largest shares that fit together."""
        problem = self._problem
        used = self._packing.columns.take(np.argsort(-share, stable=True)[: np.count_nonzero(share > 0)])
        is_alone = problem.room[problem.graph.tail] == 1
        giving = np.append(np.where(is_alone, problem.graph.tail + problem.nodes, -1), -1).astype(np.int32)
        ends = np.hstack([np.append(problem.graph.head, np.int32(-1))[used.arcs], giving[used.arcs]])
        order = np.arange(used.number)
        count = take_free(ends, order, np.zeros(2 * problem.nodes, np.bool_))
        return used.take(order[:count]).parents()

    def _close_in_turns(self) -> tuple[list[Outcome], str | None]:
        """Gives the outcomes of the later levels, and any reason that it was stopped."""
        gap, unit = self._gap, float(self._costs.unit)
        later: list[Outcome] = []
        for turn in count():
            is_done = gap.is_closed and len(self._levels) == 1
            if is_done or turn >= _CLOSINGS * self._allowance.effort.failures or self._is_late():
                break
            objectives = [self._objectives[0]._replace(ceiling=gap.bound * unit), *self._objectives[1:]]
            closed = close_levels(self._packing, objectives, self._plan, self._allowance)
            bound = closed.outcomes[0].bound / unit
            gap.prove(bound + _ROUNDING * abs(bound) if math.isfinite(bound) else bound)
            if closed.plan is None:
                return later, closed.stop_reason
            is_legal = not self._add_rows(np.isin(np.arange(self._packing.columns.number), closed.plan) * 1.0)
            if is_legal:
                gap.offer(closed.plan)
            else:
                self._splice(self._packing.columns.take(closed.plan).parents())
            totals = self._totals_of(closed.plan)
            if totals[:1] == self._totals[:1] and closed.outcomes[0].is_proven:
                gap.prove(gap.value)
            later = self._that_hold(closed.outcomes, totals)
            is_proven = all(outcome.is_proven for outcome in closed.outcomes)
            if closed.stop_reason or totals <= self._totals or not (is_proven or self._allowance.allowed_gap):
                return later, closed.stop_reason
        return later, None

    def _that_hold(self, outcomes: list[Outcome], totals: list[Fraction]) -> list[Outcome]:
        """Of a choice's outcomes on the later levels. Each is among the plans that are as good on those before it."""
        held = []
        for level in range(1, len(outcomes)):
            if not self._totals or self._totals[:level] != totals[:level]:
                break
            is_met = self._totals[level] >= totals[level]
            held.append(Outcome(outcomes[level].bound, outcomes[level].is_proven and is_met))
        return held
