"""The supersteps that a shard can take. The driver sends every shard the same ones, in the same order.

Sweeps and price steps run on the core if one is loaded. Evaluations and shortfalls are always over all arcs.
"""

import math
from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Op:
    phase: ClassVar[str] = "bound"  # where its time is booked


@dataclass(frozen=True)
class Perturb(Op):
    """Give every arc noise of up to `size`, hashed from the seed and the arc."""

    phase = "reconstruct"
    seed: int
    size: float


@dataclass(frozen=True)
class Restart(Op):
    """Set the messages to the paper's start."""

    phase = "reconstruct"


@dataclass(frozen=True)
class Sweep(Op):
    """Update every message."""

    phase = "sweeps"
    damping: float = 0.0
    reinforcement: float = 0.0


@dataclass(frozen=True)
class CheckFixedPoint(Op):
    """Answers whether the last sweep changed nothing."""

    phase = "reconstruct"


@dataclass(frozen=True)
class ListCandidates(Op):
    """Answers with the shard's Candidates."""

    phase = "reconstruct"
    reinforcement: float = 0.0
    shortlist: bool = False


@dataclass(frozen=True)
class EndWalks(Op):
    """Begin a series of price steps."""


@dataclass(frozen=True)
class LookAhead(Op):
    """Weigh the arcs at one place on the walks. Place 0 turns round at the roots."""

    place: int
    temperature: float


@dataclass(frozen=True)
class Spread(Op):
    """Push the flow over the arcs at one place."""

    place: int


@dataclass(frozen=True)
class Reprice(Op):
    """Finish a price step, and begin the next."""

    step: float
    momentum: float
    trust: float


@dataclass(frozen=True)
class Evaluate(Op):
    """One place of the exact bound, from place K - 1 down. Place 0 answers with the shard's share of the sum."""

    place: int
    grid: float


@dataclass(frozen=True)
class WalkOut(Op):
    """One place of the shortfalls, from place 0 up, after an evaluation."""

    phase = "core"
    place: int


@dataclass(frozen=True)
class Choose(Op):
    """Answers with the arcs that the shard's nodes keep, and anchors the prices."""

    phase = "core"
    reach: float
    ties: float
    width: int
    least: int
    seed: int


@dataclass(frozen=True)
class EndScan(Op):
    """Free what an evaluation holds."""


@dataclass(frozen=True)
class ListPrices(Op):
    """Answers with the prices of the shard's nodes."""


def price_step(max_nodes: int, temperature: float, step: float, momentum: float, trust: float = math.inf) -> list[Op]:
    """Back to the roots, out again, and a move of the prices: 2K - 2 supersteps."""
    back = [LookAhead(place, temperature) for place in range(max_nodes - 2, -1, -1)]
    return [*back, *(Spread(place) for place in range(1, max_nodes - 1)), Reprice(step, momentum, trust)]


def evaluation(max_nodes: int, grid: float) -> list[Op]:
    """The exact bound at the present prices: K supersteps."""
    return [Evaluate(place, grid) for place in range(max_nodes - 1, -1, -1)]


def choice(max_nodes: int, choose: Choose) -> list[Op]:
    """A core, straight after an evaluation."""
    return [*map(WalkOut, range(max_nodes - 1)), choose, EndScan()]
