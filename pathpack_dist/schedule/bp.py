"""The paper's algorithm: plain sweeps, a reconstruction after each, and the best of them all."""

from functools import partial

from pathpack_dist.cluster.shards import Answers, Batch, Shards
from pathpack_dist.model.errors import Stop
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.run import Run
from pathpack_dist.model.stages import Sweeps
from pathpack_dist.primal.reconstruct import Builder
from pathpack_dist.shard.ops import sweeping

SWEEPS, ORDERS = 50, 5


def solve(run: Run, shards: Shards) -> str:
    state, options = run.state, run.options
    sweeps = options.iterations or SWEEPS
    state.stages = [Sweeps(sweeps)]
    builder = Builder(run.summary, run.clock.check)

    def consume(sweep: int, answers: Answers) -> None:
        unchanged, candidates = answers
        state.step = state.sweeps = sweep
        run.announce("sweeping", sweep / sweeps)
        with run.clock.timing("reconstruct"):
            seed, orders = subseed(options.seed, sweep), options.orders or ORDERS
            if built := builder.build([part for own in candidates for part in own], seed, orders, state.best.value):
                run.offer(built)
        if all(unchanged):
            raise Stop("fixed_point")

    script = [
        sweeping.sweep(float(options.damping), 0.0),
        sweeping.check_fixed_point(),
        sweeping.list_candidates(0.0, False),
    ]
    remaining = range(state.sweeps + 1, sweeps + 1)
    shards.pipeline(
        Batch([*[sweeping.restart()] * (sweep == 1), *script], partial(consume, sweep)) for sweep in remaining
    )
    return "iterations"
