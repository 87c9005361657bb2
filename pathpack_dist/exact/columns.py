"""Paths and cycles as the columns of a set packing."""

from typing import NamedTuple

import numpy as np

from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.cycles import best_of_each_set, row_sums
from pathpack_dist.model.problem import Packing, Problem


class Columns(NamedTuple):
    """A row of a problem's arcs for each, in the order of giving, filled out with -1."""

    problem: Problem
    arcs: np.ndarray

    @classmethod
    def joined(cls, problem: Problem, *blocks: np.ndarray) -> "Columns":
        width = max(1, *(block.shape[1] for block in blocks))
        padded = (np.pad(block, ((0, 0), (0, width - block.shape[1])), constant_values=-1) for block in blocks)
        return cls(problem, np.vstack(list(padded)))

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
        chances = self.problem.terms.probability ** np.arange(self.arcs.shape[1] + 1.0)
        return row_sums(np.append(self.problem.worth, 0)[self.arcs] * chances[self.exponents()])

    def undominated(self) -> "Columns":
        """Of those through the same nodes, the one of most value."""
        return self.take(np.sort(best_of_each_set(self.members(), self.values())))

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
