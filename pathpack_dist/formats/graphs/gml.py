"""GML. networkx's reader is not used, as it names no line, and refuses repeated edges and nodes with no label."""

import html
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pathpack_dist.formats.documents import MAX_NESTING, TOO_DEEP
from pathpack_dist.formats.graphs import naming
from pathpack_dist.formats.hints import NO_COLUMN, Hints
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import chances
from pathpack_dist.model.arcs import Arcs

_ITEM = re.compile(rb'(?:\s++|#.*+)*+(?:(\])|([A-Za-z_][\w.-]*+)\s*+(?:(\[)|"([^"]*+)"|([^\s\[\]"]++))|(\Z)|(?=\S))')
_NAMES = ("label", "name")
_IS_DIRECTED = {"1": True, "true": True, "0": False, "false": False}


class _Record(NamedTuple):
    kind: str  # "graph", "node" or "edge"
    offset: int
    values: dict[str, str]  # its own scalars, by key in lower case


def read(source: Source, hints: Hints) -> Arcs:
    records = list(_records(source))
    graphs, nodes, edges = ([x for x in records if x.kind == kind] for kind in ("graph", "node", "edge"))
    if len(graphs) != 1:
        raise source.error(f"expected one graph, found {len(graphs)}")
    if not edges:
        raise source.error("the file has no arcs")
    number: dict[str, int] = {}
    for node in nodes:
        if "id" not in node.values or number.setdefault(node.values["id"], len(number)) != len(number) - 1:
            raise source.error("this node has no id, or that of another", source.line_at(node.offset))
    if len(number) < len(nodes):
        raise source.error("two nodes have the same id")
    for edge in edges:
        if edge.values.get("source") not in number or edge.values.get("target") not in number:
            raise source.error("this edge's source or target is not the id of a node", source.line_at(edge.offset))

    ids = naming.as_integers(list(number))
    sources, targets = ([ids[number[edge.values[end]]] for edge in edges] for end in ("source", "target"))
    arcs = Arcs.of(sources, targets, nodes=ids)
    _read_weights(source, edges, hints, arcs)
    if (success := hints.columns.success) is not None:
        texts = (_bare(edge.values.get(str(success).lower())) for edge in edges)
        arcs.chance = chances.of(texts, lambda cause, row: source.error(cause, source.line_at(edges[row].offset)))
    default = _is_directed(source, graphs[0], False)
    arcs = arcs.with_undirected(np.array([not _is_directed(source, edge, default) for edge in edges]), "the file")

    in_order = [nodes[place] for place in np.argsort(arcs.labels.find(ids))]
    keys = {key for node in nodes for key in node.values} - {"id"}
    wanted = keys & {*_NAMES, (hints.node_label or "").lower()}
    namings = {key: naming.as_integers([node.values.get(key) for node in in_order]) for key in sorted(wanted)}
    return naming.relabelled(source, arcs, dict(namings), [*_NAMES, naming.ID], hints)


def _records(source: Source) -> Iterator[_Record]:
    """The graphs, and their nodes and edges, each when it closes."""
    open_lists: list[_Record] = []
    for item in _ITEM.finditer(source.data):
        closes, key, opens, text, word, ends = item.groups()
        if opens:
            open_lists.append(_Record(key.decode().lower(), item.start(2), {}))
            if len(open_lists) > MAX_NESTING:
                raise source.error(TOO_DEEP, source.line_at(item.end()))
        elif key and open_lists:
            value = word.decode(errors="replace") if text is None else _unescaped(text.decode())
            open_lists[-1].values.setdefault(key.decode().lower(), value)
        elif closes and open_lists:
            path, record = [record.kind for record in open_lists[:3]], open_lists.pop()
            if path in (["graph"], ["graph", "node"], ["graph", "edge"]):
                yield record
        elif ends is not None and open_lists:
            raise source.error("the GML is truncated: this list is never closed", source.line_at(open_lists[-1].offset))
        elif not key and ends is None:
            raise source.error("the GML is malformed: expected a key and its value", source.line_at(item.end()))


def _unescaped(text: str) -> str:
    return re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), text)


def _is_directed(source: Source, record: _Record, default: bool) -> bool:
    stated = record.values.get("directed")
    if stated is not None and stated.lower() not in _IS_DIRECTED:
        raise source.error(f"directed must be 0 or 1, not {stated!r}", source.line_at(record.offset))
    return default if stated is None else _IS_DIRECTED[stated.lower()]


def _read_weights(source: Source, edges: list[_Record], hints: Hints, arcs: Arcs) -> None:
    chosen = hints.columns.weight
    if chosen == NO_COLUMN:
        return
    is_value = not any("weight" in edge.values for edge in edges) and all(
        math.isfinite(_number(edge.values.get("value"))) for edge in edges
    )
    name = str(chosen).lower() if chosen else "value" if is_value else "weight"
    values = np.array([_number(edge.values.get(name)) for edge in edges])
    for row in np.flatnonzero(~np.isfinite(values)):
        if (text := edges[row].values.get(name)) is not None:
            raise source.error(f"the weight {text!r} is not a finite number", source.line_at(edges[row].offset))
    arcs.take_attribute(
        values, name, chosen is not None, source.name, lambda row: source.place(source.line_at(edges[row].offset))
    )


def _bare(text: str | None) -> str:
    """Without what networkx writes around numpy's scalars."""
    return re.sub(r"^NP\.\w+\((.*)\)$", r"\1", text or "")


def _number(text: str | None) -> float:
    try:
        return float(_bare(text))
    except ValueError:
        return math.nan
