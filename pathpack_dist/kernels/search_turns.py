"""The two ways in which local search goes round the nodes.

Most often each chain starts from what the last one left. For threads to share one problem, it is searched in *turns*,
each of which tries every sixteenth node. All the chains of a turn start from the same solution, each with random
numbers of its own, so they can be worked out side by side, on copies. A chain that breaks even is *proposed* and
undone. Of two proposals that touch one node, that from the lower node wins. So no outcome depends on the threads.

That one test is enough. A chain reads other rows only to choose, or to see that a graft closes no loop; and a change
to a path rewrites every row after it.
"""

from typing import NamedTuple

import numpy as np

from partitioning.jit import helper, int64, kernel, mixed
from pathpack_dist.kernels import cycle_moves, ejection_chains
from pathpack_dist.kernels.cycle_moves import ListedCycles
from pathpack_dist.kernels.ejection_chains import (
    CURSOR,
    LOGGED,
    LOGGED_NODE,
    NEXT,
    RANDOM,
    WORK,
    Workspace,
    draw,
    undo,
)

STRIDE = 16  # between the nodes of a turn. With less, many proposals clash; with more, a turn is too short to share.
_SELDOM = 8  # a node inside a path is tried once in so many visits, if all arcs are worth the same


class Manner(NamedTuple):
    is_uniform: bool  # whether all arcs are worth the same, so that only free nodes and path ends have much to gain
    temperature: float


class Proposals(NamedTuple):
    rows: np.ndarray  # (entries, 5) int32: as in a log, but after the change
    is_last: np.ndarray  # (entries,) bool: whether an entry ends its proposal


@helper
def _visit(s: Workspace, c: ListedCycles | None, node: int, manner: Manner) -> bool:
    """Gives whether it has left a change."""
    s.counter[WORK] += 1
    if s.node[node, NEXT] >= 0 and draw(s, _SELDOM if manner.is_uniform else 1):
        return False
    if c is None:
        return ejection_chains.try_chain(s, node, manner.temperature)
    return cycle_moves.try_chain(s, c, node, manner.temperature)


@kernel
def improve(s: Workspace, c: ListedCycles | None, work: int, manner: Manner) -> None:
    """One chain after another, from the node at which it last stopped."""
    s.counter[WORK] = 0
    node = s.counter[CURSOR]
    while s.counter[WORK] < work:
        node = node + 1 if node + 1 < len(s.node) else 0
        _visit(s, c, node, manner)
    s.counter[CURSOR] = node


@kernel
def propose(s: Workspace, c: ListedCycles | None, last: int, seed: int, manner: Manner, out: Proposals) -> int:
    """From the cursor's node up to `last`, or until `out` has no room for a whole log. Gives the entries written."""
    count = 0
    while s.counter[CURSOR] < last and count + len(s.log) <= len(out.rows):
        node = s.counter[CURSOR]
        s.counter[CURSOR] += STRIDE
        s.counter[RANDOM] = int64(mixed(np.uint64(seed + node)))
        if not _visit(s, c, node, manner):
            continue
        for entry in range(s.counter[LOGGED]):
            touched = s.log[entry, LOGGED_NODE]
            for field in range(LOGGED_NODE):
                out.rows[count, field] = s.node[touched, field]
            out.rows[count, LOGGED_NODE] = touched
            out.is_last[count] = entry + 1 == s.counter[LOGGED]
            count += 1
        undo(s)
    return count


@kernel
def accept(proposals: Proposals, turn: int, last_turn: np.ndarray, is_accepted: np.ndarray) -> None:
    """Mark the entries of the proposals that win. `last_turn` has the turn in which a winner last touched each node."""
    first = 0
    is_free = True
    for entry in range(len(proposals.rows)):
        is_free &= last_turn[proposals.rows[entry, LOGGED_NODE]] != turn
        if not proposals.is_last[entry]:
            continue
        for own in range(first, entry + 1):
            is_accepted[own] = is_free
            if is_free:
                last_turn[proposals.rows[own, LOGGED_NODE]] = turn
        first = entry + 1
        is_free = True


@kernel
def apply(node: np.ndarray, rows: np.ndarray, is_accepted: np.ndarray) -> None:
    for entry in range(len(rows)):
        if is_accepted[entry]:
            for field in range(LOGGED_NODE):
                node[rows[entry, LOGGED_NODE], field] = rows[entry, field]
