"""The one wrapper of HiGHS. It is given costs of a size that suits it, and answers in the model's own units."""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.exact.gap import Budget
from pathpack_dist.exact.model import Model
from pathpack_dist.model.errors import PathpackError

_TOP_COST = 2**16  # far above HiGHS's absolute tolerances, and far below where its arithmetic fails
_WHOLE = 1e6  # whole numbers up to this are told apart by its search, with no scaling
_RESOLUTION = 5e-6  # of a scaled cost: what its search may overlook, with its tolerance of 1e-6
_SLICE = 1000  # simplex iterations between looks at the clock
_SET_UP, _OVERHEAD = 15, 10_000  # a solve costs so many iterations before its first, and so much work in Python
_ENTRIES_A_ROW = 25  # that make an iteration as slow


class HighsError(PathpackError):
    """Its search broke down. What it had found until then stands."""


def _are_small_integers(numbers: np.ndarray) -> bool:
    return bool(np.abs(numbers).max(initial=0) <= _WHOLE and (numbers == np.rint(numbers)).all())


def scale_for(cost: np.ndarray) -> float:
    """A power of two."""
    largest = float(np.abs(cost).max(initial=0))
    if largest <= _TOP_COST and _are_small_integers(cost):
        return 1.0
    return math.ldexp(_TOP_COST, -max(math.frexp(largest)[1], -1000))


def _solver(model: Model, scale: float, settings: dict[str, Any]) -> Any:
    """It minimises minus the scaled cost, prints nothing, and works on one thread unless the settings say otherwise."""
    import highspy

    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **settings}.items():
        highs.setOptionValue(name, value)
    columns, rows = len(model.cost), len(model.row_lower)
    shape = (columns, rows, len(model.entry), int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0)
    bounds = (np.zeros(columns), model.upper, model.row_lower, model.row_upper)
    matrix = model.row_start, model.column, model.entry
    highs.passModel(*shape, -scale * model.cost, *bounds, *matrix, model.integer.astype(np.int32))
    return highs


def _run(highs: Any, **handlers: Callable[[Any], None]) -> str:
    """Gives the name of its status. Each handler is for the callback of that name, and may raise to stop it."""
    raised: list[BaseException] = []  # an exception can't cross HiGHS's own frames

    def guarded(name: str) -> Callable[[Any], None]:
        def handle(event: Any) -> None:
            try:
                if not raised:
                    handlers[name](event)
            except BaseException as error:
                raised.append(error)
            if raised and name.endswith("Interrupt"):
                event.interrupt()

        return handle

    for name in handlers:
        getattr(highs, name).subscribe(guarded(name))
    # HiGHS keeps one scheduler for the calling thread, and refuses to run with another number of threads than it was
    # started with. So neither is the caller's used, nor ours left behind.
    highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highs.resetGlobalScheduler(True)
    if raised:
        raise raised[0]
    return str(highs.getModelStatus().name)


class Status(Enum):
    OPTIMAL = auto()
    CUT_OFF = auto()
    INFEASIBLE = auto()
    UNFINISHED = auto()
    FAILED = auto()


_STATUSES = {
    "kOptimal": Status.OPTIMAL,
    "kObjectiveBound": Status.CUT_OFF,
    "kInfeasible": Status.INFEASIBLE,
    "kIterationLimit": Status.UNFINISHED,
}


class Simplex:
    """A model's linear relaxation, solved again and again as it changes. Nothing that it says is a proof."""

    def __init__(self, model: Model, scale: float, budget: Budget, **settings: Any) -> None:
        relaxed = model._replace(integer=np.zeros(len(model.cost), np.bool_))
        self._highs = _solver(relaxed, scale, {"presolve": "off", "parallel": "off", **settings})
        self.scale, self._budget, self._rows, self._entries = scale, budget, len(model.row_lower), len(model.entry)

    def add_columns(self, cost: np.ndarray, start: np.ndarray, row: np.ndarray, entry: np.ndarray) -> None:
        limits = np.zeros(len(cost)), np.full(len(cost), np.inf)
        self._highs.addCols(len(cost), -self.scale * cost, *limits, len(row), start, row, entry)
        self._entries += len(row)

    def add_rows(self, lower: np.ndarray, start: np.ndarray, column: np.ndarray, entry: np.ndarray) -> None:
        """With no upper limits."""
        self._highs.addRows(len(lower), lower, np.full(len(lower), np.inf), len(column), start, column, entry)
        self._rows += len(lower)
        self._entries += len(column)

    def drop_columns(self, columns: np.ndarray) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def limit_columns(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower.astype(float), upper.astype(float))

    def limit_row(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def solve(self, cutoff: float = -math.inf, iterations: int | None = None) -> Status:
        highs, limit, is_fresh = self._highs, iterations or _SLICE, False
        highs.setOptionValue("objective_bound", -cutoff * self.scale)
        while True:
            self._budget.check()
            highs.setOptionValue("simplex_iteration_limit", limit)
            status = _STATUSES.get(_run(highs), Status.FAILED)
            done = max(0, highs.getInfo().simplex_iteration_count) + _SET_UP
            self._budget.work += done * (self._rows + self._entries / _ENTRIES_A_ROW) + _OVERHEAD
            if status is Status.UNFINISHED and iterations is None and self._budget.work < self._budget.limit:
                limit = min(limit * 3 // 2, 2**30)  # ever longer, lest it go round in circles
            elif status is Status.FAILED and not is_fresh:
                is_fresh = True
                highs.clearSolver()
            else:
                return status

    def value(self) -> float:
        return -float(self._highs.getInfo().objective_function_value) / self.scale

    def solution(self) -> tuple[np.ndarray, np.ndarray]:
        """The variables' values, and the rows' duals."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value), -np.array(solution.row_dual) / self.scale

    def duals(self) -> np.ndarray:
        return -np.array(self._highs.getSolution().row_dual) / self.scale

    def ray(self) -> np.ndarray:
        """Duals that should show it to be infeasible."""
        _, exists, ray = self._highs.getDualRay()
        return -np.asarray(ray) if exists else np.zeros(self._rows)

    def basis(self, is_kept: np.ndarray | None = None) -> Any:
        """Or that of a model with only some of the variables, among which are the basic ones."""
        basis = self._highs.getBasis()
        if is_kept is not None:
            status = basis.col_status
            basis.col_status = [status[at] for at in np.flatnonzero(is_kept).tolist()]
        return basis

    def restart_from(self, basis: Any) -> None:
        if basis is not None:
            self._highs.setBasis(basis)


_MOST_INTERIOR_STEPS = 200  # some tens are usual, but on weights of very unlike sizes it can go round for ever


class Centre(NamedTuple):
    """Of all the optima of a relaxation."""

    duals: np.ndarray
    is_full: np.ndarray  # (rows,) in every optimum
    is_used: np.ndarray  # (variables,) in some


def interior_point(model: Model, check: Callable[[], None]) -> Centre | None:
    count, scale = len(model.cost), scale_for(model.cost)
    settings: dict[str, Any] = {"presolve": "off", "parallel": "off", "solver": "ipm", "run_crossover": "off"}
    settings["ipm_iteration_limit"] = _MOST_INTERIOR_STEPS
    highs = _solver(model._replace(upper=np.full(count, np.inf), integer=np.zeros(count, np.bool_)), scale, settings)
    if _run(highs, cbIpmInterrupt=lambda _: check()) != "kOptimal":
        return None
    point = highs.getSolution()
    duals, total = -np.array(point.row_dual), np.array(point.row_value)
    is_full = np.abs(duals) > np.minimum(model.row_upper - total, total - model.row_lower)
    is_full |= model.row_lower == model.row_upper
    return Centre(duals / scale, is_full, np.array(point.col_value) > np.array(point.col_dual))


class Limits(NamedTuple):
    seconds: float = math.inf
    gap: float = 0.0  # relative
    threads: int = 1


class Finding(NamedTuple):
    bound: float  # infinite if there is none yet
    chosen: np.ndarray | None = None  # the variables above one half in a better solution
    is_last: bool = False  # it has closed its gap


def branch_and_cut(model: Model, limits: Limits, found: Callable[[Finding], None], check: Callable[[], None]) -> None:
    """HiGHS's own search, for the baselines, whose rows hold only small whole numbers. It passes on each finding.
    `found` and `check` may raise to stop it."""
    is_whole = _are_small_integers(model.cost)
    scale, margin = (1.0, 0.001) if is_whole else (scale_for(model.cost), _RESOLUTION)
    settings = {"time_limit": max(limits.seconds, 0.0), "mip_rel_gap": limits.gap, "threads": limits.threads}
    highs, best = _solver(model, scale, settings | {"mip_abs_gap": 0.99 if is_whole else _RESOLUTION / 5}), math.inf

    def believed(bound: float) -> float:
        return (margin - bound + 1e-12 * abs(bound)) / scale if math.isfinite(bound) else math.inf

    def on_solution(event: Any) -> None:
        found(Finding(math.inf, np.flatnonzero(np.asarray(event.data_out.mip_solution) > 0.5)))

    def on_pause(event: Any) -> None:
        nonlocal best
        if (bound := believed(event.data_out.mip_dual_bound)) < best:
            found(Finding(best := bound))
        check()

    status = _run(highs, cbMipImprovingSolution=on_solution, cbMipInterrupt=on_pause)
    if status in ("kOptimal", "kTimeLimit", "kInterrupt"):
        info, solution = highs.getInfo(), highs.getSolution()
        chosen = np.flatnonzero(np.asarray(solution.col_value) > 0.5) if solution.value_valid else None
        found(Finding(believed(info.mip_dual_bound) if status == "kOptimal" else best, chosen, status == "kOptimal"))
    else:
        raise HighsError(f"HiGHS failed: {highs.modelStatusToString(highs.getModelStatus())}")
