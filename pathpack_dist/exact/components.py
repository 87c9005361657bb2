"""Splitting a set packing into parts that can be solved apart.

Two columns depend on each other only through a row that they share. So a packing splits into its connected components,
and it splits further once columns are fixed by their reduced costs.

That fixing goes by each part's own gap. A part's *loss* is how far the incumbent falls short of the duals of the
part's rows. Take a plan with some columns whose reduced costs are at least the losses of all the parts that they touch.
If the incumbent takes its place on just those parts, the plan gets no worse. So such columns can be left out, and the
parts are the least sets of rows that hold all the other columns.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from partitioning.runs import groups
from pathpack_dist.exact.duality import Priced, signed
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.kernels.packings import Forest, join

_ROUNDINGS = 64  # that a reduced cost may have lost


class Part(NamedTuple):
    columns: np.ndarray  # sorted
    value: float  # the cost of the incumbent's among them
    loss: float  # the most that any choice of them can gain on that, rounding errors aside


class Split(NamedTuple):
    """No plan is worth more than `value`, the most that can be gained in each part, and the `margin`."""

    parts: list[Part]  # those where something can be gained, the smallest first
    value: float  # the incumbent's cost
    margin: float  # for rounding errors, and for gains too small to seek


def _forest(packing: SetPacking, loss: np.ndarray) -> Forest:
    longest = packing.members.shape[1] + int(np.diff(packing.sides.start).max(initial=0))
    return Forest(np.arange(packing.rows), loss, np.empty(longest + 1, np.int64))


def _joined(packing: SetPacking, forest: Forest, columns: np.ndarray, reduced_cost: np.ndarray) -> np.ndarray:
    """A row of each of some columns once it has joined the forest's sets, or -1 if it stays out."""
    row_of = np.full(len(columns), -1)
    join(packing.matrix, forest, columns, reduced_cost, row_of)
    return row_of


def components(packing: SetPacking) -> tuple[np.ndarray, np.ndarray]:
    """Each column's connected component, numbered from 0; and how many rows each of those has."""
    forest = _forest(packing, np.zeros(packing.rows))
    count = packing.columns.number
    row_of = _joined(packing, forest, np.arange(count), np.full(count, -math.inf))
    leader = forest.parent[row_of]
    is_leader = np.bincount(leader, minlength=packing.rows) > 0
    return (np.cumsum(is_leader) - 1)[leader], np.bincount(forest.parent, minlength=packing.rows)[is_leader]


def bundles(packing: SetPacking, rows: int) -> list[np.ndarray]:
    """The columns, in groups of whole components. Small ones go together, until they have about so many rows."""
    component, sizes = components(packing)
    order = np.argsort(sizes, stable=True)
    bundle = np.empty(len(sizes), np.int64)
    bundle[order] = np.unique((np.cumsum(sizes[order]) - sizes[order]) // rows, return_inverse=True)[1]
    return groups(bundle[component], int(bundle.max(initial=0)) + 1)


def by_own_gaps(packing: SetPacking, cost: np.ndarray, priced: Priced, plan: np.ndarray, least_gain: float) -> Split:
    """The parts that are left by fixing, around an incumbent plan. Gains below `least_gain` can't be made at all."""
    duals, limits = signed(priced.duals, *packing.row_bounds())
    paid = duals * limits
    value = math.fsum(cost[plan].tolist())
    size = float(np.abs(paid).sum() + np.abs(cost[plan]).sum())
    error = sys.float_info.epsilon * (packing.rows + _ROUNDINGS) * size
    unpriced = max(0.0, priced.bound - math.fsum(paid.tolist())) + error  # as some columns may still have a profit
    tiny = error / packing.rows  # a plan has fewer columns than that, so it gains less than the error by so many

    loss = paid.copy()
    np.subtract.at(loss, packing.members[plan].max(axis=1, initial=0), cost[plan])
    forest = _forest(packing, loss)
    _joined(packing, forest, plan, np.full(len(plan), -math.inf))
    reach = float(np.maximum(loss[forest.parent == np.arange(packing.rows)], 0).sum())
    columns = np.union1d(np.flatnonzero(priced.reduced_cost < reach), plan)
    reduced_cost = priced.reduced_cost[columns] + tiny
    reduced_cost[np.searchsorted(columns, plan)] = -math.inf
    row_of = _joined(packing, forest, columns, reduced_cost)

    leaders = np.flatnonzero(forest.parent == np.arange(packing.rows))
    is_open = np.zeros(packing.rows, np.bool_)
    is_open[leaders] = loss[leaders] + unpriced >= least_gain if least_gain else loss[leaders] > tiny
    unsought = 0.0 if least_gain else tiny * len(leaders)
    leader = forest.parent[row_of]
    is_kept = (row_of >= 0) & is_open[leader]
    used, number = np.unique(leader[is_kept], return_inverse=True)
    values = np.bincount(forest.parent[packing.members[plan].max(axis=1, initial=0)], cost[plan], packing.rows)
    kept = columns[is_kept]
    parts = [
        Part(kept[own], float(values[row]), float(loss[row]) + unpriced)
        for row, own in zip(used, groups(number, len(used)), strict=False)
    ]
    return Split(sorted(parts, key=lambda part: len(part.columns)), value, unpriced + error + unsought)
