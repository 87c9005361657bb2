"""What is left of an earlier plan, on the graph and under the rules of today."""

import math

import numpy as np

from partitioning import ArcList
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.summary import GraphSummary
from pathpack_dist.shard.ops import searching


def salvage(summary: GraphSummary, shards: Shards, child: np.ndarray) -> Solution:
    """Each path as far as it still goes, and each cycle that is whole; unless they lose value."""
    terms = summary.terms
    arcs = shards.poll(searching.list_arcs_of(shards.own(child)))
    usable = Solution.of(len(child), arcs, math.nan)
    (tails, places), cycles = summary.steps(usable.child), summary.cycles(usable)
    tails, places = (own[places < len(terms.discount)] for own in (tails, places))
    if len(terms.least_depth):
        tails, places = _to_last_stops(tails, places, places + 2 >= terms.least_depth[usable.child[tails]])
    path, gains = np.cumsum(places == 0) - 1, usable.worth[tails] * terms.discount[places]
    tails = tails[np.bincount(path, gains)[path] >= 0]
    cycles = cycles.take(cycles.values(terms.probability) >= 0)
    kept = [ArcList(tails, usable.child[tails], usable.worth[tails]), cycles.arcs()]
    return summary.solution(*Solution.of(len(child), kept, math.nan)[:2])


def _to_last_stops(tails: np.ndarray, places: np.ndarray, may_stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of some paths' arcs in order: those up to the last after which their path may stop."""
    path = np.cumsum(places == 0) - 1
    last = np.full(len(tails), -1)
    np.maximum.at(last, path[may_stop], places[may_stop])
    is_kept = places <= last[path]
    return tails[is_kept], places[is_kept]
