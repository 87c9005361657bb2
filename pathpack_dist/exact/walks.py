"""The best walks at some prices. They bound the reduced cost of every path that goes on from an arc.

A solution's value is the prices' bound less three sums that are never negative: the prices of the nodes left
uncovered, the best profit of each idle root, and each column's reduced cost. For a path that is how far its profit is
below its root's best; for a cycle, how far it is below 0. So no column of a solution worth `target` has a reduced cost
above `bound - target`, nor has the best walk through any of its arcs.
"""

import sys
from typing import NamedTuple

import numpy as np

from partitioning import Digraph
from partitioning.jit import helper, kernel
from pathpack_dist.model.memory import require_memory
from pathpack_dist.model.problem import Problem

_ROUNDING = 1e-10  # of the bound: far more than its sums can lose


class TopTwo(NamedTuple):
    """By (place, node): the best part of a walk, the neighbour that it goes by, and the best by any other."""

    best: np.ndarray
    by: np.ndarray
    other: np.ndarray


class Walks:
    """The prices must leave no cycle a profit, unless only a target of minus infinity is asked about."""

    def __init__(self, problem: Problem, prices: np.ndarray | None = None) -> None:
        what = f"a table of {problem.arcs * (problem.max_nodes - 1):,} (arc, position) pairs"
        require_memory(problem.max_nodes * (41 * problem.nodes + problem.arcs), what, "use a smaller K")
        self.problem, self.prices = problem, np.zeros(problem.nodes) if prices is None else prices
        self.arrays = (problem.graph, problem.worth, problem.discount, self.prices)
        self.onward = self._table(0.0)
        if len(problem.least_depth):
            must_go_on = np.arange(1, problem.max_nodes + 1)[:, None] < problem.least_depth
            self.onward.best[must_go_on] = self.onward.other[must_go_on] = -np.inf
        _walk_back(*self.arrays, self.onward)
        self._profit = self.onward.best[0, problem.roots]
        self.bound = float(self.prices.sum() + (self._profit * problem.room[problem.roots]).sum())

    def _table(self, value: float) -> TopTwo:
        shape = (self.problem.max_nodes, self.problem.nodes)
        return TopTwo(np.full(shape, value), np.full(shape, -1, np.int32), np.full(shape, value))

    def slack(self, target: float) -> float:
        """The greatest reduced cost in a solution worth the target. It is finite, so a walk that can't stop is out."""
        return min(self.bound * (1 + _ROUNDING) - target + _ROUNDING * abs(target), sys.float_info.max)

    def pairs(self, target: float) -> np.ndarray:
        """A (places, arcs) mask of those that a solution worth the target can use."""
        problem, hither = self.problem, self._table(-np.inf)
        hither.best[0, problem.roots] = -self._profit
        keep = np.zeros((problem.max_nodes - 1, problem.arcs), np.bool_)
        _walk_out(*self.arrays, self.onward, hither, self.slack(target), keep)
        return keep


@helper
def avoiding(table: TopTwo, place: int, node: int, neighbour: int) -> float:
    return table.other[place, node] if table.by[place, node] == neighbour else table.best[place, node]


@helper
def _enter(table: TopTwo, place: int, node: int, neighbour: int, value: float) -> None:
    table.other[place, node] = max(table.other[place, node], min(table.best[place, node], value))
    if value > table.best[place, node]:
        table.best[place, node], table.by[place, node] = value, neighbour


@kernel
def _walk_back(graph: Digraph, worth: np.ndarray, discount: np.ndarray, prices: np.ndarray, onward: TopTwo) -> None:
    for place in range(len(discount) - 1, -1, -1):
        for arc in range(len(worth)):
            tail, head = graph.tail[arc], graph.head[arc]
            profit = worth[arc] * discount[place] - prices[head] + avoiding(onward, place + 1, head, tail)
            _enter(onward, place, tail, head, profit)


@kernel
def _walk_out(
    graph: Digraph,
    worth: np.ndarray,
    discount: np.ndarray,
    prices: np.ndarray,
    onward: TopTwo,
    hither: TopTwo,
    slack: float,
    keep: np.ndarray,
) -> None:
    for place in range(len(discount)):
        for arc in range(len(worth)):
            tail, head = graph.tail[arc], graph.head[arc]
            so_far = avoiding(hither, place, tail, head) + worth[arc] * discount[place] - prices[head]
            if so_far > -np.inf and so_far + avoiding(onward, place + 1, head, tail) >= -slack:
                keep[place, arc] = True
                _enter(hither, place + 1, head, tail, so_far)
