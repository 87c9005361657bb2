"""The paper's algorithm: plain sweeps, a reconstruction after each, and the best of them all."""

from functools import partial

from pathpack_dist.cluster.shards import Answers, Batch, Shards
from pathpack_dist.kernels.candidates import join
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.run import Run, Stop
from pathpack_dist.model.state import Stage
from pathpack_dist.paths.reconstruct import reconstruct
from pathpack_dist.shard import ops

SWEEPS, ORDERS = 50, 5


def solve(run: Run, shards: Shards) -> str:
    state, options = run.state, run.options
    sweeps = options.iterations or SWEEPS
    state.stages = [Stage("messages", sweeps)]

    def consume(sweep: int, answers: Answers) -> None:
        unchanged, candidates = answers
        state.step = state.sweeps = sweep
        run.announce("sweeping", sweep / sweeps)
        with run.timing("reconstruct"):
            seed, orders = subseed(options.seed, sweep), options.orders or ORDERS
            run.offer(reconstruct(run.problem, join(list(candidates)), shards.row_of, seed, orders, run.check_clock))
        if all(unchanged):
            raise Stop("fixed_point")

    script = [ops.Sweep(), ops.CheckFixedPoint(), ops.ListCandidates()]
    remaining = range(state.step + 1, sweeps + 1)
    shards.pipeline(Batch([*[ops.Restart()] * (sweep == 1), *script], partial(consume, sweep)) for sweep in remaining)
    return "iterations"
