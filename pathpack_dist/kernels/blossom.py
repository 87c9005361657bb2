"""A maximum matching, by Edmonds' blossom algorithm.

A *phase* grows an alternating tree from every unmatched node at once. An edge between the even nodes of two trees
completes an augmenting path, and both trees then rest until the next phase. One within a tree closes a *blossom*, an
odd cycle whose nodes all become even. A phase that augments nothing leaves the Gallai-Edmonds decomposition.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Rows
from partitioning.jit import helper, int64, kernel

UNREACHED, EVEN, ODD = 0, 1, 2


class Forest(NamedTuple):
    """Each is (nodes,) int32."""

    mate: np.ndarray  # or -1
    label: np.ndarray
    base: np.ndarray  # leads to the base of the node's blossom, as in a union-find
    tree: np.ndarray  # its root
    back: np.ndarray  # the next node toward the root, for a path that has come by the node's mate
    seen: np.ndarray  # the last blossom whose search for a base passed here
    queue: np.ndarray  # of even nodes

    @classmethod
    def of(cls, mate: np.ndarray) -> "Forest":
        return cls(mate.astype(np.int32), *np.zeros((6, len(mate)), np.int32))


@helper
def _base_of(f: Forest, node: int) -> int:
    while f.base[node] != node:
        f.base[node] = f.base[f.base[node]]
        node = int64(f.base[node])
    return node


@helper
def _common_base(f: Forest, one: int, other: int, blossom: int) -> int:
    """Where the paths of two even nodes to their root meet. They take turns to step."""
    while True:
        if one >= 0:
            one = _base_of(f, one)
            if f.seen[one] == blossom:
                return one
            f.seen[one], one = blossom, int64(f.back[f.mate[one]] if f.mate[one] >= 0 else -1)
        one, other = other, one


@helper
def _shrink(f: Forest, node: int, across: int, base: int, queued: int) -> int:
    """One side of a blossom. Gives the new length of the queue."""
    while _base_of(f, node) != base:
        f.back[node], across = across, int64(f.mate[node])
        if f.label[across] == ODD:
            f.label[across], f.queue[queued], queued = EVEN, across, queued + 1
        for member in (node, across):
            f.base[member] = base if f.base[member] == member else f.base[member]
        node = int64(f.back[across])
    return queued


@helper
def _augment(f: Forest, node: int, partner: int) -> None:
    """From an even node to its root."""
    while f.mate[node] >= 0:
        left = int64(f.mate[node])
        f.mate[node], f.mate[left] = partner, f.back[left]
        node, partner = int64(f.back[left]), left
    f.mate[node] = partner


@kernel
def phase(edges: Rows, f: Forest) -> int:
    """Gives the number of augmenting paths. If there was none, `base` ends up as each node's own base."""
    queued = done = paths = blossoms = int64(0)
    for node in range(len(f.mate)):
        f.label[node], f.base[node], f.tree[node], f.seen[node] = UNREACHED, node, node, 0
        if f.mate[node] < 0:
            f.label[node], f.queue[queued], queued = EVEN, node, queued + 1
    while done < queued:
        node, done = int64(f.queue[done]), done + 1
        for slot in range(edges.start[node], edges.start[node + 1]):
            other = int64(edges.far[slot])
            if f.mate[f.tree[node]] >= 0:  # its tree rests
                break
            if f.label[other] == UNREACHED:
                mate = f.mate[other]
                f.label[other], f.back[other], f.label[mate], f.tree[mate] = ODD, node, EVEN, f.tree[node]
                f.tree[other], f.queue[queued], queued = f.tree[node], mate, queued + 1
            elif f.label[other] == ODD or f.mate[f.tree[other]] >= 0:
                continue
            elif f.tree[other] != f.tree[node]:
                _augment(f, node, other)
                _augment(f, other, node)
                paths += 1
            elif _base_of(f, node) != _base_of(f, other):
                blossoms += 1
                base = _common_base(f, node, other, blossoms)
                queued = _shrink(f, other, node, base, _shrink(f, node, other, base, queued))
    for node in range(0 if paths else len(f.mate)):
        f.base[node] = _base_of(f, int64(node))
    return paths
