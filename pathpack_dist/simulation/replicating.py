"""Where the replications run: in this process, in others on this machine, or as Ray tasks."""

import signal
import time
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import closing, suppress
from pickle import PicklingError

from pathpack_dist.cluster import addresses
from pathpack_dist.cluster.ray_session import ray_session, session_is_open
from pathpack_dist.model.answer import Progress
from pathpack_dist.model.cgroups import cores
from pathpack_dist.model.errors import PathpackError, Stop, cause
from pathpack_dist.model.interrupts import Interrupts, handling
from pathpack_dist.simulation.study import Replication, Study

_POLL_SECONDS = 0.1
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
_held: list[Study] = []  # by a worker process, so that the registry is sent to it once

Check = Callable[..., None]  # is called often, with the share of a replication that is done if it is known
Replications = Generator[Replication, None, None]


def replicate(
    study: Study,
    count: int,
    processes: int | None,
    address: str | None,
    progress: Callable[[Progress], None] | None,
) -> tuple[list[Replication], int | None]:
    """Those that have finished, in order; and the signal that cut the others short, if one did."""
    began = time.perf_counter()
    interrupts = Interrupts()
    finished: list[Replication] = []

    def check(share: float = 0.0) -> None:
        if interrupts.received:
            raise Stop("interrupted")
        if progress is not None:
            done = {"fraction": (len(finished) + share) / count, "seconds": time.perf_counter() - began}
            progress(Progress(phase="simulating", iterations=len(finished), value=0, upper_bound=None, **done))

    numbers = range(1, count + 1)
    address = address or addresses.from_environment()
    if processes is None and (address or session_is_open()):
        replications = _on_ray(study, numbers, check, address)
    elif (workers := min(processes or cores(), count)) > 1:
        replications = _in_processes(study, numbers, check, workers)
    else:
        replications = (study.replicate(number, check) for number in numbers)
    with interrupts.deferred(), suppress(Stop, KeyboardInterrupt), closing(replications):
        for replication in replications:
            finished.append(replication)
            check()
    ending = None if len(finished) == count else interrupts.received or signal.SIGINT
    return sorted(finished, key=lambda own: own.number), ending


def _on_ray(study: Study, numbers: range, check: Check, address: str | None) -> Replications:
    with ray_session(address, 1, needed=Study.replicate):
        from pathpack_dist.cluster import tasks

        yield from tasks.as_finished(study.replicate, numbers, check)


def _in_processes(study: Study, numbers: range, check: Check, workers: int) -> Replications:
    """loky's can be sent a lambda, and don't run the caller's script again."""
    from loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(workers, initializer=_hold, initargs=(study,), env=_ONE_THREAD)
    try:
        with handling(signal.SIGINT, signal.SIG_IGN):  # which the workers inherit, so that Ctrl-C is ours alone
            waiting = {executor.submit(_replicate, number) for number in numbers}
        while waiting:
            check()
            done, waiting = wait(waiting, _POLL_SECONDS, FIRST_COMPLETED)
            yield from (future.result() for future in done)
    except BrokenExecutor:
        raise PathpackError("a process of the simulation died; if memory ran out, lower --processes") from None
    except PicklingError as error:
        raise PathpackError(f"a policy can't be sent to another process ({cause(error)}); use processes=1") from None
    finally:
        executor.shutdown(kill_workers=True)


def _hold(study: Study) -> None:
    _held.append(study)


def _replicate(number: int) -> Replication:
    return _held[0].replicate(number)
