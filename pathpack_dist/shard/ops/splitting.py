"""A shard's share of finding a better partition, and moving to it."""

import numpy as np

from partitioning import propagation
from partitioning.part import crossing
from pathpack_dist.shard.ops.shuffle import file_received
from pathpack_dist.shard.shard import Shard, superstep

NODE_LOAD = 12  # in ends of arcs: about what a node costs in memory and in time


def loads(ends: np.ndarray) -> np.ndarray:
    """Of nodes with so many ends of usable arcs."""
    return np.where(ends > 0, ends + NODE_LOAD, 0).astype(np.int32)


@superstep("partition")
def propagate(shard: Shard, label: np.ndarray, room: np.ndarray) -> tuple[np.ndarray, float]:
    """Answers with its nodes' new labels, and the share of their neighbours that have the same."""
    (out, into), nodes, label = shard.rows, shard.place.nodes(), label.copy()
    agreement = propagation.propagate(
        nodes, out, into, label, loads(np.diff(out.start) + np.diff(into.start)), room.copy()
    )
    return label[nodes], agreement


@superstep("partition")
def weigh_links(shard: Shard, label: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    return propagation.heaviest_links(shard.place.nodes(), shard.rows[0], label, most)


@superstep("partition")
def count_cut(shard: Shard, owner: np.ndarray | None) -> int:
    """How many of its out-arcs a partition would cut; by default the present one."""
    if owner is None:
        return int(crossing(shard.place, shard.rows[0]).sum())
    return sum(
        int(np.count_nonzero(owner[arcs.tail] != owner[arcs.head])) for arcs in shard.rows[0].lists(shard.place.nodes())
    )


@superstep("partition")
def move(shard: Shard, owner: np.ndarray) -> None:
    """Queue its arcs for their new owners."""
    shard.outgoing, shard.rows = shard.rows[0].lists(shard.place.nodes()), []
    shard.place = shard.place._replace(owner=owner)


@superstep("partition")
def file_again(shard: Shard) -> None:
    file_received(shard)
