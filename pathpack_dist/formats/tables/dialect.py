"""Deciding from an edge list's first lines alone how it is laid out: its delimiter, title and header."""

import re
from collections import Counter
from typing import NamedTuple

from pathpack_dist.formats.hints import Hints
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import headings
from pathpack_dist.formats.tables.attributes import DICT
from pathpack_dist.formats.tables.cells import is_grouped, looks_numeric
from pathpack_dist.formats.tables.table import MAX_COLUMNS, SPACES, Line, is_comment, lines, split, transposing_advice
from pathpack_dist.model.errors import InputError

DELIMITERS = {"space": SPACES, "tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|"}
_DECIMALS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_SAMPLE, _SAMPLE_BYTES = 200, 2**20
TITLE_LINES = 10
_PROSE = ("edges", "arcs", "links", "graph", "and", "the", "of", "is", "are", "run", "go", "by", "->")
_DICT_AT_END = re.compile(rf"([\s,;|])\s*{DICT}\s*$")


class Opening(NamedTuple):
    comments: list[Line]  # above the first arc
    rows: list[Line]  # the first few
    is_whole: bool  # whether those are all the rows
    delimiter: str | None  # if the user or a `sep=` line names it


class Dialect(NamedTuple):
    delimiter: str
    width: int
    names: list[str] | None
    titles: list[Line]  # above the header
    comments: list[Line]  # above the first arc
    first: Line  # the header, or the first arc
    start: int  # offset of the first arc
    has_dicts: bool = False  # each line ends in a Python dict, which is the last column
    is_ragged: bool = False  # a row may have any number of cells


def decimal_mark(hints: Hints) -> str | None:
    if hints.decimal is not None and hints.decimal not in _DECIMALS:
        raise InputError(f"the decimal mark must be point or comma, not {hints.decimal!r}")
    return hints.decimal and _DECIMALS[hints.decimal]


def named_delimiter(name: str | None) -> str | None:
    delimiter = name and DELIMITERS.get(name, name).replace("\\t", "\t")
    if delimiter and (len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n'):
        raise InputError(f"the delimiter must be one character or one of {', '.join(DELIMITERS)}, not {delimiter!r}")
    return delimiter


def opening(source: Source, hints: Hints, most_bytes: int = _SAMPLE_BYTES) -> Opening:
    comments: list[Line] = []
    rows: list[Line] = []
    delimiter = named_delimiter(hints.delimiter)
    for line in lines(source):
        if line.number <= hints.skip_lines:
            continue
        if line.number == 1 and (declared := re.fullmatch(r'"?sep=([\t,;|])"?', line.text)):
            delimiter = delimiter or declared[1]
        elif not is_comment(line.text):
            rows.append(line)
        elif len(rows) <= 1:
            comments.append(line)
        if len(rows) == _SAMPLE or (len(rows) > 3 and line.offset - rows[0].offset > most_bytes):
            return Opening(comments, rows, False, delimiter)
    return Opening(comments, rows, True, delimiter)


def cells_of(text: str, delimiter: str) -> list[str]:
    """Without empty cells at the end; none at all if the quotes don't fit this delimiter."""
    try:
        cells = split(text, delimiter)
    except ValueError:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _before_dict(row: Line) -> str | None:
    """The line without the dict that it ends in, if it does."""
    found = re.search(r"""[\s,;|]\{['"}]""", row.text)
    return row.text[: found.start()] if found and _DICT_AT_END.match(row.text, found.start()) else None


def delimiters(rows: list[Line]) -> list[str]:
    """The delimiters worth trying, best first."""
    rows = [row._replace(text=_before_dict(row) or row.text) for row in rows[min(TITLE_LINES, len(rows) // 2) :]]
    words = [cells_of(row.text, SPACES) for row in rows]
    for delimiter in "\t;,|":
        cells = [cells_of(row.text, delimiter) if delimiter in re.sub(r'"[^"]*"', "", row.text) else [] for row in rows]
        if 2 * sum(len(row) >= 2 for row in cells) < len(rows):
            continue
        spaced = [cell.split() for row in cells if len(row) >= 2 for cell in row if len(cell.split()) > 1]
        if delimiter == "\t":  # tabs and spaces may be mixed, unless labels hold spaces
            grouped = [cell for row in cells for cell in row[2:] if is_grouped(cell)]
            if len(spaced) > len(grouped) and all(all(map(looks_numeric, cell)) for cell in spaced):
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


def decide(source: Source, start: Opening, delimiter: str, hints: Hints) -> Dialect:
    rows, comments = start.rows, start.comments
    bare = Dialect(delimiter, 3, None, [], comments, rows[0], rows[0].offset)
    if len(cells_of(_before_dict(rows[0]) or "", delimiter)) == 2 and not hints.header:
        return bare._replace(has_dicts=True)
    cells = [cells_of(row.text, delimiter) for row in rows]
    for row, own in zip(rows, cells, strict=True):
        if len(own) > MAX_COLUMNS:
            cause = f"it has {len(own):,} columns, and the limit is {MAX_COLUMNS:,}"
            raise source.error(cause, row.number, transposing_advice(source))
    widths = Counter(len(row) for row in cells if len(row) >= 2)
    width = widths.most_common(1)[0][0] if widths else 2

    if not widths and any(source.keys):  # the other end is in the folders' names
        name = "".join(cells[0])
        is_header = headings.has_a_role(name) or (
            len(cells) > 1 and not looks_numeric(name) and _holds_numbers(cells[1:], 0)
        )
        if is_header if hints.header is None else hints.header:
            return bare._replace(width=1, names=[name], start=rows[0].offset + len(rows[0].text.encode()))
        return bare._replace(width=1)
    if hints.header is not False and has_row_names(rows, cells):
        return bare._replace(width=len(cells[1]), names=["", *cells[0]], start=rows[1].offset)
    header = None if hints.header is False else 0 if numbers_its_columns(cells) else _header_row(cells, hints)
    if header is None and hints.header is None and _heads_a_part(cells, source):
        header = 0
    named = commented_header(comments, rows[0], delimiter, width, hints) if hints.header is not False else None
    if header is None and named and (not hints.header or all(map(looks_numeric, cells[0][:2]))):
        return bare._replace(width=width, names=named[1], first=named[0])
    if header is None and hints.header:
        header = next((index for index, row in enumerate(cells) if len(row) >= 2), 0)
    if header is None:
        _check_first_row(source, rows, cells, width)
        return bare._replace(width=width)
    if header + 1 == len(rows):
        raise source.error("the file has a header but no arcs", rows[header].number)
    if len(names := cells[header]) < 2:
        raise source.error("a graph needs a source column and a target column", rows[header].number)
    return Dialect(delimiter, len(names), names, rows[:header], comments, rows[header], rows[header + 1].offset)


def _check_first_row(source: Source, rows: list[Line], cells: list[list[str]], width: int) -> None:
    """Skipping is advised only where that leaves an even table."""
    if len(cells[0]) == width or not cells[0] or len(rows) == 1:
        return
    odd = [index for index, row in enumerate(cells) if len(row) != width]
    is_title = not looks_numeric(cells[0][0])
    is_count = all(cell.isdecimal() for cell in cells[0]) and odd == [0]
    if is_title or is_count:
        can_skip = odd[-1] < min(TITLE_LINES, len(rows) - 1) and len(odd) == odd[-1] + 1
        can_skip = can_skip and not (len(cells[0]) > width and headings.is_index(cells[0][0]))
        could_be_names = (
            len(cells[0]) == width - 1 >= 2 and is_title and len({row[0] for row in cells if row}) == len(cells)
        )
        advice = f"if that is a {'title' if is_title else 'count'}, use --skip-lines {rows[odd[-1]].number}"
        if could_be_names:
            advice += ", with --source 2 --target 3 if each row starts with its name"
        cause = f"expected {width} fields, found {len(cells[0])}: {rows[0].text[:60]!r}"
        raise source.error(cause, rows[0].number, advice if can_skip else None)


def has_row_names(rows: list[Line], cells: list[list[str]], least: int = 2) -> bool:
    """R's write.table names every column but the first, which it quotes, or numbers from 1."""
    header, body = cells[0], cells[1:]
    if (
        len(header) < least
        or not body
        or any(map(looks_numeric, header))
        or {len(row) for row in body} != {len(header) + 1}
    ):
        return False
    if len({row[0] for row in body}) < len(body):
        return False
    if all(row.text.lstrip().startswith('"') for row in rows) and not any(" " in name for name in header[:1]):
        return True
    if len(header) < 2:
        return False
    counted = [row[0] for row in body] == [str(number + 1) for number in range(len(body))]
    first, second, third = ({row[place] for row in body if row[place - 1] != row[place]} for place in range(3))
    is_named = headings.names_the_ends(header) or headings.couple(*header[:2])
    return bool(counted and is_named and len(second & third) > len(first & second))


def numbers_its_columns(cells: list[list[str]]) -> bool:
    """As pandas does with nameless ones: after an empty cell for the index, or above text."""
    header = cells[0][1:] if cells[0][:1] == [""] else cells[0]
    if len(header) < 2 or header != [str(number) for number in range(len(header))] or len(cells) < 2:
        return False
    return len(header) < len(cells[0]) or not any(looks_numeric(cell) for row in cells[1:] for cell in row[:2])


def commented_header(
    comments: list[Line], first: Line, delimiter: str, width: int, hints: Hints
) -> tuple[Line, list[str]] | None:
    """The last of the opening comments that names the columns."""
    for line in [line for line in comments if line.number < first.number][: -TITLE_LINES - 1 : -1]:
        text = re.sub(r"^\s*[#%]+ *(?i:(columns|fields|format|header) *: *)?", "", line.text)
        for names in (cells_of(text, mark) for mark in (delimiter, SPACES, ",")):
            names = names[1:] if len(names) == width + 1 and not names[0] else names
            if not 2 <= len(names) <= width or any(len(name.split()) > 3 or looks_numeric(name) for name in names):
                continue
            couples = [place for place in range(len(names) - 1) if headings.couple(*names[place : place + 2])]
            is_prose = any(name.lower() in _PROSE for name in names)
            if not is_prose and (_names_the_ends(names if len(names) == width else names[:2], hints) or couples):
                return line, names + [f"column {place + 1}" for place in range(len(names), width)]
    return None


def _names_the_ends(cells: list[str], hints: Hints) -> bool:
    """Or a column that the user asked for by name."""
    is_asked = any(name in cells for name in hints.columns.names) or any(map(headings.is_own_recipient, cells))
    return is_asked or headings.names_the_ends(cells) or bool(headings.are_triples(cells))


def _header_row(cells: list[list[str]], hints: Hints) -> int | None:
    """The last of the first rows that plainly is a header: by its names, or as words above a column of numbers."""
    header = None
    for index, row in enumerate(cells[:TITLE_LINES]):
        if len(row) >= 2 and looks_numeric(row[0]) and looks_numeric(row[1]):
            break
        if len(row) < 2 or any(map(looks_numeric, row)):
            continue
        below = [later for later in cells[index + 1 :] if len(later) >= 2 and not {*row[:2]} <= {*later}]
        numeric = [_holds_numbers(below, place) for place in range(len(row))]
        if _names_the_ends(row, hints):
            return index
        fits = any(len(later) == len(row) for later in below) and not hints.is_root(row[0])
        ends_are_numbers = all(looks_numeric(later[0]) and looks_numeric(later[1]) for later in below)
        above_is_title = all(len(above) != len(row) or ends_are_numbers for above in cells[:index])
        is_indexed = len(row) > 2 and all(later[0] for later in below) and _heads_an_index(row[0], below)
        if (
            fits
            and (ends_are_numbers or is_indexed or any(numeric[2:]))
            and above_is_title
            and (index == 0 or len(cells[0]) != 2)
        ):
            header = index
    return header


def _heads_a_part(cells: list[list[str]], source: Source) -> bool:
    """Whether the first row is a header once the keys in the folders' names are counted among its columns."""
    keys = [name for own in source.keys[:1] for name in own]
    first = cells[0]
    if not keys or len(cells) < 2 or len(first) != len(cells[1]) or any(map(looks_numeric, first)):
        return False
    completes_ends = headings.names_the_ends([*first, *keys]) and not headings.names_the_ends(keys)
    return completes_ends or any(_holds_numbers(cells[1:], place) for place in range(len(first)))


def _heads_an_index(name: str, below: list[list[str]]) -> bool:
    if any(name in row for row in below):
        return not name
    return headings.is_index(name) or (headings.may_be_serial(name) and all(row[0].isdecimal() for row in below))


def _holds_numbers(rows: list[list[str]], place: int) -> bool:
    cells = [row[place] for row in rows if len(row) > place and row[place]]
    return bool(cells) and looks_numeric(cells[0]) and 2 * sum(map(looks_numeric, cells)) > len(cells)
