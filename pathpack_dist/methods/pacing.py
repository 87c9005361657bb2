"""Cutting a stage into batches, and fitting stages to a time limit."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage

_BATCH_WORK = 4e6  # arcs times depths in a batch: enough to hide the driver, little enough to stop promptly
_BATCH_SUPERSTEPS = 40
_MOST_OF_THE_TIME = 0.85  # no stage takes more of what is left of a time limit
_SHARES = {"prices": 0.25, "messages": 0.6, "exact": 0.3}  # of the time left, at most
_SWEEPING_SHARE = 0.75  # of the last round; building and searching paths need the rest
_FEWEST_SWEEPS, _FASTEST_SWEEP = 15, 1e-5


class Span(NamedTuple):
    """The steps of one batch."""

    step: int  # steps done once it ends
    fractions: list[float]  # for each step, how much of the stage is done after it
    milestone: bool  # whether the driver should look at the result


def spans(run: Run, shards: Shards, stage: Stage, supersteps: int, milestones: int) -> Iterator[Span]:
    """From where the state stands to the end of the stage. A step takes `supersteps` supersteps.

    Each step moves the stage on by one of its `steps` or by its share of `seconds`, whichever is more, so that an
    annealing schedule always reaches its end in time.
    """
    state, problem = run.state, shards.core.problem
    size = int(max(1, min(_BATCH_SUPERSTEPS // supersteps, _BATCH_WORK // (problem.arcs * problem.max_nodes / 8 + 1))))
    step, fraction = state.step, state.fraction
    began, first_step = time.perf_counter(), step
    allowed = min((stage.seconds or 0.0) * (1 - fraction), _MOST_OF_THE_TIME * run.remaining)
    while fraction < 1:
        stride = 1 / stage.steps
        if stage.seconds is not None:
            spent, done = time.perf_counter() - began, state.step - first_step
            pace = spent / done if done else state.step_seconds.get(stage.kind, 0.0) * problem.arcs
            left = allowed - spent - pace * (step - state.step)
            stride = max(stride, (1 - fraction) * pace / max(left, pace, 1e-9))
        goal = (math.floor(fraction * milestones + 1e-9) + 1) / milestones
        fractions: list[float] = []
        most = size if stage.seconds is None or state.step > first_step else 1  # until the pace is known
        while len(fractions) < most and fraction < goal - 1e-9:
            fraction = 1.0 if fraction + stride > 1 - 1e-9 else fraction + stride
            fractions.append(fraction)
        step += len(fractions)
        yield Span(step, fractions, fraction >= goal - 1e-9)


def advance(run: Run, span: Span, phase: str) -> None:
    """Note that a span is done."""
    run.state.step, run.state.fraction = span.step, span.fractions[-1]
    run.announce(phase, run.state.fraction)


@contextmanager
def timing_steps(run: Run, shards: Shards, stage: Stage, phase: str) -> Iterator[None]:
    """Remember what a step of this kind costs, for planning under a time limit."""
    before, first = run.seconds[phase], run.state.step
    yield
    if work := (run.state.step - first) * shards.core.problem.arcs:
        run.state.step_seconds[stage.kind] = (run.seconds[phase] - before) / work


def fitted(run: Run, stages: list[Stage]) -> list[Stage]:
    """A round's stages, each with its share of the time left."""
    state, left = run.state, max(run.remaining, 0.0)
    if run.options.gap == 0 and [stage.kind for stage in stages] == ["exact"]:
        return stages  # a proof is all that is wanted
    sweeping = next((stage for stage in stages if stage.kind == "messages"), None)
    if sweeping is None or run.options.iterations is not None:
        return [stage._replace(seconds=_SHARES.get(stage.kind, 0.0) * left) for stage in stages]
    arcs = run.problem.arcs if state.core is None else len(state.core)
    pace = state.step_seconds.get("messages") or state.step_seconds.get("prices", 0.0) / 2
    sweeps = int(_SWEEPING_SHARE * left / max(pace * arcs, _FASTEST_SWEEP))
    if sweeps < max(_FEWEST_SWEEPS, state.sweeps // 4):  # too few to better the last round
        return [Stage("search", 1)]
    if sweeps > 3 * sweeping.steps:
        return [stage._replace(seconds=_SHARES.get(stage.kind, 0.0) * left) for stage in stages]
    # No longer round could follow this one, so its sweeps fill the time.
    return [Stage("messages", sweeps, left) if stage is sweeping else stage for stage in stages]
