"""A stage of reinforced messages: sweeps that slowly commit to one solution, which the driver builds and polishes."""

import math
from collections.abc import Iterator
from functools import partial

from pathpack_dist.cluster.batches import Span, advance, spans, timing_steps
from pathpack_dist.cluster.shards import Answers, Batch, Shards
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.outline import Terms
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage
from pathpack_dist.primal.local_search import polish
from pathpack_dist.primal.reconstruct import Builder
from pathpack_dist.shard.ops import sweeping

_DAMPING = 0.03
_MILESTONES, _SWEEPS_A_MILESTONE = 5, 160
_OUTSIDE_SHARE = 3


def reinforcement(fraction: float, sweeps: int) -> float:
    """Slowly through the range in which the messages choose, then fast, to freeze what is left. A long stage lingers
    at the start, where graphs with few short cycles make all their choices."""
    return 0.35 * fraction ** max(1.0, 1 + 1.5 * math.log10(sweeps / 800)) + 0.4 * fraction**16


def noise(terms: Terms, sweeps: int) -> float:
    """Noise breaks ties, but also distorts the objective. So a stage that has time to decide gets less, and so do
    weights that are seldom tied."""
    size = max(0.005, min(0.05, 10 / sweeps))
    return min(size, max(size / 10, terms.nudge))


def anneal_messages(run: Run, shards: Shards, stage: Stage) -> None:
    state, size, seed = run.state, run.active, subseed(run.options.seed, run.state.round)
    if not (load := run.load):
        state.sweeps += stage.steps
        return

    def batches() -> Iterator[Batch]:
        setup = [sweeping.perturb(seed, noise(run.terms, stage.steps)), *[sweeping.restart()] * (state.step == 0)]
        for span in spans(run, stage, 1, max(1, min(_MILESTONES, stage.steps // _SWEEPS_A_MILESTONE))):
            strengths = [reinforcement(fraction, stage.steps) for fraction in span.fractions]
            script = [*setup, *(sweeping.sweep(_DAMPING, strength) for strength in strengths)]
            script += [sweeping.list_cycles(strengths[-1])] * (span.milestone and bool(run.terms.max_cycle))
            script += [sweeping.list_candidates(strengths[-1], True)] * span.milestone
            script += [sweeping.forget()] * (span.fractions[-1] == 1)
            yield Batch(script, partial(consume, span), is_alone=span.milestone)
            setup = []

    def consume(span: Span, answers: Answers) -> None:
        state.sweeps += len(span.fractions)
        advance(run, span, "sweeping")
        if not span.milestone:
            return
        with run.timing("reconstruct"):
            builder = Builder(run, shards.names_in(on_core=True))
            candidates, cycles = answers.pop(), answers.pop() if answers else ()
            built = builder.build(candidates, subseed(seed, span.step), run.options.orders or 1, cycles=cycles)
        # A finished stage earns local search in proportion to its sweeps; before that, the second pass is enough.
        work = min(250 * size.nodes, (span.step + 40) * load // 14) if state.fraction == 1 else 0
        if built:
            polish(run, shards, built, work, on_core=True)
        if work and 2 * load < run.outline.size.arcs:  # the arcs outside a thin core get their turn too
            run.check()
            polish(run, shards, state.best, work // _OUTSIDE_SHARE, on_core=False)

    with timing_steps(run, stage, "sweeps"):
        shards.pipeline(batches())
