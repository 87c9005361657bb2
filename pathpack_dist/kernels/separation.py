"""Finding odd sets that some flows overload.

A set's load is the flow of each column, times the pairs that the column has in the set. A node that joins the set adds
the flow of those columns that have an odd number there so far. So a set is grown greedily, from a node and each of its
few closest partners, until it is overloaded or too large. Flows are integers, so that sums are undone exactly.
"""

from typing import NamedTuple

import numpy as np

from partitioning.jit import helper, int64, kernel

ONE = 2**16  # a flow of 1
_PARTNERS = 3


class Flows(NamedTuple):
    members: np.ndarray  # (columns, places) int32, filled out with -1
    flow: np.ndarray  # (columns,) int64
    start: np.ndarray  # (all nodes + 1,) int32, into `through`
    through: np.ndarray  # int32: the columns through each node


class Growth(NamedTuple):
    is_odd: np.ndarray  # (columns,) bool
    gain: np.ndarray  # (all nodes,) int64: what each would add; far below 0 in the set
    chosen: np.ndarray  # (largest set,) int32


@helper
def _toggle(f: Flows, g: Growth, node: int) -> None:
    g.gain[node] += -(2**40) if g.gain[node] >= 0 else 2**40
    for column in f.through[f.start[node] : f.start[node + 1]]:
        change = -f.flow[column] if g.is_odd[column] else f.flow[column]
        g.is_odd[column] = not g.is_odd[column]
        for member in f.members[column]:
            if member >= 0:
                g.gain[member] += change


@helper
def _best_to_add(f: Flows, g: Growth, size: int, below: int) -> int:
    """The node that adds most, if less than `below`; or -1."""
    best, most = -1, 0
    for node in g.chosen[:size]:
        for column in f.through[f.start[node] : f.start[node + 1]]:
            for member in f.members[column] if g.is_odd[column] else f.members[column, :0]:
                gain = g.gain[member] if member >= 0 else 0
                if gain < below and (gain > most or (gain == most and member < best and gain > 0)):
                    best, most = int64(member), gain
    return best


@kernel
def find_sets(f: Flows, g: Growth, nodes: np.ndarray, least: int, sets: np.ndarray, overload: np.ndarray) -> None:
    """For each node, the set from it that is overloaded most for its room, if by more than `least`. `sets` is (nodes,
    largest set), and is left as it is where none is found."""
    for row in range(len(nodes)):
        g.chosen[0], below, worst = nodes[row], ONE - least, 0.0
        _toggle(f, g, int64(nodes[row]))
        for _ in range(_PARTNERS):
            size, load, node = int64(1), 0, _best_to_add(f, g, int64(1), below)
            if node < 0 or g.gain[node] < least:
                break
            below = g.gain[node]
            while node >= 0:
                g.chosen[size], size, load = node, size + 1, load + g.gain[node]
                _toggle(f, g, node)
                excess = load - size // 2 * ONE
                if size % 2 and excess > least:
                    if excess / (size // 2) > worst:
                        worst = overload[row] = excess / (size // 2)
                        for at in range(len(g.chosen)):
                            sets[row, at] = g.chosen[at] if at < size else -1
                    break
                node = _best_to_add(f, g, size, 2**62) if size < len(g.chosen) and excess > -ONE else -1
            for member in g.chosen[1:size]:
                _toggle(f, g, int64(member))
        _toggle(f, g, int64(nodes[row]))
