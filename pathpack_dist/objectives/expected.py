"""Expected transplants. A path goes ahead up to its first failure, and a cycle only if nothing fails."""

import numpy as np

from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.costs import Summands
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.graph import Graph


def summands(graph: Graph, columns: Columns) -> Summands:
    return Summands.inexact(row_sums(at_least(graph, columns)))


def at_least(graph: Graph, columns: Columns) -> np.ndarray:
    """(columns, width): the chance of at least one transplant, at least two, and so on."""
    step = graph.chances(columns.problem.terms.probability)
    if (success := graph.attributes.success) is not None:
        step = step * success[graph.head] * np.where(graph.is_root[graph.tail], success[graph.tail], 1.0)
    reached = np.cumprod(np.append(step, 1.0)[columns.arcs], axis=1)
    return np.where(columns.are_cycles()[:, None], reached[:, -1:], reached) * (columns.arcs >= 0)
