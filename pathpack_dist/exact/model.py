"""A mixed-integer program as plain arrays, and a way to write one block by block."""

from typing import Any, NamedTuple

import numpy as np

from partitioning.runs import starts
from pathpack_dist.model.memory import available_memory, require_memory

_BYTES_PER_ENTRY = 700  # HiGHS keeps several copies of the matrix, a clique table and a cut pool


class Model(NamedTuple):
    """Maximise cost . x, with 0 <= x <= upper and row_lower <= A x <= row_upper. A is stored by rows."""

    cost: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    row_start: np.ndarray
    column: np.ndarray
    entry: np.ndarray

    def rows(self) -> np.ndarray:
        """Of each entry."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.row_start))

    def narrowed(self, is_kept: np.ndarray) -> "Model":
        """With only some of its variables."""
        entries = is_kept[self.column]
        columns = (np.cumsum(is_kept, dtype=np.int32) - 1)[self.column[entries]]
        rows = self.row_lower, self.row_upper, starts(entries)[self.row_start]
        return Model(
            self.cost[is_kept], self.upper[is_kept], self.integer[is_kept], *rows, columns, self.entry[entries]
        )


class Builder:
    def __init__(self) -> None:
        self._columns: list[tuple[np.ndarray, ...]] = []
        self._rows: list[tuple[np.ndarray, ...]] = []
        self._entries: list[tuple[np.ndarray, ...]] = []
        self._column_count = self._row_count = 0

    def variables(self, cost: np.ndarray, upper: float = 1, integer: bool = True) -> np.ndarray:
        """Add one variable per cost, and give their numbers."""
        self._columns.append(tuple(np.broadcast_arrays(cost, float(upper), integer)))
        self._column_count += len(cost)
        return np.arange(self._column_count - len(cost), self._column_count)

    def constraints(self, *terms: tuple[Any, np.ndarray, Any], lower: float = -np.inf, upper: Any = np.inf) -> None:
        """Add one row per distinct key, in order. Each term is (keys, variables, coefficients), and may not repeat a
        variable."""
        key, column, entry = map(np.concatenate, zip(*(np.broadcast_arrays(*term) for term in terms), strict=True))
        keys, row = np.unique(key, return_inverse=True)
        self._entries.append((row + self._row_count, column, entry))
        self._rows.append((np.full(len(keys), float(lower)), np.full(len(keys), upper, float)))
        self._row_count += len(keys)

    def model(self) -> Model:
        cost, upper, integer = map(np.concatenate, zip(*self._columns, strict=True))
        row_lower, row_upper = map(np.concatenate, zip(*self._rows, strict=True))
        row, column, entry = map(np.concatenate, zip(*self._entries, strict=True))
        order = np.argsort(row, kind="stable")
        start = np.searchsorted(row[order], np.arange(self._row_count + 1)).astype(np.int32)
        column, entry = column[order].astype(np.int32), entry[order].astype(float)
        return Model(cost, upper, integer, row_lower, row_upper, start, column, entry)


def room_for_entries() -> int:
    return max(0, available_memory()) // _BYTES_PER_ENTRY


def require_room(name: str, variables: int, entries: int) -> None:
    """Refuse a model that won't fit in memory, before it is built."""
    what = f"the {name} model, with {variables:,} variables and about {entries:,} coefficients,"
    require_memory(entries * _BYTES_PER_ENTRY, what, "use the auto method, or a smaller K")
