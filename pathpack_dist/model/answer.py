"""What a solve gives back."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from pathpack_dist.model.options import SHORTEST_PATH
from pathpack_dist.model.ragged import Lists, Ragged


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
    max_nodes: int  # or math.inf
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
    min_nodes: int = field(default=SHORTEST_PATH, repr=False)
    change_cost: float = field(default=0.0, repr=False)
    changes: dict[str, list[Any]] | None = field(default=None, repr=False)


class _AsLists:
    """A field that a solve fills with arrays. They become lists when it is first read."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, answer: Answer, value: Lists | None) -> None:
        vars(answer)[self._name] = value

    def __get__(self, answer: Answer | None, owner: type) -> Any:
        if answer is None:
            return self
        if isinstance(value := held(answer, self._name), Ragged):
            vars(answer)[self._name] = value.tolist()
        return held(answer, self._name)


for _name in ("paths", "cycles", "weights", "cycle_weights"):
    setattr(Answer, _name, _AsLists(_name))


def held(answer: Answer, name: str) -> Any:
    """A field, with no lists made of it."""
    return vars(answer)[name]


def tours(answer: Answer) -> tuple[Ragged, Ragged]:
    """Its paths and its cycles."""
    return Ragged.of(held(answer, "paths")), Ragged.of(held(answer, "cycles"))


class Chosen(NamedTuple):
    """The part of an answer that says who gives to whom."""

    paths: Ragged
    cycles: Ragged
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


def exchanges(answer: Answer, most: int | None = None) -> Iterator[Entry]:
    """The paths, and then the cycles; or so many of each."""
    gifts = answer.transplants or []
    path_arcs = answer.arcs - len(tours(answer)[1].values) if gifts else 0
    kinds = (False, "paths", "weights", gifts), (True, "cycles", "cycle_weights", gifts[path_arcs:])
    for is_cycle, nodes_field, weights_field, own_gifts in kinds:
        left = iter(own_gifts)
        weights = list((held(answer, weights_field) or [])[:most])
        for at, nodes in enumerate(held(answer, nodes_field)[:most]):
            own = list(islice(left, len(nodes) - 1 + is_cycle))
            yield Entry(is_cycle, nodes, weights[at] if weights else [], own)
