"""Values of nodes that may lie on any shard. It takes one superstep to ask their owners, and one for each answer."""

from collections.abc import Sequence

import numpy as np

from partitioning import NodeIndex, arrays
from partitioning.runs import groups


class Halo:
    asked: Sequence[np.ndarray]  # by each peer, of this shard
    values: np.ndarray  # as last supplied, in the order of the index

    def __init__(self, index: NodeIndex, owners: np.ndarray, shards: int) -> None:
        self.index, self._groups = index, groups(owners, shards)

    def requests(self) -> list[np.ndarray]:
        return [arrays.take(self.index.nodes, group) for group in self._groups]

    def connect(self, asked: Sequence[np.ndarray]) -> None:
        self.asked = asked

    def fill(self, parcels: Sequence[np.ndarray]) -> None:
        self.values = np.empty((len(self.index.nodes), *parcels[0].shape[1:]), parcels[0].dtype)
        for group, parcel in zip(self._groups, parcels, strict=True):
            arrays.put(self.values, group, parcel)

    def of(self, nodes: np.ndarray) -> np.ndarray:
        """Their values; and 0 for a filler of -1."""
        return arrays.take(np.insert(self.values, len(self.values), 0, axis=0), self.index.find(nodes))
