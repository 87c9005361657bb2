"""Parquet and Arrow files, Arrow tables and data frames."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.arcs import Arcs
from pathpack_dist.errors import InputError
from pathpack_dist.formats import cells, columns
from pathpack_dist.formats.source import ANY_RATIO_BYTES, Source
from pathpack_dist.labels import number
from pathpack_dist.memory import require_memory
from pathpack_dist.storage import cause


def parquet_table(source: Source) -> Any:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(source.data))
        needed = 16 * file.metadata.num_rows * file.metadata.num_columns
        if needed > ANY_RATIO_BYTES:
            require_memory(
                needed, f"{source.name}: its table of {file.metadata.num_rows:,} rows", "use a larger machine"
            )
        return file.read()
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


def from_table(table: Any, chosen: columns.Columns, name: str) -> Arcs:
    """Columns keep their types: the string "7" stays a string."""
    try:
        table = pa.table(table)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"{name} can't be read as an Arrow table: {cause(error)}") from None
    index = (table.schema.pandas_metadata or {}).get("index_columns", ())
    names = ["" if title in index and title.startswith("__") else title for title in table.column_names]
    roles = columns.assign(names, len(names), chosen, lambda why: InputError(f"{name}: {why}"))
    if not table.num_rows:
        raise InputError(f"{name} has no arcs")

    def blame(why: str, row: int) -> InputError:
        return InputError(f"{name}, row {row + 1}: {why}")

    def column(place: int, role: str) -> Any:
        values = table.column(place)
        if pa.types.is_dictionary(values.type):
            values = values.cast(values.type.value_type)
        if values.null_count:
            raise blame(f"the {role} is missing", pc.index(values.is_null(), True).as_py())
        return values

    ends = [column(roles.source, "source"), column(roles.target, "target")]
    for end in ends:
        if not (pa.types.is_integer(end.type) or _is_text(end.type)):
            raise InputError(f"{name}: labels must be integers or strings, not {end.type}; see --source and --target")
    if _is_text(ends[0].type) or _is_text(ends[1].type):
        labels, (tail, head) = cells.number_text(*ends)
    else:
        kinds = [pa.uint64() if end.type == pa.uint64() else pa.int64() for end in ends]
        labels, (tail, head) = number(*(end.cast(kind).to_numpy() for end, kind in zip(ends, kinds, strict=True)))
    arcs = Arcs(labels, tail, head, no_weight=f"{name} has no numeric weight column")

    if roles.weight is not None and _is_number(table.column(roles.weight).type):
        arcs.weight = column(roles.weight, "weight").cast(pa.float64(), safe=False).to_numpy()
        for row in np.flatnonzero(~np.isfinite(arcs.weight))[:1]:
            raise blame(f"the weight {arcs.weight[row]} is not a finite number", int(row))
    elif roles.weight is not None and roles.weight_is_meant and _is_text(table.column(roles.weight).type):
        arcs.weight = cells.weights(column(roles.weight, "weight").cast(pa.large_string()), blame, None)
    else:
        roles = roles._replace(weight=None)
    arcs.notes += columns.describe(names, len(names), roles)
    return arcs


def _is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _is_number(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))
