"""Edge lists: SNAP, KONECT, CSV and whatever else has one arc a line.

`dialect` decides from the first lines how the text is laid out, and `table` parses a range of bytes that way.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from pathpack_dist.formats.hints import NO_COLUMN, Hints
from pathpack_dist.formats.recognition import unread
from pathpack_dist.formats.source import AdvisedError, Source
from pathpack_dist.formats.tables import attributes, cells, columns, declarations, direction, doubts, lookalikes
from pathpack_dist.formats.tables.dialect import DECIMALS, Dialect, Opening, cells_of, decide, delimiters, opening
from pathpack_dist.formats.tables.sample import Sample
from pathpack_dist.formats.tables.table import Table, check_line_lengths, quoted, read_table, read_with_dicts
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError


class Survey(NamedTuple):
    """A text's arcs, and how it was read."""

    arcs: Arcs
    dialect: Dialect
    table: Table
    roles: columns.Roles
    other_delimiters: list[str]  # that would have been tried next
    is_doubtful: bool  # it is somewhat like another format

    @property
    def has_id_spaces(self) -> bool:
        return columns.have_id_spaces(self.dialect.names, self.roles)


def read(source: Source, hints: Hints) -> Arcs:
    return survey(source, hints).arcs


def survey(source: Source, hints: Hints) -> Survey:
    if hints.transpose:
        source = _transposed(source, hints)
        hints = replace(hints, delimiter=hints.delimiter and "tab", skip_lines=0, header=hints.header and None)
    check_line_lengths(source)
    start = opening(source, hints)
    marks = [start.delimiter] if start.delimiter else delimiters(start.rows)
    like = lookalikes.likeness(source, [cells_of(row.text, marks[-1]) for row in start.rows], start.is_whole)
    if like and like.is_sure and not hints.insist:
        raise unread(source, like.format)
    try:
        dialect, table = _tabulate(source, start, marks, hints)
        arcs, roles = _arcs(dialect, table, hints)
    except AdvisedError as error:
        if like:  # the advice is for an edge list, and would misread anything else
            raise InputError(f"{error.fact}; the file may be {like.format}, which pathpack does not read") from None
        raise
    if like and not hints.columns.has_ends:
        advice = "if so, save it with one arc a line"
        arcs.warnings.append(source.message(f"it was read as an edge list, but may be {like.format}; {advice}"))
    return Survey(arcs, dialect, table, roles, marks[marks.index(dialect.delimiter) + 1 :], like is not None)


def _transposed(source: Source, hints: Hints) -> Source:
    """A text whose lines are the columns of this one."""
    start = opening(source, hints, most_bytes=len(source.data))
    mark = start.delimiter or delimiters([row._replace(text=row.text[:1000]) for row in start.rows])[-1]
    rows = start.rows[bool(hints.header) :]
    if len(rows) not in (2, 3):
        raise source.error("--transpose is for a row of sources, a row of targets, and perhaps a row of weights")
    table = [cells_of(row.text, mark) for row in rows]
    for row, own in zip(rows, table, strict=True):
        if len(own) != len(table[0]):
            raise source.error(f"expected {len(table[0]):,} fields, found {len(own):,}", row.number)
    text = "".join("\t".join(map(quoted, column)) + "\n" for column in zip(*table, strict=True))
    return replace(source, data=text.encode(), parts=(), unit="column")


def _tabulate(source: Source, start: Opening, marks: list[str], hints: Hints) -> tuple[Dialect, Table]:
    errors = []
    for delimiter in marks:
        try:
            dialect = decide(source, start, delimiter, hints)
            table = parse(source, dialect, dialect.start)
            if not len(table):
                raise source.error("the file has no arcs")
            return dialect, table
        except InputError as error:
            errors.append(error)
    raise errors[0]


def parse(source: Source, dialect: Dialect, start: int, end: int | None = None) -> Table:
    """The rows in a range of bytes that begins and ends with a line."""
    if dialect.has_dicts:
        return read_with_dicts(source, start, end, dialect.delimiter, attributes.DICT)
    least = 2 if dialect.names and dialect.delimiter != " " else None  # under a header, short rows are unambiguous
    table = read_table(source, start, dialect.delimiter, dialect.width, least, end)
    if not dialect.names or dialect.first in dialect.comments:
        return table
    is_header = pc.equal(table.columns[1], dialect.names[1])  # parts that were joined repeat it
    if not pc.any(is_header).as_py():
        return table
    for column, name in zip(table.columns, dialect.names, strict=True):
        is_header = pc.and_(is_header, pc.equal(column, name))
    return table.without(is_header.to_numpy(zero_copy_only=False))


def _arcs(dialect: Dialect, table: Table, hints: Hints) -> tuple[Arcs, columns.Roles]:
    source, names = table.source, dialect.names
    chosen = hints.columns._replace(weight=None) if dialect.has_dicts else hints.columns
    sample = Sample(table.columns[:2] if dialect.has_dicts else table.columns)
    roles = columns.assign(names, sample, chosen, source.error)
    arcs = cells.arcs_between(table.columns[roles.source], table.columns[roles.target], table.error)
    arcs.no_weight = f"{source.name} has no weight column"
    if dialect.has_dicts:
        _read_attribute(arcs, table, hints)
    elif not _read_weights(arcs, table, dialect, roles, hints):
        roles = roles._replace(weight=None)

    arcs.notes += _describe(source, dialect)
    columns.report(arcs, names, sample.width, roles, source.message)
    doubts.check(arcs, table, dialect, roles, hints)
    arcs = declarations.apply(arcs, table, dialect.comments)
    if (place := roles.direction) is not None and len(arcs.tail) == len(table):
        name, title = names[place] if names else "", columns.title(names, place)
        arcs = direction.apply(arcs, table.columns[place], name, title, table.error)
    return arcs, roles


def _describe(source: Source, dialect: Dialect) -> Iterator[str]:
    if dialect.titles:
        yield f"skipped {len(dialect.titles)} title line(s) above the header"
    if dialect.names:
        yield f"{source.place(dialect.first.number)} is the header"


def _read_weights(arcs: Arcs, table: Table, dialect: Dialect, roles: columns.Roles, hints: Hints) -> bool:
    if roles.weight is None:
        return False
    column = table.columns[roles.weight]
    if hints.columns.weight is None and not cells.mostly_numeric(column):
        where = f"{columns.title(dialect.names, roles.weight)} of {table.source.name}"
        arcs.no_weight = f"{where} holds {column[0].as_py()!r} at {table.place(0)}; choose a column with --weight"
        return False
    if hints.decimal is not None and hints.decimal not in DECIMALS:
        raise InputError(f"the decimal mark must be point or comma, not {hints.decimal!r}")
    arcs.weight = weights(table, column, hints.decimal and DECIMALS[hints.decimal], dialect.delimiter == ";")
    return True


def weights(table: Table, column: Any, decimal: str | None, semicolons: bool) -> np.ndarray:
    def blame(cause: str, row: int) -> InputError:
        return table.error(cause, row, None if "--" in cause else "--weight none ignores the column")

    return cells.weights(column, blame, decimal, semicolons)


def _read_attribute(arcs: Arcs, table: Table, hints: Hints) -> None:
    name = str(hints.columns.weight or "weight")
    if name != NO_COLUMN:
        values = attributes.weights(table.columns[2], name, table.error)
        arcs.take_attribute(values, name, hints.columns.weight is not None, table.source.name, table.place)
