"""A list of lists, held as two arrays until somebody wants the lists."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import Any, overload

import numpy as np

from partitioning import arrays
from partitioning.runs import starts
from pathpack_dist.model.labels import column
from pathpack_dist.model.memory import without_collection

Lists = Sequence[list[Any]]


class Ragged(Lists):
    def __init__(self, values: np.ndarray, start: np.ndarray) -> None:
        self.values = values  # of all the lists, end to end
        self.start = start  # (lists + 1,) where each begins, and where the last ends

    @classmethod
    def of(cls, lists: Lists) -> "Ragged":
        if isinstance(lists, Ragged):
            return lists
        return cls(column(chain.from_iterable(lists)), np.cumsum([0, *map(len, lists)]))

    @classmethod
    def joined(cls, parts: Sequence["Ragged"]) -> "Ragged":
        """Their values must be of one type."""
        lengths = arrays.joined([part.lengths() for part in parts])
        return cls(arrays.joined([part.values for part in parts]), starts(lengths))

    def __len__(self) -> int:
        return len(self.start) - 1

    @overload
    def __getitem__(self, which: int) -> list[Any]: ...

    @overload
    def __getitem__(self, which: slice) -> "Ragged": ...

    def __getitem__(self, which: int | slice) -> "list[Any] | Ragged":
        """A slice must have no step."""
        if isinstance(which, slice):
            first, last, _ = which.indices(len(self))
            start = self.start[first : max(first, last) + 1]
            return Ragged(self.values[start[0] : start[-1]], start - start[0])
        at = range(len(self))[which]
        return list(self.values[self.start[at] : self.start[at + 1]].tolist())

    def __iter__(self) -> Iterator[list[Any]]:
        return iter(self.tolist())

    def __add__(self, other: "Ragged") -> "Ragged":
        if not len(self) or not len(other):
            return self if len(self) else other
        both = self.values, other.values
        if self.values.dtype == other.values.dtype:
            values = np.concatenate(both)
        else:
            values = column(chain.from_iterable(own.tolist() for own in both))
        return Ragged(values, np.append(self.start, self.start[-1] + other.start[1:]))

    def lengths(self) -> np.ndarray:
        return np.diff(self.start)

    def tolist(self) -> list[list[Any]]:
        values = self.values.tolist()
        with without_collection():
            return [values[first:last] for first, last in pairwise(self.start.tolist())]
