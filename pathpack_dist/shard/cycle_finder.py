"""A shard's search for the cycles through its nodes. It borrows the rows that it needs from their owners, for a batch
of starts at a time, so that it never holds much more than its own part."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from partitioning import ArcList, Part, Place, Rows, Side
from partitioning.rows import file_by_tail
from partitioning.runs import spans
from pathpack_dist.kernels import cycle_search
from pathpack_dist.kernels.cycle_search import EVERY, Finds, Query, Scratch, Setting, Surroundings
from pathpack_dist.kernels.tolls import Tolls
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.terms import Terms
from pathpack_dist.shard.threads import Threads

BORROWED_ARCS = 4_000_000  # about the most for one batch
_BATCH_WORK = 2e8  # arcs looked at between two looks at the clock
_FIRST_BATCH, _LARGEST_BATCH, _BATCH_GROWTH = 128, 2**16, 8

Wanted = tuple[np.ndarray, np.ndarray]  # the nodes whose out-rows are asked for, and those whose in-rows are


class Degrees(NamedTuple):
    ends: np.ndarray  # (all nodes,) int32: how many arcs each has
    hub: int  # a node with more is a hub


class Borrower:
    """Gathers the surroundings of some starts, a step further out at a time."""

    def __init__(self, starts: np.ndarray, degrees: Degrees, steps: tuple[int, int]) -> None:
        """So many steps out, and so many in."""
        self._starts, self._degrees = starts, degrees
        self._most_ends = max(degrees.hub, int(degrees.ends[starts].max(initial=0)))
        self._is_asked = np.zeros((2, len(degrees.ends)), np.bool_)
        self._frontiers, self._steps_left = [starts, starts], [*steps]
        self._lists: tuple[list[ArcList], list[ArcList]] = [], []

    def requests(self, place: Place) -> list[Wanted]:
        """For each shard."""
        by_side = []
        for side, frontier in enumerate(self._frontiers):
            is_new = np.zeros(len(place.owner), np.bool_)
            is_new[frontier] = self._steps_left[side] > 0
            nodes = np.flatnonzero(is_new & ~self._is_asked[side]).astype(np.int32)
            nodes = nodes[self._degrees.ends[nodes] <= self._most_ends]
            self._is_asked[side, nodes], self._steps_left[side] = True, self._steps_left[side] - 1
            by_side.append([nodes[group] for group in place.by_owner(nodes)])
        return list(zip(*by_side, strict=True))

    def take(self, parcels: Sequence[tuple[ArcList, ArcList]]) -> None:
        for side, lists in enumerate(zip(*parcels, strict=True)):
            self._lists[side].extend(lists)
            self._frontiers[side] = np.concatenate([arcs.head for arcs in lists])

    def surroundings(self) -> Surroundings:
        outs, ins = self._lists
        lists = outs + [arcs.take(~self._is_asked[0, arcs.head]).turned() for arcs in ins]
        return surroundings(self._starts, lists, self._degrees)


def surroundings(starts: np.ndarray, lists: list[ArcList], degrees: Degrees) -> Surroundings:
    is_other = np.zeros(len(degrees.ends), np.bool_)
    for arcs in lists:
        is_other[arcs.tail] = is_other[arcs.head] = True
    is_other[starts] = False
    name = np.concatenate([starts, np.flatnonzero(is_other)]).astype(np.int32)
    number = np.empty(len(is_other), np.int32)
    number[name] = np.arange(len(name), dtype=np.int32)
    sides = (file_by_tail(own, number, len(name)) for own in (lists[:], [arcs.turned() for arcs in lists]))
    out, into = (Rows(rows.start, number[rows.far], rows.worth) for rows in sides)
    return Surroundings(out, into, name, degrees.ends[name].astype(np.int64) << 31 | name)


def lend(part: Part, side: Side, rows: np.ndarray, is_root: np.ndarray) -> ArcList:
    """Some rows of one side, without the arcs from roots. Each row's own node is the tail."""
    first = side.start[rows].astype(np.int32)
    counts = side.start[rows + 1].astype(np.int32) - first
    slots = spans(first, counts)
    arcs = ArcList(np.repeat(part.names[rows], counts), side.far(slots), side.worth[slots]).packed()
    return arcs.take(~is_root[arcs.head])


class CycleSearch:
    """One pass over some starts, at fixed prices. No result depends on how it is cut into batches."""

    def __init__(
        self,
        starts: np.ndarray,
        terms: Terms,
        prices: np.ndarray,
        tolls: Tolls,
        query: Query,
        hub: int,
        most: int,
        threads: Threads,
    ) -> None:
        self.starts, self.prices, self.excess = starts, prices, np.zeros(len(starts))
        self.found: list[CycleList] = []
        self.work, self.room = 0, most  # for cycles, if every one is wanted; below 0 once it has run out
        self._query, self._tolls, self._threads = query, tolls, threads
        self._factor = terms.probability ** np.arange(terms.max_cycle + 1.0) / terms.scale
        self._hub = -1 if query.width == EVERY else (hub + 1 << 31) - 1  # with only hubs, each cycle is seen once
        self._done, self._size = 0, _FIRST_BATCH
        self._ready: tuple[Surroundings, Setting, list[Scratch]] | None = None

    @property
    def batch(self) -> slice:
        """Of the starts."""
        return slice(self._done, min(self._done + self._size, len(self.starts)))

    def run_batch(self, near: Surroundings, rows: np.ndarray, is_borrowed: bool) -> bool:
        """`rows` are the batch's starts in the surroundings. Gives whether any starts are left."""
        if self._ready is None or self._ready[0] is not near:
            setting = Setting(self._query, self._factor, self.prices[near.name].astype(float), self._tolls, self._hub)
            scratches = [Scratch.of(setting) for _ in range(self._threads.count)]
            self._ready = near, setting, scratches
        (_, setting, scratches), excess, width = self._ready, self.excess[self.batch], self._query.hub_width

        def run(share: tuple[tuple[int, int], Scratch]) -> tuple[int, int]:
            (first, last), scratch = share
            shape = self.room + 1 if width == EVERY else (last - first) * width, len(self._factor) - 1
            finds = Finds(np.empty(shape, np.int32), np.empty(shape), excess[first:last])
            count, work = cycle_search.search(near, setting, rows[first:last], scratch, finds)
            if count > 0:
                self.found.append(CycleList(finds.members[:count].copy(), finds.worth[:count]).packed())
            return len(finds.members) if count < 0 else count, work

        cuts = pairwise(np.linspace(0, len(rows), len(scratches) + 1).astype(int).tolist())
        count, work = map(sum, zip(*self._threads.each(run, zip(cuts, scratches, strict=True)), strict=True))
        self.work, self.room = self.work + work, self.room - count * (width == EVERY)
        self._done = self.batch.stop if self.room >= 0 else len(self.starts)
        fullness = max(work / _BATCH_WORK, is_borrowed * len(near.out.far) / BORROWED_ARCS, 1 / _BATCH_GROWTH)
        self._size = min(max(1, int(self._size / fullness)), _LARGEST_BATCH)
        return self._done < len(self.starts)


class Finder:
    """What a shard keeps between the supersteps of its searches."""

    search: CycleSearch
    borrower: Borrower
    degrees: Degrees
    for_paths: Surroundings  # of its roots, while they are searched for true paths

    def __init__(self) -> None:
        self.found: list[CycleList] = []  # and not yet handed on
        self.resident: Surroundings | None = None  # of all its starts, where they are small enough to keep
        self.requests: Sequence[Wanted] = ()  # from each peer
