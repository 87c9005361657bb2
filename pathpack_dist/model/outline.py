"""The problem as the driver sees it: how paths are valued, a few numbers a node, and solutions. It holds no arcs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from partitioning import ArcList
from partitioning.jit import kernel
from pathpack_dist.model.cycles import CycleList

TOLERANCE = 1e-9  # where values lie on no grid, a bound this close (relatively) proves optimality
_CORE_ARCS_A_NODE = 2


class Terms(NamedTuple):
    """A path's i-th arc, from 0, adds its worth times `discount[i]`.

    Every objective is a sum over arcs: for `nodes`, an arc out of a root is worth 2.
    """

    discount: np.ndarray  # (max_nodes - 1,) float64
    root_bonus: float  # the part of a root arc's worth that stands for the root itself
    scale: float  # a typical arc's value: the unit of noise, prices and temperatures
    grain: float  # every solution's value is a multiple of this; 0 if there is no such number
    spacing: float  # a change of worth that tells tied arcs apart, and little else; 0 if ties are rare
    uniform: bool  # whether all arcs between non-roots are worth the same, at every depth
    max_cycle: int = 0  # a cycle of n arcs adds their worth times `probability` ** n

    @property
    def max_nodes(self) -> int:
        return len(self.discount) + 1

    @property
    def probability(self) -> float:
        return float(self.discount[0])

    @property
    def nudge(self) -> float:
        """The most that may be added to a worth to break ties, in units of the scale."""
        return self.spacing / self.scale / 4

    @property
    def hair(self) -> float:
        """Too little worth to outweigh any real difference."""
        return 1e-7 * (min(self.grain, self.scale) or self.scale / 1e3)

    def round_down(self, bound: float) -> float:
        """The largest value that a solution can have, given a bound."""
        if not self.grain or not math.isfinite(bound):
            return bound
        return math.floor(bound / self.grain * (1 + 1e-14)) * self.grain

    def proves(self, bound: float, value: float) -> bool:
        """Whether a rounded bound leaves no room for a better solution."""
        return bound - value <= (self.grain / 2 if self.grain else TOLERANCE * abs(value))


class Size(NamedTuple):
    """Of a graph, counting only the nodes that have an arc."""

    nodes: int
    arcs: int

    def swept_arcs(self, method: str) -> int:
        """About how many will carry messages, for reserving room."""
        return self.arcs if method == "bp" else min(self.arcs, _CORE_ARCS_A_NODE * self.nodes)


class Solution(NamedTuple):
    """Paths and cycles, by the input's node numbers."""

    child: np.ndarray  # (nodes,) int32: the next node on each node's path or cycle, or -1
    worth: np.ndarray  # (nodes,) float64: of the arc to that child
    value: float

    @classmethod
    def empty(cls, nodes: int) -> "Solution":
        return cls(np.full(nodes, -1, np.int32), np.zeros(nodes), 0.0)

    @classmethod
    def of(cls, nodes: int, arcs: ArcList, value: float) -> "Solution":
        child, worth, _ = cls.empty(nodes)
        child[arcs.tail], worth[arcs.tail] = arcs.head, arcs.worth
        return cls(child, worth, value)


@dataclass(frozen=True)
class Outline:
    """Of the *usable* graph: the arcs that a path or a cycle may use, and their ends. Arrays cover all nodes."""

    terms: Terms
    size: Size
    is_root: np.ndarray  # (nodes,) bool
    roots: np.ndarray  # int32: those with a usable arc
    largest_worth: float  # in magnitude
    best_arc: float  # any root bonus aside; at least 0
    best_entries: np.ndarray  # (nodes,) the most that the arc into a node can add, any root bonus aside; at least 0

    def steps(self, child: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The tails of the arcs on a solution's paths, path by path, and each arc's place on its path."""
        tails, places = np.empty((2, len(child)), np.int32)
        count = _list_tails(self.roots, child, tails, places)
        return tails[:count], places[:count]

    def cycles(self, solution: Solution) -> CycleList:
        return CycleList.of_solution(solution.child, solution.worth, self.terms.max_cycle)

    def gains(self, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
        """What each arc of a path adds, by its tail; and then each cycle, by its first node."""
        (tails, places), terms = self.steps(solution.child), self.terms
        gains = solution.worth[tails] * terms.discount[places]
        if not terms.max_cycle:
            return tails, gains
        cycles = self.cycles(solution)
        return np.append(tails, cycles.members[:, 0]), np.append(gains, cycles.values(terms.probability))

    def solution(self, child: np.ndarray, worth: np.ndarray) -> Solution:
        return Solution(child, worth, float(np.sum(self.gains(Solution(child, worth, math.nan))[1])))

    def counting_bound(self) -> tuple[float, bool]:
        """A bound that needs no sweep: every node is entered by its best arc, or every root has a perfect path.

        Also whether it is the first, which `best_entries` prove as prices. No prices at all prove the second.
        """
        roots, entries, discount = len(self.roots), float(self.best_entries.sum()), self.terms.discount
        paths, bonus = roots * self.best_arc * float(discount.sum()), roots * self.terms.root_bonus * float(discount[0])
        paths = math.inf if self.terms.max_cycle else paths
        return (min(entries, paths) + bonus) * (1 + 1e-13), entries <= paths


@kernel
def _list_tails(roots: np.ndarray, child: np.ndarray, tails: np.ndarray, places: np.ndarray) -> int:
    count = 0
    for root in roots:
        node, place = root, 0
        while child[node] >= 0 and count < len(tails):
            tails[count], places[count] = node, place
            node, place, count = child[node], place + 1, count + 1
    return count
