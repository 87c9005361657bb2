"""A directed graph with its roots."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.hashing import shuffled
from pathpack_dist.model.log import log

MAX_ARCS = 2**31 - 2**10  # arcs and slots are numbered in int32


class Instance:
    """A directed graph with its roots. Make one with `read` or a `from_` method.

    Self-loops, arcs into roots and repeated arcs are dropped; of repeats, the heaviest stays. `dropped` counts each
    kind, and `notes` says how the input was understood.

    Each `from_` method takes the roots in one of three ways: `roots`, their labels; `root_fraction`, a random share
    of the nodes drawn with `seed`; or `roots_from_sources`, every node that no other node points to.
    """

    def __init__(self, arcs: Arcs, roots: np.ndarray) -> None:
        if arcs.undirected:
            arcs = arcs.both_ways()
        if len(arcs.tail) > MAX_ARCS:
            raise InputError(f"the graph has {len(arcs.tail):,} arcs; the limit is {MAX_ARCS:,}")
        self._labels = arcs.labels
        self._is_root = np.zeros(len(arcs.labels), np.bool_)
        self._is_root[roots] = True

        loop = arcs.tail == arcs.head
        into_root = self._is_root[arcs.head] & ~loop
        rows = np.flatnonzero(~(loop | into_root))
        key = arcs.tail[rows].astype(np.int64) << 32 | arcs.head[rows]
        candidates = len(rows)
        if not (key[1:] > key[:-1]).all():
            if arcs.weight is None:
                key.sort()
            else:
                order = np.lexsort((-arcs.weight[rows], key))
                rows, key = rows[order], key[order]
            first = np.concatenate([[True], key[1:] != key[:-1]])
            rows, key = rows[first], key[first]

        # Arcs are numbered in (tail, head) order.
        self._tail, self._head = (key >> 32).astype(np.int32), key.astype(np.int32)
        self._weight = None if arcs.weight is None else arcs.weight[rows]
        self._donor = None if arcs.donor is None else arcs.donor[rows]
        self._no_weight = arcs.no_weight
        self._read_seconds = 0.0
        self.notes: list[str] = [*arcs.notes, *(f"warning: {warning}" for warning in arcs.warnings)]
        self.dropped: dict[str, int] = {
            "self_loops": int(loop.sum()),
            "repeated_arcs": candidates - len(key),
            "arcs_into_roots": int(into_root.sum()),
        }

    @classmethod
    def from_arcs(
        cls, arcs: Iterable[Sequence[Any]] | np.ndarray, roots: Iterable[Any] | None = None, **root_options: Any
    ) -> "Instance":
        """From `(source, target)` or `(source, target, weight)` rows."""
        from pathpack_dist.formats import objects

        return cls._rooted(objects.from_rows(arcs), roots, **root_options)

    @classmethod
    def from_networkx(
        cls, graph: Any, roots: Iterable[Any] | None = None, *, weight: str = "weight", **root_options: Any
    ) -> "Instance":
        """From any networkx graph. An undirected edge becomes two arcs; `weight` names an edge attribute."""
        from pathpack_dist.formats import objects

        return cls._rooted(objects.from_networkx(graph, weight), roots, **root_options)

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
        **root_options: Any,
    ) -> "Instance":
        """From an Arrow table or a data frame. Columns are chosen by name, or by position counting from 1."""
        from pathpack_dist.formats.hints import Columns
        from pathpack_dist.formats.tables import columnar

        arcs = columnar.from_table(table, Columns(source, target, weight), "the table")
        arcs.undirected |= undirected
        for warning in arcs.warnings:
            log.warning(f"warning: {warning}")
        return cls._rooted(arcs, roots, **root_options)

    from_dataframe = from_arrow

    @classmethod
    def from_scipy(cls, matrix: Any, roots: Iterable[Any] | None = None, **root_options: Any) -> "Instance":
        """From a square SciPy sparse matrix: a stored entry (i, j) is an arc from node i to node j, and its weight."""
        from pathpack_dist.formats import objects

        return cls._rooted(objects.from_scipy(matrix), roots, **root_options)

    @classmethod
    def _rooted(
        cls,
        arcs: Arcs,
        roots: Iterable[Any] | None = None,
        *,
        root_fraction: float | None = None,
        roots_from_sources: bool = False,
        seed: int = 0,
    ) -> "Instance":
        nodes = len(arcs.labels)
        if (roots is not None) + (root_fraction is not None) + roots_from_sources > 1:
            raise InputError("choose the roots in one way only: a list, a fraction, or the sources")
        if roots is not None:
            labels = roots if isinstance(roots, np.ndarray) else label_list(roots)
            chosen, why_none = arcs.labels.find(labels), "the list of roots is empty"
            if (chosen < 0).any():
                raise InputError(f"root {label_list(labels)[int(np.argmin(chosen))]!r} is not a node of the graph")
        elif root_fraction is not None:
            if not 0 < root_fraction <= 1:
                raise InputError(f"the root fraction must be above 0 and at most 1, not {root_fraction}")
            chosen = shuffled(seed, np.arange(nodes))[: round(root_fraction * nodes)]
            why_none = f"{root_fraction} of {nodes:,} nodes rounds to none"
        elif roots_from_sources:
            directed = arcs.both_ways() if arcs.undirected else arcs
            entered = np.bincount(directed.head[directed.tail != directed.head], minlength=nodes)
            chosen, why_none = np.flatnonzero(entered == 0), "every node has an arc into it; use --roots FILE"
        elif arcs.roots is not None:
            chosen, why_none = arcs.roots, "the pool has no altruist, and pathpack forms only chains, not cycles"
        else:
            chosen, why_none = np.empty(0, int), "give --roots FILE, --root-fraction F or --roots-from-sources"
        if not len(chosen):
            raise InputError(f"no roots: {why_none}")
        return cls(arcs, chosen)

    @property
    def num_nodes(self) -> int:
        return len(self._labels)

    @property
    def num_arcs(self) -> int:
        """Arcs kept."""
        return len(self._tail)

    @property
    def num_roots(self) -> int:
        return int(self._is_root.sum())

    @property
    def roots(self) -> list[Any]:
        """The roots' labels."""
        return self._labels.take(np.flatnonzero(self._is_root))

    def _weights_for(self, objective: str) -> np.ndarray:
        if self._weight is None:
            raise InputError(f"the objective '{objective}' needs arc weights, but {self._no_weight}")
        return self._weight

    def _find_arcs(self, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
        """The number of each arc, or -1."""
        if not self.num_arcs:
            return np.full(len(tail), -1)
        key, wanted = self._tail.astype(np.int64) << 32 | self._head, tail.astype(np.int64) << 32 | head
        place = np.minimum(np.searchsorted(key, wanted), len(key) - 1)
        return np.where(key[place] == wanted, place, -1)

    def __repr__(self) -> str:
        return f"<Instance: {self.num_nodes:,} nodes, {self.num_arcs:,} arcs, {self.num_roots:,} roots>"


def label_list(labels: Iterable[Any]) -> list[Any]:
    """A collection of labels as plain Python values."""
    if isinstance(labels, str | bytes):
        raise InputError(f"roots must be a collection of labels, not the string {labels!r}")
    for method in ("to_pylist", "tolist"):
        if hasattr(labels, method):
            return list(getattr(labels, method)())
    return list(labels)
