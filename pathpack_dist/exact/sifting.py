"""The relaxation of a set packing with very many exchanges, solved over a few of them at a time."""

import math
from typing import NamedTuple

import numpy as np

from partitioning.runs import starts
from pathpack_dist.exact.highs import new_solver, run_solver
from pathpack_dist.exact.model import Builder, Model
from pathpack_dist.exact.relaxation import Meter
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.hashing import noise

_GAIN, _SLICE = 1e-7, 5000  # the least that brings an exchange in; iterations between looks at the clock
_SETTINGS = {"presolve": "off", "parallel": "off", "simplex_strategy": 1}
_NONE, _WHOLE, _RETRIES = np.empty(0, np.int64), 1e-6, 30
_AT_ONCE = 2  # exchanges that come in together, for each node


class Packings(NamedTuple):
    """Exchanges that may not share a node, and what else a choice of them must meet."""

    members: np.ndarray  # (exchanges, width) int32, filled out with -1
    is_required: np.ndarray  # (nodes,) bool
    sides: np.ndarray  # (sides, exchanges): each row's sum over the chosen must reach its floor
    floors: np.ndarray  # (sides,)

    def take(self, which: np.ndarray) -> "Packings":
        return self._replace(members=self.members[which], sides=self.sides[:, which])

    def allows(self, chosen: np.ndarray) -> bool:
        uses = np.bincount(self.members[chosen].ravel() + 1, minlength=len(self.is_required) + 1)[1:]
        return bool(
            (uses >= self.is_required).all()
            and uses.max(initial=0) < 2
            and (self.sides[:, chosen].sum(axis=1) >= self.floors).all()
        )

    def model(self, cost: np.ndarray) -> Model | None:
        """Its first rows are its nodes'. None if a required node is on no exchange."""
        build, nodes = Builder(), self.members[self.members >= 0]
        used, present = build.variables(cost), np.unique(nodes)
        if not len(cost) or np.count_nonzero(self.is_required[present]) < np.count_nonzero(self.is_required):
            return None
        build.constraints((nodes, used[np.nonzero(self.members >= 0)[0]], 1), upper=1)
        for side, floor in zip(self.sides, self.floors, strict=True):
            if side.any():
                build.constraints((0, used[side != 0], side[side != 0]), lower=floor)
            elif floor > 0:
                return None
        model = build.model()
        model.row_lower[: len(present)][self.is_required[present]] = 1
        return model


class Priced(NamedTuple):
    """Every choice falls below the bound by its exchanges' losses and its free nodes' prices, at the least."""

    bound: float
    loss: np.ndarray  # (exchanges,)
    price: np.ndarray  # (nodes,)
    share: np.ndarray  # (exchanges,) in the relaxation's optimum; -1 for those that it never looked at


class Sifter:
    def __init__(self, packings: Packings, cost: np.ndarray, meter: Meter) -> None:
        import highspy

        self._packings, self._cost, self._meter = packings, cost, meter
        self._highs, self._known = new_solver(_SETTINGS), highspy.HighsModelStatus
        lower = np.append(np.where(packings.is_required, 1, -np.inf), packings.floors)
        upper = np.append(np.ones(len(packings.is_required)), np.full(len(packings.floors), np.inf))
        self._highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), _NONE, np.empty(0))
        self._held, self._duals = _NONE, np.zeros(len(lower))
        self._waiting = np.arange(len(cost))  # the exchanges that may yet come in
        self._ties = 1 + 0.1 * noise(0, self._waiting)

    def _losses(self, which: np.ndarray) -> np.ndarray:
        members, is_required, sides, _ = self._packings
        prices, weights = np.split(self._duals, [len(is_required)])
        return row_sums(np.append(prices, 0)[members[which]]) + weights @ sides[:, which] - self._cost[which]

    def _gaining(self) -> np.ndarray:
        loss = self._losses(self._waiting)
        gaining, loss = self._waiting[loss < -_GAIN], loss[loss < -_GAIN]
        return gaining[np.argsort(loss * self._ties[gaining])[: _AT_ONCE * len(self._packings.is_required)]]

    def _bring_in(self, new: np.ndarray) -> None:
        members, is_required, sides, floors = self._packings.take(new)
        rows = np.column_stack([members, np.where(sides.T != 0, len(is_required) + np.arange(len(floors)), -1)])
        entries = np.column_stack([np.ones(members.shape), sides.T])[rows >= 0]
        start, index = starts(np.count_nonzero(rows >= 0, axis=1))[:-1], rows[rows >= 0].astype(np.int32)
        limits = np.zeros(len(new)), np.full(len(new), np.inf)
        self._highs.addCols(len(new), -self._cost[new], *limits, len(index), start, index, entries)
        self._held, self._waiting = np.append(self._held, new), self._waiting[~np.isin(self._waiting, new)]

    def _solve(self, enough: float = math.inf) -> float:
        """Until nothing more would gain, or it is worth enough. Minus infinity if what it holds is infeasible."""
        highs, known = self._highs, self._known
        while True:
            status, limit = known.kIterationLimit, _SLICE
            while status == known.kIterationLimit:
                self._meter.check()
                highs.setOptionValue("simplex_iteration_limit", limit)
                run_solver(highs)
                status, limit = highs.getModelStatus(), limit * 3 // 2
            if status == known.kInfeasible:
                return -math.inf
            if status != known.kOptimal:
                raise PathpackError(f"HiGHS failed: {highs.modelStatusToString(status)}")
            value, self._duals = -highs.getInfo().objective_function_value, -np.array(highs.getSolution().row_dual)
            if value >= enough or not len(new := self._gaining()):
                return float(value)
            self._bring_in(new)

    def price(self, feasible: np.ndarray | None) -> Priced | None:
        """From the exchanges of a feasible choice, if one is known. None if there is none."""
        every, nodes = np.arange(len(self._cost)), len(self._packings.is_required)
        self._bring_in(every if feasible is None else np.union1d(feasible, self._gaining()))
        share = np.full(len(every), -1.0)
        if len(self._held):
            if self._solve() == -math.inf:
                if feasible is not None:
                    raise PathpackError("HiGHS failed: it found a plan that is feasible not to be so")
                return None
            share[self._held] = self._highs.getSolution().col_value
        elif not self._packings.allows(self._held):
            return None
        bound = self._duals[:nodes].sum() + self._duals[nodes:] @ self._packings.floors
        return Priced(float(bound), self._losses(every), self._duals[:nodes], share)

    def dive(self, target: float, step: float) -> np.ndarray | None:
        """After pricing: a choice made by fixing the surest exchange, again and again. Where many plans tie, that is
        far quicker than a search. A fix that would cost the target is undone, a few times over."""
        highs, retries, is_taken = self._highs, _RETRIES, np.zeros(len(self._packings.is_required) + 1, np.bool_)
        while len(self._held):
            share = np.array(highs.getSolution().col_value)
            if not (doubtful := np.abs(share - 0.5) < 0.5 - _WHOLE).any():
                return self._held[share > 0.5]
            highs.changeColBounds(column := int(np.argmax(share * doubtful)), 1, 1)
            if (value := self._solve(target - _WHOLE)) < target - _WHOLE and retries:
                highs.changeColBounds(column, 0, 0)
                value, retries = self._solve(target - _WHOLE), retries - 1
            else:
                is_taken[self._packings.members[self._held[column]]], is_taken[-1] = True, False
                self._waiting = self._waiting[row_sums(is_taken[self._packings.members[self._waiting]]) == 0]
            if value == -math.inf:
                break
            target = math.floor(value / step + 0.01) * step if value < target - _WHOLE else target
        return None
