"""Local search on cycles and paths together, by ejection chains.

Beside the graft there is a second move: to *close* a listed cycle, which opens the cycles and cuts the paths that are
in its way. A graft onto a node of a cycle opens that too, and the path grows on along it. After either move, the
nodes that it freed close what cycles they can, and one that is still free makes the next move.
"""

from typing import NamedTuple

import numpy as np

from partitioning.jit import helper, int64, kernel
from pathpack_dist.kernels.ejection_chains import (
    DEPTH,
    HINT,
    LOGGED,
    LOGGED_NODE,
    NEXT,
    PARENT,
    SCAN,
    WORK,
    Workspace,
    allowance,
    cut,
    draw,
    graft,
    grow,
    pick,
    remember,
    undo,
)

MOVES = 4  # in a chain
ON_CYCLE = 2**30  # a node on a cycle has this depth plus the number of one member, the same for all
_SAMPLE = 6  # cycles weighed for a move


class ListedCycles(NamedTuple):
    """The cycles that may be closed."""

    arcs: np.ndarray  # (cycles, L) int32, filled out with -1
    members: np.ndarray  # (cycles, L) int32: their tails
    value: np.ndarray  # (cycles,) float64
    start: np.ndarray  # (nodes + 1,) int32, into `through`
    through: np.ndarray  # int32: the cycles through each node
    factor: np.ndarray  # (L + 1,) the discount on a cycle of each size
    bereft: np.ndarray  # (L,) int64, scratch
    has_paths: bool


@helper
def _stake(s: Workspace, c: ListedCycles, node: int) -> float:
    """What is lost if a node is taken from its cycle or its path."""
    worth, size, at = 0.0, 0, node
    if s.node[node, DEPTH] >= ON_CYCLE:
        while not size or at != node:
            worth, size, at = worth + s.worth[s.node[at, NEXT]], size + 1, int64(s.graph.head[s.node[at, NEXT]])
        return worth * c.factor[size]
    arc = s.node[s.node[node, PARENT], NEXT]
    while arc >= 0:
        worth += s.worth[arc] * s.discount[s.node[s.graph.tail[arc], DEPTH] - 1]
        arc = s.node[s.graph.head[arc], NEXT]
    return worth


@kernel
def _open(s: Workspace, c: ListedCycles, node: int) -> float:
    """Free a node's cycle. Gives the value lost."""
    lost = _stake(s, c, node)
    while s.node[node, DEPTH]:
        remember(s, node)
        following = int64(s.graph.head[s.node[node, NEXT]])
        s.node[node, NEXT], s.node[node, DEPTH], node = -1, 0, following
    return lost


@helper
def _link(s: Workspace, c: ListedCycles, cycle: int) -> float:
    for place in range(c.arcs.shape[1]):
        node = c.members[cycle, place]
        if node >= 0:
            remember(s, node)
            s.node[node, NEXT] = s.node[node, HINT] = c.arcs[cycle, place]
            s.node[node, DEPTH] = ON_CYCLE + c.members[cycle, 0]
    return c.value[cycle]


@helper
def _close(s: Workspace, c: ListedCycles, cycle: int) -> tuple[float, int]:
    """Gives the change in value, and a path end that may now want a child, or -1."""
    change, cuts, end = 0.0, 0, -1
    for node in c.members[cycle]:
        if node >= 0 and s.node[node, DEPTH] >= ON_CYCLE:
            change -= _open(s, c, int64(node))
        elif node >= 0 and s.node[node, DEPTH]:
            c.bereft[cuts], cuts = s.node[node, PARENT], cuts + 1
            change -= cut(s, c.bereft[cuts - 1])
    change += _link(s, c, cycle)
    for node in c.bereft[:cuts]:
        if 0 < s.node[node, DEPTH] < ON_CYCLE and s.node[node, NEXT] < 0:
            gained, end = grow(s, node, SCAN)
            change += gained
    return change, end


@kernel
def _close_if_free(s: Workspace, c: ListedCycles, node: int, scan: int) -> float:
    """The best of some cycles through a free node whose other members are free too. Gives the value gained."""
    first, last = c.start[node], c.start[node + 1]
    at, best, best_value = first + draw(s, last - first), -1, 0.0
    for _ in range(min(last - first, scan)):
        cycle, is_free = c.through[at], True
        for place in range(c.members.shape[1]):
            is_free &= s.node[c.members[cycle, place] if c.members[cycle, place] >= 0 else node, DEPTH] == 0
        if is_free and c.value[cycle] > best_value:
            best, best_value = cycle, c.value[cycle]
        at = at + 1 if at + 1 < last else first
    s.counter[WORK] += min(last - first, scan)
    return _link(s, c, best) if best >= 0 else 0.0


@helper
def _cost(s: Workspace, c: ListedCycles, cycle: int, spared: int) -> float:
    """Of closing a cycle, before anything grows again. It is infinite if the cycle at depth `spared` is in the way."""
    cost = 0.0
    for place in range(c.members.shape[1]):
        node = int64(c.members[cycle, place])
        depth = s.node[node, DEPTH] if node >= 0 else 0
        if depth == spared:
            return np.inf
        is_counted = depth == 0
        for earlier in range(place if depth >= ON_CYCLE else 0):
            is_counted |= s.node[c.members[cycle, earlier], DEPTH] == depth
        cost += 0.0 if is_counted else _stake(s, c, node)
    return cost


@kernel
def _pick_cycle(s: Workspace, c: ListedCycles, node: int, spared: int) -> int:
    """The most promising of a few cycles through a node, or -1."""
    first, last = c.start[node], c.start[node + 1]
    at, best, best_gain = first + draw(s, last - first), -1, -np.inf
    for _ in range(1 + draw(s, min(last - first, _SAMPLE)) if last > first else 0):
        gain = c.value[c.through[at]] - _cost(s, c, c.through[at], spared)
        if gain > best_gain:
            best, best_gain = c.through[at], gain
        at = at + 1 if at + 1 < last else first
        s.counter[WORK] += 3
    return best


@helper
def _refill(s: Workspace, c: ListedCycles, first_entry: int) -> tuple[float, int]:
    """Over the nodes freed since an entry of the log. Gives the value gained, and one that is still free, or -1."""
    gained, last_entry, orphan, orphans = 0.0, s.counter[LOGGED], -1, 0
    for entry in range(first_entry, last_entry):
        if s.log[entry, DEPTH] and not s.node[s.log[entry, LOGGED_NODE], DEPTH]:
            gained += _close_if_free(s, c, int64(s.log[entry, LOGGED_NODE]), SCAN)
    for entry in range(first_entry, last_entry):
        if s.log[entry, DEPTH] and not s.node[s.log[entry, LOGGED_NODE], DEPTH]:
            orphans += 1
            orphan = orphan if draw(s, orphans) else int64(s.log[entry, LOGGED_NODE])
    return gained, orphan


@kernel
def try_chain(s: Workspace, c: ListedCycles, node: int, temperature: float) -> bool:
    """From a node. Gives whether the chain was kept, and then the log has every node that it touched."""
    change = allowance(s, temperature)
    spared = -1
    s.counter[LOGGED] = 0
    for _ in range(MOVES):
        depth, first_entry, arc, cycle = s.node[node, DEPTH], s.counter[LOGGED], -1, -1
        if c.has_paths and depth < ON_CYCLE and (draw(s, 2) or c.start[node] == c.start[node + 1]):
            arc = pick(s, node)
        if arc < 0:
            cycle = _pick_cycle(s, c, node, int64(depth if depth >= ON_CYCLE else spared))
        if arc >= 0:
            if s.node[s.graph.head[arc], DEPTH] >= ON_CYCLE:
                change -= _open(s, c, int64(s.graph.head[arc]))
            step, end = graft(s, arc)[:2]
        elif cycle >= 0:
            (step, end), spared = _close(s, c, cycle), ON_CYCLE + c.members[cycle, 0]
        else:
            break
        gained, node = _refill(s, c, first_entry)
        change += step + gained
        if end >= 0 and s.node[end, DEPTH] <= len(s.discount) and (node < 0 or draw(s, 2)):
            node = end
        if change >= 0 or node < 0:
            break
    if change < 0:
        undo(s)
    s.counter[WORK] += s.counter[LOGGED]
    return change >= 0


@kernel
def fill(s: Workspace, c: ListedCycles) -> None:
    """Close what cycles the free nodes can."""
    for node in range(len(s.node)):
        if not s.node[node, DEPTH]:
            s.counter[LOGGED] = 0
            _close_if_free(s, c, node, len(c.through))
