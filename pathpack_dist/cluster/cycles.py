"""Having the shards search for cycles."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from partitioning import ArcList, NodeIndex, Rows
from partitioning.rows import file_by_tail
from pathpack_dist.cluster import dense_cycles
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.kernels.cycle_search import EVERY, Query
from pathpack_dist.kernels.scan import grid_for
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.hashing import shuffled
from pathpack_dist.model.odd_sets import OddSets
from pathpack_dist.model.summary import GraphSummary
from pathpack_dist.shard.cycle_finder import BORROWED_ARCS
from pathpack_dist.shard.ops import cycles as ops
from pathpack_dist.shard.ops import shuffle
from pathpack_dist.shard.parcels import owned
from pathpack_dist.shard.prices import raised

# Work is counted in arcs looked at, and each limit is the larger of a fixed amount and one for each arc.
_PLAIN_WORK = 2e7, 10  # for the nodes that are not hubs
_MOST_WORK = 3e9, 2000  # for one search of the whole graph
_SAMPLED_WORK = 3e8  # where a search of a dense graph would take more than that
_SAMPLE, _STRATUM_GROWTH = 12, 16  # nodes sampled from each stratum; and from one stratum's size to the next
_NOTHING, _NO_SETS = Query(0, 0.0), OddSets.none()


class _Outcome(NamedTuple):
    work: int
    cycles: int  # how many, if every one was wanted


def prepare(shards: Shards, summary: GraphSummary, ends: np.ndarray) -> None:
    """Refuse a cap for which one search of the graph would take too long."""
    work, most = _prepared(shards, summary, ends, None), max(_MOST_WORK[0], _MOST_WORK[1] * summary.size.arcs)
    if work > most:
        why = f"each search for them would look at about {work:.0e} arcs, and the limit here is {most:.0e}"
        what = f"cycles of up to {summary.terms.max_cycle} nodes"
        raise InputError(f"{what} are too many in this graph: {why}; lower --max-cycle")


def _narrow(shards: Shards, prices: np.ndarray, query: Query, least: float) -> np.ndarray | None:
    """Make ready to search a dense graph for the cycles whose profit is above `least`. Gives the rise in each price
    that leaves the others none; or None if the search would take too long.

    That is most often the fault of a few prices that are far too low. So a sample of the nodes is then searched with
    the query, to find the cycles that will mend those.
    """
    arcs, rise = dense_cycles.gaining_arcs(shards, prices, least)
    if arcs is None:
        return None
    ends = np.bincount(np.append(arcs.tail, arcs.head), minlength=len(prices)).astype(np.int32)
    shards.quote(prices)
    if (work := _prepared(shards, shards.summary, ends, arcs)) <= _MOST_WORK[0]:
        return rise
    if query.width:
        nodes = shuffled(query.seed, np.flatnonzero((ends > 0) & ~shards.summary.is_root))
        _search(shards, shards.summary, query, sample=nodes[: int(len(nodes) * _SAMPLED_WORK / work)])
    return None


def _prepared(shards: Shards, summary: GraphSummary, ends: np.ndarray, arcs: ArcList | None) -> int:
    """For searches of some arcs, or of all. Gives the work of one."""
    nodes = np.flatnonzero((ends > 0) & ~summary.is_root)
    degrees = np.sort(ends[nodes])
    plain = np.searchsorted(np.cumsum((degrees / 2) ** 2), max(_PLAIN_WORK[0], _PLAIN_WORK[1] * summary.size.arcs))
    hub = int(degrees[plain] - 1 if plain < len(nodes) else ends.max())
    shards.tell(ops.prepare(shards.own(ends), hub, arcs))
    shards.keep_surroundings = arcs is not None or _borrow_all(shards, summary.terms.max_cycle)
    return _estimated_work(shards, summary, nodes[np.argsort(-ends[nodes], stable=True)])


def _borrow_all(shards: Shards, max_cycle: int) -> bool:
    """Each shard borrows the surroundings of all its nodes, unless they are too large. Gives whether it did."""
    shards.tell(ops.begin_borrowing(True))
    room = BORROWED_ARCS * shards.count
    for _ in range((max_cycle + 1) // 2):
        if (room := room - shards.total(ops.ask_for_rows(), ops.count_wanted())) < 0:
            return False
        shards.tell(ops.lend_rows())
    shards.tell(ops.end_borrowing())
    return True


def _estimated_work(shards: Shards, summary: GraphSummary, nodes: np.ndarray) -> int:
    """Of one search. The nodes come in falling order of degree, and are sampled in strata, as the first few do most."""
    work, first, size = 0, 0, _SAMPLE
    while len(stratum := nodes[first : first + size]):
        sample = shuffled(0, stratum)[:_SAMPLE]
        work += _search(shards, summary, _NOTHING, sample=sample).work * len(stratum) // len(sample)
        first, size = first + size, size * _STRATUM_GROWTH
    return work


def _search(
    shards: Shards,
    summary: GraphSummary,
    query: Query,
    most: int = 0,
    sample: np.ndarray | None = None,
    gives_up: Callable[[], bool] = bool,
    sets: OddSets = _NO_SETS,
) -> _Outcome:
    """At the quoted prices. The shards keep the cycles that they find."""
    is_kept = shards.keep_surroundings
    shards.tell(ops.open_search(sets, query, most, sample), *[ops.tell_surroundings()] * is_kept)
    batch = [*ops.borrowing(summary.terms.max_cycle) * (not is_kept), ops.search_batch(not is_kept)]
    while any(shards.poll(*batch)) and not gives_up():
        pass
    work, room = zip(*shards.poll(ops.close_search()), strict=True)
    return _Outcome(sum(work), most * shards.count - sum(room))


def search_cycles(shards: Shards, query: Query, gives_up: Callable[[], bool] = bool, sets: OddSets = _NO_SETS) -> None:
    """For each node's best at the quoted prices, which the shards keep."""
    _search(shards, shards.summary, query, gives_up=gives_up, sets=sets)


def raise_prices(shards: Shards) -> float:
    """After a whole search: until no cycle at all has a profit. Gives the rise, as a share of the prices."""
    grid = grid_for(shards.summary.counting_bound()[0] / shards.summary.terms.scale)
    rise, total = (min(sum(own), 2**62) for own in zip(*shards.poll(ops.raise_prices(grid)), strict=True))
    return float(rise / max(total, 1))


def find_cycles(shards: Shards, prices: np.ndarray, query: Query, sets: OddSets = _NO_SETS) -> np.ndarray:
    """Both, for prices that the driver holds."""
    shards.quote(prices)
    search_cycles(shards, query, sets=sets)
    raise_prices(shards)
    return shards.quoted()


def find_gaining_cycles(shards: Shards, prices: np.ndarray, query: Query) -> np.ndarray | None:
    """The same in a dense graph, where only profits above the query's ties are searched for; or None if even that
    would take too long."""
    if (rise := _narrow(shards, prices, query, query.ties)) is None:
        return None
    return np.maximum(raised(prices, rise), find_cycles(shards, prices, query))


def renew_working_set(shards: Shards, prices: np.ndarray | None, kept_reach: float, wanted: CycleList) -> None:
    """It becomes the cycles that have been found, the `wanted`, and those of the old within `kept_reach` at some
    prices: by default, those that are quoted."""
    shards.quote(prices)
    shares = shards.each(map(wanted.packed().take, np.array_split(np.arange(wanted.number), shards.count)))
    shards.tell(ops.request_members(), ops.tell_quoted(), ops.renew(kept_reach, shares))
    shards.count_cycles()


def every_cycle(shards: Shards, prices: np.ndarray, reach: float, most: int) -> CycleList | None:
    """All whose reduced cost is below `reach`, brought to the driver; or None if they are more than `most`."""
    if shards.summary.is_dense and _narrow(shards, prices, _NOTHING, -reach * (1 + 2.0**-22)) is None:
        return None
    shards.quote(prices)
    fits = _search(shards, shards.summary, Query(EVERY, float(reach), hub_width=EVERY), most).cycles <= most
    lists = [owned(cycles) for own in shards.poll(ops.hand_over(fits)) for cycles in own]
    return CycleList.joined(lists, shards.summary.terms.max_cycle).distinct() if fits else None


def gather_swaps(shards: Shards, most: int) -> Rows | None:
    """Each node's partners in two-way swaps, on the driver; or None if the swaps are more than `most`."""
    if shards.total(ops.count_mutual()) > 2 * most:
        return None
    lists = [owned(arcs) for own in shards.poll(ops.queue_mutual(), shuffle.hand_over()) for arcs in own]
    return file_by_tail(lists, NodeIndex.all(len(shards.summary.is_root)))
