"""The levels that are also objectives: sums over arcs, each discounted by the chance that it goes ahead."""

import numpy as np

from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.costs import Summands
from pathpack_dist.model.graph import Graph


def _discounted(worth: np.ndarray, columns: Columns) -> Summands:
    probability = columns.problem.probability
    return Summands(np.append(worth, 0.0)[columns.arcs], columns.exponents() if probability < 1 else None, probability)


def nodes(graph: Graph, columns: Columns) -> Summands:
    return _discounted(graph.worths("nodes"), columns)


def arcs(graph: Graph, columns: Columns) -> Summands:
    return _discounted(graph.worths("arcs"), columns)


def weight(graph: Graph, columns: Columns) -> Summands:
    return _discounted(graph.worths("weight"), columns)
