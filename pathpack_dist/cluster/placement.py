"""Choosing where the shards run, and how many there are."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext

from partitioning.partitioners import has_metis
from pathpack_dist.cluster import addresses
from pathpack_dist.cluster.engine import Engine, InProcess
from pathpack_dist.cluster.ray_session import ray_session, session_is_open, why_not_private
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.log import log
from pathpack_dist.model.options import SHARDED_METHODS, Options
from pathpack_dist.model.run import Run

_RAY_START_SECONDS = 15.0  # with less time than this, starting Ray would take most of it
_RAY_STOP_SECONDS = 1.0


def _address(options: Options) -> str | None:
    address = options.address or addresses.from_environment()
    return None if address == "local" else address


def _is_in_process(options: Options, is_on_ray: bool) -> bool:
    return options.shards == 1 or (options.shards is None and _address(options) is None and not is_on_ray)


def asks_for_shards(options: Options, is_on_ray: bool) -> bool:
    """Whether the user expects to see some, or their checkpoint, even where the input needs none."""
    is_named = options.address is not None or options.checkpoint is not None or options.partitioner != "auto"
    return is_named or not _is_in_process(options, is_on_ray)


@contextmanager
def open_engine(run: Run, is_on_ray: bool, rehearse: Callable[[], object]) -> Iterator[Engine]:
    """`is_on_ray` says that the input is there already. Each actor calls `rehearse` before any clock starts.

    On one machine threads beat actors at every size, as they start at once and exchange nothing. So by default Ray
    is used only when a cluster is named.
    """
    options = run.options
    if options.method not in SHARDED_METHODS:
        yield InProcess()
        return
    if options.partitioner == "metis" and not has_metis():
        raise InputError("the partitioner metis needs the package pymetis; install it, or use blobs")
    address = _address(options)
    private = address is None and not session_is_open()
    in_process = _is_in_process(options, is_on_ray)
    if not in_process and private:
        why = (
            "the time limit is too short to start Ray"
            if run.clock.remaining < _RAY_START_SECONDS
            else why_not_private()
        )
        if in_process := why is not None:
            log.warning(f"{why}; running the shards in this process")
    if in_process:
        with closing(InProcess(options.shards or 1)) as engine:
            yield engine
        return

    run.announce("starting Ray")
    run.clock.reserve += _RAY_STOP_SECONDS
    shards, threads = options.shards or 1, options.threads or 1
    with ExitStack() as stack:
        with run.clock.preparing() if addresses.is_client(address) else nullcontext():
            stack.enter_context(ray_session(address, shards, run.clock.remaining, rehearse))
        from pathpack_dist.cluster.actors import Actors
        from pathpack_dist.cluster.nodes import await_nodes

        if not private:
            nodes = await_nodes(options.hosts, options.wait)
            if options.shards is None:
                shards, cores = max(2, len(nodes)), min(int(node["Resources"].get("CPU", 1)) for node in nodes)
                threads = options.threads or max(1, cores * len(nodes) // shards)
        yield stack.enter_context(closing(Actors(shards, threads, rehearse, private)))
