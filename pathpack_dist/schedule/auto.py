"""The default method: prices first, then ever longer rounds of messages on a core, then an exact finish."""

from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.run import Run
from pathpack_dist.schedule import settings
from pathpack_dist.schedule.rounds import Schedule
from pathpack_dist.schedule.stages import StageRunner
from pathpack_dist.schedule.time_limit import fitted
from pathpack_dist.schedule.warmup import warm_up_for


def solve(run: Run, shards: Shards) -> str:
    state, options, runner = run.state, run.options, StageRunner(run, shards, settings.SETTINGS)
    while True:
        if not state.stages:
            state.round += 1
            stages = Schedule(settings.SETTINGS, options, run.summary, state, run.repaired_gap).next_round()
            if not stages:
                return "iterations"
            if options.time_limit:
                stages = fitted(stages, run.summary, state, max(run.clock.remaining, 0.0), options.iterations is None)
            state.stages = stages
        with run.clock.compiling():
            warm_up_for(state.stages[0], run.summary)
        runner.carry_out(state.stages[0])
        state.stages, state.step, state.fraction = state.stages[1:], 0, 0.0
        run.check()
