"""A column of chances: numbers from 0 to 1, or percentages."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats.tables.cells import Blame
from pathpack_dist.formats.tables.types import as_text

# A chance has no thousands, so either mark is the decimal one.
_CHANCE = r"^\+?(?P<digits>-?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+))(?P<power>(?:[eE][+-]?[0-9]+)?)\pZ*(?P<percent>%?)$"


def read(column: Any, blame: Blame) -> np.ndarray:
    text = pc.utf8_trim_whitespace(as_text(column)).combine_chunks()
    parts = pc.extract_regex(text, _CHANCE)
    for row in pc.indices_nonzero(parts.is_null())[:1].to_pylist():
        cell = text[row].as_py()
        raise blame(f"the chance {cell[:60]!r} is not a number" if cell else "the chance is missing", row)
    digits, power, percent = parts.flatten()
    number = pc.binary_join_element_wise(pc.replace_substring(digits, ",", "."), power, pa.scalar("", digits.type))
    values = number.cast(pa.float64()).to_numpy()
    values = np.where(pc.binary_length(percent).to_numpy() > 0, np.round(values / 100, 15), values)
    for row in np.flatnonzero((values < 0) | (values > 1))[:1].tolist():
        cell = text[row].as_py()
        advice = f"; if it is a percentage, write {cell}%" * bool(1 < values[row] <= 100 and "%" not in cell)
        raise blame(f"the chance {cell[:60]} is not from 0 to 1{advice}", row)
    return values + 0.0  # which is never -0


def of(values: Iterable[Any], blame: Blame) -> np.ndarray:
    """From numbers or text, with None where one is missing."""
    return read(pa.chunked_array([[None if value is None else str(value) for value in values]], pa.string()), blame)
