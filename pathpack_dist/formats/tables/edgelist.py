"""Edge lists: SNAP, KONECT, CSV and whatever else has one arc a line.

`dialect` decides from the first lines how the text is laid out, and `delimited` parses it that way.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.formats.hints import NO_COLUMN, Hints
from pathpack_dist.formats.pools import matrix
from pathpack_dist.formats.pools import tables as pool_tables
from pathpack_dist.formats.recognition import unread
from pathpack_dist.formats.source import AdvisedError, Source
from pathpack_dist.formats.tables import (
    attributes,
    cells,
    chances,
    columns,
    declarations,
    delimited,
    headings,
    lookalikes,
    misreadings,
    quotes,
    reporting,
    rows,
)
from pathpack_dist.formats.tables.dialect import (
    Dialect,
    Opening,
    cells_of,
    decide,
    decimal_mark,
    delimiters,
    named_delimiter,
    opening,
)
from pathpack_dist.formats.tables.table import SPACES, Table, check_line_lengths, quoted
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError

_MOST_SKIPPED = 30  # lines above a table that an error looks past


class Survey(NamedTuple):
    """A text's arcs, and how it was read."""

    arcs: Arcs
    dialect: Dialect
    table: Table
    roles: columns.Roles
    other_delimiters: list[str]  # that would have been tried next
    is_doubtful: bool  # it is somewhat like another format


def read(source: Source, hints: Hints) -> Arcs:
    source, warnings = quotes.mended(source, named_delimiter(hints.delimiter))
    if hints.transpose:
        source = _transposed(source, hints)
        hints = replace(hints, delimiter=hints.delimiter and "tab", skip_lines=0, header=hints.header and None)
    if hints.pairs and (scores := matrix.in_text(source, *_begin(source, hints), hints.pairs)) is not None:
        arcs = matrix.read(scores, hints.pairs, hints)
    else:
        arcs = survey(source, hints).arcs
    arcs.warnings += warnings
    return arcs


def table_of(source: Source, hints: Hints) -> tuple[Table, columns.Roles] | None:
    """The rows that `read` takes its arcs from. None if no row stands for an arc."""
    source, _ = quotes.mended(source, named_delimiter(hints.delimiter))
    if hints.transpose or (hints.pairs and matrix.in_text(source, *_begin(source, hints), hints.pairs) is not None):
        return None
    found = survey(source, hints)
    return found.table, found.roles


def _begin(source: Source, hints: Hints) -> tuple[Opening, list[str]]:
    """The first lines, and the delimiters to try."""
    check_line_lengths(source)
    if not (start := opening(source, hints)).rows:
        raise source.error("the file has no arcs")
    if start.delimiter:
        return start, [start.delimiter]
    marks = delimiters(start.rows)
    if marks == [SPACES] and any(source.keys):  # the parts may have one column, whose labels hold spaces
        marks.append("\t")
    return start, marks


def survey(source: Source, hints: Hints) -> Survey:
    """Of a text with a line a row."""
    start, marks = _begin(source, hints)
    end = source.parts[1][0] if source.parts[1:] else math.inf  # a later part may have other columns
    first = [cells_of(row.text, marks[-1]) for row in start.rows if row.number < end]
    like = (
        None
        if hints.pairs or any(source.keys)
        else lookalikes.likeness(source, first, start.is_whole and end == math.inf)
    )
    if like and like.is_sure and not hints.insist:
        raise unread(source, like.format)
    try:
        dialect, table = _tabulate(source, start, marks, hints)
        arcs, roles = _arcs(dialect, table, hints)
    except AdvisedError as error:
        if not hints.pairs and lookalikes.may_be_scores(first):
            raise InputError(f"{error.fact}; if it is a matrix of donors by recipients, give --pairs") from None
        if like:  # the advice is for an edge list, and would misread anything else
            raise InputError(f"{error.fact}; the file may be {like.format}, which pathpack does not read") from None
        if str(error) == error.fact and (skipped := _lines_to_skip(source, start, hints, error.line)):
            raise InputError(f"{error}; if the table starts below line {skipped}, use --skip-lines {skipped}") from None
        raise
    if like and not hints.columns.has_ends:
        advice = "if so, save it with one arc a line"
        arcs.warnings.append(source.message(f"it was read as an edge list, but may be {like.format}; {advice}"))
    elif not hints.pairs and not hints.columns.has_ends and lookalikes.may_be_scores(first):
        arcs.warnings.append(source.message("it was read as an edge list; for a matrix of scores, give --pairs"))
    return Survey(arcs, dialect, table, roles, marks[marks.index(dialect.delimiter) + 1 :], like is not None)


def _lines_to_skip(source: Source, start: Opening, hints: Hints, faulty: int | None) -> int | None:
    """The fewest that take a faulty line with them, and no row, and leave an opening that can be read."""
    if faulty is None or source.parts[1:]:
        return None
    last = start.rows[-1]
    sample = replace(source, data=source.data[: last.offset + len(last.text.encode())], is_cut=True)
    for at, first in enumerate(start.rows[:_MOST_SKIPPED]):
        if first.number <= faulty:
            continue
        trial = replace(hints, skip_lines=first.number - 1)
        try:
            dialect, table = _tabulate(sample, *_begin(sample, trial), trial)
            _arcs(dialect, table, trial)
        except InputError:
            continue
        skipped = (cells_of(row.text, dialect.delimiter) for row in start.rows[:at])
        loses_a_row = any(len(row) == dialect.width and not headings.names_the_ends(row) for row in skipped)
        return None if loses_a_row or not dialect.names else trial.skip_lines
    return None


def _transposed(source: Source, hints: Hints) -> Source:
    """A text whose lines are the columns of this one."""
    start = opening(source, hints, most_bytes=len(source.data))
    mark = start.delimiter or delimiters([row._replace(text=row.text[:1000]) for row in start.rows])[-1]
    long = start.rows[bool(hints.header) :]
    if len(long) not in (2, 3):
        raise source.error("--transpose is for a row of sources, a row of targets, and perhaps a row of weights")
    table = [cells_of(row.text, mark) for row in long]
    for row, own in zip(long, table, strict=True):
        if len(own) != len(table[0]):
            raise source.error(f"expected {len(table[0]):,} fields, found {len(own):,}", row.number)
    text = "".join("\t".join(map(quoted, column)) + "\n" for column in zip(*table, strict=True))
    return replace(source, data=text.encode(), parts=(), keys=(), unit="column")


def _tabulate(source: Source, start: Opening, marks: list[str], hints: Hints) -> tuple[Dialect, Table]:
    errors = []
    for delimiter in marks:
        try:
            dialect = decide(source, start, delimiter, hints)
            table = delimited.parse_all(source, dialect, hints.columns.names)
            if not len(table):
                raise source.error("the file has no arcs")
            return dialect, table
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _arcs(dialect: Dialect, table: Table, hints: Hints) -> tuple[Arcs, columns.Roles]:
    if dialect.has_dicts:
        ends = replace(table, columns=table.columns[:2])
        roles = columns.assign(ends, hints.columns._replace(weight=None, success=None))
    else:
        ends, roles = table, columns.assign(table, hints.columns)
    weigh = partial(_weights, dialect, roles.weight, hints)
    if hints.pairs or roles.own is not None:
        arcs = pool_tables.read(table, roles, hints.pairs, weigh)
        arcs.notes[:0] = _describe(table.source, dialect)
        arcs.warnings += misreadings.skipped_arcs(table, dialect)
        return arcs, roles

    arcs = cells.arcs_between(table.columns[roles.source], table.columns[roles.target], table.error)
    is_match = rows.are_matches(table, roles)
    roles = rows.add_numbers(arcs, table, roles, is_match, weigh)
    if dialect.has_dicts:
        _read_attributes(arcs, table, hints)
    arcs.notes += _describe(table.source, dialect)
    reporting.report(arcs, ends, roles)
    misreadings.check(arcs, table, dialect, roles, hints)
    arcs = rows.obey_flags(declarations.apply(arcs, table, dialect.comments), table, roles, is_match)
    return rows.obey_direction(arcs, table, roles, is_match), roles


def _describe(source: Source, dialect: Dialect) -> Iterator[str]:
    if dialect.titles:
        yield f"skipped {len(dialect.titles)} title line(s) above the header"
    if dialect.names:
        yield f"{source.place(dialect.first.number)} is the header"


def _weights(dialect: Dialect, place: int | None, hints: Hints, table: Table) -> np.ndarray | str:
    if place is None:
        return f"{table.source.name} has no weight column"
    column = table.columns[place]
    if hints.columns.weight is None and not cells.mostly_numeric(column):
        where = f"{columns.title(table.names, place)} of {table.source.name}"
        return f"{where} holds {column[0].as_py()!r} at {table.place(0)}; choose a column with --weight"
    return weights(table, column, decimal_mark(hints), dialect.delimiter == ";")


def weights(table: Table, column: Any, decimal: str | None, semicolons: bool) -> np.ndarray:
    def blame(cause: str, row: int) -> InputError:
        return table.error(cause, row, None if "--" in cause else "--weight none ignores the column")

    return cells.weights(column, blame, decimal, semicolons)


def _read_attributes(arcs: Arcs, table: Table, hints: Hints) -> None:
    if hints.columns.success is not None:
        values = attributes.numbers(table.columns[2], str(hints.columns.success), table.error)
        arcs.chance = chances.of((None if math.isnan(value) else value for value in values.tolist()), table.error)
    name = str(hints.columns.weight or "weight")
    if name != NO_COLUMN:
        values = attributes.numbers(table.columns[2], name, table.error)
        arcs.take_attribute(values, name, hints.columns.weight is not None, table.source.name, table.place)
