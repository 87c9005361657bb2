"""A model's linear relaxation on HiGHS, solved again and again as bounds change."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from partitioning.runs import starts
from pathpack_dist.exact.highs import new_solver, pass_model, run_solver
from pathpack_dist.exact.model import Model
from pathpack_dist.model.errors import PathpackError

_SLICE = 500  # iterations between looks at the clock
_SET_UP, _OVERHEAD = 15, 10_000  # a solve costs so many iterations before its first, and so much work in Python
_ENTRIES_A_ROW = 25  # that make an iteration as slow
_SETTINGS = {
    "presolve": "off",
    "parallel": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex, whose weights cost nothing to set up after a change of basis
}


class Bounds(NamedTuple):
    is_open: np.ndarray  # (variables,) bool: the others are 0
    row_lower: np.ndarray


class Meter:
    """Counts work, which unlike seconds is the same on every run: a unit for each row in each iteration."""

    def __init__(self, check: Callable[[], None]) -> None:
        self.work, self.check = 0.0, check


def narrowed(model: Model, is_kept: np.ndarray) -> Model:
    """With only some of its variables."""
    entries = is_kept[model.column]
    columns = (np.cumsum(is_kept, dtype=np.int32) - 1)[model.column[entries]]
    rows = model.row_lower, model.row_upper, starts(entries)[model.row_start]
    return Model(
        model.cost[is_kept], model.upper[is_kept], model.integer[is_kept], *rows, columns, model.entry[entries]
    )


class Relaxation:
    def __init__(self, model: Model, meter: Meter) -> None:
        import highspy

        self.model, self._meter, self._library, self._highs = model, meter, highspy, new_solver(_SETTINGS)
        pass_model(self._highs, model._replace(integer=np.zeros(len(model.cost), np.bool_)))
        self.bounds = Bounds(np.ones(len(model.cost), np.bool_), model.row_lower)

    def solve(self, bounds: Bounds, basis: Any, needed: float, iterations: float = math.inf) -> float:
        """The optimum, or minus infinity if it is below `needed`. With too few iterations, an estimate from above."""
        highs, model, known = self._highs, self.model, self._library.HighsModelStatus
        changed = np.flatnonzero(bounds.is_open != self.bounds.is_open).astype(np.int32)
        highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), bounds.is_open[changed].astype(float))
        for row in np.flatnonzero(bounds.row_lower != self.bounds.row_lower).tolist():
            highs.changeRowBounds(row, bounds.row_lower[row], model.row_upper[row])
        self.bounds, is_fresh = bounds, False
        if basis is not None:
            highs.setBasis(basis)
        highs.setOptionValue("objective_bound", -needed)
        highs.setOptionValue("simplex_iteration_limit", int(min(iterations, _SLICE)))
        while True:
            self._meter.check()
            run_solver(highs)
            info, status = highs.getInfo(), highs.getModelStatus()
            size = len(model.row_lower) + len(model.entry) / _ENTRIES_A_ROW
            self._meter.work += (max(0, info.simplex_iteration_count) + _SET_UP) * size + _OVERHEAD
            if status in (known.kInfeasible, known.kObjectiveBound):
                return -math.inf
            if status == known.kOptimal or (status == known.kIterationLimit and iterations <= _SLICE):
                return -info.objective_function_value if -info.objective_function_value >= needed else -math.inf
            if status == known.kIterationLimit:  # ever longer, lest it go round in circles
                highs.setOptionValue("simplex_iteration_limit", info.simplex_iteration_count * 3 // 2)
            elif is_fresh:
                raise PathpackError(f"HiGHS failed: {highs.modelStatusToString(status)}")
            else:
                is_fresh = True
                highs.clearSolver()

    def solution(self) -> tuple[np.ndarray, np.ndarray, Any]:
        """After a solve: each variable's value, the least that raising it from 0 to 1 would cost, and the basis."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.col_dual), self._highs.getBasis()

    def narrowed_basis(self, basis: Any, is_kept: np.ndarray) -> Any:
        """For a model that keeps all the basic variables."""
        fewer, status = self._library.HighsBasis(), basis.col_status
        fewer.col_status, fewer.row_status = [status[at] for at in np.flatnonzero(is_kept).tolist()], basis.row_status
        fewer.valid, fewer.alien = True, False
        return fewer
