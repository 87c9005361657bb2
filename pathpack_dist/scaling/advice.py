"""What to rent, from the costs of some runs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pathpack_dist.scaling.costs import Cost

_WORTH_PAYING = 0.75  # of the time, which more cores or hosts must get below
_SPARE_MEMORY = 1.25


class Advice(NamedTuple):
    hosts: int
    cores: int  # of each
    gigabytes: int  # of each
    seconds: float  # that the run should then take


def advise(costs: Sequence[Cost]) -> Advice:
    """The least hardware that no larger clearly beats. A shard is taken to gain from threads as one process does."""
    alone = sorted((cost for cost in costs if cost.shards == 1), key=lambda cost: cost.threads)
    shared = [cost for cost in costs if cost.shards > 1 and cost.is_measured]
    options = [_option(cost, cost.threads, cost.critical_path) for cost in alone or shared[:1]]
    best = _least(options)
    path_by_threads = {cost.threads: cost.critical_path for cost in alone}
    clusters = []
    for cost in shared:
        before = path_by_threads.get(cost.threads)
        share = path_by_threads[best.cores] / before if before else 1.0
        clusters.append(_option(cost, best.cores, cost.driver_path + share * cost.shard_path))
    return _least([best, *clusters])


def _option(cost: Cost, cores: int, critical_path: float) -> Advice:
    memory = cost.driver_peak + cost.shard_peak * (cost.shards > 1)  # the driver shares a host with a shard
    return Advice(cost.shards, cores, math.ceil(_SPARE_MEMORY * memory / 1e9), cost.start_wall + critical_path)


def _least(options: Sequence[Advice]) -> Advice:
    """They come from the smallest up."""
    quickest = min(option.seconds for option in options)
    return next(option for option in options if _WORTH_PAYING * option.seconds <= quickest)
