"""Who sends which values to whom. Both ends work a route out alone, from an order that they agree on."""

from typing import NamedTuple

import numpy as np

from partitioning import arrays
from partitioning.index import NodeIndex
from partitioning.runs import groups, starts


class Place(NamedTuple):
    """One part's place in a partition."""

    owner: np.ndarray  # (all nodes,) int16
    part: int
    parts: int
    own: NodeIndex  # the part's nodes, in rising order

    @classmethod
    def of(cls, owner: np.ndarray, part: int, parts: int) -> "Place":
        return cls(owner, part, parts, NodeIndex.among([arrays.marked(owner == part)]))

    def by_owner(self, nodes: np.ndarray) -> list[np.ndarray]:
        """For each part, where its nodes are in a list."""
        return groups(arrays.take(self.owner, nodes), self.parts)


class Route(NamedTuple):
    """The exchange plan for an array whose own entries are followed by *ghosts*: copies of other parts' entries."""

    send: list[np.ndarray]  # per peer, the entries that it needs
    ghost_start: np.ndarray  # (parts + 1,) where each peer's values land, and where the last end


def pair_up(
    place: Place, read_from: np.ndarray, written: np.ndarray, written_for: np.ndarray, first_ghost: int
) -> tuple[np.ndarray, Route]:
    """Where each of some values is read, and the route that brings them there.

    A value is read from each node in `read_from`. The entries `written` are for the nodes `written_for`. Between any
    two parts, and within one, the two lists must be in the same order.
    """
    if place.parts == 1:
        return written, Route([written[:0].copy()], np.full(2, first_ghost, np.int32))
    readers = place.by_owner(read_from)
    send = [arrays.take(written, group) for group in place.by_owner(written_for)]
    counts = np.array([len(group) * (peer != place.part) for peer, group in enumerate(readers)])
    ghost_start = first_ghost + starts(counts)
    at = np.empty(len(read_from), np.int32)
    for peer, group in enumerate(readers):
        ghosts = np.arange(*ghost_start[peer : peer + 2], dtype=np.int32)
        arrays.put(at, group, send[peer] if peer == place.part else ghosts)
    send[place.part] = written[:0].copy()
    return at, Route(send, ghost_start)
