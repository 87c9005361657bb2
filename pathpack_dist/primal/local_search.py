"""Having the shards improve a solution by local search."""

import math

import numpy as np

from partitioning import ArcList
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.outline import Size, Solution
from pathpack_dist.model.run import Run
from pathpack_dist.primal import regions
from pathpack_dist.primal.merge import merge
from pathpack_dist.shard.ops import searching

_SLICE = 1_000_000  # work in a region between looks at the clock
# Near an earlier plan, a move that changes nothing but which arcs are used costs a hair for each old one. They are made
# all the same at a temperature of so many hairs, which falls to none, so that only changes that gain are left.
_RESTLESS, _COOLING_STEPS = 0.5, 8
_WATCHED_NODES = 100_000  # in a graph with fewer, the value is looked at too


def polish(run: Run, shards: Shards, start: Solution, work: float, on_core: bool, seconds: float = math.inf) -> None:
    """Fill a solution out, improve it with so much work, and merge it into the best so far.

    On the core, the solution must have no other arcs than its own and those of the pool's cycles.
    """
    state, on_core = run.state, on_core and run.state.core is not None
    size, seed = run.active if on_core else run.outline.size, subseed(run.options.seed, state.round, state.step)
    size = size._replace(arcs=max(size.arcs, state.cycles))
    if not size.arcs:
        return
    with run.timing("search"), shards.unstoppable():
        count = _gather(run, shards, on_core, size, start.child, seed)
        shards.ask(searching.begin(on_core, start.child, seed))
        deadline, done = run.elapsed + seconds, 0.0
        most = min(_SLICE * count, work / _COOLING_STEPS if run.earlier else math.inf)
        while done < work and run.elapsed <= deadline and run.remaining > 0 and not run.interrupted:
            run.announce("searching", done / work)
            more, is_watched = min(most, work - done), size.nodes < _WATCHED_NODES
            heat = _RESTLESS * max(0, 1 - 1.2 * done / work) * run.terms.hair / run.terms.scale if run.earlier else 0.0
            answers = shards.ask(searching.search(more / size.nodes, heat), *[searching.list_values()] * is_watched)
            done += more
            if is_watched and run.settles(math.fsum(value for own in answers[0] for value in own)):
                break
        found = ArcList.joined(shards.poll(searching.end(on_core, on_core in shards.searched)))
        run.offer(
            merge(
                run.outline,
                state.best,
                Solution.of(len(start.child), found, math.nan),
                run.earlier and run.earlier.child,
            )
        )
    if done < work:
        run.check()


def _gather(run: Run, shards: Shards, on_core: bool, size: Size, child: np.ndarray, seed: int) -> int:
    """Gives the number of regions. A graph that is searched as one stays where it is for the next time."""
    if on_core in shards.searched:
        return 1
    region, count = None, 1
    if size.arcs > regions.MOST_ARCS:
        region = regions.divide(run.outline, shards, on_core, size, child, seed >> 1)
        count = int(region.max()) + 1
    else:
        shards.searched.add(on_core)
    shards.ask(searching.gather(on_core, region, shards.next_host))
    shards.next_host = (shards.next_host + count) % shards.count
    return count
