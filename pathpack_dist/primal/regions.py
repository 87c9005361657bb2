"""Cutting a large graph into regions for local search. They follow from the graph, the paths and the seed alone.

A region holds whole paths and cycles, so that no two regions can want one node. Nodes are joined by the paths and by
each one's best arc in and out; regions are slices of an order that keeps nodes so joined together.
"""

import math

import numpy as np

from partitioning.locality import blob_order_of_pairs
from partitioning.partitioners import slices
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.cycles import closed_by
from pathpack_dist.model.graph import MAX_HELD_ARCS
from pathpack_dist.model.summary import GraphSummary, Size
from pathpack_dist.shard.ops import searching

MOST_ARCS = 1_500_000  # in a region; a graph with no more is searched as one
_MOST_NODES, _MOST_REGIONS = 250_000, 2**15 - 1


def divide(
    summary: GraphSummary, shards: Shards, on_core: bool, size: Size, child: np.ndarray, seed: int
) -> np.ndarray:
    """Each node's region."""
    by_core = on_core and not summary.terms.max_cycle  # it lacks the cycles' arcs
    parent, favourite = shards.by_node(shards.poll(searching.name_favourites(by_core, seed)), -1, by_core).T
    tails, places = summary.steps(child)
    order = _order(child, parent, favourite)
    load = ((parent >= 0) | (favourite >= 0))[order]
    root = tails[np.maximum.accumulate(np.where(places == 0, np.arange(len(tails), dtype=np.int32), 0))]
    cycles = closed_by(child, summary.terms.max_cycle)
    tails = np.append(tails, cycles[cycles >= 0])
    root = np.append(root, np.broadcast_to(cycles[:, :1], cycles.shape)[cycles >= 0])
    is_taken = np.zeros(len(child), np.bool_)
    is_taken[tails] = is_taken[child[tails]] = True
    strays = np.flatnonzero(~is_taken & (parent >= 0) & is_taken[parent])

    # With no locality a region keeps one arc in count ** 2. With some it keeps more, and then more regions are needed.
    count = math.ceil(max(math.sqrt(size.arcs / MOST_ARCS), size.nodes / _MOST_NODES))
    while True:
        region, count = np.empty(len(child), np.int16), min(count, _MOST_REGIONS)
        region[order] = slices(load, count)
        region[child[tails]] = region[root]
        region[strays] = region[parent[strays]]
        excess = shards.total(searching.count_inside(on_core, region, count)).max() / MOST_ARCS
        if excess <= 1.5 or count == _MOST_REGIONS:
            return region
        count = math.ceil(count * excess)


def _order(child: np.ndarray, *favourites: np.ndarray) -> np.ndarray:
    links = (child, *favourites)[: MAX_HELD_ARCS // len(child)]
    near = [np.flatnonzero(far >= 0).astype(np.int32) for far in links]
    far = [ends[own] for ends, own in zip(links, near, strict=True)]
    return blob_order_of_pairs(len(child), np.concatenate(near), np.concatenate(far))
