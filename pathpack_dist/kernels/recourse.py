"""How good the best packing is that survives some independent failures, as a sum of disjoint products.

A branch knows of some parts that they held, and of others that they failed. It takes the best packing that needs no
failed part. If all its other parts hold, that is the outcome; and for each of them, a new branch has it fail first.
"""

from typing import NamedTuple

import numpy as np

from partitioning.jit import kernel


class Packings(NamedTuple):
    """The best first, down to the empty one."""

    needs: np.ndarray  # uint64: a bit for each part
    arcs: np.ndarray  # int64


class Branches(NamedTuple):
    """A stack; and the packings whose parts all exist."""

    held: np.ndarray
    failed: np.ndarray
    first: np.ndarray  # the place of the best packing that may be left
    chance: np.ndarray
    possible: np.ndarray

    @classmethod
    def room(cls, packings: Packings) -> "Branches":
        masks, places = np.empty((2, 64 * 64), np.uint64), np.empty(64 * 64, np.int64)
        return cls(masks[0], masks[1], places, np.empty(64 * 64), np.empty_like(packings.arcs))


@kernel
def add_outcomes(chances: np.ndarray, packings: Packings, stack: Branches, at_least: np.ndarray) -> int:
    """For each row of parts' chances, those of at least 1, 2 and more arcs. Gives the number of steps."""
    steps, parts = 0, chances.shape[1]
    for row in range(len(chances)):
        sure = absent = np.uint64(0)
        for part in range(parts):
            sure |= np.uint64(chances[row, part] == 1) << np.uint64(part)
            absent |= np.uint64(chances[row, part] == 0) << np.uint64(part)
        count = 0
        for packing in range(len(packings.needs)):
            stack.possible[count] = packing
            count += not packings.needs[packing] & absent
        stack.held[0], stack.failed[0], stack.first[0], stack.chance[0] = sure, 0, 0, 1.0
        top, steps = 0, steps + len(packings.needs)
        while top >= 0:
            held, failed, at, chance = stack.held[top], stack.failed[top], stack.first[top], stack.chance[top]
            while packings.needs[stack.possible[at]] & failed:
                at, steps = at + 1, steps + 1
            best, top, steps = stack.possible[at], top - 1, steps + parts
            for part in range(parts):
                bit = np.uint64(1) << np.uint64(part)
                if packings.needs[best] & bit and not held & bit:
                    top += 1
                    stack.held[top], stack.failed[top], stack.first[top] = held, failed | bit, at + 1
                    stack.chance[top] = chance * (1 - chances[row, part])
                    held, chance = held | bit, chance * chances[row, part]
            for arcs in range(packings.arcs[best]):
                at_least[row, arcs] += chance
    return steps
