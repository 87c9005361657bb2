"""A shard's threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from partitioning import Wiring

_SLOTS_PER_THREAD = 60_000  # with less, handing work to a thread costs more than it saves
_NODE_COST = 4  # a node takes about as long as this many slots


class Crew:
    """Runs a kernel over ranges of a shard's nodes, one range a thread. Kernels write only their own nodes' slots."""

    def __init__(self, wiring: Wiring, threads: int) -> None:
        cost = wiring.out_start.astype(np.int64) + wiring.in_start + _NODE_COST * np.arange(len(wiring.in_start))
        threads = max(1, min(threads, int(cost[-1]) // _SLOTS_PER_THREAD))
        self._ranges = list(pairwise(np.searchsorted(cost, np.linspace(0, cost[-1], threads + 1)).tolist()))
        self._pool = ThreadPoolExecutor(max(1, threads - 1))

    def run(self, kernel: Callable[..., None], *args: object) -> None:
        """Call `kernel(first, last, *args)` for every range, and wait."""
        others = [self._pool.submit(kernel, *nodes, *args) for nodes in self._ranges[1:]]
        kernel(*self._ranges[0], *args)
        for other in others:
            other.result()
