"""Fitting a round's stages to a time limit."""

import math
from dataclasses import replace
from typing import NamedTuple

from pathpack_dist.model.stages import (
    ColumnGeneration,
    Core,
    Exact,
    LocalSearch,
    PriceSteps,
    Sifting,
    Stage,
    Sweeps,
    Tightening,
)
from pathpack_dist.model.state import Pace, State
from pathpack_dist.model.summary import GraphSummary
from pathpack_dist.schedule.settings import PROOF, SETTINGS

_SHARES = {PriceSteps: 0.5, Sweeps: 0.6, Exact: 0.3, Tightening: 0.7}  # of the time left, at most
_SIFTING_SHARE = 0.3  # for the first steps of a sifting
_SWEEPING_SHARE = 0.9  # of the last round, once its paths are allowed for
_PRICING_SHARE = 0.5  # of what a pass of prices and its first plan leave for steps and sweeps
_SCANS_A_PASS = 2
# Until they are timed, these go by the opening's scan and its search.
_STEP_PER_SCAN = 0.35
_STEP_PER_SEARCH = 0.1
_CORE_PER_SEARCH = 1.2  # with laying the arcs out for steps
_SWEEP_PER_STEP = 0.5
# A short pass leaves the prices warm and rough, and so needs a wide core.
_COLD_TIMES_STEPS_SQUARED = 4
_REACH_TIMES_STEPS = 3
_FEWEST_STEPS = 10
_FEWEST_SWEEPS = 6
_FASTEST_SWEEP = 1e-5  # seconds


class _Costs(NamedTuple):
    """In seconds, on all arcs."""

    scan: float
    step: float  # of the prices
    core: float  # beside its scan
    plan: float  # to build, search and merge one

    @classmethod
    def of(cls, pace: Pace, arcs: int) -> "_Costs":
        step = pace.prices or max(_STEP_PER_SCAN * pace.scan, _STEP_PER_SEARCH * pace.search)
        search = pace.search * arcs
        return cls(pace.scan * arcs, max(step * arcs, _FASTEST_SWEEP), _CORE_PER_SEARCH * search, search)


def fitted(
    stages: list[Stage], summary: GraphSummary, state: State, load: int, left: float, may_resize: bool
) -> list[Stage]:
    """Each gets its share of the seconds that are left. The number of sweeps changes only if it `may_resize`."""
    if stages == [Exact(PROOF)]:
        return stages
    if any(isinstance(stage, Sifting) for stage in stages):
        return [own for stage in stages for own in _with_sweeps(stage, left, may_resize)]
    costs = _Costs.of(state.pace, summary.size.arcs)
    pricing_seconds = _SHARES[PriceSteps] * left
    if any(isinstance(stage, PriceSteps) for stage in stages) and not summary.is_dense:
        pricing_seconds = _PRICING_SHARE * (left - _SCANS_A_PASS * costs.scan - costs.core - costs.plan)
        if pricing_seconds < _FEWEST_STEPS * costs.step and may_resize:  # a plan is worth more than a poor bound
            stages = [Sweeps(SETTINGS.first_sweeps)]
        else:
            stages = _shortened(stages, summary, costs, pricing_seconds)
    if may_resize and (sweeping := next((stage for stage in stages if isinstance(stage, Sweeps)), None)):
        pace = state.pace.messages or _SWEEP_PER_STEP * costs.step / max(1, summary.size.arcs)
        seconds = _SWEEPING_SHARE * (left - costs.plan / 2)  # a plan that is late is still taken
        sweeps = int(seconds / max(pace * load, _FASTEST_SWEEP))
        if sweeps < max(_FEWEST_SWEEPS, state.sweeps // 4):  # too few to better the last round
            return [LocalSearch()]
        if sweeps <= SETTINGS.growth * sweeping.steps:  # no longer round could follow this one, so it fills the time
            return [Sweeps(sweeps, seconds) if stage is sweeping else stage for stage in stages]
    all_steps = sum(stage.steps for stage in stages if isinstance(stage, PriceSteps))

    def with_seconds(stage: Stage) -> Stage:
        if isinstance(stage, PriceSteps):
            return replace(stage, seconds=max(pricing_seconds, 0.0) * stage.steps / all_steps)
        if isinstance(stage, Sweeps | Exact | Tightening):
            return replace(stage, seconds=_SHARES[type(stage)] * left)
        return stage

    return [with_seconds(stage) for stage in stages]


def _with_sweeps(stage: Stage, left: float, may_sweep: bool) -> list[Stage]:
    """Sifting may use up the time, so each of its prices is turned into a plan."""
    if isinstance(stage, PriceSteps):
        return [replace(stage, seconds=_SIFTING_SHARE * left), *[Sweeps(SETTINGS.first_sweeps, left)] * may_sweep]
    return [replace(stage, sweeps=SETTINGS.first_sweeps * may_sweep) if isinstance(stage, Sifting) else stage]


def _shortened(stages: list[Stage], summary: GraphSummary, costs: _Costs, seconds: float) -> list[Stage]:
    """A pass of prices that would not fit becomes one stage, which cools only as far as its few steps allow.

    Cycles need new columns once on the way.
    """
    cooling = [stage for stage in stages if isinstance(stage, PriceSteps)]
    last = stages[-1]
    wanted = sum(stage.steps for stage in cooling)
    further_scans = max(0, len(stages) - len(cooling) - _SCANS_A_PASS)
    if wanted * costs.step + further_scans * costs.scan <= seconds:
        return stages
    steps = max(int(seconds / costs.step), _FEWEST_STEPS)
    most = min(wanted, 2 * steps)  # the estimate is rough, and a stage hurries at the pace that it finds
    hot = cooling[0].hot
    cold = max(cooling[-1].cold, _COLD_TIMES_STEPS_SQUARED / steps**2)
    assert isinstance(last, Core)
    last = replace(last, temperature=cold, reach=max(last.reach, _REACH_TIMES_STEPS / steps), retries=0)
    if not summary.terms.max_cycle:
        return [PriceSteps(most, hot, cold), last]
    middle, half = math.sqrt(hot * cold), most // 2 + 1
    between = replace(next(own for own in stages if type(own) is ColumnGeneration), temperature=middle, retries=0)
    return [PriceSteps(half, hot, middle), between, PriceSteps(half, middle, cold), last]
