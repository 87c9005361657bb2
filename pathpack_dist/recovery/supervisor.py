"""Runs a sharded method to its end, through lost actors and lost nodes."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from pathpack_dist.cluster.engine import ShardLost
from pathpack_dist.cluster.placement import open_engine
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.instance import Instance
from pathpack_dist.model.log import log
from pathpack_dist.model.run import Run, Stop
from pathpack_dist.recovery.checkpointer import Checkpointer

MAX_RECOVERIES = 3
Method = Callable[[Run, Shards], str]  # carries on from `run.state`, and gives the reason that it stopped


def supervise(method: Method, run: Run, instance: Instance) -> str:
    """Gives the reason that the run stopped."""
    with closing(Checkpointer(run, instance)) as checkpointer:
        if run.state.stop_reason:
            return run.state.stop_reason
        with ExitStack() as stack:
            with run.timing("start"):
                shards = Shards(run, stack.enter_context(open_engine(run)), checkpointer)
            reason = _persevere(method, run, shards, checkpointer)
            stopping = time.perf_counter()
        run.seconds["start"] += time.perf_counter() - stopping
        if reason not in ("interrupted", "failed"):
            run.state.stop_reason = reason
            checkpointer.save(None)
        return reason


def _persevere(method: Method, run: Run, shards: Shards, checkpointer: Checkpointer) -> str:
    """A method is deterministic, so going back to a saved state leads to the same paths."""
    best, bound, losses = run.state.best, run.state.bound, 0
    while True:
        try:
            shards.start()
            checkpointer.restore(shards)
            reason = method(run, shards)
        except Stop as stop:
            reason = str(stop)
        except InputError:
            raise
        except (ShardLost, PathpackError) as error:
            best, bound = max(best, run.state.best, key=lambda packing: packing.value), min(bound, run.state.bound)
            losses += 1
            if run.interrupted:  # a signal to the whole job ends the shards too
                run.offer(best)
                run.prove(bound)
                return "interrupted"
            if isinstance(error, ShardLost) and losses <= MAX_RECOVERIES:
                run.details["recoveries"] = losses
                log.warning(f"a shard was lost ({error}); recovering, attempt {losses} of {MAX_RECOVERIES}")
                continue
            why = f"shards were lost {losses} times, last by {error}" if isinstance(error, ShardLost) else str(error)
            log.error(f"giving up, with the best solution so far: {why}")
            reason, run.details["failure"] = "failed", why
        if best.value > run.state.best.value:  # the run ended before it had made up for a recovery
            run.offer(best)
        run.prove(bound)
        return reason
