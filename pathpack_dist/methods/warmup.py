"""Compile or load a method's kernels on a toy graph, so that timings and time limits leave that out."""

import threading
from functools import cache

import numpy as np

from partitioning import kernel_cache, partition
from pathpack_dist.exact.branching import Search
from pathpack_dist.exact.pruning import Walks
from pathpack_dist.model.log import log
from pathpack_dist.model.options import SHARDED_METHODS
from pathpack_dist.model.problem import Problem
from pathpack_dist.paths.merge import merge
from pathpack_dist.paths.reconstruct import reconstruct
from pathpack_dist.paths.search import LocalSearch
from pathpack_dist.shard.rehearsal import rehearsal, toy_problem
from pathpack_dist.shard.shard import Shard


@cache
def warm_up(method: str) -> None:
    notice = threading.Timer(4, _announce_compiling)
    notice.start()
    try:
        _exercise(method, toy_problem())
    finally:
        notice.cancel()
    if kernel_cache.unsaved:
        why = f"the compiled kernels can't be kept ({kernel_cache.unsaved[0]})"
        log.warning(f"{why}, so every run compiles them; set NUMBA_CACHE_DIR to a writable folder")


def _announce_compiling() -> None:
    once = "" if kernel_cache.unsaved else " happens once, and"
    log.info(f"compiling the kernels for this machine; this{once} takes up to a minute")


def _exercise(method: str, toy: Problem) -> None:
    nothing = toy.packing(toy.empty_packing().next_arc)
    if method in SHARDED_METHODS:
        shard = Shard()
        shard.rehearse(*rehearsal(method))
        partition(toy.graph, 2, "blobs")
        reconstruct(
            toy, shard.report().answers[1], np.argsort(shard.whole.layout.nodes).astype(np.int32), 0, 1, lambda: None
        )
    if method == "auto":
        LocalSearch(toy, merge(toy, nothing, nothing), 0).run(1)
    if method in ("auto", "picef"):
        (walks := Walks(toy, np.zeros(toy.nodes))).pairs(-np.inf)
        if method == "auto" and (paths := walks.paths(0.0, 9)) is not None:
            Search(toy, paths, walks.prices, 1.0, 1.0).run(1, lambda packing: packing.value, lambda: None)
    if method == "greedy":
        from pathpack_dist.methods.baselines.greedy import greedy_packings

        list(greedy_packings(toy, 0, 1))
    if method == "kep":
        from pathpack_dist.methods.baselines.kep import arcs_in_reach

        arcs_in_reach(toy, toy.roots)
