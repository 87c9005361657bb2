"""The time that a run has used and has left."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from pathpack_dist.model.errors import Stop
from pathpack_dist.model.interrupts import Interrupts

_LOADING = 3.0  # seconds: what took longer was compiled or installed


class Clock:
    def __init__(self, limit: float | None, began: float | None = None, interrupts: Interrupts | None = None) -> None:
        self.seconds: dict[str, float] = defaultdict(float)  # by phase
        self.reserve = 0.0  # seconds kept back from the limit
        self.unpaid = 0.0  # seconds that the limit doesn't count: of installing, compiling, and an earlier reading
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
    def preparing(self) -> Iterator[None]:
        """For what is quick, except the first time, when it installs or compiles. That is left out of the reckoning."""
        began = time.perf_counter()
        yield
        if (seconds := time.perf_counter() - began) > _LOADING:
            self._began += seconds
            self.unpaid += seconds

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Kernels are loaded, or compiled."""
        with self.preparing(), self.timing("compile"):
            yield

    def check_interrupt(self) -> None:
        if self.interrupted:
            raise Stop("interrupted")

    def check(self) -> None:
        """Stop if the user or the limit says so."""
        self.check_interrupt()
        if self.remaining <= 0:
            raise Stop("time_limit")

    def by_phase(self) -> dict[str, float]:
        """A result's `seconds`."""
        spent = {"sweeps": 0.0, **self.seconds, "total": self.elapsed + self.unpaid}
        return {phase: round(seconds, 6) for phase, seconds in spent.items()}

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[phase] += time.perf_counter() - began
