"""Listing true paths and cycles, stepping the prices of nodes and odd sets on them, and finding more such sets."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from partitioning.runs import sorted_into_runs
from pathpack_dist.kernels import path_search, scan, separation
from pathpack_dist.kernels.cycle_search import Query
from pathpack_dist.kernels.path_search import Guide, Trail
from pathpack_dist.kernels.separation import ONE, Flows, Growth
from pathpack_dist.kernels.tolls import Tolls
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.memory import release_free_memory
from pathpack_dist.model.odd_sets import OddSets
from pathpack_dist.model.terms import of_nodes
from pathpack_dist.shard.cycle_finder import Borrower
from pathpack_dist.shard.listed import ColumnList, PricedColumns
from pathpack_dist.shard.ops.cycles import ask_for_rows, lend_rows
from pathpack_dist.shard.parcels import owned
from pathpack_dist.shard.shard import Op, Shard, superstep

_FAINT = 0.01  # a flow that no odd set is sought for


def _roots(shard: Shard) -> np.ndarray:
    return shard.whole.names[shard.is_root[shard.whole.names]]


def _places(shard: Shard) -> int:
    return max(shard.terms.max_nodes, shard.terms.max_cycle)


@superstep("bound")
def begin_borrowing(shard: Shard) -> None:
    shard.drop_beliefs()
    shard.finder.borrower = Borrower(_roots(shard), np.inf, (shard.terms.max_nodes - 1, 0))


@superstep("bound")
def keep_paths_arcs(shard: Shard) -> None:
    shard.finder.for_paths, shard.columns = shard.finder.borrower.surroundings(), []
    del shard.finder.borrower


def beginning(max_nodes: int) -> list[Op]:
    """Each shard borrows the arcs that its roots' paths can use."""
    return [begin_borrowing(), *[ask_for_rows(), lend_rows()] * (max_nodes - 1), keep_paths_arcs()]


@superstep("bound")
def end(shard: Shard) -> None:
    del shard.finder.for_paths, shard.columns, shard.listed
    release_free_memory()


@superstep("bound")
def search_paths(shard: Shard, prices: np.ndarray, sets: OddSets, query: Query, grid: float) -> int:
    """List its roots' best paths. Answers with the sum of their best profits, in steps of the grid."""
    near, terms, roots = shard.finder.for_paths, shard.terms, np.arange(len(_roots(shard)))
    places, nodes, arcs = terms.max_nodes - 1, len(near.name), len(near.out.far)
    tables = np.zeros((places + 1, nodes)), np.empty((places, arcs)), np.empty((places, arcs), np.int32)
    tolls = Tolls.of(owned(sets), len(prices))
    price = prices[near.name].astype(float)
    least_depth = of_nodes(terms.least_depth, near.name)
    guide = Guide(near.out, near.name, price, tolls, terms.discount / terms.scale, least_depth, *tables)
    guide.best[places, np.flatnonzero(least_depth > terms.max_nodes)] = -np.inf
    trail = Trail.of(guide, query.width)
    for place in range(places - 1, -1, -1):
        starts = np.arange(len(roots), nodes) if place else roots
        path_search.rank_arcs(guide, place, starts)
        path_search.find_best(guide, place, starts, trail)
    found = ColumnList(np.empty((len(roots) * query.width, places + 1), np.int32), np.empty(len(roots) * query.width))
    count = path_search.list_best(guide, query.reach, roots, trail, *found)
    shard.columns.append(found.take(np.arange(count)))
    return scan.sum_upward(guide.best[0, roots], grid)


@superstep("bound")
def deal_cycles(shard: Shard) -> None:
    """Those that it has found go to the owners of their first nodes."""
    terms, cycles, shard.finder.found = shard.terms, CycleList.joined(shard.finder.found, shard.terms.max_cycle), []
    found = ColumnList(cycles.members, cycles.values(terms.probability) / terms.scale)
    shard.post([found.take(own) for own in shard.place.by_owner(cycles.members[:, 0])], shard.columns.extend)


@superstep("bound")
def lay_out(shard: Shard, prices: np.ndarray, sets: OddSets) -> None:
    columns, shard.columns = ColumnList.joined(shard.columns, _places(shard)), []
    shard.listed = PricedColumns(columns, shard.place, shard.whole.names, shard.is_root, prices, owned(sets))
    shard.post(shard.listed.wanted, shard.listed.connect)


@superstep("bound")
def weigh(shard: Shard, temperature: float) -> None:
    listed = shard.listed
    listed.weigh(temperature)

    def receive(parcels: Sequence[np.ndarray]) -> None:
        for entries, loads in zip(listed.route.send, parcels, strict=True):
            listed.loads[entries] += loads

    shard.post([listed.loads[first:last] for first, last in pairwise(listed.route.ghost_start)], receive)


@superstep("bound")
def reprice(shard: Shard, step: float, momentum: float, trust: float) -> None:
    shard.listed.reprice(step, momentum, trust)
    shard.share((shard.listed.price, shard.listed.route))


@superstep("bound")
def list_prices(shard: Shard, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Its rows, and their prices. The columns within reach stay for the next steps."""
    listed = shard.listed
    shard.columns = [listed.columns.take(listed.profit >= -reach)]
    return listed.own, listed.state.price[: len(listed.own)]


@superstep("bound")
def share_flows(shard: Shard) -> None:
    """Every shard gets the columns that carry a part of a unit."""
    listed = shard.listed
    is_part = np.abs(listed.flow - 0.5) < 0.5 - _FAINT

    def receive(parcels: Sequence[ColumnList]) -> None:
        shard.flows = ColumnList.joined(parcels, _places(shard))

    shard.post([listed.columns._replace(value=listed.flow).take(is_part)] * shard.count, receive)


@superstep("bound")
def find_sets(shard: Shard, largest: int, least: float) -> ColumnList:
    """Those from its nodes whose load is more than `least` above their room; each with that share of its room."""
    (members, flow), nodes = shard.flows, len(shard.is_root)
    del shard.flows
    cells = np.flatnonzero(members >= 0)
    start, order = sorted_into_runs(members.ravel()[cells], nodes)
    flows = Flows(members, (flow * ONE).astype(np.int64), start, (cells[order] // members.shape[1]).astype(np.int32))
    own = shard.whole.names[np.diff(start)[shard.whole.names] > 1]
    growth = Growth(np.zeros(len(flow), np.bool_), np.zeros(nodes, np.int64), np.empty(largest, np.int32))
    found = ColumnList(np.empty((len(own), largest), np.int32), np.zeros(len(own)))
    separation.find_sets(flows, growth, own, int(least * ONE), *found)
    return found.take(found.value > 0)


def separating(largest: int, least: float) -> list[Op]:
    return [share_flows(), find_sets(largest, least)]
