"""Cutting a stage's steps into batches for the shards."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage

_BATCH_WORK = 4e6  # arcs times depths in a batch: enough to hide the driver, little enough to stop promptly
_BATCH_SUPERSTEPS = 40
_MOST_OF_THE_TIME = 0.85  # no stage takes more of what is left of a time limit


class Span(NamedTuple):
    """The steps of one batch."""

    step: int  # steps done once it ends
    fractions: list[float]  # for each step, how much of the stage is done after it
    milestone: bool  # whether the driver should look at the result


def spans(run: Run, stage: Stage, supersteps: int, milestones: int) -> Iterator[Span]:
    """From where the state stands to the end of the stage. A step takes `supersteps` supersteps.

    Each step moves the stage on by one of its `steps` or by its share of `seconds`, whichever is more, so that an
    annealing schedule always reaches its end in time.
    """
    state, arcs = run.state, run.load
    size = int(max(1, min(_BATCH_SUPERSTEPS // supersteps, _BATCH_WORK // (arcs * run.terms.max_nodes / 8 + 1))))
    step, fraction = state.step, state.fraction
    began, first_step = time.perf_counter(), step
    allowed = min((stage.seconds or 0.0) * (1 - fraction), _MOST_OF_THE_TIME * run.remaining)
    while fraction < 1:
        stride = 1 / stage.steps
        if stage.seconds is not None:
            spent, done = time.perf_counter() - began, state.step - first_step
            pace = spent / done if done else state.step_seconds.get(stage.kind, 0.0) * arcs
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
def timing_steps(run: Run, stage: Stage, phase: str) -> Iterator[None]:
    """Remember what a step of this kind costs, for planning under a time limit."""
    before, first = run.seconds[phase], run.state.step
    yield
    if work := (run.state.step - first) * run.load:
        run.state.step_seconds[stage.kind] = (run.seconds[phase] - before) / work
