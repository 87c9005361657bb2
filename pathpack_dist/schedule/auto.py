"""The default method: prices first, then ever longer rounds of messages on a core, then an exact finish."""

import math

from pathpack_dist.cluster.shards import Shards
from pathpack_dist.dual.column_generation import first_pool
from pathpack_dist.dual.lagrangian import anneal_prices, bound_without_prices, choose_core, choose_cycles
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage
from pathpack_dist.primal.belief_propagation import anneal_messages
from pathpack_dist.primal.local_search import polish
from pathpack_dist.primal.repair import salvage
from pathpack_dist.schedule.finish import finish
from pathpack_dist.schedule.rounds import plan_round

# Local search before any sweep: work per node, and seconds at most. It gains fastest at first, and under a time limit
# it may be all that there is time for.
_OPENING, _TIMED_OPENING = (5, math.inf), (60, 1.0)

_REPAIR = 30  # work per node, from an earlier plan
_OPENING_SHARE, _POOL_SHARE = 0.15, 0.4  # of a time limit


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


def _opening(run: Run, shards: Shards, stage: Stage) -> None:
    """A quick answer and a cheap bound, which settle easy inputs."""
    work, seconds = _TIMED_OPENING if run.options.time_limit else _OPENING
    seconds = min(seconds, _OPENING_SHARE * run.remaining)
    if run.earlier:
        with shards.unstoppable():
            run.offer(salvage(run.outline, shards, run.earlier.child))
        work = max(work, _REPAIR)
    if run.terms.max_cycle:
        first_pool(run, shards, _POOL_SHARE * run.remaining)
    polish(run, shards, run.state.best, work * run.outline.size.nodes, on_core=False, seconds=seconds)
    if not run.terms.max_cycle:
        run.check()
        bound_without_prices(run, shards, stage)


def _search(run: Run, shards: Shards, _: Stage) -> None:
    """Spend the last of a time limit."""
    polish(run, shards, run.state.best, math.inf, on_core=False)


_STAGES = {
    "opening": _opening,
    "prices": anneal_prices,
    "cycles": choose_cycles,
    "pricing core": choose_core,
    "core": choose_core,
    "messages": anneal_messages,
    "exact": finish,
    "search": _search,
}
