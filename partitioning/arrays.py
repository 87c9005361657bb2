"""numpy's plainest operations, on all threads."""

from collections.abc import Callable, Sequence

import numpy as np

from partitioning import threads


def _ranges(rows: int, width: int) -> threads.Ranges:
    """Of rows that each cost as much as so many entries."""
    if width == 1:
        return threads.ranges(rows)
    return threads.ranges(rows, range(0, (rows + 1) * width, width))


def mapped(function: Callable[..., np.ndarray], *arrays: np.ndarray, width: int = 1) -> np.ndarray:
    """`function(*arrays)`, where each row of that depends on the same row of each array alone. A row costs as much as
    `width` entries."""
    ranges = _ranges(len(arrays[0]), width)
    if len(ranges) == 1:
        return function(*arrays)
    like = function(*(array[:0] for array in arrays))
    out = np.empty((len(arrays[0]), *like.shape[1:]), like.dtype)

    def fill(first: int, last: int) -> None:
        out[first:last] = function(*(array[first:last] for array in arrays))

    threads.over(ranges, fill)
    return out


def in_slices(work: Callable[..., threads.Outcome], *arrays: np.ndarray, width: int = 1) -> list[threads.Outcome]:
    """A job for each range of rows, which is given those rows of each array."""
    ranges = _ranges(len(arrays[0]), width)
    return threads.over(ranges, lambda first, last: work(*(array[first:last] for array in arrays)))


def take(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """`values[places]`."""
    return mapped(lambda some: values.take(some, axis=0), places)


def put(out: np.ndarray, places: np.ndarray, values: np.ndarray) -> None:
    """`out[places] = values`, where no place comes twice."""
    if out.ndim == 2 and out.size and out.flags.c_contiguous:  # numpy moves a row far quicker as one item
        row = np.dtype((np.void, out.strides[0]))
        values = np.ascontiguousarray(values, out.dtype).view(row)[:, 0]
        out = out.view(row)[:, 0]
    in_slices(out.__setitem__, places, values)


def summed(keys: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """`np.bincount(keys, values, count)` of whole numbers, with no wider copy of either array."""
    sums = np.zeros(count)
    for first, last in threads.ranges(len(keys)):
        np.add.at(sums, keys[first:last], values[first:last].astype(float))
    return sums


def assign(out: np.ndarray, values: np.ndarray | float) -> None:
    """`out[:] = values`."""
    in_slices(np.copyto, out, np.broadcast_to(np.asarray(values, getattr(values, "dtype", out.dtype)), out.shape))


def joined(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """`np.concatenate(arrays)`."""
    if threads.count() == 1 or sum(map(len, arrays)) < threads.CHUNK:
        return np.concatenate(arrays)
    like = np.concatenate([array[:0] for array in arrays])
    ends = np.cumsum([len(array) for array in arrays]).tolist()
    out = np.empty((ends[-1], *like.shape[1:]), like.dtype)

    def fill(first: int, last: int) -> None:
        for array, end in zip(arrays, ends, strict=True):
            start = end - len(array)
            if start < last and first < end:
                out[max(first, start) : min(last, end)] = array[max(first - start, 0) : last - start]

    threads.over(threads.ranges(len(out)), fill)
    return out


def marked(marks: np.ndarray) -> np.ndarray:
    """`np.flatnonzero(marks)`, as int32."""

    def find(first: int, last: int) -> np.ndarray:
        return np.flatnonzero(marks[first:last]).astype(np.int32) + np.int32(first)

    return joined(threads.over(threads.ranges(len(marks)), find))
