"""A shard's listed columns, and the prices of its rows: its nodes, and the odd sets whose first node is its own.

A column lies only with the owner of its first node. So a step sends loads to the rows' owners, and prices back.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from partitioning import NodeIndex, Place, Route
from partitioning.jit import float32
from partitioning.runs import groups, starts
from pathpack_dist.kernels import listed_steps, smoothing
from pathpack_dist.kernels.cycle_steps import FLOW_UNIT
from pathpack_dist.kernels.listed_steps import Matrix
from pathpack_dist.kernels.sliced_ell import WIDTH
from pathpack_dist.kernels.smoothing import PriceState
from pathpack_dist.kernels.tolls import Tolls
from pathpack_dist.model.cycles import best_of_each_set
from pathpack_dist.model.odd_sets import OddSets
from pathpack_dist.shard.prices import at_rest

_LEAST_LOAD = 1 / 16  # limits how fast a price falls


class ColumnList(NamedTuple):
    members: np.ndarray  # (columns, places) int32, filled out with -1: a path from its root, a cycle from its lowest
    value: np.ndarray  # (columns,) float32, in units of the scale

    @classmethod
    def joined(cls, lists: Sequence["ColumnList"], places: int) -> "ColumnList":
        padded = [
            np.pad(own.members, ((0, 0), (0, places - own.members.shape[1])), constant_values=-1) for own in lists
        ]
        values = [own.value.astype(np.float32) for own in lists]
        return cls(np.vstack([np.empty((0, places), np.int32), *padded]), np.hstack([np.empty(0, np.float32), *values]))

    def take(self, which: np.ndarray) -> "ColumnList":
        return ColumnList(self.members[which], self.value[which])

    def distinct(self) -> "ColumnList":
        """In an order that depends on the columns alone."""
        return self.take(best_of_each_set(self.members, self.value))


class PricedColumns:
    """Values are kept by entry: first for its own rows, and then for ghosts."""

    route: Route

    def __init__(
        self,
        columns: ColumnList,
        place: Place,
        names: np.ndarray,
        is_root: np.ndarray,
        prices: np.ndarray,
        sets: OddSets,
    ) -> None:
        """`names` are the shard's nodes, in an order that keeps neighbours together."""
        columns = columns.distinct()
        lead = NodeIndex.of(names).find(columns.members[:, 0]) + len(names) * ~is_root[columns.members[:, 0]]
        self.columns, lead = columns.take(order := np.argsort(lead, stable=True)), lead[order]
        start, rows = _rows(self.columns, is_root, Tolls.of(sets, len(is_root)))

        owner = place.owner[np.append(np.arange(len(is_root)), sets.first_members())]
        self.own = np.append(names, len(is_root) + np.flatnonzero(owner[len(is_root) :] == place.part))
        self._sets = slice(len(names), len(self.own))
        is_used = np.bincount(rows, minlength=len(owner)) > 0
        ghosts = np.flatnonzero(is_used & (owner != place.part))
        self.wanted = [ghosts[group] for group in groups(owner[ghosts], place.parts)]  # from each peer
        held, self._entry = np.concatenate([self.own, *self.wanted]), np.empty(len(owner), np.uint32)
        self._entry[held] = np.arange(len(held), dtype=np.uint32)

        paths = np.bincount(lead[lead < len(names)])
        self._matrix = Matrix(start, self._entry[rows], self.columns.value, starts(paths[paths > 0]))
        self.price = np.append(prices, sets.price).astype(np.float32)[held]
        self.loads = np.zeros((len(held), 2), np.int64)
        self.profit, self.flow = np.zeros((2, len(lead)), np.float32)
        self._room = np.append(np.ones(len(is_root)), sets.room())[self.own].astype(np.float32)
        self.state = PriceState(*at_rest(np.pad(self.price[: len(self.own)], (0, -len(self.own) % WIDTH))).T.copy())

    def connect(self, asked: Sequence[np.ndarray]) -> None:
        """To the rows that each peer wants."""
        ghost_start = len(self.own) + starts(np.array([len(rows) for rows in self.wanted]))
        self.route = Route([self._entry[rows] for rows in asked], ghost_start)

    def weigh(self, temperature: float) -> None:
        listed_steps.find_flows(self._matrix, self.price, float32(1 / temperature), self.profit, self.flow)
        self.loads[:] = 0
        listed_steps.add_loads(self._matrix, self.flow, self.loads)

    def reprice(self, step: float, momentum: float, trust: float) -> None:
        """Once its own rows have their whole loads. All the rows of a column move at once, so they share the step."""
        loads, own = np.zeros_like(self.state.price), slice(len(self.own))
        load, weighted = self.loads[own].T.astype(np.float32) + 1
        loads[own] = np.maximum(load * np.float32(FLOW_UNIT) / self._room, _LEAST_LOAD) ** (load / weighted)
        smoothing.reprice(0, len(loads) // WIDTH, loads, self.state, *map(float32, (step, momentum, trust)))
        self.price[own] = self.state.ahead[own]
        self.state.anchor[self._sets] = self.state.price[self._sets]  # a set must be free to take over from its nodes


def _rows(columns: ColumnList, is_root: np.ndarray, tolls: Tolls) -> tuple[np.ndarray, np.ndarray]:
    """Where each column's rows start, and the rows."""
    start, arguments = np.zeros(len(columns.value) + 1, np.int32), (columns.members, is_root, tolls, tolls.parities())
    listed_steps.list_rows(*arguments, start, np.empty(1, np.int32))
    listed_steps.list_rows(*arguments, start, rows := np.empty(start[-1], np.int32))
    return start, rows
