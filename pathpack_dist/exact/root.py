"""The relaxation of a whole set packing, which is solved component by component."""

import math
from typing import NamedTuple

import numpy as np

from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.components import bundles
from pathpack_dist.exact.duality import Priced
from pathpack_dist.exact.gap import Budget
from pathpack_dist.exact.master import Master
from pathpack_dist.exact.packing import SetPacking

_BUNDLE_ROWS = 300  # a relaxation with fewer costs more to set up than to solve
_BLUR = 1e-6  # of a relaxation's value


class Relaxed(NamedTuple):
    priced: Priced
    share: np.ndarray  # (columns,) in the optimum; -1 for those that it never held


class _Bundle(NamedTuple):
    columns: np.ndarray
    rows: np.ndarray
    master: Master


class Root:
    def __init__(self, packing: SetPacking, cost: np.ndarray, start: np.ndarray, budget: Budget) -> None:
        """`start` are some columns that hold a feasible choice."""
        self._cost = cost
        self._bundles = self._bundled(packing, budget)
        is_start = np.zeros(len(cost), np.bool_)
        is_start[start] = True
        share = np.empty(len(cost))
        duals = np.zeros(packing.rows)
        for columns, rows, master in self._bundles:
            share[columns] = master.solve(np.flatnonzero(is_start[columns]))
            duals[rows] += master.duals
        self.relaxed = Relaxed(packing.priced(cost, duals), share)

    def _bundled(self, packing: SetPacking, budget: Budget) -> list[_Bundle]:
        found = bundles(packing, _BUNDLE_ROWS) if packing.rows > 2 * _BUNDLE_ROWS else []
        if len(found) < 2 or 2 * max(map(len, found)) > len(self._cost):
            return [_Bundle(np.arange(len(self._cost)), np.arange(packing.rows), Master(packing, self._cost, budget))]
        parts = ((columns, *packing.part(columns)) for columns in found)
        return [_Bundle(columns, rows, Master(own, self._cost[columns], budget)) for columns, own, rows in parts]

    def dive(self) -> np.ndarray:
        """A plan for whole costs. It has nothing from a bundle in which the dive fails."""
        found = [np.empty(0, np.int64)]
        for columns, _, master in self._bundles:
            share = self.relaxed.share[columns]
            if (share >= 0).any():
                optimum = float(self._cost[columns] @ np.maximum(share, 0))
                found.append(columns[master.dive(math.floor(optimum + _BLUR))])
        return np.concatenate(found)


def relaxed_prices(columns: Columns) -> np.ndarray:
    """(nodes,): the duals of the relaxation under the problem's own objective, however long that takes."""
    endless = Budget(lambda: None)
    root = Root(SetPacking.of(columns), columns.values(), np.empty(0, np.int64), endless)
    return root.relaxed.priced.duals[: columns.problem.nodes]
