"""What listed cycles add to a price step and to a sweep.

In a price step, a cycle carries the flow 2 ** (profit / temperature) through each of its members. In a sweep it makes
each member an *offer*, against the member's *cost*: the best that it can do by a path or by another cycle.

    cost[j, c]  = max(alone[j], the best offer to j from a cycle other than c)
    offer[c, j] = worth[c] - the sum of cost[k, c] over the other members k

A node's two *bids*, its best and second best option, give all its costs. Flows are added as integers, and bids are
maxima, so neither depends on the order of the cycles.
"""

from typing import NamedTuple

import numpy as np

from partitioning.jit import float32, helper, int64, kernel
from pathpack_dist.kernels.lanes import gather, load, smaller, store
from pathpack_dist.kernels.sliced_ell import WIDTH
from pathpack_dist.kernels.smoothing import exp2
from pathpack_dist.kernels.sweep import CLIP

FLOW_UNIT = 2.0**-24
_MOST_FLOW = 2.0  # as a power of two. It keeps a price that is far too low from overshooting.
_DAMPING = 0.5


class Block(NamedTuple):
    """Cycles of one size. To fill the last vector, it ends in some that are worth NEVER."""

    entry: np.ndarray  # (size, cycles) uint32: where each member's values are
    worth: np.ndarray  # (cycles,) float32, in units of the scale


@kernel
def add_flows(
    first: int, last: int, block: Block, price: np.ndarray, coldness: float, scratch: np.ndarray, loads: np.ndarray
) -> None:
    """For a range of vectors of cycles. `loads` is int64, in FLOW_UNIT."""
    for cycle in range(max(first, 0) * WIDTH, last * WIDTH, WIDTH):
        profit = load(block.worth, cycle, WIDTH)
        for place in range(len(block.entry)):
            profit = profit - gather(price, block.entry[place], cycle, WIDTH)
        store(scratch, 0, exp2(smaller(profit * coldness, _MOST_FLOW)) * (1 / FLOW_UNIT))
        for place in range(len(block.entry)):
            for lane in range(WIDTH):
                loads[block.entry[place, cycle + lane]] += int64(scratch[lane])


@helper
def _cost(bids: np.ndarray, entry: int, offer: float) -> float:
    best, second = bids[entry, 0], bids[entry, 1]
    return second if offer >= best else best


@helper
def _belief(block: Block, offers: np.ndarray, bids: np.ndarray, cycle: int, size: int, reinforcement: float) -> float:
    """How much better the cycle is than its members' other options, with what it has been fed back."""
    offered = costs = float32(0)
    for place in range(size):
        offered += offers[place, cycle]
        costs += _cost(bids, block.entry[place, cycle], offers[place, cycle])
    earlier = min(max((offered - costs) / float32(size), float32(-CLIP)), float32(CLIP))
    return block.worth[cycle] + reinforcement * earlier - costs


@helper
def _offer(
    first: int, last: int, block: Block, size: int, offers: np.ndarray, old: np.ndarray, push: float, new: np.ndarray
) -> None:
    for cycle in range(max(first, 0) * WIDTH, last * WIDTH):
        belief = _belief(block, offers, old, cycle, size, push)
        for place in range(size):
            entry, earlier = block.entry[place, cycle], offers[place, cycle]
            offer = (belief + _cost(old, entry, earlier)) * float32(1 - _DAMPING) + earlier * float32(_DAMPING)
            offers[place, cycle], best = offer, new[entry, 0]
            new[entry, 0], new[entry, 1] = max(best, offer), max(new[entry, 1], min(best, offer))


@kernel
def make_offers(
    first: int, last: int, block: Block, offers: np.ndarray, old: np.ndarray, reinforcement: float, new: np.ndarray
) -> None:
    """Update a range of vectors of `offers` from the `old` bids, and rank them into the `new`: (entries, 2) float32."""
    size = len(block.entry)
    if size == 2:  # with a constant size, the loops over members unroll
        _offer(first, last, block, int64(2), offers, old, reinforcement, new)
    elif size == 3:
        _offer(first, last, block, int64(3), offers, old, reinforcement, new)
    else:
        _offer(first, last, block, size, offers, old, reinforcement, new)


@kernel
def weigh_beliefs(
    first: int, last: int, block: Block, offers: np.ndarray, bids: np.ndarray, reinforcement: float, out: np.ndarray
) -> None:
    """A cycle that is no member's best option gets -1."""
    for cycle in range(first, last):
        is_wanted = False
        for place in range(len(block.entry)):
            is_wanted |= offers[place, cycle] >= bids[block.entry[place, cycle], 0]
        out[cycle] = _belief(block, offers, bids, cycle, len(block.entry), reinforcement) if is_wanted else -1


@kernel
def merge_bids(bids: np.ndarray, best: np.ndarray, second: np.ndarray) -> None:
    """Take in two more options for each of the first nodes."""
    for node in range(len(best)):
        held = bids[node, 0]
        bids[node, 0], bids[node, 1] = max(held, best[node]), max(bids[node, 1], second[node], min(held, best[node]))
