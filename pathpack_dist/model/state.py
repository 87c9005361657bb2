"""All that the driver must remember in order to carry on with a run."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pathpack_dist.model.outline import Size, Solution


class Stage(NamedTuple):
    """One item of the schedule."""

    kind: str  # "opening", "prices", "cycles", "pricing core", "core", "messages", "exact" or "search"
    steps: int  # sweeps or price steps; for a core, the arcs that a node keeps each way; for "exact", its effort
    seconds: float | None = None  # under a time limit, it hurries so as to end within this time
    hot: float = 0.0  # the temperatures at which price steps start and end
    cold: float = 0.0
    reach: float = 0.0  # the largest shortfall in a core; 0 for price steps on all arcs
    cycles: int = 0  # how many each node chooses, where the pool is renewed; `cold` is then that of the prices
    retries: int = 0  # how often it may step and renew again, while the cycles outside the pool have much to gain


class Round(NamedTuple):
    """Some stages that work on one side of the gap, and where things stood before them."""

    side: str  # "bound", "value" or "finish"
    size: int
    work: float
    value: float
    bound: float


@dataclass
class State:
    best: Solution
    bound: float = math.inf  # proven, and rounded down to a value that a solution can have
    price_bound: float = math.inf  # what `prices` prove, unrounded
    prices: np.ndarray | None = None  # (nodes,) float32, in units of the problem's scale
    core: Size | None = None  # of the graph that the shards now step and sweep on; None for all usable arcs
    cycles: int = 0  # in the shards' pool
    round: int = -1
    rounds: list[Round] = field(default_factory=list)  # the last is under way
    stages: list[Stage] = field(default_factory=list)  # what is left of this round; the first is under way
    step: int = 0  # steps of that stage done
    fraction: float = 0.0  # how much of it is done
    sweeps: int = 0
    price_steps: int = 0
    step_seconds: dict[str, float] = field(default_factory=dict)  # for one arc, by kind; for time limits only
    trace: list[list[float | None]] = field(default_factory=list)  # [seconds, value, bound] at each change
    stop_reason: str | None = None  # set once the run has ended for good

    @property
    def needs_messages(self) -> bool:
        """Whether the shards' messages are part of the state just now."""
        return self.stop_reason is None and self.step > 0 and self.fraction < 1 and self.stages[0].kind == "messages"

    def copy(self) -> "State":
        lists = {name: [*getattr(self, name)] for name in ("rounds", "stages", "trace")}
        return replace(self, step_seconds={**self.step_seconds}, **lists)  # type: ignore[arg-type]
