"""The net under an edge list: what is refused or warned of once it has been read, because another reading is likely."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats.hints import Hints
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import headings
from pathpack_dist.formats.tables.cells import SHEET_ERRORS, looks_numeric
from pathpack_dist.formats.tables.columns import Roles
from pathpack_dist.formats.tables.dialect import Dialect, cells_of
from pathpack_dist.formats.tables.table import COMMENT_MARKS, Table
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.labels import PLAIN_INTEGER, Labels, shape, whole_number

_SETTLE = "say which with --header or --no-header"
_COMMENTS_LOOKED_AT = 10_000
_LEAST_SKIPPED = 3


def check(arcs: Arcs, table: Table, dialect: Dialect, roles: Roles, hints: Hints) -> None:
    """`arcs` has a row for each of the table's."""
    if not arcs.labels.are_integers:
        if hints.header is None and not dialect.names:
            _check_first_arc(arcs, table, dialect, hints)
        _check_later_headers(arcs, table, dialect, table.columns[roles.source], hints)
        _note_stray_text(arcs, table)
        if not table.source.is_cut:
            check_header(arcs, table.source, dialect, hints)
        _check_comments(arcs.labels, table, dialect)
    arcs.warnings += skipped_arcs(table, dialect)
    _warn_of_first_line(arcs, table, dialect, hints)
    if not hints.transpose and not hints.columns.has_ends and dialect.names is None:
        _warn_of_long_rows(arcs, table)


def check_header(arcs: Arcs, source: Source, dialect: Dialect, hints: Hints) -> None:
    """With text labels, a header and an arc look alike. The rest of the file must bear the first guess out."""
    if hints.header is not None or not dialect.names:
        return
    labels = arcs.labels
    for title in dialect.titles:
        words = re.split(r'[\s,;|"]+', title.text.strip('"'))
        if len(words) == dialect.width and (labels.find(words[:2]) >= 0).any():
            advice = "skip it with --skip-lines, or use --no-header"
            raise source.error("this may be an arc, or a title", title.number, advice)
    is_sure = dialect.first in dialect.comments or any(map(looks_numeric, dialect.names))
    if not is_sure and (labels.find(arcs.conventions.ends) >= 0).any():
        raise source.error("this looks like a header, but its names are nodes too", dialect.first.number, _SETTLE)


def _check_first_arc(arcs: Arcs, table: Table, dialect: Dialect, hints: Hints) -> None:
    first = [arcs.tail[0], arcs.head[0]]
    is_other = (arcs.tail != first[0]) | (arcs.head != first[1])  # joined parts repeat their header
    tail, head = arcs.tail[is_other], arcs.head[is_other]
    ends = arcs.labels.take(np.array(first))
    if not len(tail) or np.isin(tail, first).any() or np.isin(head, first).any():
        return
    if arcs.weight is not None or ends[0] == ends[1] or any(map(hints.is_root, ends)):
        return
    others = arcs.labels.take(np.concatenate([tail[:200], head[:200]]))
    shapes = {shape(label) for label in others if re.search("[0-9]", label)}
    if not any(looks_numeric(end) or shape(end) in shapes for end in ends):
        cause = f"{ends[0]!r} and {ends[1]!r} occur in no other arc, so this may be a header or an arc"
        raise table.source.error(cause, dialect.first.number, _SETTLE)


def header_like_rows(table: Table, dialect: Dialect, sources: Any, hints: Hints) -> list[int]:
    words = [*(dialect.names or ())[:100], "source", "Source", "src", "from", "From", "target", "Target", "dst", "to"]
    suspects = pc.indices_nonzero(pc.is_in(sources, pa.array(words, sources.type)))[:100].to_pylist()
    rows = {row: [column[row].as_py() for column in table.columns] for row in suspects if hints.header is not False}
    return [row for row, cells in rows.items() if _is_the_header(cells, dialect) or headings.names_the_ends(cells)]


def _is_the_header(cells: list[str], dialect: Dialect) -> bool:
    return sorted(cells) == sorted(dialect.names or ())


def _check_later_headers(arcs: Arcs, table: Table, dialect: Dialect, sources: Any, hints: Hints) -> None:
    """Parts that were joined, though their columns differ."""
    for row in header_like_rows(table, dialect, sources, hints):
        is_only_use = arcs.tail[row] not in arcs.tail[arcs.head != arcs.head[row]]
        if is_only_use or _is_the_header([column[row].as_py() for column in table.columns], dialect):
            raise table.error("this is a header unlike the file's first line; parts must have the same columns", row)


def are_mostly_numbers(labels: Labels) -> bool:
    return 2 * sum(map(looks_numeric, labels.values)) > len(labels)


def _note_stray_text(arcs: Arcs, table: Table) -> None:
    """One slip makes every label of a numbered graph text, which the user should hear of."""
    labels = arcs.labels.values
    odd = np.array([not PLAIN_INTEGER.fullmatch(label) for label in labels])
    if not 0 < 2 * odd.sum() < len(odd):
        return
    row = int(np.argmax(odd[arcs.tail] | odd[arcs.head]))
    label = labels[arcs.tail[row] if odd[arcs.tail[row]] else arcs.head[row]]
    arcs.notes.append(f"labels are text, since {label!r} at {table.place(row)} is not a plain integer")
    uses = np.bincount(np.concatenate([arcs.tail, arcs.head]))
    for row in np.flatnonzero((odd & (uses == 1))[arcs.tail] & (odd & (uses == 1))[arcs.head])[:1].tolist():
        cause = "this was read as an arc, but may be a heading or a total among numbered arcs; if so, delete it"
        arcs.warnings.append(table.source.message(cause, table.line(row)))


def marked_labels(labels: Labels) -> set[str]:
    """Text labels that start as a comment does."""
    return {label for label in labels.values if label.startswith(COMMENT_MARKS) and len(label) > 1}


def comments(table: Table, dialect: Dialect) -> Iterator[tuple[int, list[str]]]:
    """Each comment's offset, and the cells that it would have as a row."""
    end = dialect.start if table.has_no_comments else len(table.source.data)
    for comment in re.compile(rb"(?m)^[ \t]*[#%][^\r\n]*").finditer(table.source.data, 0, end):
        yield comment.start(), cells_of(comment[0].decode(), dialect.delimiter) or [""]


def _check_comments(labels: Labels, table: Table, dialect: Dialect) -> None:
    """A line that starts with # or % may be an arc."""
    marked = marked_labels(labels)
    for offset, cells in comments(table, dialect) if marked else ():
        if cells[0] in marked:
            cause = f"this may be a comment, or an arc from the node {cells[0]!r}; put such labels in double quotes"
            raise table.source.error(cause, table.source.line_at(offset))


def skipped_arcs(table: Table, dialect: Dialect) -> list[str]:
    """A warning, if many comments look like arcs, or the first that does starts with a spreadsheet's error."""
    like_arcs = [
        (offset, cells[0])
        for offset, cells in islice(comments(table, dialect), _COMMENTS_LOOKED_AT)
        if len(cells) == dialect.width and len(cells[0]) > 1 and offset != dialect.first.offset
    ]
    is_error = like_arcs and like_arcs[0][1] in SHEET_ERRORS
    if not is_error and len(like_arcs) < max(_LEAST_SKIPPED, len(table) // 10):
        return []
    cause = f"{len(like_arcs):,} line(s) from here on look like arcs, but were skipped as comments"
    advice = "put labels that start with # or % in double quotes"
    return [table.source.message(f"{cause}; {advice}", table.source.line_at(like_arcs[0][0]))]


def _first_numbers(table: Table, dialect: Dialect, hints: Hints) -> list[int]:
    """The first row, if it is whole numbers and nobody has said what it is."""
    cells = [column[0].as_py() for column in table.columns[:4]]
    is_open = dialect.names is None and hints.header is None and not hints.skip_lines and len(table) >= 3
    return (
        [int(cell) for cell in cells] if is_open and all(cell.isdecimal() and len(cell) < 19 for cell in cells) else []
    )


def counts_in_first_line(table: Table, dialect: Dialect, hints: Hints, rows: int) -> list[int]:
    """If the first of so many rows may count the others: its remaining numbers, the first for the nodes."""
    numbers = _first_numbers(table, dialect, hints)
    if rows - 1 not in numbers[:3]:
        return []
    numbers.remove(rows - 1)
    return numbers


def _warn_of_first_line(arcs: Arcs, table: Table, dialect: Dialect, hints: Hints) -> None:
    """Counts, or the numbers that pandas gives to nameless columns."""
    numbers, line = _first_numbers(table, dialect, hints), dialect.first.number
    if not table.source.is_cut and (counts := counts_in_first_line(table, dialect, hints, len(table))):
        used = arcs.labels.values[np.unique(np.concatenate([arcs.tail[1:], arcs.head[1:]]))]
        least = max(len(used), int(used.max()) if arcs.labels.are_integers and used.max() <= 2 * len(used) else 0)
        if least <= counts[0] <= 2 * least:
            cause = (
                f"this was read as an arc, but may give the numbers of nodes and arcs; if so, use --skip-lines {line}"
            )
            arcs.warnings.append(table.source.message(cause, line))
    elif numbers and numbers == list(range(len(numbers))) and dialect.delimiter == "," and not hints.is_root("0"):
        cause = "this was read as an arc, but may be the column numbers of a data frame; if so, use --header"
        is_node = arcs.tail[0] in arcs.tail[1:] or arcs.tail[0] in arcs.head[1:]
        arcs.warnings += [] if is_node else [table.source.message(cause, line)]


def _warn_of_long_rows(arcs: Arcs, table: Table) -> None:
    if len(table) not in (2, 3) or len(table.columns) < 2 * len(table):
        return
    first, second = ([column[row].as_py() for column in table.columns[:100]] for row in (0, 1))
    if len(table) == 3 and first[-2:] == [str(len(first) - 2), str(len(first) - 1)] and first[0] == "0":
        advice = "--header --transpose"
    else:
        advice = "--transpose"
    if all(whole_number(cell) is not None for cell in first[1:] + second[1:]) or set(first[2:]) & set(second[:-1]):
        cause = f"its {len(table)} long rows were read as {len(table)} arcs; if they are the sources and the targets"
        arcs.warnings.append(table.source.message(f"{cause}, use {advice}"))
