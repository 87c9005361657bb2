"""Fitting a round's stages to a time limit."""

import math
from dataclasses import replace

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
_SWEEPING_SHARE = 0.75  # of the last round; building and searching paths need the rest
_PRICING_SHARE, _FEWEST_STEPS = 0.55, 8
_STEP_PER_SCAN, _SCANS_A_PASS = 0.35, 2  # a price step and the rest of a pass, in the time of a scan
_FEWEST_SWEEPS, _FASTEST_SWEEP = 15, 1e-5


def fitted(
    stages: list[Stage], summary: GraphSummary, state: State, load: int, left: float, may_resize: bool
) -> list[Stage]:
    """Each gets its share of the seconds that are left. The number of sweeps changes only if it `may_resize`."""
    if stages == [Exact(PROOF)]:
        return stages
    if any(isinstance(stage, Sifting) for stage in stages):
        return [own for stage in stages for own in _with_sweeps(stage, left, may_resize)]
    if any(isinstance(stage, PriceSteps) for stage in stages) and not summary.is_dense:
        stages = _shortened(stages, summary, state.pace, left)
    if may_resize and (sweeping := next((stage for stage in stages if isinstance(stage, Sweeps)), None)):
        pace = (state.pace.messages or state.pace.prices / 2) * load
        sweeps = int(_SWEEPING_SHARE * left / max(pace, _FASTEST_SWEEP))
        if sweeps < max(_FEWEST_SWEEPS, state.sweeps // 4):  # too few to better the last round
            return [LocalSearch()]
        if sweeps <= 3 * sweeping.steps:  # no longer round could follow this one, so it fills the time
            return [Sweeps(sweeps, left) if stage is sweeping else stage for stage in stages]
    parts = sum(isinstance(stage, PriceSteps) for stage in stages) if summary.terms.max_cycle else 1
    return [
        replace(stage, seconds=_SHARES[type(stage)] * left / max(parts, 1))
        if isinstance(stage, PriceSteps | Sweeps | Exact | Tightening)
        else stage
        for stage in stages
    ]


def _with_sweeps(stage: Stage, left: float, may_sweep: bool) -> list[Stage]:
    """Sifting may use up the time, so each of its prices is turned into a plan."""
    if isinstance(stage, PriceSteps):
        return [replace(stage, seconds=_SIFTING_SHARE * left), *[Sweeps(SETTINGS.first_sweeps, left)] * may_sweep]
    return [replace(stage, sweeps=SETTINGS.first_sweeps * may_sweep) if isinstance(stage, Sifting) else stage]


def _shortened(stages: list[Stage], summary: GraphSummary, pace: Pace, left: float) -> list[Stage]:
    """A pass of prices that would not fit becomes one stage, which cools only as far as its few steps allow.

    Cycles need new columns once on the way.
    """
    scan = pace.scan * summary.size.arcs
    step = max(pace.prices * summary.size.arcs or _STEP_PER_SCAN * scan, _FASTEST_SWEEP)
    cooling, last = [stage for stage in stages if isinstance(stage, PriceSteps)], stages[-1]
    wanted, scans = sum(stage.steps for stage in cooling), max(_SCANS_A_PASS, len(stages) - len(cooling))
    if _PRICING_SHARE * left - scans * scan >= wanted * step:
        return stages
    steps = int((_PRICING_SHARE * left - _SCANS_A_PASS * scan) / step)
    hot, cold = cooling[0].hot, max(cooling[-1].cold, 4 / max(steps, _FEWEST_STEPS) ** 2)
    assert isinstance(last, Core)
    last = replace(last, temperature=cold, retries=0)
    if not summary.terms.max_cycle:
        return [PriceSteps(wanted, hot, cold), last]  # it hurries at the pace that it finds
    middle, half = math.sqrt(hot * cold), wanted // 2 + 1
    between = replace(next(own for own in stages if type(own) is ColumnGeneration), temperature=middle, retries=0)
    return [PriceSteps(half, hot, middle), between, PriceSteps(half, middle, cold), last]
