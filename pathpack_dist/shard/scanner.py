"""A shard's passes over all its arcs: the exact bound, and each arc's reduced cost."""

from collections.abc import Iterator

import numpy as np

from partitioning import ArcList, Part, Side, arrays, threads
from partitioning.rows import map_rows
from partitioning.runs import spread
from pathpack_dist.kernels import scan
from pathpack_dist.kernels.sweep import BLOCK, lane_count
from pathpack_dist.model.memory import huge_zeros
from pathpack_dist.model.terms import Terms, of_nodes
from pathpack_dist.shard.prices import Shared


class Scanner:
    """One scan, at fixed prices: back from the walks' ends to the roots and then, for reduced costs, out again."""

    def __init__(self, part: Part, is_root: np.ndarray, terms: Terms, price: np.ndarray) -> None:
        self.part = part
        self._terms = terms
        self._price = price
        self._is_root = arrays.take(is_root, part.names)
        self._least_depth = of_nodes(terms.least_depth, part.names)
        self._profit = np.zeros(len(price))
        self._passing = huge_zeros((2, max(len(part.out.name), len(part.into.name))), np.float64)  # by parity of place
        self._up = self._table(part.out)
        self._down = np.empty((0, 0), np.float32)

    def _table(self, side: Side) -> np.ndarray:
        table = huge_zeros((len(side.name), lane_count(self._terms.max_nodes)), np.float32)
        arrays.assign(table[:, len(self._terms.discount) :], -np.inf)
        return table

    def _walk(
        self, side: Side, takes_part: np.ndarray, place: int, may_stop: np.ndarray, table: np.ndarray
    ) -> np.ndarray:
        """Note the values that have arrived for a place, and work out those for the next."""
        values, out = self._passing[place % 2], self._passing[1 - place % 2]
        arrays.assign(table[:, place], values[: len(table)])
        settings = (takes_part, float(self._terms.discount[place] / self._terms.scale), may_stop, self._price)
        threads.over(side.ranges(), scan.walk, side, self.part.mutual_start, *settings, values, out)
        return out

    def _may_stop(self, depth: int) -> np.ndarray:
        return self._least_depth <= depth if len(self._least_depth) else np.ones(len(self._price), np.bool_)

    def end_walks(self) -> Shared:
        out = self._passing[1 - len(self._terms.discount) % 2]
        mutual_start = self.part.mutual_start
        nodes = len(self._price)
        out[:nodes] = np.where(self._may_stop(self._terms.max_nodes), -self._price, -np.inf)
        arrays.assign(out[nodes : mutual_start[-1]], spread(out[:nodes], mutual_start - nodes))
        return [(out, route) for route in self.part.up]

    def walk_back(self, place: int) -> Shared:
        out = self._walk(self.part.out, self._is_root == (place == 0), place, self._may_stop(place + 1), self._up)
        return [(out, route) for route in self.part.up]

    def bound(self, grid: float) -> int:
        """The shard's share, in grid steps, once the walks are back at the roots."""
        self._profit = np.where(self._is_root, self._passing[1, : len(self._price)], 0.0)
        return scan.sum_upward(np.where(self._is_root, self._profit, self._price), grid)

    def set_out(self) -> Shared:
        """Each root's walks start from minus its best profit."""
        self._down, out = self._table(self.part.into), self._passing[0]
        arrays.assign(out, -np.inf)
        out[: len(self._price)][self._is_root] = -self._profit[self._is_root]
        return [(out, self.part.down[1])]

    def walk_out(self, place: int) -> Shared:
        everybody = np.ones(len(self._price), np.bool_)
        out = self._walk(self.part.into, everybody, place, ~everybody, self._down)
        return [(out, route) for route in self.part.down]

    def _reduced_costs(self, side: Side) -> np.ndarray:
        """Once the walks have gone out to their last place."""
        terms, reduced_cost = self._terms, np.empty(len(side.worth), np.float32)
        if len(self._passing):
            last = len(terms.discount) - 1
            arrays.assign(self._down[:, last], self._passing[last % 2, : len(self._down)])
            self._passing = np.empty((0, 0))
        discount = np.zeros(self._up.shape[1], np.float32)
        discount[: len(terms.discount)] = terms.discount / terms.discount[0]
        near, far = (self._down, self._up) if side is self.part.out else (self._up, self._down)
        settings = (side, self.part.mutual_start, float(terms.discount[0] / terms.scale), discount, near, far)

        def find(first: int, last: int) -> None:
            scan.find_reduced_costs(first, last, *settings, reduced_cost, np.empty(BLOCK, np.float32))

        threads.over(side.ranges(), find)
        return reduced_cost

    def within(self, reach: float) -> np.ndarray:
        """Marks the out-slots that fall short by no more."""
        return self._reduced_costs(self.part.out) <= reach

    def favoured(self, side: Side, reach: float, ties: float, width: int, least: int, seed: int) -> np.ndarray:
        """Marks the slots that the shard's nodes keep for a core."""
        return least_costly(side, side is self.part.out, self._reduced_costs(side), reach, ties, width, least, seed)


def least_costly(
    side: Side, is_out: bool, cost: np.ndarray, reach: float, ties: float, width: int, least: int, seed: int
) -> np.ndarray:
    """Marks up to `width` slots of each node, as `scan.choose` says."""
    is_kept = np.zeros(len(cost), np.bool_)

    def choose(first: int, last: int) -> None:
        scratch = np.empty(width), np.empty(width, np.int32)
        scan.choose(first, last, side, is_out, cost, reach, ties, least, seed, *scratch, is_kept)

    threads.over(side.ranges(), choose)
    return is_kept


def marked_arcs(part: Part, side: Side, marks: np.ndarray) -> Iterator[ArcList]:
    def listed(near: np.ndarray, slots: slice) -> ArcList:
        marked = np.flatnonzero(marks[slots])
        arcs = ArcList(near[marked], side.far(slots.start + marked), side.worth[slots][marked])
        return arcs if side is part.out else arcs.turned()

    return map_rows(listed, side.start, part.names)
