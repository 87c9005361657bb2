"""The little that reconstruction needs of the messages: each node's promising children, depth by depth."""

from typing import NamedTuple

import numpy as np

from partitioning import Wiring
from partitioning.jit import kernel
from partitioning.part import LOOKAHEAD
from pathpack_dist.kernels.lanes import larger, load, prefetch, splat, store
from pathpack_dist.kernels.sweep import BLOCK, NEVER, Messages, Worth, offer, ranked, start_ranking, stopping

_HOPELESS = NEVER / 100  # a lower gain is that of a path which can stop nowhere


class Candidates(NamedTuple):
    """Children that are at least as good as ending the path, in runs by (node, lane). It travels narrowed."""

    node: np.ndarray  # (nodes,) int32: the graph's numbers for them
    end: np.ndarray  # (nodes, lanes) uint8 or int32: where each run ends, counted from its node's first candidate
    child: np.ndarray  # (candidates,) int32
    gain: np.ndarray  # (candidates,) float32; or empty, for a shortlist, in which the better of a run comes first
    worth: np.ndarray  # (candidates,) of the arc


@kernel
def list_candidates(
    first_node: int,
    last_node: int,
    wiring: Wiring,
    worth: Worth,
    messages: Messages,
    reinforcement: float,
    shortlist: bool,
    gains: np.ndarray,
    out: Candidates,
) -> int:
    """Fill `out`, with out-slots in place of children and no worths, and count it.

    A shortlist has two children a run at most. `gains` holds (top degree + 1) blocks.
    """
    lanes = messages.down.shape[1]
    count = 0
    for node in range(first_node, last_node):
        first, size = wiring.out_start[node], wiring.out_start[node + 1] - wiring.out_start[node]
        root = worth.is_root[node]
        before = count
        for lane in range(0, lanes, BLOCK):
            top = start_ranking(splat(NEVER, BLOCK), 0.0)
            for place in range(size):
                prefetch(messages.up, wiring.up_of[first + place + LOOKAHEAD] * lanes + lane)
                up, w = offer(wiring, worth, messages, root, first + place, 0, lane, lanes, reinforcement, top.first)
                store(gains, BLOCK * (place + 1), up + w)
                top = ranked(top, load(gains, BLOCK * (place + 1), BLOCK), top.first_id)
            floor = larger(stopping(worth, node, lane, splat(0.0, BLOCK)), _HOPELESS)
            store(gains, 0, larger(top.second, floor) if shortlist else floor)
            for offset in range(BLOCK):
                start = count
                full = count + (2 if shortlist else size)
                for place in range(size):
                    gain = gains[BLOCK * (place + 1) + offset]
                    out.child[count], out.gain[count] = first + place, gain
                    count += (gain >= gains[offset]) & (count < full)
                out.end[node - first_node, lane + offset] = count - before
                if shortlist and count == full and out.gain[start + 1] > out.gain[start]:
                    out.child[start], out.child[start + 1] = out.child[start + 1], out.child[start]
    return count


@kernel
def mark_chosen(first_slot: int, last_slot: int, wiring: Wiring, messages: Messages, is_chosen: np.ndarray) -> None:
    """Those arcs whose belief is positive at some depth."""
    lanes = messages.down.shape[1]
    for slot in range(first_slot, last_slot):
        prefetch(messages.up, wiring.up_of[slot + LOOKAHEAD] * lanes)
        up = wiring.up_of[slot]
        best = messages.down[slot, lanes - 1] + messages.up[up, 0]
        for lane in range(lanes - 1):
            best = max(best, messages.down[slot, lane] + messages.up[up, lane + 1])
        is_chosen[slot] = best > 0
