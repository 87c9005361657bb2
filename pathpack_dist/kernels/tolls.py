"""What a column pays for odd sets, as a search adds its nodes one by one: a set's price at every second member."""

from typing import NamedTuple

import numpy as np

from partitioning.jit import helper
from partitioning.runs import sorted_into_runs
from pathpack_dist.model.odd_sets import OddSets


class Tolls(NamedTuple):
    start: np.ndarray  # (all nodes + 1,) int32, into `number`; of no nodes if there are no sets
    number: np.ndarray  # int32: the sets of each node
    price: np.ndarray  # (sets,) float64

    @classmethod
    def of(cls, sets: OddSets, nodes: int) -> "Tolls":
        start, order = sorted_into_runs(sets.member, nodes if len(sets.price) else 0)
        return cls(start, sets.number[order], sets.price.astype(float))

    def parities(self) -> np.ndarray:
        """For a search: whether its trail has an odd number of each set's nodes."""
        return np.zeros(len(self.price), np.bool_)


@helper
def toggle(tolls: Tolls, is_odd: np.ndarray, node: int) -> float:
    """Add a node to the trail, and give the toll; or take it off again."""
    toll = 0.0
    if len(is_odd):
        for entry in range(tolls.start[node], tolls.start[node + 1]):
            number = np.uint32(tolls.number[entry])
            toll += tolls.price[number] * is_odd[number]
            is_odd[number] = not is_odd[number]
    return toll
