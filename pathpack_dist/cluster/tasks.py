"""Independent jobs as Ray tasks."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

import ray
from ray.exceptions import RayError

from pathpack_dist.cluster import shipping
from pathpack_dist.cluster.engine import Check
from pathpack_dist.cluster.waiting import OTHER_VERSION, POLL_SECONDS, values_of

T = TypeVar("T")
_CANCELLING_SECONDS = 2
_digest = cache(shipping.source_digest)


def as_finished(job: Callable[[int], T], numbers: Iterable[int], check: Check) -> Iterator[T]:
    """What a job gives for each number, in any order. Ray runs a lost task again, and workers that lack pathpack are
    sent it."""
    left = set(numbers)
    stored = ray.put(job)
    remedies = shipping.for_workers()
    environment: dict[str, Any] = {}
    while left:
        task = ray.remote(num_cpus=1, runtime_env=environment)(_run)
        calls = {task.remote(_digest(), stored, number): number for number in sorted(left)}
        try:
            while calls:
                check()
                for call in ray.wait(list(calls), timeout=POLL_SECONDS)[0]:
                    yield values_of([call], check, "a task")[0]
                    left.remove(calls.pop(call))
        except shipping.Lacking as lack:
            environment = shipping.next_remedy(remedies, lack)
        finally:
            _give_up(list(calls))


def _give_up(calls: list[Any]) -> None:
    """Ray prints the failure of any call whose result nobody has asked for."""
    with suppress(RayError):
        for call in calls:
            ray.cancel(call, force=True)
    for call in ray.wait(calls, num_returns=len(calls), timeout=_CANCELLING_SECONDS)[0] if calls else ():
        with suppress(RayError):
            ray.get(call)


def _run(digest: str, job: Callable[[int], T], number: int) -> T:
    if _digest() != digest:
        raise shipping.Lacking(OTHER_VERSION)
    return job(number)
