"""A shard's threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from partitioning import Wiring

Ranges = list[tuple[int, int]]

_COST_PER_THREAD = 60_000  # in slots; with less, handing work to a thread costs more than it saves
_NODE_COST = 4


class Crew:
    """Runs a kernel over ranges of nodes, one range a thread. Kernels write only their own nodes' slots."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._pool = ThreadPoolExecutor(max(1, threads - 1))

    def share(self, cost: np.ndarray, first: int = 0) -> Ranges:
        """Equal shares of a row of items, numbered from `first`, given the total cost before each and after all."""
        threads = max(1, min(self._threads, int(cost[-1] - cost[0]) // _COST_PER_THREAD))
        inner = np.searchsorted(cost, np.linspace(cost[0], cost[-1], threads + 1)[1:-1]).tolist()
        return list(pairwise(first + bound for bound in [0, *inner, len(cost) - 1]))

    def share_nodes(self, wiring: Wiring) -> Ranges:
        return self.share(_NODE_COST * np.arange(len(wiring.in_start)) + wiring.out_start + wiring.in_start)

    def run(self, ranges: Ranges, kernel: Callable[..., None], *args: object) -> None:
        """Call `kernel(first, last, *args)` for every range, and wait."""
        others = [self._pool.submit(kernel, *items, *args) for items in ranges[1:]]
        kernel(*ranges[0], *args)
        for other in others:
            other.result()
