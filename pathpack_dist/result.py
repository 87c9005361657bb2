"""The public `Result`: an answer, with the ways to save and convert it."""

import os
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from pathpack_dist.formats import results
from pathpack_dist.formats.prices import LabelledProof, PriceList
from pathpack_dist.model.answer import Answer, exchanges


@dataclass(frozen=True, kw_only=True)
class Result(Answer):
    """Verified paths and cycles, their value, and how far from the best they can be. docs/results.md has each field."""

    @cached_property
    def prices(self) -> PriceList | None:
        """The positive prices behind the bound: a dict by label, with those of any odd sets in its `sets`. Only a
        result that `auto` has just returned has them."""
        proof = proof_of(self)
        return proof and proof.as_list()

    def save(self, location: str | os.PathLike[str]) -> None:
        """Write `.json`, `.csv` or `.parquet`, atomically, to a path or a URI."""
        results.write(self, location)

    @classmethod
    def load(cls, location: str | os.PathLike[str]) -> "Result":
        """Read a `.json` or `.parquet` result, from this or any earlier release."""
        return cls(**results.read_answer(location))

    def to_arrow(self) -> Any:
        """A pyarrow table, a row per node: `path`, `position`, `node`, and any `kind`, `weight` and `donor`."""
        return results.table(self)

    def to_networkx(self) -> Any:
        """A DiGraph. Nodes carry `path`, `position` and any `kind`; arcs carry any `weight` and `donor`."""
        import networkx

        graph = networkx.DiGraph()
        for number, exchange in enumerate(exchanges(self), 1):
            kind = {"kind": "cycle" if exchange.is_cycle else "path"} if self.max_cycle else {}
            for position, label in enumerate(exchange.nodes, 1):
                graph.add_node(label, path=number, position=position, **kind)
            for at, arc in enumerate(pairwise(exchange.tour)):
                weight = {"weight": exchange.weights[at]} if exchange.weights else {}
                donor = {"donor": exchange.transplants[at]["donor"]} if exchange.transplants else {}
                graph.add_edge(*arc, **weight, **donor)
        return graph


def attach_proof(result: Result, proof: LabelledProof) -> None:
    """It is no field, so that it is neither saved nor compared. It becomes a dict only if `prices` is asked for."""
    result.__dict__["_proof"] = proof


def proof_of(result: Result) -> LabelledProof | None:
    return result.__dict__.get("_proof")
