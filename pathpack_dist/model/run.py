"""What every method reports to: the incumbent, the best bound, and the reasons to stop.

Only a method's own schedule, and what loads and recovers it, hold a whole run.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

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
from pathpack_dist.model.terms import TOLERANCE, Terms

_LOOSENESS, _WIDEST_REPAIR = 0.003, 0.0125  # what a light pass of prices adds to a gap; and the most that is let stand
_DRIFT, _NEAR = 1.5, 0.0015  # after a warm start: how many times the earlier gap will do; and a gap that always does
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
        self.stake = 0.0  # and the part that is a bonus on an earlier plan's arcs, in place of a cost for their loss
        self.warm_prices: np.ndarray | None = None  # (nodes,) an earlier run's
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
        self.record(self.value, self.bound)

    def net(self, value: float) -> float:
        """A value or a bound as the user counts it, without any bonus."""
        return value - self.offset - self.stake

    def record(self, value: float, bound: float) -> None:
        """Add to the trace, and tell the listener."""
        known = self.net(bound) if math.isfinite(bound) else None
        self.state.trace.append([round(self.clock.elapsed, 4), self.net(value), known, self.state.sweeps])
        self._tell(value, bound)

    def announce(self, phase: str, fraction: float = 0.0) -> None:
        self._phase = phase
        self._fraction = fraction
        self._tell(self.value, self.bound)

    def _tell(self, value: float, bound: float) -> None:
        if self._listener:
            progress = Progress(
                phase=self._phase,
                fraction=self._fraction,
                iterations=self.state.sweeps,
                value=self.net(value) if value else 0.0,
                upper_bound=self.net(bound) if math.isfinite(bound) else None,
                seconds=self.clock.elapsed,
            )
            self._listener(progress)

    @property
    def repaired_gap(self) -> float:
        """The gap at which a default run from an earlier plan, on a large graph, has done enough; or 0.

        A plan that was near its bound needs no messages, if the graph has only lost arcs since. After a warm start,
        messages need only bring it about as near as it was.
        """
        earlier, options = self.earlier, self.options
        if not earlier or (options.gap, options.time_limit, options.iterations) != (None,) * 3:
            return 0.0
        if self.offset or self.summary.size.arcs < _WORTH_SAVING:
            return 0.0
        if self.state.sweeps:
            is_enough = self.warm_prices is not None
            allowed = max(_DRIFT * earlier.gap, _NEAR)
        else:
            is_enough = earlier.gap > 0 and self.summary.size.arcs <= earlier.arcs and not options.change_cost
            allowed = earlier.gap + _LOOSENESS
        return min(allowed, _WIDEST_REPAIR) if is_enough else 0.0

    def settles(self, value: float) -> bool:
        """Whether a solution of this value would end the run."""
        bound = self.state.bound
        allowed = self.options.gap or self.repaired_gap
        return self.terms.proves(bound, value) or self.net(value) >= self.net(bound) * (1 - allowed)

    @property
    def gross_gap(self) -> float | None:
        """The gap that was asked for, as a share of the bound with its stake."""
        gap = self.options.gap
        if not gap or not self.stake:
            return gap
        return gap * max(1 - self.stake / self.bound, TOLERANCE)

    def check(self) -> None:
        """Stop if the answer is good enough, or the user or the clock says so."""
        if self.settles(self.state.best.value):
            raise Stop("optimal" if self.is_optimal else "repaired" if self.repaired_gap else "gap")
        self.clock.check()
