"""A shard's share of finding a better partition, and moving to it."""

import numpy as np

from partitioning import NodeIndex, Place, propagation
from partitioning.part import crossing
from partitioning.propagation import Voters
from partitioning.rows import map_rows
from pathpack_dist.shard.ops.shuffle import file_received
from pathpack_dist.shard.shard import Shard, superstep

NODE_LOAD = 12  # in ends of arcs: about what a node costs in memory and in time


def loads(ends: np.ndarray) -> np.ndarray:
    """Of nodes with so many ends of usable arcs."""
    return np.where(ends > 0, ends + NODE_LOAD, 0).astype(np.int32)


@superstep("partition")
def find_voters(shard: Shard) -> None:
    """At first each node is its own label."""
    voters = Voters.of(shard.place.own.nodes, *shard.rows)
    halo = shard.request(NodeIndex.among([voters.voter]))
    shard.voters, halo.values = voters._replace(voter=halo.index.find(voters.voter)), halo.index.nodes


@superstep("partition")
def vote(shard: Shard) -> tuple[int, int]:
    """Answers with the votes that won, and those that were cast."""
    shard.votes = propagation.vote(shard.voters, shard.halo.values)
    shard.supply(shard.halo, shard.votes.label, shard.place.own)
    return shard.votes.won, shard.votes.cast


@superstep("partition")
def list_labels(shard: Shard) -> tuple[np.ndarray, np.ndarray]:
    """Of its nodes in rising order; and for each, a neighbour that would have it in another cluster."""
    return shard.votes.label, shard.halo.index.nodes[shard.votes.rival]


@superstep("partition")
def end_voting(shard: Shard) -> None:
    del shard.voters, shard.votes, shard.halo


@superstep("partition")
def count_cut(shard: Shard, owner: np.ndarray | None) -> int:
    """How many of its out-arcs a partition would cut; by default the present one."""
    if owner is None:
        return int(crossing(shard.place, shard.rows[0]).sum())
    out = shard.rows[0]
    owners = owner[shard.place.own.nodes]
    return sum(map_rows(lambda near, slots: int(np.count_nonzero(near != owner[out.far[slots]])), out.start, owners))


@superstep("partition")
def move(shard: Shard, owner: np.ndarray) -> None:
    """Queue its arcs for their new owners."""
    shard.outgoing, shard.rows = shard.rows[0].lists(shard.place.own.nodes), []
    shard.place = Place.of(owner, shard.index, shard.count)


@superstep("partition")
def file_again(shard: Shard) -> None:
    file_received(shard)
