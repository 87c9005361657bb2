"""A stage of reinforced messages: sweeps that slowly commit to one solution, which the driver builds and polishes."""

import math
from collections.abc import Iterator
from functools import partial

from pathpack_dist.cluster.shards import Answers, Batch, Shards
from pathpack_dist.kernels.candidates import join
from pathpack_dist.methods.pacing import Span, advance, spans, timing_steps
from pathpack_dist.model.core import Core
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.problem import Packing, Problem
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage
from pathpack_dist.paths.merge import merge
from pathpack_dist.paths.reconstruct import reconstruct
from pathpack_dist.paths.search import LocalSearch
from pathpack_dist.shard import ops

_DAMPING = 0.03
_MILESTONES, _SWEEPS_A_MILESTONE = 5, 160
_OUTSIDE_SHARE = 3
_SLICE = 1_000_000  # work of local search between looks at the clock


def reinforcement(fraction: float, sweeps: int) -> float:
    """Slowly through the range in which the messages choose, then fast, to freeze what is left. A long stage lingers
    at the start, where graphs with few short cycles make all their choices."""
    return 0.35 * fraction ** max(1.0, 1 + 1.5 * math.log10(sweeps / 800)) + 0.4 * fraction**16


def noise(problem: Problem, sweeps: int) -> float:
    """Noise breaks ties, but also distorts the objective. So a stage that has time to decide gets less, and so do
    weights that are seldom tied."""
    size = max(0.005, min(0.05, 10 / sweeps))
    return min(size, max(size / 10, problem.spacing / problem.scale / 4))


def anneal_messages(run: Run, shards: Shards, stage: Stage) -> None:
    state, core = run.state, shards.core
    seed, problem = subseed(run.options.seed, state.round), core.problem
    if not problem.arcs:
        state.sweeps += stage.steps
        return

    def batches() -> Iterator[Batch]:
        setup: list[ops.Op] = [ops.Perturb(seed, noise(problem, stage.steps)), *[ops.Restart()] * (state.step == 0)]
        for span in spans(run, shards, stage, 1, max(1, min(_MILESTONES, stage.steps // _SWEEPS_A_MILESTONE))):
            sweeps = [ops.Sweep(_DAMPING, reinforcement(fraction, stage.steps)) for fraction in span.fractions]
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
        work = min(250 * problem.nodes, (span.step + 40) * problem.arcs // 14) if state.fraction == 1 else 0
        polish(run, core, packing, work)
        if work and 2 * problem.arcs < run.problem.arcs:  # the arcs outside a thin core get their turn too
            run.check()
            polish(run, Core.of(run.problem, None), state.best, work // _OUTSIDE_SHARE)

    with timing_steps(run, shards, stage, "sweeps"):
        shards.pipeline(batches())


def polish(run: Run, core: Core, packing: Packing, work: int, seconds: float = math.inf) -> None:
    """Fill a packing of a core out, improve it by local search, and merge it into the best so far."""
    state, whole = run.state, run.problem
    with run.timing("search"):
        search = LocalSearch(core.problem, packing, subseed(run.options.seed, state.round, state.step))
        deadline = run.elapsed + seconds
        try:
            for done in range(0, work, _SLICE):
                run.check_clock()
                run.announce("searching", done / work)
                search.run(min(_SLICE, work - done))
                if run.elapsed > deadline or (whole.nodes < _SLICE // 10 and run.settles(search.packing().value)):
                    break
        finally:
            run.offer(merge(whole, state.best, core.lifted(search.packing())))
