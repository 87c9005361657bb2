"""All that the driver must remember in order to carry on with a run."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pathpack_dist.model.problem import Packing


class Stage(NamedTuple):
    """One item of the schedule."""

    kind: str  # "opening", "messages", "prices", "exact" or "search"
    steps: int  # sweeps or price steps; for "exact", the most columns worth trying
    seconds: float | None = None  # under a time limit, it hurries so as to end within this time


@dataclass
class State:
    best: Packing
    bound: float = math.inf  # proven, and rounded down to a value that a solution can have
    price_bound: float = math.inf  # what `prices` prove, unrounded
    prices: np.ndarray | None = None  # (nodes,) float32, in units of the problem's scale
    round: int = -1
    stages: list[Stage] = field(default_factory=list)  # what is left of this round; the first is under way
    step: int = 0  # steps of that stage done
    fraction: float = 0.0  # how much of it is done
    sweeps: int = 0
    price_steps: int = 0
    step_seconds: dict[str, float] = field(default_factory=dict)  # by kind of stage; used under a time limit only
    trace: list[list[float | None]] = field(default_factory=list)  # [seconds, value, bound] at each change
    stop_reason: str | None = None  # set once the run has ended for good

    @property
    def needs_messages(self) -> bool:
        """Whether the shards' messages are part of the state just now."""
        return self.stop_reason is None and self.step > 0 and self.stages[0].kind == "messages"

    def copy(self) -> "State":
        return replace(self, stages=[*self.stages], step_seconds={**self.step_seconds}, trace=[*self.trace])
