"""What a search works against: the gap between an incumbent and a bound, and a budget of work and time."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from pathpack_dist.exact.columns import Columns
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.terms import TOLERANCE

_AGES = 1e9  # seconds


class Keeper(Protocol):
    """Of a run's best solution and best bound."""

    @property
    def best(self) -> Solution: ...

    @property
    def value(self) -> float: ...

    @property
    def bound(self) -> float: ...

    def offer(self, solution: Solution) -> None: ...

    def prove(self, bound: float) -> None: ...


@dataclass
class Gap:
    """In units of cost. On a grid, every cost is a whole number, so a better plan gains at least 1."""

    value: float  # the incumbent's, rounded down; minus infinity if there is none
    judge: Callable[[np.ndarray], float]  # checks some columns, keeps them if they are better, and gives the value
    is_on_grid: bool
    tolerance: float = 0.0  # relative: a plan that gains no more need not be found
    allowed: float = 0.0  # the relative gap at which the user is content
    bound: float = math.inf
    on_bound: Callable[[float], None] = field(default=lambda _: None)

    @classmethod
    def of_keeper(cls, keeper: Keeper, columns: Columns, grain: float) -> "Gap":
        """For a program whose variables are arcs, in units of any grain. Arcs that are on no legal path or cycle are
        left out of what is offered."""

        def in_units(value: float) -> float:
            return round(value / grain) if grain and math.isfinite(value) else value

        def judge(chosen: np.ndarray) -> float:
            plan = columns.take(chosen)
            if plan.are_disjoint() and (solution := columns.problem.solution(plan.arcs)).value > keeper.value:
                keeper.offer(solution)
            return in_units(keeper.value)

        gap = cls(
            in_units(keeper.value), judge, grain > 0, 0.0 if grain else TOLERANCE / 2, bound=in_units(keeper.bound)
        )
        gap.on_bound = lambda bound: keeper.prove(bound * (grain or 1.0))
        return gap

    @property
    def cutoff(self) -> float:
        """Only plans that are worth more are of interest."""
        if self.value == -math.inf:
            return -math.inf
        return max(self.value + self.tolerance * abs(self.value), self.loosened(self.value))

    @property
    def enough(self) -> float:
        """A bound this low closes the gap."""
        allowed = self.value / (1 - self.allowed) if self.value > 0 and self.allowed < 1 else -math.inf
        return max(self.cutoff, self.loosened(allowed * (1 - 1e-12)))

    def loosened(self, bound: float) -> float:
        """The greatest bound that proves as much."""
        return math.nextafter(math.floor(bound) + 1, -math.inf) if self.is_on_grid and math.isfinite(bound) else bound

    @property
    def is_proven(self) -> bool:
        return self.bound <= self.cutoff

    @property
    def is_closed(self) -> bool:
        return self.is_proven or self.bound - self.value < self.allowed * abs(self.bound)

    def offer(self, columns: np.ndarray) -> None:
        self.value = self.judge(columns)

    def prove(self, bound: float) -> None:
        """That no plan is worth more than this, or than the incumbent."""
        bound = max(math.floor(bound) if self.is_on_grid and math.isfinite(bound) else bound, self.value)
        if bound < self.bound:
            self.bound = bound
            self.on_bound(bound)


class Effort(NamedTuple):
    """For closing one gap. Work is a unit for each row in each simplex iteration: unlike seconds, the same on every
    run. A search that ends earns the next one more, and after one that fails the next gets three times as much."""

    first: float  # work for the first search
    failures: float = 1  # of searches, before it gives up
    dives: bool = False  # for good plans
    patience: float = math.inf  # work after which a level is content to be near its bound
    tie_breaking: float = 0.0  # work for telling apart the plans that are within the tolerance of each other


@dataclass
class Budget:
    check: Callable[[], None]  # raises to stop everything
    seconds: Callable[[], float] = field(default=lambda: math.inf)  # that are left
    work: float = 0.0  # done so far
    limit: float = math.inf  # on that

    @property
    def is_spent(self) -> bool:
        return self.work >= self.limit or self.seconds() <= 0

    @contextmanager
    def share_of_time(self, share: float) -> Iterator[None]:
        """Meanwhile, only so much of the time that is left may be spent."""
        whole = self.seconds
        spared = (1 - share) * min(max(whole(), 0.0), _AGES)
        self.seconds = lambda: whole() - spared
        try:
            yield
        finally:
            self.seconds = whole
