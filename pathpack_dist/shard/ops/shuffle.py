"""The shuffle. Arcs are queued on any shard, dealt to the owners of both their ends, and filed there."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from partitioning import ArcList, Place, threads
from partitioning.rows import file_by_tail
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import MAX_HELD_ARCS
from pathpack_dist.model.memory import release_free_memory
from pathpack_dist.shard.shard import Shard, superstep


@superstep("reduce")
def take_place(shard: Shard, owner: np.ndarray, is_root: np.ndarray) -> None:
    """And queue the rows that it has read."""
    shard.place, shard.is_root = Place.of(owner, shard.index, shard.count), is_root
    shard.outgoing = shard.intake.arcs(is_root)


@superstep("reduce")
def queue(shard: Shard, lists: list[ArcList]) -> None:
    shard.outgoing = iter(lists)


@superstep("reduce")
def queue_whole(shard: Shard) -> None:
    shard.outgoing = shard.whole.lists()


@superstep("reduce")
def hand_over(shard: Shard) -> list[ArcList]:
    """All that is queued goes to the driver."""
    return list(shard.outgoing)


@superstep("shuffle")
def send(shard: Shard) -> bool:
    """Send a list for each thread. Answers whether there were any."""

    def by_tail(arcs: ArcList) -> list[ArcList]:
        return [arcs.take(group) for group in shard.place.by_owner(arcs.tail)] if shard.count > 1 else [arcs]

    def dealt(arcs: ArcList) -> list[tuple[ArcList, ArcList]]:
        arcs = arcs.packed()
        return list(zip(by_tail(arcs), by_tail(arcs.turned()), strict=True))

    def receive(parcels: Sequence[list[tuple[ArcList, ArcList]]]) -> None:
        for parcel in parcels:
            for out, into in parcel:
                shard.received[0].append(out)
                shard.received[1].append(into)

    deals = threads.each(dealt, islice(shard.outgoing, threads.count()))
    shard.post([[deal[peer] for deal in deals] for peer in range(shard.count)], receive)
    return bool(deals)


def file_received(shard: Shard) -> int:
    """Make `shard.rows` of what was dealt. Gives the number of repeats among the out-arcs."""
    counts = [sum(len(arcs.tail) for arcs in lists) for lists in shard.received]
    if max(counts) > MAX_HELD_ARCS:
        raise InputError(
            f"a shard would hold {max(counts):,} arcs, and its limit is {MAX_HELD_ARCS:,}; use more shards"
        )
    shard.rows = []
    for lists in shard.received:
        shard.rows.append(file_by_tail(lists, shard.place.own))
        release_free_memory()
    return counts[0] - len(shard.rows[0].far)
