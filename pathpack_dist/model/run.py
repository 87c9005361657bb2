"""What every method reports to: the incumbent, the best bound, and the reasons to stop.

Only a method's own schedule, and what loads and recovers it, hold a whole run.
"""

import math
from collections.abc import Callable
from typing import Any

from pathpack_dist.model.answer import Progress
from pathpack_dist.model.clock import Clock
from pathpack_dist.model.errors import Stop
from pathpack_dist.model.findings import Findings
from pathpack_dist.model.interrupts import Interrupts
from pathpack_dist.model.options import Options
from pathpack_dist.model.restrictions import Earlier
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.state import State
from pathpack_dist.model.summary import GraphSummary
from pathpack_dist.model.terms import Terms

_LOOSENESS, _WIDEST_REPAIR = 0.003, 0.0125  # what a light pass of prices adds to a gap; and the most that is let stand
_WORTH_SAVING = 100_000  # arcs


class Run:
    summary: GraphSummary  # known once the graph is loaded

    def __init__(
        self,
        options: Options,
        began: float | None = None,
        interrupts: Interrupts | None = None,
        listener: Callable[[Progress], None] | None = None,
    ) -> None:
        self.options, self.state = options, State(Solution.empty(0))
        self.clock = Clock(options.time_limit, began, interrupts)
        self.details: dict[str, Any] = {}  # diagnostics, for the result alone
        self.shards = 1
        self.earlier: Earlier | None = None  # a plan to stay close to
        self.head_start: Findings | None = None  # of the same problem with no cap, cut down to this one's
        self.offset = 0.0  # the part of each value and bound that is a bonus on required nodes
        self._listener = listener
        self._phase, self._fraction = "starting", 0.0

    def begin(self, summary: GraphSummary) -> None:
        self.summary, self.state = summary, State(Solution.empty(len(summary.is_root)))

    @property
    def terms(self) -> Terms:
        return self.summary.terms

    def sequel(self, options: Options) -> "Run":
        """Another run for the same user, with a clock of its own."""
        return Run(options, None, self.clock.interrupts, self._listener)

    @property
    def best(self) -> Solution:
        return self.state.best

    @property
    def value(self) -> float:
        return self.state.best.value

    @property
    def bound(self) -> float:
        return self.state.bound

    @property
    def is_optimal(self) -> bool:
        return self.terms.proves(self.state.bound, self.state.best.value)

    def offer(self, solution: Solution) -> None:
        """Keep a solution unless it is worse."""
        gain = solution.value - self.state.best.value
        if gain >= 0:
            self.state.best = solution
        if gain > 0:
            self._record()

    def prove(self, bound: float) -> None:
        """Keep an upper bound if it is tighter."""
        bound = self.terms.round_down(bound)
        if bound < self.state.bound:
            self.state.bound = bound
            self._record()

    def _record(self) -> None:
        self.record(self.value - self.offset, self.bound - self.offset)

    def record(self, value: float, bound: float) -> None:
        """Add to the trace, and tell the listener."""
        self.state.trace.append([round(self.clock.elapsed, 4), value, bound if math.isfinite(bound) else None])
        self._tell(value, bound)

    def announce(self, phase: str, fraction: float = 0.0) -> None:
        self._phase = phase
        self._fraction = fraction
        self._tell(self.value - self.offset, self.bound - self.offset)

    def _tell(self, value: float, bound: float) -> None:
        if self._listener:
            progress = Progress(
                phase=self._phase,
                fraction=self._fraction,
                iterations=self.state.sweeps,
                value=value,
                upper_bound=bound if math.isfinite(bound) else None,
                seconds=self.clock.elapsed,
            )
            self._listener(progress)

    @property
    def repaired_gap(self) -> float:
        """The gap at which a repaired plan needs no messages; 0 if it does in any case.

        That is for a plan that was near its bound, on a large graph that has only lost arcs since.
        """
        earlier, options = self.earlier, self.options
        if not earlier or self.state.sweeps or (options.gap, options.time_limit, options.iterations) != (None,) * 3:
            return 0.0
        is_enough = earlier.gap > 0 and _WORTH_SAVING <= self.summary.size.arcs <= earlier.arcs and not self.offset
        return min(earlier.gap + _LOOSENESS, _WIDEST_REPAIR) * is_enough

    def settles(self, value: float) -> bool:
        """Whether a solution of this value would end the run."""
        bound = self.state.bound
        return self.terms.proves(bound, value) or value - self.offset >= (bound - self.offset) * (
            1 - (self.options.gap or self.repaired_gap)
        )

    def check(self) -> None:
        """Stop if the answer is good enough, or the user or the clock says so."""
        if self.settles(self.state.best.value):
            raise Stop("optimal" if self.is_optimal else "repaired" if self.repaired_gap else "gap")
        self.clock.check()
