"""The best plan in hand, which is judged in exact arithmetic."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from pathpack_dist.exact.costs import Costs, Summands
from pathpack_dist.exact.packing import SetPacking


@dataclass
class Incumbent:
    """It gives way only to a plan that is better on some level, and no worse on any.

    The last level is the one that is being searched. Those before it are settled, and may not fall below their floors.
    """

    packing: SetPacking
    plan: np.ndarray | None  # the numbers of its columns, sorted; None until one is found
    levels: list[Summands] = field(default_factory=list)  # of all the packing's columns
    totals: list[Fraction] = field(default_factory=list)  # of the plan, on each level
    floors: list[Fraction] = field(default_factory=list)
    costs: Costs = field(default_factory=Costs.none)  # of the last level
    on_better: Callable[[np.ndarray], None] = lambda _: None

    @property
    def value(self) -> float:
        """On the last level, in units of cost, and rounded down. Minus infinity if there is no plan."""
        return -math.inf if self.plan is None else self.costs.rounded_down(self.totals[-1])

    def move_on(self, level: Summands) -> None:
        """To one more level."""
        self.levels.append(level)
        self.costs = Costs.of(level, min(self.packing.columns.number, self.packing.nodes))
        if self.plan is not None:
            self.totals.append(level.take(self.plan).total())

    def settle(self) -> float:
        """The last level. Gives its floor in units of cost, rounded down."""
        self.floors.append(_least_tie(self.levels[-1], self.totals[-1]))
        return self.costs.rounded_down(self.floors[-1])

    def offer(self, plan: np.ndarray) -> float:
        """Keep some columns if they are a better plan. Gives the value that is then in hand."""
        is_in_hand = self.plan is not None and np.array_equal(plan, self.plan)
        if is_in_hand or not self.packing.admits(plan):
            return self.value
        totals = [level.take(plan).total() for level in self.levels]
        if self.plan is None or self._is_better(totals):
            ties = map(_least_tie, self.levels, totals)
            self.floors = list(map(max, self.floors, ties))
            self.plan = np.sort(plan)
            self.totals = totals
            self.on_better(self.plan)
        return self.value

    def _is_better(self, totals: list[Fraction]) -> bool:
        least = [*self.floors, self.totals[-1]]
        is_as_good = all(total >= floor for total, floor in zip(totals, least, strict=True))
        return is_as_good and any(total > held for total, held in zip(totals, self.totals, strict=True))

    def among(self, columns: np.ndarray, packing: SetPacking) -> "Incumbent":
        """For the packing of some columns, whose numbers are sorted. The rest of the plan is taken to stay as it is."""
        assert self.plan is not None
        places = np.minimum(np.searchsorted(self.plan, columns), len(self.plan) - 1)
        plan = np.flatnonzero(self.plan[places] == columns) if len(self.plan) else self.plan
        levels = [level.take(columns) for level in self.levels]
        totals = [level.take(plan).total() for level in levels]
        floors = [floor - whole + own for floor, whole, own in zip(self.floors, self.totals, totals, strict=False)]
        costs = self.costs._replace(cost=self.costs.cost[columns])
        return Incumbent(packing, plan, levels, totals, floors, costs)


def _least_tie(level: Summands, total: Fraction) -> Fraction:
    return total - Fraction(level.tie) * abs(total)
