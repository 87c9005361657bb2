"""A price step over listed columns, whose rows are nodes and odd sets.

As in `smoothing.py`, each root spreads one unit of flow over its paths, and a cycle carries 2 ** (profit /
temperature). Flows are added as integers, so that no load depends on the order of the columns.
"""

from typing import NamedTuple

import numpy as np

from partitioning.jit import float32, helper, int64, kernel
from pathpack_dist.kernels.cycle_steps import FLOW_UNIT
from pathpack_dist.kernels.tolls import Tolls

_FAINTEST, _STRONGEST = -12.0, 2.0  # flows, as powers of two


class Matrix(NamedTuple):
    """Each root's paths lie together, and the cycles come last."""

    start: np.ndarray  # (columns + 1,) int32, into `entry`
    entry: np.ndarray  # uint32: where each row's values are. A column names a row once for each time that it enters.
    value: np.ndarray  # (columns,) float32, in units of the scale
    first_path: np.ndarray  # (roots + 1,) int32: of each root


@kernel
def list_rows(
    members: np.ndarray, is_root: np.ndarray, tolls: Tolls, is_odd: np.ndarray, start: np.ndarray, rows: np.ndarray
) -> None:
    """Sets are numbered after the nodes. With no room in `rows`, it only fills `start`."""
    count = 0
    for column in range(len(members)):
        for is_entering in (True, False):
            for node in members[column]:
                if node < 0:
                    break
                if is_entering and not is_root[node]:
                    rows[min(count, len(rows) - 1)], count = node, count + 1
                for at in range(tolls.start[node], tolls.start[node + 1]) if len(is_odd) else range(np.int32(0)):
                    number = tolls.number[at]
                    if is_entering and is_odd[number]:
                        rows[min(count, len(rows) - 1)], count = len(is_root) + number, count + 1
                    is_odd[number] = not is_odd[number]
        start[column + 1] = count


@helper
def _power(exponent: float) -> float:
    return np.exp2(float32(min(exponent, _STRONGEST))) if exponent > _FAINTEST else float32(0)


@kernel
def find_flows(m: Matrix, price: np.ndarray, coldness: float, profit: np.ndarray, flow: np.ndarray) -> None:
    """A path's profit ends up as that above its root's best."""
    for column in range(len(m.value)):
        gain = m.value[column]
        for at in range(np.uint32(m.start[column]), np.uint32(m.start[column + 1])):
            gain -= price[m.entry[at]]
        profit[column] = gain
    for root in range(len(m.first_path) - 1):
        first, last, best = np.uint32(m.first_path[root]), np.uint32(m.first_path[root + 1]), float32(0)
        for column in range(first, last):
            best = max(best, profit[column])
        total = _power(-best * coldness)
        for column in range(first, last):
            profit[column] -= best
            flow[column] = _power(profit[column] * coldness)
            total += flow[column]
        for column in range(first, last):
            flow[column] /= total
    for column in range(m.first_path[-1], len(m.value)):
        flow[column] = _power(profit[column] * coldness)


@kernel
def add_loads(m: Matrix, flow: np.ndarray, loads: np.ndarray) -> None:
    """`loads` is (entries, 2) int64, in FLOW_UNIT: each row's load, and the same with each column's flow times its
    number of rows."""
    for column in range(len(flow)):
        if flow[column]:
            first, last = np.uint32(m.start[column]), np.uint32(m.start[column + 1])
            units = int64(flow[column] * (1 / FLOW_UNIT))
            for at in range(first, last):
                loads[m.entry[at], 0] += units
                loads[m.entry[at], 1] += units * int64(last - first)
