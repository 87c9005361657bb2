"""The calling program's own functions of an exchange: a level, and `allow`."""

import math
from collections.abc import Callable, Iterator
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
    found: list[float] = []
    for exchange in _exchanges(graph, columns):
        value = level.function(exchange)
        if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
            raise InputError(f"the level {level.name} must give a finite number, not {value!r}, for {exchange}")
        found.append(float(f"{float(value):.15g}"))
    return Summands.of(np.array(found))


def allowed(graph: Graph, allow: Callable[[Exchange], bool], columns: Columns) -> Columns:
    is_allowed = np.empty(columns.number, np.bool_)
    for at, exchange in enumerate(_exchanges(graph, columns)):
        verdict = allow(exchange)
        if not isinstance(verdict, Real | np.bool_) or verdict not in (0, 1):
            raise InputError(f"the function for allow must give True or False, not {verdict!r}, for {exchange}")
        is_allowed[at] = verdict
    return columns.take(is_allowed)


def _exchanges(graph: Graph, columns: Columns) -> Iterator[Exchange]:
    labels = graph.labels.values.tolist()
    for first in range(0, columns.number, _CHUNK):
        part = columns.take(slice(first, first + _CHUNK))
        rows = [None] * part.number if graph.weight is None else graph.weight[part.arcs].tolist()
        for nodes, row, is_cycle in zip(part.nodes(), rows, part.are_cycles().tolist(), strict=True):
            weights = row and tuple(row[: len(nodes) - 1 + is_cycle])
            yield Exchange(nodes=tuple(labels[node] for node in nodes), is_cycle=is_cycle, weights=weights)
