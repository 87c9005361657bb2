"""The arcs in a table of typed columns: Parquet and its kin, Arrow tables and data frames."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats.hints import Hints
from pathpack_dist.formats.pools import matrix
from pathpack_dist.formats.pools import tables as pool_tables
from pathpack_dist.formats.tables import cells, columns, reporting, rows
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.formats.tables.types import is_number, is_text, unwrapped
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import number


def read(table: Table, hints: Hints) -> Arcs:
    if hints.pairs and (scores := matrix.in_columns(table, hints.pairs)) is not None:
        return matrix.read(scores, hints.pairs, hints)
    return survey(table, hints)[0]


def survey(table: Table, hints: Hints) -> tuple[Arcs, columns.Roles]:
    """Columns keep their types: the string "7" stays a string."""
    if not len(table):
        raise InputError(f"{table.source.name} has no arcs")
    roles = columns.assign(table, hints.columns)
    weigh = partial(_weights, roles)
    if hints.pairs or roles.own is not None:
        return pool_tables.read(table, roles, hints.pairs, weigh), roles
    ends = ends_of(table, roles.source, roles.target)
    if is_text(ends[0].type) or is_text(ends[1].type):
        labels, (tail, head) = cells.number_text(*ends)
    else:
        kinds = [pa.uint64() if end.type == pa.uint64() else pa.int64() for end in ends]
        labels, (tail, head) = number(*(end.cast(kind).to_numpy() for end, kind in zip(ends, kinds, strict=True)))
    arcs, is_match = Arcs(labels, tail, head), rows.are_matches(table, roles)
    roles = rows.add_numbers(arcs, table, roles, is_match, weigh)
    reporting.report(arcs, table, roles)
    return rows.obey_direction(rows.obey_flags(arcs, table, roles, is_match), table, roles, is_match), roles


def _weights(roles: columns.Roles, table: Table) -> np.ndarray | str:
    if roles.weight is not None:
        kind = unwrapped(table.columns[roles.weight][:0]).type
        if is_number(kind):
            return weights_of(table, roles.weight)
        if roles.weight_is_meant and is_text(kind):
            return cells.weights(_column(table, roles.weight, "weight").cast(pa.large_string()), table.error, None)
    return f"{table.source.name} has no numeric weight column"


def _column(table: Table, place: int, role: str) -> Any:
    values = unwrapped(table.columns[place])
    if values.null_count:
        raise table.error(f"the {role} is missing", pc.index(values.is_null(), True).as_py())
    return values


def ends_of(table: Table, source: int, target: int) -> list[Any]:
    places = {"source": source, "target": target}
    return [_labels(_column(table, place, role), role, table.error) for role, place in places.items()]


def weights_of(table: Table, place: int) -> np.ndarray:
    """From a column of numbers."""
    weight = _column(table, place, "weight").cast(pa.float64(), safe=False).to_numpy()
    for row in np.flatnonzero(~np.isfinite(weight))[:1]:
        raise table.error(f"the weight {weight[row]} is not a finite number", int(row))
    return np.asarray(weight)


def _labels(values: Any, role: str, blame: cells.Blame) -> Any:
    """Integers or strings. Floats must be whole, and too small to have been rounded."""
    if pa.types.is_integer(values.type) or is_text(values.type):
        return values
    if values.type in (pa.binary(), pa.large_binary()):  # as Hive and Impala store text
        with suppress(pa.ArrowInvalid):
            return values.cast(pa.large_string())
    if not is_number(values.type):
        raise blame(f"labels must be integers or strings, not {values.type}; see --source and --target", 0)
    if pa.types.is_decimal(values.type):
        with suppress(pa.ArrowInvalid):
            return values.cast(pa.int64())
    floats = values.to_numpy() if pa.types.is_floating(values.type) else values.cast(pa.float64()).to_numpy()
    for row in np.flatnonzero(floats != np.rint(floats))[:1]:
        raise blame(f"the {role} {floats[row]} is not a whole number; labels must be integers or strings", int(row))
    for row in np.flatnonzero(np.abs(floats) >= 2.0 ** (np.finfo(floats.dtype).nmant + 1))[:1]:
        raise blame(f"the {role} {floats[row]} may be a long id that was rounded; save the ids as integers", int(row))
    return pa.chunked_array([floats.astype(np.int64)])
