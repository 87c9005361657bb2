"""A Ray Dataset as an input. Its blocks go from the object store straight to the shards."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

import pyarrow as pa
import ray

from pathpack_dist.formats.hints import Hints
from pathpack_dist.formats.pieces import columns
from pathpack_dist.formats.pieces.plan import Piece, Plan
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import columnar, stored
from pathpack_dist.formats.tables.parts import Layout
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError

_NAME = "the dataset"


class Dataset:
    name, is_on_ray = _NAME, True

    def __init__(self, dataset: Any) -> None:
        if not ray.is_initialized():  # running it would start a Ray with its own defaults
            raise InputError("a Ray Dataset can be solved only while its Ray session is open")
        self._given = dataset

    @cached_property
    def _dataset(self) -> Any:
        """Run once, so that a recovery and the last check see the same rows."""
        return self._given.materialize()

    @cached_property
    def _blocks(self) -> list[tuple[Any, int]]:
        """Each one's reference, and its rows."""
        bundles = self._dataset.iter_internal_ref_bundles()
        blocks = [pair for bundle in bundles for pair in zip(bundle.block_refs, bundle.metadata, strict=True)]
        if not (filled := [(reference, facts.num_rows) for reference, facts in blocks if facts.num_rows]):
            raise InputError(f"{_NAME} has no arcs")
        return filled

    def size(self) -> int:
        return int(self._dataset.size_bytes())

    def read(self, hints: Hints) -> Arcs:
        tables = [_table(reference) for reference, _ in self._blocks]
        return columnar.read(_joined(tables, hints), hints)

    def plan(self, hints: Hints) -> Plan | None:
        if hints.needs_whole:
            return None
        *starts, rows = accumulate((size for _, size in self._blocks), initial=0)
        placed = [(reference, size, start) for (reference, size), start in zip(self._blocks, starts, strict=True)]
        opening = [_table(block)[: columns.OPENING_ROWS] for block, _, start in placed if start < columns.OPENING_ROWS]
        pieces = [Piece(partial(_slices, block, start), None, size / rows) for block, size, start in placed]
        return columns.plan(_joined(opening, hints), hints, rows, lambda _: pieces)


def _joined(tables: list[Any], hints: Hints) -> Table:
    origins, headers = [Source(_NAME, "", b"")] * len(tables), [table.column_names for table in tables]
    layout = Layout.of(headers, origins, [], hints.columns.names)
    return stored.from_python(layout.joined([layout.fitted(table, 0) for table in tables]), _NAME)


def _table(reference: Any) -> Any:
    block = ray.get(reference)
    if isinstance(block, pa.Table):
        return block
    return pa.Table.from_pandas(block.where(block.notna(), None), preserve_index=False)  # an actor's Arrow knows no NA


def _slices(reference: Any, rows_before: int) -> Iterator[columns.Block]:
    table = _table(reference)
    for first in range(0, len(table), columns.PIECE_ROWS):
        yield columns.Block(_NAME, rows_before + first, table.slice(first, columns.PIECE_ROWS))
