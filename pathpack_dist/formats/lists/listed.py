"""A short table that goes with a graph, read as a graph's own table is.

A graph's delimiter and header must be guessed from the look of its rows. Here the graph's labels settle them: the
delimiter is the one that finds nodes, and a line is skipped only if its words are those of a header and name no node.
"""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from pathpack_dist.formats import storage
from pathpack_dist.formats.hints import Columns, Hints
from pathpack_dist.formats.recognition import table_format
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import delimited, dialect, quotes, stored, xlsx
from pathpack_dist.formats.tables.cells import SHEET_ERRORS
from pathpack_dist.formats.tables.dialect import TITLE_LINES, Dialect, Opening
from pathpack_dist.formats.tables.table import COMMENT_MARKS, SPACES, Table, check_line_lengths
from pathpack_dist.formats.tables.types import as_text
from pathpack_dist.model.arcs import Conventions
from pathpack_dist.model.log import warn

_JUDGED_ROWS = 2 * TITLE_LINES
_WHOLE_LINE = "\x1f"  # as a delimiter: one that no file has, for a list of labels that may hold any other


class Expected(NamedTuple):
    """What a kind of list is like."""

    nodes: int  # in a row
    is_node: Callable[[str], bool]
    is_header: Callable[[list[str], list[str]], bool]  # from a row's cells, and those of the next
    names: tuple[str, ...] = ()  # of columns, by which a comment may be known for the header


class Found(NamedTuple):
    table: Table  # of text
    delimiter: str | None = None  # None if its cells came apart, as in a sheet
    header: str | None = None  # where that is

    @property
    def is_spaced(self) -> bool:
        return self.delimiter == SPACES


def is_file(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


class Listed:
    """A file, a folder, or a table in memory. It is loaded at once, and understood once the graph is known."""

    def __init__(self, given: storage.Location | Any, sheets: tuple[str, ...], name: str) -> None:
        self._content: stored.Stored | xlsx.Sheet | Table
        if not is_file(given):
            self._content = stored.from_python(given, name)
            return
        self._content = files = stored.Stored.at(os.fspath(given))
        warn(files.folder.warnings if files.folder else ())
        if (format := table_format(files.files[0])) == "xlsx":
            if files.folder:
                raise files.files[0].error("workbooks are not read as a folder of parts; name each file")
            self._content = xlsx.of_list(files.files[0], sheets)
            warn(self._content.warnings)
        elif format:
            self._content = files.columns(format, Hints())

    def may_hold(self, cell: str, conventions: Conventions) -> bool:
        """Under any delimiter."""
        if isinstance(self._content, Table):
            return any(cell in as_text(column).to_pylist() for column in self._content.columns)
        edge = rb'[,;|\t"]'
        pattern = rb"(?m)(^|%b) *%b *(%b|\r?$)" % (edge, re.escape(cell).encode(), edge)
        data = self._text(conventions)[0].data
        return cell.encode() in data and bool(re.search(pattern, data))

    def mentions(self, heading: re.Pattern[bytes], conventions: Conventions) -> bool:
        """Whether a column may have such a heading."""
        if isinstance(self._content, Table):
            return any(heading.search(name.encode()) for name in self._content.names or ())
        return bool(heading.search(self._text(conventions)[0].data))

    def _text(self, conventions: Conventions) -> tuple[Source, str | None]:
        """And its delimiter, if that is sure."""
        if isinstance(self._content, xlsx.Sheet):
            return self._content.text, self._content.delimiter
        assert isinstance(self._content, stored.Stored)
        return self._content.text(Hints(encoding=conventions.encoding)), None

    def read(self, expected: Expected, conventions: Conventions) -> Found:
        if isinstance(self._content, Table):
            return Found(replace(self._content, columns=[*map(as_text, self._content.columns)]))
        source, delimiter = self._text(conventions)
        source, warnings = quotes.mended(source, None)
        warn(warnings)
        check_line_lengths(source)
        start = dialect.opening(source, Hints(delimiter=delimiter))
        if not start.rows:
            _check_comments(source, _WHOLE_LINE if expected.nodes == 1 else SPACES, expected, None)
            return Found(Table(source, [], int))
        marks = [start.delimiter] if start.delimiter else _delimiters(start, expected, conventions)
        _, found = max((_fit(start, mark, expected, conventions) for mark in marks), key=lambda own: own[0])
        _check_comments(source, found.delimiter, expected, found.first.offset)
        table = delimited.parse_all(source, found, [])
        return Found(
            table, None if delimiter else found.delimiter, source.place(found.first.number) if found.names else None
        )


def _delimiters(start: Opening, expected: Expected, conventions: Conventions) -> list[str]:
    """The likeliest first."""
    likely = [_WHOLE_LINE] * (expected.nodes == 1) + dialect.delimiters(start.rows)
    text = "".join(row.text for row in start.rows)
    others = [mark for mark in (dialect.named_delimiter(conventions.delimiter), *"\t;,| ") if mark and mark in text]
    return list(dict.fromkeys([*likely, *others]))


def _fit(start: Opening, delimiter: str, expected: Expected, conventions: Conventions) -> tuple[int, Dialect]:
    """How well the first rows bear a delimiter out, and the dialect that goes with it."""
    rows, comments = start.rows[:_JUDGED_ROWS], start.comments
    cells = [dialect.cells_of(row.text, delimiter) for row in rows]
    nodes = [[expected.is_node(cell) for cell in row[: 2 + 4 * expected.nodes]] for row in cells]
    score = sum(min(sum(row), expected.nodes) for row in nodes)
    width = max(1, *map(len, cells))
    found = Dialect(delimiter, width, None, [], comments, rows[0], rows[0].offset, is_ragged=True)

    header = None
    for at, row in enumerate(cells[:TITLE_LINES]):
        if any(nodes[at][: expected.nodes]) or (any(nodes[at]) and header is not None):
            break
        # Parted at spaces, a label of several words can pass for a header.
        is_label = delimiter == SPACES and len(row) > expected.nodes and not any(map(any, nodes[at + 1 :]))
        if row and not any(nodes[at]) and not is_label and expected.is_header(row, [*cells, []][at + 1]):
            header = at
    if not any(nodes[0]) and len(rows) > 1 and dialect.has_row_names(rows, cells, least=1):
        return score + 1, found._replace(names=["", *cells[0]], start=rows[1].offset)
    if header is None and dialect.numbers_its_columns(cells) and not cells[0][0]:
        header = 0
    if header is not None:
        line = rows[header]
        end = line.offset + len(line.text.encode())
        return score + 1, found._replace(width=len(cells[header]), names=cells[header], first=line, start=end)
    asked = Hints(columns=Columns(*expected.names or conventions.ends))
    may_be_named = expected.nodes > 1 or expected.names
    named = dialect.commented_header(comments, rows[0], delimiter, width, asked) if may_be_named else None
    if named and not any(map(expected.is_node, named[1])):  # or it is a rule that was commented out
        return score + bool(expected.names), found._replace(names=named[1], first=named[0])
    return score, found


def _check_comments(source: Source, delimiter: str, expected: Expected, header: int | None) -> None:
    has_marks = any(mark.encode() in source.data for mark in COMMENT_MARKS)
    for comment in re.finditer(rb"(?m)^[ \t]*[#%].*", source.data) if has_marks else ():
        first = [*dialect.cells_of(comment[0].decode().strip(), delimiter), ""][0]
        if first in SHEET_ERRORS:
            raise source.error(
                f"{first} is a spreadsheet's error, where a node should be", source.line_at(comment.start())
            )
        if first not in COMMENT_MARKS and comment.start() != header and expected.is_node(first):
            cause = f"this may be a comment, or the node {first!r}; put such labels in double quotes"
            raise source.error(cause, source.line_at(comment.start()))
