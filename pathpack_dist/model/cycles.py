"""Cycles as a plain list."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from partitioning import ArcList
from partitioning.jit import helper, int64, kernel, mixed
from partitioning.rows import narrowed


class CycleList(NamedTuple):
    """A row for each cycle, in the order of giving, with its lowest node first."""

    members: np.ndarray  # (cycles, L) int32, filled out with -1
    worth: np.ndarray  # (cycles, L) of any real type: of the arc out of each member, filled out with 0

    @classmethod
    def joined(cls, lists: Sequence["CycleList"], max_cycle: int) -> "CycleList":
        nothing = cls(np.empty((0, max_cycle), np.int32), np.empty((0, max_cycle), np.uint8))
        return cls(*map(np.concatenate, zip(nothing, *lists, strict=True)))

    @classmethod
    def of_solution(cls, child: np.ndarray, worth: np.ndarray, max_cycle: int) -> "CycleList":
        members = closed_by(child, max_cycle)
        return cls(members, np.where(members >= 0, worth[members].astype(float), 0.0))

    @property
    def number(self) -> int:
        return len(self.members)

    def take(self, which: np.ndarray) -> "CycleList":
        rows = np.flatnonzero(which) if which.dtype == np.bool_ else which
        return CycleList(self.members.take(rows, axis=0), self.worth.take(rows, axis=0))

    def packed(self) -> "CycleList":
        return CycleList(self.members, narrowed(self.worth))

    def sizes(self) -> np.ndarray:
        return row_sums(self.members >= 0, np.int32)

    def values(self, probability: float) -> np.ndarray:
        """One failure cancels a whole cycle."""
        return row_sums(self.worth) * (probability ** np.arange(self.members.shape[1] + 1.0))[self.sizes()]

    def costs(self, prices: np.ndarray) -> np.ndarray:
        return row_sums(np.append(prices, 0)[self.members])

    def arcs(self) -> ArcList:
        """Cycle by cycle."""
        following = np.roll(self.members, -1, axis=1)
        heads, is_arc = np.where(following < 0, self.members[:, :1], following), self.members >= 0
        return ArcList(self.members[is_arc], heads[is_arc], self.worth[is_arc])

    def from_lowest(self, is_forward: bool) -> "CycleList":
        """Of rows that start anywhere; and that, if not `is_forward`, go against the arcs."""
        places, sizes = np.arange(self.members.shape[1]), self.sizes()[:, None]
        lowest = self.members.view(np.uint32).argmin(axis=1)[:, None]
        nodes, arcs = (lowest + places,) * 2 if is_forward else (lowest - places, lowest - places - 1)
        members, worth = (
            np.take_along_axis(rows, np.where(places < sizes, at % sizes, places), axis=1)
            for rows, at in zip(self, (nodes, arcs), strict=True)
        )
        return CycleList(members, worth)

    def keys(self) -> np.ndarray:
        """A hash of each cycle's set of nodes."""
        return keys_of(self.members)

    def distinct(self) -> "CycleList":
        """The best cycle through each set of nodes, in the order of their keys."""
        return self.take(best_of_each_set(self.members, row_sums(self.worth)))


def best_of_each_set(members: np.ndarray, value: np.ndarray) -> np.ndarray:
    """Of rows that hold the same nodes, the one of most value. The choice and its order are the same for any order."""
    keys = keys_of(members)
    order = np.argsort(keys)
    return order[: _keep_the_best(members, value, keys, order)]


def keys_of(members: np.ndarray) -> np.ndarray:
    keys = np.zeros(len(members), np.uint64)
    _hash(members, keys)
    return keys


def row_sums(rows: np.ndarray, kind: type = np.float64) -> np.ndarray:
    """Column by column, which is far quicker than numpy's own sum over short rows."""
    total: np.ndarray = np.zeros(len(rows), kind)
    for column in rows.T:
        total += column
    return total


def closed_by(child: np.ndarray, max_cycle: int) -> np.ndarray:
    """The members of a solution's cycles, in the order of their first nodes."""
    members = np.empty((len(child) // 2 + 1 if max_cycle else 0, max_cycle), np.int32)
    return members[: _list_closed(child, members)].copy() if max_cycle else members


@kernel
def _list_closed(child: np.ndarray, members: np.ndarray) -> int:
    count = 0
    for first in range(len(child)):
        members[count, 0], node, size = first, child[first], 1
        while node > first and size < members.shape[1]:
            members[count, size], node, size = node, child[node], size + 1
        members[count, size:] = -1
        count += node == first
    return count


@helper
def node_key(node: int) -> np.uint64:
    """A set's key is the sum of its nodes'."""
    return mixed(np.uint64(node + 1))


@kernel
def _hash(members: np.ndarray, keys: np.ndarray) -> None:
    for cycle in range(len(keys)):
        for place in range(members.shape[1]):
            keys[cycle] += node_key(members[cycle, place])


@helper
def _have_the_same_nodes(members: np.ndarray, one: int, other: int) -> bool:
    for place in range(members.shape[1]):
        balance = 0
        for at in range(members.shape[1]):
            balance += int64(members[one, at] == members[one, place]) - int64(members[other, at] == members[one, place])
        if balance:
            return False
    return True


@helper
def _comes_first(members: np.ndarray, one: int, other: int) -> bool:
    for place in range(members.shape[1]):
        if members[one, place] != members[other, place]:
            return members[one, place] < members[other, place]
    return False


@kernel
def _keep_the_best(members: np.ndarray, worth: np.ndarray, keys: np.ndarray, order: np.ndarray) -> int:
    count = 0
    for cycle in order:
        held = order[max(count - 1, 0)]
        if not count or keys[cycle] != keys[held] or not _have_the_same_nodes(members, cycle, held):
            order[count], count = cycle, count + 1
        elif worth[cycle] > worth[held] or (worth[cycle] == worth[held] and _comes_first(members, cycle, held)):
            order[count - 1] = cycle
    return count
