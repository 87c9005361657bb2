"""The relaxation of a set packing with very many columns, by column generation over the list, and dives through it."""

import math

import numpy as np

from partitioning.runs import starts
from pathpack_dist.exact.gap import Budget
from pathpack_dist.exact.highs import Simplex, Status, scale_for
from pathpack_dist.exact.model import Model
from pathpack_dist.exact.program import SetPacking
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.hashing import noise

_GAIN, _WHOLE = 1e-7, 1e-6  # HiGHS's tolerances, on a scaled cost and on a variable
_AT_ONCE, _KEPT = 2, 3  # columns that come in together, and that stay at the least, for each node
_SETBACKS, _CAUTION = 10, 20  # a dive fixes at most one in the second of the fractional columns at once
_NONE = np.empty(0, np.int64)


class Master:
    """The restricted master problem."""

    def __init__(self, packing: SetPacking, cost: np.ndarray, budget: Budget) -> None:
        lower, upper = packing.row_bounds()
        none, no_rows = np.empty(0), np.zeros(len(lower) + 1, np.int32)
        model = Model(none, none, none, lower, upper, no_rows, np.empty(0, np.int32), none)
        self._packing, self._cost, self._simplex = (
            packing,
            cost,
            Simplex(model, scale_for(cost), budget, simplex_strategy=1),
        )
        self._held, self._ties = np.empty(0, np.int64), 1 + 0.1 * noise(0, np.arange(len(cost)))
        self._is_waiting, self._is_free = np.ones((2, len(cost)), np.bool_)  # the second, of what a dive has taken
        self._pinned = self._held  # by a dive
        self._budget, self.duals = budget, np.zeros(len(lower))

    def solve(self, start: np.ndarray) -> np.ndarray:
        """From columns that hold a feasible choice. Gives each one's share in the optimum; -1 if it is not held."""
        self._bring_in(np.union1d(start, self._gaining()) if len(start) < len(self._packing.is_required) else start)
        share = np.full(len(self._cost), -1.0)
        if len(self._held) and self._generate() > -math.inf:
            share[self._held] = self._simplex.solution()[0]
        return share

    def _gaining(self) -> np.ndarray:
        waiting = np.flatnonzero(self._is_waiting & self._is_free)
        loss = self._packing.charges(self.duals, waiting) - self._cost[waiting]
        gains = loss * self._simplex.scale < -_GAIN
        gaining, loss = waiting[gains], loss[gains]
        return gaining[np.argsort(loss * self._ties[gaining])[: _AT_ONCE * len(self._packing.is_required)]]

    def _bring_in(self, new: np.ndarray) -> None:
        _, members, is_required, sides, floors, _ = self._packing.take(new)
        rows = np.column_stack([members, np.where(sides.T != 0, len(is_required) + np.arange(len(floors)), -1)])
        entries = np.column_stack([np.ones(members.shape), sides.T])[rows >= 0]
        start = starts(np.count_nonzero(rows >= 0, axis=1))[:-1]
        self._simplex.add_columns(self._cost[new], start, rows[rows >= 0].astype(np.int32), entries)
        self._held, self._is_waiting[new] = np.append(self._held, new), False

    def _drop_the_worst(self) -> None:
        """Each iteration looks at every column that is held."""
        loss = self._packing.charges(self.duals, self._held) - self._cost[self._held]
        is_dropped = (loss * self._simplex.scale > _WHOLE) & ~np.isin(self._held, self._pinned)
        is_dropped[np.argsort(loss)[: _KEPT * len(self.duals)]] = False
        self._simplex.drop_columns(np.flatnonzero(is_dropped))
        self._is_waiting[self._held[is_dropped]], self._held = True, self._held[~is_dropped]

    def _generate(self, enough: float = math.inf) -> float:
        """Until nothing more would gain, or it is worth enough. Minus infinity if HiGHS finds no optimum."""
        last = -math.inf
        while self._simplex.solve() is Status.OPTIMAL:
            value, self.duals = self._simplex.value(), self._simplex.duals()
            if value >= enough or self._budget.work >= self._budget.limit or not len(new := self._gaining()):
                return value
            if value > last + _WHOLE:  # and so it can't go round in circles
                self._drop_the_worst()
            self._bring_in(new)
            last = value
        return -math.inf

    def dive(self, target: float) -> np.ndarray:
        """For whole costs: a choice made by fixing the surest columns, again and again. Where many plans tie, that is
        far quicker than a search. When the target is lost, the latest fixes are undone, ever more of them."""
        fixed, setbacks, share = np.empty(0, np.int64), 0, self._simplex.solution()[0]
        while len(surest := self._surest(share)):
            value = self._fix(fixed := np.append(fixed, surest), target)
            if value < target - _WHOLE and setbacks < _SETBACKS:
                setbacks += 1
                value = self._fix(fixed := fixed[: -len(surest) * setbacks], target, barred=surest[:1])
                value = value if value >= target - _WHOLE else self._fix(fixed, target)
            if value == -math.inf:
                return self._held[:0]
            target, share = min(target, math.floor(value + 0.01)), self._simplex.solution()[0]
        return self._held[share > 0.5]

    def complete(self, plan: np.ndarray, kept: np.ndarray, floor: float, is_useful: np.ndarray) -> np.ndarray | None:
        """A dive from some columns of a plan, with no setbacks. None once it can't be worth more than the floor."""
        self._is_waiting = is_useful.copy()
        self._is_waiting[self._held] = False
        self._bring_in(np.setdiff1d(plan, self._held))
        while self._fix(kept, math.inf) > floor:
            if not len(surest := self._surest(share := self._simplex.solution()[0])):
                return self._held[share > 0.5]
            kept = np.append(kept, surest)
        return None

    def _surest(self, share: np.ndarray) -> np.ndarray:
        """Some fractional columns that share no node, if there are any."""
        doubtful = np.flatnonzero(np.abs(share - 0.5) < 0.5 - _WHOLE)
        surest = doubtful[np.argsort(-share[doubtful], stable=True)][: 1 + len(doubtful) // _CAUTION]
        return self._held[surest[: max(1, np.count_nonzero(share[surest] > 0.5 + _WHOLE))]]

    def _fix(self, taken: np.ndarray, target: float, barred: np.ndarray = _NONE) -> float:
        """Solve with only these of the held columns taken, and any others barred."""
        self._pinned, upper = np.append(taken, barred), np.where(np.isin(self._held, barred), 0, np.inf)
        self._simplex.limit_columns(np.arange(len(upper)), np.isin(self._held, taken), upper)
        is_used = np.zeros(len(self._packing.is_required) + 1, np.bool_)
        is_used[self._packing.members[taken]], is_used[-1] = True, False
        self._is_free = row_sums(is_used[self._packing.members]) == 0
        return self._generate(target - _WHOLE)
