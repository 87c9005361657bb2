"""The CSV and Parquet tables that pathpack writes: results, prices, chosen rows and logs."""

import codecs
import csv
import io
from collections.abc import Iterable
from itertools import chain
from typing import IO, Any

import pyarrow.compute as pc
from pyarrow import parquet

from pathpack_dist.formats import storage
from pathpack_dist.formats.source import Source, decoded
from pathpack_dist.formats.tables.types import is_text

_ROWS_AT_ONCE = 2**17
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", " ", "'")  # the last, so that the guard itself reads back


def check_name(location: storage.Location) -> str:
    return storage.checked_suffix(location, [".csv", ".parquet"])


def write_table(table: Any, location: storage.Location) -> None:
    """In the format that its name says."""
    writer = write_csv if check_name(location) == ".csv" else write_parquet
    with storage.atomic_output(location) as file:
        writer([table], file)


def write_parquet(tables: Iterable[Any], file: IO[bytes]) -> None:
    """The rows of one or more tables. With checksums, so that damage is noticed."""
    pieces = iter(tables)
    first = next(pieces)
    with parquet.ParquetWriter(file, first.schema, write_page_checksum=True, use_dictionary=False) as writer:
        for rows in chain([first], pieces):
            writer.write_table(rows, _ROWS_AT_ONCE)


def write_csv(tables: Iterable[Any], file: IO[bytes]) -> None:
    """The rows of one or more tables, which are gone through twice. With no cell that a spreadsheet would run."""

    def guarded(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    def as_text(lines: Iterable[Iterable[Any]]) -> bytes:
        csv.writer(text := io.StringIO(newline="")).writerows(lines)
        return text.getvalue().encode()

    texts = (values for rows in tables for values in rows.columns if is_text(values.type))
    if any(pc.any(pc.invert(pc.string_is_ascii(values))).as_py() for values in texts):
        file.write(codecs.BOM_UTF8)  # spreadsheets need it to see UTF-8
    file.write(as_text([map(guarded, next(iter(tables)).column_names)]))
    for some in (batch for rows in tables for batch in rows.to_batches(_ROWS_AT_ONCE)):
        file.write(as_text(zip(*(map(guarded, values.to_pylist()) for values in some.columns), strict=True)))


def csv_rows(source: Source, first_name: str) -> "csv.DictReader[str]":
    """Of a file that `write_csv` wrote, and that a spreadsheet may have saved again."""
    # Decoding mends lone carriage returns, which a quoted label may hold; so take UTF-8 as it is.
    data = source.data.removeprefix(b"\xef\xbb\xbf")
    is_ours = data.startswith(f"{first_name},".encode()) and b"\r\n" in data
    body = (data if is_ours else decoded(source).data).decode(errors="replace")
    mark = body[len(first_name) :][:1]
    return csv.DictReader(io.StringIO(body, newline=""), delimiter=mark if mark in (";", "\t") else ",")
