"""The relaxation at a node of the tree, with a bound that holds whatever HiGHS has made of it."""

import math
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.exact.duality import Priced, dual_bound
from pathpack_dist.exact.gap import Budget
from pathpack_dist.exact.highs import Simplex, Status, scale_for
from pathpack_dist.exact.model import Model

# Devex, whose weights cost nothing to set up after a change of basis.
_SETTINGS = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}


class Fixings(NamedTuple):
    is_open: np.ndarray  # (variables,) bool: the others are 0
    is_taken: np.ndarray  # (variables,) bool: these are 1
    row_lower: np.ndarray


class Relaxation:
    def __init__(self, model: Model, budget: Budget) -> None:
        self.model, self.simplex = model, Simplex(model, scale_for(model.cost), budget, **_SETTINGS)
        self.fixings = Fixings(np.ones(len(model.cost), np.bool_), np.zeros(len(model.cost), np.bool_), model.row_lower)

    def _apply(self, fixings: Fixings, basis: Any) -> None:
        (is_open, is_taken, row_lower), before = fixings, self.fixings
        changed = np.flatnonzero((is_open != before.is_open) | (is_taken != before.is_taken))
        self.simplex.limit_columns(changed, is_taken[changed], is_open[changed])
        for row in np.flatnonzero(row_lower != before.row_lower).tolist():
            self.simplex.limit_row(row, row_lower[row], self.model.row_upper[row])
        self.fixings = fixings
        self.simplex.restart_from(basis)

    def estimate(self, fixings: Fixings, basis: Any, cutoff: float, iterations: int) -> float:
        """Of the optimum, after a few iterations. It only steers the search."""
        self._apply(fixings, basis)
        is_alive = self.simplex.solve(cutoff, iterations) in (Status.OPTIMAL, Status.UNFINISHED)
        return self.simplex.value() if is_alive else -math.inf

    def solve(self, fixings: Fixings, basis: Any, cutoff: float) -> tuple[Priced, np.ndarray | None]:
        """A true bound; and the optimum's values, unless the bound is within the cutoff or HiGHS found none."""
        self._apply(fixings, basis)
        model, simplex = self.model._replace(row_lower=fixings.row_lower), self.simplex
        if (status := simplex.solve(cutoff)) is Status.CUT_OFF:
            if (priced := dual_bound(model, simplex.duals(), *fixings[:2])).bound <= cutoff:
                return priced, None
            status = simplex.solve()
        if status is Status.OPTIMAL:
            values, duals = simplex.solution()
            return dual_bound(model, duals, *fixings[:2]), values
        priced = dual_bound(model, np.zeros(len(model.row_lower)), *fixings[:2])
        if status is Status.INFEASIBLE:  # by Farkas' lemma, some duals then bound even a cost of 0 below 0
            free = model._replace(cost=np.zeros(len(model.cost)))
            if dual_bound(free, simplex.ray(), *fixings[:2]).bound < 0:
                return priced._replace(bound=-math.inf), None
        return priced, None
