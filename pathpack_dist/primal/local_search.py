"""Having the shards improve a solution by local search."""

import math
from collections.abc import Callable
from typing import NamedTuple

from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.solution import Solution
from pathpack_dist.primal import regions
from pathpack_dist.shard.ops import searching

_SLICE = 1_000_000  # work in a region between looks at the clock
# Near an earlier plan, a move that changes nothing but which arcs are used costs a hair for each old one. They are made
# all the same at a temperature of so many hairs, which falls to none, so that only changes that gain are left.
_RESTLESS, _COOLING_STEPS = 0.5, 8
# A graph with no locality has few regions. Unless it is small, each is searched in turns, which threads can share.
TURN_NODES = 50_000
_MANY_REGIONS = 32
_WATCHED_NODES = 100_000  # in a graph with fewer, the value is looked at too


class SearchProgress(NamedTuple):
    """A part of the work is done."""

    fraction: float
    value: float  # in a large graph it is not looked at, and stays that of the start


def improve(
    shards: Shards,
    start: Solution,
    work: float,
    on_core: bool,
    seed: int,
    is_restart: bool,
    goes_on: Callable[[SearchProgress], bool],
) -> Solution:
    """Fill a solution out, and improve it with so much work. Its value is left for the caller to work out.

    On the core, it must have no other arcs than the core's and those of the working set's cycles.
    """
    on_core, terms = on_core and shards.workload.core is not None, shards.summary.terms
    size = shards.workload.core if on_core and shards.workload.core else shards.summary.size
    if not (size := size._replace(arcs=max(size.arcs, shards.workload.cycles))).arcs:
        return start
    with shards.unstoppable():
        count = 1 if on_core in shards.searched else regions.divide(shards, on_core, size, start.child, seed >> 1)
        in_turns = shards.positions is None and size.nodes >= TURN_NODES and count < _MANY_REGIONS
        _gather(shards, on_core, count, in_turns)
        shards.tell(searching.request_plan(on_core), searching.tell_plan(shards.own(start.child)))
        shards.ask(searching.begin(on_core, seed, in_turns))
        most = min(_SLICE * count, work / _COOLING_STEPS if is_restart else math.inf)
        done = 0.0
        value = start.value
        is_watched = size.nodes < _WATCHED_NODES
        while done < work and goes_on(SearchProgress(done / work, value)):
            heat = _RESTLESS * max(0, 1 - 1.2 * done / work) * terms.hair / terms.scale if is_restart else 0.0
            done += (more := min(most, work - done))
            search = searching.search(more / size.nodes, heat, in_turns)
            answers = shards.ask(search, *[searching.list_values()] * is_watched)
            if is_watched:
                value = math.fsum(value for own in answers[0] for value in own)
        found = shards.poll(searching.end(on_core, on_core in shards.searched))
    return Solution.of(len(start.child), found, math.nan)


def _gather(shards: Shards, on_core: bool, count: int, in_turns: bool) -> None:
    """Of so many regions. A graph that is searched as one stays where it is for the next time."""
    if on_core in shards.searched:
        return
    if count == 1:
        shards.searched.add(on_core)
    shards.tell(searching.gather(on_core, count, shards.next_host, in_turns))
    shards.next_host = (shards.next_host + count) % shards.count
