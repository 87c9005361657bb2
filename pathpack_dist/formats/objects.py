"""Graphs that are already in memory: rows, networkx graphs and SciPy matrices."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pathpack_dist.formats.tables import chances
from pathpack_dist.model.arcs import Arcs, Conventions, finite_weights
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import Labels


def from_rows(rows: Iterable[Sequence[Any]] | np.ndarray) -> Arcs:
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.shape[1] in (2, 3):
        ends = rows[:, :2]
        if ends.dtype.kind == "f":
            if not ((ends == np.rint(ends)) & (np.abs(ends) < 2 ** (np.finfo(ends.dtype).nmant + 1))).all():
                raise InputError("labels in a float array must be whole numbers that the floats hold exactly")
            ends = ends.astype(np.int64)
        return Arcs.of(ends[:, 0], ends[:, 1], rows[:, 2] if rows.shape[1] == 3 else None)
    listed = list(rows)
    for index, row in enumerate(listed):
        if isinstance(row, str) or not hasattr(row, "__len__") or len(row) not in (2, 3) or len(row) != len(listed[0]):
            raise InputError(
                f"arc {index + 1} is {row!r}; all must be (source, target), or all (source, target, weight)"
            )
    return Arcs.of(*zip(*listed, strict=True)) if listed else Arcs.of((), ())


def from_networkx(graph: Any, weight: str, success: str | None) -> Arcs:
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a networkx graph, not a {type(graph).__name__}")
    edges = list(graph.edges(data=weight))
    bare = next((edge for edge in edges if edge[2] is None), None)
    weights = None if bare else [edge[2] for edge in edges]
    arcs = Arcs.of([edge[0] for edge in edges], [edge[1] for edge in edges], weights, graph.nodes)
    if bare:
        arcs.no_weight = f"the edge {bare[:2]!r} has no attribute {weight!r}"
    if success is not None:
        values = (edge[2] for edge in graph.edges(data=success))
        arcs.chance = chances.of(values, lambda cause, at: InputError(f"the edge {edges[at][:2]!r}: {cause}"))
        arcs.conventions = Conventions(success=success)
    arcs.undirected = not graph.is_directed()
    return arcs


def from_scipy(matrix: Any) -> Arcs:
    if not hasattr(matrix, "tocoo") or len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError("expected a square SciPy sparse matrix")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    if entries.dtype.kind == "c":
        raise InputError("weights must be real numbers, and this matrix is complex")
    tail, head = entries.row.astype(np.int32), entries.col.astype(np.int32)
    return Arcs(Labels(np.arange(matrix.shape[0])), tail, head, finite_weights(entries.data))
