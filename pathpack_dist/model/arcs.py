"""A graph as it was given, before roots are chosen and arcs are dropped. Every reader produces one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.model.caveats import Caveat
from pathpack_dist.model.donors import Donors
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import Labels, column, number


class Conventions(NamedTuple):
    """How a graph's file was written, and so how its files of roots and rules may be."""

    encoding: str | None = None
    delimiter: str | None = None
    ends: tuple[str, ...] = ()  # the names of its source and target columns
    decimal: str | None = None
    success: str | int | None = None  # the column of chances, as the user chose it


class Reading(NamedTuple):
    """How arcs were taken from rows, which might have been meant in another way."""

    first_arc: str  # in words
    reversal: str | None = None  # the options that would turn every arc round; None for rows from Python
    are_plain: bool = True  # whether the ends go by their headings, or are the only columns
    are_chosen: bool = False  # whether the user said which columns they are
    unless_undirected: str | None = None  # a warning that the rows may run both ways
    line_of: Callable[[Any], int | None] = lambda _: None  # the first with a label, where that is known
    message: Callable[[str, int], str] = lambda cause, _: cause  # with the file and a line before the cause


@dataclass
class Arcs:
    """Rows of (tail, head, weight), over numbered labels."""

    labels: Labels
    tail: np.ndarray  # (rows,) int32
    head: np.ndarray  # (rows,) int32
    weight: np.ndarray | None = None  # (rows,) float64, all finite
    no_weight: str = "this graph has no weights"  # why `weight` is None
    chance: np.ndarray | None = None  # (rows,) float64: of going ahead
    roots: np.ndarray | None = None  # node numbers, where the format names its own roots
    donor: np.ndarray | None = None  # (rows,) in a kidney pool, who would give along each arc
    undirected: bool = False  # each row stands for both directions
    notes: list[str] = field(default_factory=list)  # how the input was understood, for the summary
    warnings: list[str] = field(default_factory=list)  # other readings that may be the right one
    caveats: list[Caveat] = field(default_factory=list)
    reading: Reading | None = None  # None if the format leaves no doubt about what an arc is
    donors: Donors | None = None  # in a pool that names them; its matches are the rows
    conventions: Conventions = field(default_factory=Conventions)
    are_rows: bool = False  # of a table in a file

    @classmethod
    def of(
        cls, sources: Iterable[Any], targets: Iterable[Any], weights: Any = None, nodes: Iterable[Any] = ()
    ) -> "Arcs":
        """From columns of labels. `nodes` may add nodes that no arc touches."""
        try:
            labels, (_, tail, head) = number(column(nodes), column(sources), column(targets))
        except TypeError as error:
            raise InputError(f"labels must be hashable: {error}") from None
        return cls(labels, tail, head, None if weights is None else finite_weights(weights))

    def in_words(self, row: int) -> str:
        tail, head = self.labels.take(np.array([self.tail[row], self.head[row]]))
        return f"{tail!r:.60} -> {head!r:.60}"

    def ends(self, are_heads: bool) -> np.ndarray:
        """Marks the nodes that another points to, or else those that point to another."""
        marks = np.zeros(len(self.labels), np.bool_)
        is_proper = self.tail != self.head
        if are_heads or self.undirected:
            marks[self.head[is_proper]] = True
        if not are_heads or self.undirected:
            marks[self.tail[is_proper]] = True
        return marks

    def declare_undirected(self) -> None:
        self.with_undirected(np.ones(1, np.bool_), "the file")

    def with_undirected(self, rows: np.ndarray, who: str) -> "Arcs":
        """With the rows in a mask running both ways, as `who` declares."""
        if self.undirected or not rows.any():
            return self
        if rows.all():
            self.undirected = True
            self.notes.append(f"{who} declares the graph undirected, so each edge is two arcs")
            return self
        self.notes.append(f"{who} declares {rows.sum():,} edge(s) undirected, so each of those is two arcs")
        return self.both_ways(rows)

    def take_attribute(
        self, values: np.ndarray, name: str, asked: bool, file: str, place: Callable[[int], str]
    ) -> None:
        """An edge attribute becomes the weights if every edge has it. NaN marks those that don't."""
        missing = np.isnan(values)
        if not missing.any():
            self.weight = values
            self.notes.append(f"weights are the edge attribute {name!r}")
        elif not missing.all():
            self.no_weight = f"{place(int(missing.argmax()))} of {file} has no {name!r}"
            self.notes.append(f"weights are ignored, as {self.no_weight}")
        elif asked:
            raise InputError(f"{file}: there is no edge attribute {name!r}")
        else:
            self.no_weight = f"{file} has no edge attribute {name!r}; name one with --weight"

    def both_ways(self, rows: np.ndarray | bool = True) -> "Arcs":
        """With the reverse of all rows, or of those in a mask, added after them. Loops are not doubled."""
        turned = np.flatnonzero((self.tail != self.head) & rows)
        tail, head = np.concatenate([self.tail, self.head[turned]]), np.concatenate([self.head, self.tail[turned]])
        doubled = by_arc(self, lambda values: np.concatenate([values, values[turned]]))
        return replace(self, tail=tail, head=head, **doubled)

    def take(self, rows: np.ndarray | slice) -> "Arcs":
        return replace(self, tail=self.tail[rows], head=self.head[rows], **by_arc(self, lambda values: values[rows]))


def by_arc(arcs: Any, change: Callable[[np.ndarray], np.ndarray]) -> dict[str, Any]:
    """Whatever some arcs or a graph have for each arc beside its ends, changed alike."""
    arrays = {name: getattr(arcs, name) for name in ("weight", "chance", "donor")}
    return {name: None if values is None else change(values) for name, values in arrays.items()}


def finite_weights(weights: Any) -> np.ndarray:
    """Weights as float64. NaN and infinities are refused."""
    try:
        values = np.array(weights, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"weights must be numbers: {error}") from None
    bad = np.flatnonzero(~np.isfinite(values))
    if len(bad):
        raise InputError(f"the weight of arc {bad[0] + 1} is {values[bad[0]]}; weights must be finite numbers")
    return values


def arc_keys(tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """One number for each arc, which sorts by tail and then by head."""
    return tail.astype(np.int64) << 32 | head
