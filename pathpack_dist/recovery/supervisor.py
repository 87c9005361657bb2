"""Loads a graph onto shards and runs a method to its end, through lost actors and lost nodes."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext

from pathpack_dist.cluster.engine import ShardLost
from pathpack_dist.cluster.loading import Loader
from pathpack_dist.cluster.placement import open_engine
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.errors import InputError, PathpackError, Stop
from pathpack_dist.model.log import log
from pathpack_dist.model.options import UNBOUNDED_METHODS
from pathpack_dist.model.run import Run
from pathpack_dist.recovery.checkpointer import Checkpointer

MAX_RECOVERIES = 3
UNTRIED = "untried"  # the reason that a method gives if it has left the work to others
Method = Callable[[Run, Shards], str]  # carries on from `run.state`, and gives the reason that it stopped


@contextmanager
def supervised(
    method: Method, run: Run, loader: Loader, rehearse: Callable[[], object], on_loaded: Callable[[], None]
) -> Iterator[str]:
    """Gives the reason that the run stopped. The shards last until the block ends, to check the answer."""
    with closing(Checkpointer(run, loader)) as checkpointer, ExitStack() as stack:
        with run.clock.timing("start"):
            engine = stack.enter_context(open_engine(run, loader.is_on_ray, rehearse))
        shards = Shards(engine, run.clock, run.check, checkpointer)
        run.shards = shards.count
        is_loaded = False

        def attempt() -> str:
            nonlocal is_loaded
            with run.clock.timing("start"), run.clock.preparing() if shards.engine.is_shared else nullcontext():
                shards.start(run.clock.check_interrupt if is_loaded else lambda: None)
            summary = loader.load(shards)
            if not is_loaded:
                run.begin(summary)
                if run.options.method not in UNBOUNDED_METHODS:
                    run.prove(summary.counting_bound()[0])
                checkpointer.begin()
                on_loaded()
                is_loaded = True
            checkpointer.restore(shards)
            return run.state.stop_reason or method(run, shards)

        reason = _persevere(attempt, run, loader, lambda: is_loaded)
        run.details.update(shards.details)
        if reason not in ("interrupted", "failed", UNTRIED) and not run.state.stop_reason:
            run.state.stop_reason = reason
            checkpointer.save(None)
        shards.forget_nodes()
        yield reason
        stopping = time.perf_counter()
    run.clock.seconds["start"] += time.perf_counter() - stopping


def _persevere(attempt: Callable[[], str], run: Run, loader: Loader, has_answer: Callable[[], bool]) -> str:
    """A method is deterministic, so going back to a saved state leads to the same paths."""
    best, bound, losses = run.state.best, run.state.bound, 0
    while True:
        try:
            reason = attempt()
        except Stop as stop:
            reason = str(stop)
        except InputError:
            raise
        except (ShardLost, PathpackError) as error:
            best, bound = max(best, run.state.best, key=lambda solution: solution.value), min(bound, run.state.bound)
            losses += 1
            loader.forget_shards()
            if isinstance(error, ShardLost) and losses <= MAX_RECOVERIES and not run.clock.interrupted:
                run.details["recoveries"] = losses
                log.warning(f"a shard was lost ({error}); recovering, attempt {losses} of {MAX_RECOVERIES}")
                continue
            why = f"shards were lost {losses} times, last by {error}" if isinstance(error, ShardLost) else str(error)
            if not has_answer():
                raise PathpackError(why) from error
            reason = "interrupted"  # a signal to the whole job ends the shards too
            if not run.clock.interrupted:
                log.error(f"giving up, with the best solution so far: {why}")
                reason, run.details["failure"] = "failed", why
        if best.value > run.state.best.value:  # the run ended before it had made up for a recovery
            run.offer(best)
        run.prove(bound)
        return reason
