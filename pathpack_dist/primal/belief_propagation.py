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
_MILESTONES, _SWEEPS_A_MILESTONE = 5, 160


def reinforcement(fraction: float, sweeps: int) -> float:
    """Slowly through the range in which the messages choose, then fast, to freeze what is left. A long stage lingers
    at the start, where graphs with few short cycles make all their choices."""
    return 0.35 * fraction ** max(1.0, 1 + 1.5 * math.log10(sweeps / 800)) + 0.4 * fraction**16


def noise(terms: Terms, sweeps: int) -> float:
    """Noise breaks ties, but also distorts the objective. So a stage that has time to decide gets less, and so do
    weights that are seldom tied."""
    size = max(0.005, min(0.05, 10 / sweeps))
    return min(size, max(size / 10, terms.nudge))


def propagate(
    shards: Shards,
    sweeps: int,
    stepper: Stepper,
    seed: int,
    decode: Callable[[Sequence[Candidates], Sequence[Believed]], None],
) -> None:
    """At a few milestones, and at the end, it has the shards' beliefs decoded."""
    terms, milestones = shards.summary.terms, max(1, min(_MILESTONES, sweeps // _SWEEPS_A_MILESTONE))

    def batches() -> Iterator[Batch]:
        setup = [sweeping.perturb(seed, noise(terms, sweeps))]
        for span in stepper.spans(shards, milestones):
            strengths = [reinforcement(fraction, sweeps) for fraction in span.fractions]
            script = [*setup, *[sweeping.restart()] * (span.step == len(strengths))]
            script += [sweeping.sweep(_DAMPING, strength) for strength in strengths]
            script += [sweeping.list_cycles(strengths[-1])] * (span.milestone and bool(terms.max_cycle))
            script += [sweeping.list_candidates(strengths[-1], True)] * span.milestone
            script += [sweeping.forget()] * (span.fractions[-1] == 1)
            yield Batch(script, partial(consume, span), is_alone=span.milestone)
            setup = []

    def consume(span: Span, answers: Answers) -> None:
        stepper.advance(span)
        if span.milestone:
            decode(answers.pop(), answers.pop() if answers else ())

    shards.pipeline(batches())
