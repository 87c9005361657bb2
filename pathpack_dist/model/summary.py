"""What the driver knows of the graph that the shards hold: a few numbers a node, and no arcs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from partitioning import arrays, threads
from partitioning.jit import kernel
from pathpack_dist.model.copies import Copies
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.solution import ARCS_A_PATH, Solution
from pathpack_dist.model.terms import Terms

_CORE_ARCS_A_NODE = 2
_MEMBERS_AN_ARC, _NODES_AN_ARC = 3, 2  # of listed cycles, and of the graph, that take as long as an arc
_DENSE_ARCS = 200_000  # with fewer, passes over them all are cheap enough


class Size(NamedTuple):
    """Of a graph, counting only the nodes that have an arc."""

    nodes: int
    arcs: int

    @property
    def is_dense(self) -> bool:
        """Whether two steps can lead from a node to about as many others as there are."""
        return self.arcs >= max(_DENSE_ARCS, self.nodes**1.5)

    def swept_arcs(self, method: str) -> int:
        """About how many will carry messages, for reserving room."""
        return self.arcs if method == "bp" else min(self.arcs, _CORE_ARCS_A_NODE * self.nodes)


@dataclass(frozen=True)
class GraphSummary:
    """Of the *usable* graph: the arcs that a path or a cycle may use, and their ends. Arrays cover all nodes,
    and then any copies of roots."""

    terms: Terms
    size: Size
    is_root: np.ndarray  # (nodes,) bool
    roots: np.ndarray  # int32: those with a usable arc
    largest_worth: float  # in magnitude
    best_arc: float  # any root bonus aside; at least 0
    best_entries: np.ndarray  # (nodes,) narrowed: the most that a node's in-arc adds, root bonus aside; at least 0
    is_dense: bool  # whether it is, and is solved by sifting
    copies: Copies
    are_copies_alike: bool  # to their roots, which they are not if those have a bonus

    @property
    def is_matching(self) -> bool:
        """Whether there are only two-way swaps, all worth the same."""
        return self.terms.uniform and self.terms.max_cycle == 2 and not len(self.roots)

    def steps(self, child: np.ndarray, roots: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The tails of the arcs on a solution's paths, or on those of some roots, path by path; and each arc's place
        on its path."""
        roots = self.roots if roots is None else roots
        tails, places = np.empty((2, len(child)), np.int32)  # only the pages that are filled take memory
        count = _list_tails(roots, child, tails, places)
        return tails[:count], places[:count]

    def cycles(self, solution: Solution) -> CycleList:
        return CycleList.of_solution(solution.child, solution.worth, self.terms.max_cycle)

    def for_paths(self, work: Callable[[np.ndarray], threads.Outcome]) -> list[threads.Outcome]:
        """A job for each range of the roots, which is given those."""
        return arrays.in_slices(work, self.roots, width=ARCS_A_PATH)

    def values(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """Each root, and then the first node of each cycle; and the value of the path or cycle that starts there."""

        def of_paths(roots: np.ndarray) -> np.ndarray:
            tails, places = self.steps(solution.child, roots)
            path = np.flatnonzero(solution.child[roots] >= 0)[np.cumsum(places == 0) - 1]
            return np.bincount(path, solution.worth[tails] * self.terms.discount[places], len(roots))

        values = self.for_paths(of_paths)
        cycles = self.cycles(solution)
        if not cycles.number:
            return self.roots, np.concatenate(values)
        firsts = np.append(self.roots, cycles.members[:, 0])
        return firsts, np.concatenate([*values, cycles.values(self.terms.probability)])

    def solution(self, child: np.ndarray, worth: np.ndarray) -> Solution:
        return Solution(child, worth, float(np.sum(self.values(Solution(child, worth, math.nan))[1])))

    def scaled_entries(self, share: float) -> np.ndarray:
        """(nodes,) float32: a share of each node's best entry, in units of the scale."""
        scale = self.terms.scale
        return arrays.mapped(lambda own: (share * own.astype(float) / scale).astype(np.float32), self.best_entries)

    def counting_bound(self) -> tuple[float, bool]:
        """A bound that needs no sweep: every node is entered by its best arc, or every root has a perfect path.

        Also whether it is the first, which `best_entries` prove as prices. No prices at all prove the second.
        """
        roots, entries, discount = len(self.roots), float(self.best_entries.sum(dtype=float)), self.terms.discount
        paths, bonus = roots * self.best_arc * float(discount.sum()), roots * self.terms.root_bonus * float(discount[0])
        paths = math.inf if self.terms.max_cycle else paths
        return (min(entries, paths) + bonus) * (1 + 1e-13), entries <= paths


class Workload(NamedTuple):
    """What the shards now step and sweep on."""

    core: Size | None = None  # None for all usable arcs
    cycles: int = 0  # in the working set

    def arcs(self, summary: GraphSummary) -> int:
        """The work of a price step or a sweep, in arcs."""
        active = self.core or summary.size
        longest = summary.terms.max_cycle
        if not longest:
            return active.arcs
        on_paths = active.arcs if len(summary.roots) else 0
        return on_paths + self.cycles * longest // _MEMBERS_AN_ARC + active.nodes // _NODES_AN_ARC


@kernel
def _list_tails(roots: np.ndarray, child: np.ndarray, tails: np.ndarray, places: np.ndarray) -> int:
    count = 0
    for root in roots:
        node, place = root, 0
        while child[node] >= 0 and count < len(tails):
            tails[count], places[count] = node, place
            node, place, count = child[node], place + 1, count + 1
    return count
