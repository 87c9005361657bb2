"""Choosing where the shards run, and how many there are."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager

from partitioning import has_metis
from pathpack_dist.cluster import addresses
from pathpack_dist.cluster.engine import Engine, InProcess
from pathpack_dist.cluster.ray_session import await_nodes, ray_session, session_is_open
from pathpack_dist.kernels.sweep import lane_count
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.log import log
from pathpack_dist.model.memory import available_memory, require_memory
from pathpack_dist.model.run import Run
from pathpack_dist.shard.rehearsal import rehearsal

_RAY_START_SECONDS = 15.0  # with less time than this, starting Ray would take most of it
_RAY_STOP_SECONDS = 1.0
_ACTOR_BYTES = 250 * 2**20  # Python, Ray and numba, before any graph


@contextmanager
def open_engine(run: Run) -> Iterator[Engine]:
    """An engine for `run.shards` shards, which this sets.

    On one machine threads beat actors at every size, as they start at once and exchange nothing. So by default Ray
    is used only when a cluster is named.
    """
    options = run.options
    if options.partitioner == "metis" and not has_metis():
        raise InputError("the metis partitioner needs the pymetis package; install it, or use blobs")
    address = options.address or addresses.from_environment()
    address = None if address == "local" else address
    private = address is None and not session_is_open()
    in_process = options.shards == 1 or (options.shards is None and address is None)
    if not in_process and private and run.remaining < _RAY_START_SECONDS:
        log.warning("the time limit is too short to start Ray; running the shards in this process")
        in_process = True
    run.shards = options.shards or 1
    if in_process or private:
        _check_memory(run, available_memory() - (0 if in_process else run.shards * _ACTOR_BYTES))
    if in_process:
        with closing(InProcess(options.threads or (1 if options.shards else _cores()), run.check_clock)) as engine:
            yield engine
        return

    run.announce("starting Ray")
    run.reserve += _RAY_STOP_SECONDS
    with ray_session(address, run.shards, run.remaining):
        from pathpack_dist.cluster.actors import Actors

        threads = options.threads or 1
        if not private:
            nodes = await_nodes(options.hosts, options.wait, run.check_clock)
            _check_memory(run, sum(node["Resources"].get("memory", 0) for node in nodes))
            if options.shards is None:
                run.shards = max(2, len(nodes))
                cores = min(int(node["Resources"].get("CPU", 1)) for node in nodes)
                threads = options.threads or max(1, cores * len(nodes) // run.shards)
        with closing(Actors(run.shards, threads, rehearsal(options.method), run.check_clock)) as actors:
            yield actors


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _check_memory(run: Run, available: float) -> None:
    """Per lane an arc has four messages, odds and candidates, and a node has odds and two batches' candidates."""
    problem, lanes = run.problem, lane_count(run.problem.max_nodes)
    needed = problem.arcs * (24 * lanes + 100) + problem.nodes * (48 * lanes + 100)
    what = f"K = {run.options.max_nodes:,} on {problem.arcs:,} arcs and {run.shards} shard(s)"
    require_memory(needed, what, "lower K, or use a larger cluster", max(available, 0))
