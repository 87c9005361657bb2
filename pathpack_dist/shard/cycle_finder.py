"""A shard's search for the cycles through its nodes. It borrows the rows that it needs from their owners, for a batch
of starts at a time, so that it never holds much more than its own part."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from partitioning import ArcList, NodeIndex, Part, Place, Rows, Side, threads
from partitioning.rows import file_by_tail
from partitioning.runs import spans
from pathpack_dist.kernels import cycle_search
from pathpack_dist.kernels.cycle_search import EVERY, Finds, Query, Scratch, Setting, Surroundings
from pathpack_dist.kernels.tolls import Tolls
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.terms import Terms
from pathpack_dist.shard.halo import Halo

BORROWED_ARCS = 4_000_000  # about the most for one batch
_BATCH_WORK = 2e8  # arcs looked at between two looks at the clock
_FIRST_BATCH, _LARGEST_BATCH, _BATCH_GROWTH = 128, 2**16, 8


class Wanted(NamedTuple):
    tails: np.ndarray  # the nodes whose out-rows are asked for
    heads: np.ndarray  # and those whose in-rows are
    most_ends: float  # a node with more arcs is not wanted after all


class Borrower:
    """Gathers the surroundings of some starts, a step further out at a time."""

    def __init__(self, starts: np.ndarray, most_ends: float, steps: tuple[int, int]) -> None:
        """So many steps out, and so many in, through nodes with so many arcs at most."""
        self._starts, self._most_ends, self._steps_left = starts, most_ends, [*steps]
        self._asked, self._frontiers = [NodeIndex.all(0)] * 2, [[starts], [starts]]
        self._lists: tuple[list[ArcList], list[ArcList]] = [], []

    def requests(self, place: Place) -> list[Wanted]:
        """For each shard."""
        by_side = []
        for side, frontier in enumerate(self._frontiers):
            nodes = NodeIndex.among(frontier * (self._steps_left[side] > 0)).nodes
            nodes = nodes[~self._asked[side].has(nodes)]
            self._asked[side] = NodeIndex.among([self._asked[side].nodes, nodes])
            self._steps_left[side] -= 1
            by_side.append([nodes[group] for group in place.by_owner(nodes)])
        return [Wanted(tails, heads, self._most_ends) for tails, heads in zip(*by_side, strict=True)]

    def take(self, parcels: Sequence[tuple[ArcList, ArcList]]) -> None:
        for side, lists in enumerate(zip(*parcels, strict=True)):
            self._lists[side].extend(lists)
            self._frontiers[side] = [arcs.head for arcs in lists]

    def surroundings(self) -> Surroundings:
        outs, ins = self._lists
        tails = NodeIndex.among(arcs.tail for arcs in outs)
        return surroundings(self._starts, outs + [arcs.take(~tails.has(arcs.head)).turned() for arcs in ins])


def surroundings(starts: np.ndarray, lists: list[ArcList]) -> Surroundings:
    """The starts come first. The ranks are left for the nodes' owners to tell."""
    nodes = NodeIndex.among(end for arcs in lists for end in arcs[:2]).nodes
    index = NodeIndex.of(np.append(starts, nodes[~NodeIndex.among([starts]).has(nodes)]))
    sides = (file_by_tail(own, index) for own in (lists[:], [arcs.turned() for arcs in lists]))
    out, into = (Rows(rows.start, index.find(rows.far), rows.worth) for rows in sides)
    return Surroundings(out, into, index.nodes, np.empty(0, np.int64))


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
        tolls: Tolls,
        query: Query,
        hub: int,
        most: int,
    ) -> None:
        self.starts, self.excess = starts, np.zeros(len(starts))
        self.found: list[CycleList] = []
        self.work, self.room = 0, most  # for cycles, if every one is wanted; below 0 once it has run out
        self._query, self._tolls = query, tolls
        self._factor = terms.probability ** np.arange(terms.max_cycle + 1.0) / terms.scale
        self._hub = -1 if query.width == EVERY else (hub + 1 << 31) - 1  # with only hubs, each cycle is seen once
        self._done, self._size = 0, _FIRST_BATCH
        self._ready: tuple[Halo, Surroundings, Setting, list[Scratch]] | None = None

    @property
    def batch(self) -> slice:
        """Of the starts."""
        return slice(self._done, min(self._done + self._size, len(self.starts)))

    def run_batch(self, near: Surroundings, halo: Halo, is_borrowed: bool) -> bool:
        """The halo has the price of each node of the surroundings, and its number of arcs. Gives whether any starts are
        left."""
        if self._ready is None or self._ready[0] is not halo:
            price, ends = halo.values.T.copy()
            setting = Setting(self._query, self._factor, price, self._tolls, self._hub)
            scratches = [Scratch.of(setting) for _ in range(threads.count())]
            self._ready = halo, near._replace(rank=ends.astype(np.int64) << 31 | near.name), setting, scratches
        (_, near, setting, scratches), excess, width = self._ready, self.excess[self.batch], self._query.hub_width
        rows = halo.index.find(self.starts[self.batch])

        def run(share: tuple[tuple[int, int], Scratch]) -> tuple[int, int]:
            (first, last), scratch = share
            shape = self.room + 1 if width == EVERY else (last - first) * width, len(self._factor) - 1
            finds = Finds(np.empty(shape, np.int32), np.empty(shape), excess[first:last])
            count, work = cycle_search.search(near, setting, rows[first:last], scratch, finds)
            if count > 0:
                self.found.append(CycleList(finds.members[:count].copy(), finds.worth[:count]).packed())
            return len(finds.members) if count < 0 else count, work

        cuts = pairwise(np.linspace(0, len(rows), len(scratches) + 1).astype(int).tolist())
        count, work = map(sum, zip(*threads.each(run, zip(cuts, scratches, strict=True)), strict=True))
        self.work, self.room = self.work + work, self.room - count * (width == EVERY)
        self._done = self.batch.stop if self.room >= 0 else len(self.starts)
        fullness = max(work / _BATCH_WORK, is_borrowed * len(near.out.far) / BORROWED_ARCS, 1 / _BATCH_GROWTH)
        self._size = min(max(1, int(self._size / fullness)), _LARGEST_BATCH)
        return self._done < len(self.starts)


class Finder:
    """What a shard keeps between the supersteps of its searches."""

    search: CycleSearch
    borrower: Borrower
    ends: np.ndarray  # how many of the arcs that are searched each of its nodes has
    hub: int  # a node with more is a hub
    near: Surroundings  # of all its starts, where they are small enough to keep; or else of a batch
    halo: Halo  # of those
    rise: np.ndarray  # in the price of each of its nodes, that the last search called for
    for_paths: Surroundings  # of its roots, while they are searched for true paths

    def __init__(self) -> None:
        self.found: list[CycleList] = []  # and not yet handed on
        self.requests: Sequence[Wanted] = ()  # from each peer
