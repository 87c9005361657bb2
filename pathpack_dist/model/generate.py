"""The paper's random graphs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pathpack_dist.model.errors import InputError
from pathpack_dist.model.hashing import hashes, subseed
from pathpack_dist.model.labels import EXACT_FLOATS

BLOCK = 2**19  # arcs that are drawn at a time


@dataclass(frozen=True)
class Recipe:
    """The first nodes are roots. Each arc into another node exists with probability degree / nodes."""

    nodes: int
    root_fraction: float
    degree: float
    seed: int
    weights: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        if not 2 <= self.nodes < 2**31:
            raise InputError(f"--nodes must be from 2 to {2**31 - 1:,}, not {self.nodes}")
        if not 0 < self.root_fraction < 1 or not 0 < self.roots < self.nodes:
            raise InputError(f"--root-fraction {self.root_fraction} must leave at least one root and one other node")
        if not 0 < self.degree <= self.nodes:
            raise InputError(f"--degree must be above 0 and at most the number of nodes, not {self.degree}")
        if self.weights and not -EXACT_FLOATS < self.weights[0] <= self.weights[1] < EXACT_FLOATS:
            raise InputError("--weights takes the least weight and then the greatest, each of at most 15 digits")

    @property
    def roots(self) -> int:
        return round(self.root_fraction * self.nodes)

    @property
    def expected_arcs(self) -> float:
        return (self.nodes - self.roots) * self.degree

    def blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Tails and heads, in rising order. The time is linear in the arcs: the gaps between one arc and the next, in
        the table of all possible arcs, are drawn from a geometric distribution."""
        others, random, last = self.nodes - self.roots, np.random.default_rng(self.seed % 2**64), -1
        cells, size = self.nodes * others, min(BLOCK, int(self.expected_arcs + 4 * math.sqrt(self.expected_arcs)) + 1)
        while last < cells:
            cell = last + np.cumsum(np.minimum(random.geometric(self.degree / self.nodes, size), cells + 1))
            beyond = np.flatnonzero(cell >= cells)  # sums past the first of these may have overflowed
            cell, last = (cell[: beyond[0]], cells) if len(beyond) else (cell, int(cell[-1]))
            tail, head = np.divmod(cell, others)
            head += self.roots
            yield tail[tail != head], head[tail != head]

    def weigh(self, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
        """Hashed from the ends, so that the arcs are the same with weights and without."""
        low, high = self.weights or (1, 1)
        return low + (hashes(subseed(self.seed, 1), tail << 32 | head) % np.uint64(high - low + 1)).astype(np.int64)


def random_graph(
    nodes: int, root_fraction: float, degree: float, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Tails, heads and roots, all at once. Roots that get no arc are left out, as an edge list can't name them."""
    recipe = Recipe(nodes, root_fraction, degree, seed)
    tail, head = map(np.concatenate, zip(*recipe.blocks(), strict=True))
    return tail, head, np.unique(tail[tail < recipe.roots])
