"""Passes over freshly filed arcs: what can be reached, and the figures that the problem's terms come from."""

import math

import numpy as np

from partitioning import Rows
from partitioning.jit import int64, kernel, mixed


@kernel
def digest(first: int, last: int, out: Rows, nodes: np.ndarray, worth_bits: np.ndarray) -> np.uint64:
    """A sum of the arcs' hashes, which is the same however they are shared out. Checkpoints hold it."""
    total = np.uint64(0)
    for row in range(first, last):
        for slot in range(out.start[row], out.start[row + 1]):
            ends = mixed(np.uint64(nodes[row]) << np.uint64(32) | np.uint64(out.far[slot]))
            total += mixed(ends + (worth_bits[slot] if out.worth[slot] else np.uint64(0)))
    return total


@kernel
def best_entries(first: int, last: int, into: Rows, is_root: np.ndarray, best: np.ndarray) -> tuple[int, int]:
    """Raise `best[0]` to each node's best arc from a non-root, and `best[1]` from a root.

    Gives how many arcs follow another in their row, and how many of those are worth the same as that one.
    """
    pairs = ties = 0
    for row in range(first, last):
        for slot in range(into.start[row], into.start[row + 1]):
            kind = int64(is_root[into.far[slot]])
            best[kind, row] = max(best[kind, row], into.worth[slot])
            if slot > into.start[row]:
                pairs, ties = pairs + 1, ties + (into.worth[slot] == into.worth[slot - 1])
    return pairs, ties


@kernel
def common_divisor(worth: np.ndarray, unit: float) -> int:
    """The greatest common divisor of some numbers, in units; or -1 if one is no whole number of them."""
    divisor = 0
    for value in worth:
        steps = abs(value / unit)
        whole = np.rint(steps)
        if abs(steps - whole) > 1e-15 * steps:
            return -1
        if not divisor or np.rint(whole / divisor) * divisor != whole:
            divisor = math.gcd(divisor, int64(whole))
    return divisor
