"""What a solve gives back."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Progress:
    """Where a running solve stands."""

    phase: str
    fraction: float  # of this phase
    iterations: int
    value: float
    upper_bound: float | None
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The fields of a result."""

    paths: list[list[Any]] = field(repr=False)
    objective: str
    value: float
    nodes: int
    arcs: int
    max_nodes: int
    upper_bound: float | None
    gap: float | None
    status: str
    stop_reason: str
    method: str
    seed: int
    shards: int
    iterations: int
    seconds: dict[str, float] = field(repr=False)
    success_probability: float = 1.0
    weights: list[list[float]] | None = field(default=None, repr=False)
    transplants: list[dict[str, Any]] | None = field(default=None, repr=False)
    details: dict[str, Any] = field(default_factory=dict, repr=False)
