"""Tables of typed columns in pieces: Parquet row groups, or any blocks of Arrow."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from partitioning.rows import narrowed
from pathpack_dist.formats import source
from pathpack_dist.formats.doubts.weights import Signs
from pathpack_dist.formats.folders import Folder
from pathpack_dist.formats.hints import Hints
from pathpack_dist.formats.pieces.plan import (
    Batch,
    File,
    NeedsWhole,
    Piece,
    Plan,
    Remarks,
    coded,
    integers,
    irregularities,
)
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import columnar, stored, typed
from pathpack_dist.formats.tables.parts import Layout
from pathpack_dist.formats.tables.sample import Sample
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.formats.tables.types import is_number, unwrapped
from pathpack_dist.model.credentials import redacted

OPENING_ROWS = 20_000
PIECE_ROWS = 2**19


class Block(NamedTuple):
    location: str
    rows_before: int
    table: Any


@dataclass(frozen=True)
class _Parser:
    names: list[str]  # of the source, the target and any weight
    are_text: list[bool]  # for the same columns
    label_type: np.dtype

    def __call__(self, block: Block) -> Batch:
        origin = Source(block.location, "", b"", ((1 - block.rows_before, redacted(block.location)),), "row")
        table = (
            stored.with_rows(block.table.select(self.names), origin)
            if {*self.names} <= {*block.table.column_names}
            else None
        )
        if table is None or self.are_text != _are_text(table.columns):
            raise NeedsWhole(origin.message("its columns have other types than the first rows'"))
        ends, weight = (
            columnar.ends_of(table, 0, 1),
            narrowed(columnar.weights_of(table, 2)) if self.names[2:] else None,
        )
        tail, head = (
            coded(end) if self.label_type.kind == "O" else integers(end.to_numpy(), self.label_type) for end in ends
        )
        if tail is None or head is None:
            raise NeedsWhole(origin.message("its labels fit no one type of integer"))
        return Batch(tail, head, weight, Remarks(len(table), Signs.of(weight)))


def _are_text(columns: list[Any]) -> list[bool]:
    return [not is_number(unwrapped(column[:0]).type) for column in columns]


def plan(opening: Table, hints: Hints, rows: int, pieces: Callable[[list[str] | None], list[Piece]]) -> Plan:
    """From a table's first rows. `pieces` is told which columns are needed, or None for all."""
    arcs, roles = columnar.survey(opening, hints)
    places, every = [place for place in roles[:3] if place is not None], opening.names or []
    names, are_text = [every[place] for place in places], _are_text([opening.columns[place] for place in places])
    reasons = {
        **irregularities(opening, roles),
        "two columns have one name": any(not name or every.count(name) > 1 for name in names),
        "a column starts empty": any(map(Sample(opening.columns).is_blank, range(len(every)))),
        "its weights are text": any(are_text[2:]),
        "its labels fit no one type of integer": not arcs.labels.are_integers and not any(are_text),
    }
    for reason in (reason for reason, holds in reasons.items() if holds):
        raise NeedsWhole(opening.source.message(reason))

    def tables() -> Iterator[Table]:
        return (stored.with_rows(block.table, opening.source) for piece in pieces(None) for block in piece.blocks())

    parse = _Parser(names, are_text, arcs.labels.values.dtype)
    return Plan(pieces(names), parse, arcs, lambda *_: None, rows, roles, tables)


def _read(file: File, layout: Layout, groups: list[int] | None, before: int, size: int) -> Iterator[Block]:
    """`layout` is of this one part."""
    with source.reading(file.location), file.open() as stream, typed.parsing(Source(file.location, "", b"")):
        reader = parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False, page_checksum_verification=True)
        held = reader.schema_arrow.names
        wanted = None if held == layout.names else [name for name in layout.names if name in held] or held[:1]
        for batch in reader.iter_batches(size, groups, wanted, use_threads=False):
            batch.validate(full=True)
            yield Block(file.location, before, layout.fitted(pa.table(batch), 0))
            before += len(batch)


def plan_parquet(name: str, files: list[File], hints: Hints, folder: Folder | None) -> Plan | None:
    """None for one small file."""
    footers = {file: footer for file in files if file.size and sum((footer := _footer(file))[0])}
    rows = sum(sum(groups) for groups, _ in footers.values())
    if not rows or (rows <= OPENING_ROWS and not folder):
        return None
    origins = [Source(file.location, "", b"") for file in footers]
    keys = [folder.keys(file.location) if folder else {} for file in footers]
    layout = Layout.of([names for _, names in footers.values()], origins, keys, hints.columns.names)

    tables: list[Any] = []
    for part, file in enumerate(footers):
        if sum(map(len, tables)) >= OPENING_ROWS:
            break
        tables.append(next(_read(file, layout.narrowed(part), None, 0, OPENING_ROWS)).table)

    def pieces(names: list[str] | None) -> list[Piece]:
        return [
            Piece(
                partial(_read, file, layout.narrowed(part, names), run, before, PIECE_ROWS),
                file,
                size / rows,
                size <= 4 * PIECE_ROWS,
            )
            for part, (file, (sizes, _)) in enumerate(footers.items())
            for run, before, size in _runs(sizes)
        ]

    opening = stored.with_rows(layout.joined(tables), stored.rows_of(name, tables, origins), len(layout.keys))
    return plan(opening, hints, rows, pieces)


def _footer(file: File) -> tuple[list[int], list[str]]:
    """The rows in each group, and the columns' names."""
    with source.reading(file.location), file.open() as stream, typed.parsing(Source(file.location, "", b"")):
        reader = parquet.ParquetFile(stream)
        sizes = [reader.metadata.row_group(at).num_rows for at in range(reader.num_row_groups)]
        return sizes, reader.schema_arrow.names


def _runs(sizes: list[int]) -> Iterator[tuple[list[int], int, int]]:
    """Small row groups go together. Gives the groups, the rows before them, and their own."""
    run: list[int] = []
    before = rows = 0
    for group, size in enumerate(sizes):
        if rows and rows + size > PIECE_ROWS:
            yield run, before, rows
            run, before, rows = [], before + rows, 0
        run, rows = [*run, group], rows + size
    if rows:
        yield run, before, rows
