"""Local search. Each region's arcs are gathered on one shard, which searches them as if there were no others."""

from collections.abc import Iterator, Sequence

import numpy as np

from partitioning import ArcList, Part
from pathpack_dist.kernels import scan
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.memory import release_free_memory
from pathpack_dist.model.problem import Problem
from pathpack_dist.shard.local_search import LocalSearch
from pathpack_dist.shard.shard import Shard, superstep


def _part(shard: Shard, on_core: bool) -> Part:
    return shard.active if on_core else shard.whole


@superstep("search")
def name_favourites(shard: Shard, on_core: bool, seed: int) -> np.ndarray:
    """(nodes, 2): each node's best parent and best child, or -1."""
    part = _part(shard, on_core)
    favourites = np.empty((2, len(part.names)), np.int32)
    for side, out in zip((part.into, part.out), favourites, strict=True):
        scan.favourites(side, seed, out)
    return favourites.T


def _inside(part: Part, region: np.ndarray) -> Iterator[ArcList]:
    return (arcs.take(region[arcs.tail] == region[arcs.head]) for arcs in part.lists())


@superstep("search")
def count_inside(shard: Shard, on_core: bool, region: np.ndarray, regions: int) -> np.ndarray:
    """How many of its arcs lie within each region."""
    counts = (np.bincount(region[arcs.tail], minlength=regions) for arcs in _inside(_part(shard, on_core), region))
    return sum(counts, np.zeros(regions, np.int64))


@superstep("search")
def gather(shard: Shard, on_core: bool, region: np.ndarray | None, first_host: int) -> None:
    """Regions go round the shards, starting at `first_host`. With no regions given, there is just one."""
    parcels: list[list[tuple[int, ArcList]]] = [[] for _ in range(shard.count)]
    if region is None:
        parcels[first_host] = [(0, arcs) for arcs in _part(shard, on_core).lists()]
    else:
        arcs = ArcList.joined([own.packed() for own in _inside(_part(shard, on_core), region)])
        order = np.argsort(region[arcs.tail], stable=True)
        for rows in filter(len, np.split(order, np.flatnonzero(np.diff(region[arcs.tail[order]])) + 1)):
            number = int(region[arcs.tail[rows[0]]])
            parcels[(first_host + number) % shard.count].append((number, arcs.take(rows)))

    def receive(parcels: Sequence[list[tuple[int, ArcList]]]) -> None:
        lists: dict[int, list[ArcList]] = {}
        for parcel in parcels:
            while parcel:
                number, arcs = parcel.pop()
                lists.setdefault(number, []).append(arcs)
        release_free_memory()
        shard.regions[on_core] = {number: Problem.of(own, shard.is_root, shard.terms) for number, own in lists.items()}

    shard.post(parcels, receive)


@superstep("search")
def begin(shard: Shard, on_core: bool, child: np.ndarray, seed: int) -> None:
    """From a solution, which is at once extended over the free nodes."""
    shard.searches = {
        number: LocalSearch(problem, problem.next_arcs(child), subseed(seed, number))
        for number, problem in shard.regions[on_core].items()
    }


@superstep("search")
def search(shard: Shard, work_a_node: float) -> None:
    shard.threads.each(lambda own: own.run(round(work_a_node * own.problem.nodes)), shard.searches.values())


@superstep("search")
def list_values(shard: Shard) -> list[float]:
    return [own.packing().value for own in shard.searches.values()]


@superstep("search")
def end(shard: Shard, on_core: bool, keeps_regions: bool) -> ArcList:
    """Answers with the arcs of its regions' paths."""
    found = ArcList.joined([own.problem.listed(own.arcs()) for own in shard.searches.values()])
    shard.searches = {}
    if not keeps_regions:
        del shard.regions[on_core]
        release_free_memory()
    return found
