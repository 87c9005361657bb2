"""One part's share of finding a partition: gathering its nodes into clusters, and weighing the links between those."""

import numpy as np

from partitioning.jit import int64, kernel
from partitioning.rows import Rows

_POLLED = 16  # neighbours of a node, each way


def propagate(nodes: np.ndarray, out: Rows, into: Rows, label: np.ndarray, load: np.ndarray, room: np.ndarray) -> float:
    """Give each node the label that most of its neighbours have, if that label has room for the node's load.

    `label` is by the graph's node numbers, and `room` by label; both change. Gives the share of votes that won.
    """
    votes, polled = np.zeros(len(room), np.int32), np.empty(2 * _POLLED, np.int32)
    won, cast = _propagate(nodes, (out, into), label, load, room, votes, polled)
    return won / max(cast, 1)


def heaviest_links(nodes: np.ndarray, out: Rows, label: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of labels, each as one int64, and about how many arcs join them."""
    stride, keys = 1 + len(out.far) // (8 * len(nodes) + 1), [np.empty(0, np.int64)]
    for arcs in out.lists(nodes):
        near, far = label[arcs.tail[::stride]], label[arcs.head[::stride]]
        keys.append((np.minimum(near, far).astype(np.int64) << 32 | np.maximum(near, far))[near != far])
    links, counts = np.unique(np.concatenate(keys), return_counts=True)
    scattered = links * 0x2545F4914F6CDD1D >> 44 & 0xFFFF  # breaks ties without favouring any cluster
    kept = np.argsort(-(counts << 16 | scattered))[:most]
    return links[kept], counts[kept] * stride


@kernel
def _propagate(
    nodes: np.ndarray,
    sides: tuple[Rows, Rows],
    label: np.ndarray,
    load: np.ndarray,
    room: np.ndarray,
    votes: np.ndarray,
    polled: np.ndarray,
) -> tuple[int, int]:
    won = cast = 0
    for row in range(len(nodes)):
        count, home = 0, label[nodes[row]]
        for rows in sides:
            first, last = int64(rows.start[row]), int64(rows.start[row + 1])
            for slot in range(first, last, 1 + max(0, last - first - 1) // _POLLED):
                polled[count] = label[rows.far[slot]]
                count += 1
        for place in range(count):
            votes[polled[place]] += 1
        best = home
        for place in range(count):
            other = polled[(place + row) % count]  # ties would otherwise all go to the lowest numbers
            if votes[other] > votes[best] and room[other] >= load[row]:
                best = other
        won, cast = won + votes[best], cast + count
        for place in range(count):
            votes[polled[place]] = 0
        room[home] += load[row]
        room[best] -= load[row]
        label[nodes[row]] = best
    return won, cast
