"""The first rows of a table, as text: all that the choice of columns rests on."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from pathpack_dist.formats.tables.cells import looks_numeric
from pathpack_dist.formats.tables.types import as_text
from pathpack_dist.model.labels import whole_number

_ROWS, _GLANCE = 10_000, 100


class Sample:
    def __init__(self, columns: Sequence[Any]) -> None:
        self._columns = columns
        self._cells: dict[tuple[int, int], list[str]] = {}
        self.width, self.rows = len(columns), min(_ROWS, len(columns[0])) if columns else 0

    def cells(self, place: int, rows: int = _ROWS) -> list[str]:
        if (place, rows) not in self._cells:
            self._cells[place, rows] = as_text(self._columns[place][:rows]).to_pylist()
        return self._cells[place, rows]

    def glance(self, place: int) -> list[str]:
        return self.cells(place, _GLANCE)

    def is_blank(self, place: int) -> bool:
        return not any(self.cells(place, 1)) and not any(self.cells(place, len(self._columns[place])))

    def is_unique(self, place: int) -> bool:
        return all(len(set(cells)) == len(cells) for cells in (self.cells(place, rows) for rows in (_GLANCE, _ROWS)))

    def counts_up(self, place: int) -> bool:
        """As row numbers do, also once some rows are filtered out."""
        if not self.is_unique(place):
            return False
        numbers = [number for cell in self.cells(place) if (number := whole_number(cell)) is not None]
        return len(numbers) == self.rows and all(low < high for low, high in pairwise(numbers))

    def is_text(self, place: int) -> bool:
        return not any(map(looks_numeric, self.glance(place)))

    def may_be_labels(self, place: int) -> bool:
        """No cell is empty or a fraction."""
        return all(cell and not (looks_numeric(cell) and _is_fraction(cell)) for cell in self.glance(place))

    def overlap(self, first: int, second: int) -> float:
        """How far two columns hold the same values, from 0 to 1. Rows in which they agree show nothing."""
        rows = [row for row in zip(self.cells(first), self.cells(second), strict=True) if row[0] != row[1]]
        ours, theirs = {row[0] for row in rows}, {row[1] for row in rows}
        return len(ours & theirs) / max(1, len(ours | theirs))


def _is_fraction(cell: str) -> bool:
    return not cell.isdigit() and cell.count(".") < 2 and whole_number(cell) is None
