"""Columns of text as labels, whole numbers and weights."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from partitioning import threads
from pathpack_dist.formats.tables.table import Table, raw_bytes
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import EXACT_FLOATS, FLOAT_SPELLING, PLAIN_INTEGER, Labels, number, whole_number
from pathpack_dist.model.labels import column as label_column

Blame = Callable[[str, int], InputError]  # a cause and a row, to an error that names the place

SPELLED = "labels such as 2.0 and 1e+05 are read as the whole numbers that they spell"
MISSING = ("", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "nil", "\\n", "-", "--", ".", "\N{EM DASH}")
SHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!")
_NOT_FINITE = r"(?i)^[+-]?(nan|inf|infinity)$"
_GAP = "[ '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}]"
_GROUPED = (
    rf"^[+-]?[1-9][0-9]{{0,2}}({_GAP}[0-9]{{3}})+([.,][0-9]*)?$"  # thousands set off by a space, or the Swiss way
)
_NUMBER_LIKE = re.compile(rf"^[+-]?[.,]?[0-9][0-9.,]*([eE][+-]?[0-9]+)?$|{_GROUPED}|(?i:^[+-]?(nan|inf|infinity)$)")
_SHORTENED = r"^-?[1-9][.,][0-9]{1,5}E\+1[1-9]$"  # how a spreadsheet shows, and saves, a long number
_GLANCE = 20


def looks_numeric(cell: str) -> bool:
    return bool(_NUMBER_LIKE.match(cell))


def is_grouped(cell: str) -> bool:
    return bool(re.match(_GROUPED, cell))


def _first(mask: Any) -> int:
    return int(pc.index(mask, True).as_py())


def plain_integers(column: Any) -> np.ndarray | None:
    """The column as 64-bit integers, if every cell is written just as Python would print one: so not 007 or +7."""
    for chunk in filter(len, column.chunks):
        data, starts = raw_bytes(chunk)
        length = np.diff(starts)
        if length.min() == 0 or data.max() > ord("9") or data.min() < ord("-"):
            return None
        lead = data[starts[:-1]]
        signed = starts[:-1][(lead == ord("-")) & (length > 1)]
        if ((lead == ord("0")) & (length > 1)).any() or (data[signed + 1] == ord("0")).any():
            return None
    for kind in (pa.int64(), pa.uint64()):
        try:
            return np.asarray(column.cast(kind).to_numpy())
        except pa.ArrowInvalid:
            continue
    return None


def number_text(sources: Any, targets: Any) -> tuple[Labels, list[np.ndarray]]:
    """Number two columns of strings, by their sorted distinct values."""
    both = pa.chunked_array([*sources.cast(pa.large_string()).chunks, *targets.cast(pa.large_string()).chunks])
    coded = both.combine_chunks().dictionary_encode()
    order = pc.sort_indices(coded.dictionary).to_numpy()
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    labels = Labels(coded.dictionary.take(order).to_numpy(zero_copy_only=False))
    return labels, np.split(rank[coded.indices.to_numpy()], [len(sources)])


def arcs_between(sources: Any, targets: Any, blame: Blame) -> Arcs:
    """Labels are integers if all of them spell whole numbers, and otherwise all are text."""
    ends = (sources, targets)
    plain = threads.each(plain_integers, ends)
    tails, heads = (
        spelled_integers(end) if values is None else values for end, values in zip(ends, plain, strict=True)
    )
    if tails is not None and heads is not None:
        labels, (tail, head) = number(tails, heads)
        if labels.are_integers:
            return Arcs(labels, tail, head, notes=[SPELLED] * any(values is None for values in plain))
    check_filled(ends, blame)
    labels, (tail, head) = number_text(sources, targets)
    return Arcs(labels, tail, head, warnings=_rounded(ends, blame))


def check_filled(ends: tuple[Any, Any], blame: Blame) -> None:
    for column, role in zip(ends, ("source", "target"), strict=True):
        if (row := _first(pc.equal(pc.binary_length(column), 0))) >= 0:
            raise blame(f"the {role} is empty", row)


def has_content(column: Any) -> bool:
    return _first(pc.greater(pc.binary_length(column), 0)) >= 0


def first_unlike_integers(column: Any) -> int:
    """The first row that no int64 surely holds; failing that, the very first."""
    return max(0, _first(pc.invert(pc.match_substring_regex(column, "^(0|-?[1-9][0-9]{0,17})$"))))


def _are_numbers(column: Any) -> bool:
    pattern = f"^({PLAIN_INTEGER.pattern}|{FLOAT_SPELLING})$"
    return all(pc.all(pc.match_substring_regex(part, pattern)).as_py() for part in (column[:_GLANCE], column))


def spelled_integers(column: Any) -> np.ndarray | None:
    """The column as integers, if each cell is one, however it is spelled."""
    if not _are_numbers(column) or pc.any(pc.match_substring_regex(column, _SHORTENED)).as_py():
        return None
    coded = column.cast(pa.large_string()).combine_chunks().dictionary_encode()
    values = [whole_number(text) for text in coded.dictionary.to_pylist()]
    if None in values or (numbers := label_column(values)).dtype == object:
        return None
    return np.asarray(numbers[coded.indices.to_numpy()])


def _rounded(ends: tuple[Any, Any], blame: Blame) -> list[str]:
    """Long ids that passed through floats have lost digits, and may have merged."""
    if not all(map(_are_numbers, ends)):
        return []
    for column in ends:
        values = np.abs(pc.replace_substring(column, ",", ".").cast(pa.float64()).to_numpy())
        is_float = pc.match_substring_regex(column, "[.,eE]").to_numpy(zero_copy_only=False)
        is_short = pc.match_substring_regex(column, _SHORTENED).to_numpy(zero_copy_only=False)
        for row in np.flatnonzero(is_short | (is_float & (values >= EXACT_FLOATS) & (values < 2.0**64)))[:1].tolist():
            cause = f"the label {column[row].as_py()} may be a long id that was rounded; save the ids as text"
            if any(pc.any(pc.match_substring_regex(end, "^-?[0-9]{12,}$")).as_py() for end in ends):
                raise blame(cause, row)
            return [str(blame(cause, row))]
    return []


def indices(table: Table, column: int, first: int, count: int) -> np.ndarray:
    """A column of node numbers that run from `first`, as numbers from 0."""
    cells = table.columns[column]
    row = _first(pc.invert(pc.match_substring_regex(cells, "^[0-9]{1,18}$")))
    if row < 0:
        values = cells.cast(pa.int64()).to_numpy() - first
        outside = np.flatnonzero((values < 0) | (values >= count))
        if not len(outside):
            return np.asarray(values, np.int32)
        row = int(outside[0])
    raise table.error(f"{cells[row].as_py()!r} is not a node number from {first} to {first + count - 1}", row)


def mostly_numeric(column: Any) -> bool:
    """Whether a column is meant to hold numbers, going by its first cells that are not empty."""
    sample = [cell for cell in column[:1000].to_pylist() if cell]
    return bool(sample) and 2 * sum(map(looks_numeric, sample)) >= len(sample)


def weights(
    column: Any, blame: Blame, decimal: str | None = ".", semicolons: bool = False, noun: str = "weight"
) -> np.ndarray:
    """Finite numbers. With no `decimal` mark given, the column itself must show which it uses."""
    values = None
    if decimal == "." or (decimal is None and not semicolons):
        values = floats(column)
    if values is None:
        if (row := _first(pc.match_substring_regex(column, _NOT_FINITE))) >= 0:
            raise blame(f"the {noun} {column[row].as_py()!r} is not a finite number", row)
        column = pc.replace_substring(column, "\N{MINUS SIGN}", "-")
        column = pc.if_else(
            pc.match_substring_regex(column, _GROUPED), pc.replace_substring_regex(column, _GAP, ""), column
        )
        mark = decimal or _decimal_mark(column, blame, semicolons, noun)
        if (row := _first(pc.invert(_written_with(column, mark)))) >= 0:
            cell = column[row].as_py()
            raise blame(f"the {noun} {cell!r} is not a number" if cell else f"the {noun} is missing", row)
        plain = pc.replace_substring(column, "," if mark == "." else ".", "")
        values = pc.utf8_ltrim(pc.replace_substring(plain, ",", "."), "+").cast(pa.float64()).to_numpy()
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        raise blame(f"the {noun} {column[row].as_py()!r} is not a finite number", int(row))
    return np.asarray(values)


def floats(column: Any) -> np.ndarray | None:
    try:
        return np.asarray(column.cast(pa.float64()).to_numpy())
    except pa.ArrowInvalid:
        return None


def _written_with(column: Any, mark: str) -> Any:
    group = "," if mark == "." else "[.]"
    whole = f"([0-9]+|[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+)"
    return pc.match_substring_regex(column, f"^[+-]?({whole}([{mark}][0-9]*)?|[{mark}][0-9]+)([eE][+-]?[0-9]+)?$")


def settled_mark(column: Any) -> str | None:
    """The decimal mark of the first cell that can be read in one way only."""
    if _first(pc.match_substring_regex(column, "[.,]")) < 0:
        return None
    point, comma = _written_with(column, "."), _written_with(column, ",")
    only_point, only_comma = _first(pc.and_not(point, comma)), _first(pc.and_not(comma, point))
    if max(only_point, only_comma) < 0:
        return None
    return "." if only_comma < 0 or 0 <= only_point < only_comma else ","


def first_with_other_mark(column: Any, semicolons: bool) -> int:
    """The first row with the mark that is not the file's usual one for decimals, or -1."""
    other = "." if semicolons else ","
    if not any(ord(other) in raw_bytes(chunk)[0] for chunk in column.chunks):
        return -1
    return _first(pc.match_substring(column, other))


def _decimal_mark(column: Any, blame: Blame, semicolons: bool, noun: str) -> str:
    """`1,5` and `1.5` settle it; `1,234` and `1.234` settle it only where that mark is the file's usual one."""
    if mark := settled_mark(column):
        return mark
    usual, other = (",", ".") if semicolons else (".", ",")
    if (row := _first(pc.and_(_written_with(column, "."), pc.match_substring(column, other)))) >= 0:
        cause = f"in the {noun} {column[row].as_py()!r}, {other!r} may mark decimals or thousands"
        raise blame(f"{cause}; settle it with --decimal point or --decimal comma", row)
    return usual
