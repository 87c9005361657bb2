"""Local search by ejection chains.

One move, the *graft*, hangs a node on a new parent. The node brings as much of its tail as fits, and both cut ends
grow again over free nodes. A graft that loses value is followed by another at the damage that it left, a few times
over; the chain is kept as soon as it breaks even, and undone otherwise. Equal moves are what carry a gap in one path
across the graph to a free node.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Digraph
from partitioning.jit import helper, int64, kernel
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.problem import Packing, Problem

_CHAIN = 4  # grafts in a chain
_SCAN = 24  # out-arcs looked at when a path grows: a hub costs no more than this
_NEXT, _PARENT, _DEPTH, _HINT = range(4)  # columns of _Search.node; the hint is the out-arc that the node last used
_RANDOM, _LOGGED, _WORK, _CURSOR = range(4)  # entries of _Search.counter


class _Search(NamedTuple):
    graph: Digraph
    worth: np.ndarray
    discount: np.ndarray
    node: np.ndarray  # (nodes, 4) int32. Depth is 0 for a free node, and always 1 for a root.
    log: np.ndarray  # (entries, 5) int32: a node and its row before a change
    counter: np.ndarray  # (4,) int64


class LocalSearch:
    """Improves one packing, in as many helpings of work as the caller likes."""

    def __init__(self, problem: Problem, next_arc: np.ndarray, seed: int) -> None:
        self.problem = problem
        node = np.full((problem.nodes, 4), -1, np.int32)
        node[:, _DEPTH] = problem.is_root
        arcs, places = problem.steps(next_arc)
        tail, head = problem.graph.tail[arcs], problem.graph.head[arcs]
        node[tail, _NEXT] = node[tail, _HINT] = arcs
        node[head, _PARENT], node[head, _DEPTH] = tail, places + 2
        log = np.empty((_CHAIN * 12 * problem.max_nodes, 5), np.int32)
        counter = np.array([subseed(seed) >> 1, 0, 0, 0], np.int64)
        self._search = _Search(problem.graph, problem.worth, problem.discount, node, log, counter)
        _fill(self._search)

    def run(self, work: int, heat: float = 0.0) -> None:
        """Search until about `work` nodes and arcs have been touched.

        With no `heat` the value never falls. Otherwise losses are accepted as in simulated annealing.
        """
        if self.problem.arcs:
            _improve(self._search, work, self.problem.terms.uniform, heat * self.problem.terms.scale)

    def packing(self) -> Packing:
        return self.problem.packing(self._search.node[:, _NEXT].copy())

    def arcs(self) -> np.ndarray:
        """Those on the paths."""
        next_arc = self._search.node[:, _NEXT]
        return next_arc[next_arc >= 0]


@helper
def _random(s: _Search, below: int) -> int:
    state = np.uint64(s.counter[_RANDOM]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    s.counter[_RANDOM] = int64(state)
    return int64((state >> np.uint64(32)) * np.uint64(below) >> np.uint64(32))


@helper
def _remember(s: _Search, node: int) -> None:
    entry = s.counter[_LOGGED]
    s.log[entry, 4] = node
    for field in range(4):
        s.log[entry, field] = s.node[node, field]
    s.counter[_LOGGED] += 1


@helper
def _undo(s: _Search) -> None:
    for entry in range(s.counter[_LOGGED] - 1, -1, -1):
        for field in range(4):
            s.node[s.log[entry, 4], field] = s.log[entry, field]


@kernel
def _cut(s: _Search, node: int) -> float:
    """Free everything after a node. Gives the value lost."""
    lost, place, arc = 0.0, s.node[node, _DEPTH] - 1, s.node[node, _NEXT]
    _remember(s, node)
    s.node[node, _NEXT] = -1
    while arc >= 0:
        lost += s.worth[arc] * s.discount[place]
        child = s.graph.head[arc]
        arc, place = s.node[child, _NEXT], place + 1
        _remember(s, child)
        s.node[child, _NEXT], s.node[child, _PARENT], s.node[child, _DEPTH] = -1, -1, 0
    return lost


@helper
def _link(s: _Search, node: int, arc: int) -> float:
    """Add a free node to the end of a path. Gives the value gained."""
    child, depth = s.graph.head[arc], s.node[node, _DEPTH]
    _remember(s, child)
    s.node[node, _NEXT] = s.node[node, _HINT] = arc
    s.node[child, _PARENT], s.node[child, _DEPTH] = node, depth + 1
    return s.worth[arc] * s.discount[depth - 1]


@helper
def _free_child(s: _Search, node: int, scan: int) -> int:
    """The arc to grow by: the hint if it is free, else the best of some out-arcs, favouring a child with a tail."""
    hint = s.node[node, _HINT]
    if hint >= 0 and not s.node[s.graph.head[hint], _DEPTH]:
        return hint
    first, last = s.graph.out_start[node], s.graph.out_start[node + 1]
    arc, best, best_score = first + _random(s, last - first), -1, -np.inf
    for _ in range(min(last - first, scan)):
        child = s.graph.head[arc]
        if not s.node[child, _DEPTH]:
            score, onward = s.worth[arc], s.node[child, _HINT]
            if onward >= 0 and s.node[node, _DEPTH] < len(s.discount) and not s.node[s.graph.head[onward], _DEPTH]:
                score += max(s.worth[onward], 0.0)
            if score > best_score:
                best, best_score = arc, score
        arc = arc + 1 if arc + 1 < last else first
    s.counter[_WORK] += min(last - first, scan)
    return best


@kernel
def _grow(s: _Search, node: int, scan: int) -> tuple[float, int]:
    """Extend a path from its end over free nodes, as far as pays. Gives the value gained and the new end."""
    gained = best = 0.0
    end = node
    _remember(s, node)
    while s.node[node, _DEPTH] <= len(s.discount):
        arc = _free_child(s, node, scan)
        if arc < 0:
            break
        gained += _link(s, node, arc)
        node = s.graph.head[arc]
        if gained >= best:
            best, end = gained, node
    if end != node:
        _cut(s, end)
    return best, end


@helper
def _can_graft(s: _Search, arc: int) -> bool:
    """The arc's tail must be on a path with room after it, and its head must not come earlier on that path."""
    node, child = s.graph.tail[arc], s.graph.head[arc]
    if not 0 < s.node[node, _DEPTH] <= len(s.discount) or s.node[node, _NEXT] == arc:
        return False
    if s.node[child, _DEPTH]:
        while s.node[node, _DEPTH] > s.node[child, _DEPTH]:
            node = s.node[node, _PARENT]
    return node != child


@helper
def _graft(s: _Search, arc: int) -> tuple[float, int, int]:
    """Gives the change in value, a path end that may now want a child, and a node that may now want a parent."""
    node, child = int64(s.graph.tail[arc]), int64(s.graph.head[arc])
    orphan = s.graph.head[s.node[node, _NEXT]] if s.node[node, _NEXT] >= 0 else -1
    change = -_cut(s, node)
    bereft = int64(s.node[child, _PARENT])
    if bereft >= 0:
        change -= _cut(s, bereft)
    change += _link(s, node, arc)
    gained, end = _grow(s, child, _SCAN)
    change += gained
    if orphan < 0 and s.node[end, _HINT] >= 0:
        orphan = s.graph.head[s.node[end, _HINT]]
    if bereft >= 0:
        gained, other_end = _grow(s, bereft, _SCAN)
        change += gained
        if s.node[other_end, _DEPTH] <= len(s.discount):
            end = other_end
    return change, end, orphan


@kernel
def _pick(s: _Search, node: int) -> int:
    """A random graft at a node, or -1: a new parent if it is free, else a new child."""
    free = not s.node[node, _DEPTH]
    start = s.graph.in_start if free else s.graph.out_start
    size = start[node + 1] - start[node]
    if s.node[node, _DEPTH] > len(s.discount):
        return -1
    for _ in range(min(size, 3)):
        slot = start[node] + _random(s, size)
        arc = s.graph.in_arc[slot] if free else slot
        s.counter[_WORK] += 2
        if _can_graft(s, arc):
            return arc
    return -1


@helper
def _chain(s: _Search, arc: int, allowance: float) -> None:
    change = allowance
    s.counter[_LOGGED] = 0
    for _ in range(_CHAIN):
        step, end, orphan = _graft(s, arc)
        change += step
        if change >= 0:
            break
        arc = -1
        if orphan >= 0 and not s.node[orphan, _DEPTH] and (s.node[end, _DEPTH] > len(s.discount) or _random(s, 2)):
            arc = _pick(s, int64(orphan))
        if arc < 0:
            arc = _pick(s, end)
        if arc < 0:
            break
    if change < 0:
        _undo(s)
    s.counter[_WORK] += s.counter[_LOGGED]


@kernel
def _improve(s: _Search, work: int, uniform: bool, temperature: float) -> None:
    """Go round the nodes. Where all arcs are worth the same, only free nodes and path ends have much to gain."""
    s.counter[_WORK] = 0
    node = s.counter[_CURSOR]
    while s.counter[_WORK] < work:
        node = node + 1 if node + 1 < len(s.node) else 0
        s.counter[_WORK] += 1
        if s.node[node, _NEXT] < 0 or not _random(s, 8 if uniform else 1):
            arc = _pick(s, node)
            if arc >= 0:
                _chain(s, arc, -temperature * np.log((_random(s, 2**30) + 1) * 2.0**-30))
    s.counter[_CURSOR] = node


@kernel
def _fill(s: _Search) -> None:
    """Reconstruction's second pass: extend every path, and start every idle root, over the free nodes."""
    for node in range(len(s.node)):
        if s.node[node, _DEPTH] and s.node[node, _NEXT] < 0:
            s.counter[_LOGGED] = 0
            _grow(s, node, len(s.worth))
