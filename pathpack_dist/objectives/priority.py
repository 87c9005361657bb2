"""The priorities of an exchange's nodes. Each counts with the arc that covers it, and a root with its first."""

import numpy as np

from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.costs import Summands
from pathpack_dist.model.graph import Graph


def summands(graph: Graph, columns: Columns) -> Summands:
    priority, probability = (
        graph.attributes.require("priority", "the level priority"),
        columns.problem.probability,
    )
    exponents = np.insert(columns.exponents(), 0, 1, axis=1) if probability < 1 else None
    return Summands(np.append(priority, 0.0)[columns.members()], exponents, probability)
