"""Expected transplants. A path goes ahead up to its first failure, and a cycle only if nothing fails."""

import numpy as np

from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.costs import Summands
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.graph import Graph


def summands(graph: Graph, columns: Columns, chance: np.ndarray | None = None) -> Summands:
    return Summands.inexact(row_sums(at_least(graph, columns, chance)))


def at_least(graph: Graph, columns: Columns, chance: np.ndarray | None = None) -> np.ndarray:
    """(columns, width): the chance of at least one transplant, at least two, and so on. `chance` has that shape too,
    and is of each column's own matches, where those are not simply its arcs."""
    arcs = columns.arcs
    step = graph.chances(columns.problem.probability)[arcs] if chance is None else chance
    if (success := graph.attributes.success) is not None:
        tail, head = graph.tail[arcs], graph.head[arcs]
        step = step * (success[head] * np.where(graph.is_root[tail], success[tail], 1.0))
    reached = np.cumprod(np.where(arcs >= 0, step, 1.0), axis=1)
    return np.where(columns.are_cycles()[:, None], reached[:, -1:], reached) * (arcs >= 0)
