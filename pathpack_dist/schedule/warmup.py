"""Compile or load a method's kernels on a toy graph, so that timings and time limits leave that out."""

import math
import threading
from contextlib import suppress
from functools import cache

import numpy as np

from partitioning import kernel_cache
from pathpack_dist.baselines.greedy import greedy_packings
from pathpack_dist.baselines.kep import arcs_in_reach
from pathpack_dist.cluster.engine import InProcess
from pathpack_dist.cluster.loading import loaded
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.dual.column_generation import first_pool
from pathpack_dist.dual.lagrangian import anneal_prices, choose_core
from pathpack_dist.exact.enumeration import enumerate_columns
from pathpack_dist.exact.walks import Walks
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.errors import Stop
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.log import log
from pathpack_dist.model.options import Options
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.state import Stage
from pathpack_dist.primal.belief_propagation import anneal_messages
from pathpack_dist.schedule import bp
from pathpack_dist.shard.ops import dealing, searching


@cache
def warm_up(method: str, is_sharded: bool = False, with_cycles: bool = False) -> None:
    notice = threading.Timer(4, _announce_compiling)
    notice.start()
    try:
        cycles = CycleList(np.array([[1, 2]], np.int32), np.array([[2.0, 3.0]])).distinct() if with_cycles else None
        _exercise(method, rehearse(method, with_cycles, 1 + is_sharded).gathered(dealing.queue_whole(), cycles=cycles))
    finally:
        notice.cancel()
    if kernel_cache.unsaved:
        why = f"the compiled kernels can't be kept ({kernel_cache.unsaved[0]})"
        advice = "try another" if "version of numba" in why else "set NUMBA_CACHE_DIR to a writable folder"
        log.warning(f"{why}, so every run compiles them; {advice}")


def _announce_compiling() -> None:
    once = "" if kernel_cache.unsaved else " happens once, and"
    log.info(f"compiling the kernels for this machine; this{once} takes up to a minute")


def rehearse(method: str, with_cycles: bool = False, count: int = 2) -> Shards:
    """All that shards do, on so many of them in this process."""
    toy = Graph.of(Arcs.of([0, 1, 2, 2], [1, 2, 1, 3], [1, 2, 3, 4]), np.array([0]))
    options = Options(4, method, "weight", iterations=1, partitioner="blobs", max_cycle=2 * with_cycles)
    run, shards = loaded(toy, options, InProcess(count))
    run.outline.steps(run.state.best.child)
    if method == "bp":
        with suppress(Stop):
            bp.solve(run, shards)
    if method == "auto":
        run.prove(100.0)
        shards.ask(searching.name_favourites(False, 0))
        if with_cycles:
            first_pool(run, shards, math.inf)
        anneal_prices(run, shards, Stage("prices", 1, hot=1.0, cold=1.0))
        choose_core(run, shards, Stage("core", 2, reach=1e6, cycles=1))
        run.state.step, run.state.fraction = 0, 0.0
        with suppress(Stop):
            anneal_messages(run, shards, Stage("messages", 1))
    return shards


def _exercise(method: str, toy: Problem) -> None:
    """What the driver alone does."""
    toy.packing(toy.empty_packing().next_arc)
    if method in ("auto", "picef"):
        (walks := Walks(toy)).pairs(-np.inf)
        if method == "auto" and (paths := enumerate_columns(walks, 0, 9)):
            paths.undominated()
    if method == "greedy":
        list(greedy_packings(toy, 0, 1))
    if method == "kep":
        arcs_in_reach(toy, toy.roots)
