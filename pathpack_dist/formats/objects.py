"""Graphs that are already in memory: rows, networkx graphs and SciPy matrices."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from pathpack_dist.formats.doubts.weights import of_stored_zeros
from pathpack_dist.formats.tables import chances
from pathpack_dist.formats.tables.types import as_text_column
from pathpack_dist.model.arcs import Arcs, Conventions, Reading, finite_weights
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import Labels

_TRANSPOSE = "if the first row is the sources and the second the targets, transpose them, as with zip(*rows)"


def from_rows(rows: Iterable[Sequence[Any]] | np.ndarray) -> Arcs:
    if hasattr(rows, "is_directed"):
        raise InputError("this is a networkx graph, and not its arcs; use Instance.from_networkx")
    is_array = isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.shape[1] in (2, 3)
    listed: Any = rows if is_array else list(rows)
    arcs = _from_array(listed) if is_array else _from_list(listed)
    if len(arcs.tail):
        arcs.reading = Reading(first_arc=arcs.in_words(0))
    if _may_be_columns(listed):
        cause = f"its {len(listed)} rows were read as arcs, the first as {listed[0][0]} -> {listed[0][1]}"
        arcs.warnings.append(f"the arcs: {cause}; {_TRANSPOSE}")
    return arcs


def _from_array(rows: np.ndarray) -> Arcs:
    ends = rows[:, :2]
    if ends.dtype.kind == "f":
        if not ((ends == np.rint(ends)) & (np.abs(ends) < 2 ** (np.finfo(ends.dtype).nmant + 1))).all():
            raise InputError("labels in a float array must be whole numbers that the floats hold exactly")
        ends = ends.astype(np.int64)
    return Arcs.of(ends[:, 0], ends[:, 1], rows[:, 2] if rows.shape[1] == 3 else None)


def _from_list(rows: list[Any]) -> Arcs:
    for index, row in enumerate(rows):
        if isinstance(row, str) or not hasattr(row, "__len__") or len(row) not in (2, 3) or len(row) != len(rows[0]):
            advice = "all must be (source, target), or all (source, target, weight)"
            if len(rows) in (2, 3) and not index:
                advice += f"; {_TRANSPOSE}"
            raise InputError(f"arc {index + 1} is {row!r:.80}; {advice}")
    if not rows:
        return Arcs.of((), ())
    sources, targets, *weights = zip(*rows, strict=True)
    return _without_false(Arcs.of(sources, targets, *weights), *weights)


def _may_be_columns(rows: Any) -> bool:
    """Whether two or three rows of three link up better as the sources, the targets and the weights.

    A tuple is how Python writes an arc, so those are beyond doubt.
    """
    if len(rows) not in (2, 3) or len(rows[0]) != 3 or isinstance(rows[0], tuple):
        return False
    return _onward_arcs(list(zip(rows[0], rows[1], strict=True))) > _onward_arcs([tuple(row)[:2] for row in rows])


def _onward_arcs(ends: list[tuple[Any, ...]]) -> int:
    proper = [(source, target) for source, target in ends if source != target]
    return sum(any(target == source for source, _ in proper) for _, target in proper)


def _without_false(arcs: Arcs, weights: Sequence[Any] | np.ndarray | None = None) -> Arcs:
    """Where all the weights are True or False, they say which rows are arcs."""
    if weights is None or arcs.weight is None or not all(isinstance(weight, bool | np.bool_) for weight in weights):
        return arcs
    is_arc = arcs.weight != 0
    if not is_arc.all():
        arcs.notes.append(f"{np.count_nonzero(~is_arc):,} of {len(is_arc):,} entries are False, and so no arcs")
    return arcs.take(is_arc)


def as_table(arcs: Arcs) -> Any:
    """An Arrow table of text, as a pool's ids are."""
    ends = {"donor": arcs.tail, "recipient": arcs.head}
    columns = {name: as_text_column(arcs.labels.take(nodes)) for name, nodes in ends.items()}
    return pa.table(columns if arcs.weight is None else columns | {"score": arcs.weight})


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
    return _without_false(arcs, weights)


def from_scipy(matrix: Any) -> Arcs:
    if not hasattr(matrix, "tocoo") or len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError("expected a square SciPy sparse matrix")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    if entries.dtype.kind == "c":
        raise InputError("weights must be real numbers, and this matrix is complex")
    if entries.dtype.kind == "b" or getattr(matrix, "format", "") == "bsr":  # whose blocks are filled out with zeros
        entries.eliminate_zeros()
    tail, head = entries.row.astype(np.int32), entries.col.astype(np.int32)
    arcs = Arcs(Labels(np.arange(matrix.shape[0])), tail, head, finite_weights(entries.data))
    arcs.warnings += (f"the matrix: {cause}" for cause in of_stored_zeros(arcs, "call its eliminate_zeros() first"))
    return arcs
