"""A set packing, taken greedily."""

import numpy as np

from partitioning.jit import kernel


@kernel
def take_free(members: np.ndarray, order: np.ndarray, taken: np.ndarray) -> int:
    """Take, in order, each row whose members are all free. Moves those to the front of `order`, and counts them."""
    count = 0
    for cycle in order:
        is_free = True
        for row in members[cycle]:
            is_free &= row < 0 or not taken[row]
        for row in members[cycle]:
            if is_free and row >= 0:
                taken[row] = True
        order[count] = cycle
        count += is_free
    return count
