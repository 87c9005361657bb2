"""Arrays that are cut into runs: where each begins, and how items are sorted into them."""

import numpy as np

from partitioning.jit import kernel


def starts(counts: np.ndarray) -> np.ndarray:
    """Where each of a row of runs begins, and where the last ends."""
    result = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=result[1:])
    return result


def spans(first: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """`counts[0]` numbers from `first[0]` on, then `counts[1]` from `first[1]` on, and so on."""
    start = starts(counts)
    return np.repeat(first.astype(np.int32) - start[:-1], counts) + np.arange(start[-1], dtype=np.int32)


def sorted_into_runs(key: np.ndarray, keys: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable sort by keys below `keys`: where each key's run starts, and the order."""
    key = np.require(key, np.int32, ["C", "W"])
    start, order = np.zeros(keys + 1, np.int32), np.empty(len(key), np.int32)
    _bucket(key, start, order)
    return start, order


def groups(key: np.ndarray, keys: int) -> list[np.ndarray]:
    """For each key, the places that hold it."""
    start, order = sorted_into_runs(key, keys)
    return np.split(order, start[1:-1])


@kernel
def _bucket(key: np.ndarray, start: np.ndarray, order: np.ndarray) -> None:
    for item in key:
        start[item] += 1
    for item in range(1, len(start)):
        start[item] += start[item - 1]
    for place in range(len(key) - 1, -1, -1):
        start[key[place]] -= 1
        order[start[key[place]]] = place
