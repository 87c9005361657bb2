"""Parquet and Arrow files, Arrow tables and data frames."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats.hints import Columns
from pathpack_dist.formats.source import ANY_RATIO_BYTES, Source
from pathpack_dist.formats.storage import cause
from pathpack_dist.formats.tables import cells, columns, direction
from pathpack_dist.formats.tables.sample import Sample
from pathpack_dist.formats.tables.table import MAX_COLUMNS
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import number
from pathpack_dist.model.memory import require_memory


def parquet_table(source: Source) -> Any:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(source.data))
        needed = 16 * file.metadata.num_rows * file.metadata.num_columns
        if needed > ANY_RATIO_BYTES:
            require_memory(
                needed, f"{source.name}: its table of {file.metadata.num_rows:,} rows", "use a larger machine"
            )
        table = file.read()
        table.validate(full=True)
        return table
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise source.error(f"the Parquet file is truncated or damaged ({cause(error)})") from None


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
        if tables and sorted(table.column_names) != sorted(tables[0].column_names):
            raise file.error(f"its columns differ from those of {parts[0][1]}, so it is no part of that table")
        tables.append(table)
        parts.append((rows, file.name))
        rows += len(table)
    try:
        whole = tables[0] if len(tables) == 1 else pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"{name}: the parts' columns have different types ({cause(error)})") from None
    return _arcs(whole, chosen, Source(name, "", b"", tuple(parts), "row"))


def from_table(table: Any, chosen: Columns, name: str) -> Arcs:
    try:
        table = pa.table(table)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"{name} can't be read as an Arrow table: {cause(error)}") from None
    return _arcs(table, chosen, Source(name, "", b"", unit="row"))


def _arcs(table: Any, chosen: Columns, origin: Source) -> Arcs:
    """Columns keep their types: the string "7" stays a string."""
    if table.num_columns > MAX_COLUMNS:
        raise origin.error(f"it has {table.num_columns:,} columns, and the limit is {MAX_COLUMNS:,}")
    if not table.num_rows:
        raise InputError(f"{origin.name} has no arcs")
    names = ["" if re.fullmatch(r"__index_level_\d+__|__null_dask_index__", x) else x for x in table.column_names]
    roles = columns.assign(names, Sample(table.columns), chosen, origin.error)

    def blame(why: str, row: int) -> InputError:
        return origin.error(why, row + 1)

    def column(place: int, role: str) -> Any:
        values = table.column(place)
        if pa.types.is_dictionary(values.type):
            values = values.cast(values.type.value_type)
        if values.null_count:
            raise blame(f"the {role} is missing", pc.index(values.is_null(), True).as_py())
        return values

    ends = [_labels(column(getattr(roles, end), end), end, blame) for end in ("source", "target")]
    if _is_text(ends[0].type) or _is_text(ends[1].type):
        labels, (tail, head) = cells.number_text(*ends)
    else:
        kinds = [pa.uint64() if end.type == pa.uint64() else pa.int64() for end in ends]
        labels, (tail, head) = number(*(end.cast(kind).to_numpy() for end, kind in zip(ends, kinds, strict=True)))
    arcs = Arcs(labels, tail, head, no_weight=f"{origin.name} has no numeric weight column")

    if roles.weight is not None and _is_number(table.column(roles.weight).type):
        arcs.weight = column(roles.weight, "weight").cast(pa.float64(), safe=False).to_numpy()
        for row in np.flatnonzero(~np.isfinite(arcs.weight))[:1]:
            raise blame(f"the weight {arcs.weight[row]} is not a finite number", int(row))
    elif roles.weight is not None and roles.weight_is_meant and _is_text(table.column(roles.weight).type):
        arcs.weight = cells.weights(column(roles.weight, "weight").cast(pa.large_string()), blame, None)
    else:
        roles = roles._replace(weight=None)
    columns.report(arcs, names, len(names), roles, origin.message)
    if (place := roles.direction) is None:
        return arcs
    return direction.apply(arcs, table.column(place), names[place], columns.title(names, place), blame)


def _labels(values: Any, role: str, blame: cells.Blame) -> Any:
    """Integers or strings. Floats must be whole, and too small to have been rounded."""
    if pa.types.is_integer(values.type) or _is_text(values.type):
        return values
    if not _is_number(values.type):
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


def _is_number(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))
