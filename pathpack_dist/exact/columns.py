"""Paths and cycles as the columns of a set packing."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.cycles import best_of_each_set, row_sums
from pathpack_dist.model.problem import Problem

_ROUNDING = 1e-12  # of each term of a sum: more than it can lose


class Columns(NamedTuple):
    """A row of a problem's arcs for each, in the order of giving, filled out with -1.

    Paths that are too many to list can be chosen arc by arc. Column i is then arc i, a *link*; the cycles follow.
    """

    problem: Problem
    arcs: np.ndarray
    has_links: bool = False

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
    def of_plan(cls, problem: Problem, parent: np.ndarray) -> "Columns":
        """A plan's paths, in the order of their roots, and then its cycles, in that of their lowest nodes. `parent` is
        that of each node of the input."""
        plan = problem.traced(problem.arcs_into(parent))
        paths = np.full((len(plan.lasts()), plan.places.max(initial=0) + 1), -1, np.int32)
        paths[plan.paths(), plan.places] = plan.arcs
        return cls.joined(problem, paths, plan.cycles)

    @classmethod
    def linked(cls, cycles: "Columns") -> "Columns":
        links = np.arange(cycles.problem.arcs, dtype=np.int32)[:, None]
        return cls.joined(cycles.problem, links, cycles.arcs)._replace(has_links=True)

    @property
    def number(self) -> int:
        return len(self.arcs)

    def take(self, which: np.ndarray | slice) -> "Columns":
        return Columns(self.problem, self.arcs[which])

    def are_cycles(self) -> np.ndarray:
        """Marks those that have no root; so also the links from other nodes."""
        return self.problem.is_root[self.problem.graph.tail[self.arcs[:, 0]]] == 0

    def begin_exchanges(self) -> np.ndarray:
        """Marks all but the links that go on from another."""
        return np.asarray(self.sizes() > 1)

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
        """Without those that are surely worth less than nothing, or than a path's own beginning if that is legal."""
        problem = self.problem
        if not (problem.worth < 0).any():
            return self
        terms = np.append(problem.worth, 0)[self.arcs] * problem.probability ** self.exponents()
        endings = np.cumsum((terms + _ROUNDING * np.abs(terms))[:, ::-1], axis=1)
        is_loss = np.where(
            self.are_cycles() | bool(len(problem.least_depth)), endings[:, -1] < 0, (endings < 0).any(axis=1)
        )
        return self.take(~is_loss)

    def without(self, tours: Iterable[tuple[int, ...]]) -> "Columns":
        """Some paths and cycles, each by its nodes in the order that `nodes` gives."""
        barred = set(tours)
        firsts = np.array([tour[:2] for tour in barred], np.int64).reshape(-1, 2)
        suspects = np.flatnonzero(np.isin(self.arcs[:, 0], find_arcs(self.problem, *firsts.T)))
        is_barred = np.array([tuple(nodes) in barred for nodes in self.take(suspects).nodes()], np.bool_)
        return self.take(np.delete(np.arange(self.number), suspects[is_barred]))

    def of_parent(self, parent: np.ndarray) -> np.ndarray:
        """The numbers of those that make up a plan, given the parent of each node of the input."""
        problem, graph = self.problem, self.problem.graph
        arcs = problem.arcs_into(parent)
        rows = np.flatnonzero(self._shared_with(arcs) == row_sums(self.arcs >= 0, np.int64))
        if self.has_links:
            return np.append(np.sort(problem.traced(arcs).arcs), rows[rows >= problem.arcs])
        within = self.take(rows)
        last = within.arcs[np.arange(len(rows)), row_sums(within.arcs >= 0, np.int64) - 1]
        return rows[within.are_cycles() | ~np.isin(graph.head[last], graph.tail[arcs])]

    def _shared_with(self, arcs: np.ndarray) -> np.ndarray:
        """How many of some arcs each has."""
        is_among = np.zeros(self.problem.arcs + 1, np.bool_)
        is_among[arcs] = True
        return row_sums(is_among[self.arcs], np.int64)

    def with_plan(self, parent: np.ndarray) -> tuple["Columns", np.ndarray]:
        """These columns and a plan's, each once; and the numbers of the plan's."""
        own = Columns.of_plan(self.problem, parent)
        joined = Columns.joined(self.problem, own.arcs, np.delete(self.arcs, self.of_parent(parent), axis=0))
        return joined, np.arange(own.number)

    def overlap(self, parent: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many arcs of some plan each has, and whether it is one of the plan's exchanges, which no link can tell.
        By node, the plan gives each one's parent and the size of its exchange."""
        shared = self._shared_with(self.problem.arcs_into(parent))
        size_then = size[self.problem.graph.head[self.arcs[:, 0]]]
        is_same = (shared == row_sums(self.arcs >= 0)) & (self.sizes() == size_then)
        if self.has_links:
            is_same[: self.problem.arcs] = False
        return shared, is_same

    def are_disjoint(self) -> bool:
        """But for roots that have room."""
        problem = self.problem
        arcs = self.arcs[self.arcs >= 0]
        ends = problem.graph.tail, problem.graph.head
        return all((np.bincount(own[arcs], minlength=problem.nodes) <= problem.room).all() for own in ends)

    def parents(self) -> np.ndarray:
        """(nodes,) int32: each one's parent in a plan of these columns, or -1."""
        graph = self.problem.graph
        arcs = self.arcs[self.arcs >= 0]
        parent = np.full(self.problem.nodes, -1, np.int32)
        parent[graph.head[arcs]] = graph.tail[arcs]
        return parent


def find_arcs(problem: Problem, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """The arc between each pair of nodes, or -1."""
    wanted = arc_keys(tail, head)
    place = np.searchsorted(problem.keys, wanted)
    return np.where(problem.keys[place] == wanted, place, -1).astype(np.int32)
