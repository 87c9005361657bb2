"""A level that is the calling program's own function of an exchange."""

import math
from numbers import Real

import numpy as np

from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.costs import Summands
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import Exchange, Level

_CHUNK = 2**17  # columns that are turned into Python's objects at a time


def summands(graph: Graph, level: Level, columns: Columns) -> Summands:
    """To 15 digits, so that the dust of the function's own sums breaks no tie."""
    assert level.function
    labels, weight, found = graph.labels.values.tolist(), graph.weight, list[float]()
    for part in (columns.take(slice(at, at + _CHUNK)) for at in range(0, columns.number, _CHUNK)):
        rows = [None] * part.number if weight is None else weight[part.arcs].tolist()
        for nodes, own, is_cycle in zip(part.nodes(), rows, part.are_cycles().tolist(), strict=True):
            weights = own and tuple(own[: len(nodes) - 1 + is_cycle])
            exchange = Exchange(nodes=tuple(labels[node] for node in nodes), is_cycle=is_cycle, weights=weights)
            value = level.function(exchange)
            if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
                raise InputError(f"the level {level.name} must give a finite number, not {value!r}, for {exchange}")
            found.append(float(f"{float(value):.15g}"))
    return Summands.of(np.array(found))
