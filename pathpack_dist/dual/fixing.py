"""Reduced-cost fixing on the shards: only what a better solution could use comes to the driver."""

from pathpack_dist.cluster.cycles import every_cycle
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.findings import Duals
from pathpack_dist.model.memory import require_memory
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.solution import Solution
from pathpack_dist.shard.ops import pricing, shuffle

_FLOAT32_ERROR = 1e-6
_BYTES_AN_ARC = 100


def within_reach(
    shards: Shards, duals: Duals, target: float, best: Solution, most_cycles: int, most_arcs: float
) -> Problem | None:
    """The arcs and cycles of `best`, and of any solution that is worth `target`; unless they are too many."""
    summary, terms, cycles = shards.summary, shards.summary.terms, None
    largest = summary.largest_worth * terms.discount[0] / terms.scale + float(duals.prices.max())
    slack = (duals.bound - target) / terms.scale + _FLOAT32_ERROR * max(terms.max_nodes, terms.max_cycle) * largest
    if terms.max_cycle:
        if (cycles := every_cycle(shards, duals.prices, slack, most_cycles)) is None:
            return None
        cycles = CycleList.joined([cycles, summary.cycles(best)], terms.max_cycle).distinct()
    shards.quote(duals.prices)
    scan = [*pricing.evaluation(terms.max_nodes, 1.0), *pricing.reduced_costs(terms.max_nodes)]
    scan.append(pricing.queue_within(slack, shards.own(best.child)))
    if (arcs := shards.total(*scan, pricing.close_scan())) > most_arcs:
        shards.tell(shuffle.queue([]))
        return None
    require_memory(_BYTES_AN_ARC * arcs, f"a search over {arcs:,} arcs", "ask for a gap above 0")
    return shards.gathered(cycles=cycles)
