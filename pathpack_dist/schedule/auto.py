"""The default method: prices first, then ever longer rounds of messages on a core, then an exact finish."""

from dataclasses import replace

from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.run import Run
from pathpack_dist.schedule import settings
from pathpack_dist.schedule.rounds import Schedule
from pathpack_dist.schedule.stages import StageRunner
from pathpack_dist.schedule.time_limit import fitted
from pathpack_dist.schedule.warmup import warm_up_for


def solve(run: Run, shards: Shards) -> str:
    """Carries on from where the run's state stands. Gives the reason that it ended, unless it raises `Stop`."""
    state = run.state
    runner = StageRunner(run, shards, settings.SETTINGS)
    while state.stages or _plan_round(run, shards):
        with run.clock.compiling():
            warm_up_for(state.stages[0], run.summary)
        runner.carry_out(state.stages[0])
        state.end_stage()
        run.check()
    return "iterations"


def _plan_round(run: Run, shards: Shards) -> bool:
    """Puts the next round's stages into the state. Gives whether there is one."""
    state = run.state
    options = replace(run.options, gap=run.gross_gap)
    state.round += 1
    schedule = Schedule(
        settings.SETTINGS, options, run.summary, state, shards.workload, run.repaired_gap, run.warm_prices is not None
    )
    state.stages = schedule.next_round()
    if state.stages and options.time_limit:
        seconds_left = max(run.clock.remaining, 0.0)
        state.stages = fitted(state.stages, run.summary, state, shards.load, seconds_left, options.iterations is None)
    return bool(state.stages)
