"""Connected components, by a union-find that threads share with no locks."""

import numpy as np

from partitioning import threads
from partitioning.jit import helper, int64, kernel, replace_if


def leaders(*links: np.ndarray) -> np.ndarray:
    """The lowest node of each node's component. Each array of `links` joins every node to another, or has a -1."""
    above = np.arange(len(links[0]), dtype=np.int32)
    ranges = threads.ranges(len(above))
    for far in links:
        threads.over(ranges, _join, far, above)
    threads.over(ranges, _point_to_leaders, above)
    return above


@helper
def _find(above: np.ndarray, node: int) -> int:
    """It halves the way as it goes. Whichever thread's write wins, a node points to a lower one of its component."""
    while above[node] != node:
        higher = above[above[node]]
        above[node] = higher
        node = int64(higher)
    return node


@kernel
def _join(first: int, last: int, far: np.ndarray, above: np.ndarray) -> None:
    for node in range(first, last):
        one = node
        other = int64(far[node])
        while other >= 0:
            one = _find(above, one)
            other = _find(above, other)
            higher = max(one, other)
            if one == other or replace_if(above, higher, higher, min(one, other)):
                break


@kernel
def _point_to_leaders(first: int, last: int, above: np.ndarray) -> None:
    """Each job writes only its own nodes, so no other can undo its work."""
    for node in range(first, last):
        leader = above[node]
        while above[leader] != leader:
            leader = above[leader]
        above[node] = leader
