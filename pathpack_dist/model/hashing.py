"""Randomness that depends on a seed and an index alone: not on sharding, call order or numpy's version."""

import numpy as np

from partitioning import arrays

_MASK = 2**64 - 1


def _mix(x: np.ndarray) -> np.ndarray:
    """The SplitMix64 finaliser, in place."""
    x ^= x >> np.uint64(30)
    x *= np.uint64(0xBF58476D1CE4E5B9)
    x ^= x >> np.uint64(27)
    x *= np.uint64(0x94D049BB133111EB)
    x ^= x >> np.uint64(31)
    return x


def subseed(seed: int, *keys: int) -> int:
    """An independent 64-bit seed for each combination of keys."""
    for key in (0, *keys):
        seed = int(_mix(np.array([(seed + 0x9E3779B97F4A7C15 * (key + 1)) & _MASK], np.uint64))[0])
    return seed


def hashes(seed: int, index: np.ndarray) -> np.ndarray:
    """A uint64 for each index."""
    return _mix(index.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(subseed(seed)))


def noise(seed: int, index: np.ndarray) -> np.ndarray:
    """A float32 in [-1, 1) for each index."""
    return (hashes(seed, index) >> np.uint64(40)).astype(np.float32) * np.float32(2.0**-23) - np.float32(1)


def uniform(seed: int, index: np.ndarray) -> np.ndarray:
    """A float64 strictly between 0 and 1 for each index."""
    return ((hashes(seed, index) >> np.uint64(12)) + 0.5) * 2.0**-52


def shuffled(seed: int, items: np.ndarray) -> np.ndarray:
    """Distinct numbers below 2 ** 31, in a random order."""
    keyed = arrays.mapped(lambda own: hashes(seed, own) << np.uint64(31) | own.astype(np.uint64), items)
    keyed.sort()
    return arrays.mapped(lambda own: (own & np.uint64(2**31 - 1)).astype(np.int32), keyed)
