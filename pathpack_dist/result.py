"""The public `Result`: an answer, with the ways to save and convert it."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pathpack_dist.formats import results
from pathpack_dist.model.answer import Answer


@dataclass(frozen=True, kw_only=True)
class Result(Answer):
    """Verified paths, their value, and how far from the best possible they can be. docs/results.md has each field."""

    @cached_property
    def prices(self) -> dict[Any, float] | None:
        """The positive node prices behind the bound, by label. Only a result that `auto` has just returned has them."""
        labels, values = self.__dict__.get("_prices", (None, None))
        return None if labels is None else dict(zip(labels.tolist(), values.tolist(), strict=True))

    def save(self, location: str | os.PathLike[str]) -> None:
        """Write `.json`, `.csv` or `.parquet`, atomically, to a path or a URI."""
        results.write(self, location)

    @classmethod
    def load(cls, location: str | os.PathLike[str]) -> "Result":
        """Read a `.json` or `.parquet` result, from this or any earlier release."""
        return cls(**results.read_answer(location))

    def to_arrow(self) -> Any:
        """A pyarrow table with a row per node on a path: `path`, `position`, `node`, and any `weight` and `donor`."""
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
