"""Parquet and Arrow files, Arrow tables and data frames."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from pathpack_dist.formats.hints import Columns
from pathpack_dist.formats.source import ANY_RATIO_BYTES, Source
from pathpack_dist.formats.tables import cells, columns, direction
from pathpack_dist.formats.tables.sample import Sample
from pathpack_dist.formats.tables.table import MAX_COLUMNS
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError, cause
from pathpack_dist.model.labels import number
from pathpack_dist.model.memory import require_memory


@contextmanager
def parsing_parquet(source: Source) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise source.error(f"the Parquet file is truncated or damaged ({cause(error)})") from None


def parquet_table(source: Source) -> Any:
    with parsing_parquet(source):
        file = parquet.ParquetFile(pa.BufferReader(source.data))
        needed = 16 * file.metadata.num_rows * file.metadata.num_columns
        if needed > ANY_RATIO_BYTES:
            require_memory(
                needed, f"{source.name}: its table of {file.metadata.num_rows:,} rows", "use a larger machine"
            )
        table = file.read()
        table.validate(full=True)
        return table


def arrow_table(source: Source) -> Any:
    opener = pa.ipc.open_file if source.data.startswith(b"ARROW1") else pa.ipc.open_stream
    try:
        table = opener(pa.BufferReader(source.data)).read_all()
        table.validate(full=True)
    except (pa.ArrowException, OSError) as error:
        raise source.error(f"the Arrow file is truncated or damaged ({cause(error)})") from None
    return table


def read(files: Iterable[Source], format: str, chosen: Columns, name: str) -> Arcs:
    """One file, or the parts of a folder."""
    tables: list[Any] = []
    parts: list[tuple[int, str]] = []
    rows = 1
    for file in files:
        table = parquet_table(file) if format == "parquet" else arrow_table(file)
        if tables:
            check_same_columns(file, table.column_names, parts[0][1], tables[0].column_names)
        tables.append(table)
        parts.append((rows, file.name))
        rows += len(table)
    return survey(joined(tables, name), chosen, Source(name, "", b"", tuple(parts), "row"))[0]


def check_same_columns(part: Source, names: list[str], first: str, first_names: list[str]) -> None:
    if sorted(names) != sorted(first_names):
        raise part.error(f"its columns differ from those of {first}, so it is no part of that table")


def joined(tables: list[Any], name: str) -> Any:
    try:
        return tables[0] if len(tables) == 1 else pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"{name}: the parts' columns have different types ({cause(error)})") from None


def from_table(table: Any, chosen: Columns, name: str) -> Arcs:
    try:
        table = pa.table(table)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"{name} can't be read as an Arrow table: {cause(error)}") from None
    return survey(table, chosen, Source(name, "", b"", unit="row"))[0]


def survey(table: Any, chosen: Columns, origin: Source) -> tuple[Arcs, columns.Roles]:
    """Columns keep their types: the string "7" stays a string."""
    if table.num_columns > MAX_COLUMNS:
        raise origin.error(f"it has {table.num_columns:,} columns, and the limit is {MAX_COLUMNS:,}")
    if not table.num_rows:
        raise InputError(f"{origin.name} has no arcs")
    names = ["" if re.fullmatch(r"__index_level_\d+__|__null_dask_index__", x) else x for x in table.column_names]
    roles = columns.assign(names, Sample(table.columns), chosen, origin.error)
    ends, blame = ends_of(table, roles.source, roles.target, origin), _blame(origin)
    if _is_text(ends[0].type) or _is_text(ends[1].type):
        labels, (tail, head) = cells.number_text(*ends)
    else:
        kinds = [pa.uint64() if end.type == pa.uint64() else pa.int64() for end in ends]
        labels, (tail, head) = number(*(end.cast(kind).to_numpy() for end, kind in zip(ends, kinds, strict=True)))
    arcs = Arcs(labels, tail, head, no_weight=f"{origin.name} has no numeric weight column")

    if roles.weight is not None and is_number(table.column(roles.weight).type):
        arcs.weight = weights_of(table, roles.weight, origin)
    elif roles.weight is not None and roles.weight_is_meant and _is_text(table.column(roles.weight).type):
        arcs.weight = cells.weights(_column(table, roles.weight, "weight", origin).cast(pa.large_string()), blame, None)
    else:
        roles = roles._replace(weight=None)
    columns.report(arcs, names, len(names), roles, origin.message)
    if (place := roles.direction) is not None:
        arcs = direction.apply(arcs, table.column(place), names[place], columns.title(names, place), blame)
    return arcs, roles


def _blame(origin: Source) -> cells.Blame:
    return lambda why, row: origin.error(why, row + 1)


def _column(table: Any, place: int | str, role: str, origin: Source) -> Any:
    values = table.column(place)
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if values.null_count:
        raise _blame(origin)(f"the {role} is missing", pc.index(values.is_null(), True).as_py())
    return values


def ends_of(table: Any, source: int | str, target: int | str, origin: Source) -> list[Any]:
    places = {"source": source, "target": target}
    return [_labels(_column(table, place, role, origin), role, _blame(origin)) for role, place in places.items()]


def weights_of(table: Any, place: int | str, origin: Source) -> np.ndarray:
    """From a column of numbers."""
    weight = _column(table, place, "weight", origin).cast(pa.float64(), safe=False).to_numpy()
    for row in np.flatnonzero(~np.isfinite(weight))[:1]:
        raise _blame(origin)(f"the weight {weight[row]} is not a finite number", int(row))
    return np.asarray(weight)


def _labels(values: Any, role: str, blame: cells.Blame) -> Any:
    """Integers or strings. Floats must be whole, and too small to have been rounded."""
    if pa.types.is_integer(values.type) or _is_text(values.type):
        return values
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


def _is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def is_number(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))
