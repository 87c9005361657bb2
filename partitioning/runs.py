"""Arrays that are cut into runs: where each begins, and how items are sorted into them."""

import numpy as np

from partitioning import threads
from partitioning.jit import kernel

_DIGIT_BITS = 8  # of a key, by which threads first deal the items out


def starts(counts: np.ndarray, kind: type = np.int32) -> np.ndarray:
    """A prefix sum: where each of a row of runs begins, and where the last ends."""
    start: np.ndarray = np.zeros(len(counts) + 1, kind)
    if len(counts) < threads.GRAIN:
        counts.cumsum(dtype=kind, out=start[1:])
        return start
    ranges = threads.ranges(len(counts))
    totals = threads.over(ranges[:-1], lambda first, last: int(counts[first:last].sum()))

    def add_up(job: int) -> None:
        first, last = ranges[job]
        own = start[first + 1 : last + 1]
        np.cumsum(counts[first:last], dtype=kind, out=own)
        own += sum(totals[:job])

    threads.each(add_up, range(len(ranges)))
    return start


def spread(values: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Each run's value, once for each of its items."""
    out = np.empty(start[-1], values.dtype)

    def fill(first: int, last: int) -> None:
        out[start[first] : start[last]] = np.repeat(values[first:last], np.diff(start[first : last + 1]))

    threads.over(threads.ranges(len(values), start), fill)
    return out


def spans(first: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """`counts[0]` numbers from `first[0]` on, then `counts[1]` from `first[1]` on, and so on."""
    start = starts(counts)
    numbers = np.empty(start[-1], np.int32)
    threads.over(threads.ranges(len(counts), start), _count_on, _as_int32(first), start, numbers)
    return numbers


def sorted_into_runs(key: np.ndarray, keys: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable sort by keys below `keys`: where each key's run starts, and the order.

    Threads deal the items into bands by their keys' highest digit, and then each sorts whole bands.
    """
    key = _as_int32(key)
    start = np.zeros(keys + 1, np.int32)
    start[-1] = len(key)
    order = np.empty(len(key), np.int32)
    if threads.count() == 1 or len(key) < 2 * threads.GRAIN:
        _sort_band(0, keys, 0, key, np.arange(len(key), dtype=np.int32), start, order)
        return start, order

    shift = max((keys - 1).bit_length() - _DIGIT_BITS, 0)
    band_start, dealt = _dealt(key, shift, (keys - 1 >> shift) + 1)
    if not shift:
        return band_start, dealt

    def sort(first: int, last: int) -> None:
        items = dealt[band_start[first] : band_start[last]]
        lowest = min(first << shift, keys)
        _sort_band(lowest, min(last << shift, keys), int(band_start[first]), key[items], items, start, order)

    threads.over(threads.ranges(len(band_start) - 1, band_start), sort)
    return start, order


def groups(key: np.ndarray, keys: int) -> list[np.ndarray]:
    """For each key, the places that hold it."""
    start, order = sorted_into_runs(key, keys)
    return np.split(order, start[1:-1])


def _as_int32(values: np.ndarray) -> np.ndarray:
    return np.require(values, np.int32, ["C", "W"])


def _dealt(key: np.ndarray, shift: int, bands: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable sort by `key >> shift`: where each band starts, and the order."""
    ranges = threads.ranges(len(key))
    counts = np.zeros((len(ranges), max(bands, 2**_DIGIT_BITS)), np.int32)  # so that no two jobs share a cache line
    threads.each(lambda job: _tally(*ranges[job], key, shift, counts[job]), range(len(ranges)))
    band_start = starts(counts.sum(axis=0))
    cursors = band_start[:-1] + np.cumsum(counts, axis=0, dtype=np.int32) - counts
    order = np.empty(len(key), np.int32)
    threads.each(lambda job: _deal(*ranges[job], key, shift, cursors[job], order), range(len(ranges)))
    return band_start[: bands + 1], order


@kernel
def _count_on(first: int, last: int, lowest: np.ndarray, start: np.ndarray, numbers: np.ndarray) -> None:
    for run in range(first, last):
        for step in range(start[run + 1] - start[run]):
            numbers[start[run] + step] = lowest[run] + step


@kernel
def _tally(first: int, last: int, key: np.ndarray, shift: int, counts: np.ndarray) -> None:
    for item in range(first, last):
        counts[key[item] >> shift] += 1


@kernel
def _deal(first: int, last: int, key: np.ndarray, shift: int, cursor: np.ndarray, order: np.ndarray) -> None:
    for item in range(first, last):
        band = key[item] >> shift
        order[cursor[band]] = item
        cursor[band] += 1


@kernel
def _sort_band(
    lowest: int, above: int, before: int, key: np.ndarray, items: np.ndarray, start: np.ndarray, order: np.ndarray
) -> None:
    """A counting sort of the items whose keys run from `lowest` up to `above`, which have so many `before` them."""
    for own in key:
        start[own] += 1
    for own in range(lowest, above):
        before += start[own]
        start[own] = before
    for at in range(len(key) - 1, -1, -1):
        start[key[at]] -= 1
        order[start[key[at]]] = items[at]
