"""Reinforced min-sum belief propagation: sweeps whose messages slowly commit to one solution."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from pathpack_dist.cluster.batches import Span, Stepper
from pathpack_dist.cluster.shards import Answers, Batch, Shards
from pathpack_dist.kernels.candidates import Candidates
from pathpack_dist.model.terms import Terms
from pathpack_dist.shard.ops import sweeping
from pathpack_dist.shard.working_set import Believed

_DAMPING = 0.03
_MILESTONES = 5  # at most, in a stage
_SWEEPS_A_MILESTONE = 160  # at least

# Reinforcement is the sum of a slow rise and a late, steep one.
_SLOW_RISE = 0.35
_LATE_RISE = 0.4
_LATE_POWER = 16
_LONG_STAGE = 800  # sweeps, beyond which the slow rise starts ever later
_LINGERING = 1.5  # is added to its power for each tenfold in length

# Noise, in units of the scale
_MOST_NOISE = 0.05
_LEAST_NOISE = 0.005
_NOISE_TIMES_SWEEPS = 10  # between those two
_QUIETER = 10  # times, at most, where weights are seldom tied


def reinforcement(fraction: float, sweeps: int) -> float:
    """The share of an arc's belief that is fed back into its worth, at some fraction of a stage of sweeps.

    It rises slowly through the range in which the messages choose, and then fast, to freeze what is left. A long stage
    lingers at the start, where graphs with few short cycles make all their choices.
    """
    slow_power = max(1.0, 1 + _LINGERING * math.log10(sweeps / _LONG_STAGE))
    return _SLOW_RISE * fraction**slow_power + _LATE_RISE * fraction**_LATE_POWER


def noise(terms: Terms, sweeps: int) -> float:
    """The most that is added to an arc's worth, in a stage of so many sweeps.

    Noise breaks ties, but also distorts the objective. So a stage that has time to decide gets less, and so do weights
    that are seldom tied.
    """
    size = max(_LEAST_NOISE, min(_MOST_NOISE, _NOISE_TIMES_SWEEPS / sweeps))
    return min(size, max(size / _QUIETER, terms.nudge))


def propagate(
    shards: Shards,
    sweeps: int,
    stepper: Stepper,
    seed: int,
    decode: Callable[[Sequence[Candidates], Sequence[Believed]], None],
) -> None:
    """At a few milestones, and at the end, it has the shards' beliefs decoded."""
    terms = shards.summary.terms
    milestones = max(1, min(_MILESTONES, sweeps // _SWEEPS_A_MILESTONE))

    def batches() -> Iterator[Batch]:
        script = [sweeping.perturb(seed, noise(terms, sweeps))]
        for span in stepper.spans(shards, milestones):
            strengths = [reinforcement(fraction, sweeps) for fraction in span.fractions]
            is_first = span.step == len(strengths)
            if is_first:
                script.append(sweeping.restart())
            script += [sweeping.sweep(_DAMPING, strength) for strength in strengths]
            if span.milestone:
                if terms.max_cycle:
                    script.append(sweeping.list_cycles(strengths[-1]))
                script.append(sweeping.list_candidates(strengths[-1], True))
            if span.fractions[-1] == 1:
                script.append(sweeping.forget())
            yield Batch(script, partial(consume, span), is_alone=span.milestone)
            script = []

    def consume(span: Span, answers: Answers) -> None:
        stepper.advance(span)
        if span.milestone:
            candidates = [part for own in answers.pop() for part in own]
            cycles = answers.pop() if answers else ()
            decode(candidates, cycles)

    shards.pipeline(batches())
