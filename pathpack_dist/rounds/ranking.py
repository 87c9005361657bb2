"""The best plan among listed exchanges, level by level.

A level's relaxation prices the nodes. Only exchanges that lose little at those prices can be in a good plan, so the
search starts with few of them. Once the level has its value, the prices also show which exchanges no later level can
use, and which nodes it must cover. On kidney pools each level leaves a small share of what the last did.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pathpack_dist.exact.highs import Finding, Limits, optimise
from pathpack_dist.exact.parity import tightenings
from pathpack_dist.exact.program import Program
from pathpack_dist.exact.relaxation import Meter
from pathpack_dist.exact.sifting import Packings, Priced, Sifter
from pathpack_dist.exact.tree import Losses, Tree
from pathpack_dist.model.run import Run, Stop
from pathpack_dist.paths.reconstruct import take_free
from pathpack_dist.rounds.listing import Listing

Scorer = Callable[[np.ndarray], np.ndarray]  # what the exchanges with some numbers add to a level; more is better

_TOP_COST, _WHOLE_COSTS = 1e4, 1e5  # values that are no whole numbers up to the second are scaled to the first
_LEAST_STEP, _SLACK = 1e-5, 1e-6  # in units of cost
_FIRST_EXCHANGES, _EXCHANGES_A_NODE = 500, 2  # in the first program
_TREE_WORK, _CHECKS, _COUNTS = 6e6, 10, 30  # the first efforts; levels whose costs stay below the last are counts
_TIME_SHARE = 0.5
_GROWTH, _ROUNDS = 3, 4  # of effort, and how often it grows unless a proof is asked for


class _Settled(Exception):
    """Ends a run of HiGHS that has nothing more to give."""


class Ranked(NamedTuple):
    plan: np.ndarray | None  # the exchanges' numbers; None if none was found
    bounds: list[float]  # for each level that was reached, among plans that are as good on the earlier ones
    stop_reason: str | None


class Ranker:
    def __init__(self, listing: Listing, run: Run) -> None:
        self.listing, self.run, self.members = listing, run, listing.members()
        self.meter = Meter(run.check_clock)

    def best(
        self,
        levels: Sequence[tuple[str, Scorer]],
        required: np.ndarray,
        known: np.ndarray | None,
        barred: Sequence[np.ndarray] = (),
        ceiling: float = math.inf,
    ) -> Ranked:
        """From a `known` plan that covers the required nodes, if there is one. No `barred` plan is given.

        `ceiling` is any bound that the first level is known to have.
        """
        left, is_required = np.arange(len(self.members)), np.zeros(self.listing.problem.nodes, np.bool_)
        is_required[required], sides = True, np.ones((len(barred), len(left)))
        for side, rows in zip(sides, barred, strict=True):
            side[rows] = -1
        packings = Packings(self.members, is_required, sides, np.array([1.0 - len(plan) for plan in barred]))
        plan = known
        bounds: list[float] = []
        for number, (name, scorer) in enumerate(levels):
            level = _Level(self, left, packings, scorer(left), None if plan is None else np.searchsorted(left, plan))
            try:
                self.run.announce(f"ranking by {name}", number / len(levels))
                priced = level.solve(1.0 if number + 1 == len(levels) else _TIME_SHARE, math.inf if number else ceiling)
            except Stop as stop:
                level.fall_back()
                return Ranked(plan if level.plan is None else left[level.plan], [*bounds, level.proven], str(stop))
            bounds.append(level.proven)
            if priced is None or level.plan is None:
                return Ranked(None, bounds, None)
            plan, (is_kept, packings) = left[level.plan], level.narrowed(priced)
            left = left[is_kept]
        return Ranked(plan, bounds, None)


def _grain(values: np.ndarray) -> float:
    """The greatest common divisor of values that have ten digits at most; otherwise 0."""
    digit = 10.0 ** (math.floor(math.log10(np.abs(values).max())) - 9)
    counts = np.rint(values / digit)
    if not np.allclose(counts, values / digit, rtol=0, atol=1e-5):
        return 0.0
    return float(f"{np.gcd.reduce(counts.astype(np.int64)) * digit:.10e}")


class _Level:
    """Works in units of cost, in which a better plan gains a step or more."""

    def __init__(
        self, ranker: Ranker, numbers: np.ndarray, packings: Packings, values: np.ndarray, plan: np.ndarray | None
    ) -> None:
        self._ranker, self._numbers, self._packings, self.plan = ranker, numbers, packings, plan
        largest = float(np.abs(values).max(initial=0))
        grain = _grain(values) if largest > 1e-290 else 1.0
        self._unit = grain if grain and largest <= _WHOLE_COSTS * grain else largest / _TOP_COST
        self._cost = np.rint(values / grain) if self._unit == grain else values / self._unit
        self._step, self._bound = max(grain / self._unit, _LEAST_STEP), math.inf
        self._is_on_grid, self._is_count = self._step > _LEAST_STEP, largest < _COUNTS * grain

    @property
    def _value(self) -> float:
        return -math.inf if self.plan is None else float(self._cost[self.plan].sum())

    @property
    def proven(self) -> float:
        """The bound, in the level's own units."""
        return (self._value if self._bound < self._value + self._step / 2 else self._bound) * self._unit

    def _prove(self, bound: float) -> None:
        if self._is_on_grid and math.isfinite(bound):
            bound = math.floor(bound / self._step + 0.01) * self._step
        self._bound = min(self._bound, bound)

    def _offer(self, plan: np.ndarray) -> None:
        if self._cost[plan].sum() > self._value and self._packings.allows(plan):
            self.plan = np.sort(plan)

    def fall_back(self) -> None:
        """With no time to search: the best exchanges that still fit, one by one."""
        order = np.argsort(-self._cost, stable=True)[: np.count_nonzero(self._cost > 0)]
        is_taken = np.zeros(len(self._packings.is_required), np.bool_)
        self._offer(order[: take_free(self._packings.members, order, is_taken)])

    def _is_settled(self) -> bool:
        gap = self._ranker.run.options.gap or 0.0
        return self._bound == -math.inf or self._bound - self._value < max(self._step / 2, gap * abs(self._bound))

    def solve(self, share: float, ceiling: float) -> Priced | None:
        """Under a time limit, it starts no search once it has used this share of what is left."""
        run, sifter = self._ranker.run, Sifter(self._packings, self._cost, self._ranker.meter)
        priced = sifter.price(self.plan)
        self._prove(min(priced.bound, ceiling / self._unit) if priced else -math.inf)
        if priced is None:
            return None
        self._offer(np.flatnonzero(priced.share > 0.5))
        self._offer(np.empty(0, np.int64))
        if self._is_count and not self._is_settled() and (dived := sifter.dive(self._bound, self._step)) is not None:
            self._offer(dived)
        order = np.lexsort((-priced.share, np.round(np.maximum(priced.loss, 0), 6)))
        count = _FIRST_EXCHANGES + _EXCHANGES_A_NODE * int(np.count_nonzero(priced.price))
        rounds, losses = 0, Losses(self._ranker.listing.problem)
        spared = (1 - share) * run.remaining if run.options.time_limit else -math.inf
        while not self._is_settled() and run.remaining > spared:
            if rounds == _ROUNDS and run.options.gap != 0 and not run.options.time_limit:
                break
            useful = int(np.count_nonzero(priced.loss <= priced.bound - self._value - self._step / 2 + _SLACK))
            held = order[: useful if useful < 2 * count else count]
            outside = priced.bound - priced.loss[order[len(held)]] + _SLACK if len(held) < useful else -math.inf
            is_done = self._search(np.sort(held), outside, losses, _GROWTH**rounds)
            if is_done and outside == -math.inf:
                break
            count, rounds = count * (_GROWTH if is_done or outside >= self._bound else 1), rounds + (not is_done)
        return priced

    def _search(self, held: np.ndarray, outside: float, losses: Losses, effort: int) -> bool:
        """Among some exchanges; no plan with any other is worth more than `outside`. Gives whether it ended."""
        ranker, model = self._ranker, self._packings.take(held).model(self._cost[held])
        if model is None:
            self._prove(max(outside, self._value))
            return True
        for tightened, bound in tightenings(model, ranker.run.check_clock) if self._is_count else ():
            model = tightened
            self._prove(max(bound, outside, self._value))
            if bound < self._value + self._step / 2 or self._is_settled():
                return True

        is_done = False

        def target() -> float:
            """A plan that is no better than `outside` would prove nothing, unless it reaches the bound."""
            return max(self._value + self._step / 2, min(outside, self._bound - self._step / 2))

        def found(variables: np.ndarray) -> float:
            self._offer(held[variables])
            return target()

        def heard(finding: Finding) -> None:
            nonlocal is_done
            if finding.chosen is not None:
                self._offer(held[finding.chosen])
            self._prove(max(finding.bound + _SLACK, outside, self._value))
            is_done = finding.finished
            if self._is_settled():
                raise _Settled

        tree = Tree(
            Program(ranker.listing.problem, model, ranker.listing.arcs[self._numbers[held]]),
            target(),
            losses,
            ranker.meter,
        )
        if is_done := tree.run(ranker.meter.work + _TREE_WORK * effort * (1 if self._is_count else 5), found):
            self._prove(max(outside, self._value))
        elif not self._is_settled():
            start = None if self.plan is None or not np.isin(self.plan, held).all() else np.isin(held, self.plan) * 1.0
            limits = Limits(ranker.run.remaining, 0.0, self._step / 4, _CHECKS * effort)
            with suppress(_Settled):
                optimise(model, start, limits, heard, ranker.run.check_clock)
        return is_done

    def narrowed(self, priced: Priced) -> tuple[np.ndarray, Packings]:
        """What is left to plans that are as good as this level's."""
        floor = self._value - self._step / 2 * (self._step != 1)
        slack, packings = priced.bound - floor + _SLACK * 10, self._packings
        is_kept = priced.loss <= slack
        is_kept[self.plan] = True
        sides, floors = np.vstack([packings.sides, self._cost]), np.append(packings.floors, floor)
        return is_kept, Packings(packings.members, packings.is_required | (priced.price > slack), sides, floors).take(
            is_kept
        )
