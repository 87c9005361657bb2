"""Side rows: what a choice of columns must meet besides sharing no node.

A limit or a floor on a group, a root's room, a cut-set, a settled level and a barred plan are all of this one form. The
entries of the chosen columns must sum to at least a floor, so a limit has entries and a floor below 0.
"""

import math
from typing import NamedTuple

import numpy as np

from partitioning.runs import spans, starts

_LARGEST_ENTRY = 2**16  # rows with a larger one are scaled down
_ROUNDING = 1e-10  # of the sizes of a sum's terms: far more than it can lose, and far less than 1 in a count


class Counts(NamedTuple):
    """New rows of small whole numbers, as a list of their entries. None may name a column twice."""

    row: np.ndarray  # (entries,) from 0
    column: np.ndarray  # (entries,)
    entry: np.ndarray  # (entries,) never 0
    floor: np.ndarray  # (rows,)


class Sides(NamedTuple):
    """Sparse, and stored by columns."""

    start: np.ndarray  # (columns + 1,) int32: where each column's entries begin
    row: np.ndarray  # (entries,) int32
    entry: np.ndarray  # (entries,) float64, never 0
    floor: np.ndarray  # (rows,) float64

    @classmethod
    def none(cls, columns: int) -> "Sides":
        return cls(np.zeros(columns + 1, np.int32), np.empty(0, np.int32), np.empty(0), np.empty(0))

    def columns(self) -> np.ndarray:
        """The column of each entry."""
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def take(self, columns: np.ndarray) -> "Sides":
        """The same rows, over the columns with these numbers."""
        if not len(self.row):
            return self._replace(start=np.zeros(len(columns) + 1, np.int32))
        counts = self.start[columns + 1] - self.start[columns]
        slots = spans(self.start[columns], counts)
        return Sides(starts(counts), self.row[slots], self.entry[slots], self.floor)

    def with_rows(self, entry: np.ndarray, floors: np.ndarray, row: np.ndarray | int = 0) -> "Sides":
        """With a new row for each floor. Each column has one entry, which may be 0, in the one that `row` names.

        They are scaled by a power of two, which rounds nothing.
        """
        largest = float(np.abs(entry).max(initial=0))
        scale = 1.0
        if largest and not 1 <= largest <= _LARGEST_ENTRY:
            scale = math.ldexp(_LARGEST_ENTRY, -math.frexp(largest)[1])
        is_filled = entry != 0
        slots = self.start[1:][is_filled]
        rows = len(self.floor) + np.broadcast_to(row, len(entry))[is_filled]
        return Sides(
            start=self.start + starts(is_filled),
            row=np.insert(self.row, slots, rows),
            entry=np.insert(self.entry, slots, scale * entry[is_filled]),
            floor=np.append(self.floor, scale * floors),
        )

    def with_counts(self, rows: Counts) -> "Sides":
        column = np.append(self.columns(), rows.column)
        order = np.argsort(column, stable=True)
        return Sides(
            start=starts(np.bincount(column, minlength=len(self.start) - 1)),
            row=np.append(self.row, len(self.floor) + rows.row).astype(np.int32)[order],
            entry=np.append(self.entry, rows.entry)[order],
            floor=np.append(self.floor, rows.floor),
        )

    def are_met(self, chosen: np.ndarray) -> np.ndarray:
        """(rows,) bool. It is exact for counts, and for other numbers errs toward yes."""
        own = self.take(chosen)
        generous = own.entry + _ROUNDING * np.abs(own.entry)
        return np.asarray(np.bincount(own.row, generous, len(self.floor)) >= self.floor)

    def within_limits(self, chosen: np.ndarray) -> np.ndarray:
        """Some columns, without those that come after a limit is reached and would count against it."""
        for row in np.flatnonzero(~self.are_met(chosen) & (self.floor <= 0)).tolist():
            own = self.take(chosen)
            entries = np.bincount(own.columns(), own.entry * (own.row == row), len(chosen))
            chosen = chosen[(entries >= 0) | (np.cumsum(entries) >= self.floor[row])]
        return chosen
