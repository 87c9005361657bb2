"""One table from the parts of a folder, whose columns may differ, and whose folders' names may hold more of them."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import pyarrow as pa

from pathpack_dist.formats.source import Keys, Source
from pathpack_dist.formats.tables import headings
from pathpack_dist.formats.tables.cells import looks_numeric, spelled_integers
from pathpack_dist.formats.tables.types import as_text, unwrapped


def are_alike(names: Sequence[str], others: Sequence[str]) -> bool:
    """Whether two headers could be those of one table: they share names enough for the ends of an arc."""
    shared = {name for name in set(names) & set(others) if name and not looks_numeric(name)}
    return list(names) == list(others) or len(shared) >= min(2, len(names), len(others)) > 0


class Layout(NamedTuple):
    """The columns that all parts have, and any other that may matter, so that its absence is noticed."""

    names: list[str]  # of the parts' own columns
    keys: dict[str, Any]  # for each partition key, an Arrow array of its value in each part

    @classmethod
    def of(cls, headers: list[list[str]], files: list[Source], keys: list[Keys], chosen: Collection[str]) -> "Layout":
        """For the parts that have rows."""
        every = list(dict.fromkeys(name for header in headers for name in header))
        named = {
            name: _typed([own.get(name) for own in keys])
            for name in dict.fromkeys(name for own in keys for name in own)
            if name not in every
        }
        if all(header == headers[0] for header in headers):
            return cls(headers[0], named)
        for header, file in zip(headers, files, strict=True):
            if len(set(header)) < len(header) or not are_alike([*header, *named], [*headers[0], *named]):
                raise file.error(f"its columns differ from those of {files[0].name}, so it is no part of that table")
        shared, asked = set(every).intersection(*headers), {name.lower() for name in chosen}
        return cls(
            [name for name in every if name in shared or name.lower() in asked or headings.has_a_role(name)], named
        )

    def narrowed(self, part: int, names: Collection[str] | None = None) -> "Layout":
        """For one part, which is then the first; and for some of the columns."""
        keys = {name: values.take([part]) for name, values in self.keys.items() if names is None or name in names}
        return Layout([name for name in self.names if names is None or name in names], keys)

    def fitted(self, table: Any, part: int) -> Any:
        """Some rows of a part, with these columns. Keys come last, so that the others keep their positions."""
        if table.column_names != self.names:
            columns = [table[name] if name in table.column_names else pa.nulls(len(table)) for name in self.names]
            table = pa.table(columns, self.names)
        for name, values in self.keys.items():
            table = table.append_column(name, pa.repeat(values[part], len(table)))
        return table

    @staticmethod
    def joined(tables: list[Any]) -> Any:
        """Of tables with the same names. Numbers widen; a column whose types have nothing in common becomes text."""
        if all(table.schema.types == tables[0].schema.types for table in tables):
            with suppress(pa.ArrowException):
                return pa.concat_tables(tables)
        columns = [_joined([table.column(at) for table in tables]) for at in range(tables[0].num_columns)]
        return pa.table(columns, tables[0].column_names)


def _joined(columns: list[Any]) -> Any:
    tables = [pa.table([unwrapped(column)], ["own"]) for column in columns]
    with suppress(pa.ArrowException):
        return pa.concat_tables(tables, promote_options="permissive").column(0)
    texts = (as_text(_whole(column)) for column in columns)
    return pa.chunked_array([chunk for text in texts for chunk in text.chunks], pa.large_string())


def _whole(column: Any) -> Any:
    """Floats as the integers that they are, if they all are, so that an id is spelled as in the other parts."""
    with suppress(pa.ArrowInvalid):
        return column.cast(pa.int64()) if pa.types.is_floating(column.type) else column
    return column


def _typed(values: list[str | None]) -> Any:
    """A key's values: integers if all spell whole numbers, as in a file of text."""
    text = pa.array(values, pa.string())
    whole = None if text.null_count == len(text) else spelled_integers(pa.chunked_array([text.drop_null()]))
    if whole is None:
        return text
    numbers = iter(whole.tolist())
    return pa.array([None if value is None else next(numbers) for value in values], pa.from_numpy_dtype(whole.dtype))
