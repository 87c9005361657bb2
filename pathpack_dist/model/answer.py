"""What a solve gives back."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple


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
    max_cycle: int = 0
    cycles: list[list[Any]] = field(default_factory=list, repr=False)
    cycle_weights: list[list[float]] | None = field(default=None, repr=False)
    levels: list[dict[str, Any]] | None = field(default=None, repr=False)
    alternatives: list[dict[str, Any]] | None = field(default=None, repr=False)
    rules: dict[str, list[Any]] | None = field(default=None, repr=False)
    inputs: dict[str, Any] | None = field(default=None, repr=False)
    price_bound: float | None = field(default=None, repr=False)
    usable_arcs: int | None = field(default=None, repr=False)


class Chosen(NamedTuple):
    """The part of an answer that says who gives to whom."""

    paths: list[list[Any]]
    cycles: list[list[Any]]
    transplants: list[dict[str, Any]] | None


class Entry(NamedTuple):
    """A path or a cycle. Its weights and transplants, where it has any, are by arc."""

    is_cycle: bool
    nodes: list[Any]
    weights: list[float]
    transplants: list[dict[str, Any]]

    @property
    def tour(self) -> list[Any]:
        """The nodes, with a cycle's first one again at the end."""
        return self.nodes + self.nodes[: self.is_cycle]


def exchanges(answer: Answer) -> Iterator[Entry]:
    """The paths, and then the cycles."""
    gifts = iter(answer.transplants or ())
    for is_cycle, rows, weights in ((False, answer.paths, answer.weights), (True, answer.cycles, answer.cycle_weights)):
        for at, nodes in enumerate(rows):
            own = list(islice(gifts, len(nodes) - 1 + is_cycle))
            yield Entry(is_cycle, nodes, weights[at] if weights else [], own)
