"""The public forms of a graph with its roots: in memory, or still where it is stored."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pathpack_dist.formats import objects
from pathpack_dist.formats.hints import Columns, Hints
from pathpack_dist.formats.lists import pairs as pair_lists
from pathpack_dist.formats.request import Request
from pathpack_dist.formats.tables import columnar, stored
from pathpack_dist.model.arcs import Conventions
from pathpack_dist.model.credentials import redacted
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph, RootRule


class Instance:
    """A directed graph with its roots. Make one with `read` or a `from_` method.

    Self-loops, arcs into roots and repeated arcs are dropped; of repeats, the heaviest stays. `dropped` counts each
    kind, and `notes` says how the input was understood.

    Each `from_` method takes the roots in one of three ways: `roots`, their labels; `root_fraction`, a random share
    of the nodes drawn with `seed`; or `roots_from_sources`, every node that no other node points to.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.notes: list[str] = graph.notes
        self.dropped: dict[str, int] = graph.dropped

    @classmethod
    def from_arcs(
        cls, arcs: Iterable[Sequence[Any]] | np.ndarray, roots: Iterable[Any] | None = None, **root_options: Any
    ) -> "Instance":
        """From `(source, target)` or `(source, target, weight)` rows."""
        return cls(RootRule(**root_options).rooted(objects.from_rows(arcs), roots))

    @classmethod
    def from_networkx(
        cls, graph: Any, roots: Iterable[Any] | None = None, *, weight: str = "weight", **root_options: Any
    ) -> "Instance":
        """From any networkx graph. An undirected edge becomes two arcs; `weight` names an edge attribute."""
        return cls(RootRule(**root_options).rooted(objects.from_networkx(graph, weight), roots))

    @classmethod
    def from_arrow(
        cls,
        table: Any,
        roots: Iterable[Any] | None = None,
        *,
        source: str | int | None = None,
        target: str | int | None = None,
        weight: str | int | None = None,
        undirected: bool = False,
        match: str | int | None = None,
        pairs: Any = None,
        **root_options: Any,
    ) -> "Instance":
        """From an Arrow table or a data frame. Columns are chosen by name, or by position counting from 1."""
        listed = None if pairs is None else pair_lists.read(pairs, Conventions())
        hints = Hints(columns=Columns(source, target, weight, match), pairs=listed)
        arcs = Request.understood(columnar.read(stored.from_python(table, "the table"), hints), hints, undirected)
        if arcs.may_be_matches():
            Request.remark_on_no_onward_arc("the table", arcs, arcs.notes, arcs.warnings)
        Request.warn(arcs.warnings)
        return cls(RootRule(**root_options).rooted(arcs, roots))

    from_dataframe = from_arrow

    @classmethod
    def from_scipy(cls, matrix: Any, roots: Iterable[Any] | None = None, **root_options: Any) -> "Instance":
        """From a square SciPy sparse matrix: a stored entry (i, j) is an arc from node i to node j, and its weight."""
        return cls(RootRule(**root_options).rooted(objects.from_scipy(matrix), roots))

    @property
    def num_nodes(self) -> int:
        return len(self._graph.labels)

    @property
    def num_arcs(self) -> int:
        """Arcs kept."""
        return self._graph.arcs

    @property
    def num_roots(self) -> int:
        return self._graph.roots

    @property
    def roots(self) -> list[Any]:
        """The roots' labels."""
        return self._graph.labels.take(np.flatnonzero(self._graph.is_root))

    def __repr__(self) -> str:
        return f"<Instance: {self.num_nodes:,} nodes, {self.num_arcs:,} arcs, {self.num_roots:,} roots>"


class LazyInstance:
    """A graph whose arcs have not been read. Make one with `open_graph`; it goes wherever an Instance does."""

    def __init__(self, request: Request) -> None:
        self._request = request

    def __repr__(self) -> str:
        return f"<LazyInstance: {redacted(self._request.origin.name)}>"


def unwrapped(instance: Instance | LazyInstance) -> Graph | Request:
    if isinstance(instance, Instance | LazyInstance):
        return instance._graph if isinstance(instance, Instance) else instance._request
    advice = "see read, open_graph and Instance.from_arcs"
    raise InputError(f"this takes an Instance, not a {type(instance).__name__}; {advice}")


def in_memory(instance: Instance | LazyInstance) -> Graph:
    given = unwrapped(instance)
    return given if isinstance(given, Graph) else given.read()
