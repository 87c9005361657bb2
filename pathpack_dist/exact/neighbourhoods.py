"""Better plans, by a relaxation induced neighbourhood search (RINS).

Each step keeps some of a plan's columns that the relaxation's optimum has too, and dives through the rest. Where the
relaxation is far from whole, that finds in a second what the tree finds in a minute.

To close each neighbourhood exactly gains less than this. A dive starts from the last one's basis, and by going on from
plans that are a little worse it leaves the best one's surroundings.
"""

import math
from collections.abc import Iterator

import numpy as np

from pathpack_dist.exact.gap import Budget, Gap
from pathpack_dist.exact.master import Master
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.exact.root import Relaxed

_KEPT = 0.7  # the chance that a column stays, if the relaxation has the whole of it
_WORSE = 0.3  # how much further from the bound than the best plan another may be, and still be gone on from


def improve(
    packing: SetPacking, cost: np.ndarray, relaxed: Relaxed, plan: np.ndarray, gap: Gap, budget: Budget, patience: float
) -> None:
    """From a plan that may be empty, until so much work has brought no gain. The gap is offered each better plan."""
    master = Master(packing, cost, budget)
    master.solve(np.union1d(plan, np.flatnonzero(relaxed.share >= 0)))
    until = budget.work + patience
    offered = None
    for best in _neighbours(master, cost, relaxed, plan):
        value = gap.value
        if best is not offered:
            offered = best
            gap.offer(best)
        if gap.value > value:
            until = budget.work + patience
        if gap.is_closed or budget.work > until or budget.is_spent:
            return


def _neighbours(master: Master, cost: np.ndarray, relaxed: Relaxed, plan: np.ndarray) -> Iterator[np.ndarray]:
    """The best plan after each step. It ends only if no plan is found."""
    priced, share = relaxed
    draw = np.random.default_rng(0)
    best = plan
    value = float(cost[plan].sum()) if len(plan) else -math.inf
    while True:
        floor = value - _WORSE * (priced.bound - value)
        kept = plan[draw.random(len(plan)) < _KEPT * share[plan]]
        found = master.complete(plan, kept, floor, priced.bound - priced.reduced_cost > floor)
        if found is not None:
            plan = found
            if cost[plan].sum() > value:
                best = plan
                value = float(cost[plan].sum())
        if value == -math.inf:
            return
        yield best
