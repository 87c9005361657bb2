"""The relaxation of a set packing with very many columns, by column generation over the list, and dives through it."""

import math
from collections.abc import Iterator

import numpy as np

from partitioning.runs import sorted_into_runs, starts
from pathpack_dist.exact.gap import Budget
from pathpack_dist.exact.highs import Simplex, Status, scale_for
from pathpack_dist.exact.model import Model
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.hashing import noise

_GAIN = 1e-7  # HiGHS's tolerance on a scaled cost
_WHOLE = 1e-6  # and on a variable
_AT_ONCE = 2  # columns that come in together, for each node
_KEPT = 3  # columns that stay at the least, for each row
_JITTER = 0.1  # of a column's profit, so that those which tie come in from all over the graph
_SETBACKS = 10  # in a dive
_CAUTION = 20  # a dive fixes at most one in so many of the fractional columns at once
_NONE = np.empty(0, np.int64)


class Master:
    """The restricted master problem."""

    def __init__(self, packing: SetPacking, cost: np.ndarray, budget: Budget) -> None:
        lower, upper = packing.row_bounds()
        none, no_rows = np.empty(0), np.zeros(len(lower) + 1, np.int32)
        model = Model(none, none, none, lower, upper, no_rows, np.empty(0, np.int32), none)
        self.duals = np.zeros(len(lower))
        self._packing = packing
        self._cost = cost
        self._budget = budget
        self._simplex = Simplex(model, scale_for(cost), budget, simplex_strategy=1)
        self._ties = 1 + _JITTER * noise(0, np.arange(len(cost)))
        self._held = _NONE  # the columns that are in the relaxation
        self._pinned = _NONE  # those that a dive has taken or barred
        self._is_waiting = np.ones(len(cost), np.bool_)  # to come in
        self._is_free = np.ones(len(cost), np.bool_)  # of the nodes that a dive has taken

    def solve(self, start: np.ndarray) -> np.ndarray:
        """From columns that hold a feasible choice. Gives each one's share in the optimum; -1 if it is not held."""
        start = start[self._is_waiting[start]]
        self._bring_in(np.union1d(start, self._gaining()) if len(start) < self._packing.nodes else start)
        share = np.full(len(self._cost), -1.0)
        if len(self._held) and self._generate() > -math.inf:
            share[self._held] = self._simplex.solution()[0]
        return share

    def tighten(self, packing: SetPacking) -> None:
        """Go on with a packing that has the same columns and rows, and then more side rows."""
        old = len(self._packing.sides.floor)
        floor = packing.sides.floor[old:]
        sides = packing.sides.take(self._held)
        new = np.flatnonzero(sides.row >= old)
        start, order = sorted_into_runs(sides.row[new] - np.int32(old), len(floor))
        self._simplex.add_rows(floor, start[:-1], sides.columns()[new[order]].astype(np.int32), sides.entry[new[order]])
        self._packing = packing
        self.duals = np.append(self.duals, np.zeros(len(floor)))

    def _gaining(self) -> np.ndarray:
        waiting = np.flatnonzero(self._is_waiting & self._is_free)
        loss = self._packing.charges(self.duals, waiting) - self._cost[waiting]
        gains = loss * self._simplex.scale < -_GAIN
        gaining, loss = waiting[gains], loss[gains]
        return gaining[np.argsort(loss * self._ties[gaining])[: _AT_ONCE * self._packing.nodes]]

    def _bring_in(self, new: np.ndarray) -> None:
        members = self._packing.members[new]
        sides = self._packing.sides.take(new)
        node_counts = np.count_nonzero(members >= 0, axis=1)
        slots = np.repeat(starts(node_counts)[1:], np.diff(sides.start))  # a column's side rows follow its nodes
        rows = np.insert(members[members >= 0], slots, self._packing.nodes + sides.row)
        entries = np.insert(np.ones(node_counts.sum()), slots, sides.entry)
        self._simplex.add_columns(self._cost[new], (starts(node_counts) + sides.start)[:-1], rows, entries)
        self._held = np.append(self._held, new)
        self._is_waiting[new] = False

    def _drop_the_worst(self) -> None:
        """Each iteration looks at every column that is held."""
        loss = self._packing.charges(self.duals, self._held) - self._cost[self._held]
        is_dropped = (loss * self._simplex.scale > _WHOLE) & ~np.isin(self._held, self._pinned)
        is_dropped[np.argsort(loss)[: _KEPT * len(self.duals)]] = False
        self._simplex.drop_columns(np.flatnonzero(is_dropped))
        self._is_waiting[self._held[is_dropped]] = True
        self._held = self._held[~is_dropped]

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

    def dive_in_steps(self) -> Iterator[np.ndarray]:
        """Each column's share after each step of a dive. The packing may be tightened between the steps.

        Where the fixes leave no choice, the surest new one is barred, and the latest are undone, ever more of them.
        """
        fixed = barred = surest = _NONE
        while len(self._held):
            undone = max(len(surest), 1)
            while self._fix(fixed, math.inf, barred) == -math.inf:
                if not len(fixed) or self._budget.is_spent:
                    return
                barred = np.union1d(barred, surest[:1])
                fixed = fixed[:-undone]
                undone *= 2
            share = np.zeros(len(self._cost))
            share[self._held] = self._simplex.solution()[0]
            surest = self._surest(share[self._held])
            fixed = np.append(fixed, surest)
            rows = self._packing.rows
            yield share
            if not len(surest) and rows == self._packing.rows:
                return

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
        self._pinned = np.append(taken, barred)
        upper = np.where(np.isin(self._held, barred), 0, np.inf)
        self._simplex.limit_columns(np.arange(len(upper)), np.isin(self._held, taken), upper)
        is_used = np.zeros(self._packing.nodes + 1, np.bool_)
        is_used[self._packing.members[taken]] = True
        is_used[-1] = False
        self._is_free = row_sums(is_used[self._packing.members]) == 0
        return self._generate(target - _WHOLE)
