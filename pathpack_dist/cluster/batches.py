"""Cutting a stage's steps into batches for the shards."""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.clock import Clock
from pathpack_dist.model.stages import PriceSteps, Sweeps
from pathpack_dist.model.state import State

_BATCH_WORK = 4e6  # arcs times depths for a shard in a batch: enough to hide the driver, little enough to stop promptly
_BATCH_SUPERSTEPS = 96
_DUST = 1e-9  # of rounding, in a sum of fractions
_MOST_OF_THE_TIME = 0.85  # no stage takes more of what is left of a time limit


class Span(NamedTuple):
    """The steps of one batch."""

    step: int  # steps done once it ends
    fractions: list[float]  # for each step, how much of the stage is done after it
    milestone: bool  # whether the driver should look at the result
    last_milestone: float  # the fraction at which it last did


def parts_done(fraction: float, parts: int) -> int:
    """Of a stage that is cut into equal parts."""
    return math.floor(fraction * parts + _DUST)


class Stepper:
    """Takes a stage from where the state stands to its end.

    Each step moves it on by one of its `steps` or by its share of `seconds`, whichever is more, so that an annealing
    schedule always reaches its end in time.
    """

    def __init__(
        self, stage: PriceSteps | Sweeps, state: State, clock: Clock, announce: Callable[[float], None]
    ) -> None:
        self.state = state
        self._stage = stage
        self._clock = clock
        self._announce = announce

    def spans(self, shards: Shards, milestones: int = 1) -> Iterator[Span]:
        load, max_nodes = shards.load, shards.summary.terms.max_nodes
        stage, state, are_sweeps = self._stage, self.state, isinstance(self._stage, Sweeps)
        supersteps, known_pace = (1, state.pace.messages) if are_sweeps else (2 * max_nodes - 2, state.pace.prices)
        size = int(
            max(1, min(_BATCH_SUPERSTEPS // supersteps, _BATCH_WORK * shards.count // (load * max_nodes / 8 + 1)))
        )
        step, fraction = state.step, state.fraction
        began, first_step = time.perf_counter(), step
        allowed = min((stage.seconds or 0.0) * (1 - fraction), _MOST_OF_THE_TIME * self._clock.remaining)
        while fraction < 1:
            stride = 1 / stage.steps
            if stage.seconds is not None:
                spent, done = time.perf_counter() - began, state.step - first_step
                pace = spent / done if done else known_pace * load
                left = allowed - spent - pace * (step - state.step)
                stride = max(stride, (1 - fraction) * pace / max(left, pace, 1e-9))
            passed = parts_done(fraction, milestones)
            goal = (passed + 1) / milestones
            fractions: list[float] = []
            most = size if stage.seconds is None or state.step > first_step else 1  # until the pace is known
            while len(fractions) < most and fraction < goal - _DUST:
                fraction = 1.0 if fraction + stride > 1 - _DUST else fraction + stride
                fractions.append(fraction)
            step += len(fractions)
            yield Span(step, fractions, fraction >= goal - _DUST, passed / milestones)

    def advance(self, span: Span) -> None:
        """Note that a span is done."""
        state = self.state
        state.step, state.fraction = span.step, span.fractions[-1]
        if isinstance(self._stage, Sweeps):
            state.sweeps += len(span.fractions)
        else:
            state.price_steps += len(span.fractions)
        self._announce(state.fraction)
