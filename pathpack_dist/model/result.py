"""What a solve gives back."""

import os
from dataclasses import dataclass, field
from functools import cached_property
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
class Result:
    """Verified paths, their value, and how far from the best possible they can be. docs/results.md has each field."""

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

    @cached_property
    def prices(self) -> dict[Any, float] | None:
        """The positive node prices behind the bound, by label. Only a result that `auto` has just returned has them."""
        labels, values = self.__dict__.get("_prices", (None, None))
        return None if labels is None else dict(zip(labels.tolist(), values.tolist(), strict=True))

    def save(self, location: str | os.PathLike[str]) -> None:
        """Write `.json`, `.csv` or `.parquet`, atomically, to a path or a URI."""
        from pathpack_dist.formats import results

        results.write(self, location)

    @classmethod
    def load(cls, location: str | os.PathLike[str]) -> "Result":
        """Read a `.json` or `.parquet` result, from this or any earlier release."""
        from pathpack_dist.formats import results

        return results.read_result(location)

    def to_arrow(self) -> Any:
        """A pyarrow table with a row per node on a path: `path`, `position`, `node`, and any `weight` and `donor`."""
        from pathpack_dist.formats import results

        return results.table(self)

    def to_networkx(self) -> Any:
        """The paths as a DiGraph. Nodes carry `path` and `position`; arcs carry any `weight` and `donor`."""
        import networkx

        graph, transplants = networkx.DiGraph(), iter(self.transplants or ())
        for index, path in enumerate(self.paths):
            for place, label in enumerate(path):
                graph.add_node(label, path=index + 1, position=place + 1)
                if place:
                    weight = {"weight": self.weights[index][place - 1]} if self.weights else {}
                    donor = {"donor": next(transplants)["donor"]} if self.transplants else {}
                    graph.add_edge(path[place - 1], label, **weight, **donor)
        return graph


def attach_prices(result: Result, labels: Any, values: Any) -> None:
    """They are no field, so that they are neither saved nor compared."""
    result.__dict__["_prices"] = labels, values
