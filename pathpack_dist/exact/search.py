"""Closing a gap: price the columns, fix those of high reduced cost, and search ever more of the rest."""

import math
from collections.abc import Iterator
from itertools import count as naturals

import numpy as np

from pathpack_dist.exact.cuts import tightenings
from pathpack_dist.exact.duality import Priced
from pathpack_dist.exact.gap import Budget, Effort, Gap
from pathpack_dist.exact.master import Master
from pathpack_dist.exact.program import Program, SetPacking
from pathpack_dist.exact.rins import neighbours
from pathpack_dist.exact.tree import PseudoCosts, Tree

_FIRST_COLUMNS, _COLUMNS_A_PRICE = 500, 2  # in the first program
_WIDENING, _GROWTH = 2, 3  # of a program after a search that ended, and of the effort after one that did not
_EARNED = 40  # times the work of a search that ended, for the next
_ON_TRUST = 0.2  # of the budget: spent even if a proof is out of sight, as the incumbent may yet improve
_COUNT = 30  # whole costs below this are counts, among which ties and odd parts abound


def close_gap(
    packing: SetPacking,
    cost: np.ndarray,
    gap: Gap,
    start: np.ndarray,
    effort: Effort,
    budget: Budget,
    outside: float = -math.inf,
) -> Priced:
    """`start` are some columns that hold a feasible choice; for an effort with dives, the incumbent's if there is one.
    No plan with a column that the packing lacks is worth more than `outside`."""
    cost = _without_abysses(cost, gap.value, len(packing.is_required))
    master, plan = Master(packing, cost, budget), start if gap.value > -math.inf else start[:0]
    share = master.solve(start)
    priced = packing.priced(cost, master.duals)
    gap.prove(max(priced.bound, outside))
    gap.offer(np.flatnonzero(share > 0.5))
    if effort.dives and _are_counts(cost, gap) and not gap.is_closed and (share >= 0).any():
        gap.offer(dived := master.dive(math.floor(priced.bound)))
        plan = dived if len(dived) else plan

    blur = 1e-9 * np.abs(cost).max(initial=0) or 1.0  # of columns that tie, the optimum's own go first
    order = np.lexsort((-share, np.rint(priced.reduced_cost / blur)))
    reach = np.append(np.maximum.accumulate((priced.bound - priced.reduced_cost)[order][::-1])[::-1], -math.inf)
    first = _FIRST_COLUMNS + _COLUMNS_A_PRICE * int(np.count_nonzero(priced.duals))
    count = max(first, int(np.count_nonzero(reach > gap.bound + gap.is_on_grid)))  # an earlier search did the fewer
    failures, work, pseudo_costs = 0, effort.first, PseudoCosts(packing.columns.problem)

    def program_of(count: int) -> Program | None:
        program = packing.take(held := np.sort(order[:count])).program(cost[held])
        return program and program._replace(numbers=held)

    for searches in naturals():
        if searches == 1 and effort.dives and not gap.is_closed:
            _improve(neighbours(master, cost, share, priced, plan), gap, budget)
        if gap.is_closed or failures >= effort.failures or budget.is_spent:
            break
        useful, before = int(np.count_nonzero(reach > gap.enough)), budget.work
        size = useful if useful < 1.5 * count else count
        program, beyond = program_of(size), max(reach[size], outside)
        if program and not search(program, gap, work, budget, beyond, pseudo_costs):
            count, work, failures = count * (_GROWTH if beyond >= gap.bound else 1), _GROWTH * work, failures + 1
            continue
        gap.prove(max(beyond, gap.cutoff))
        spent = budget.work - before
        if reach[size] <= max(outside, gap.enough) or _is_out_of_sight(priced.bound, beyond, gap.cutoff, spent, budget):
            # No proof will come, but the best columns may still hold a better plan.
            if not gap.is_closed and (program := program_of(_WIDENING * first)):
                _branch(program, gap, min(effort.first, budget.work), budget, -math.inf, pseudo_costs)
            break
        count, work = _WIDENING * count, max(work, _EARNED * spent)
    return priced


def _improve(plans: Iterator[np.ndarray], gap: Gap, budget: Budget) -> None:
    """Until it has gained nothing for as much work as was done before it began."""
    patience, until, last = budget.work, 2 * budget.work, None
    for plan in plans:
        value = gap.value
        if plan is not last:
            gap.offer(last := plan)
        if gap.value > value:
            until = budget.work + patience
        if gap.is_closed or budget.work > until or budget.is_spent:
            break


def _is_out_of_sight(top: float, reached: float, wanted: float, spent: float, budget: Budget) -> bool:
    """A search's work grows at least as the square of how far below the relaxation it reaches."""
    left = budget.limit - budget.work
    return budget.work > _ON_TRUST * budget.limit and spent * (top - wanted) ** 2 > left * (top - reached) ** 2


def _without_abysses(cost: np.ndarray, value: float, nodes: int) -> np.ndarray:
    """A cost so low that no other columns could make up for it is raised, to one that is still too low. Raising a cost
    keeps every bound true, and the others are no longer dwarfed."""
    most = max(float(cost.max(initial=0)), 0.0) * (nodes // 2)
    return np.maximum(cost, math.floor(2 * (min(value, 0.0) - most)) - 1) if math.isfinite(value) else cost


def _are_counts(cost: np.ndarray, gap: Gap) -> bool:
    return gap.is_on_grid and bool(np.abs(cost).max(initial=0) < _COUNT)


def search(program: Program, gap: Gap, work: float, budget: Budget, outside: float, pseudo_costs: PseudoCosts) -> bool:
    """Whether the program is shown to hold nothing above both the cutoff and `outside`."""
    model, are_counts = program.model, _are_counts(program.model.cost, gap)
    for tightened, bound in tightenings(model, budget.check) if are_counts else ():
        model = tightened
        gap.prove(max(bound, outside))
        if bound <= gap.cutoff or gap.is_closed or budget.is_spent:
            return bound <= gap.cutoff
    return _branch(program._replace(model=model), gap, work, budget, outside, pseudo_costs)


def _branch(program: Program, gap: Gap, work: float, budget: Budget, outside: float, pseudo_costs: PseudoCosts) -> bool:
    def cutoff() -> float:
        """A plan that is no better than `outside` would prove nothing, unless it reaches the bound."""
        return max(gap.cutoff, min(gap.loosened(outside), math.nextafter(gap.bound, -math.inf)))

    tree = Tree(program, cutoff, lambda chosen: gap.offer(program.numbers[chosen]), pseudo_costs, budget)
    until = budget.work + work
    while not tree.is_done and not gap.is_closed and budget.work < until and not budget.is_spent:
        tree.step()
    return tree.is_done
