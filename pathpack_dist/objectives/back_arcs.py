"""Back-arcs, which let part of a three-way exchange go ahead if the rest fails."""

import numpy as np

from pathpack_dist.exact.columns import Columns, find_arcs
from pathpack_dist.model.cycles import row_sums


def count(columns: Columns) -> np.ndarray:
    problem, counts, rows = columns.problem, np.zeros(columns.number), np.flatnonzero(columns.sizes() == 3)
    if len(rows):
        tail, head, arcs = problem.graph.tail, problem.graph.head, columns.arcs[rows]
        reverses = row_sums(problem.is_mutual[arcs] & (arcs >= 0))
        skips = find_arcs(problem, tail[arcs[:, 0]], head[arcs[:, 1]]) >= 0
        counts[rows] = reverses + np.where(columns.are_cycles()[rows], 0, 1 + skips)
    return counts
