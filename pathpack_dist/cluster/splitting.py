"""Which shard owns which node. No answer depends on it, only the speed.

Shards begin with ranges of the node numbers. They then gather their nodes into clusters by label propagation, and the
driver gathers those into a hierarchy, and deals it out. Arcs move again only if that cuts clearly fewer; in a graph
with no clusters, as a random one, the search ends early.

The hierarchy follows from the graph alone. So where it is a good one, local search takes its regions from it too.
"""

from collections.abc import Callable

import numpy as np

from partitioning import arrays
from partitioning.hierarchy import Hierarchy
from partitioning.partitioners import PARTITIONERS, has_metis, slices
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.shard.ops import splitting

REGION_NODES = 60_000  # for local search, in a graph with locality
_BLOCKS_A_SHARD = 1024
_TRIAL_ROUNDS, _LATER_ROUNDS = 3, 3
_CLUSTERED = 0.3  # the share of its neighbours that a node must find in its cluster, after the trial rounds
_LOCAL = 0.15  # the largest share of the arcs that such regions may cut
_FINE_CUT, _WORTH_MOVING = 0.02, 0.85  # a share of the arcs, and of the present cut


def by_ranges(nodes: int, parts: int, count_ends: Callable[[int, int], np.ndarray]) -> np.ndarray:
    """`count_ends` gives the ends of arcs in each block of nodes, from the shift to a block and the number of them."""
    if parts == 1:
        return np.zeros(nodes, np.int16)
    shift = (nodes // (_BLOCKS_A_SHARD * parts)).bit_length()
    ends = count_ends(shift, (nodes - 1 >> shift) + 1)
    return np.repeat(slices(ends + (splitting.NODE_LOAD << shift), parts), 1 << shift)[:nodes]


def improve(shards: Shards, asked: str, ends: np.ndarray, is_hurried: bool = False) -> dict[str, object]:
    """Move the shards to a better partition, if there is one, and describe it. `ends` counts each node's arcs.

    A run that `is_hurried` looks for no clusters that only local search would gain from.
    """
    arcs = max(1, int(ends.sum(dtype=np.int64)) // 2)
    load = splitting.loads(ends)
    name = "ranges" if asked == "auto" else asked
    cut = shards.total(splitting.count_cut(None))
    may_move = shards.count > 1 and bool(load.any())
    regions = int(np.count_nonzero(ends)) // REGION_NODES
    insists = may_move and asked != "auto"
    hierarchy = None
    if insists or cut > _FINE_CUT * arcs or (regions > 1 and not is_hurried):
        hierarchy = _cluster(shards, load, insists, regions)

    proposal, proposed_by = None, asked if insists else "metis" if has_metis() else "blobs"
    if hierarchy and may_move:
        proposal = PARTITIONERS[proposed_by](hierarchy, shards.count)[hierarchy.parents[0]]
    is_uneven = _balance(shards.owner, load, shards.count) > 1.1  # the arcs that were dropped were not evenly spread
    if proposal is None and is_uneven:
        proposal, proposed_by = slices(load, shards.count), name
    new_cut = cut if proposal is None else shards.total(splitting.count_cut(proposal))
    if proposal is not None and (insists or is_uneven or new_cut < _WORTH_MOVING * cut):
        shards.tell(splitting.move(proposal))
        shards.shuffle_arcs()
        shards.tell(splitting.file_again())
        shards.owner, name, cut = proposal, proposed_by, new_cut
    return {"partitioner": name, "cut": cut / arcs, "balance": _balance(shards.owner, load, shards.count)}


def _balance(owner: np.ndarray, load: np.ndarray, parts: int) -> float:
    """The heaviest part's load over the mean."""
    loads = arrays.summed(owner, load, parts)
    return float(loads.max() / loads.mean()) if loads.any() else 1.0


def _cluster(shards: Shards, load: np.ndarray, insists: bool, regions: int) -> Hierarchy | None:
    """Also notes the nodes' positions, if so many slices of them would cut few arcs."""

    def agreement(rounds: int) -> float:
        won, cast = map(sum, zip(*shards.poll(*[splitting.vote()] * rounds), strict=True))
        return won / max(cast, 1)

    shards.tell(splitting.find_voters())
    hierarchy, is_clustered = None, agreement(_TRIAL_ROUNDS) >= _CLUSTERED
    if is_clustered or insists:
        disagreement = 1 - agreement(_LATER_ROUNDS)
        hierarchy = Hierarchy.of(shards.by_owner(shards.poll(splitting.list_labels())), load)
        positions = hierarchy.positions()
        if is_clustered and regions > 1 and disagreement * hierarchy.cut((positions * regions).astype(int)) <= _LOCAL:
            shards.positions = (positions * 2**16).astype(np.uint16)[hierarchy.parents[0]]
    shards.tell(splitting.end_voting())
    return hierarchy
