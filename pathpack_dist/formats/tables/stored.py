"""A file or a folder of parts, loaded. Graphs, roots, rules and pairs all become text or typed columns here."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

import pyarrow as pa

from pathpack_dist.formats import folders, storage
from pathpack_dist.formats.hints import Hints
from pathpack_dist.formats.source import Source, decoded, load
from pathpack_dist.formats.tables import typed
from pathpack_dist.formats.tables.parts import Layout
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.formats.tables.types import as_text_column
from pathpack_dist.model.errors import InputError, cause


@dataclass(frozen=True)
class Stored:
    location: storage.Location
    files: list[Source]  # none is empty
    folder: folders.Folder | None

    @classmethod
    def at(cls, location: storage.Location) -> "Stored":
        folder = folders.Folder.at(location)
        if not (files := folder.load() if folder else [load(location)]):
            raise InputError(f"{location}: all its files are empty")
        return cls(location, files, folder)

    def text(self, hints: Hints) -> Source:
        if self.folder:
            return self.folder.joined(self.files, hints.encoding, hints.skip_lines)
        return decoded(self.files[0], hints.encoding)

    def columns(self, format: str, hints: Hints) -> Table:
        """Of a format that has types."""
        files = [decoded(file, hints.encoding) for file in self.files] if format == "jsonl" else self.files
        found = [(typed.READERS[format](file), file) for file in files]
        tables, files = map(list, zip(*[own for own in found if len(own[0])] or found[:1], strict=True))
        has_lines = format == "jsonl" and not any(re.search(rb"(?m)^\s*\n\s*\S", file.data) for file in files)
        origin = rows_of(str(self.location), tables, files)
        keys = [self.folder.keys(file.location) if self.folder else {} for file in files]
        layout = Layout.of([table.column_names for table in tables], files, keys, hints.columns.names)
        whole = layout.joined([layout.fitted(table, number) for number, table in enumerate(tables)])
        return with_rows(whole, replace(origin, unit="line") if has_lines else origin, len(layout.keys))


def rows_of(location: str, tables: list[Any], files: list[Source]) -> Source:
    """What names the file and the row in an error about some tables, once they are joined."""
    starts = accumulate(map(len, tables), initial=1)
    return Source(location, "", b"", tuple((row, file.name) for row, file in zip(starts, files, strict=False)), "row")


def with_rows(table: Any, origin: Source, keys: int = 0) -> Table:
    """From an Arrow table."""
    typed.check_size(origin, 0, table.num_columns)
    names = ["" if re.fullmatch(r"__index_level_\d+__|__null_dask_index__", x) else x for x in table.column_names]
    return Table(origin, table.columns, lambda row: row + 1, names=names, keys=keys)


def from_python(table: Any, name: str) -> Table:
    """From an Arrow table, a data frame, or whatever else pyarrow takes for one."""
    try:
        return with_rows(_arrow_table(table), Source(name, "", b"", unit="row"))
    except (pa.ArrowException, TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name} can't be read as an Arrow table: {cause(error)}") from None


def _arrow_table(table: Any) -> Any:
    if not hasattr(table, "iloc"):
        return pa.table(table)
    keeps_index = True if any(table.index.names) else None  # Arrow would drop one that counts up, named or not
    with suppress(pa.ArrowException):
        return pa.Table.from_pandas(table, preserve_index=keeps_index)
    frame = table.copy(deep=False)
    for place in range(frame.shape[1]):
        try:
            pa.array(frame.iloc[:, place])
        except pa.ArrowException:  # its objects are of several types, which matters only if the column is used
            frame.isetitem(place, as_text_column(frame.iloc[:, place]).to_pylist())
    return pa.Table.from_pandas(frame, preserve_index=keeps_index)


def is_table(given: object) -> bool:
    """As opposed to one column, or a list."""
    return hasattr(given, "columns")
