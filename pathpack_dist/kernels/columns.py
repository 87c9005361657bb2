"""The kernels of a branch-and-bound search over listed paths, or *columns*. Each subproblem is bounded by prices,
which the smoothed steps of `smoothing.py` move on from those of its parent."""

from typing import NamedTuple

import numpy as np

from partitioning.jit import helper, int64, kernel

_COOLING, _MOMENTUM, _STEP = 0.93, 0.85, 1.8
_HOT, _COLD, _HEAT_PER_SLACK = 0.04, 0.003, 0.1  # the first two in units of the slack that the search began with
_NEGLIGIBLE = 12.0  # temperatures of shortfall past which a column gets no flow
_DECIDED = 1e-3


class Columns(NamedTuple):
    """In order of their roots."""

    root: np.ndarray  # (columns,) int32
    members: np.ndarray  # (columns, K - 1) int32: the other nodes, filled out with the last node, which is nobody
    value: np.ndarray  # (columns,) float64


class Scratch(NamedTuple):
    by_column: np.ndarray  # (2, columns) float64: shortfall and flow, by place in the subproblem's list
    by_node: np.ndarray  # (4, nodes) float64: the price ahead, load, pace and last excess
    live: np.ndarray  # (nodes,) int32


@helper
def _end_of_root(columns: Columns, listed: np.ndarray, first: int, count: int) -> int:
    last = first
    while last < count and columns.root[listed[last]] == columns.root[listed[first]]:
        last += 1
    return last


@helper
def _spread(columns: Columns, listed: np.ndarray, count: int, temperature: float, scratch: Scratch) -> float:
    """Share each root's unit of flow among its columns, and add it to the loads. Gives the roots' best profits."""
    shortfall, flow, price, load = scratch.by_column[0], scratch.by_column[1], scratch.by_node[0], scratch.by_node[1]
    total, first, width = 0.0, 0, columns.members.shape[1]
    while first < count:
        last, best = _end_of_root(columns, listed, first, count), 0.0
        for at in range(first, last):
            profit = columns.value[listed[at]]
            for place in range(width):
                profit -= price[np.uint32(columns.members[listed[at], place])]
            shortfall[at], best = profit, max(best, profit)
        odds = np.exp(-best / temperature)
        for at in range(first, last):
            shortfall[at] = best - shortfall[at]
            flow[at] = np.exp(-shortfall[at] / temperature) if shortfall[at] < _NEGLIGIBLE * temperature else 0.0
            odds += flow[at]
        for at in range(first, last):
            flow[at] /= odds
            for place in range(width if flow[at] else 0):
                load[np.uint32(columns.members[listed[at], place])] += flow[at]
        total, first = total + best, last
    return total


@kernel
def tighten(
    columns: Columns, listed: np.ndarray, price: np.ndarray, needed: float, unit: float, steps: int, scratch: Scratch
) -> tuple[int, int]:
    """Move the prices, and drop from `listed` the columns that are in no packing worth `needed`.

    Gives how many are left, or -1 if there is no such packing; and the work done. Their flows stay in the scratch.
    """
    shortfall, flow = scratch.by_column[0], scratch.by_column[1]
    ahead, load, pace, excess = scratch.by_node[0], scratch.by_node[1], scratch.by_node[2], scratch.by_node[3]
    count, nobody, nodes, work, width = len(listed), len(price) - 1, 0, 0, columns.members.shape[1]
    pace[:] = 0.0
    for column in listed:
        for place in range(width):
            node = columns.members[column, place]
            if not pace[node] and node != nobody:
                scratch.live[nodes], ahead[node], pace[node], excess[node] = node, price[node], 1.0, 0.0
                nodes += 1
    ahead[nobody], temperature = 0.0, _HOT * unit
    for _ in range(steps):
        slack, work = -needed, work + count + nodes
        for node in scratch.live[:nodes]:
            slack, load[node] = slack + ahead[node], 0.0
        slack += _spread(columns, listed, count, temperature, scratch)
        if slack < 0:
            return -1, work
        before, count = count, 0
        for at in range(before):
            listed[count], flow[count] = listed[at], flow[at]
            count += shortfall[at] <= slack
        temperature = max(_COLD * unit, min(_COOLING * temperature, _HEAT_PER_SLACK * max(slack, unit / 20)))
        for node in scratch.live[:nodes]:
            pull = np.log(max(load[node], 1 / 16))
            pace[node] = min(4.0, max(0.5, pace[node] * (0.6 if pull * excess[node] < 0 else 1.15)))
            moved = max(0.0, ahead[node] + pull * pace[node] * temperature * _STEP / width)
            ahead[node], price[node], excess[node] = max(0.0, moved + _MOMENTUM * (moved - price[node])), moved, pull
    return count, work


@kernel
def most_contested(
    columns: Columns, listed: np.ndarray, price: np.ndarray, unit: float, scratch: Scratch
) -> tuple[int, int]:
    """After `tighten`: the root and the node that it is least sure to take, dear nodes first; or -1 for both."""
    flow, share, width = scratch.by_column[1], scratch.by_node[1], columns.members.shape[1]
    best, pair, first = 0.0, (-1, -1), 0
    share[:] = 0.0
    while first < len(listed):
        last = _end_of_root(columns, listed, first, len(listed))
        for at in range(first, last):
            for place in range(width):
                share[columns.members[listed[at], place]] += flow[at]
        for at in range(first, last):
            for place in range(width):
                node = columns.members[listed[at], place]
                doubt, share[node] = share[node] * (1 - share[node]), 0.0
                if node != len(price) - 1 and doubt > _DECIDED and doubt * (price[node] + unit / 10) > best:
                    best, pair = doubt * (price[node] + unit / 10), (int64(columns.root[listed[at]]), int64(node))
        first = last
    return pair
