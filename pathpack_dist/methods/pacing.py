"""Cutting a stage into batches, by its steps and, under a time limit, by the clock."""

import math
import time
from collections.abc import Iterator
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
    state, problem = run.state, run.problem
    size = int(max(1, min(_BATCH_SUPERSTEPS // supersteps, _BATCH_WORK // (problem.arcs * problem.max_nodes / 8 + 1))))
    step, fraction = state.step, state.fraction
    began, first_step = time.perf_counter(), step
    allowed = min((stage.seconds or 0.0) * (1 - fraction), _MOST_OF_THE_TIME * run.remaining)
    while fraction < 1:
        stride = 1 / stage.steps
        if stage.seconds is not None:
            spent, done = time.perf_counter() - began, state.step - first_step
            pace = spent / done if done else state.step_seconds.get(stage.kind, 0.0)
            left = allowed - spent - pace * (step - state.step)
            stride = max(stride, (1 - fraction) * pace / max(left, pace, 1e-9))
        goal = (math.floor(fraction * milestones + 1e-9) + 1) / milestones
        fractions: list[float] = []
        while len(fractions) < size and fraction < goal - 1e-9:
            fraction = 1.0 if fraction + stride > 1 - 1e-9 else fraction + stride
            fractions.append(fraction)
        step += len(fractions)
        yield Span(step, fractions, fraction >= goal - 1e-9)


def advance(run: Run, span: Span, phase: str) -> None:
    """Note that a span is done."""
    run.state.step, run.state.fraction = span.step, span.fractions[-1]
    run.announce(phase, run.state.fraction)


def note_pace(run: Run, stage: Stage, seconds: float, steps: int) -> None:
    """Remember what a step of this kind costs, for planning under a time limit."""
    if steps:
        run.state.step_seconds[stage.kind] = seconds / steps
