"""A shard's state as pieces of a checkpoint. No piece depends on the partition, so any shard may restore any."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from partitioning import ArcList, NodeIndex
from pathpack_dist.formats import arrays, storage
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.shard.beliefs import PIECE_BYTES, ArcMessages
from pathpack_dist.shard.shard import Shard, superstep
from pathpack_dist.shard.working_set import led_from

KINDS = ("prices", "core", "cycles", "messages", "offers", "bids")  # in the order in which they must be restored
Piece = tuple[str, dict[str, np.ndarray]]  # a kind, and its arrays
Stored = tuple[str, str]  # a file, and a piece's name in it


def _pieces(shard: Shard, with_messages: bool) -> Iterator[Piece]:
    yield "prices", {"node": shard.whole.names, "state": shard.prices.state}
    for arcs in shard.core.lists() if shard.core else ():
        yield "core", arcs._asdict()
    for messages in shard.beliefs.export() if with_messages else ():
        yield "messages", messages._asdict()
    if shard.terms.max_cycle:
        yield from _cycle_pieces(shard, with_messages)


def _cycle_pieces(shard: Shard, with_messages: bool) -> Iterator[Piece]:
    led, offers = np.flatnonzero(led_from(shard.cycles, shard.place)), shard.offers.export() if with_messages else None
    for first in range(0, len(led), size := PIECE_BYTES // (12 * shard.terms.max_cycle)):
        cycles = shard.cycles.take(led[first : first + size])
        yield "cycles", cycles._asdict()
        if offers is not None:
            yield "offers", {"members": cycles.members, "offer": offers[led[first : first + size]]}
    if with_messages:
        yield "bids", {"node": shard.active.names, "bids": shard.offers.bids[: len(shard.active.names)]}


@superstep("checkpoint")
def queue_pieces(shard: Shard, is_wanted: bool, with_messages: bool) -> None:
    shard.outgoing = _pieces(shard, with_messages) if is_wanted else iter(())


@superstep("checkpoint")
def next_piece(shard: Shard, is_wanted: bool) -> list[Piece]:
    """One, or none."""
    return [piece] if is_wanted and (piece := next(shard.outgoing, None)) else []


@superstep("checkpoint")
def write_pieces(shard: Shard, location: str | None, with_messages: bool) -> list[str]:
    """Answers with the pieces' names in the file; or with none, if it can't be written from this host."""
    if location is None:
        return []
    try:
        with storage.atomic_output(location) as file, arrays.Writer(file) as archive:
            return [archive.add_group(kind, piece) for kind, piece in _pieces(shard, with_messages)]
    except PathpackError:
        return []


def opened(piece: Stored) -> dict[str, np.ndarray]:
    with closing(storage.open_input(piece[0])) as file, arrays.undamaged(piece[0]):
        return arrays.Reader(file).group(piece[1])


@superstep("checkpoint")
def restore(shard: Shard, kind: str, given: dict[str, np.ndarray] | Stored | None) -> None:
    """Send a piece's rows to their owners. A piece of the core is only queued, to be dealt."""
    piece, peers = opened(given) if isinstance(given, tuple) else given, range(shard.count)
    if kind == "core":
        shard.outgoing = iter([ArcList(**piece)] if piece else [])
        return
    ends = [piece[end] for end in ("node", "tail", "head", "members") if end in piece] if piece else []
    if any(end.size and end.max() >= len(shard.is_root) for end in ends):
        raise InputError("the checkpoint names a node that the graph does not have")
    nodes = np.column_stack(ends).T if ends else np.empty((0, 0), np.int32)
    owners = np.where(nodes < 0, -1, shard.place.owner[nodes])
    is_for = [(owners == peer).any(axis=0) for peer in peers]

    def receive(parcels: Sequence[dict[str, np.ndarray]]) -> None:
        for own in filter(None, parcels):
            if kind == "prices":
                shard.prices.rest()[shard.rows_of.find(own["node"])] = own["state"]
            elif kind == "messages":
                shard.beliefs.restore(ArcMessages(**own))
            elif kind == "cycles":
                shard.hold(CycleList.joined([shard.cycles, CycleList(**own)], shard.terms.max_cycle).distinct())
            elif kind == "offers":
                shard.offers.restore(CycleList(own["members"], own["offer"]))
            else:
                shard.offers.bids[NodeIndex.of(shard.active.names).find(own["node"])] = own["bids"]

    shard.post([{name: array[is_for[peer]] for name, array in (piece or {}).items()} for peer in peers], receive)
