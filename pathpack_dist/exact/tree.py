"""Branch and bound on a program's relaxation, which branches on arcs and on nodes rather than on columns.

To forbid one path or cycle changes little, as another through nearly the same nodes takes its place. To settle an
arc, or whether a node is covered, moves the bound both ways. With reliability branching, in which each choice is tried
before its pseudo-cost is first trusted, the trees on kidney pools are a hundredth the size of a general solver's.

Where the relaxation shows nothing fractional and yet proves too little, as when weights nearly tie, the tree branches
on single columns. That ends in whole plans even if HiGHS is no help at all.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from partitioning.runs import sorted_into_runs
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.gap import Budget
from pathpack_dist.exact.model import Model
from pathpack_dist.exact.program import Program
from pathpack_dist.exact.relaxation import Fixings, Relaxation
from pathpack_dist.model.problem import Problem

_TRIAL_ITERATIONS, _PATIENCE = 50, 5  # the second counts choices that were no better than the best so far
_SHRINKING, _SMALL = 0.7, 1000  # a relaxation is rebuilt once this share of its variables is left, unless it is small
_WHOLE, _LEAST_LOSS = 1e-6, 1e-2  # the second, like all pseudo-costs, is in the units that HiGHS is given


class PseudoCosts:
    """What settling each choice has cost the bound, for a unit of change. Choices are the arcs, and then the nodes."""

    def __init__(self, problem: Problem) -> None:
        self._total, self._count = np.zeros((2, 2, problem.arcs + problem.nodes))  # by the way that it was settled
        self._overall = np.full((2, 2), _LEAST_LOSS)

    def note(self, choice: int, is_taken: bool, loss: float) -> None:
        self._total[int(is_taken), choice] += loss
        self._count[int(is_taken), choice] += 1
        self._overall[:, int(is_taken)] += loss, 1

    def expected(self, choices: np.ndarray) -> np.ndarray:
        count, usual = self._count[:, choices], self._overall[0] / self._overall[1]
        return np.where(count > 0, self._total[:, choices] / np.maximum(count, 1), usual[:, None])

    def is_known(self, choice: int) -> bool:
        return bool(self._count[:, choice].all())


class _Subproblem:
    """A relaxation over some of a program's variables, and which of them each choice bears on."""

    def __init__(self, columns: Columns, variables: np.ndarray, model: Model, budget: Budget) -> None:
        self.variables, self.relaxation, self._problem = variables, Relaxation(model, budget), columns.problem
        problem, arcs = columns.problem, columns.arcs[variables]
        user, arc = np.nonzero(arcs >= 0)[0], arcs[arcs >= 0]
        tail = problem.graph.tail[arc]
        from_root = (problem.is_root[tail] > 0) & (problem.room[tail] == 1)
        self._choice = np.concatenate([arc, problem.arcs + problem.graph.head[arc], problem.arcs + tail[from_root]])
        self._user = np.concatenate([user, user, user[from_root]])
        self._start, order = sorted_into_runs(self._choice, problem.arcs + problem.nodes)
        self._users = self._user[order]

    def shares(self, values: np.ndarray) -> np.ndarray:
        """How far each choice is taken."""
        return np.bincount(self._choice, values[self._user])

    def covered(self) -> np.ndarray:
        """Marks the nodes that some variable covers."""
        return np.diff(self._start[self._problem.arcs :]) > 0

    def _of(self, first: int, last: int) -> np.ndarray:
        return self._users[self._start[first] : self._start[last]]

    def settled(self, fixings: Fixings, choice: int, is_taken: bool, row_of: np.ndarray) -> Fixings:
        """An arc that is taken covers its head, and shuts out every other arc into its head; and out of its tail,
        unless that has room for more."""
        graph, arcs = self._problem.graph, self._problem.arcs
        is_open, row_lower, own = fixings.is_open.copy(), fixings.row_lower.copy(), self._of(choice, choice + 1)
        if not is_taken:
            is_open[own] = False
            return fixings._replace(is_open=is_open)
        node = choice - arcs if choice >= arcs else graph.head[choice]
        row_lower[row_of[node]] = 1
        if choice < arcs:
            is_open[self._of(arcs + node, arcs + node + 1)] = False
            if self._problem.room[tail := graph.tail[choice]] == 1:
                is_open[self._of(graph.out_start[tail], graph.out_start[tail + 1])] = False
            is_open[own] = fixings.is_open[own]
        return fixings._replace(is_open=is_open, row_lower=row_lower)

    def by_column(self, fixings: Fixings, column: int) -> list[Fixings]:
        """With a column, which shuts out those that share a node with it; and without."""
        without, is_open, is_taken = fixings.is_open.copy(), fixings.is_open.copy(), fixings.is_taken.copy()
        for choice in self._choice[self._user == column].tolist():
            is_open[self._of(choice, choice + 1)] = False
        without[column], is_open[column], is_taken[column] = False, True, True
        return [fixings._replace(is_open=is_open, is_taken=is_taken), fixings._replace(is_open=without)]


class _Node(NamedTuple):
    subproblem: _Subproblem
    fixings: Fixings
    basis: Any
    bound: float  # its parent's
    made: tuple[int, bool, float] | None = None  # the choice, whether it was taken, and by how much that moved it


class Tree:
    """It offers each whole solution's variables, and passes over whatever is worth no more than the cutoff."""

    def __init__(
        self,
        program: Program,
        cutoff: Callable[[], float],
        offer: Callable[[np.ndarray], None],
        pseudo_costs: PseudoCosts,
        budget: Budget,
    ) -> None:
        self._columns, self._cutoff, self._offer = program.columns, cutoff, offer
        self._pseudo_costs, self._budget = pseudo_costs, budget
        whole = _Subproblem(program.columns, np.arange(program.columns.number), program.model, budget)
        self._row_of, self._scale = np.cumsum(whole.covered()) - 1, whole.relaxation.simplex.scale
        self._waiting = [_Node(whole, whole.relaxation.fixings, None, math.inf)]

    @property
    def is_done(self) -> bool:
        return not self._waiting

    def step(self) -> None:
        """Depth first."""
        node = self._waiting.pop()
        if node.bound <= self._cutoff() or (node.fixings.is_taken > node.fixings.is_open).any():
            return
        subproblem, fixings, simplex = node.subproblem, node.fixings, node.subproblem.relaxation.simplex
        priced, values = subproblem.relaxation.solve(fixings, node.basis, self._cutoff())
        if node.made:
            choice, is_taken, moved = node.made
            self._pseudo_costs.note(choice, is_taken, self._loss(node.bound, priced.bound) / moved)
        if priced.bound <= self._cutoff():
            return
        shares = subproblem.shares(values) if values is not None else np.empty(0)
        choices = np.flatnonzero((shares > _WHOLE) & (shares < 1 - _WHOLE))
        if not len(choices):
            self._offer(subproblem.variables[fixings.is_taken if values is None else values > 0.5])
        is_open = fixings.is_open & ((priced.bound - priced.reduced_cost > self._cutoff()) | fixings.is_taken)
        node = _Node(subproblem, fixings._replace(is_open=is_open), simplex.basis(), priced.bound)
        if len(choices):
            self._waiting += self._by_choice(self._shrunk(node, priced.reduced_cost), choices, shares[choices])
        elif priced.bound > self._cutoff():
            self._waiting += self._by_column(node, values)

    def _loss(self, before: float, after: float) -> float:
        """What lies below the cutoff is all one."""
        loss = (before - max(after, self._cutoff() - 1 / self._scale)) * self._scale
        return max(0.0, min(loss, 1e9))

    def _shrunk(self, node: _Node, reduced_cost: np.ndarray) -> _Node:
        old, (is_open, is_taken, row_lower) = node.subproblem, node.fixings
        is_kept = is_open | (reduced_cost * self._scale <= _WHOLE)  # and so the basis
        if len(is_kept) <= _SMALL or is_kept.mean() >= _SHRINKING:
            return node
        model = old.relaxation.model.narrowed(is_kept)
        return _Node(
            _Subproblem(self._columns, old.variables[is_kept], model, self._budget),
            Fixings(is_open[is_kept], is_taken[is_kept], row_lower),
            old.relaxation.simplex.basis(is_kept),
            node.bound,
        )

    def _by_column(self, node: _Node, values: np.ndarray | None) -> list[_Node]:
        """First by those of the relaxation's own plan, so that each other half is soon ruled out."""
        free = np.flatnonzero(node.fixings.is_open & ~node.fixings.is_taken)
        if not len(free):
            self._offer(node.subproblem.variables[node.fixings.is_taken])
            return []
        column = free[np.argmax((node.subproblem.relaxation.model.cost if values is None else values)[free])]
        return [node._replace(fixings=half) for half in node.subproblem.by_column(node.fixings, int(column))]

    def _by_choice(self, node: _Node, choices: np.ndarray, shares: np.ndarray) -> list[_Node]:
        """By the one whose two losses have the greatest product. The more promising half comes last."""
        subproblem, fixings, basis, bound, _ = node
        moved, most = np.array([shares, 1 - shares]), max(self._loss(bound, -math.inf), _LEAST_LOSS)
        loss = self._pseudo_costs.expected(choices) * moved

        def merit(losses: np.ndarray) -> Any:
            return np.clip(losses, _LEAST_LOSS, most).prod(axis=0)

        best, best_merit, waited = 0, -1.0, 0
        for at in np.lexsort((-shares, -merit(loss))).tolist():
            for is_taken in () if self._pseudo_costs.is_known(choices[at]) else (False, True):
                trial = subproblem.settled(fixings, choices[at], is_taken, self._row_of)
                lost = self._loss(
                    bound, subproblem.relaxation.estimate(trial, basis, self._cutoff(), _TRIAL_ITERATIONS)
                )
                loss[int(is_taken), at] = lost
                self._pseudo_costs.note(choices[at], is_taken, lost / moved[int(is_taken), at])
            waited += 1
            if merit(loss[:, at]) > best_merit:
                best, best_merit, waited = at, merit(loss[:, at]), 0
            if waited == _PATIENCE:
                break
        choice, is_better_taken = int(choices[best]), bool(loss[1, best] <= loss[0, best] + _LEAST_LOSS)
        return [
            node._replace(
                fixings=subproblem.settled(fixings, choice, way, self._row_of),
                made=(choice, way, moved[int(way), best]),
            )
            for way in (not is_better_taken, is_better_taken)
        ]
