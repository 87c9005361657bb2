"""From each node's child to the paths and cycles of a result, in its order."""

from typing import NamedTuple

import numpy as np

from partitioning import arrays
from partitioning.jit import kernel
from partitioning.runs import starts
from pathpack_dist.model.findings import Plan
from pathpack_dist.model.graph import GraphInfo
from pathpack_dist.model.ragged import Ragged
from pathpack_dist.model.solution import ARCS_A_PATH


class Tours(NamedTuple):
    """Their arcs count path by path, and then cycle by cycle."""

    paths: Ragged  # of labels
    cycles: Ragged

    @property
    def nodes(self) -> int:
        return len(self.paths.values) + len(self.cycles.values)

    def by_arc(self, values: np.ndarray) -> tuple[Ragged, Ragged]:
        """From a value for each arc: those of each path, and those of each cycle."""
        start = self.paths.start - np.arange(len(self.paths) + 1, dtype=np.int32)
        return Ragged(values[: start[-1]], start), Ragged(values[start[-1] :], self.cycles.start)

    def heads(self) -> np.ndarray:
        """The label of each arc's head."""
        on_cycles = np.roll(self.cycles.values, -1)
        on_cycles[self.cycles.start[1:] - 1] = self.cycles.values[self.cycles.start[:-1]]
        return np.append(np.delete(self.paths.values, self.paths.start[:-1]), on_cycles)


def tours_of(plan: Plan, info: GraphInfo) -> Tours:
    """Each cycle starts at its lowest node. Paths are in the order of their first nodes, and so are cycles."""
    child, copies = plan.child, plan.copies
    is_left = child >= 0
    roots = arrays.marked(copies.extended(info.is_root))
    if copies.number:
        roots = roots[np.lexsort((child[roots], copies.originals(roots)))]

    def walked(firsts: np.ndarray) -> Ragged:
        nodes = np.empty(len(child), np.int32)  # only the pages that are filled take memory
        lengths = np.empty(len(firsts), np.int32)
        start = starts(lengths[: _walk(firsts, child, is_left, nodes, lengths)])
        return Ragged(arrays.take(info.labels.values, copies.originals(nodes[: start[-1]])), start)

    paths = arrays.in_slices(walked, roots, width=ARCS_A_PATH)
    return Tours(Ragged.joined(paths), walked(arrays.marked(is_left)))


@kernel
def _walk(firsts: np.ndarray, child: np.ndarray, is_left: np.ndarray, nodes: np.ndarray, lengths: np.ndarray) -> int:
    """Lists the tours from those first nodes whose arcs are left, and their lengths. Gives the number of tours."""
    count = listed = 0
    for first in firsts:
        if not is_left[first]:
            continue
        before = listed
        node = first
        while listed < len(nodes):
            nodes[listed] = node
            listed += 1
            if not is_left[node]:
                break
            is_left[node] = False
            node = child[node]
            if node == first:
                break
        lengths[count] = listed - before
        count += 1
    return count
