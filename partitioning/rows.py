"""Arcs as a plain list, and the same arcs filed under the nodes at one of their ends."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from partitioning.index import NodeIndex, place_of
from partitioning.jit import helper, kernel
from partitioning.runs import starts

CHUNK = 2**19  # arcs that are listed, sent or tested at a time


class ArcList(NamedTuple):
    """In any order, by the whole graph's node numbers."""

    tail: np.ndarray  # (arcs,) int32
    head: np.ndarray  # (arcs,) int32
    worth: np.ndarray  # (arcs,) of any real type

    def take(self, which: np.ndarray | slice) -> "ArcList":
        if isinstance(which, slice):
            return ArcList(*(array[which] for array in self))
        rows = np.flatnonzero(which) if which.dtype == np.bool_ else which.astype(np.intp, copy=False)
        return ArcList(*(array.take(rows) for array in self))

    def turned(self) -> "ArcList":
        return ArcList(self.head, self.tail, self.worth)

    def packed(self) -> "ArcList":
        return self._replace(worth=narrowed(self.worth)) if self.worth.itemsize > 4 else self

    @classmethod
    def joined(cls, lists: Sequence["ArcList"]) -> "ArcList":
        nothing = cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.uint8))
        return cls(*map(np.concatenate, zip(nothing, *lists, strict=True)))


def narrowed(weight: np.ndarray) -> np.ndarray:
    """In the smallest type that loses nothing."""
    with np.errstate(all="ignore"):
        for kind in (np.uint8, np.int16, np.float32):
            if all(np.array_equal(part.astype(kind), part) for part in (weight[:100], weight)):
                return weight.astype(kind)
    return np.array(weight)


class Rows(NamedTuple):
    """A row of arcs for each of some nodes, sorted by the far end, with no repeats."""

    start: np.ndarray  # (nodes + 1,) int32
    far: np.ndarray  # (arcs,) int32, the whole graph's node numbers
    worth: np.ndarray  # (arcs,) float64

    def lists(self, nodes: np.ndarray) -> Iterator[ArcList]:
        """A chunk at a time, with the row's own node as the tail."""
        for near, slots in chunks(self.start, nodes):
            yield ArcList(near, self.far[slots], self.worth[slots])


def chunks(start: np.ndarray, nodes: np.ndarray) -> Iterator[tuple[np.ndarray, slice]]:
    """Whole rows of about CHUNK slots in all: each slot's node, and where the slots are."""
    cuts = np.unique(np.append(np.searchsorted(start, np.arange(0, start[-1], CHUNK)), len(nodes)))
    for first, last in pairwise(cuts.tolist()):
        counts = np.diff(start[first : last + 1]).astype(np.int64)
        yield np.repeat(nodes[first:last], counts), slice(int(start[first]), int(start[last]))


def file_by_tail(lists: list[ArcList], tails: NodeIndex) -> Rows:
    """Of repeats, the one of most worth stays. `lists` is emptied on the way, so that its memory is not held twice."""
    counts = np.zeros(len(tails.nodes), np.int32)
    for arcs in lists:
        _count(arcs.tail, tails, counts)
    start = starts(counts)
    filed, cursor = Rows(start, np.empty(start[-1], np.int32), np.empty(start[-1])), start[:-1].copy()
    lists.reverse()
    while lists:
        arcs = lists.pop()
        _file(arcs.tail, arcs.head, arcs.worth.astype(np.float64, copy=False), tails, cursor, filed)
    return _cut(filed, _sort_rows(filed))


def keep(rows: Rows, row_passes: np.ndarray, barred: NodeIndex, least: float) -> Rows:
    """Only the arcs worth `least` or more, in rows that pass and with no barred far end; in the memory of `rows`."""
    if row_passes.all() and not len(barred.nodes) and rows.worth.min(initial=least) >= least:
        return rows
    return _cut(rows, _filter(rows, row_passes, barred, least))


def _cut(rows: Rows, size: int) -> Rows:
    return Rows(rows.start, rows.far[:size], rows.worth[:size])


@kernel
def _count(near: np.ndarray, tails: NodeIndex, counts: np.ndarray) -> None:
    for node in near:
        counts[place_of(tails, node)] += 1


@kernel
def _file(
    near: np.ndarray, far: np.ndarray, worth: np.ndarray, tails: NodeIndex, cursor: np.ndarray, rows: Rows
) -> None:
    for arc in range(len(near)):
        row = place_of(tails, near[arc])
        rows.far[cursor[row]], rows.worth[cursor[row]] = far[arc], worth[arc]
        cursor[row] += 1


@helper
def shell_sort(far: np.ndarray, worth: np.ndarray, first: int, last: int) -> None:
    gap = last - first
    while gap > 1:
        gap = (gap * 5 // 11) | 1 if gap > 40 else 4 if 4 < gap < last - first else 1
        for slot in range(first + gap, last):
            node, value, place = far[slot], worth[slot], slot
            while place - gap >= first and far[place - gap] > node:
                far[place], worth[place] = far[place - gap], worth[place - gap]
                place -= gap
            far[place], worth[place] = node, value


@kernel
def _sort_rows(rows: Rows) -> int:
    start, far, worth = rows
    size = first = 0
    for row in range(len(start) - 1):
        last, is_sorted = start[row + 1], True
        for slot in range(np.uint32(first + 1), np.uint32(last)):
            is_sorted &= far[np.uint32(slot - 1)] < far[slot]
        if not is_sorted:
            shell_sort(far, worth, first, last)
        is_in_place = is_sorted and size == first
        size = last if is_in_place else size
        for slot in range(first, first if is_in_place else last):
            if slot > first and far[slot] == far[size - 1]:
                worth[size - 1] = max(worth[size - 1], worth[slot])
            else:
                far[size], worth[size] = far[slot], worth[slot]
                size += 1
        first, start[row + 1] = last, size
    return size


@kernel
def _filter(rows: Rows, row_passes: np.ndarray, barred: NodeIndex, least: float) -> int:
    start, far, worth = rows
    size = first = 0
    for row in range(len(start) - 1):
        last = start[row + 1]
        for slot in range(first, last if row_passes[row] else first):
            far[size], worth[size] = far[slot], worth[slot]
            size += (place_of(barred, far[slot]) < 0) & (worth[slot] >= least)
        first, start[row + 1] = last, size
    return size
