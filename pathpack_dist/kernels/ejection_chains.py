"""Local search on paths, by ejection chains.

One move, the *graft*, hangs a node on a new parent. The node brings as much of its tail as fits, and both cut ends
grow again over free nodes, or go back to where they may stop. A graft that loses value is followed by another at the
damage that it left, a few times over; the chain is kept as soon as it breaks even, and undone otherwise. Equal moves
are what carry a gap in one path across the graph to a free node.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Digraph
from partitioning.jit import helper, int64, kernel
from pathpack_dist.kernels.stops import may_stop

CHAIN = 4  # grafts in a chain
SCAN = 24  # out-arcs looked at when a path grows: a hub costs no more than this
NEXT, PARENT, DEPTH, HINT = range(4)  # columns of Workspace.node; the hint is the out-arc that the node last used
LOGGED_NODE = 4  # the column of a log's entry that says whose row it has
RANDOM, LOGGED, WORK, CURSOR = range(4)  # entries of Workspace.counter


class Workspace(NamedTuple):
    graph: Digraph
    worth: np.ndarray
    discount: np.ndarray
    least_depth: np.ndarray
    node: np.ndarray  # (nodes, 4) int32. Depth is 0 for a free node, and always 1 for a root.
    log: np.ndarray  # (entries, 5) int32: a node and its row before a change
    counter: np.ndarray  # (4,) int64


@helper
def draw(s: Workspace, below: int) -> int:
    state = np.uint64(s.counter[RANDOM]) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    s.counter[RANDOM] = int64(state)
    return int64((state >> np.uint64(32)) * np.uint64(below) >> np.uint64(32))


@helper
def remember(s: Workspace, node: int) -> None:
    entry = s.counter[LOGGED]
    s.log[entry, LOGGED_NODE] = node
    for field in range(4):
        s.log[entry, field] = s.node[node, field]
    s.counter[LOGGED] += 1


@helper
def undo(s: Workspace) -> None:
    for entry in range(s.counter[LOGGED] - 1, -1, -1):
        for field in range(4):
            s.node[s.log[entry, LOGGED_NODE], field] = s.log[entry, field]


@kernel
def cut(s: Workspace, node: int) -> float:
    """Free everything after a node. Gives the value lost."""
    lost, place, arc = 0.0, s.node[node, DEPTH] - 1, s.node[node, NEXT]
    remember(s, node)
    s.node[node, NEXT] = -1
    while arc >= 0:
        lost += s.worth[arc] * s.discount[place]
        child = s.graph.head[arc]
        arc, place = s.node[child, NEXT], place + 1
        remember(s, child)
        s.node[child, NEXT], s.node[child, PARENT], s.node[child, DEPTH] = -1, -1, 0
    return lost


@helper
def _link(s: Workspace, node: int, arc: int) -> float:
    """Add a free node to the end of a path. Gives the value gained."""
    child, depth = s.graph.head[arc], s.node[node, DEPTH]
    remember(s, child)
    s.node[node, NEXT] = s.node[node, HINT] = arc
    s.node[child, PARENT], s.node[child, DEPTH] = node, depth + 1
    return s.worth[arc] * s.discount[depth - 1]


@helper
def _is_open(s: Workspace, node: int, child: int) -> bool:
    """Whether a child is free; and, if it would be the last node that the cap allows, whether the path may stop."""
    depth = s.node[node, DEPTH] + 1
    return not s.node[child, DEPTH] and (depth <= len(s.discount) or may_stop(s.least_depth, child, depth))


@helper
def _free_child(s: Workspace, node: int, scan: int) -> int:
    """The arc to grow by: the hint if it is free, else the best of some out-arcs, favouring a child with a tail."""
    hint = s.node[node, HINT]
    if hint >= 0 and _is_open(s, node, s.graph.head[hint]):
        return hint
    first, last = s.graph.out_start[node], s.graph.out_start[node + 1]
    arc, best, best_score = first + draw(s, last - first), -1, -np.inf
    for _ in range(min(last - first, scan)):
        child = s.graph.head[arc]
        if _is_open(s, node, child):
            score, onward = s.worth[arc], s.node[child, HINT]
            if onward >= 0 and s.node[node, DEPTH] < len(s.discount) and not s.node[s.graph.head[onward], DEPTH]:
                score += max(s.worth[onward], 0.0)
            if score > best_score:
                best, best_score = arc, score
        arc = arc + 1 if arc + 1 < last else first
    s.counter[WORK] += min(last - first, scan)
    return best


@kernel
def grow(s: Workspace, node: int, scan: int) -> tuple[float, int]:
    """Extend a path from its end over free nodes, as far as pays. Gives the value gained and the new end.

    If the path may not stop where it is, it may have to go back instead, at a loss.
    """
    gained = best = 0.0
    end = node
    remember(s, node)
    while not may_stop(s.least_depth, end, s.node[end, DEPTH]):
        end = int64(s.node[end, PARENT])
        best -= s.worth[s.node[end, NEXT]] * s.discount[s.node[end, DEPTH] - 1]
    while s.node[node, DEPTH] <= len(s.discount):
        arc = _free_child(s, node, scan)
        if arc < 0:
            break
        gained += _link(s, node, arc)
        node = s.graph.head[arc]
        if gained >= best and may_stop(s.least_depth, node, s.node[node, DEPTH]):
            best, end = gained, node
    if end != node:
        cut(s, end)
    return best, end


@helper
def _can_graft(s: Workspace, arc: int) -> bool:
    """The arc's tail must be on a path with room after it, and its head must not come earlier on that path."""
    node, child = s.graph.tail[arc], s.graph.head[arc]
    if not 0 < s.node[node, DEPTH] <= len(s.discount) or s.node[node, NEXT] == arc:
        return False
    if s.node[child, DEPTH]:
        while s.node[node, DEPTH] > s.node[child, DEPTH]:
            node = s.node[node, PARENT]
    return node != child


@helper
def graft(s: Workspace, arc: int) -> tuple[float, int, int]:
    """Gives the change in value, a path end that may now want a child, and a node that may now want a parent."""
    node, child = int64(s.graph.tail[arc]), int64(s.graph.head[arc])
    orphan = s.graph.head[s.node[node, NEXT]] if s.node[node, NEXT] >= 0 else -1
    change = -cut(s, node)
    bereft = int64(s.node[child, PARENT])
    if bereft >= 0:
        change -= cut(s, bereft)
    change += _link(s, node, arc)
    gained, end = grow(s, child, SCAN)
    change += gained
    if orphan < 0 and s.node[end, HINT] >= 0:
        orphan = s.graph.head[s.node[end, HINT]]
    if bereft >= 0:
        gained, other_end = grow(s, bereft, SCAN)
        change += gained
        if s.node[other_end, DEPTH] <= len(s.discount):
            end = other_end
    return change, end, orphan


@kernel
def pick(s: Workspace, node: int) -> int:
    """A random graft at a node, or -1: a new parent if it is free, else a new child."""
    free = not s.node[node, DEPTH]
    start = s.graph.in_start if free else s.graph.out_start
    size = start[node + 1] - start[node]
    if s.node[node, DEPTH] > len(s.discount):
        return -1
    for _ in range(min(size, 3)):
        slot = start[node] + draw(s, size)
        arc = s.graph.in_arc[slot] if free else slot
        s.counter[WORK] += 2
        if _can_graft(s, arc):
            return arc
    return -1


@helper
def allowance(s: Workspace, temperature: float) -> float:
    """The loss that a chain may end in, as in simulated annealing."""
    return -temperature * np.log((draw(s, 2**30) + 1) * 2.0**-30) if temperature else 0.0


@kernel
def try_chain(s: Workspace, node: int, temperature: float) -> bool:
    """From a node. Gives whether the chain was kept, and then the log has every node that it touched."""
    arc = pick(s, node)
    if arc < 0:
        return False
    change = allowance(s, temperature)
    s.counter[LOGGED] = 0
    for _ in range(CHAIN):
        step, end, orphan = graft(s, arc)
        change += step
        if change >= 0:
            break
        arc = -1
        if orphan >= 0 and not s.node[orphan, DEPTH] and (s.node[end, DEPTH] > len(s.discount) or draw(s, 2)):
            arc = pick(s, int64(orphan))
        if arc < 0:
            arc = pick(s, end)
        if arc < 0:
            break
    if change < 0:
        undo(s)
    s.counter[WORK] += s.counter[LOGGED]
    return change >= 0


@kernel
def fill(s: Workspace) -> None:
    """Reconstruction's second pass: extend every path, and start every idle root, over the free nodes."""
    for node in range(len(s.node)):
        if s.node[node, DEPTH] and s.node[node, NEXT] < 0:
            s.counter[LOGGED] = 0
            grow(s, node, len(s.worth))
