"""Files of typed columns, as Arrow tables: Parquet, Arrow, ORC and JSON Lines."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from pathpack_dist.formats.documents import MAX_NESTING, TOO_DEEP
from pathpack_dist.formats.source import ANY_RATIO_BYTES, Source
from pathpack_dist.formats.tables.table import MAX_COLUMNS, arrow_file, check_line_lengths
from pathpack_dist.model.errors import InputError, cause
from pathpack_dist.model.memory import require_memory

_BYTES_A_CELL = 16
_JSON_BLOCK = 2**30
_STRING = rb'"(?:[^"\\\n]++|\\.)*+"'


@contextmanager
def parsing(source: Source, format: str = "Parquet") -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise source.error(f"the {format} file is truncated or damaged ({cause(error)})") from None


def check_size(source: Source, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise source.error(f"it has {columns:,} columns, and the limit is {MAX_COLUMNS:,}")
    if (needed := _BYTES_A_CELL * rows * columns) > ANY_RATIO_BYTES:
        require_memory(needed, f"{source.name}: its table of {rows:,} rows", "use a larger machine")


def _valid(table: Any) -> Any:
    table.validate(full=True)
    table.column_names  # noqa: B018, as a name that is not UTF-8 fails only here
    return table


def parquet_table(source: Source) -> Any:
    with parsing(source):
        file = parquet.ParquetFile(arrow_file(source.data), page_checksum_verification=True)
        check_size(source, file.metadata.num_rows, file.metadata.num_columns)
        return _valid(file.read())


def _arrow_table(source: Source) -> Any:
    opener = pa.ipc.open_file if source.data.startswith(b"ARROW1") else pa.ipc.open_stream
    with parsing(source, "Arrow"):
        return _valid(opener(arrow_file(source.data)).read_all())


def _orc_table(source: Source) -> Any:
    try:
        from pyarrow import orc
    except ImportError:
        raise source.error("this pyarrow was built without ORC; save the table as Parquet") from None
    with parsing(source, "ORC"):
        file = orc.ORCFile(arrow_file(source.data))
        check_size(source, file.nrows, len(file.schema))
        return _valid(file.read())


def _json_table(source: Source) -> Any:
    """From decoded text. Arrow makes a column of every key, so those are counted first."""
    from pyarrow import json as arrow_json

    check_line_lengths(source)
    _check_objects(source)
    data = source.data
    check_size(
        source, data.count(b"\n") + 1, len(set(re.findall(rb"(%b)(?=\s*:)|%b" % (_STRING, _STRING), data)) - {b""})
    )

    def read(schema: Any) -> Any:
        options = arrow_json.ReadOptions(block_size=min(len(data) + 1, _JSON_BLOCK))
        return arrow_json.read_json(arrow_file(data), options, arrow_json.ParseOptions(explicit_schema=schema))

    try:
        table = read(None)
        if dates := [field.name for field in table.schema if pa.types.is_timestamp(field.type)]:  # text, as written
            table = read(pa.schema(dict.fromkeys(dates, pa.string()))).select(table.column_names)
        return _valid(table)
    except (pa.ArrowException, UnicodeError) as error:
        raise _json_error(source, error) from None


def _check_objects(source: Source) -> None:
    """Arrow crashes on a bare null, and on nesting without end. So each line must be one object, or blank."""
    codes = np.frombuffer(re.sub(rb"\\.", b"__", source.data) + b"\n", np.uint8)
    is_quote, is_end = codes == ord('"'), codes == ord("\n")
    is_text = np.logical_xor.accumulate(is_quote)
    step = (np.isin(codes, list(b"{[")).astype(np.int8) - np.isin(codes, list(b"}]"))) * ~is_text
    depth = np.cumsum(step, dtype=np.int32)
    is_outside = (depth - step == 0) & (codes > ord(" "))
    is_wrong = (is_outside & (codes != ord("{"))) | (is_end & (is_text | (depth != 0))) | (depth > MAX_NESTING)
    for at in np.flatnonzero(is_wrong)[:1].tolist():
        malformed = "the JSON is truncated or malformed: each line must be one whole object"
        raise source.error(TOO_DEEP if depth[at] > MAX_NESTING else malformed, source.line_at(at))


def _json_error(source: Source, error: Exception) -> InputError:
    """Arrow does not say in which line."""
    kinds: dict[str, str] = {}
    for number, line in enumerate(source.data.split(b"\n"), 1):
        try:
            row = json.loads(line.strip() or b"{}")
        except ValueError as own:
            return source.error(f"the JSON is truncated or malformed ({getattr(own, 'msg', cause(own))})", number)
        for key, value in row.items():
            kind = {int: "number", float: "number", str: "string", dict: "object"}.get(
                type(value), type(value).__name__
            )
            if value is not None and kinds.setdefault(key, kind) != kind:
                return source.error(f"{key[:60]!r} is a {kind} here, but a {kinds[key]} in the lines above", number)
    return source.error(f"the JSON Lines can't be read as a table ({cause(error)})")


READERS: dict[str, Callable[[Source], Any]] = {
    "parquet": parquet_table,
    "arrow": _arrow_table,
    "orc": _orc_table,
    "jsonl": _json_table,
}
