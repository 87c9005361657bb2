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
from pathpack_dist.formats.hints import Columns
from pathpack_dist.formats.pieces.plan import Batch, File, NeedsWhole, Piece, Plan, Remarks, coded, integers
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import columnar, columns
from pathpack_dist.formats.tables.sample import Sample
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
        table = block.table
        if not set(self.names) <= set(table.column_names) or self.are_text != _are_text(table.select(self.names)):
            raise NeedsWhole(origin.message("its columns have other types than the first rows'"))
        ends = columnar.ends_of(table, self.names[0], self.names[1], origin)
        weight = narrowed(columnar.weights_of(table, self.names[2], origin)) if len(self.names) > 2 else None
        tail, head = (
            coded(end) if self.label_type.kind == "O" else integers(end.to_numpy(), self.label_type) for end in ends
        )
        if tail is None or head is None:
            raise NeedsWhole(origin.message("its labels fit no one type of integer"))
        return Batch(tail, head, weight, Remarks(len(table)))


def _are_text(table: Any) -> list[bool]:
    return [not columnar.is_number(getattr(kind, "value_type", kind)) for kind in table.schema.types]


def plan(opening: Any, chosen: Columns, origin: Source, rows: int, pieces: Callable[[list[str]], list[Piece]]) -> Plan:
    """From a table's first rows. `pieces` is told which columns are needed."""
    arcs, roles = columnar.survey(opening, chosen, origin)
    places = [place for place in roles[:3] if place is not None]
    names, are_text = [opening.column_names[place] for place in places], _are_text(opening.select(places))
    reasons = {
        "two columns have one name": len(set(opening.column_names)) < opening.num_columns,
        "a column gives each row's direction": roles.direction is not None,
        "its ends have id spaces of their own": columns.have_id_spaces(opening.column_names, roles),
        "a column starts empty": any(map(Sample(opening.columns).is_blank, range(opening.num_columns))),
        "its weights are text": any(are_text[2:]),
        "its labels fit no one type of integer": not arcs.labels.are_integers and not any(are_text),
    }
    for reason in (reason for reason, holds in reasons.items() if holds):
        raise NeedsWhole(origin.message(reason))
    return Plan(pieces(names), _Parser(names, are_text, arcs.labels.values.dtype), arcs, lambda *_: None, rows)


def _read(file: File, groups: list[int] | None, before: int, size: int, names: list[str] | None) -> Iterator[Block]:
    with source.reading(file.location), file.open() as stream, columnar.parsing_parquet(Source(file.location, "", b"")):
        reader = parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
        for batch in reader.iter_batches(size, groups, names, use_threads=False):
            batch.validate(full=True)
            yield Block(file.location, before, pa.table(batch))
            before += len(batch)


def plan_parquet(name: str, files: list[File], chosen: Columns, is_folder: bool) -> Plan | None:
    """None for one small file."""
    files = [file for file in files if file.size]
    groups, titles = zip(*map(_footer, files), strict=True)
    origins = [Source(file.location, "", b"") for file in files]
    for origin, own in zip(origins, titles, strict=True):
        columnar.check_same_columns(origin, own, origins[0].name, titles[0])
    rows = sum(map(sum, groups))
    if not rows or (rows <= OPENING_ROWS and not is_folder):
        return None

    tables: list[Any] = []
    starts = []
    for file, origin in zip(files, origins, strict=True):
        if (before := sum(map(len, tables))) < OPENING_ROWS and (
            block := next(_read(file, None, 0, OPENING_ROWS, None), None)
        ):
            tables.append(block.table)
            starts.append((before + 1, origin.name))

    def pieces(names: list[str]) -> list[Piece]:
        return [
            Piece(partial(_read, file, run, before, PIECE_ROWS, names), file, size / rows, size <= 4 * PIECE_ROWS)
            for file, sizes in zip(files, groups, strict=True)
            for run, before, size in _runs(sizes)
        ]

    return plan(columnar.joined(tables, name), chosen, Source(name, "", b"", tuple(starts), "row"), rows, pieces)


def _footer(file: File) -> tuple[list[int], list[str]]:
    """The rows in each group, and the columns' names."""
    with source.reading(file.location), file.open() as stream, columnar.parsing_parquet(Source(file.location, "", b"")):
        reader = parquet.ParquetFile(stream)
        return [
            reader.metadata.row_group(at).num_rows for at in range(reader.num_row_groups)
        ], reader.schema_arrow.names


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
