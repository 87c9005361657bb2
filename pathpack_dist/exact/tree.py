"""Branch and bound on a program's relaxation, which branches on arcs and on nodes rather than on variables.

To forbid one path or cycle changes little, as another through nearly the same nodes takes its place. To settle an
arc, or whether a node is covered, moves the bound both ways. With each choice tried before it is first trusted, the
trees on kidney pools are a hundredth the size of a general solver's.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from partitioning.runs import sorted_into_runs
from pathpack_dist.exact.model import Model
from pathpack_dist.exact.program import Program
from pathpack_dist.exact.relaxation import Bounds, Meter, Relaxation, narrowed
from pathpack_dist.model.problem import Problem

_TRIAL_ITERATIONS, _PATIENCE = 50, 5  # the second counts choices that were no better than the best so far
_SHRINKING, _SMALL = 0.7, 1000  # a relaxation is rebuilt once this share of its variables is left, unless it is small
_WHOLE, _NO_COST, _LEAST_LOSS = 1e-6, 1e-7, 1e-2


class Losses:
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


class _Level:
    """A relaxation over some of a program's variables, and which of them each choice bears on."""

    def __init__(self, program: Program, variables: np.ndarray, model: Model, meter: Meter) -> None:
        self.variables, self.relaxation, self._problem = variables, Relaxation(model, meter), program.problem
        problem, arcs = program.problem, program.arcs[variables]
        user, arc = np.nonzero(arcs >= 0)[0], arcs[arcs >= 0]
        tail = problem.graph.tail[arc]
        from_root = problem.is_root[tail] > 0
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

    def settled(self, bounds: Bounds, choice: int, is_taken: bool, row_of: np.ndarray) -> Bounds:
        """An arc that is taken covers its head, and shuts out every other arc into its head or out of its tail."""
        graph, arcs = self._problem.graph, self._problem.arcs
        is_open, row_lower, own = bounds.is_open.copy(), bounds.row_lower.copy(), self._of(choice, choice + 1)
        if not is_taken:
            is_open[own] = False
            return Bounds(is_open, row_lower)
        node = choice - arcs if choice >= arcs else graph.head[choice]
        row_lower[row_of[node]] = 1
        if choice < arcs:
            is_open[self._of(arcs + node, arcs + node + 1)] = False
            is_open[self._of(*graph.out_start[graph.tail[choice] :][:2])] = False
            is_open[own] = bounds.is_open[own]
        return Bounds(is_open, row_lower)


class _Branch(NamedTuple):
    level: _Level
    bounds: Bounds
    basis: Any
    bound: float  # its parent's
    made: tuple[int, bool, float] | None = None  # the choice, whether it was taken, and by how much that moved it


class Tree:
    """Looks only for solutions that cost `target` or more. The program's first rows must be its nodes', in order."""

    def __init__(self, program: Program, target: float, losses: Losses, meter: Meter) -> None:
        self.target, self._program, self._losses, self._meter = target, program, losses, meter
        level = _Level(program, np.arange(len(program.arcs)), program.model, meter)
        self._row_of = np.cumsum(level.covered()) - 1
        self._waiting = [_Branch(level, level.relaxation.bounds, None, math.inf)]

    def run(self, until: float, found: Callable[[np.ndarray], float]) -> bool:
        """Whether it ended before the meter reached `until`. `found` is given each solution's variables, and gives
        the next target."""
        while self._waiting and self._meter.work < until:
            if (branch := self._waiting.pop()).bound >= self.target:
                self._explore(branch, found)
        return not self._waiting

    def _explore(self, branch: _Branch, found: Callable[[np.ndarray], float]) -> None:
        level, bounds = branch.level, branch.bounds
        bound = level.relaxation.solve(bounds, branch.basis, self.target)
        if branch.made:
            choice, is_taken, moved = branch.made
            self._losses.note(choice, is_taken, (branch.bound - max(bound, self.target - 1)) / moved)
        if bound < self.target:
            return
        values, costs, basis = level.relaxation.solution()
        shares = level.shares(values)
        choices = np.flatnonzero((shares > _WHOLE) & (shares < 1 - _WHOLE))
        if not len(choices):
            self.target = found(level.variables[values > 0.5])
            return
        bounds = bounds._replace(is_open=bounds.is_open & (costs <= bound - self.target + _NO_COST))
        is_kept = bounds.is_open | (np.abs(costs) <= _NO_COST)
        if len(is_kept) > _SMALL and is_kept.mean() < _SHRINKING:
            basis, model = level.relaxation.narrowed_basis(basis, is_kept), narrowed(level.relaxation.model, is_kept)
            level = _Level(self._program, level.variables[is_kept], model, self._meter)
            bounds = bounds._replace(is_open=bounds.is_open[is_kept])
        self._waiting += self._halves(_Branch(level, bounds, basis, bound), choices, shares[choices])

    def _halves(self, whole: _Branch, choices: np.ndarray, shares: np.ndarray) -> list[_Branch]:
        """By the choice whose two losses have the greatest product. The more promising half comes last."""
        level, bounds, basis, bound, _ = whole
        moved, most = np.array([shares, 1 - shares]), bound - self.target + 1
        loss = self._losses.expected(choices) * moved

        def merit(losses: np.ndarray) -> Any:
            return np.clip(losses, _LEAST_LOSS, most).prod(axis=0)

        best, best_merit, waited = 0, -1.0, 0
        for at in np.lexsort((-shares, -merit(loss))).tolist():
            for is_taken in () if self._losses.is_known(choices[at]) else (False, True):
                trial = level.settled(bounds, choices[at], is_taken, self._row_of)
                lost = min(bound - level.relaxation.solve(trial, basis, self.target, _TRIAL_ITERATIONS), most)
                loss[int(is_taken), at] = lost
                self._losses.note(choices[at], is_taken, lost / moved[int(is_taken), at])
            waited += 1
            if merit(loss[:, at]) > best_merit:
                best, best_merit, waited = at, merit(loss[:, at]), 0
            if waited == _PATIENCE:
                break
        choice, is_better_taken = int(choices[best]), bool(loss[1, best] <= loss[0, best] + _LEAST_LOSS)
        return [
            _Branch(
                level,
                level.settled(bounds, choice, way, self._row_of),
                basis,
                bound,
                (choice, way, moved[int(way), best]),
            )
            for way in (not is_better_taken, is_better_taken)
        ]
