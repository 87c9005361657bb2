"""Independent jobs as Ray tasks.

None is ever given to `ray.cancel`, which aborts the caller's whole process if the task ends at that moment. Instead few
are queued at a time, and each stops by itself once it is no longer wanted.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import ray

from pathpack_dist.cluster import shipping
from pathpack_dist.cluster.engine import Check
from pathpack_dist.cluster.waiting import OTHER_VERSION, POLL_SECONDS, values_of
from pathpack_dist.model.errors import Stop

T = TypeVar("T")
Job = Callable[[int, Callable[..., None]], T]  # of a number, and of a check to call often, which raises to stop it

_TASKS_A_CPU = 2  # so that no CPU waits for its next, and an autoscaler sees a demand for more
_WITHOUT_LIMIT = -1
_digest = cache(shipping.source_digest)


def as_finished(job: Job[T], numbers: Iterable[int], check: Check) -> Iterator[T]:
    """What a job gives for each number, in any order. Ray runs a lost task again, and workers that lack pathpack are
    sent it."""
    left = set(numbers)
    stored = ray.put(job)
    remedies = shipping.for_workers()
    environment: dict[str, Any] = {}
    while left:
        try:
            for number, value in _as_finished(stored, sorted(left), environment, check):
                left.remove(number)
                yield value
        except shipping.Lacking as lack:
            environment = shipping.next_remedy(remedies, lack)


def _as_finished(job: Any, numbers: list[int], environment: dict[str, Any], check: Check) -> Iterator[tuple[int, Any]]:
    task = ray.remote(num_cpus=1, runtime_env=environment)(_run)
    unsent = iter(numbers)
    calls: dict[Any, int] = {}
    with _ready_on_exit() as ended:
        try:
            while True:
                for number in islice(unsent, max(_most_tasks() - len(calls), 0)):
                    calls[task.remote(_digest(), job, number, [ended])] = number  # in a list, or Ray would wait for it
                if not calls:
                    return
                check()
                for call in ray.wait(list(calls), timeout=POLL_SECONDS)[0]:
                    yield calls.pop(call), values_of([call], check, "a task")[0]
        finally:
            for call in calls:
                call.future()  # Ray prints the failure of any call whose result nobody has asked for


def _most_tasks() -> int:
    return _TASKS_A_CPU * max(int(ray.cluster_resources().get("CPU", 0)), 1)


@contextmanager
def _ready_on_exit() -> Iterator[Any]:
    """A reference that any task can watch. Its actor is started again if lost, and ends when its handle is dropped."""
    restarts = {"max_restarts": _WITHOUT_LIMIT, "max_task_retries": _WITHOUT_LIMIT}
    event = ray.remote(num_cpus=0, max_concurrency=2, **restarts)(threading.Event).remote()
    try:
        yield event.wait.remote()
    finally:
        event.set.remote()
        del event  # or a traceback would keep it


def _run(digest: str, job: Job[T], number: int, ended: list[Any]) -> T:
    if _digest() != digest:
        raise shipping.Lacking(OTHER_VERSION)
    ending = ended[0].future()

    def check(*_: object) -> None:
        if ending.done():
            raise Stop("no longer wanted")

    return job(number, check)
