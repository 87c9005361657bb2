"""Arcs as a plain list, and the same arcs filed under the nodes at one of their ends."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from partitioning import arrays, threads
from partitioning.index import NodeIndex, place_of
from partitioning.jit import helper, int64, kernel
from partitioning.runs import sorted_into_runs, starts

NARROW_TYPES = (np.uint8, np.int16, np.float32)
_MOST_BANDS = 256


class ArcList(NamedTuple):
    """In any order, by the whole graph's node numbers."""

    tail: np.ndarray  # (arcs,) int32
    head: np.ndarray  # (arcs,) int32
    worth: np.ndarray  # (arcs,) of any real type

    def take(self, which: np.ndarray | slice) -> "ArcList":
        if isinstance(which, slice):
            return ArcList(*(array[which] for array in self))
        rows = np.flatnonzero(which) if which.dtype == np.bool_ else which
        return ArcList(*(arrays.take(array, rows) for array in self))

    def in_pieces(self) -> list["ArcList"]:
        """Each is of a job's size."""
        return [self.take(slice(*ends)) for ends in threads.ranges(len(self.tail))]

    def turned(self) -> "ArcList":
        return ArcList(self.head, self.tail, self.worth)

    def packed(self) -> "ArcList":
        return self._replace(worth=narrowed(self.worth)) if self.worth.itemsize > 4 else self

    @classmethod
    def joined(cls, lists: Sequence["ArcList"]) -> "ArcList":
        nothing = cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.uint8))
        return cls(*map(arrays.joined, zip(nothing, *lists, strict=True)))


def narrowed(weight: np.ndarray) -> np.ndarray:
    """In the smallest type that loses nothing."""
    with np.errstate(all="ignore"):
        for kind in NARROW_TYPES:
            if all(np.array_equal(part.astype(kind), part) for part in (weight[:100], weight)):
                return weight.astype(kind)
    return np.array(weight)


class Rows(NamedTuple):
    """A row of arcs for each of some nodes, sorted by the far end, with no repeats."""

    start: np.ndarray  # (nodes + 1,) int32
    far: np.ndarray  # (arcs,) int32, the whole graph's node numbers
    worth: np.ndarray  # (arcs,) float64

    def ranges(self) -> threads.Ranges:
        """Of its rows, for a pass over their arcs."""
        return threads.ranges(len(self.start) - 1, self.start)

    def lists(self, nodes: np.ndarray) -> Iterator[ArcList]:
        """A chunk at a time, with the row's own node as the tail."""
        return map_rows(lambda near, slots: ArcList(near, self.far[slots], self.worth[slots]), self.start, nodes)


def map_rows(
    work: Callable[[np.ndarray, slice], threads.Outcome], start: np.ndarray, values: np.ndarray
) -> Iterator[threads.Outcome]:
    """A job for each chunk of whole rows, as its outcome is wanted. It is given each slot's row's value, and where the
    slots are."""

    def on_chunk(rows: tuple[int, int]) -> threads.Outcome:
        first, last = rows
        counts = np.diff(start[first : last + 1]).astype(np.int64)
        return work(np.repeat(values[first:last], counts), slice(int(start[first]), int(start[last])))

    chunks = [(first, last) for first, last in threads.ranges(len(values), start) if start[first] < start[last]]
    return threads.lazily(on_chunk, chunks)


def for_rows(work: Callable[[np.ndarray, slice], object], start: np.ndarray, values: np.ndarray) -> None:
    """The same, at once."""
    for _ in map_rows(work, start, values):
        pass


def file_by_tail(lists: list[ArcList], tails: NodeIndex) -> Rows:
    """Of repeats, the one of most worth stays. `lists` is emptied on the way, so that its memory is not held twice.

    The arcs are first dealt into bands of rows. A band is filed by one thread, and fits its cache.
    """
    count = len(tails.nodes)
    wanted = min(len(threads.ranges(sum(len(arcs.tail) for arcs in lists))), _MOST_BANDS)
    shift = (count // wanted).bit_length() - (wanted > 1 and count >= wanted)
    bands = [(first, min(first + (1 << shift), count)) for first in range(0, count, 1 << shift)] or [(0, 0)]
    dealt = _in_bands(lists, tails, shift, len(bands))
    band_start = starts(np.array([sum(len(arcs.tail) for arcs in band) for band in dealt]))
    far = np.empty(band_start[-1], np.int32)
    worth = np.empty(band_start[-1])
    lengths = np.zeros(count, np.int32)

    def file(band: int) -> slice:
        first, last = bands[band]
        slots = slice(band_start[band], band_start[band + 1])
        own = Rows(np.zeros(last - first + 1, np.int32), far[slots], worth[slots])
        arcs = ArcList.joined(dealt[band])
        _file(arcs.tail, arcs.head, arcs.worth.astype(np.float64, copy=False), first, own)
        return slice(slots.start, slots.start + _sort_rows(own, lengths[first:last]))

    return _closed_up(far, worth, threads.each(file, range(len(bands))), lengths)


def _in_bands(lists: list[ArcList], tails: NodeIndex, shift: int, bands: int) -> list[list[ArcList]]:
    """For each band of 2 ** shift rows, some lists with rows in place of tails. `lists` is emptied.

    The arcs keep their order, as the rows of a sorted input then need no sorting.
    """

    def pieces() -> Iterator[ArcList]:
        lists.reverse()
        while lists:
            arcs = lists.pop()
            yield from arcs.in_pieces() if len(lists) < threads.count() else [arcs]

    def deal(arcs: ArcList) -> list[ArcList]:
        arcs = arcs._replace(tail=tails.find(arcs.tail))
        if bands == 1:
            return [arcs]
        band = arcs.tail >> shift
        if (band[:-1] <= band[1:]).all():
            start = np.searchsorted(band, np.arange(bands + 1, dtype=band.dtype))
        else:
            start, order = sorted_into_runs(band, bands)
            arcs = arcs.take(order)
        return [arcs.take(slice(*ends)) for ends in pairwise(start.tolist())]

    dealt = list(threads.lazily(deal, pieces()))
    return [[own[band] for own in dealt] for band in range(bands)]


def keep(rows: Rows, row_passes: np.ndarray, barred: NodeIndex, least: float) -> Rows:
    """Only the arcs worth `least` or more, in rows that pass and with no barred far end; in the memory of `rows`."""
    if row_passes.all() and not len(barred.nodes) and rows.worth.min(initial=least) >= least:
        return rows
    lengths = np.empty(len(row_passes), np.int32)

    def filtered(first: int, last: int) -> slice:
        return slice(rows.start[first], _filter(first, last, rows, row_passes, barred, least, lengths))

    kept = threads.over(rows.ranges(), filtered)
    return _closed_up(rows.far, rows.worth, kept, lengths)


def _closed_up(far: np.ndarray, worth: np.ndarray, kept: list[slice], lengths: np.ndarray) -> Rows:
    """Rows of these lengths, from some stretches of slots that have gaps between them."""

    def close_up(values: np.ndarray) -> np.ndarray:
        size = 0
        for slots in kept:
            own = values[slots]
            if slots.start > size:
                values[size : size + len(own)] = own
            size += len(own)
        return values[:size]

    closed = threads.each(close_up, (far, worth)) if len(kept) > 1 else [close_up(far), close_up(worth)]
    return Rows(starts(lengths), *closed)


@kernel
def _file(row: np.ndarray, far: np.ndarray, worth: np.ndarray, first_row: int, rows: Rows) -> None:
    """A counting sort, into rows whose starts are all 0."""
    for own in row:
        rows.start[own - first_row] += 1
    for at in range(1, len(rows.start)):
        rows.start[at] += rows.start[at - 1]
    for arc in range(len(row) - 1, -1, -1):
        rows.start[row[arc] - first_row] -= 1
        slot = rows.start[row[arc] - first_row]
        rows.far[slot] = far[arc]
        rows.worth[slot] = worth[arc]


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
def _sort_rows(rows: Rows, lengths: np.ndarray) -> int:
    """Drop repeats too, and pack what is left at the front. Gives how many slots that fills."""
    start, far, worth = rows
    size = 0
    for row in range(len(lengths)):
        first = int64(start[row])
        last = int64(start[row + 1])
        is_sorted = True
        for slot in range(np.uint32(first + 1), np.uint32(last)):
            is_sorted &= far[np.uint32(slot - 1)] < far[slot]
        if not is_sorted:
            shell_sort(far, worth, first, last)
        before = size
        if is_sorted and size == first:
            size = first = last
        for slot in range(first, last):
            if slot > first and far[slot] == far[size - 1]:
                worth[size - 1] = max(worth[size - 1], worth[slot])
            else:
                far[size] = far[slot]
                worth[size] = worth[slot]
                size += 1
        lengths[row] = size - before
    return size


@kernel
def _filter(
    first: int, last: int, rows: Rows, row_passes: np.ndarray, barred: NodeIndex, least: float, lengths: np.ndarray
) -> int:
    """Pack what some rows keep at the start of the first. Gives where that ends."""
    start, far, worth = rows
    end = int64(start[first])
    for row in range(first, last):
        before = end
        for slot in range(start[row], start[row + row_passes[row]]):
            far[end] = far[slot]
            worth[end] = worth[slot]
            end += (place_of(barred, far[slot]) < 0) & (worth[slot] >= least)
        lengths[row] = end - before
    return end
