"""Bringing to the driver what a good solution could use."""

import numpy as np

from pathpack_dist.cluster.cycles import every_cycle
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.memory import require_memory
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.run import Run
from pathpack_dist.shard.ops import dealing, pricing

_FLOAT32_ERROR = 1e-6
_MOST_ARCS, _BYTES_AN_ARC = 2_000_000, 100  # on the driver; only a proof may take more arcs


def promising(
    run: Run, shards: Shards, prices: np.ndarray, target: float, is_proof: bool, most_cycles: int = 0
) -> Problem | None:
    """The arcs and cycles of the best solution so far, and of any that is worth `target`; unless they are many."""
    terms, state, cycles = run.terms, run.state, None
    largest = run.outline.largest_worth * terms.discount[0] / terms.scale + float(prices.max())
    error = _FLOAT32_ERROR * max(terms.max_nodes, terms.max_cycle) * largest
    reach = (state.price_bound - target) / terms.scale + error
    if terms.max_cycle:
        if (cycles := every_cycle(run, shards, prices, reach, most_cycles)) is None:
            return None
        cycles = CycleList.joined([cycles, run.outline.cycles(state.best)], terms.max_cycle).distinct()
    scan = [*pricing.evaluation(terms.max_nodes, 1.0, prices), *pricing.shortfalls(terms.max_nodes)]
    arcs = shards.total(*scan, pricing.queue_within(reach, state.best.child), pricing.close_scan())
    if arcs > _MOST_ARCS:
        if not is_proof:
            shards.ask(dealing.queue([]))
            return None
        require_memory(_BYTES_AN_ARC * arcs, f"a proof over {arcs:,} arcs", "ask for a gap above 0")
    return shards.gathered(cycles=cycles)
