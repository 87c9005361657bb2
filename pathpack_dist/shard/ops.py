"""The supersteps that a shard can take. The driver sends every shard the same ones, in the same order."""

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
class ResetPrices(Op):
    """Price each node at a share of the best arc into it."""

    share: float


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


@dataclass(frozen=True)
class Evaluate(Op):
    """One place of the exact bound, from place K - 1 down. Place 0 answers with the shard's share of the sum."""

    place: int
    grid: float


@dataclass(frozen=True)
class ListPrices(Op):
    """Answers with the prices of the shard's nodes."""


def price_step(max_nodes: int, temperature: float, step: float, momentum: float) -> list[Op]:
    """Back to the roots, out again, and a move of the prices: 2K - 2 supersteps."""
    back = [LookAhead(place, temperature) for place in range(max_nodes - 2, -1, -1)]
    return [*back, *(Spread(place) for place in range(1, max_nodes - 1)), Reprice(step, momentum)]


def evaluation(max_nodes: int, grid: float) -> list[Op]:
    """The exact bound at the present prices: K supersteps."""
    return [Evaluate(place, grid) for place in range(max_nodes - 1, -1, -1)]
