"""Cutting a large graph into regions for local search. They follow from the graph, the paths and the seed alone.

A region holds whole paths and cycles, so that no two regions can want one node. In a graph with locality, regions are
slices of the row of its clusters, which is cut at new places each time. In any other, a region loses most of its nodes'
arcs however it is chosen. So regions are drawn at random and are as large as can be, and a node that is on no path goes
with its best parent.
"""

import math

import numpy as np

from partitioning import arrays, threads
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.cluster.splitting import REGION_NODES
from pathpack_dist.model.cycles import closed_by
from pathpack_dist.model.hashing import hashes
from pathpack_dist.model.summary import GraphSummary, Size
from pathpack_dist.shard.ops import searching

MOST_ARCS = 1_500_000  # in a region; a graph with no more is searched as one
_MOST_NODES = 250_000
_MOST_REGIONS = 2**15 - 1
_HOPS = 4  # from a free node up its best parents, at most, to the node whose region it shares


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
    parent = shards.by_node(shards.poll(searching.name_parents(by_core, seed)), -1)
    parent[child >= 0] = -1
    arrays.in_slices(lambda own: parent.put(own[own >= 0], -1), child)

    # With no locality a region keeps one arc in count ** 2. With some it keeps more, and then more regions are needed.
    count = math.ceil(max(math.sqrt(size.arcs / MOST_ARCS), size.nodes / _MOST_NODES))
    while True:
        count = min(count, _MOST_REGIONS)
        region = _drawn(len(child), count, seed)
        _keep_whole(summary, child, region)
        for _ in range(min(summary.terms.max_nodes - 1, _HOPS)):
            region = _as_parents(region, parent)
        shards.tell(searching.tell_regions(shards.own(region)))
        excess = shards.total(searching.count_inside(on_core, count)).max() / MOST_ARCS
        if excess <= 1.5 or count == _MOST_REGIONS:
            return count
        count = math.ceil(count * excess)


def _drawn(nodes: int, count: int, seed: int) -> np.ndarray:
    region = np.empty(nodes, np.int16)

    def draw(first: int, last: int) -> None:
        region[first:last] = hashes(seed, np.arange(first, last)) % np.uint64(count)

    threads.over(threads.ranges(nodes), draw)
    return region


def _as_parents(region: np.ndarray, parent: np.ndarray) -> np.ndarray:
    """Each node that has a parent takes that one's region."""
    return arrays.mapped(lambda own, above: np.where(above < 0, own, region[above]), region, parent)


def _keep_whole(summary: GraphSummary, child: np.ndarray, region: np.ndarray) -> None:
    """Move each path and cycle into the region of its first node."""

    def follow(roots: np.ndarray) -> None:
        tails, places = summary.steps(child, roots)
        region[child[tails]] = region[tails[np.arange(len(tails)) - places]]

    summary.for_paths(follow)
    cycles = closed_by(child, summary.terms.max_cycle)
    region[cycles[cycles >= 0]] = region[np.broadcast_to(cycles[:, :1], cycles.shape)[cycles >= 0]]
