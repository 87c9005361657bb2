"""An input as the user named it, before any of its arcs is read."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from pathpack_dist.formats import reading, storage
from pathpack_dist.formats.doubts.screening import Roots, Whole, screen
from pathpack_dist.formats.folders import Folder
from pathpack_dist.formats.hints import Hints
from pathpack_dist.formats.lists.attributes import GivenAttributes
from pathpack_dist.formats.lists.finder import Finder
from pathpack_dist.formats.lists.nodes import Nodes, Remarks
from pathpack_dist.formats.pieces.plan import File, Plan
from pathpack_dist.formats.tables.dialect import decimal_mark
from pathpack_dist.model.arcs import Arcs, Conventions
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph, GraphInfo, RootRule
from pathpack_dist.model.labels import Labels
from pathpack_dist.model.log import log, warn
from pathpack_dist.model.memory import available_memory, size

_MEMORY_PER_BYTE = 10  # of a file that is read whole
_WORTH_A_NOTICE = 2**26  # bytes

Info = TypeVar("Info", bound=GraphInfo)


class Origin(Protocol):
    """Where some arcs are."""

    @property
    def name(self) -> str: ...

    @property
    def is_on_ray(self) -> bool: ...

    def size(self) -> int:
        """In bytes."""

    def read(self, hints: Hints) -> Arcs: ...

    def plan(self, hints: Hints) -> Plan | None: ...


@dataclass(frozen=True)
class Files:
    location: storage.Location
    format: str | None
    is_on_ray = False

    @property
    def name(self) -> str:
        return str(self.location)

    def size(self) -> int:
        folder = Folder.at(self.location)
        return sum(file.size for file in map(File.at, folder.parts if folder else [self.name]) if file)

    def read(self, hints: Hints) -> Arcs:
        return reading.read_graph(self.location, self.format, hints)

    def plan(self, hints: Hints) -> Plan | None:
        return reading.plan_pieces(self.location, self.format, hints)


class StoredRows(NamedTuple):
    """How to read an input's rows again."""

    files: Files
    hints: Hints
    is_undirected: bool


@dataclass(frozen=True)
class Request:
    origin: Origin
    hints: Hints
    undirected: bool
    listed: Nodes | None
    rule: RootRule
    nodes: GivenAttributes | None = None

    def read(self) -> Graph:
        """All of it, in this process."""
        began = time.perf_counter()
        arcs = self.understood(self.origin.read(self.hints), self.hints, self.undirected)
        missing: dict[str, int] = {}
        listed = partial(self._listed, arcs.labels, arcs.conventions, arcs.notes, missing)
        reversal = arcs.reading and arcs.reading.reversal
        graph = rooted(self.origin.name, arcs, self.rule, listed)
        graph.missing = missing
        graph.stored = self.stored(arcs.undirected) if arcs.are_rows else None
        if graph.donor is None and not graph.is_root[graph.tail].any():
            self.warn_of_idle_roots(graph, reversal)
        graph = with_attributes(graph, self.nodes, self.rule.ignore_missing)
        graph.read_seconds = time.perf_counter() - began
        return graph

    def plan(self) -> Plan | Graph:
        """For reading it in pieces; or, failing that, the graph itself."""
        try:
            plan = self.origin.plan(self.hints)
        except InputError as error:  # the rest of the input may put the opening in another light
            return self.read_despite(error)
        if plan is None:
            return self.read()
        return plan._replace(opening=self.understood(plan.opening, self.hints, self.undirected))

    def memory_if_whole(self) -> int:
        """About how many bytes it takes to read all of it here."""
        return _MEMORY_PER_BYTE * self.origin.size()

    def may_cap_nodes(self) -> bool:
        return self.nodes is not None and self.nodes.may_have_caps(Conventions()._replace(encoding=self.hints.encoding))

    def read_despite(self, doubt: InputError) -> Graph:
        """All of it, to settle a doubt, if there is room."""
        needed = self.memory_if_whole()
        if needed > available_memory():
            room = f"about {size(needed)} of memory, and {size(available_memory())} is available"
            raise InputError(f"{doubt}. To be sure, pathpack would read the whole input at once, which needs {room}")
        if needed > _MEMORY_PER_BYTE * _WORTH_A_NOTICE:
            log.info(f"reading the whole input on the driver, since {doubt}")
        return self.read()

    @staticmethod
    def understood(arcs: Arcs, hints: Hints, undirected: bool) -> Arcs:
        if undirected and arcs.donor is not None:
            raise InputError("a kidney pool can't be undirected: a match runs from a donor to a recipient")
        if undirected and not arcs.undirected:
            arcs.undirected = True
            arcs.notes.append("read as undirected, so each edge is two arcs")
        arcs.conventions = arcs.conventions._replace(
            encoding=hints.encoding,
            delimiter=hints.delimiter,
            decimal=decimal_mark(hints),
            success=hints.columns.success,
        )
        return arcs

    def _listed(
        self, labels: Labels, conventions: Conventions, notes: list[str], missing: dict[str, int]
    ) -> np.ndarray | None:
        """It adds to the notes, and to the counts of what is missing."""
        if self.listed is None:
            return None
        remarks = Remarks(self.rule.ignore_missing)
        found = self.listed.numbers(Finder(labels), conventions, remarks)
        remarks.log()
        notes += remarks
        missing |= remarks.missing
        return np.asarray(labels.values[found[found >= 0]])

    def stored(self, is_undirected: bool) -> StoredRows | None:
        return (
            StoredRows(self.origin, self.hints.without_roots(), is_undirected)
            if isinstance(self.origin, Files)
            else None
        )

    def roots_among(
        self,
        labels: Labels,
        conventions: Conventions,
        notes: list[str],
        missing: dict[str, int],
        entered: Callable[[], np.ndarray],
    ) -> Roots:
        return self.rule.choose(labels, self._listed(labels, conventions, notes, missing), entered)

    def warn_of_idle_roots(self, info: GraphInfo, reversal: str | None) -> None:
        if info.roots in (0, len(info.labels)):
            return
        turned = f"; if the arcs run the other way, use {reversal}, or --undirected if they run both ways"
        warning = "no arc leaves any root" + turned * bool(reversal and info.dropped["arcs_into_roots"])
        info.notes.append(f"warning: {warning}")
        warn([f"{self.origin.name}: {warning}"])


def rooted(name: str, arcs: Arcs, rule: RootRule, listed: Callable[[], Iterable[Any] | None]) -> Graph:
    """The graph of arcs that this process holds, once they have passed the nets. `listed` gives any list of roots."""

    def choose_roots() -> Roots:
        return rule.choose(arcs.labels, listed(), partial(arcs.ends, True), arcs.roots)

    roots, no_roots = screen(name, arcs, Whole.of(arcs), choose_roots, rule.draws)
    arcs.reading = None  # which holds the whole text
    return Graph.of(arcs, roots, no_roots)


def with_attributes(info: Info, nodes: GivenAttributes | None, ignores_missing: bool) -> Info:
    if nodes is None:
        return info
    remarks = Remarks(ignores_missing)
    attributes = nodes.resolve(info, remarks)
    remarks.log()
    missing = {noun: count for noun, count in info.missing.items() if noun != "node"} | remarks.missing
    return replace(info, attributes=attributes, notes=[*info.notes, *remarks], missing=missing)
