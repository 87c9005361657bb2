"""Local search. Each region's arcs are gathered on one shard, which searches them as if there were no others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from partitioning import ArcList, NodeIndex, Part
from partitioning.rows import chunks
from partitioning.runs import groups
from pathpack_dist.kernels import scan
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.memory import release_free_memory
from pathpack_dist.model.problem import Problem
from pathpack_dist.shard.local_search import LocalSearch
from pathpack_dist.shard.shard import Familiar, Shard, superstep
from pathpack_dist.shard.working_set import led_from


def _part(shard: Shard, on_core: bool) -> Part:
    return shard.active if on_core else shard.whole


@superstep("search")
def remember(shard: Shard, familiar: Familiar) -> None:
    shard.familiar = familiar


@superstep("search")
def list_arcs_of(shard: Shard, child: np.ndarray) -> ArcList:
    """Those of some arcs that are usable."""
    lists = shard.whole.lists()
    return ArcList.joined([arcs.take(child[shard.rows_of.find(arcs.tail)] == arcs.head) for arcs in lists])


@superstep("search")
def name_favourites(shard: Shard, on_core: bool, seed: int) -> np.ndarray:
    """(nodes, 2): each node's best parent and best child, or -1."""
    part = _part(shard, on_core)
    favourites = np.empty((2, len(part.names)), np.int32)
    for side, out in zip((part.into, part.out), favourites, strict=True):
        scan.favourites(side, seed, out)
    return favourites.T


@superstep("search")
def request_regions(shard: Shard, on_core: bool) -> None:
    """Of the ends of its arcs, and the members of its cycles."""
    shard.request(NodeIndex.among([_part(shard, on_core).out.name, shard.cycles.members]))


@superstep("search")
def tell_regions(shard: Shard, region: np.ndarray) -> None:
    shard.supply(shard.halo, region)


def _loads(shard: Shard, on_core: bool, regions: int) -> Iterator[tuple[ArcList | CycleList, np.ndarray]]:
    """Its arcs, and the cycles that it speaks for; with the region that each lies within, or else `regions`."""
    part = _part(shard, on_core)
    region = shard.halo.of(part.out.name) if regions > 1 else np.zeros(len(part.out.name), np.int16)
    for (near, slots), arcs in zip(chunks(part.out.start, region[: len(part.names)]), part.lists(), strict=True):
        yield arcs, np.where(near == region[part.out.at[slots]], near, regions)
    if shard.terms.max_cycle:
        cycles = shard.cycles.take(led_from(shard.cycles, shard.place))
        own = shard.halo.of(cycles.members.T) if regions > 1 else np.zeros(cycles.members.T.shape, np.int16)
        yield cycles, np.where(((own == own[0]) | (cycles.members.T < 0)).all(axis=0), own[0], regions)


@superstep("search")
def count_inside(shard: Shard, on_core: bool, regions: int) -> np.ndarray:
    """How many of its arcs and cycles lie within each region."""
    counts = (np.bincount(region, minlength=regions)[:regions] for _, region in _loads(shard, on_core, regions))
    return sum(counts, np.zeros(regions, np.int64))


@superstep("search")
def gather(shard: Shard, on_core: bool, regions: int, first_host: int) -> None:
    """Regions go round the shards, starting at `first_host`."""
    loads = [
        (number, load.take(rows).packed())
        for load, region in _loads(shard, on_core, regions)
        for number, rows in enumerate(groups(region, regions + 1)[:regions])
        if len(rows)
    ]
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
def request_plan(shard: Shard, on_core: bool) -> None:
    shard.request(NodeIndex.among(problem.original for problem in shard.regions[on_core].values()))


@superstep("search")
def tell_plan(shard: Shard, child: np.ndarray) -> None:
    shard.supply(shard.halo, np.column_stack([child, shard.familiar.child]) if shard.familiar else child[:, None])


@superstep("search")
def begin(shard: Shard, on_core: bool, seed: int) -> None:
    """From the solution that it has been told, which is at once extended over the free nodes."""
    for number, problem in shard.regions[on_core].items():
        child, *familiar = shard.halo.values[shard.halo.index.find(problem.original)].T
        start = problem.next_arcs(child)
        shard.searches[number] = LocalSearch(problem, shard.terms, start, subseed(seed, number), *familiar)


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
    return found.packed()
