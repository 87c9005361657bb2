"""The rows of delimited text, once its dialect is known. The parts of a folder may each order their columns anew."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import attributes, parts
from pathpack_dist.formats.tables.dialect import Dialect, cells_of
from pathpack_dist.formats.tables.table import SPACES, Table, is_comment, lines, read_table, read_with_dicts

NO_NAME = "no name"


def parse(source: Source, dialect: Dialect, start: int) -> Table:
    """The rows from an offset on, where a line begins."""
    if dialect.has_dicts:
        return read_with_dicts(source, start, None, dialect.delimiter, attributes.DICT)
    least = None
    if dialect.is_ragged or (dialect.names and dialect.delimiter != SPACES):  # so a short row is unambiguous
        least = 1 if dialect.is_ragged else min(2, dialect.width)
    table = read_table(source, start, dialect.delimiter, dialect.width, least, can_widen=dialect.is_ragged)
    if not dialect.names:
        return table
    table = replace(table, names=[*dialect.names, *[NO_NAME] * (len(table.columns) - len(dialect.names))])
    if dialect.first in dialect.comments:
        return table
    last = len(dialect.names) - 1
    is_header = pc.equal(table.columns[last], dialect.names[last])  # parts that were joined repeat it
    if not pc.any(is_header).as_py():
        return table
    for column, name in zip(table.columns, dialect.names, strict=False):
        is_header = pc.and_(is_header, pc.equal(column, name))
    return table.without(is_header.to_numpy(zero_copy_only=False))


def parse_all(source: Source, dialect: Dialect, chosen: list[str]) -> Table:
    """Of a file, or of the joined parts of a folder. `chosen` are the columns that the user named."""
    own = list(_parts(source, dialect)) if source.keys and not dialect.has_dicts else []
    if not any(source.keys) and all(other.names == dialect.names for _, other, _ in own):
        return parse(source, dialect, dialect.start)
    if not own:
        raise source.error("lines that end in dicts can't take columns from the folders' names")
    found = [
        (table, first, keys)
        for (text, other, first), keys in zip(own, source.keys, strict=True)
        if len(table := parse(text, other, other.start))
    ]
    if not found:
        return parse(source, dialect, dialect.start)
    width = max(len(table.columns) for table, _, _ in found)
    tables = [pa.table(table.columns, _unique(table.names, len(table.columns))) for table, _, _ in found]
    layout = parts.Layout.of(
        [own.column_names for own in tables],
        [table.source for table, _, _ in found],
        [keys for *_, keys in found],
        chosen,
    )
    whole = layout.joined([layout.fitted(table, number) for number, table in enumerate(tables)])
    starts = list(accumulate(map(len, tables), initial=0))

    def line(row: int) -> int:
        table, first, _ = found[number := bisect_right(starts, row) - 1]
        return first - 1 + table.line(row - starts[number])

    names = [name.partition("\0")[0] for name in whole.column_names]
    columns = [column.cast(pa.large_string()).fill_null("") for column in whole.columns]
    is_named = dialect.names or len(names) > width
    return Table(
        source,
        columns,
        line,
        all(table.has_no_comments for table, _, _ in found),
        names if is_named else None,
        len(layout.keys),
    )


def _unique(names: list[str] | None, width: int) -> list[str]:
    """With a count after each name that is repeated, so that parts can be matched by name."""
    names = names or [NO_NAME] * width
    return [f"{name}\0{count}" if (count := names[:at].count(name)) else name for at, name in enumerate(names)]


def _parts(source: Source, dialect: Dialect) -> Iterator[tuple[Source, Dialect, int]]:
    """Each part's text and dialect, and the number of its first line in the whole."""
    starts = np.append(0, np.flatnonzero(np.frombuffer(source.data, np.uint8) == ord("\n")) + 1)
    offsets = [*(int(starts[first - 1]) for first, _ in source.parts), len(source.data)]
    for (first, name), (start, end) in zip(source.parts, pairwise(offsets), strict=True):
        text = Source(source.location, source.file_name, source.data[start:end], ((1, name),))
        own = dialect._replace(start=min(max(dialect.start - start, 0), len(text.data)))
        rows = (line for line in lines(text) if line.offset >= own.start and not is_comment(line.text))
        if dialect.names and start >= dialect.start and (top := next(rows, None)):
            names = cells_of(top.text, dialect.delimiter)
            if parts.are_alike(names, dialect.names):
                own = own._replace(width=len(names), names=names, start=top.offset + len(top.text.encode()))
        yield text, own, first
