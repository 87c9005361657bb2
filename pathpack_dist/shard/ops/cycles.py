"""Searching for cycles, and changing those that the shards hold."""

from collections.abc import Sequence

import numpy as np

from partitioning import ArcList
from partitioning.runs import spans
from pathpack_dist.kernels.cycle_search import Query
from pathpack_dist.kernels.tolls import Tolls
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.memory import release_free_memory
from pathpack_dist.model.odd_sets import OddSets
from pathpack_dist.shard.cycle_finder import Borrower, CycleSearch, Degrees, Wanted, lend, surroundings
from pathpack_dist.shard.parcels import owned
from pathpack_dist.shard.shard import Op, Shard, superstep
from pathpack_dist.shard.working_set import holders, led_from


def _starts(shard: Shard) -> np.ndarray:
    return shard.whole.names[~shard.is_root[shard.whole.names]]


@superstep("cycles")
def prepare(shard: Shard, degrees: Degrees, arcs: ArcList | None) -> None:
    """To search all arcs, or only the given ones."""
    shard.finder.degrees = degrees
    shard.finder.resident = arcs and surroundings(_starts(shard), owned([arcs]), degrees)


@superstep("cycles")
def begin_borrowing(shard: Shard, for_all: bool) -> None:
    """For all its starts, or for the next batch."""
    finder = shard.finder
    starts = _starts(shard) if for_all else finder.search.starts[finder.search.batch]
    finder.borrower = Borrower(starts, finder.degrees, ((shard.terms.max_cycle + 1) // 2, shard.terms.max_cycle // 2))


@superstep("cycles")
def ask_for_rows(shard: Shard) -> None:
    def receive(parcels: Sequence[Wanted]) -> None:
        shard.finder.requests = parcels

    shard.post(shard.finder.borrower.requests(shard.place), receive)


@superstep("cycles")
def lend_rows(shard: Shard) -> None:
    part, row_of = shard.whole, shard.place.rows_of(shard.whole.names)
    parcels = [
        (lend(part, part.out, row_of[tails], shard.is_root), lend(part, part.into, row_of[heads], shard.is_root))
        for tails, heads in shard.finder.requests
    ]
    shard.post(parcels, shard.finder.borrower.take)


def borrowing(max_cycle: int, for_all: bool) -> list[Op]:
    return [begin_borrowing(for_all), *[ask_for_rows(), lend_rows()] * ((max_cycle + 1) // 2)]


@superstep("cycles")
def keep_surroundings(shard: Shard) -> None:
    shard.finder.resident = shard.finder.borrower.surroundings()
    del shard.finder.borrower
    release_free_memory()


@superstep("cycles")
def open_search(
    shard: Shard, prices: np.ndarray, sets: OddSets, query: Query, most: int, sample: np.ndarray | None
) -> None:
    """From all its nodes, or from those in a sample."""
    starts = _starts(shard) if sample is None else sample[shard.place.owner[sample] == shard.index]
    tolls, hub = Tolls.of(owned(sets), len(prices)), shard.finder.degrees.hub
    shard.finder.search = CycleSearch(starts, shard.terms, prices, tolls, query, hub, most, shard.threads)


@superstep("cycles")
def search_batch(shard: Shard) -> bool:
    """Answers whether any starts are left."""
    finder, search = shard.finder, shard.finder.search
    near = finder.resident or finder.borrower.surroundings()
    rows = shard.place.rows_of(near.name)[search.starts[search.batch]]
    return search.run_batch(near, rows, finder.resident is None)


@superstep("cycles")
def close_search(shard: Shard) -> tuple[np.ndarray, np.ndarray, int, int]:
    """The nodes whose prices must rise, and by how much; the work done; and the room that is left."""
    search, rising = shard.finder.search, np.flatnonzero(shard.finder.search.excess)
    shard.finder.found += search.found
    del shard.finder.search
    return search.starts[rising], search.excess[rising], search.work, search.room


@superstep("cycles")
def hand_over(shard: Shard, is_wanted: bool) -> list[CycleList]:
    found, shard.finder.found = shard.finder.found, []
    return found * is_wanted


@superstep("cycles")
def renew(shard: Shard, prices: np.ndarray, kept_reach: float, wanted: CycleList) -> None:
    """Hold what has been found, the `wanted`, and the old cycles that lose no more than `kept_reach`."""
    terms, old, lists, shard.finder.found = shard.terms, shard.cycles, shard.finder.found, []
    kept = old.take(old.costs(prices) - old.values(terms.probability) / terms.scale <= kept_reach)
    found = CycleList.joined([*lists, wanted.take(led_from(wanted, shard.place))], terms.max_cycle)

    def receive(parcels: Sequence[CycleList]) -> None:
        shard.hold(CycleList.joined([kept, *parcels], terms.max_cycle).distinct())

    shard.post([found.take(mask) for mask in holders(found, shard.place)] if shard.count > 1 else [found], receive)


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
