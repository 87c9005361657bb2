"""An instance, an objective and a cap, reduced to the arrays that every method works on."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from partitioning import Digraph, digraph
from partitioning.jit import kernel
from partitioning.locality import blob_order, renumbered
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.instance import Instance

TOLERANCE = 1e-9  # where values lie on no grid, a bound this close (relatively) proves optimality
_SAMPLE = 100_000


class Packing(NamedTuple):
    """A solution."""

    next_arc: np.ndarray  # (nodes,) int32: the arc by which each node's path goes on, or -1
    value: float


@dataclass(frozen=True)
class Problem:
    """Only the nodes and arcs that some path can use. A path's i-th arc, from 0, is worth `worth * discount[i]`.

    Nodes are numbered so that neighbours lie close in memory, which the driver's work on paths depends on.
    Every objective is a sum over arcs: for `nodes`, an arc out of a root counts twice.
    """

    graph: Digraph
    is_root: np.ndarray  # (nodes,) uint8
    worth: np.ndarray  # (arcs,) float64
    discount: np.ndarray  # (max_nodes - 1,) float64
    original: np.ndarray  # (nodes,) each node's number in the instance
    root_bonus: float  # the part of a root arc's worth that stands for the root itself
    scale: float  # a typical arc's value: the unit of noise, prices and temperatures
    grain: float  # every solution's value is a multiple of this; 0 if there is no such number
    spacing: float  # a change of worth that tells tied arcs apart, and little else; 0 if ties are rare
    uniform: bool  # whether all arcs between non-roots are worth the same, at every depth

    @classmethod
    def of(cls, instance: Instance, max_nodes: int, objective: str, success_probability: float = 1.0) -> "Problem":
        tail, head, is_root = instance._tail, instance._head, instance._is_root
        worth = instance._weights_for(objective) if objective == "weight" else np.ones(len(tail))
        root_bonus = float(objective == "nodes")
        if root_bonus:
            worth[is_root[tail]] += root_bonus
        max_nodes = min(max_nodes, instance.num_nodes + 1)

        # No path can make up for an arc that costs more than all its other arcs could earn.
        usable = worth >= -max_nodes * float(worth.max(initial=0))
        depth = _first_depths(is_root, tail, head, usable, max_nodes)
        usable &= (depth[tail] > 0) & (depth[tail] < max_nodes)
        if not (worth[usable] > 0).any():
            usable[:] = False
        tail, head, worth = tail[usable], head[usable], worth[usable]
        used = np.zeros(len(is_root), np.bool_)
        used[tail] = used[head] = True
        number = np.cumsum(used, dtype=np.int32) - 1
        original = np.flatnonzero(used).astype(np.int32)
        graph = digraph(len(original), number[tail], number[head])
        order = blob_order(graph)
        graph, former = renumbered(graph, order)
        original, worth = original[order], worth[former]
        is_root = is_root[original]

        max_nodes = max(2, min(max_nodes, int((~is_root).sum()) + 1))
        discount = success_probability ** np.arange(1.0, max_nodes)
        if not math.isfinite(float(worth.max(initial=0)) * max_nodes * len(original)):
            raise InputError("the weights are so large that their sum overflows; divide them by a constant")
        weighted = objective == "weight" and len(worth) > 0 and worth.min() != worth.max()
        scale = _typical(graph, worth) if objective == "weight" and len(worth) else 1.0
        scale = max(scale * float(discount[:4].mean()), np.finfo(float).tiny)
        spacing = _grain(worth) if objective == "weight" else float(worth.min(initial=2))
        grain = spacing if success_probability == 1 else 0.0
        uniform = not weighted and success_probability == 1
        spacing = max(spacing, scale) if weighted and _are_tied(graph, worth) else spacing
        is_root = is_root.astype(np.uint8)
        return cls(graph, is_root, worth, discount, original, root_bonus, scale, grain, spacing, uniform)

    @property
    def nodes(self) -> int:
        return len(self.is_root)

    @property
    def arcs(self) -> int:
        return len(self.worth)

    @property
    def max_nodes(self) -> int:
        return len(self.discount) + 1

    @cached_property
    def roots(self) -> np.ndarray:
        return np.flatnonzero(self.is_root).astype(np.int32)

    def empty_packing(self) -> Packing:
        return Packing(np.full(self.nodes, -1, np.int32), 0.0)

    def steps(self, next_arc: np.ndarray, roots: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The arcs that roots lead to, path by path, and each one's place on its path."""
        arcs, places = np.empty((2, self.nodes), np.int32)
        count = _list_steps(self.graph.head, self.roots if roots is None else roots, next_arc, arcs, places)
        return arcs[:count], places[:count]

    def packing(self, next_arc: np.ndarray) -> Packing:
        """Value a solution."""
        arcs, places = self.steps(next_arc)
        return Packing(next_arc, float(np.sum(self.worth[arcs] * self.discount[places])))

    def tidy_packing(self, next_arc: np.ndarray) -> Packing:
        """The same, without the arcs that no root leads to."""
        arcs, tidy = self.steps(next_arc)[0], self.empty_packing().next_arc
        tidy[self.graph.tail[arcs]] = arcs
        return self.packing(tidy)

    @cached_property
    def largest_worth(self) -> float:
        return float(np.abs(self.worth).max(initial=0))

    @cached_property
    def best_entries(self) -> np.ndarray:
        """For each node, the most that the arc into it can add to a solution, any root bonus aside; at least 0."""
        value = self.worth * self.discount[min(1, self.max_nodes - 2)]
        first = np.flatnonzero(self.is_root[self.graph.tail])
        value[first] = (self.worth[first] - self.root_bonus) * self.discount[0]
        return _best_in(self.graph, value)

    def counting_bound(self) -> tuple[float, np.ndarray]:
        """A bound that needs no sweep, and prices that prove it: every node is entered by its best arc, or every root
        has a perfect path."""
        roots, entries = len(self.roots), float(self.best_entries.sum())
        best_arc = float((self.worth - self.root_bonus * self.is_root[self.graph.tail]).max(initial=0))
        paths, bonus = roots * best_arc * float(self.discount.sum()), roots * self.root_bonus * float(self.discount[0])
        return (min(entries, paths) + bonus) * (1 + 1e-13), self.best_entries * (entries <= paths)

    def round_down(self, bound: float) -> float:
        """The largest value that a solution can have, given a bound."""
        if not self.grain or not math.isfinite(bound):
            return bound
        return math.floor(bound / self.grain * (1 + 1e-14)) * self.grain

    def proves(self, bound: float, value: float) -> bool:
        """Whether a rounded bound leaves no room for a better solution."""
        return bound - value <= (self.grain / 2 if self.grain else TOLERANCE * abs(value))


def _best_in(graph: Digraph, values: np.ndarray) -> np.ndarray:
    best = np.zeros(len(graph.in_start) - 1)
    np.maximum.at(best, graph.head, values)
    return best


def _typical(graph: Digraph, worth: np.ndarray) -> float:
    """The mean worth of the best arc into a node, where that is positive."""
    best = _best_in(graph, worth)
    return float(best[best > 0].mean())


def _are_tied(graph: Digraph, worth: np.ndarray) -> bool:
    """Whether the arcs into a node are often worth the same, as when the weights are really the nodes'."""
    sample = graph.in_arc[:_SAMPLE]
    neighbours = graph.head[sample[1:]] == graph.head[sample[:-1]]
    return bool(3 * np.count_nonzero(neighbours & (worth[sample[1:]] == worth[sample[:-1]])) > neighbours.sum())


def _grain(worth: np.ndarray) -> float:
    """The greatest common divisor of numbers written with at most ten digits on a common decimal scale."""
    top = float(np.abs(worth).max(initial=0))
    if not 1e-290 < top < 1e290:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(top)) - 9)
    steps = worth / unit
    whole = np.rint(steps)
    if (np.abs(steps - whole) > 1e-15 * np.abs(steps)).any():
        return 0.0
    return float(f"{np.gcd.reduce(whole.astype(np.int64)) * unit:.10e}")


def _first_depths(
    is_root: np.ndarray, tail: np.ndarray, head: np.ndarray, usable: np.ndarray, max_nodes: int
) -> np.ndarray:
    """The least depth at which each node can lie; 0 if it is out of reach."""
    depth, queue = is_root.astype(np.int32), np.empty(len(is_root), np.int32)
    out_start = np.searchsorted(tail, np.arange(len(is_root) + 1, dtype=np.int32))
    _breadth_first(out_start, head, usable, max_nodes, depth, queue)
    return depth


@kernel
def _breadth_first(
    out_start: np.ndarray, head: np.ndarray, usable: np.ndarray, max_nodes: int, depth: np.ndarray, queue: np.ndarray
) -> None:
    visit = size = 0
    for node in range(len(depth)):
        if depth[node]:
            queue[size] = node
            size += 1
    while visit < size and depth[queue[visit]] < max_nodes:
        node = queue[visit]
        visit += 1
        for arc in range(out_start[node], out_start[node + 1]):
            if usable[arc] and not depth[head[arc]]:
                depth[head[arc]], queue[size] = depth[node] + 1, head[arc]
                size += 1


@kernel
def _list_steps(head: np.ndarray, roots: np.ndarray, next_arc: np.ndarray, arcs: np.ndarray, places: np.ndarray) -> int:
    count = 0
    for root in roots:
        arc, place = next_arc[root], 0
        while arc >= 0 and count < len(arcs):
            arcs[count], places[count] = arc, place
            arc, place, count = next_arc[head[arc]], place + 1, count + 1
    return count
