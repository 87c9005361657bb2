"""Sharing work among a process's threads.

As in OpenMP, a function does not ask for threads: it uses those of the *team* that is at work around it, and with none
it runs alone. So does a job, which lets any function that shares out its work be called inside another's job. Jobs
spend their time in kernels, numpy and Arrow, none of which holds the interpreter's lock.
"""

import heapq
import time
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from itertools import islice, pairwise
from typing import Any, TypeVar

import numpy as np

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Ranges = list[tuple[int, int]]  # each is its first item, and the one after its last

# A job's size is counted in entries of arrays.
GRAIN = 2**15  # the least that is worth handing to a thread
_GRAIN_A_THREAD = 2**12  # few threads seldom queue for the interpreter's lock, so their last jobs may be smaller
CHUNK = 2**19  # the most, so that a job's own arrays stay small
_AHEAD = 4  # lazy jobs that each thread is given at once, so that few wait for the slowest
_FIRST_SHARE = 0.75  # of what is left, for a round of jobs. The small ones at the end keep every thread busy.


class Team:
    """Some threads, of which the caller's is one. Work is cut for all of them, but no more run than there are `cores`,
    as the others would only take turns with those."""

    def __init__(self, threads: int, cores: int | None = None) -> None:
        self.threads = threads
        self.overlap = 0.0  # the CPU seconds that a core for each thread would take off the clock
        self._running = min(threads, cores or threads)
        self._pool = ThreadPoolExecutor(self._running)

    @contextmanager
    def at_work(self) -> Iterator[None]:
        with _within(self):
            yield

    def each(self, work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """The threads take the items in order, as each falls idle."""
        waiting = deque(range(len(items)))
        outcomes: list[Any] = [None] * len(items)
        seconds = [0.0] * len(items)

        def take_jobs() -> None:
            try:
                while (job := _next_of(waiting)) is not None:
                    began = time.thread_time()
                    outcomes[job] = work(items[job])
                    seconds[job] = time.thread_time() - began
            finally:  # after an error or an interrupt, no job is begun
                waiting.clear()

        with _within(None):
            others = min(self._running, len(items)) - 1
            helpers = [self._pool.submit(copy_context().run, take_jobs) for _ in range(others)]
            try:
                take_jobs()
            finally:
                helpers = [helper for helper in helpers if not helper.cancel()]
                wait(helpers)
        for helper in helpers:
            helper.result()
        self.overlap += sum(seconds) - _makespan(seconds, self.threads)
        return outcomes

    def in_background(self, task: Callable[[], Outcome]) -> Future[Outcome]:
        """One of its threads stands in for the caller, who must share out no work until the task is done."""
        return self._pool.submit(copy_context().run, task)


_team: ContextVar[Team | None] = ContextVar("team", default=None)


@contextmanager
def _within(team: Team | None) -> Iterator[None]:
    token = _team.set(team)
    try:
        yield
    finally:
        _team.reset(token)


def _next_of(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def _makespan(seconds: list[float], threads: int) -> float:
    """When the last of some jobs would end, if each thread had a core."""
    ends = [0.0] * threads
    for job in seconds:
        heapq.heapreplace(ends, ends[0] + job)
    return max(ends)


def current_team() -> Team:
    return _team.get() or Team(1)


def count() -> int:
    """How many threads would share any work just now."""
    team = _team.get()
    return team.threads if team else 1


def overlap() -> float:
    """That of the team at work, so far."""
    team = _team.get()
    return team.overlap if team else 0.0


def each(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """A job for each item. Gives their outcomes, in order."""
    items = list(items)
    if len(items) > 1 and count() > 1:
        return current_team().each(work, items)
    return [work(item) for item in items]


def lazily(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """The same, with only a few items and outcomes held at once for each thread."""
    items = iter(items)
    while some := list(islice(items, _AHEAD * count() if count() > 1 else 1)):
        yield from each(work, some)


def over(ranges: Ranges, work: Callable[..., Outcome], *args: object) -> list[Outcome]:
    """A job for each range, which calls `work(first, last, *args)`."""
    return each(lambda ends: work(*ends, *args), ranges)


def ranges(last: int, *starts: np.ndarray | range, first: int = 0) -> Ranges:
    """Items `first` to `last`, cut into jobs; at least one. An item that is a row of arcs costs as many more as it
    has, and each of `starts` says where the rows begin in one array of arcs."""

    def cost_before(item: int) -> int:
        return item + sum(int(start[item]) for start in starts)

    done = cost_before(first)
    cuts = [first]
    for size in _sizes(cost_before(last) - done)[:-1]:
        done += size
        cuts.append(bisect_left(range(last), done, cuts[-1], key=cost_before) if starts else done)
    return list(pairwise([*cuts, last]))


def _sizes(cost: int) -> list[int]:
    """Of jobs that cost so much in all. The last may be cut short."""
    threads = count()
    share = 1 if threads == 1 else _FIRST_SHARE / threads
    least = min(threads * _GRAIN_A_THREAD, GRAIN)
    sizes: list[int] = []
    while cost >= least:
        if len(sizes) % threads == 0:
            size = min(max(int(share * cost), least), CHUNK)
        sizes.append(size)
        cost -= size
    return sizes
