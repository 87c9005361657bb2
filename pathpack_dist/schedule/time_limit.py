"""Fitting stages to a time limit."""

import math

from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage

_SHARES = {"prices": 0.5, "messages": 0.6, "exact": 0.3}  # of the time left, at most
_SWEEPING_SHARE = 0.75  # of the last round; building and searching paths need the rest
_PRICING_SHARE, _FEWEST_STEPS = 0.55, 8
_STEP_PER_SCAN, _SCANS_A_PASS = 0.35, 2  # a price step and the rest of a pass, in the time of a scan
_FEWEST_SWEEPS, _FASTEST_SWEEP = 15, 1e-5


def _shortened(run: Run, stages: list[Stage], left: float) -> list[Stage]:
    """A pass of prices that would not fit becomes one stage, which cools only as far as its few steps allow.

    Cycles need their pool renewed once on the way.
    """
    pace, arcs = run.state.step_seconds, run.outline.size.arcs
    scan = pace.get("scan", 0.0) * arcs
    step = max(pace.get("prices", 0.0) * arcs or _STEP_PER_SCAN * scan, _FASTEST_SWEEP)
    cooling = [stage for stage in stages if stage.kind == "prices"]
    wanted, scans = sum(stage.steps for stage in cooling), max(_SCANS_A_PASS, len(stages) - len(cooling))
    if _PRICING_SHARE * left - scans * scan >= wanted * step:
        return stages
    steps = int((_PRICING_SHARE * left - _SCANS_A_PASS * scan) / step)
    cold = max(cooling[-1].cold, 4 / max(steps, _FEWEST_STEPS) ** 2)
    whole = cooling[0]._replace(steps=wanted, cold=cold)  # it hurries at the pace that it finds
    last = stages[-1]._replace(cold=cold, retries=0)
    if not run.terms.max_cycle:
        return [whole, last]
    middle, half = math.sqrt(whole.hot * cold), whole._replace(steps=wanted // 2 + 1)
    renewal = next(stage for stage in stages if stage.kind == "cycles")._replace(cold=middle, retries=0)
    return [half._replace(cold=middle), renewal, half._replace(hot=middle), last]


def fitted(run: Run, stages: list[Stage]) -> list[Stage]:
    """A round's stages, each with its share of the time left."""
    state, left = run.state, max(run.remaining, 0.0)

    def shared(stages: list[Stage]) -> list[Stage]:
        parts = {"prices": max(1, sum(stage.kind == "prices" for stage in stages) * bool(run.terms.max_cycle))}
        return [
            stage._replace(seconds=_SHARES.get(stage.kind, 0.0) / parts.get(stage.kind, 1) * left) for stage in stages
        ]

    if run.options.gap == 0 and [stage.kind for stage in stages] == ["exact"]:
        return stages  # a proof is all that is wanted
    if any(stage.kind == "prices" for stage in stages):
        stages = _shortened(run, stages, left)
    sweeping = next((stage for stage in stages if stage.kind == "messages"), None)
    if sweeping is None or run.options.iterations is not None:
        return shared(stages)
    pace = state.step_seconds.get("messages") or state.step_seconds.get("prices", 0.0) / 2
    sweeps = int(_SWEEPING_SHARE * left / max(pace * run.load, _FASTEST_SWEEP))
    if sweeps < max(_FEWEST_SWEEPS, state.sweeps // 4):  # too few to better the last round
        return [Stage("search", 1)]
    if sweeps > 3 * sweeping.steps:
        return shared(stages)
    # No longer round could follow this one, so its sweeps fill the time.
    return [Stage("messages", sweeps, left) if stage is sweeping else stage for stage in stages]
