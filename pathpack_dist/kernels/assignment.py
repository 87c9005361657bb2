"""An assignment of most worth, by the Hungarian method. Every receiver gets a giver, and a giver has at most one.

The duals keep `giving[i] + receiving[j]` at least the worth of each arc from i to j, and equal to it on assigned arcs.
Worths are small whole numbers, so that ties are exact and the duals change seldom.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from partitioning import Rows
from partitioning.jit import helper, int64, kernel


class Potentials(NamedTuple):
    giving: np.ndarray  # (nodes,) float64, at least 0
    receiving: np.ndarray  # (nodes,) float64


class Assignment(NamedTuple):
    """Each is (nodes,) int32, with -1 for none."""

    giver: np.ndarray
    receiver: np.ndarray
    reached_from: np.ndarray  # the receiver from which the search came to each giver
    tree: np.ndarray  # the unassigned receiver from which it came to each receiver
    queue: np.ndarray

    @classmethod
    def empty(cls, nodes: int) -> "Assignment":
        return cls(*np.full((5, nodes), -1, np.int32))


def assign(
    into: Rows, is_root: np.ndarray, gives_up: Callable[[], bool] = lambda: False
) -> tuple[Potentials, np.ndarray]:
    """The duals, and each node's giver. If it gives up, the duals still bound every assignment, and some have none."""
    duals = Potentials(np.zeros(len(is_root)), np.where(is_root, 0.0, into.worth.max(initial=0)))
    assignment = Assignment.empty(len(is_root))
    while phase(into, duals, assignment) and not gives_up():
        pass
    return duals, assignment.giver


@helper
def _slack(into: Rows, duals: Potentials, node: int, slot: int) -> float:
    return duals.giving[into.far[slot]] + duals.receiving[node] - into.worth[slot]


@helper
def _augment(a: Assignment, giver: int) -> None:
    while giver >= 0:
        node = a.reached_from[giver]
        a.receiver[giver], a.giver[node], giver = node, giver, int64(a.giver[node])


@helper
def _loosen(into: Rows, duals: Potentials, a: Assignment, reached: int) -> None:
    """Move the duals until some arc out of the forest is tight."""
    least = np.inf
    for node in a.queue[:reached]:
        for slot in range(into.start[node], into.start[node + 1]):
            if a.reached_from[into.far[slot]] < 0:
                least = min(least, _slack(into, duals, node, slot))
    for node in a.queue[:reached]:
        duals.receiving[node] -= least
        if a.giver[node] >= 0:
            duals.giving[a.giver[node]] += least


@kernel
def phase(into: Rows, duals: Potentials, a: Assignment) -> bool:
    """Grow a tree of tight arcs from each unassigned receiver. Gives whether there was one. `into` lists each node's
    givers; one with none is no receiver, and any other must be its own."""
    queued = done = paths = int64(0)
    for node in range(len(a.giver)):
        a.reached_from[node], a.tree[node] = -1, node
        if a.giver[node] < 0 and into.start[node] < into.start[node + 1]:
            a.queue[queued], queued = node, queued + 1
    while done < queued:
        node, done = int64(a.queue[done]), done + 1
        for slot in range(into.start[node], into.start[node + 1]):
            giver = int64(into.far[slot])
            if a.giver[a.tree[node]] >= 0:  # its tree has found a path
                break
            if a.reached_from[giver] >= 0 or _slack(into, duals, node, slot) > 0:
                continue
            a.reached_from[giver] = node
            if a.receiver[giver] < 0:
                _augment(a, giver)
                paths += 1
            else:
                a.tree[a.receiver[giver]], a.queue[queued], queued = a.tree[node], a.receiver[giver], queued + 1
    if not paths:
        _loosen(into, duals, a, queued)
    return queued > 0
