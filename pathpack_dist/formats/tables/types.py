"""Arrow's many ways to hold a column, brought down to numbers and text."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any
from uuid import UUID

import pyarrow as pa

_UUID = pa.binary(16)
_ABSENT = ("None", "nan", "<NA>", "NaT")


def is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string())


def is_number(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def unwrapped(column: Any) -> Any:
    """A chunked array without its dictionary or extension, and with string views and UUIDs as text."""
    if is_number(column.type) or is_text(column.type):
        return column
    return pa.chunked_array(
        [_unwrapped(chunk) for chunk in [column.combine_chunks()] * (not column.chunks) or column.chunks]
    )


def _unwrapped(array: Any) -> Any:
    kind = array.type
    if pa.types.is_dictionary(kind):
        return _unwrapped(array.dictionary).take(array.indices)
    if isinstance(kind, pa.BaseExtensionType):
        return _unwrapped(array.storage)
    if kind == _UUID:
        coded = array.dictionary_encode()
        return pa.array([str(UUID(bytes=own)) for own in coded.dictionary.to_pylist()], pa.string()).take(coded.indices)
    if kind == pa.string_view():
        return array.cast(pa.large_string())
    return array.cast(pa.large_binary()) if kind == pa.binary_view() else array


def as_text(column: Any) -> Any:
    """A missing cell is empty. Lists, structs and binary data are shown as question marks."""
    with suppress(pa.ArrowException, UnicodeError):
        return unwrapped(column).cast(pa.large_string()).fill_null("")
    return pa.chunked_array([pa.repeat("?", len(column)).cast(pa.large_string())])


def as_text_column(values: Iterable[Any]) -> Any:
    """From Python's objects. What stands for a missing value in Python or pandas is null."""
    cells = (None if not isinstance(value, str) and str(value) in _ABSENT else str(value) for value in values)
    return pa.array(cells, pa.large_string())
