"""The default method: ever longer rounds of reinforced messages and of prices, then an exact finish."""

import math
import sys

from pathpack_dist.cluster.shards import Shards
from pathpack_dist.exact.finish import finish
from pathpack_dist.methods.annealing import anneal_messages, polish, time_a_sweep
from pathpack_dist.methods.pricing import anneal_prices, bound_without_prices
from pathpack_dist.methods.schedule import plan_round
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage

# Local search before any sweep: work per node, and seconds at most. It gains fastest at first, and under a time limit
# it may be all that there is time for.
_OPENING, _TIMED_OPENING = (5, math.inf), (60, 1.0)


def solve(run: Run, shards: Shards) -> str:
    state = run.state
    while True:
        if not state.stages:
            state.round += 1
            state.stages = plan_round(run)
            if not state.stages:
                return "iterations"
        _STAGES[state.stages[0].kind](run, shards, state.stages[0])
        state.stages, state.step, state.fraction = state.stages[1:], 0, 0.0
        run.check()


def _opening(run: Run, shards: Shards, _: Stage) -> None:
    """A quick answer and a cheap bound, which settle easy inputs."""
    if not run.state.step:
        work, seconds = _TIMED_OPENING if run.options.time_limit else _OPENING
        polish(run, run.problem.empty_packing(), work * run.problem.nodes, seconds)
        run.check()
        bound_without_prices(run, shards)
    if run.options.time_limit:
        time_a_sweep(run, shards)


def _search(run: Run, _: Shards, __: Stage) -> None:
    """Spend the last of a time limit."""
    polish(run, run.state.best, sys.maxsize)


_STAGES = {
    "opening": _opening,
    "search": _search,
    "messages": anneal_messages,
    "prices": anneal_prices,
    "exact": lambda run, _, stage: finish(run, stage),
}
