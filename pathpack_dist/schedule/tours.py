"""From each node's child to the paths and cycles of a result, in its order."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from partitioning.jit import kernel
from pathpack_dist.model.graph import GraphInfo


class Tours(NamedTuple):
    labels: tuple[list[list[Any]], list[list[Any]]]  # of the paths, and of the cycles
    tails: np.ndarray  # of their arcs, path by path and then cycle by cycle


def tours_of(child: np.ndarray, info: GraphInfo) -> Tours:
    """Each cycle starts at its lowest node. Paths are in the order of their first nodes, and so are cycles."""
    nodes = np.empty(len(child), np.int32)
    ends = np.empty(len(child), np.int32)
    count = _walk(child, info.is_root, np.zeros(len(child), np.bool_), nodes, ends)
    nodes = nodes[: ends[count - 1] if count else 0]
    tours = split(info.labels.take(nodes), ends[:count])
    paths = int(np.count_nonzero(info.is_root[nodes]))
    return Tours((tours[:paths], tours[paths:]), nodes[child[nodes] >= 0])


def split(items: list[Any], ends: np.ndarray) -> list[list[Any]]:
    """Into runs that end at these places."""
    return [items[start:end] for start, end in pairwise([0, *ends.tolist()])]


@kernel
def _walk(child: np.ndarray, is_root: np.ndarray, is_seen: np.ndarray, nodes: np.ndarray, ends: np.ndarray) -> int:
    """Lists the nodes tour by tour, and where each tour ends. Gives the number of tours."""
    count = listed = 0
    for from_roots in (True, False):
        for first in range(len(child)):
            if child[first] < 0 or is_seen[first] or is_root[first] != from_roots:
                continue
            node = first
            while node >= 0 and not is_seen[node]:
                is_seen[node] = True
                nodes[listed] = node
                listed += 1
                node = child[node]
            ends[count] = listed
            count += 1
    return count
