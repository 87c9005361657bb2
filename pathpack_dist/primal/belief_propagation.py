"""Reinforced min-sum belief propagation: sweeps whose messages slowly commit to one solution."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from pathpack_dist.cluster.batches import Span, Stepper, parts_done
from pathpack_dist.cluster.shards import Answers, Batch, Shards
from pathpack_dist.kernels.candidates import Candidates
from pathpack_dist.model.state import Annealing
from pathpack_dist.model.terms import Terms
from pathpack_dist.shard.ops import sweeping
from pathpack_dist.shard.working_set import Believed

_DAMPING = 0.03
_LOOKS = 10  # in a stage, at how far the messages have settled
_DECODINGS = 5  # at most, in a stage
_SWEEPS_A_DECODING = 160  # at least

# Reinforcement is the sum of a level, which is raised as the messages need it, and of a late, steep rise.
_FIRST_LEVEL = 0.8  # over the root of the stage's sweeps: a long stage has time to start low
_HIGHEST_LEVEL = 0.35
_LARGEST_RAISE = 2.5  # as a factor, at one look
_LATE_RISE = 0.4
_LATE_POWER = 16

# Noise, in units of the scale
_MOST_NOISE = 0.05
_LEAST_NOISE = 0.005
_NOISE_TIMES_SWEEPS = 10  # between those two
_QUIETER = 10  # times, at most, where weights are seldom tied


def reinforcement(level: float, fraction: float) -> float:
    """The share of an arc's belief that is fed back into its worth, at some fraction of a stage of sweeps."""
    return level + _LATE_RISE * fraction**_LATE_POWER


def first_level(sweeps: int) -> float:
    return min(_HIGHEST_LEVEL, _FIRST_LEVEL / math.sqrt(sweeps))


def adjusted(annealing: Annealing, flips: int, fraction: float) -> Annealing:
    """After a look at some fraction of a stage, at which one sweep changed so many arcs' and cycles' minds.

    The messages choose well only near the level at which they freeze, and that is four times lower on a social graph
    than on one with many short cycles. So the flips are meant to fall evenly, from those of the first look to none at
    the end, and the level rises only while they are behind.
    """
    first_flips = flips if annealing.first_flips is None else annealing.first_flips
    excess = (flips + 1) / (first_flips * (1 - fraction) + 1)
    factor = min(max(math.sqrt(excess), 1.0), _LARGEST_RAISE)
    return Annealing(min(annealing.level * factor, _HIGHEST_LEVEL), first_flips)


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
    """A few times on the way, and at the end, it has the shards' beliefs decoded."""
    terms, state = shards.summary.terms, stepper.state
    decodings = max(1, min(_DECODINGS, sweeps // _SWEEPS_A_DECODING))

    def batches() -> Iterator[Batch]:
        for span in stepper.spans(shards, _LOOKS):
            strengths = [reinforcement(state.annealing.level, fraction) for fraction in span.fractions]
            script = [sweeping.sweep(_DAMPING, strength) for strength in strengths]
            last = strengths[-1]
            is_decoded = False
            if span.milestone:
                script.insert(-1, sweeping.note_choices(last))
                script.append(sweeping.count_flips(last))
                is_decoded = parts_done(span.fractions[-1], decodings) > parts_done(span.last_milestone, decodings)
            if is_decoded:
                script.append(sweeping.list_candidates(last, True))
                script += [sweeping.list_cycles(last)] * bool(terms.max_cycle)
            if span.fractions[-1] == 1:
                script.append(sweeping.forget())
            yield Batch(script, partial(consume, span), is_alone=span.milestone)

    def consume(span: Span, answers: Answers) -> None:
        stepper.advance(span)
        if span.milestone:
            state.annealing = adjusted(state.annealing, sum(answers.pop(0)), state.fraction)
        if answers:
            candidates = [part for own in answers.pop(0) for part in own]
            decode(candidates, answers.pop() if answers else ())

    shards.tell(sweeping.perturb(seed, noise(terms, sweeps)))
    if not state.step:
        shards.tell(sweeping.restart())
        state.annealing = Annealing(first_level(sweeps))
    shards.ask()  # alone, as it also lays out the messages, which is no sweep
    shards.pipeline(batches())
