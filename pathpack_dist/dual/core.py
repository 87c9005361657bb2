"""The core: the few arcs of least reduced cost, on which the messages run."""

import numpy as np

from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.stages import Core
from pathpack_dist.model.terms import Terms
from pathpack_dist.shard.ops import pricing

_LEAST_TIES, _MOST_TIES = 0.003, 0.1


def tie_width(terms: Terms) -> float:
    """Prices are not exact enough to rank reduced costs that are closer than this."""
    return min(_MOST_TIES, max(_LEAST_TIES, terms.nudge))


def select_core(shards: Shards, stage: Core, seed: int, child: np.ndarray | None) -> None:
    """From an open scan, which it closes. The core has the arcs of a solution too; and, if it is for price steps, an
    arc each way for every node."""
    terms = shards.summary.terms
    kept = None if child is None else shards.own(child)
    choice = pricing.queue_core(stage.reach, tie_width(terms), stage.width, int(stage.is_for_prices), seed, kept)
    shards.tell(*pricing.reduced_costs(terms.max_nodes), choice, pricing.close_scan())
    shards.shuffle_arcs()
    shards.install_core()
