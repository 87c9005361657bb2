"""The time that a run has used and has left."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from pathpack_dist.model.errors import Stop
from pathpack_dist.model.interrupts import Interrupts

_LOADING = 3.0  # seconds: kernels that took longer were compiled


class Clock:
    def __init__(self, limit: float | None, began: float | None = None, interrupts: Interrupts | None = None) -> None:
        self.seconds: dict[str, float] = defaultdict(float)  # by phase
        self.reserve = 0.0  # seconds kept back from the limit
        self.unpaid = 0.0  # seconds of compiling, which are not counted
        self.interrupts = interrupts or Interrupts()
        self._limit, self._began = limit or math.inf, time.perf_counter() if began is None else began

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    @property
    def remaining(self) -> float:
        """Seconds left for solving."""
        return self._limit - self.reserve - self.elapsed

    @property
    def interrupted(self) -> bool:
        return self.interrupts.received is not None

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Kernels are loaded, or compiled. The time of the second is left out of the reckoning."""
        began = time.perf_counter()
        with self.timing("compile"):
            yield
        if (seconds := time.perf_counter() - began) > _LOADING:
            self._began, self.unpaid = self._began + seconds, self.unpaid + seconds

    def check(self) -> None:
        """Stop if the user or the limit says so."""
        if self.interrupted:
            raise Stop("interrupted")
        if self.remaining <= 0:
            raise Stop("time_limit")

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[phase] += time.perf_counter() - began
