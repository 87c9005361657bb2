"""Cutting a large graph into regions for local search. They follow from the graph, the paths and the seed alone.

A region holds whole paths and cycles, so that no two regions can want one node. Regions are slices of a row of the
nodes. In a graph with locality that is the row of its clusters, which is cut at new places each time. In any other,
slices cut many arcs, so they are as large as can be; and the row keeps each node near its path and its best arcs.
"""

import math

import numpy as np

from partitioning import arrays
from partitioning.locality import blob_order_of_pairs
from partitioning.partitioners import slices
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.cluster.splitting import REGION_NODES
from pathpack_dist.model.cycles import closed_by
from pathpack_dist.model.graph import MAX_HELD_ARCS
from pathpack_dist.model.summary import GraphSummary, Size
from pathpack_dist.shard.ops import searching

MOST_ARCS = 1_500_000  # in a region; a graph with no more is searched as one
_MOST_NODES, _MOST_REGIONS = 250_000, 2**15 - 1


def divide(shards: Shards, on_core: bool, size: Size, child: np.ndarray, seed: int) -> int:
    """Tell the shards each node's region, unless there is just one. Gives their number."""
    summary = shards.summary
    if shards.positions is None and size.arcs <= MOST_ARCS:
        return 1
    shards.tell(searching.request_regions(on_core))
    if shards.positions is not None:
        count = min(summary.size.nodes // REGION_NODES, _MOST_REGIONS)
        shift = np.uint16(seed % 2**16)
        region = arrays.mapped(
            lambda own: ((own + shift).astype(np.int32) * count >> 16).astype(np.int16), shards.positions
        )
        _keep_whole(summary, child, region)
        shards.tell(searching.tell_regions(shards.own(region)))
        return count

    by_core = on_core and not summary.terms.max_cycle  # it lacks the cycles' arcs
    parent, favourite = shards.by_node(shards.poll(searching.name_favourites(by_core, seed)), -1).T
    order = _order(child, parent, favourite)
    load = ((parent >= 0) | (favourite >= 0))[order]
    is_taken = child >= 0
    is_taken[child[child >= 0]] = True
    strays = np.flatnonzero(~is_taken & (parent >= 0) & is_taken[parent])

    # With no locality a region keeps one arc in count ** 2. With some it keeps more, and then more regions are needed.
    count = math.ceil(max(math.sqrt(size.arcs / MOST_ARCS), size.nodes / _MOST_NODES))
    while True:
        region, count = np.empty(len(child), np.int16), min(count, _MOST_REGIONS)
        region[order] = slices(load, count)
        _keep_whole(summary, child, region)
        region[strays] = region[parent[strays]]
        shards.tell(searching.tell_regions(shards.own(region)))
        excess = shards.total(searching.count_inside(on_core, count)).max() / MOST_ARCS
        if excess <= 1.5 or count == _MOST_REGIONS:
            return count
        count = math.ceil(count * excess)


def _keep_whole(summary: GraphSummary, child: np.ndarray, region: np.ndarray) -> None:
    """Move each path and cycle into the region of its first node."""

    def follow(roots: np.ndarray) -> None:
        tails, places = summary.steps(child, roots)
        region[child[tails]] = region[tails[np.arange(len(tails)) - places]]

    summary.for_paths(follow)
    cycles = closed_by(child, summary.terms.max_cycle)
    region[cycles[cycles >= 0]] = region[np.broadcast_to(cycles[:, :1], cycles.shape)[cycles >= 0]]


def _order(child: np.ndarray, *favourites: np.ndarray) -> np.ndarray:
    links = (child, *favourites)[: MAX_HELD_ARCS // len(child)]
    near = [np.flatnonzero(far >= 0).astype(np.int32) for far in links]
    far = [ends[own] for ends, own in zip(links, near, strict=True)]
    return blob_order_of_pairs(len(child), np.concatenate(near), np.concatenate(far))
