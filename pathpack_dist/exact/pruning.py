"""Which (arc, place) pairs can be in a solution of a given value.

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


class _TopTwo(NamedTuple):
    """By (place, node): the best part of a walk, the neighbour that it goes by, and the best by any other."""

    best: np.ndarray
    by: np.ndarray
    other: np.ndarray


def affordable(problem: Problem, prices: np.ndarray, target: float) -> np.ndarray:
    """A (places, arcs) mask. With a target of minus infinity, the pairs that some root can reach."""
    graph, shape = problem.graph, (problem.max_nodes, problem.nodes)
    what = f"a table of {problem.arcs * (shape[0] - 1):,} (arc, position) pairs"
    require_memory(shape[0] * (41 * problem.nodes + problem.arcs), what, "use a smaller K")
    onward, hither = (
        _TopTwo(np.full(shape, x), np.full(shape, -1, np.int32), np.full(shape, x)) for x in (0.0, -np.inf)
    )
    arrays = (graph, problem.worth, problem.discount, prices)
    _walk_back(*arrays, onward)
    profit = onward.best[0, problem.roots]
    hither.best[0, problem.roots] = -profit
    bound = float(prices.sum() + profit.sum())
    keep = np.zeros((shape[0] - 1, problem.arcs), np.bool_)
    _walk_out(*arrays, onward, hither, bound * (1 + 1e-10) - target, keep)
    return keep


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
