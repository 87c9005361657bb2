"""Branch and bound over the few paths that the prices leave. Where roots are few, it is far quicker than HiGHS."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pathpack_dist.kernels.columns import Columns, Scratch, most_contested, tighten
from pathpack_dist.model.problem import Packing, Problem

_STEPS = 30  # price steps for each subproblem
_OVERHEAD = 1000  # Python's part of a subproblem, in units of work: a step on one column or one node
_MOST_WAITING = 2**25  # numbers held for subproblems that wait


class _Subproblem(NamedTuple):
    listed: np.ndarray  # the columns still open
    price: np.ndarray
    taken: tuple[int, ...]
    value: float  # of those taken


class Search:
    """Over some paths, given as rows of arcs filled out with -1. It looks only for packings worth `target` or more."""

    def __init__(self, problem: Problem, paths: np.ndarray, prices: np.ndarray, target: float, unit: float) -> None:
        self.target, self.work = target, 0
        self._problem, self._unit = problem, unit
        is_arc = paths >= 0
        value = (problem.worth[paths] * problem.discount * is_arc).sum(axis=1)
        root, members = problem.graph.tail[paths[:, 0]], np.where(is_arc, problem.graph.head[paths], problem.nodes)
        members.sort(axis=1)
        order = np.lexsort((-value, *members.T, root))  # of the paths through the same nodes, the best will do
        keys = np.column_stack([root, members])[order]
        order = order[np.append(True, (keys[1:] != keys[:-1]).any(axis=1))[: len(order)]]
        nodes, numbers = np.unique(np.append(members[order], problem.nodes), return_inverse=True)
        members = numbers[:-1].reshape(len(order), len(problem.discount)).astype(np.int32)
        self._paths, self._columns = paths[order], Columns(root[order], members, value[order])
        self._scratch = Scratch(np.empty((2, len(order))), np.empty((4, len(nodes))), np.empty(len(nodes), np.int32))
        self._waiting = [_Subproblem(np.arange(len(order), dtype=np.int32), np.append(prices[nodes[:-1]], 0), (), 0.0)]

    def run(self, work: float, found: Callable[[Packing], float], check: Callable[[], None]) -> bool:
        """Whether every packing was tried within the work. `found` is given each one, and gives the next target."""
        while self._waiting and self.work < work and not self.is_stuck:
            check()
            listed, price, taken, value = self._waiting.pop()
            if value >= self.target:
                self.target = found(self._packing(taken))
            count, done = tighten(self._columns, listed, price, self.target - value, self._unit, _STEPS, self._scratch)
            self.work += done + _OVERHEAD
            if count > 0:
                self._waiting += self._halves(_Subproblem(listed[:count], price, taken, value))
        return not self._waiting

    @property
    def is_stuck(self) -> bool:
        """Whether it has gone too deep to hold its way back."""
        return len(self._waiting) * (len(self._paths) + len(self._scratch.live)) > _MOST_WAITING

    def _halves(self, whole: _Subproblem) -> list[_Subproblem]:
        """Without some choice, and with it: that a root takes a node or, failing any such doubt, a path."""
        listed, price, taken, value = whole
        roots, members = self._columns.root[listed], self._columns.members[listed]
        root, node = most_contested(self._columns, listed, price, self._unit, self._scratch)
        is_own, has_node = roots == root, (members == node).any(axis=1)
        if (is_own != has_node).any():
            kept = (~(is_own & has_node), is_own == has_node)
            return [_Subproblem(listed[mask], price.copy(), taken, value) for mask in kept]
        at = int(self._scratch.by_column[1, : len(listed)].argmax())
        is_used = np.zeros(len(price), np.bool_)
        is_used[members[at]], is_used[-1] = True, False
        others, column = listed[(roots != roots[at]) & ~is_used[members].any(axis=1)], int(listed[at])
        return [
            _Subproblem(np.delete(listed, at), price, taken, value),
            _Subproblem(others, price.copy(), (*taken, column), value + self._columns.value[column]),
        ]

    def _packing(self, taken: tuple[int, ...]) -> Packing:
        arcs, next_arc = self._paths[list(taken)], self._problem.empty_packing().next_arc
        next_arc[self._problem.graph.tail[arcs[arcs >= 0]]] = arcs[arcs >= 0]
        return self._problem.packing(next_arc)
