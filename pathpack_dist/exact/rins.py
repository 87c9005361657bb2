"""Better plans, by a relaxation induced neighbourhood search (RINS).

Each step keeps some of a plan's columns that the relaxation's optimum has too, and dives through the rest.
Where the relaxation is far from whole, that finds in a second what the tree finds in a minute.
"""

import math
from collections.abc import Iterator

import numpy as np

from pathpack_dist.exact.duality import Priced
from pathpack_dist.exact.master import Master

_KEPT = 0.7  # the chance that a column stays, if the relaxation has the whole of it
_WORSE = 0.3  # how much further from the bound than the best plan another may be, and still be gone on from


def neighbours(
    master: Master, cost: np.ndarray, share: np.ndarray, priced: Priced, plan: np.ndarray
) -> Iterator[np.ndarray]:
    """The best plan after each step, from one that may be empty. `share` is the relaxation's optimum. It ends only if
    no plan is found."""
    draw, best, value = np.random.default_rng(0), plan, float(cost[plan].sum()) if len(plan) else -math.inf
    while True:
        floor = value - _WORSE * (priced.bound - value)
        kept = plan[draw.random(len(plan)) < _KEPT * share[plan]]
        if (found := master.complete(plan, kept, floor, priced.bound - priced.reduced_cost > floor)) is not None:
            plan = found
            if cost[plan].sum() > value:
                best, value = plan, float(cost[plan].sum())
        if value == -math.inf:
            return
        yield best
