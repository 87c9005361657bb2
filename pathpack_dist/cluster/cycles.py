"""Having the shards search for cycles."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from partitioning import ArcList, Rows
from partitioning.rows import file_by_tail
from pathpack_dist.cluster import dense_cycles
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.kernels.cycle_search import EVERY, Query
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.hashing import shuffled
from pathpack_dist.model.odd_sets import OddSets
from pathpack_dist.model.summary import GraphSummary
from pathpack_dist.shard.cycle_finder import BORROWED_ARCS, Degrees
from pathpack_dist.shard.ops import cycles as ops
from pathpack_dist.shard.ops import shuffle
from pathpack_dist.shard.parcels import owned

# Work is counted in arcs looked at, and each limit is the larger of a fixed amount and one for each arc.
_PLAIN_WORK = 2e7, 10  # for the nodes that are not hubs
_MOST_WORK = 3e9, 2000  # for one search of the whole graph
_SAMPLE, _STRATUM_GROWTH = 12, 16  # nodes sampled from each stratum; and from one stratum's size to the next
_NOTHING, _NO_SETS = Query(0, 0.0), OddSets.none()


class _Outcome(NamedTuple):
    rising: np.ndarray  # the nodes whose prices are too low
    excess: np.ndarray  # by how much
    work: int
    cycles: int  # how many, if every one was wanted


def prepare(shards: Shards, summary: GraphSummary, ends: np.ndarray) -> None:
    """Refuse a cap for which one search of the graph would take too long."""
    work, most = _prepared(shards, summary, ends, None), max(_MOST_WORK[0], _MOST_WORK[1] * summary.size.arcs)
    if work > most:
        why = f"each search for them would look at about {work:.0e} arcs, and the limit here is {most:.0e}"
        what = f"cycles of up to {summary.terms.max_cycle} nodes"
        raise InputError(f"{what} are too many in this graph: {why}; lower --max-cycle")


def _narrow(shards: Shards, prices: np.ndarray, least: float) -> np.ndarray | None:
    """Make ready to search a dense graph for the cycles whose profit is above `least`. Gives the rise in each price
    that leaves the others none; or None if the search would take too long."""
    arcs, rise = dense_cycles.gaining_arcs(shards, prices, least)
    if arcs is None:
        return None
    ends = np.bincount(np.append(arcs.tail, arcs.head), minlength=len(prices)).astype(np.int32)
    return rise if _prepared(shards, shards.summary, ends, arcs) <= _MOST_WORK[0] else None


def _prepared(shards: Shards, summary: GraphSummary, ends: np.ndarray, arcs: ArcList | None) -> int:
    """For searches of some arcs, or of all. Gives the work of one."""
    nodes = np.flatnonzero((ends > 0) & ~summary.is_root)
    degrees = np.sort(ends[nodes])
    plain = np.searchsorted(np.cumsum((degrees / 2) ** 2), max(_PLAIN_WORK[0], _PLAIN_WORK[1] * summary.size.arcs))
    shards.ask(ops.prepare(Degrees(ends, int(degrees[plain] - 1 if plain < len(nodes) else ends.max())), arcs))
    if arcs is None and _are_resident(shards, summary):
        shards.ask(*ops.borrowing(summary.terms.max_cycle, True), ops.keep_surroundings())
    return _estimated_work(shards, summary, nodes[np.argsort(-ends[nodes], stable=True)])


def _estimated_work(shards: Shards, summary: GraphSummary, nodes: np.ndarray) -> int:
    """Of one search. The nodes come in falling order of degree, and are sampled in strata, as the first few do most."""
    prices, work, first, size = np.zeros(len(summary.is_root), np.float32), 0, 0, _SAMPLE
    while len(stratum := nodes[first : first + size]):
        sample = shuffled(0, stratum)[:_SAMPLE]
        work += _search(shards, summary, prices, _NOTHING, sample=sample).work * len(stratum) // len(sample)
        first, size = first + size, size * _STRATUM_GROWTH
    return work


def _are_resident(shards: Shards, summary: GraphSummary) -> bool:
    return shards.count == 1 or summary.is_dense or summary.size.arcs <= BORROWED_ARCS


def _search(
    shards: Shards,
    summary: GraphSummary,
    prices: np.ndarray,
    query: Query,
    most: int = 0,
    sample: np.ndarray | None = None,
    gives_up: Callable[[], bool] = bool,
    sets: OddSets = _NO_SETS,
) -> _Outcome:
    """The shards keep the cycles that they find."""
    shards.ask(ops.open_search(prices, sets, query, most, sample))
    borrowing = [] if _are_resident(shards, summary) else ops.borrowing(summary.terms.max_cycle, False)
    while any(shards.poll(*borrowing, ops.search_batch())) and not gives_up():
        pass
    rising, excess, work, room = zip(*shards.poll(ops.close_search()), strict=True)
    return _Outcome(np.concatenate(rising), np.concatenate(excess), sum(work), most * shards.count - sum(room))


def find_cycles(
    shards: Shards, prices: np.ndarray, query: Query, gives_up: Callable[[], bool] = bool, sets: OddSets = _NO_SETS
) -> np.ndarray:
    """Each node's best, which the shards keep. Gives the prices, raised until no cycle at all has a profit; unless it
    gave up."""
    outcome, rise = _search(shards, shards.summary, prices, query, gives_up=gives_up, sets=sets), np.zeros(len(prices))
    rise[outcome.rising] = outcome.excess
    return raised(prices, rise)


def find_gaining_cycles(shards: Shards, prices: np.ndarray, query: Query) -> np.ndarray | None:
    """The same in a dense graph, where only profits above the query's ties are searched for; or None if even that
    would take too long."""
    if (rise := _narrow(shards, prices, query.ties)) is None:
        return None
    return np.maximum(raised(prices, rise), find_cycles(shards, prices, query))


def raised(prices: np.ndarray, rise: np.ndarray) -> np.ndarray:
    """Rounded up, to float32."""
    rounded = (exact := prices + rise).astype(np.float32)
    return np.where(rounded < exact, np.nextafter(rounded, np.float32(np.inf)), rounded)


def renew_working_set(shards: Shards, prices: np.ndarray, kept_reach: float, wanted: CycleList) -> None:
    """It becomes the cycles that have been found, the `wanted`, and those of the old within `kept_reach`."""
    shards.ask(ops.renew(prices, kept_reach, wanted.packed()))
    shards.count_cycles()


def every_cycle(shards: Shards, prices: np.ndarray, reach: float, most: int) -> CycleList | None:
    """All whose reduced cost is below `reach`, brought to the driver; or None if they are more than `most`."""
    if shards.summary.is_dense and _narrow(shards, prices, -reach * (1 + 2.0**-22)) is None:
        return None
    fits = _search(shards, shards.summary, prices, Query(EVERY, float(reach), hub_width=EVERY), most).cycles <= most
    lists = [owned(cycles) for own in shards.poll(ops.hand_over(fits)) for cycles in own]
    return CycleList.joined(lists, shards.summary.terms.max_cycle).distinct() if fits else None


def gather_swaps(shards: Shards, most: int) -> Rows | None:
    """Each node's partners in two-way swaps, on the driver; or None if the swaps are more than `most`."""
    if shards.total(ops.count_mutual()) > 2 * most:
        return None
    lists = [owned(arcs) for own in shards.poll(ops.queue_mutual(), shuffle.hand_over()) for arcs in own]
    return file_by_tail(lists, np.arange(nodes := len(shards.summary.is_root), dtype=np.int32), nodes)
