"""Which shard owns which node. No answer depends on it, only the speed.

Shards begin with ranges of the node numbers. They then gather their nodes into clusters by label propagation, the
driver deals the clusters out, and more propagation smooths the borders. Arcs move again only if that cuts clearly
fewer; in a graph with no clusters, as a random one, the search ends early.
"""

from collections.abc import Callable

import numpy as np

from partitioning.partitioners import PARTITIONERS, Clusters, has_metis, slices
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.shard.ops import splitting

_BLOCKS_A_SHARD, _CLUSTERS_A_SHARD = 1024, 32  # the second at the least
_TRIAL_ROUNDS, _CLUSTERING_ROUNDS, _SMOOTHING_ROUNDS = 2, 4, 2
_CLUSTERED = 0.3  # the share of its neighbours that a node must find in its cluster, after the trial rounds
_LEAST_LINKS = 2**17
_IMBALANCE = 1.03
_FINE_CUT, _WORTH_MOVING = 0.02, 0.85  # a share of the arcs, and of the present cut


def by_ranges(nodes: int, parts: int, count_ends: Callable[[int, int], np.ndarray]) -> np.ndarray:
    """`count_ends` gives the ends of arcs in each block of nodes, from the shift to a block and the number of them."""
    if parts == 1:
        return np.zeros(nodes, np.int16)
    shift = (nodes // (_BLOCKS_A_SHARD * parts)).bit_length()
    ends = count_ends(shift, (nodes - 1 >> shift) + 1)
    return np.repeat(slices(ends + (splitting.NODE_LOAD << shift), parts), 1 << shift)[:nodes]


def improve(shards: Shards, asked: str, owner: np.ndarray, ends: np.ndarray) -> dict[str, object]:
    """Move the shards to a better partition, if there is one, and describe it. `ends` counts each node's arcs."""
    arcs, load = max(1, int(ends.sum(dtype=np.int64)) // 2), splitting.loads(ends)
    name, cut = "ranges" if asked == "auto" else asked, shards.total(splitting.count_cut(None))
    if shards.count > 1 and load.any():
        is_uneven = _balance(owner, load, shards.count) > 1.1  # the arcs that were dropped were not evenly spread
        proposal, proposed_by = None, asked if asked != "auto" else "metis" if has_metis() else "blobs"
        if asked != "auto" or cut > _FINE_CUT * arcs:
            proposal = _by_clusters(shards, owner, load, proposed_by, insist=asked != "auto")
        if proposal is None and is_uneven:
            proposal, proposed_by = slices(load, shards.count), name
        new_cut = cut if proposal is None else shards.total(splitting.count_cut(proposal))
        if proposal is not None and (asked != "auto" or is_uneven or new_cut < _WORTH_MOVING * cut):
            shards.ask(splitting.move(proposal))
            shards.shuffle_arcs()
            shards.ask(splitting.file_again())
            owner, name, cut = proposal, proposed_by, new_cut
    return {"partitioner": name, "cut": cut / arcs, "balance": _balance(owner, load, shards.count)}


def _balance(owner: np.ndarray, load: np.ndarray, parts: int) -> float:
    """The heaviest part's load over the mean."""
    loads = np.bincount(owner, load, parts)
    return float(loads.max() / loads.mean()) if loads.any() else 1.0


def _by_clusters(
    shards: Shards, owner: np.ndarray, load: np.ndarray, partitioner: str, insist: bool
) -> np.ndarray | None:
    parts, total = shards.count, float(load.sum(dtype=np.int64))

    def propagate(label: np.ndarray, labels: int, cap: float) -> float:
        """Each shard may fill its share of a label's room."""
        room = np.clip((cap - np.bincount(label, load, labels)) / parts, -(2**30), 2**30).astype(np.int32)
        own, agreements = zip(*shards.poll(splitting.propagate(label, room)), strict=True)
        for shard, labelled in enumerate(own):
            label[owner == shard] = labelled
        return float(np.mean(agreements))

    label = np.arange(len(load), dtype=np.int32)
    for done in range(1, _CLUSTERING_ROUNDS + 1):
        agreement = propagate(label, len(load), total / parts / _CLUSTERS_A_SHARD)
        if done == _TRIAL_ROUNDS and agreement < _CLUSTERED and not insist:
            return None
    is_used = np.bincount(label, load, len(load)) > 0
    label, clusters = np.maximum(np.cumsum(is_used, dtype=np.int32) - 1, 0)[label], int(is_used.sum())

    keys, counts = zip(
        *shards.poll(splitting.weigh_links(label, max(_LEAST_LINKS, 3 * clusters) // parts)), strict=True
    )
    links, which = np.unique(np.concatenate(keys), return_inverse=True)
    ends = (links >> 32).astype(np.int32), links.astype(np.int32)
    coarse = Clusters(np.bincount(label, load, clusters), *ends, np.bincount(which, np.concatenate(counts), len(links)))
    label = PARTITIONERS[partitioner](coarse, parts).astype(np.int32)[label]
    for _ in range(_SMOOTHING_ROUNDS):
        propagate(label, parts, _IMBALANCE * total / parts)
    return label.astype(np.int16)
