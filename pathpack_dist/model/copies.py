"""Roots that may start several paths.

A solution gives each node one child, and messages and prices give each root one path. So there such a root has a
*copy* for each further path: one more node, numbered after the input's, with the same arcs. The exact engine knows no
copies. It lists the root's paths once, and gives them a row with more room.
"""

from typing import NamedTuple

import numpy as np


class Copies(NamedTuple):
    nodes: int  # of the input
    root: np.ndarray  # (copies,) int32, sorted: node `nodes + i` stands for `root[i]`

    @classmethod
    def none(cls, nodes: int = 0) -> "Copies":
        return cls(nodes, np.empty(0, np.int32))

    @classmethod
    def of(cls, nodes: int, roots: np.ndarray, paths: np.ndarray) -> "Copies":
        """For some sorted roots, each of which is to have so many paths."""
        return cls(nodes, np.repeat(roots, np.maximum(paths - 1, 0)).astype(np.int32))

    @property
    def number(self) -> int:
        return len(self.root)

    def extended(self, values: np.ndarray) -> np.ndarray:
        """From a value for each node of the input: those, and then each copy's root's."""
        return np.append(values, values[self.root]) if self.number and len(values) else values

    def originals(self, nodes: np.ndarray) -> np.ndarray:
        """Some nodes, with each copy's root in its place."""
        if not self.number:
            return nodes
        return np.where(nodes < self.nodes, nodes, self.root[np.maximum(nodes - self.nodes, 0)])

    def room(self, nodes: np.ndarray) -> np.ndarray:
        """On how many exchanges each of some nodes may be."""
        return np.asarray(1 + np.searchsorted(self.root, nodes, "right") - np.searchsorted(self.root, nodes))

    def are_shared(self, nodes: np.ndarray) -> np.ndarray:
        """Marks the copies, and the roots that have any."""
        return np.asarray(self.room(self.originals(nodes)) > 1)

    def spread(self, tail: np.ndarray) -> np.ndarray:
        """The tails of a plan's arcs, with a copy in place of each repeat; or -1, where the copies run out."""
        order = np.argsort(tail, stable=True)
        repeat = np.empty(len(tail), np.int64)
        repeat[order] = np.arange(len(tail)) - np.searchsorted(tail[order], tail[order])
        copy = self.nodes + np.searchsorted(self.root, tail) + repeat - 1
        return np.select([repeat == 0, repeat < self.room(tail)], [tail, copy], -1).astype(np.int32)

    def children(self, parent: np.ndarray) -> np.ndarray:
        """From the parent of each node of the input: the child of each node and copy. Both have -1 for none."""
        head = np.flatnonzero(parent >= 0)
        tail = self.spread(parent[head])
        child = np.full(len(parent) + self.number, -1, np.int32)
        child[tail[tail >= 0]] = head[tail >= 0]
        return child

    def parents(self, child: np.ndarray) -> np.ndarray:
        """The reverse. A copy has no parent."""
        tail = np.flatnonzero(child >= 0)
        parent = np.full(len(child), -1, np.int32)
        parent[child[tail]] = self.originals(tail)
        return parent
