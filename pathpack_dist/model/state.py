"""All that the driver must remember in order to carry on with a run."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from pathpack_dist.model.odd_sets import Certificate
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.stages import Stage, Sweeps

Side = Literal["bound", "value", "finish", "cuts"]


class Round(NamedTuple):
    """Some stages that work on one side of the gap, and where things stood before them."""

    side: Side
    size: int  # the sweeps, the number of the pass of prices or of cuts, or the level of the finish
    work: float
    value: float
    bound: float


class Pace(NamedTuple):
    """Seconds for one arc, as last measured; 0 until then. Only time limits go by them."""

    scan: float = 0.0
    prices: float = 0.0
    messages: float = 0.0
    search: float = 0.0  # the opening's, which is nearly all setting up


class Annealing(NamedTuple):
    """How a stage of sweeps is being brought to a decision."""

    level: float = 0.0  # of reinforcement
    first_flips: int | None = None  # the arcs and cycles that one sweep took up or let go, when it was first looked at


@dataclass
class State:
    best: Solution
    bound: float = math.inf  # proven, and rounded down to a value that a solution can have
    price_bound: float = math.inf  # what `prices` prove, unrounded
    prices: np.ndarray | None = None  # (nodes,) float32, in units of the problem's scale
    certificate: Certificate | None = None  # the best with odd sets or true paths, which serves the bound alone
    round: int = -1
    rounds: list[Round] = field(default_factory=list)  # the last is under way
    stages: list[Stage] = field(default_factory=list)  # what is left of this round; the first is under way
    step: int = 0  # steps of that stage done
    fraction: float = 0.0  # how much of it is done
    annealing: Annealing = field(default_factory=Annealing)
    sweeps: int = 0
    price_steps: int = 0
    pace: Pace = field(default_factory=Pace)
    trace: list[list[float | None]] = field(default_factory=list)  # [seconds, value, bound, sweeps] at each change
    stop_reason: str | None = None  # set once the run has ended for good

    @property
    def needs_messages(self) -> bool:
        """Whether the shards' messages are part of the state just now."""
        return self.stop_reason is None and self.step > 0 and self.fraction < 1 and isinstance(self.stages[0], Sweeps)

    @property
    def gap(self) -> float:
        return 1 - self.best.value / self.bound

    @property
    def dual_bound(self) -> float:
        """The least that any prices have proven, unrounded."""
        return min(self.price_bound, self.certificate.bound if self.certificate else math.inf)

    def rounds_of(self, side: Side) -> list[Round]:
        return [earlier for earlier in self.rounds if earlier.side == side]

    def gains(self, side: Side) -> list[float]:
        """Of each round on a side, as a fraction of the bound; but for a first that starts from next to nothing."""
        ends = [*((later.value, later.bound) for later in self.rounds[1:]), (self.best.value, self.dual_bound)]
        return [
            (value - start.value if side == "value" else max(0.0, start.bound - bound)) / self.bound
            for start, (value, bound) in zip(self.rounds, ends, strict=False)
            if start.side == side
        ][side != "cuts" :]

    def end_stage(self) -> None:
        self.stages = self.stages[1:]
        self.step = 0
        self.fraction = 0.0

    def copy(self) -> "State":
        return replace(self, rounds=[*self.rounds], stages=[*self.stages], trace=[*self.trace])
