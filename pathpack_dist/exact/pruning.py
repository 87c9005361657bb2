"""Which paths, and which (arc, place) pairs, can be in a solution of a given value.

A solution's value is the prices' bound less three shortfalls that are never negative: the prices of the nodes left
uncovered, the best profit of each idle root, and how far each path's profit is below its root's best. So no path of
a solution worth `target` falls short by more than `bound - target`, nor does the best walk through any of its arcs.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Digraph
from partitioning.jit import helper, kernel
from pathpack_dist.model.memory import require_memory
from pathpack_dist.model.problem import Problem

_TRIES_A_PATH = 300  # arcs looked at for each path that there is room for


class _TopTwo(NamedTuple):
    """By (place, node): the best part of a walk, the neighbour that it goes by, and the best by any other."""

    best: np.ndarray
    by: np.ndarray
    other: np.ndarray


class _Trail(NamedTuple):
    """Where a depth-first search stands."""

    arc: np.ndarray  # (places,)
    profit: np.ndarray  # (places + 1,) before each place, less the root's best
    is_on: np.ndarray  # (nodes,) bool


class Walks:
    """The best walks at some prices, and the bound that they give."""

    def __init__(self, problem: Problem, prices: np.ndarray) -> None:
        what = f"a table of {problem.arcs * (problem.max_nodes - 1):,} (arc, position) pairs"
        require_memory(problem.max_nodes * (41 * problem.nodes + problem.arcs), what, "use a smaller K")
        self.prices, self._problem = prices, problem
        self._arrays = (problem.graph, problem.worth, problem.discount, prices)
        self._onward = self._table(0.0)
        _walk_back(*self._arrays, self._onward)
        self._profit = self._onward.best[0, problem.roots]
        self.bound = float(prices.sum() + self._profit.sum())

    def _table(self, value: float) -> _TopTwo:
        shape = (self._problem.max_nodes, self._problem.nodes)
        return _TopTwo(np.full(shape, value), np.full(shape, -1, np.int32), np.full(shape, value))

    def slack(self, target: float) -> float:
        """The most by which a path or a cycle can fall short, in a solution worth the target."""
        return self.bound * (1 + 1e-10) - target

    def pairs(self, target: float) -> np.ndarray:
        """A (places, arcs) mask. With a target of minus infinity, the pairs that some root can reach."""
        problem, hither = self._problem, self._table(-np.inf)
        hither.best[0, problem.roots] = -self._profit
        keep = np.zeros((problem.max_nodes - 1, problem.arcs), np.bool_)
        _walk_out(*self._arrays, self._onward, hither, self.slack(target), keep)
        return keep

    def paths(self, target: float, most: int) -> np.ndarray | None:
        """Rows of arcs, filled out with -1; or None if there are too many."""
        problem, places = self._problem, len(self._problem.discount)
        out, trail = (
            np.empty((most, places), np.int32),
            _Trail(np.empty(places, np.int32), np.empty(places + 1), np.zeros(problem.nodes, np.bool_)),
        )
        count = _list_paths(*self._arrays, self._onward, problem.roots, self.slack(target), trail, out)
        return None if count < 0 else out[:count]


@helper
def _avoiding(table: _TopTwo, place: int, node: int, neighbour: int) -> float:
    return table.other[place, node] if table.by[place, node] == neighbour else table.best[place, node]


@helper
def _enter(table: _TopTwo, place: int, node: int, neighbour: int, value: float) -> None:
    table.other[place, node] = max(table.other[place, node], min(table.best[place, node], value))
    if value > table.best[place, node]:
        table.best[place, node], table.by[place, node] = value, neighbour


@kernel
def _walk_back(graph: Digraph, worth: np.ndarray, discount: np.ndarray, prices: np.ndarray, onward: _TopTwo) -> None:
    for place in range(len(discount) - 1, -1, -1):
        for arc in range(len(worth)):
            tail, head = graph.tail[arc], graph.head[arc]
            profit = worth[arc] * discount[place] - prices[head] + _avoiding(onward, place + 1, head, tail)
            _enter(onward, place, tail, head, profit)


@kernel
def _walk_out(
    graph: Digraph,
    worth: np.ndarray,
    discount: np.ndarray,
    prices: np.ndarray,
    onward: _TopTwo,
    hither: _TopTwo,
    slack: float,
    keep: np.ndarray,
) -> None:
    for place in range(len(discount)):
        for arc in range(len(worth)):
            tail, head = graph.tail[arc], graph.head[arc]
            so_far = _avoiding(hither, place, tail, head) + worth[arc] * discount[place] - prices[head]
            if so_far > -np.inf and so_far + _avoiding(onward, place + 1, head, tail) >= -slack:
                keep[place, arc] = True
                _enter(hither, place + 1, head, tail, so_far)


@kernel
def _list_paths(
    graph: Digraph,
    worth: np.ndarray,
    discount: np.ndarray,
    prices: np.ndarray,
    onward: _TopTwo,
    roots: np.ndarray,
    slack: float,
    trail: _Trail,
    out: np.ndarray,
) -> int:
    count, tries = 0, _TRIES_A_PATH * len(out)
    for root in roots:
        place, trail.arc[0], trail.profit[0] = 0, graph.out_start[root] - 1, -onward.best[0, root]
        while place >= 0:
            node = graph.head[trail.arc[place - 1]] if place else root
            if place == len(discount) or trail.arc[place] + 1 == graph.out_start[node + 1]:
                trail.is_on[node], place = False, place - 1
                continue
            trail.arc[place] += 1
            head, tries = graph.head[trail.arc[place]], tries - 1
            profit = trail.profit[place] + worth[trail.arc[place]] * discount[place] - prices[head]
            if tries < 0 or count == len(out):
                return -1
            if trail.is_on[head] or profit + _avoiding(onward, place + 1, head, node) < -slack:
                continue
            for earlier in range(len(discount) if profit >= -slack else 0):
                out[count, earlier] = trail.arc[earlier] if earlier <= place else -1
            count, place = count + (profit >= -slack), place + 1
            trail.is_on[head], trail.profit[place] = True, profit
            if place < len(discount):
                trail.arc[place] = graph.out_start[head] - 1
    return count
