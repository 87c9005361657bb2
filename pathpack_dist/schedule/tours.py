"""From each node's child to the paths and cycles of a result, in its order."""

from typing import NamedTuple

import numpy as np

from partitioning import arrays
from partitioning.jit import kernel
from partitioning.runs import starts
from pathpack_dist.model.graph import GraphInfo
from pathpack_dist.model.ragged import Ragged


class Tours(NamedTuple):
    paths: Ragged  # of labels
    cycles: Ragged
    tails: np.ndarray  # of their arcs, path by path and then cycle by cycle

    def by_arc(self, values: np.ndarray) -> tuple[Ragged, Ragged]:
        """From a value for each of the tails: those of each path, and those of each cycle."""
        whole = Ragged(values, starts(np.append(self.paths.lengths() - 1, self.cycles.lengths())))
        return whole[: len(self.paths)], whole[len(self.paths) :]


def tours_of(child: np.ndarray, info: GraphInfo) -> Tours:
    """Each cycle starts at its lowest node. Paths are in the order of their first nodes, and so are cycles."""
    nodes = np.empty(len(child), np.int32)
    start = np.zeros(len(child) + 1, np.int32)
    count = _walk(child, info.is_root, np.zeros(len(child), np.bool_), nodes, start[1:])
    nodes = nodes[: start[count]]
    tours = Ragged(arrays.take(info.labels.values, nodes), start[: count + 1].copy())
    paths = int(np.count_nonzero(info.is_root[nodes[start[:count]]]))
    return Tours(tours[:paths], tours[paths:], nodes[arrays.mapped(lambda own: child[own] >= 0, nodes)])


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
