"""Searching for cycles, and changing those that the shards hold."""

from collections.abc import Iterator, Sequence

import numpy as np

from partitioning import ArcList, NodeIndex, Side
from partitioning.runs import spans
from pathpack_dist.kernels.cycle_search import Query, Surroundings
from pathpack_dist.kernels.scan import sum_upward
from pathpack_dist.kernels.tolls import Tolls
from pathpack_dist.model.cycles import CycleList, row_sums
from pathpack_dist.model.memory import release_free_memory
from pathpack_dist.model.odd_sets import OddSets
from pathpack_dist.shard.cycle_finder import Borrower, CycleSearch, Wanted, lend, surroundings
from pathpack_dist.shard.prices import raised
from pathpack_dist.shard.shard import Op, Shard, superstep
from pathpack_dist.shard.working_set import holders, led_from


def _starts(shard: Shard) -> np.ndarray:
    return shard.whole.names[~shard.is_root[shard.whole.names]]


@superstep("cycles")
def prepare(shard: Shard, ends: np.ndarray, hub: int, arcs: ArcList | None) -> None:
    """To search all arcs, or only the given ones."""
    shard.finder.ends, shard.finder.hub = ends, hub
    if arcs:
        _surround(shard, surroundings(_starts(shard), [arcs]))


def _surround(shard: Shard, near: Surroundings) -> None:
    shard.finder.near, shard.finder.halo = near, shard.request(NodeIndex.of(near.name))


@superstep("cycles")
def begin_borrowing(shard: Shard, for_all: bool) -> None:
    """For all its starts, or for the next batch."""
    finder, longest = shard.finder, shard.terms.max_cycle
    starts = _starts(shard) if for_all else finder.search.starts[finder.search.batch]
    most_ends = int(finder.ends[shard.rows_of.find(starts)].max(initial=finder.hub))
    finder.borrower = Borrower(starts, most_ends, ((longest + 1) // 2, longest // 2))


@superstep("cycles")
def ask_for_rows(shard: Shard) -> None:
    def receive(parcels: Sequence[Wanted]) -> None:
        shard.finder.requests = parcels

    shard.post(shard.finder.borrower.requests(shard.place), receive)


def _wanted_rows(shard: Shard, wanted: Wanted) -> Iterator[tuple[Side, np.ndarray]]:
    sides = shard.whole.out, shard.whole.into
    for side, nodes in zip(sides, wanted[:2], strict=True):
        rows = shard.rows_of.find(nodes)
        yield side, rows[sum(own.start[rows + 1] - own.start[rows] for own in sides) <= wanted.most_ends]


@superstep("cycles")
def count_wanted(shard: Shard) -> int:
    """The arcs that its peers have asked for."""
    requests = (wanted for peer, wanted in enumerate(shard.finder.requests) if peer != shard.index)
    lists = (own for wanted in requests for own in _wanted_rows(shard, wanted))
    return sum(int(np.sum(side.start[rows + 1] - side.start[rows])) for side, rows in lists)


@superstep("cycles")
def lend_rows(shard: Shard) -> None:
    parcels = [
        tuple(lend(shard.whole, side, rows, shard.is_root) for side, rows in _wanted_rows(shard, wanted))
        for wanted in shard.finder.requests
    ]
    shard.post(parcels, shard.finder.borrower.take)


@superstep("cycles")
def end_borrowing(shard: Shard) -> None:
    _surround(shard, shard.finder.borrower.surroundings())
    del shard.finder.borrower
    release_free_memory()


@superstep("cycles")
def tell_surroundings(shard: Shard) -> None:
    """Of their nodes' quoted prices, and their numbers of arcs."""
    shard.supply(shard.finder.halo, np.column_stack([shard.prices.quoted, shard.finder.ends]))


def borrowing(max_cycle: int) -> list[Op]:
    """For the next batch."""
    steps = [ask_for_rows(), lend_rows()] * ((max_cycle + 1) // 2)
    return [begin_borrowing(False), *steps, end_borrowing(), tell_surroundings()]


@superstep("cycles")
def open_search(shard: Shard, sets: OddSets, query: Query, most: int, sample: np.ndarray | None) -> None:
    """From all its nodes, or from those in a sample."""
    starts = _starts(shard) if sample is None else sample[shard.place.owner[sample] == shard.index]
    tolls = Tolls.of(sets, len(shard.is_root))
    shard.finder.search = CycleSearch(starts, shard.terms, tolls, query, shard.finder.hub, most)


@superstep("cycles")
def search_batch(shard: Shard, is_borrowed: bool) -> bool:
    """Answers whether any starts are left."""
    return shard.finder.search.run_batch(shard.finder.near, shard.finder.halo, is_borrowed)


@superstep("cycles")
def close_search(shard: Shard) -> tuple[int, int]:
    """Answers with the work done, and the room that is left."""
    finder, search = shard.finder, shard.finder.search
    finder.found, finder.rise = finder.found + search.found, np.zeros(len(shard.whole.names))
    finder.rise[shard.rows_of.find(search.starts)] = search.excess
    del finder.search
    return search.work, search.room


@superstep("cycles")
def raise_prices(shard: Shard, grid: float) -> tuple[int, int]:
    """The quoted ones, as the last search called for. Answers with the sums of the rises and of the prices."""
    shard.prices.quoted = raised(shard.prices.quoted, shard.finder.rise)
    return sum_upward(shard.finder.rise, grid), sum_upward(shard.prices.quoted.astype(float), grid)


@superstep("cycles")
def hand_over(shard: Shard, is_wanted: bool) -> list[CycleList]:
    found, shard.finder.found = shard.finder.found, []
    return found * is_wanted


@superstep("cycles")
def request_members(shard: Shard) -> None:
    shard.request(NodeIndex.among([shard.cycles.members]))


@superstep("cycles")
def tell_quoted(shard: Shard) -> None:
    shard.supply(shard.halo, shard.prices.quoted)


@superstep("cycles")
def renew(shard: Shard, kept_reach: float, wanted: CycleList) -> None:
    """Hold what has been found, the `wanted`, and the old cycles that lose no more than `kept_reach` at the prices
    that it has been told."""
    terms, old, lists, shard.finder.found = shard.terms, shard.cycles, shard.finder.found, []
    kept = old.take(row_sums(shard.halo.of(old.members)) - old.values(terms.probability) / terms.scale <= kept_reach)
    found = CycleList.joined([*lists, wanted], terms.max_cycle)

    def receive(parcels: Sequence[CycleList]) -> None:
        shard.hold(CycleList.joined([kept, *parcels], terms.max_cycle).distinct())

    shard.post(
        [*map(found.take, holders(found, shard.place.owner, shard.count))] if shard.count > 1 else [found], receive
    )


@superstep("cycles")
def count_held(shard: Shard) -> int:
    release_free_memory()
    return int(np.count_nonzero(led_from(shard.cycles, shard.place)))


@superstep("cycles")
def count_mutual(shard: Shard) -> int:
    return int(np.ptp(shard.whole.mutual_start))


@superstep("cycles")
def queue_mutual(shard: Shard) -> None:
    part, counts = shard.whole, np.diff(shard.whole.mutual_start)
    slots = spans(part.out.start[:-1], counts)
    shard.outgoing = iter([ArcList(np.repeat(part.names, counts), part.out.far(slots), part.out.worth[slots]).packed()])
