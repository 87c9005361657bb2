"""Prices on odd sets of nodes.

A packing holds at most k disjoint pairs of any 2k + 1 nodes. So such a set is one more row with room for k, which a
column enters once for every two of the set's nodes that it holds: a subset-row cut. It takes a price as a node does.
"""

from typing import NamedTuple

import numpy as np

from pathpack_dist.model.cycles import keys_of


class OddSets(NamedTuple):
    """Entries are in the order of their sets."""

    member: np.ndarray  # (entries,) int32: a node
    number: np.ndarray  # (entries,) int32: of its set
    price: np.ndarray  # (sets,)

    @classmethod
    def none(cls) -> "OddSets":
        return cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))

    def room(self) -> np.ndarray:
        return np.bincount(self.number, minlength=len(self.price)) // 2

    def first_members(self) -> np.ndarray:
        return self.member[np.searchsorted(self.number, np.arange(len(self.price)))]

    def take(self, is_kept: np.ndarray) -> "OddSets":
        entries, number = is_kept[self.number], np.cumsum(is_kept, dtype=np.int32) - 1
        return OddSets(self.member[entries], number[self.number[entries]], self.price[is_kept])

    def with_new(self, members: np.ndarray) -> "OddSets":
        """Those of some more that it lacks, at a price of 0. They are rows of nodes, filled out with -1."""
        number, member = np.nonzero(members >= 0)[0].astype(np.int32), members[members >= 0]
        new = OddSets(member, number, np.zeros(len(members), self.price.dtype))
        new = new.take(~np.isin(new._keys(), self._keys()))
        return OddSets(*map(np.append, self, new._replace(number=new.number + len(self.price))))

    def _keys(self) -> np.ndarray:
        keys = np.zeros(len(self.price), np.uint64)
        np.add.at(keys, self.number, keys_of(self.member[:, None]))
        return keys

    def on_nodes(self, nodes: int) -> np.ndarray:
        """Half of each set's price, on each of its members. No column pays less that way."""
        return np.bincount(self.member, self.price[self.number] / 2, nodes)


class Certificate(NamedTuple):
    """Prices on nodes and on odd sets, in units of the scale. They leave no cycle a profit."""

    prices: np.ndarray  # (nodes,) 0 at the roots
    sets: OddSets
    bound: float  # that they prove over true paths, unrounded
