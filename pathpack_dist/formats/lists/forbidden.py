"""Forbidden arcs: a table with a row for each, or pairs of labels. In a pool, the source may be one donor."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from pathpack_dist.formats.hints import NO_COLUMN, Columns
from pathpack_dist.formats.lists.finder import DONOR, Finder
from pathpack_dist.formats.lists.listed import Expected, Listed, is_file
from pathpack_dist.formats.lists.nodes import Remarks, missing_advice
from pathpack_dist.formats.tables import columns, direction, headings, stored, xlsx
from pathpack_dist.formats.tables.cells import looks_numeric
from pathpack_dist.formats.tables.delimited import NO_NAME
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.model.arcs import Arcs, Conventions, arc_keys
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.labels import Labels, label_list
from pathpack_dist.model.options import RULE_NOUNS

_MOST_WARNINGS = 10  # about one list


class Rows(NamedTuple):
    sources: list[Any]
    targets: list[Any]
    find: Callable[[list[Any]], np.ndarray]
    message: Callable[[str, int], str]
    source_is_donor: bool | None  # what their heading says, if anything


class Forbidden:
    def __init__(self, given: Any) -> None:
        self._given: Listed | list[list[Any]]
        if is_file(given) or stored.is_table(given):
            self._given = Listed(given, xlsx.FORBID, "the table of forbidden arcs")
            return
        if isinstance(given, Mapping):
            given = [(key, x) for key, own in given.items() for x in (own if isinstance(own, list | set) else [own])]
        self._given = [
            label_list(row, "an arc") if isinstance(row, Iterable) else []
            for row in label_list(given, "the forbidden arcs")
        ]

    def rows(self, finder: Finder, conventions: Conventions, remarks: Remarks) -> Rows:
        if isinstance(self._given, Listed):
            return _table_rows(self._given, finder, conventions, remarks)
        for at, row in enumerate(self._given):
            if len(row) < 2:
                raise InputError(f"forbidden arc {at + 1}: expected a source and a target")
        sources, targets = ([row[end] for row in self._given] for end in (0, 1))
        return Rows(sources, targets, finder.exactly, lambda cause, at: f"forbidden arc {at + 1}: {cause}", False)


def _table_rows(listed: Listed, finder: Finder, conventions: Conventions, remarks: Remarks) -> Rows:
    def is_header(cells: list[str], following: list[str]) -> bool:
        ends = _named_ends(cells, conventions) or headings.named_ends(dict(enumerate(cells)))
        named = [cells[place] for place in ends if place is not None]
        if not named and len(cells) > 1 and {"node", "vertex", "pair"} & {*headings.words(cells[0])}:
            named = cells[:2]
        is_above_numbers = len(following) == len(cells) > 1 and all(map(looks_numeric, following[:2]))
        if (
            is_above_numbers
            and not any(map(looks_numeric, cells))
            and all(map(finder.knows, following[-2:] if not cells[0] else following[:2]))
        ):
            named = named or cells[:2]
        return len(cells) > 1 and bool(named) and not any(map(finder.may_be_mistyped, named))

    table = listed.read(Expected(2, finder.knows, is_header), conventions).table
    if not len(table):
        return Rows([], [], finder.in_text, table.message, None)
    if len(table.columns) < 2:
        raise table.error("expected a source and a target", 0)
    roles = columns.assign(table, _chosen(table, finder, conventions))
    for doubt in roles.doubts:
        remarks.warn(
            table.source.message(f"{doubt.partition(';')[0]}; head the columns source and target to settle it")
        )
    if table.names and headings.named_ends(dict(enumerate(table.names))) == (roles.target, roles.source):
        remarks.warn(
            table.source.message(
                f"arcs run from {table.names[roles.source]} to {table.names[roles.target]}, as the graph's do"
            )
        )
    _check_spare_cells(table, roles, finder)
    for flag in (
        roles.flags if len({*table.columns[roles.flags[0].place].to_pylist()} if roles.flags else ()) > 1 else ()
    ):
        remarks.warn(
            table.source.message(f"every row is forbidden, whatever {columns.title(table.names, flag.place)} says")
        )

    cells = [*table.columns[roles.source].to_pylist(), *table.columns[roles.target].to_pylist()]
    turned = Arcs(Labels(np.empty(0)), np.arange(len(table)), len(table) + np.arange(len(table)))
    if (place := roles.direction) is not None:
        name = table.names[place] if table.names else ""
        turned = direction.apply(turned, table.columns[place], name, columns.title(table.names, place), table.error)
        turned = turned.both_ways() if turned.undirected else turned
    heading = headings.words(table.names[roles.source]) if table.names else []
    return Rows(
        [cells[at] for at in turned.tail],
        [cells[at] for at in turned.head],
        finder.in_text,
        lambda cause, at: table.message(cause, int(turned.tail[at]) % len(table)),
        True if "donor" in heading and "pair" not in heading else None,
    )


def _named_ends(names: list[str], conventions: Conventions) -> tuple[int | None, int | None] | None:
    """By the graph's own headings, or by words that a graph's would not be judged by."""
    lower = [name.lower() for name in names]
    if conventions.ends and all(end and lower.count(end.lower()) == 1 for end in conventions.ends):
        return lower.index(conventions.ends[0].lower()), lower.index(conventions.ends[1].lower())
    if headings.names_the_ends(names) or (found := headings.mentioned_ends(names)) == (None, None):
        return None
    return found


def _chosen(table: Table, finder: Finder, conventions: Conventions) -> Columns:
    """By position, from 1. What is left open is found as it is in a graph."""
    ends = _named_ends(table.names, conventions) if table.names else None
    if (
        not table.names
        and not finder.labels.are_integers
        and all(finder.knows(x[0].as_py()) for x in table.columns[:2])
    ):
        ends = 0, 1
    source, target = (None if place is None else place + 1 for place in ends or (None, None))
    return Columns(source, target, NO_COLUMN if NO_COLUMN not in (table.names or ()) else None)


def _check_spare_cells(table: Table, roles: columns.Roles, finder: Finder) -> None:
    """A third node would be a rule that is lost. A number there is more likely a weight."""
    for place, column in enumerate(table.columns):
        if place in roles.used or (table.names and table.names[place] != NO_NAME) or finder.labels.are_integers:
            continue
        for row in pc.indices_nonzero(pc.binary_length(column)).to_pylist():
            if not looks_numeric(cell := column[row].as_py()) and finder.knows(cell):
                raise table.error(f"the node {cell!r} stands beside an arc; write one arc a line", row)


class Resolver:
    """From rows to arcs, and to single donors' matches. `graph` is given if it is in this process."""

    def __init__(self, finder: Finder, graph: Graph | None) -> None:
        self._finder, self._graph, self._donors = finder, graph, finder.donors

    @cached_property
    def _arcs(self) -> np.ndarray:
        assert self._graph
        return arc_keys(self._graph.tail, self._graph.head)

    def _has_arc(self, tail: int, head: int) -> bool:
        return (key := tail << 32 | head) in self._arcs[self._arcs.searchsorted(key) :][:1]

    def _has_match(self, donor: int, head: int) -> bool:
        return (donor << 32 | head) in self._matches

    @cached_property
    def _matches(self) -> set[int]:
        return set(arc_keys(self._donors.giver, self._donors.head).tolist()) if self._donors else set()

    def resolve(self, rows: Rows, remarks: Remarks) -> tuple[set[int], set[int]]:
        """Both as keys: of a tail and a head, and of a donor and a head."""
        tails, heads, altruists = rows.find(rows.sources), rows.find(rows.targets), self._finder.altruists(rows.sources)
        arcs, matches, doubts = set[int](), set[int](), list[str]()
        for at, (source, target) in enumerate(zip(rows.sources, rows.targets, strict=True)):
            tail, head, donor = int(tails[at]), int(heads[at]), self._finder.donor(source)
            tail = int(altruists[at]) if max(tail, donor) < 0 else tail
            if head < 0 or max(tail, donor) < 0:
                if "" not in (source, target) and remarks.passes_over(RULE_NOUNS["forbid"]):
                    continue
                raise InputError(rows.message(self._unknown(target if max(tail, donor) >= 0 else source, at), at))
            if min(tail, donor) >= 0:
                is_donor, doubt = self._is_donor(rows, at, tail, donor, head)
                donor, doubts = donor if is_donor else -1, doubts + doubt
            (arcs if donor < 0 else matches).add((tail if donor < 0 else donor) << 32 | head)
            if self._graph and not (self._has_arc(tail, head) if donor < 0 else self._has_match(donor, head)):
                if self._graph.donor is not None and not remarks.passes_over(RULE_NOUNS["forbid"]):
                    doubts.append(rows.message(f"the pool has no match from {source} to {target} to forbid", at))
                elif self._graph.donor is None and (
                    self._has_arc(head, tail) and (head << 32 | tail) not in arcs and rows.source_is_donor is not False
                ):
                    doubts.append(
                        rows.message(f"there is no arc from {source} to {target}; its reverse stays allowed", at)
                    )
        for warning in doubts[:_MOST_WARNINGS]:
            remarks.warn(warning)
        if len(doubts) > _MOST_WARNINGS:
            remarks.warn(f"and {len(doubts) - _MOST_WARNINGS:,} more such rows")
        return arcs, matches

    def _is_donor(self, rows: Rows, at: int, tail: int, donor: int, head: int) -> tuple[bool, list[str]]:
        """For an id that is both a recipient's and a donor's. It is the recipient's, unless the heading says donor."""
        assert self._donors
        name, is_donor = rows.sources[at], bool(rows.source_is_donor)
        if self._donors.node[donor] == tail:  # to rule out the pair rules out its own donor too
            return is_donor, []
        as_donor, as_pair = self._has_match(donor, head), self._has_arc(tail, head)
        if as_donor and not as_pair and not is_donor:
            raise InputError(
                rows.message(f"recipient {name} has no such match; for the donor, write {DONOR}{name}", at)
            )
        if as_pair and not as_donor and is_donor:
            cause = f"donor {name} has no such match; for recipient {name}'s donors, head the columns source and target"
            raise InputError(rows.message(cause, at))
        cause = f"{name} was read as the recipient, for all their donors; for the donor, write {DONOR}{name}"
        return is_donor, [rows.message(cause, at)] * (as_donor and as_pair and rows.source_is_donor is None)

    def _unknown(self, name: Any, at: int) -> str:
        if name == "":
            return "expected a source and a target"
        advice = self._finder.advice(name) if isinstance(name, str) else None
        if not advice and not at and isinstance(name, str) and not looks_numeric(name):
            advice = "if this line is a header, name its columns source and target"
        return f"{name!r} is not a node of the graph" + f" ({advice})" * bool(advice) + missing_advice("arc")
