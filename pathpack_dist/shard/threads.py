"""A shard's threads."""

import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from partitioning import Part

Ranges = list[tuple[int, int]]

_COST_PER_THREAD = 60_000  # in slots; with less, handing work to a thread costs more than it saves
_NODE_COST = 4


class Shares(NamedTuple):
    """A row of nodes or chunks, split among the threads."""

    now: Ranges
    later: Ranges  # no peer waits for these


class Threads:
    """Runs a kernel over ranges of nodes, one range a thread. Kernels write only their own nodes' slots.

    The nodes on the shard's rim go first. The rest are then swept in the background while the rim's messages travel,
    which hides the exchange.
    """

    def __init__(self, threads: int) -> None:
        self.count = threads
        self._pool = ThreadPoolExecutor(threads)
        self._background: list[Future[float]] = []

    def share(self, cost: np.ndarray, first: int, rim_end: int, last: int) -> Shares:
        """Split items `first` to `last`, whose rim comes first. `cost` is the running total before each item."""
        if rim_end == first or cost[last] - cost[rim_end] < _COST_PER_THREAD:
            return Shares(self._split(cost, first, last), [])
        return Shares(self._split(cost, first, rim_end), self._split(cost, rim_end, last))

    def share_nodes(self, part: Part, rim: int) -> Shares:
        cost = _NODE_COST * np.arange(len(part.names) + 1) + part.out.start + part.into.start
        return self.share(cost, 0, rim, len(part.names))

    def _split(self, cost: np.ndarray, first: int, last: int) -> Ranges:
        threads = max(1, min(self.count, int(cost[last] - cost[first]) // _COST_PER_THREAD))
        inner = np.searchsorted(cost, np.linspace(cost[first], cost[last], threads + 1)[1:-1]).tolist()
        return list(pairwise([first, *inner, last]))

    def run(self, shares: Shares, kernel: Callable[..., None], *args: object) -> None:
        """Call `kernel(first, last, *args)` for every range. Only the rim is sure to be done on return."""

        def timed(first: int, last: int) -> float:
            began = time.perf_counter()
            kernel(first, last, *args)
            return time.perf_counter() - began

        others = [self._pool.submit(timed, *items) for items in shares.now[1:]]
        timed(*shares.now[0])
        for other in others:
            other.result()
        self._background = [self._pool.submit(timed, *items) for items in shares.later]

    def each(self, work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        return list(self._pool.map(work, items))

    def settle(self) -> float:
        """Wait for the work in the background, and give the seconds that it took."""
        background, self._background = self._background, []
        return max((work.result() for work in background), default=0.0)
