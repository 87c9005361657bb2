"""A stage of reinforced messages: sweeps that slowly commit to one solution, which the driver builds and polishes."""

import math
from collections.abc import Iterator
from functools import partial

from pathpack_dist.cluster.shards import Answers, Batch, Shards
from pathpack_dist.kernels.candidates import join
from pathpack_dist.methods.pacing import Span, advance, note_pace, spans
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.problem import Packing
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage
from pathpack_dist.paths.merge import merge
from pathpack_dist.paths.reconstruct import reconstruct
from pathpack_dist.paths.search import LocalSearch
from pathpack_dist.shard import ops

_DAMPING = 0.1
_MILESTONES = 5
_SLICE = 1_000_000  # work of local search between looks at the clock


def reinforcement(fraction: float) -> float:
    """Slowly through the range in which the messages choose, then fast, to freeze what is left."""
    return 0.35 * fraction + 0.4 * fraction**8


def noise(sweeps: int) -> float:
    """Noise breaks ties, but also distorts the objective, so a stage that has time to decide gets less."""
    return max(0.005, min(0.05, 10 / sweeps))


def anneal_messages(run: Run, shards: Shards, stage: Stage) -> None:
    state, problem = run.state, run.problem
    seed = subseed(run.options.seed, state.round)

    def batches() -> Iterator[Batch]:
        setup: list[ops.Op] = [ops.Perturb(seed, noise(stage.steps)), *[ops.Restart()] * (state.step == 0)]
        for span in spans(run, stage, 1, max(1, min(_MILESTONES, stage.steps // 20))):
            sweeps = [ops.Sweep(_DAMPING, reinforcement(fraction)) for fraction in span.fractions]
            harvest = [ops.ListCandidates(sweeps[-1].reinforcement, shortlist=True)] * span.milestone
            yield Batch([*setup, *sweeps, *harvest], partial(consume, span))
            setup = []

    def consume(span: Span, answers: Answers) -> None:
        state.sweeps += len(span.fractions)
        advance(run, span, "sweeping")
        if not span.milestone:
            return
        with run.timing("reconstruct"):
            candidates, orders = join(list(answers[-1])), run.options.orders or 1
            packing = reconstruct(problem, candidates, shards.row_of, subseed(seed, span.step), orders, run.check_clock)
        # A finished stage earns local search in proportion to its sweeps; before that, the second pass is enough.
        work = min(250 * problem.nodes, (span.step + 100) * problem.arcs // 10) if state.fraction == 1 else 0
        polish(run, packing, work)

    before, first = run.seconds["sweeps"], state.step
    shards.pipeline(batches())
    note_pace(run, stage, run.seconds["sweeps"] - before, state.step - first)


def time_a_sweep(run: Run, shards: Shards) -> None:
    """For planning. The first sweep is not timed, as it pays for fresh memory."""
    for sweeps in (1, 2):
        before = run.seconds["sweeps"]
        shards.pipeline([Batch([ops.Sweep()] * sweeps, lambda _: None)])
        run.state.step_seconds["messages"] = (run.seconds["sweeps"] - before) / sweeps


def polish(run: Run, packing: Packing, work: int, seconds: float = math.inf) -> None:
    """Fill a packing out, improve it by local search, and merge it into the best so far."""
    problem, state = run.problem, run.state
    with run.timing("search"):
        search = LocalSearch(problem, packing, subseed(run.options.seed, state.round, state.step))
        deadline = run.elapsed + seconds
        try:
            for done in range(0, work, _SLICE):
                run.check_clock()
                run.announce("searching", done / work)
                search.run(min(_SLICE, work - done))
                if run.elapsed > deadline or (problem.nodes < _SLICE // 10 and run.settles(search.packing().value)):
                    break
        finally:
            run.offer(merge(problem, state.best, search.packing()))
