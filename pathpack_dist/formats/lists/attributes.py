"""`--nodes`: a table of each node's priority, chance of success, group and own rules."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats.doubts.labels import look_alikes
from pathpack_dist.formats.lists import node_rules
from pathpack_dist.formats.lists import nodes as node_lists
from pathpack_dist.formats.lists.finder import Finder
from pathpack_dist.formats.lists.listed import Expected, Found, Listed, is_file
from pathpack_dist.formats.lists.nodes import NodeList, Remarks
from pathpack_dist.formats.pools.tables import ids
from pathpack_dist.formats.tables import cells, chances, columns, headings, stored, xlsx
from pathpack_dist.formats.tables.delimited import NO_NAME
from pathpack_dist.formats.tables.reporting import may_hold_chances
from pathpack_dist.formats.tables.sample import Sample
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.formats.tables.types import as_text_column
from pathpack_dist.model.arcs import Conventions
from pathpack_dist.model.attributes import ATTRIBUTES, COLUMNS, RULE_DEFAULTS, NodeAttributes
from pathpack_dist.model.caveats import Caveat, Use
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph, GraphInfo
from pathpack_dist.model.labels import label_list, likeness

_NAME = "the table of nodes"
_NEEDED = f"a table of nodes needs a header with the column node, and any of {', '.join(COLUMNS)}"
_CAP = re.compile(rb"(?i)max[\W_]*(nodes|cycle)")
_BLANKS = [word for word in cells.MISSING if not word.startswith("#")]  # a spreadsheet's error is no blank


class GivenAttributes:
    """A file, a table, or Python's own containers. It is loaded at once, and understood once the graph is known."""

    def __init__(self, given: Any) -> None:
        self._labels = None
        self._other_keys: list[str] = []  # of Python's containers, which may hold much that is not meant for a plan
        if not is_file(given) and not stored.is_table(given):
            rows = _checked(_rows(given))
            self._labels = NodeList([node for node, _ in rows], "node")  # which keep their types
            keys = dict.fromkeys(key for _, own in rows for key in own)
            self._other_keys = [key for key in keys if isinstance(key, str) and key not in ("node", *COLUMNS)]
            given = _as_table(rows)
        self._listed = Listed(given, xlsx.NODES, _NAME)

    def may_have_caps(self, conventions: Conventions) -> bool:
        """As far as can be told before the graph is known."""
        return self._listed.mentions(_CAP, conventions)

    def resolve(self, info: GraphInfo, remarks: Remarks) -> NodeAttributes:
        finder = Finder(info.labels, info.donors if isinstance(info, Graph) else None)
        found = self._listed.read(Expected(1, finder.knows, _is_header, ("node", *ATTRIBUTES)), info.conventions)
        table, (node, places) = found.table, _columns(found.table)
        check_rows(found)
        lacking = {headings.plain(name): name for name in COLUMNS if name not in places}
        unread = [title for at, title in enumerate(table.names or ()) if at not in (node, *places.values())]
        for noun, words in ("key", self._other_keys), ("heading", unread):
            for word in words:
                if near := headings.nearest(word, list(lacking)):
                    remarks.warn(table.source.message(f"{word!r} is not read; the {noun} is {lacking[near]!r}"))
        if self._labels:
            nodes = self._labels.numbers(finder, info.conventions, remarks)
        else:
            nodes = node_lists.in_column(table, node, "node", finder, remarks)
        table = table.without(nodes < 0)
        nodes = nodes[nodes >= 0]
        check_repeats(table, node, nodes)
        remarks.append(_describe(table, node, places))

        def spread(values: np.ndarray, default: float) -> np.ndarray:
            whole = np.full(len(info.labels), default, values.dtype)
            whole[nodes] = values
            return whole

        read: dict[str, Any] = {}
        if (place := places.get("priority")) is not None:
            text, marks = (
                filled(table.columns[place], "0"),
                (found.delimiter and info.conventions.decimal, found.delimiter == ";"),
            )
            read["priority"] = spread(cells.weights(text, table.error, *marks, "priority"), 0)
        if (place := places.get("success")) is not None:
            read["success"] = spread(chances.read(filled(table.columns[place], "1"), table.error), 1)
        else:
            read["caveats"] = tuple(_unused_chances(table, {node, *places.values()}, self._other_keys))
        if (place := places.get("group")) is not None:
            numbers, read["groups"] = _groups(table, place)
            read["group"] = spread(numbers, -1)
            for doubt in look_alikes(read["groups"]):
                remarks.warn(table.message(doubt.cause, int(np.argmax(numbers == doubt.node))))
        for name, default in RULE_DEFAULTS.items():
            if (place := places.get(name)) is not None:
                text = filled(table.columns[place], str(default))
                counts = node_rules.read(name, text, info.is_root[nodes], table.error)
                if (counts != default).any():
                    read[name] = spread(counts, default)
        return NodeAttributes(table.source.name, nodes, **read)


def _is_header(row: list[str], _: list[str]) -> bool:
    return len(row) > 1 and any(headings.plain(cell) in map(headings.plain, ("node", *COLUMNS)) for cell in row)


def _columns(table: Table) -> tuple[int, dict[str, int]]:
    """Of the nodes, and of each attribute that it has. The nodes may be in a data frame's nameless index."""
    titles = table.names or []
    names = [headings.plain(name) for name in titles]
    for name in ("node", *COLUMNS):
        if names.count(headings.plain(name)) > 1:
            raise table.source.error(f"it has two columns named {name}")
    for place, title in enumerate(titles):
        if near := headings.nearest(title, [name for name in ATTRIBUTES if name not in names]):
            raise table.source.error(f"{columns.title(titles, place)} is not read; the heading is {near}")
    node = (
        [at for at, name in enumerate(names) if name == "node"]
        or [at for at, name in enumerate(titles) if node_lists.HEADING.fullmatch(name)]
        or [at for at, name in enumerate(titles) if not name]
    )
    places = {name: names.index(headings.plain(name)) for name in COLUMNS if headings.plain(name) in names}
    if len(node) != 1 or not places:
        raise table.source.error(_NEEDED + f"; it has {', '.join(map(repr, titles[:30]))}" * bool(titles))
    return node[0], places


def _unused_chances(table: Table, used: set[int], other_keys: list[str]) -> Iterator[Caveat]:
    sample = Sample(table.columns)
    suspects = [repr(key) for key in other_keys if headings.may_be_chance(key)]
    for place, name in enumerate(table.names or ()):
        if place not in used and may_hold_chances(name, sample.glance(place)):
            suspects.append(columns.title(table.names, place))
    for suspect in suspects:
        cause = f"{suspect} may hold chances, but was not used; if it does, name it success"
        yield Caveat(Use.CHANCES, table.source.message(cause))


def check_rows(found: Found) -> None:
    """A cell too many or too few would shift the others, as a decimal comma between commas does."""
    table = found.table
    for name, column in zip(table.names or (), table.columns, strict=True):
        is_filled = pc.binary_length(column).to_numpy() > 0
        for row in np.flatnonzero(is_filled if name == NO_NAME else ~is_filled & found.is_spaced)[:1].tolist():
            advice = "quote any that hold the delimiter" if name == NO_NAME else "write NA for a blank, or use commas"
            raise table.error(
                f"the row has {'more' if name == NO_NAME else 'fewer'} cells than the header", row, advice
            )


def check_repeats(table: Table, place: int, nodes: np.ndarray) -> None:
    if len(repeated := np.flatnonzero(np.bincount(nodes)[nodes] > 1)):
        first, again = np.flatnonzero(nodes == nodes[repeated[0]])[:2].tolist()
        label = table.columns[place][again].as_py()
        raise table.error(f"node {label[:60]!r} is listed twice: here and at {table.place(first)}", again)


def filled(column: Any, default: str) -> Any:
    text = pc.utf8_trim_whitespace(column)
    return pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(_BLANKS, text.type)), default, text)


def _groups(table: Table, place: int) -> tuple[np.ndarray, tuple[str, ...]]:
    """Each row's place among the groups' names, or -1. A second spelling would let its nodes escape a limit."""
    (numbers, names), first_like = ids(table.columns[place]), dict[str, str]()
    for at, name in enumerate(names):
        if (other := first_like.setdefault(likeness(name), name)) != name:
            raise table.error(
                f"the group {name!a} looks like {other!a}; spell them alike", int(np.argmax(numbers == at))
            )
    groups = {name: at for at, name in enumerate(sorted(filter(None, names)))}
    return np.array([groups.get(name, -1) for name in names], np.int32)[numbers], tuple(groups)


def _describe(table: Table, node: int, places: dict[str, int]) -> str:
    ignored = columns.ignored(table, {node, *places.values()})
    return f"{table.source.name} gives {len(table):,} node(s) their {', '.join(places)}{ignored}"


def of_networkx(graph: Any, with_rules: bool = False) -> dict[Any, dict[str, Any]]:
    """The attributes of those of its nodes that have one which bears on a plan. Rules count only if asked for."""
    unread = () if with_rules else RULE_DEFAULTS
    found = {node: {key: own[key] for key in own if key not in unread} for node, own in graph.nodes.items()}
    return {node: own for node, own in found.items() if not own.keys().isdisjoint(COLUMNS)}


def _rows(given: Any) -> list[tuple[Any, Any]]:
    """Each node, and a mapping of its attributes."""
    if hasattr(given, "is_directed"):
        return list(of_networkx(given, with_rules=True).items())
    if not isinstance(given, Mapping):
        items = given if isinstance(given, Iterable) else [given]
        return [(x["node"], x) if isinstance(x, Mapping) and "node" in x else x for x in items]
    if (
        "node" in given
        and not isinstance(given["node"], Mapping)
        and all(isinstance(x, Iterable) for x in given.values())
    ):  # a list for each column
        lists = {name: label_list(given[name], f"the column {name}") for name in ("node", *COLUMNS) if name in given}
        if len(set(map(len, lists.values()))) > 1:
            raise InputError(f"the columns of {_NAME} differ in length")
        unread = dict.fromkeys(given)
        return [(row[0], unread | dict(zip(lists, row, strict=True))) for row in zip(*lists.values(), strict=True)]
    if given.keys() <= {*COLUMNS} and all(isinstance(own, Mapping) for own in given.values()):  # or a mapping
        nodes = dict.fromkeys(node for own in given.values() for node in own)
        return [(node, {name: own.get(node) for name, own in given.items()}) for node in nodes]
    return list(given.items())


def _checked(rows: list[Any]) -> list[tuple[Any, Any]]:
    for row in rows:
        if not (isinstance(row, tuple | list) and len(row) == 2 and isinstance(row[1], Mapping)):
            form = "a file, a table, or a mapping such as {node: {'priority': 2}}"
            raise InputError(f"{_NAME} must be {form}, but it has {row!r:.80}")
    return rows


def _as_table(rows: list[tuple[Any, Any]]) -> Any:
    """An Arrow table of text."""
    found = {"node": pa.array([str(node) for node, _ in rows], pa.string())}
    for name in COLUMNS:
        if (not rows and name in ATTRIBUTES) or any(name in own for _, own in rows):
            found[name] = as_text_column(own.get(name) for _, own in rows)
    return pa.table(found)
