"""Paths and cycles as the columns of a set packing."""

from typing import NamedTuple

import numpy as np

from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.cycles import best_of_each_set, row_sums
from pathpack_dist.model.problem import Packing, Problem

_ROUNDING = 1e-12  # of each term of a sum: more than it can lose


class Columns(NamedTuple):
    """A row of a problem's arcs for each, in the order of giving, filled out with -1."""

    problem: Problem
    arcs: np.ndarray

    @classmethod
    def joined(cls, problem: Problem, *blocks: np.ndarray) -> "Columns":
        width = max(1, *(block.shape[1] for block in blocks))
        arcs = np.full((sum(map(len, blocks)), width), -1, np.result_type(*blocks))
        first = 0
        for block in blocks:
            arcs[first : first + len(block), : block.shape[1]] = block
            first += len(block)
        return cls(problem, arcs)

    @classmethod
    def of_plan(cls, problem: Problem, next_arc: np.ndarray) -> "Columns":
        """A solution's paths, in the order of their roots, and then its cycles, in that of their lowest nodes."""
        arcs, places = problem.steps(next_arc)
        path = np.cumsum(places == 0) - 1
        paths = np.full((np.count_nonzero(places == 0), places.max(initial=0) + 1), -1, np.int32)
        paths[path, places] = arcs
        return cls.joined(problem, paths, problem.closed(next_arc))

    @property
    def number(self) -> int:
        return len(self.arcs)

    def take(self, which: np.ndarray | slice) -> "Columns":
        return Columns(self.problem, self.arcs[which])

    def are_cycles(self) -> np.ndarray:
        return self.problem.is_root[self.problem.graph.tail[self.arcs[:, 0]]] == 0

    def sizes(self) -> np.ndarray:
        return row_sums(self.arcs >= 0, np.int64) + ~self.are_cycles()

    def members(self) -> np.ndarray:
        """A path's root, or -1 for a cycle; and then the head of each arc."""
        graph = self.problem.graph
        roots = np.where(self.are_cycles(), np.int32(-1), graph.tail[self.arcs[:, 0]])
        return np.column_stack([roots, np.append(graph.head, np.int32(-1))[self.arcs]])

    def nodes(self) -> list[list[int]]:
        """Of each, in the order of giving."""
        tours = np.column_stack([self.problem.graph.tail[self.arcs[:, 0]], self.members()[:, 1:]])
        return [tour[:size] for tour, size in zip(tours.tolist(), self.sizes().tolist(), strict=True)]

    def exponents(self) -> np.ndarray:
        """For each arc, how many must go ahead for it to count: those up to it on a path, and all of a cycle's."""
        return np.where(self.are_cycles()[:, None], self.sizes()[:, None], np.arange(1, self.arcs.shape[1] + 1))

    def values(self) -> np.ndarray:
        """Under the problem's own objective."""
        chances = self.problem.probability ** np.arange(self.arcs.shape[1] + 1.0)
        return row_sums(np.append(self.problem.worth, 0)[self.arcs] * chances[self.exponents()])

    def undominated(self) -> "Columns":
        """Of those through the same nodes, the one of most value."""
        return self.take(np.sort(best_of_each_set(self.members(), self.values())))

    def without_losses(self) -> "Columns":
        """Without those that are surely worth less than nothing, or than a path's own beginning."""
        problem = self.problem
        if not (problem.worth < 0).any():
            return self
        terms = np.append(problem.worth, 0)[self.arcs] * problem.probability ** self.exponents()
        endings = np.cumsum((terms + _ROUNDING * np.abs(terms))[:, ::-1], axis=1)
        is_loss = np.where(self.are_cycles(), endings[:, -1] < 0, (endings < 0).any(axis=1))
        return self.take(~is_loss)

    def of_child(self, child: np.ndarray) -> np.ndarray:
        """The numbers of those that are a plan's own, given each node's child in it."""
        graph = self.problem.graph
        shared = row_sums(np.append(child[graph.tail] == graph.head, True)[self.arcs])
        rows = np.flatnonzero(shared == self.arcs.shape[1])
        within = self.take(rows)
        last = within.arcs[np.arange(len(rows)), row_sums(within.arcs >= 0, np.int64) - 1]
        return rows[within.are_cycles() | (child[graph.head[last]] < 0)]

    def with_plan(self, next_arc: np.ndarray) -> tuple["Columns", np.ndarray]:
        """These columns and a solution's, each once; and the numbers of the solution's."""
        own = Columns.of_plan(self.problem, next_arc)
        repeated = self.of_child(np.append(self.problem.graph.head, -1)[next_arc])
        joined = Columns.joined(self.problem, own.arcs, np.delete(self.arcs, repeated, axis=0))
        return joined, np.arange(own.number)

    def overlap(self, child: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many arcs of some plan each has, and whether it is one of the plan's. By node, the plan gives each one's
        child and the size of its exchange."""
        graph = self.problem.graph
        shared = row_sums(np.append(child[graph.tail] == graph.head, False)[self.arcs])
        return shared, (shared == row_sums(self.arcs >= 0)) & (self.sizes() == size[graph.tail[self.arcs[:, 0]]])

    def are_disjoint(self) -> bool:
        arcs, graph = self.arcs[self.arcs >= 0], self.problem.graph
        return all(len(np.unique(ends[arcs])) == len(arcs) for ends in (graph.tail, graph.head))

    def packing(self) -> Packing:
        """Of columns that share no node."""
        arcs, next_arc = self.arcs[self.arcs >= 0], self.problem.empty_packing().next_arc
        next_arc[self.problem.graph.tail[arcs]] = arcs
        return self.problem.packing(next_arc)


def find_arcs(problem: Problem, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """The arc between each pair of nodes, or -1."""
    wanted = arc_keys(tail, head)
    place = np.searchsorted(problem.keys, wanted)
    return np.where(problem.keys[place] == wanted, place, -1).astype(np.int32)
