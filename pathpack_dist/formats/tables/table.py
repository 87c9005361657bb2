"""A table whose rows know their lines, and delimited text as such a table of strings."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables.quotes import LINE_BREAK
from pathpack_dist.formats.tables.types import unwrapped
from pathpack_dist.model.errors import InputError

MAX_LINE_BYTES = 2**20
MAX_COLUMNS = 16_384  # as in a spreadsheet
MAX_CELLS = 2**25  # of a sheet or a matrix
_MOST_PADDING = 16  # cells for each byte, once short rows are filled out
_FAST_COLUMNS = 256  # past this, pyarrow's buffers for each column cost more than they save
SPACES = " "  # as a delimiter: any run of white space
COMMENT_MARKS = ("#", "%")
_BLANK = r"^[\s,;]*$"
_NO_BREAK = "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_THOUSANDS = rf"^([ \t]*[^ \t]+[ \t]+[^ \t]+[ \t].*[0-9])[{_NO_BREAK}]([0-9]{{3}})"  # in a cell after the ends
_MOST_GROUPS = 5


class Line(NamedTuple):
    number: int
    offset: int
    text: str  # without its line end


@dataclass(frozen=True)
class Table:
    source: Source
    columns: list[Any]  # chunked pyarrow arrays of one length; strings, unless the format has types
    line: Callable[[int], int]  # of a row
    has_no_comments: bool = False  # between its rows; False if that is not known
    names: list[str] | None = None
    keys: int = 0  # how many of the last columns come from the names of folders

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def place(self, row: int) -> str:
        return self.source.place(self.line(row))

    def error(self, cause: str, row: int, advice: str | None = None) -> InputError:
        return self.source.error(cause, self.line(row), advice)

    def message(self, cause: str, row: int) -> str:
        return self.source.message(cause, self.line(row))

    def without(self, dropped: np.ndarray) -> "Table":
        if not dropped.any():
            return self
        kept, mask = np.flatnonzero(~dropped), pa.array(~dropped)
        columns = [unwrapped(column).filter(mask) for column in self.columns]
        return replace(self, columns=columns, line=lambda row: self.line(kept[row]))


def check_line_lengths(source: Source) -> None:
    start = 0
    while len(source.data) - start > MAX_LINE_BYTES:
        end = source.data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            cause = f"the line is longer than the limit of {MAX_LINE_BYTES:,} bytes"
            raise source.error(cause, source.line_at(start), transposing_advice(source))
        start = end + 1


def transposing_advice(source: Source) -> str | None:
    rows = list(islice((line for line in lines(source) if not is_comment(line.text)), 3))
    counts = {len(re.findall(r"[\s,;]+", row.text.strip())) for row in rows} if len(rows) == 2 else ()
    return "if the two rows are the sources and the targets, use --transpose" if len(counts) == 1 else None


def lines(source: Source) -> Iterator[Line]:
    """The lines that are not blank, one by one: for headers and samples."""
    offset = number = 0
    while offset < len(source.data):
        end = source.data.find(b"\n", offset) + 1 or len(source.data)
        number, text = number + 1, source.data[offset:end].decode().rstrip("\r\n")
        if not re.match(_BLANK, text):
            yield Line(number, offset, text)
        offset = end


def is_comment(text: str) -> bool:
    return text.lstrip().startswith(COMMENT_MARKS)


def split(text: str, delimiter: str) -> list[str]:
    """One line's cells. A cell that starts with a double quote runs to the closing one; "" stands for a quote."""
    if delimiter == SPACES:
        for _ in range(0 if text.isascii() else _MOST_GROUPS):
            text = re.sub(_THOUSANDS, r"\1\2", text)
    if '"' not in text:
        return text.split() or [""] if delimiter == SPACES else [cell.strip() for cell in text.split(delimiter)]
    if delimiter == SPACES:
        pattern, text = r'\s*(?:"((?:[^"]++|"")*+)"|([^"\s]\S*))(\s+|$)', text.strip()
    else:
        mark = re.escape(delimiter)
        pad = rf"[^\S{mark}]*"
        pattern = rf'(?>{pad})(?:"((?:[^"]++|"")*+)"{pad}|((?!")[^{mark}]*))({mark}|$)'
    cell, cells, at = re.compile(pattern), [], 0
    while match := cell.match(text, at):
        cells.append(match[2].strip() if match[1] is None else match[1].replace('""', '"').replace(LINE_BREAK, "\n"))
        if not match[3]:
            return cells
        at = match.end()
    raise ValueError("a quote is not closed, or text follows the closing quote")


def quoted(cell: str) -> str:
    """A cell as `split` reads it back. One that starts like a comment, with a space after the mark, stays one."""
    return '"' + cell.replace('"', '""') + '"' if re.search(r'^[#%]\S|^\s|\s$|["\t,;|]', cell) else cell


def content(source: Source, start: int = 0, end: int | None = None) -> tuple[Any, np.ndarray]:
    """The lines in a range of bytes that are neither blank nor comments, as a pyarrow array; and their numbers."""
    body = pa.py_buffer(source.data)[start:end]
    whole = pa.LargeStringArray.from_buffers(1, pa.py_buffer(np.array([0, len(body)], np.int64)), body)
    text = pc.split_pattern(whole, "\n").flatten()
    keep = pc.invert(pc.match_substring_regex(pc.utf8_ltrim_whitespace(text), f"^[#%]|{_BLANK}"))
    return text.filter(keep), np.flatnonzero(keep.to_numpy(zero_copy_only=False)) + source.line_at(start)


def read_table(
    source: Source,
    start: int,
    delimiter: str,
    width: int,
    least: int | None = None,
    end: int | None = None,
    can_widen: bool = False,
) -> Table:
    """Rows of `width` cells, in a range of bytes. A row may stop after `least` cells, or have empty ones to spare."""
    clean = _clean_table(source, start, end, delimiter, width) if width <= _FAST_COLUMNS else None
    return clean or tabulate(source, *content(source, start, end), delimiter, width, least, can_widen)


def read_with_dicts(source: Source, start: int, end: int | None, delimiter: str, pattern: str) -> Table:
    """Rows of two cells, and then a third that matches `pattern` and may hold the delimiter."""
    text, numbers = content(source, start, end)
    mark = r"\s" if delimiter == SPACES else rf"\x{ord(delimiter):02x}"
    parts = pc.extract_regex(pc.utf8_rtrim_whitespace(text), rf"^(?P<ends>.*?){mark}\s*(?P<rest>{pattern})$")
    for row in np.flatnonzero(parts.is_null().to_numpy(zero_copy_only=False))[:1]:
        cause = f"expected two nodes and a dict of attributes: {text[row].as_py().strip()[:60]!r}"
        raise source.error(cause, int(numbers[row]))
    ends = tabulate(source, parts.field("ends"), numbers, delimiter, 2)
    if len(ends) < len(parts):
        raise source.error("a line has attributes, but no source or target")
    return replace(ends, columns=[*ends.columns, pa.chunked_array([parts.field("rest")])])


def arrow_file(data: bytes | memoryview) -> Any:
    """A copy in Arrow's own memory. Its threads may let go of a file after the read has returned, and to let go of
    Python's memory while Python exits aborts the process."""
    copy = pa.allocate_buffer(len(data))
    memoryview(copy).cast("B")[:] = data
    return pa.BufferReader(copy)


def _clean_table(source: Source, start: int, end: int | None, delimiter: str, width: int) -> Table | None:
    """The fast path: one plain delimiter, and no comments, quotes, padding or empty cells."""
    data = source.data
    if delimiter == SPACES and data.find(b"\t", start, end) >= 0:
        delimiter, foreign = "\t", [b" "]
    else:
        foreign = []
    if any(data.find(mark, start, end) >= 0 for mark in (b'"', *foreign)):
        return None
    names = [str(column) for column in range(width)]
    try:
        table = csv.read_csv(
            arrow_file(memoryview(data)[start:end]),
            csv.ReadOptions(column_names=names, block_size=MAX_LINE_BYTES),
            csv.ParseOptions(delimiter=delimiter, quote_char=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if not all(_is_tidy(chunk, index == 0) for index, column in enumerate(table.columns) for chunk in column.chunks):
        return None
    return Table(source, table.columns, lambda row: int(content(source, start, end)[1][row]), True)


def raw_bytes(chunk: Any) -> tuple[np.ndarray, np.ndarray]:
    """A string array's bytes, and where each string starts in them."""
    _, offsets, data = chunk.buffers()
    kind = np.int64 if pa.types.is_large_string(chunk.type) else np.int32
    starts = np.frombuffer(offsets, kind)[chunk.offset : chunk.offset + len(chunk) + 1]
    return np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]], starts - starts[0]


def _is_tidy(chunk: Any, starts_line: bool) -> bool:
    if not len(chunk):
        return True
    data, starts = raw_bytes(chunk)
    if (starts[1:] == starts[:-1]).any():
        return False
    if data.min() >= ord("-") and data.max() <= ord("9"):
        return True
    padded = not pc.utf8_trim_whitespace(chunk).equals(chunk)
    return not padded and not (starts_line and np.isin(data[starts[:-1]], list(b"#%,;")).any())


def tabulate(
    source: Source,
    text: Any,
    numbers: np.ndarray,
    delimiter: str,
    width: int,
    least: int | None = None,
    can_widen: bool = False,
) -> Table:
    """The general path: lines, as `content` gives them, to columns."""
    cells, counts = _cells(source, text, numbers, delimiter)
    first = np.cumsum(counts) - counts
    filled = pc.binary_length(cells).to_numpy() > 0
    place = np.arange(len(cells)) - np.repeat(first, counts)
    row_of = np.repeat(np.arange(len(counts)), counts)
    if can_widen:
        width = max(width, min(int(place[filled].max(initial=0)) + 1, MAX_COLUMNS))
    if width * len(text) > _MOST_PADDING * text.nbytes + MAX_LINE_BYTES:
        raise source.error(f"a row has {width:,} columns, and most rows have far fewer")
    wrong = counts < (least or width)
    wrong[row_of[filled & (place >= width)]] = True
    if wrong.any():
        row = int(np.argmax(wrong))
        shown = text[row].as_py().strip()[:60]
        advice = "quote labels that hold the delimiter, or name it with --delimiter" if counts[row] > width else None
        raise source.error(f"expected {width} fields, found {counts[row]}: {shown!r}", int(numbers[row]), advice)
    used = np.bincount(row_of[filled], minlength=len(counts)) > 0  # a spreadsheet's empty row can be "","",""
    first, counts, numbers = first[used], counts[used], numbers[used]
    columns = [cells.take(pa.array(first + place, mask=counts <= place)).fill_null("") for place in range(width)]
    return Table(source, [pa.chunked_array([column]) for column in columns], lambda row: int(numbers[row]))


def _cells(source: Source, text: Any, numbers: np.ndarray, delimiter: str) -> tuple[Any, np.ndarray]:
    """Every cell, row after row, and how many each row has. Only lines with quotes pass through Python."""
    if delimiter == SPACES:
        for _ in range(0 if pc.all(pc.string_is_ascii(text)).as_py() else _MOST_GROUPS):
            text = pc.replace_substring_regex(text, _THOUSANDS, r"\1\2")
        rows = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(text))
    else:
        rows = pc.split_pattern(text, delimiter)
        rows = pa.ListArray.from_arrays(rows.offsets, pc.utf8_trim_whitespace(rows.flatten()))
    with_quotes = np.flatnonzero(pc.match_substring(text, '"').to_numpy(zero_copy_only=False))
    if len(with_quotes):
        parsed = []
        for row, line in zip(with_quotes, text.take(with_quotes).to_pylist(), strict=True):
            try:
                parsed.append(split(line, delimiter))
            except ValueError as error:
                raise source.error(str(error), int(numbers[row])) from None
        pick = np.arange(len(rows))
        pick[with_quotes] = len(rows) + np.arange(len(with_quotes))
        rows = pa.concat_arrays([rows, pa.array(parsed, rows.type)]).take(pick)
    return rows.flatten(), pc.list_value_length(rows).to_numpy().astype(np.int64)
