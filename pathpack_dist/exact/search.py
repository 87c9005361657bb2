"""Closing one level's gap: relax, fix columns by their reduced costs, split what is left, and search each part."""

import math
from dataclasses import replace
from itertools import count as naturals

import numpy as np

from pathpack_dist.exact.branching import are_counts, cut_and_branch
from pathpack_dist.exact.components import Part, Split, by_own_gaps
from pathpack_dist.exact.duality import Priced
from pathpack_dist.exact.gap import Budget, Effort, Gap
from pathpack_dist.exact.incumbent import Incumbent
from pathpack_dist.exact.neighbourhoods import improve
from pathpack_dist.exact.program import set_packing
from pathpack_dist.exact.root import Relaxed, Root
from pathpack_dist.exact.tree import PseudoCosts

_FIRST_COLUMNS = 500  # in the first program
_COLUMNS_A_PRICE = 2  # that it has besides
_NEARLY_ALL = 1.5  # a program takes all the useful columns, if they are fewer than so many times its share
_WIDENING = 2  # of a program, after a search that ended
_GROWTH = 3  # of the work, after one that did not
_EARNED = 40  # times the work of a search that ended, for the next
_ON_TRUST = 0.2  # of the budget: spent even if a proof is out of sight, as the incumbent may yet improve
_TIES = 1e-9  # of the largest cost: reduced costs that are closer are tied
_ONE_PART = 0.99  # of the gap: a part that has this much of it is the whole


class Search:
    """Of an incumbent's packing, for its last level. The gap's judge must be the incumbent's."""

    def __init__(
        self, incumbent: Incumbent, gap: Gap, effort: Effort, budget: Budget, outside: float = -math.inf
    ) -> None:
        """Plans that are worth no more than `outside` need not be ruled out, as that would prove nothing."""
        self._incumbent = incumbent
        self._packing = incumbent.packing
        self._cost = _without_abysses(incumbent.costs.cost, gap.value, self._packing.nodes)
        self._gap = gap
        self._effort = effort
        self._budget = budget
        self._outside = outside

    def run(self, promising: np.ndarray) -> Priced:
        """Gives the relaxation's bound and reduced costs. It starts from the incumbent and the `promising` columns."""
        gap, plan = self._gap, self._incumbent.plan
        start = np.arange(len(self._cost)) if plan is None else np.union1d(plan, promising)
        root = Root(self._packing, self._cost, start, self._budget)
        priced, share = root.relaxed
        gap.prove(priced.bound)
        gap.offer(np.flatnonzero(share > 0.5))
        if self._effort.dives and are_counts(self._cost, gap) and not gap.is_closed:
            gap.offer(root.dive())
        self._narrow(root.relaxed)
        return priced

    def _narrow(self, relaxed: Relaxed) -> None:
        """Search ever more of the columns, in the order of their reduced costs."""
        gap, budget, effort, outside = self._gap, self._budget, self._effort, self._outside
        if gap.is_closed:
            return
        priced, share = relaxed
        blur = _TIES * np.abs(self._cost).max(initial=0) or 1.0
        order = np.lexsort((-share, np.rint(priced.reduced_cost / blur)))  # of those that tie, the optimum's go first
        # The most that a plan can be worth if it has a column from each place in that order on.
        reach = np.append(np.maximum.accumulate((priced.bound - priced.reduced_cost)[order][::-1])[::-1], -math.inf)
        first = _FIRST_COLUMNS + _COLUMNS_A_PRICE * int(np.count_nonzero(priced.duals))
        count = max(first, int(np.count_nonzero(reach > gap.bound + gap.is_on_grid)))  # an earlier search did the fewer
        pseudo_costs = PseudoCosts(self._packing.columns.problem)
        work = effort.first
        failures = 0
        value_when_split = -math.inf

        for searches in naturals():
            if searches == 1 and effort.dives and not gap.is_closed:
                self._improve(relaxed, budget.work)
            if gap.is_closed or failures >= effort.failures or budget.is_spent:
                return
            if gap.value > value_when_split:
                if self._search_apart(relaxed):
                    return
                value_when_split = gap.value

            useful = int(np.count_nonzero(reach > gap.enough))
            size = useful if useful < _NEARLY_ALL * count else count
            program = set_packing(self._packing, self._cost, np.sort(order[:size]))
            beyond = max(reach[size], outside)
            before = budget.work
            if program and not cut_and_branch(program, gap, work, budget, beyond, pseudo_costs):
                failures += 1
                work *= _GROWTH
                if beyond >= gap.bound:
                    count *= _GROWTH
                continue

            gap.prove(max(beyond, gap.cutoff))
            spent = budget.work - before
            is_exhausted = reach[size] <= max(outside, gap.enough)
            if is_exhausted or _is_out_of_sight(priced.bound, beyond, gap.cutoff, spent, budget):
                break
            count *= _WIDENING
            work = max(work, _EARNED * spent)

        if not gap.is_closed and not budget.is_spent:  # no proof will come, but a better plan may
            self._improve(relaxed, min(effort.first, budget.work, _ON_TRUST * budget.limit))

    def _search_apart(self, relaxed: Relaxed) -> bool:
        """Gives whether the packing has split, and nothing more is to be had from searching it whole."""
        gap, plan = self._gap, self._incumbent.plan
        if plan is None:
            return False
        split = by_own_gaps(self._packing, self._cost, relaxed.priced, plan, float(gap.is_on_grid))
        if split.value + split.margin > gap.value + (gap.cutoff - gap.value) / 2:  # its errors would spoil a proof
            return False
        if any(part.loss > _ONE_PART * (relaxed.priced.bound - split.value) for part in split.parts):
            return False
        are_all_closed = self._search_parts(split, relaxed)
        return gap.is_closed or not are_all_closed

    def _search_parts(self, split: Split, relaxed: Relaxed) -> bool:
        """The small ones first, and each in its share of the time. Gives whether each one's own gap was closed."""
        assert self._incumbent.plan is not None
        is_chosen = np.zeros(len(self._cost), np.bool_)
        is_chosen[self._incumbent.plan] = True
        gains = [part.loss for part in split.parts]  # the most that each can still add to the split's value
        whole = replace(self._incumbent)  # as it is now, whatever is published meanwhile
        columns_left = sum(len(part.columns) for part in split.parts)
        # The parts' tolerances must add up to less than the whole's, though some of their values may be below 0.
        share = abs(split.value) / (2 * (sum(abs(part.value) for part in split.parts) + abs(split.value)) or 1.0)

        def publish() -> None:
            self._gap.offer(np.flatnonzero(is_chosen))
            self._gap.prove(split.value + math.fsum(gains) + split.margin)

        def search(number: int, part: Part) -> bool:
            packing, rows = self._packing.part(part.columns)
            incumbent = whole.among(part.columns, packing)
            gap = replace(self._gap, value=incumbent.value, judge=incumbent.offer, bound=math.inf)
            gap.tolerance *= share
            is_last = number + 1 == len(split.parts)

            def note(_: object = None) -> None:
                assert incumbent.plan is not None
                is_chosen[part.columns] = False
                is_chosen[part.columns[incumbent.plan]] = True
                gains[number] = gap.bound - part.value
                if is_last:
                    publish()

            gap.on_bound = incumbent.on_better = note
            others = split.value - part.value
            gap.prove(min(part.value + part.loss, self._gap.bound - others + split.margin))
            outside = self._outside - others - math.fsum(gains[:number]) if is_last else -math.inf
            own = Search(incumbent, gap, self._effort, self._budget, outside)
            duals = relaxed.priced.duals[rows]
            duals[packing.uncovered()] = 0  # or their prices would pass for a gap of the part's own
            priced = packing.priced(own._cost, duals)
            with self._budget.share_of_time(len(part.columns) / columns_left):
                own._narrow(Relaxed(priced, relaxed.share[part.columns]))
            return gap.is_closed

        are_all_closed = True
        try:
            for number, part in enumerate(split.parts):
                are_all_closed &= not self._budget.is_spent and search(number, part)
                columns_left -= len(part.columns)
        finally:
            publish()
        return are_all_closed

    def _improve(self, relaxed: Relaxed, patience: float) -> None:
        plan = np.empty(0, np.int64) if self._incumbent.plan is None else self._incumbent.plan
        improve(self._packing, self._cost, relaxed, plan, self._gap, self._budget, patience)


def _is_out_of_sight(top: float, reached: float, wanted: float, spent: float, budget: Budget) -> bool:
    """A search's work grows at least as the square of how far below the relaxation it reaches."""
    left = budget.limit - budget.work
    return budget.work > _ON_TRUST * budget.limit and spent * (top - wanted) ** 2 > left * (top - reached) ** 2


def _without_abysses(cost: np.ndarray, value: float, nodes: int) -> np.ndarray:
    """A cost so low that no other columns could make up for it is raised, to one that is still too low. Raising a cost
    keeps every bound true, and the others are no longer dwarfed."""
    most = max(float(cost.max(initial=0)), 0.0) * nodes
    return np.maximum(cost, math.floor(2 * (min(value, 0.0) - most)) - 1) if math.isfinite(value) else cost
