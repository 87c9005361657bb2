"""Some arcs, gathered in one process: for local search, the exact engine and the baselines."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from partitioning import ArcList, Digraph, NodeIndex, arrays, digraph, threads
from partitioning.jit import int64, kernel
from partitioning.locality import blob_order, renumbered
from partitioning.rows import file_by_tail
from partitioning.runs import sorted_into_runs, spread
from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.copies import Copies
from pathpack_dist.model.cycles import CycleList, closed_by
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.options import Rules
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.terms import Terms, of_nodes

_NO_CYCLES = np.empty((0, 0), np.int32)


class Packing(NamedTuple):
    """A solution, by a problem's own arc numbers."""

    next_arc: np.ndarray  # (nodes,) int32: the arc by which each node's path or cycle goes on, or -1
    value: float


class Traced(NamedTuple):
    """A plan's arcs, in order."""

    arcs: np.ndarray  # of the paths, one after the other
    places: np.ndarray  # of each on its path, from 0
    cycles: np.ndarray  # (cycles, L), filled out with -1

    def paths(self) -> np.ndarray:
        """The number of each arc's."""
        return np.cumsum(self.places == 0) - 1

    def lasts(self) -> np.ndarray:
        """Where each path's last arc is."""
        return np.flatnonzero(np.roll(self.places, -1) == 0)


@dataclass(frozen=True)
class Problem:
    """A graph with its worths and caps, in a numbering of its own. It may be all of an input or any part."""

    graph: Digraph
    is_root: np.ndarray  # (nodes,) uint8
    worth: np.ndarray  # (arcs,) float64
    original: np.ndarray  # (nodes,) each node's number in the input
    input_nodes: int  # with any copies of roots
    discount: np.ndarray  # (max_nodes - 1,) float64: what a path's i-th arc is worth, as a share of its worth
    max_cycle: int
    cycles: np.ndarray  # (cycles, L) int32: the arcs of some cycles, filled out with -1
    least_depth: np.ndarray  # as in `Terms`
    copies: Copies  # those that its roots stand for too, by the input's numbers

    @classmethod
    def of(
        cls,
        lists: list[ArcList],
        is_root: np.ndarray,
        terms: Terms,
        cycles: CycleList | None = None,
        in_blobs: bool = True,
    ) -> "Problem":
        """Numbered in a way that depends on the arcs alone. `in_blobs`, neighbours then lie close in memory.

        `lists` must hold the cycles' arcs, and is emptied.
        """
        index = NodeIndex.among(end for arcs in lists for end in arcs[:2])
        (start, head, worth), original = file_by_tail(lists, index), index.nodes
        tail = spread(np.arange(len(original), dtype=np.int32), start)
        graph = digraph(len(original), tail, index.find(head))
        if in_blobs:
            order = blob_order((graph.out_start, graph.head), (graph.in_start, graph.tail[graph.in_arc]))
            graph, former = renumbered(graph, order)
            original = original[order]
            worth = worth[former]
        rows = np.empty((cycles.number if cycles else 0, terms.max_cycle), np.int32)
        if cycles and cycles.number:
            _find_arcs(graph, NodeIndex.of(original).find(cycles.members), rows)
            rows = rows.take(sorted_into_runs(graph.tail[rows[:, 0]], len(original))[1], axis=0)
        own_roots = is_root[original].astype(np.uint8)
        caps = terms.discount, terms.max_cycle
        stops = of_nodes(terms.least_depth, original)
        return cls(graph, own_roots, worth, original, len(is_root), *caps, rows, stops, Copies.none())

    @classmethod
    def whole(cls, graph: Graph, rules: Rules, asked: Restrictions | None = None) -> "Problem":
        """With the graph's own numbers for nodes and arcs."""
        nodes = len(graph.labels)
        places = max(1, min(rules.max_nodes - 1, nodes - graph.roots)) if graph.roots else 1
        asked = asked or Restrictions()
        copies = Copies.none(nodes)
        if asked.paths is not None:
            degree = np.bincount(graph.tail, minlength=nodes)
            copies = Copies.of(nodes, np.arange(nodes), np.minimum(asked.paths, degree))
        return cls(
            graph=digraph(nodes, graph.tail, graph.head),
            is_root=graph.is_root.astype(np.uint8),
            worth=graph.worths(rules.objective) + asked.bonuses(graph.tail, graph.head),
            original=np.arange(nodes, dtype=np.int32),
            input_nodes=nodes + copies.number,
            discount=rules.success_probability ** np.arange(1.0, places + 1),
            max_cycle=rules.max_cycle,
            cycles=_NO_CYCLES,
            least_depth=asked.least_depths(graph.is_root),
            copies=copies,
        )

    def part(self, arcs: np.ndarray, nodes: np.ndarray) -> "Problem":
        """Of some arcs and of nodes that include their ends. Both are sorted, and are numbered in that order."""
        tail = np.searchsorted(nodes, self.graph.tail[arcs])
        head = np.searchsorted(nodes, self.graph.head[arcs])
        return replace(
            self,
            graph=digraph(len(nodes), tail, head),
            is_root=self.is_root[nodes],
            worth=self.worth[arcs],
            original=self.original[nodes],
            least_depth=of_nodes(self.least_depth, nodes),
            cycles=_NO_CYCLES,
        )

    @property
    def nodes(self) -> int:
        return len(self.is_root)

    @property
    def arcs(self) -> int:
        return len(self.worth)

    @property
    def max_nodes(self) -> int:
        return len(self.discount) + 1

    @property
    def probability(self) -> float:
        """A cycle of n arcs adds their worth times this to the power of n."""
        return float(self.discount[0])

    @cached_property
    def roots(self) -> np.ndarray:
        return np.flatnonzero(self.is_root).astype(np.int32)

    @cached_property
    def room(self) -> np.ndarray:
        """(nodes,): on how many exchanges each may be."""
        return self.copies.room(self.original)

    def may_stop(self, nodes: np.ndarray, depth: np.ndarray | int) -> np.ndarray:
        """Whether a path of so many nodes may end at each of these."""
        return depth >= self.least_depth[nodes] if len(self.least_depth) else np.ones(len(nodes), np.bool_)

    @cached_property
    def keys(self) -> np.ndarray:
        """Of its arcs, in order, and one more that is above them all."""
        return np.append(arc_keys(self.graph.tail, self.graph.head), np.iinfo(np.int64).max)

    @cached_property
    def is_mutual(self) -> np.ndarray:
        """Marks the arcs whose reverse is an arc too."""
        reverses = arc_keys(self.graph.head, self.graph.tail)
        return np.asarray(self.keys[np.searchsorted(self.keys, reverses)] == reverses)

    def empty_packing(self) -> Packing:
        return Packing(np.full(self.nodes, -1, np.int32), 0.0)

    def steps(self, next_arc: np.ndarray, roots: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The arcs that its roots lead to, or some of them do, path by path; and each one's place on its path."""
        return self._steps_from(next_arc[self.roots if roots is None else roots], next_arc)

    def _steps_from(self, first_arcs: np.ndarray, next_arc: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        arcs, places = np.empty((2, self.nodes), np.int32)  # only the pages that are filled take memory
        count = _list_steps(self.graph.head, first_arcs, next_arc, arcs, places)
        return arcs[:count], places[:count]

    def traced(self, arcs: np.ndarray) -> Traced:
        """The paths and the cycles within the cap that some arcs form, of which no two enter one node."""
        tail = self.graph.tail[arcs]
        next_arc = self.empty_packing().next_arc
        next_arc[tail] = arcs
        first_arcs = np.sort(arcs[self.is_root[tail] > 0]).astype(np.int32)
        return Traced(*self._steps_from(first_arcs, next_arc), self.closed(next_arc))

    def arcs_into(self, parent: np.ndarray) -> np.ndarray:
        """Those arcs of a plan that the problem has. `parent` is that of each node of the input."""
        return np.flatnonzero(parent[self.original][self.graph.head] == self.original[self.graph.tail])

    def closed(self, next_arc: np.ndarray) -> np.ndarray:
        """A solution's cycles, as rows of arcs."""
        if not self.max_cycle or not self.arcs:
            return self.cycles[:0]
        members = closed_by(np.where(next_arc < 0, next_arc, self.graph.head[next_arc]), self.max_cycle)
        return np.where(members < 0, members, next_arc[members])

    def cycle_values(self, cycles: np.ndarray) -> np.ndarray:
        return CycleList(cycles, np.append(self.worth, 0)[cycles]).values(self.probability)

    def members(self, cycles: np.ndarray) -> np.ndarray:
        """The tails of some rows of arcs, filled out with -1 as they are."""
        return np.append(self.graph.tail, np.int32(-1))[cycles]

    def packing(self, next_arc: np.ndarray) -> Packing:
        """Value a solution."""
        return Packing(next_arc, self._value(Traced(*self.steps(next_arc), self.closed(next_arc))))

    def _value(self, plan: Traced) -> float:
        in_cycles = self.cycle_values(plan.cycles).sum() if self.max_cycle else 0.0
        return float(np.sum(self.worth[plan.arcs] * self.discount[plan.places]) + in_cycles)

    def next_arcs(self, child: np.ndarray) -> np.ndarray:
        """Those arcs of a solution that the problem has, by their tails. `child` is that of each of its nodes."""
        graph, next_arc = self.graph, self.empty_packing().next_arc

        def find(first: int, last: int) -> None:
            tail = graph.tail[first:last]
            arcs = np.flatnonzero(child[tail] == self.original[graph.head[first:last]])
            next_arc[tail[arcs]] = first + arcs

        threads.over(threads.ranges(self.arcs), find)
        return next_arc

    def listed(self, arcs: np.ndarray) -> ArcList:
        """By the input's node numbers."""
        tail, head, worth = ArcList(self.graph.tail, self.graph.head, self.worth).take(arcs)
        return ArcList(arrays.take(self.original, tail), arrays.take(self.original, head), worth)

    def solution(self, arcs: np.ndarray) -> Solution:
        """Of the legal paths and cycles among some arcs, which must use no node too often. Any -1 is passed over."""
        plan = self.traced(arcs[arcs >= 0])
        is_legal = self.are_legal(plan)[plan.paths()]
        plan = Traced(plan.arcs[is_legal], plan.places[is_legal], plan.cycles)
        listed = self.listed(np.append(plan.arcs, plan.cycles[plan.cycles >= 0]))
        if self.copies.number:
            listed = listed._replace(tail=self.copies.spread(listed.tail))
        return Solution.of(self.input_nodes, [listed], self._value(plan))

    def are_legal(self, plan: Traced) -> np.ndarray:
        """Marks the paths that are within the cap, and stop where they may."""
        last = plan.lasts()
        size = plan.places[last] + 2
        return np.asarray((size <= self.max_nodes) & self.may_stop(self.graph.head[plan.arcs[last]], size))


@kernel
def _find_arcs(graph: Digraph, members: np.ndarray, arcs: np.ndarray) -> None:
    for cycle in range(len(members)):
        head = members[cycle, 0]
        for place in range(members.shape[1] - 1, -1, -1):
            arcs[cycle, place] = -1
            if members[cycle, place] >= 0:
                tail = members[cycle, place]
                low, high = int64(graph.out_start[tail]), int64(graph.out_start[tail + 1]) - 1
                while low < high:
                    middle = (low + high) // 2
                    low, high = (middle + 1, high) if graph.head[middle] < head else (low, middle)
                arcs[cycle, place], head = low, tail


@kernel
def _list_steps(
    head: np.ndarray, first_arcs: np.ndarray, next_arc: np.ndarray, arcs: np.ndarray, places: np.ndarray
) -> int:
    count = 0
    for arc in first_arcs:
        place = 0
        while arc >= 0 and count < len(arcs):
            arcs[count], places[count] = arc, place
            arc, place, count = next_arc[head[arc]], place + 1, count + 1
    return count
