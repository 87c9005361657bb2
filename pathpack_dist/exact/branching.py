"""Searching one integer program: cuts where they help, and then the tree."""

import math

import numpy as np

from pathpack_dist.exact.cuts import tightenings
from pathpack_dist.exact.gap import Budget, Gap
from pathpack_dist.exact.program import Program
from pathpack_dist.exact.tree import PseudoCosts, Tree

_COUNT = 30  # whole costs below this are counts, among which ties and odd parts abound


def are_counts(cost: np.ndarray, gap: Gap) -> bool:
    return gap.is_on_grid and bool(np.abs(cost).max(initial=0) < _COUNT)


def cut_and_branch(
    program: Program, gap: Gap, work: float, budget: Budget, outside: float, pseudo_costs: PseudoCosts
) -> bool:
    """Gives whether the program is shown to hold nothing above both the cutoff and `outside`."""
    if are_counts(program.model.cost, gap):
        for model, bound in tightenings(program.model, budget.check):
            program = program._replace(model=model)
            gap.prove(max(bound, outside))
            if bound <= gap.cutoff or gap.is_closed or budget.is_spent:
                return bound <= gap.cutoff
    return branch(program, gap, work, budget, outside, pseudo_costs)


def branch(program: Program, gap: Gap, work: float, budget: Budget, outside: float, pseudo_costs: PseudoCosts) -> bool:
    """The same, by the tree alone, in so much work at most."""

    def cutoff() -> float:
        """A plan that is no better than `outside` would prove nothing, unless it reaches the bound."""
        return max(gap.cutoff, min(gap.loosened(outside), math.nextafter(gap.bound, -math.inf)))

    tree = Tree(program, cutoff, lambda chosen: gap.offer(program.numbers[chosen]), pseudo_costs, budget)
    until = budget.work + work
    while not tree.is_done and not gap.is_closed and budget.work < until and not budget.is_spent:
        tree.step()
    return tree.is_done
