"""Working out from an edge list's first lines how it is laid out: its delimiter, title and header."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from pathpack_dist.errors import InputError
from pathpack_dist.formats.cells import looks_numeric
from pathpack_dist.formats.columns import Columns, names_the_ends
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.table import SPACES, Line, is_comment, lines, split

DELIMITERS = {"space": SPACES, "tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|"}
DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_SAMPLE = 200
_TITLE_LINES = 10


@dataclass(frozen=True)
class Hints:
    """What the user said about a file. None leaves a thing to be worked out."""

    columns: Columns = field(default_factory=Columns)
    delimiter: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    decimal: str | None = None
    encoding: str | None = None
    is_root: Callable[[str], bool] = lambda _: False


class Dialect(NamedTuple):
    delimiter: str
    width: int
    names: list[str] | None
    titles: list[Line]  # above the header
    first: Line  # the header, or the first arc
    start: int  # offset of the first arc


def sample(source: Source, hints: Hints) -> tuple[list[Line], list[Line], str | None]:
    """The comments above the first row, the first rows, and the delimiter if the user or a `sep=` line names it."""
    comments, rows = [], []
    delimiter = hints.delimiter and DELIMITERS.get(hints.delimiter, hints.delimiter).replace("\\t", "\t")
    if delimiter and (len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n'):
        raise InputError(f"the delimiter must be one character or one of {', '.join(DELIMITERS)}, not {delimiter!r}")
    for line in lines(source):
        if line.number <= hints.skip_lines:
            continue
        if line.number == 1 and (declared := re.fullmatch(r'"?sep=([\t,;|])"?', line.text)):
            delimiter = delimiter or declared[1]
        elif not is_comment(line.text):
            rows.append(line)
        elif len(rows) <= 1:
            comments.append(line)
        if len(rows) == _SAMPLE:
            break
    if not rows:
        raise source.error("the file has no arcs")
    return comments, rows, delimiter


def _cells(line: Line, delimiter: str) -> list[str]:
    """Without empty cells at the end; none at all if the quotes don't fit this delimiter."""
    try:
        cells = split(line.text, delimiter)
    except ValueError:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def delimiters(rows: list[Line]) -> list[str]:
    """The delimiters worth trying, best first."""
    rows = rows[min(_TITLE_LINES, len(rows) // 2) :]
    words = [_cells(row, SPACES) for row in rows]
    for delimiter in "\t;,|":
        cells = [_cells(row, delimiter) if delimiter in re.sub(r'"[^"]*"', "", row.text) else [] for row in rows]
        if 2 * sum(len(row) >= 2 for row in cells) < len(rows):
            continue
        spaced = [cell.split() for row in cells if len(row) >= 2 for cell in row if len(cell.split()) > 1]
        if delimiter == "\t":  # tabs and spaces may be mixed, unless labels hold spaces
            if spaced and all(all(map(looks_numeric, cell)) for cell in spaced):
                return [SPACES]
            return ["\t"] if spaced else ["\t", SPACES]
        if delimiter == "," and all(
            len(row) > 2 and "," not in "".join(row[:2]) and looks_numeric(row[2]) for row in words
        ):
            bare = not any('"' in row.text or re.search(r"(?<![0-9]),|,(?![0-9])", row.text) for row in rows)
            if bare and all(len(row[0].split()) > 2 for row in cells if row):
                return [SPACES]  # "a b 0,5": the commas are decimal marks
        return [delimiter]
    first = rows[0] if rows else None
    return [next((mark for mark in "\t;," if first and len(words[0]) < 2 and mark in first.text), SPACES)]


def dialect(source: Source, rows: list[Line], delimiter: str, hints: Hints) -> Dialect:
    cells = [_cells(row, delimiter) for row in rows]
    header = None if hints.header is False else _header_row(cells, hints)
    if header is None and hints.header:
        header = next((index for index, row in enumerate(cells) if len(row) >= 2), 0)
    if header is None:
        widths = Counter(len(row) for row in cells if len(row) >= 2)
        width = widths.most_common(1)[0][0] if widths else 2
        if len(cells[0]) != width and cells[0] and not looks_numeric(cells[0][0]) and len(rows) > 1:
            cause = f"expected {width} fields, found {len(cells[0])}: {rows[0].text[:60]!r}"
            raise source.error(f"{cause}; if that is a title, skip it with --skip-lines", rows[0].number)
        return Dialect(delimiter, width, None, [], rows[0], rows[0].offset)
    if header + 1 == len(rows):
        raise source.error("the file has a header but no arcs", rows[header].number)
    names = cells[header]
    return Dialect(delimiter, len(names), names, rows[:header], rows[header], rows[header + 1].offset)


def _header_row(cells: list[list[str]], hints: Hints) -> int | None:
    """The last of the first rows that plainly is a header: by its names, or as words above a column of numbers."""
    header = None
    for index, row in enumerate(cells[:_TITLE_LINES]):
        if len(row) >= 2 and looks_numeric(row[0]) and looks_numeric(row[1]):
            break
        if len(row) < 2 or any(map(looks_numeric, row)):
            continue
        below = [later for later in cells[index + 1 :] if len(later) >= 2]
        numeric = [_holds_numbers(below, place) for place in range(len(row))]
        if names_the_ends(row, hints.columns):
            return index
        fits = any(len(later) == len(row) for later in below) and not hints.is_root(row[0])
        ends_are_numbers = all(looks_numeric(later[0]) and looks_numeric(later[1]) for later in below)
        above_is_title = all(len(above) != len(row) or ends_are_numbers for above in cells[:index])
        if fits and (ends_are_numbers or any(numeric[2:])) and above_is_title and (index == 0 or len(cells[0]) != 2):
            header = index
    return header


def _holds_numbers(rows: list[list[str]], place: int) -> bool:
    cells = [row[place] for row in rows if len(row) > place and row[place]]
    return bool(cells) and looks_numeric(cells[0]) and 2 * sum(map(looks_numeric, cells)) > len(cells)
