"""The paper's random graphs."""

import math

import numpy as np

from pathpack_dist.model.errors import InputError
from pathpack_dist.model.memory import require_memory


def random_graph(
    nodes: int, root_fraction: float, degree: float, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Tails, heads and roots. Each arc into a non-root exists with probability degree / nodes.

    Roots that get no arc are left out, as an edge list can't name them. The time is linear in the arcs: the gaps
    between one arc and the next, in the table of all possible arcs, are drawn from a geometric distribution.
    """
    if not 2 <= nodes < 2**31:
        raise InputError(f"--nodes must be from 2 to {2**31 - 1:,}, not {nodes}")
    if not 0 < root_fraction < 1 or not 0 < round(root_fraction * nodes) < nodes:
        raise InputError(f"--root-fraction {root_fraction} must leave at least one root and one other node")
    if not 0 < degree <= nodes:
        raise InputError(f"--degree must be above 0 and at most the number of nodes, not {degree}")
    roots, chance = round(root_fraction * nodes), degree / nodes
    others = nodes - roots
    expected = nodes * others * chance
    require_memory(48 * expected, f"a graph of {expected:,.0f} arcs", "lower --nodes or --degree")

    random, cells, last = np.random.default_rng(seed % 2**64), [], -1
    while last < nodes * others:
        gaps = np.minimum(random.geometric(chance, int(expected + 4 * math.sqrt(expected)) + 1), nodes * others + 1)
        cells.append(last + np.cumsum(gaps))
        last = int(cells[-1][-1])
    cell = np.concatenate(cells)
    tail, head = np.divmod(cell[cell < nodes * others], others)
    head += roots
    keep = tail != head
    return tail[keep], head[keep], np.flatnonzero(np.bincount(tail[tail < roots]))
