"""The public forms of a graph with its roots: in memory, or still where it is stored."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar, cast

import numpy as np

from pathpack_dist.formats import objects
from pathpack_dist.formats.hints import Columns, Hints
from pathpack_dist.formats.lists import pairs as pair_lists
from pathpack_dist.formats.lists.attributes import GivenAttributes, of_networkx
from pathpack_dist.formats.request import Request, rooted, with_attributes
from pathpack_dist.formats.tables import columnar, stored
from pathpack_dist.model.arcs import Arcs, Conventions
from pathpack_dist.model.credentials import redacted
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph, RootRule
from pathpack_dist.model.keywords import check_keywords
from pathpack_dist.model.labels import Labels, label_list


class Instance:
    """A directed graph with its roots. Make one with `read` or a `from_` method.

    Self-loops, arcs into roots and repeated arcs are dropped; of repeats, the heaviest stays. `dropped` counts each
    kind, and `notes` says how the input was understood.

    Each `from_` method takes the roots in one of three ways: `roots`, their labels; `root_fraction`, a random share
    of the nodes drawn with `seed`; or `roots_from_sources`, every node that no other node points to. Each also
    takes `nodes`, a table of each node's priority, chance of success and group; and `ignore_missing`, which passes over
    the roots and the rows of that table that the graph lacks.
    """

    def __init__(self, graph: Graph, nodes: Any = None, ignores_missing: bool = False) -> None:
        self._graph = graph = with_attributes(graph, None if nodes is None else GivenAttributes(nodes), ignores_missing)
        self._node_data: dict[Any, Any] = {}  # networkx's
        self.notes: list[str] = graph.notes
        self.dropped: dict[str, int] = graph.dropped

    @classmethod
    def from_arcs(
        cls,
        arcs: Iterable[Sequence[Any]] | np.ndarray,
        roots: Iterable[Any] | None = None,
        *,
        pairs: Any = None,
        nodes: Any = None,
        **root_options: Any,
    ) -> "Instance":
        """From `(source, target)` or `(source, target, weight)` rows. With `pairs`, they are a pool's matches."""
        rule = _root_rule(cls.from_arcs, root_options)
        if stored.is_table(arcs):
            return cls.from_arrow(arcs, roots, pairs=pairs, nodes=nodes, **root_options)
        read = objects.from_rows(arcs)
        if pairs is not None:
            return cls.from_arrow(objects.as_table(read), roots, pairs=pairs, nodes=nodes, **root_options)
        return cls(_rooted("the arcs", read, rule, roots), nodes, rule.ignore_missing)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        roots: Iterable[Any] | None = None,
        *,
        weight: str = "weight",
        success: str | None = None,
        nodes: Any = None,
        **root_options: Any,
    ) -> "Instance":
        """From any networkx graph. An undirected edge becomes two arcs; `weight` and `success` name edge attributes.

        Without `nodes`, the nodes' own attributes are read once an objective, a level or a limit asks for them.
        """
        rule = _root_rule(cls.from_networkx, root_options)
        instance = cls(
            _rooted("the graph", objects.from_networkx(graph, weight, success), rule, roots), nodes, rule.ignore_missing
        )
        instance._node_data = of_networkx(graph) if nodes is None else {}
        return instance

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
        success: str | int | None = None,
        nodes: Any = None,
        **root_options: Any,
    ) -> "Instance":
        """From an Arrow table or a data frame. Columns are chosen by name, or by position counting from 1."""
        rule = _root_rule(cls.from_arrow, root_options)
        listed = None if pairs is None else pair_lists.read(pairs, Conventions())
        hints = Hints(columns=Columns(source, target, weight, match, success), pairs=listed)
        arcs = Request.understood(columnar.read(stored.from_python(table, "the table"), hints), hints, undirected)
        return cls(_rooted("the table", arcs, rule, roots), nodes, rule.ignore_missing)

    from_dataframe = from_arrow

    @classmethod
    def from_scipy(
        cls, matrix: Any, roots: Iterable[Any] | None = None, *, nodes: Any = None, **root_options: Any
    ) -> "Instance":
        """From a square SciPy sparse matrix: a stored entry (i, j) is an arc from node i to node j, and its weight."""
        rule = _root_rule(cls.from_scipy, root_options)
        return cls(_rooted("the matrix", objects.from_scipy(matrix), rule, roots), nodes, rule.ignore_missing)

    def with_roots(self, roots: Iterable[Any] | None = None, **root_options: Any) -> "Instance":
        """The same graph with other roots, chosen in any of the three ways. Arcs into the old roots come back."""
        rule, graph = _root_rule(self.with_roots, root_options), self._graph
        if graph.donor is not None:
            raise InputError("a kidney pool's roots are its altruists, and can't be changed")
        assert graph.into_roots is not None
        listed, missing = _known_roots(roots, graph.labels, rule)
        is_entered = np.isin(np.arange(len(graph.labels)), np.append(graph.head, graph.into_roots.head))
        other = graph.with_roots(*rule.choose(graph.labels, listed, lambda: is_entered))
        other.missing = {noun: count for noun, count in graph.missing.items() if noun != "root"} | missing
        if (paths := other.attributes.paths) is not None:
            other.attributes = other.attributes._replace(paths=np.where(other.is_root, paths, 1))
        instance = Instance(other)
        instance._node_data = self._node_data
        return instance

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


def _root_rule(constructor: Callable[..., Instance], options: dict[str, Any]) -> RootRule:
    check_keywords(constructor, options, (option.name for option in fields(RootRule)))
    return RootRule(**options)


def _rooted(name: str, arcs: Arcs, rule: RootRule, roots: Iterable[Any] | None) -> Graph:
    listed, missing = _known_roots(roots, arcs.labels, rule)
    graph = rooted(name, arcs, rule, lambda: listed)
    graph.missing = missing
    return graph


def _known_roots(roots: Iterable[Any] | None, labels: Labels, rule: RootRule) -> tuple[Any, dict[str, int]]:
    """Without any that the rule passes over; and the count of those."""
    if roots is None or not rule.ignore_missing:
        return roots, {}
    found = labels.find(label_list(roots))
    lacking = int(np.count_nonzero(found < 0))
    return labels.values[found[found >= 0]], {"root": lacking} if lacking else {}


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


Either = TypeVar("Either", bound=Instance | LazyInstance)


def with_nodes(instance: Either, nodes: Any, are_needed: bool = False, ignores_missing: bool = False) -> Either:
    """With another table of nodes, if one is given; or else with networkx's attributes, if some are needed.

    `ignores_missing` holds for that table, and for whatever has yet to be read.
    """
    given = unwrapped(instance)
    if nodes is None and are_needed and isinstance(instance, Instance):
        nodes = instance._node_data or None
    if isinstance(given, Graph):
        return instance if nodes is None else cast(Either, Instance(given, nodes, ignores_missing))
    rule = replace(given.rule, ignore_missing=given.rule.ignore_missing or ignores_missing)
    table = given.nodes if nodes is None else GivenAttributes(nodes)
    return cast(Either, LazyInstance(replace(given, rule=rule, nodes=table)))


def has_nodes(instance: Instance | LazyInstance) -> bool:
    given = unwrapped(instance)
    return bool(given.attributes.name if isinstance(given, Graph) else given.nodes)


def in_memory(instance: Instance | LazyInstance) -> Graph:
    given = unwrapped(instance)
    return given if isinstance(given, Graph) else given.read()
