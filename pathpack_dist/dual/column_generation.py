"""Choosing the pool: the few cycles that price steps, messages and local search work on."""

import numpy as np

from pathpack_dist.cluster.cycles import renew_pool
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.kernels.cycle_search import Query
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage
from pathpack_dist.shard.ops import pricing

WIDTH, _MOST_WIDTH, _HUB_WIDTH = 8, 32, 4  # cycles that a node chooses; and how many times more a hub does
_TIES, _FLOWING = 3.0, 8.0  # in temperatures: losses that prices can't rank, and those of cycles that still carry flow
_FIRST_TIES, _ARC_TIES = 0.6, 0.3  # in units of the scale; and as a share of those between a core's arcs
_RETRY_STEPS, _REHEATING = 50, 3
_REMEMBERED, _FEW_ON_PATHS = 30.0, 0.25  # as _FLOWING, for graphs in which paths can cover less than this share


def first_pool(run: Run, shards: Shards, seconds: float) -> None:
    """At prices that favour no cycle. They need no proof, so the search may be cut short."""
    prices, began = (run.outline.best_entries / run.terms.scale).astype(np.float32), run.elapsed
    query = Query(WIDTH, 1e30, _FIRST_TIES, subseed(run.options.seed) >> 2, WIDTH * _HUB_WIDTH)
    with shards.unstoppable():
        shards.ask(pricing.set_prices(prices))
        nothing = CycleList.joined([], run.terms.max_cycle)
        renew_pool(run, shards, prices, query, 0.0, nothing, lambda: run.interrupted or run.elapsed > began + seconds)
    run.state.step_seconds["scan"] = (run.elapsed - began) / run.outline.size.arcs


def renew_cycles(run: Run, shards: Shards, stage: Stage, arc_ties: float) -> np.ndarray:
    """Choose the pool afresh at the shards' prices. Gives those, raised until no cycle has a profit.

    If that adds more to the bound than the temperature does, the pool was too poor, and the stage may try again.
    """
    state, terms, prices = run.state, run.terms, shards.by_node(shards.poll(pricing.list_prices()))
    seed, for_messages = subseed(run.options.seed, state.round, state.price_steps) >> 2, stage.kind == "core"
    ties = max(_TIES * stage.cold, _ARC_TIES * arc_ties * for_messages)
    query = Query(stage.cycles, stage.reach + ties * terms.max_cycle, ties, seed, stage.cycles * _HUB_WIDTH)
    wanted = run.outline.cycles(state.best) if state.sweeps and for_messages else CycleList.joined([], terms.max_cycle)
    kept = _REMEMBERED if _rests_on_cycles(run) and not for_messages else _FLOWING
    raised = renew_pool(run, shards, prices, query, kept * stage.cold, wanted)
    if stage.retries and np.sum(raised - prices, dtype=float) > stage.cold * raised.sum(dtype=float):
        steps = Stage("prices", _RETRY_STEPS, hot=_REHEATING * stage.cold, cold=stage.cold)
        again = stage._replace(retries=stage.retries - 1, cycles=min(2 * stage.cycles, _MOST_WIDTH))
        state.stages = [*state.stages[:1], steps, again, *state.stages[1:]]
    return raised


def _rests_on_cycles(run: Run) -> bool:
    """Then little but the pool holds the prices, and they swing back to any cycles that it drops too soon."""
    return len(run.outline.roots) * (run.terms.max_nodes - 1) < _FEW_ON_PATHS * run.outline.size.nodes
