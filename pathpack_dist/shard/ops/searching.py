"""Local search. Each region's arcs are gathered on one shard, which searches them as if there were no others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from partitioning import ArcList, Part
from pathpack_dist.kernels import scan
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.memory import release_free_memory
from pathpack_dist.model.problem import Problem
from pathpack_dist.shard.local_search import LocalSearch
from pathpack_dist.shard.shard import Shard, superstep
from pathpack_dist.shard.working_set import led_from


def _part(shard: Shard, on_core: bool) -> Part:
    return shard.active if on_core else shard.whole


@superstep("search")
def remember(shard: Shard, child: np.ndarray) -> None:
    shard.familiar = child


@superstep("search")
def list_arcs_of(shard: Shard, child: np.ndarray) -> ArcList:
    """Those of some arcs that are usable."""
    return ArcList.joined([arcs.take(child[arcs.tail] == arcs.head) for arcs in shard.whole.lists()])


@superstep("search")
def name_favourites(shard: Shard, on_core: bool, seed: int) -> np.ndarray:
    """(nodes, 2): each node's best parent and best child, or -1."""
    part = _part(shard, on_core)
    favourites = np.empty((2, len(part.names)), np.int32)
    for side, out in zip((part.into, part.out), favourites, strict=True):
        scan.favourites(side, seed, out)
    return favourites.T


def _arcs(shard: Shard, on_core: bool, region: np.ndarray | None) -> Iterator[ArcList]:
    """Those that lie within a region."""
    lists = _part(shard, on_core).lists()
    return lists if region is None else (arcs.take(region[arcs.tail] == region[arcs.head]) for arcs in lists)


def _cycles(shard: Shard, region: np.ndarray | None) -> CycleList:
    """Those that it speaks for, and that lie within a region."""
    cycles = shard.cycles.take(led_from(shard.cycles, shard.place))
    if region is None:
        return cycles
    return cycles.take(((region[cycles.members] == region[cycles.members[:, :1]]) | (cycles.members < 0)).all(axis=1))


@superstep("search")
def count_inside(shard: Shard, on_core: bool, region: np.ndarray, regions: int) -> np.ndarray:
    """How many of its arcs and cycles lie within each region."""
    firsts = [_cycles(shard, region).members[:, 0]] if shard.terms.max_cycle else []
    nodes = chain((arcs.tail for arcs in _arcs(shard, on_core, region)), firsts)
    return sum((np.bincount(region[own], minlength=regions) for own in nodes), np.zeros(regions, np.int64))


def _by_region(region: np.ndarray, nodes: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    order = np.argsort(region[nodes], stable=True)
    for rows in filter(len, np.split(order, np.flatnonzero(np.diff(region[nodes[order]])) + 1)):
        yield int(region[nodes[rows[0]]]), rows


@superstep("search")
def gather(shard: Shard, on_core: bool, region: np.ndarray | None, first_host: int) -> None:
    """Regions go round the shards, starting at `first_host`. With no regions given, there is just one."""
    loads: list[tuple[int, ArcList | CycleList]]
    if region is None:
        loads = [(0, arcs) for arcs in _arcs(shard, on_core, None)]
    else:
        arcs = ArcList.joined([own.packed() for own in _arcs(shard, on_core, region)])
        loads = [(number, arcs.take(rows)) for number, rows in _by_region(region, arcs.tail)]
    if shard.terms.max_cycle and (cycles := _cycles(shard, region)).number:
        groups = () if region is None else _by_region(region, cycles.members[:, 0])
        loads += [(number, cycles.take(rows)) for number, rows in groups] or [(0, cycles)]
    parcels: list[list[tuple[int, ArcList | CycleList]]] = [[] for _ in range(shard.count)]
    for number, load in loads:
        parcels[(first_host + number) % shard.count].append((number, load))

    def receive(parcels: Sequence[list[tuple[int, ArcList | CycleList]]]) -> None:
        lists: dict[int, list[ArcList]] = defaultdict(list)
        cycles: dict[int, list[CycleList]] = defaultdict(list)
        for parcel in parcels:
            while parcel:
                number, load = parcel.pop()
                lists[number] += [load] if isinstance(load, ArcList) else [load.arcs()] if on_core else []
                cycles[number] += [load] if isinstance(load, CycleList) else []
        release_free_memory()
        shard.regions[on_core] = {
            number: Problem.of(own, shard.is_root, shard.terms, _in_order(cycles.pop(number), shard.terms.max_cycle))
            for number, own in lists.items()
        }

    shard.post(parcels, receive)


def _in_order(lists: list[CycleList], max_cycle: int) -> CycleList | None:
    """One shard's are so already."""
    return CycleList.joined(lists, max_cycle).distinct() if len(lists) > 1 else next(iter(lists), None)


@superstep("search")
def begin(shard: Shard, on_core: bool, child: np.ndarray, seed: int) -> None:
    """From a solution, which is at once extended over the free nodes."""
    shard.searches = {
        number: LocalSearch(problem, problem.next_arcs(child), subseed(seed, number), shard.familiar)
        for number, problem in shard.regions[on_core].items()
    }


@superstep("search")
def search(shard: Shard, work_a_node: float, heat: float) -> None:
    shard.threads.each(lambda own: own.run(round(work_a_node * own.problem.nodes), heat), shard.searches.values())


@superstep("search")
def list_values(shard: Shard) -> list[float]:
    return [own.packing().value for own in shard.searches.values()]


@superstep("search")
def end(shard: Shard, on_core: bool, keeps_regions: bool) -> ArcList:
    """Answers with the arcs of its regions' paths and cycles."""
    found = ArcList.joined([own.problem.listed(own.arcs()) for own in shard.searches.values()])
    shard.searches = {}
    if not keeps_regions:
        del shard.regions[on_core]
        release_free_memory()
    return found
