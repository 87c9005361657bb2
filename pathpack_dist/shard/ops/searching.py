"""Local search. Each region's arcs are gathered on one shard, which searches them as if there were no others."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from partitioning import ArcList, NodeIndex, Part, arrays, threads
from partitioning.rows import map_rows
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


def _for_regions(
    work: Callable[[int], threads.Outcome], regions: Iterable[int], in_turns: bool
) -> dict[int, threads.Outcome]:
    """Threads take a region each. Regions that are searched in turns, they all take one after the other."""
    numbers = list(regions)
    return dict(zip(numbers, map(work, numbers) if in_turns else threads.each(work, numbers), strict=True))


@superstep("search")
def remember(shard: Shard, familiar: Familiar) -> None:
    shard.familiar = familiar


@superstep("search")
def list_arcs_of(shard: Shard, child: np.ndarray) -> ArcList:
    """Those of some arcs that are usable."""
    lists = shard.whole.lists()
    return ArcList.joined([arcs.take(child[shard.rows_of.find(arcs.tail)] == arcs.head) for arcs in lists])


@superstep("search")
def name_parents(shard: Shard, on_core: bool, seed: int) -> np.ndarray:
    """Each node's best parent, or -1."""
    part = _part(shard, on_core)
    best = np.empty(len(part.names), np.int32)
    threads.over(part.into.ranges(), scan.favourites, part.into, seed, best)
    parents = np.full(len(shard.whole.names), -1, np.int32)
    arrays.put(parents, shard.rows_of.find(part.names), best)
    return parents


@superstep("search")
def request_regions(shard: Shard, on_core: bool) -> None:
    """Of the ends of its arcs, and the members of its cycles."""
    shard.request(NodeIndex.among([_part(shard, on_core).out.name, shard.cycles.members]))


@superstep("search")
def tell_regions(shard: Shard, region: np.ndarray) -> None:
    shard.supply(shard.halo, region)


def _sorted_out(
    shard: Shard, on_core: bool, regions: int, work: Callable[[ArcList | CycleList, np.ndarray], threads.Outcome]
) -> Iterator[threads.Outcome]:
    """`work` is given some of its arcs, or the cycles that it speaks for; with the region that each lies within, or
    else `regions`."""
    part = _part(shard, on_core)
    out = part.out
    region = shard.halo.of(out.name) if regions > 1 else np.zeros(len(out.name), np.int16)

    def on_arcs(row: np.ndarray, slots: slice) -> threads.Outcome:
        near = region.take(row)
        inside = np.flatnonzero(near == region.take(out.at[slots]))
        arcs = ArcList(part.names.take(row[inside]), out.far(slots.start + inside), out.worth[slots][inside])
        return work(arcs, near[inside])

    yield from map_rows(on_arcs, out.start, np.arange(len(part.names)))
    if shard.terms.max_cycle:
        cycles = shard.cycles.take(led_from(shard.cycles, shard.place))
        own = shard.halo.of(cycles.members.T) if regions > 1 else np.zeros(cycles.members.T.shape, np.int16)
        yield work(cycles, np.where(((own == own[0]) | (cycles.members.T < 0)).all(axis=0), own[0], regions))


@superstep("search")
def count_inside(shard: Shard, on_core: bool, regions: int) -> np.ndarray:
    """How many of its arcs and cycles lie within each region."""
    counts = _sorted_out(shard, on_core, regions, lambda _, region: np.bincount(region, minlength=regions)[:regions])
    return sum(counts, np.zeros(regions, np.int64))


@superstep("search")
def gather(shard: Shard, on_core: bool, regions: int, first_host: int, in_turns: bool) -> None:
    """Regions go round the shards, starting at `first_host`."""

    def split(load: ArcList | CycleList, region: np.ndarray) -> list[tuple[int, ArcList | CycleList]]:
        by_region = enumerate(groups(region, regions + 1)[:regions])
        return [(number, load.take(rows).packed()) for number, rows in by_region if len(rows)]

    loads = [load for some in _sorted_out(shard, on_core, regions, split) for load in some]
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

        def problem(number: int) -> Problem:
            listed = _in_order(cycles.pop(number), shard.terms.max_cycle)
            return Problem.of(lists[number], shard.is_root, shard.terms, listed, in_blobs=not in_turns)

        shard.regions[on_core] = _for_regions(problem, lists, in_turns)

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
def begin(shard: Shard, on_core: bool, seed: int, in_turns: bool) -> None:
    """From the solution that it has been told, which is at once extended over the free nodes."""
    regions = shard.regions[on_core]

    def started(number: int) -> LocalSearch:
        problem = regions[number]
        child, *familiar = arrays.take(shard.halo.values, shard.halo.index.find(problem.original)).T
        start = problem.next_arcs(child)
        return LocalSearch(problem, shard.terms, start, subseed(seed, number), in_turns, *familiar)

    shard.searches = _for_regions(started, regions, in_turns)


@superstep("search")
def search(shard: Shard, work_a_node: float, heat: float, in_turns: bool) -> None:
    def run(number: int) -> None:
        own = shard.searches[number]
        own.run(round(work_a_node * own.problem.nodes), heat)

    _for_regions(run, shard.searches, in_turns)


@superstep("search")
def list_values(shard: Shard) -> list[float]:
    return [own.packing().value for own in shard.searches.values()]


@superstep("search")
def end(shard: Shard, on_core: bool, keeps_regions: bool) -> ArcList:
    """Answers with the arcs of its regions' paths and cycles."""
    found = ArcList.joined(threads.each(lambda own: own.problem.listed(own.arcs()), shard.searches.values()))
    shard.searches = {}
    if not keeps_regions:
        del shard.regions[on_core]
        release_free_memory()
    return found.packed()
