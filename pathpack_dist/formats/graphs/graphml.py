"""GraphML."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np
import pyarrow as pa

from pathpack_dist.formats.graphs import naming
from pathpack_dist.formats.hints import NO_COLUMN, Hints
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import cells, chances
from pathpack_dist.model.arcs import Arcs

_IS_DIRECTED = {"true": True, "1": True, "directed": True, "false": False, "0": False, "undirected": False}
_NAMES = ("name", "label")


def read(source: Source, root: Element, hints: Hints) -> Arcs:
    """Labels are text. Nested graphs are part of the whole, each with its own default direction."""
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise source.error(f"expected one graph element, found {len(graphs)}")
    if graphs[0].find(".//hyperedge") is not None:
        raise source.error("hyperedges are not arcs")
    nodes = list(graphs[0].iter("node"))
    found = list(_edges(source, graphs[0], True))
    edges, ids = [edge for edge, _ in found], [node.get("id") for node in nodes]
    sources, targets = [edge.get("source") for edge in edges], [edge.get("target") for edge in edges]
    if None in ids + sources + targets:
        raise source.error("a node has no id, or an edge has no source or target")
    if not edges:
        raise source.error("the file has no arcs")
    arcs = Arcs.of(sources, targets, nodes=ids)
    _read_weights(source, root, edges, hints.columns.weight, arcs)
    if (success := hints.columns.success) is not None:
        if (texts := _attribute(root, "edge", edges, str(success))) is None:
            raise source.error(f"there is no edge attribute {success!r}")
        arcs.chance = chances.of(texts, lambda cause, row: source.error(f"edge {row + 1}: {cause}"))
    arcs = arcs.with_undirected(np.array([not is_directed for _, is_directed in found]), "the file")

    namings: dict[str, naming.Naming] = {}
    for name in [hints.node_label] if hints.node_label else _NAMES:
        if (texts := _attribute(root, "node", nodes, name)) is not None:
            by_id = dict(zip(ids, texts, strict=True))
            namings[name] = [by_id.get(label) for label in arcs.labels.values]
    return naming.relabelled(source, arcs, namings, [naming.ID, *_NAMES], hints)


def _edges(source: Source, element: Element, default: bool) -> Iterator[tuple[Element, bool]]:
    """Every edge below an element, and whether it is directed."""
    stated = element.get("edgedefault" if element.tag == "graph" else "directed")
    if stated is not None and stated.strip().lower() not in _IS_DIRECTED:
        raise source.error(f"{stated!r} says neither directed nor undirected")
    own = default if stated is None else _IS_DIRECTED[stated.strip().lower()]
    if element.tag == "edge":
        yield element, own
    for child in element:
        if child.tag in ("graph", "node", "edge"):
            yield from _edges(source, child, own if element.tag == "graph" else default)


def _attribute(root: Element, kind: str, elements: list[Element], name: str) -> list[str | None] | None:
    """Each element's value, or None if the file has no such attribute.

    A key that the elements use counts whatever it was declared for, as Cytoscape declares some of the edges' for nodes.
    """
    keys = root.findall("key")
    named = [key for key in keys if key.get("attr.name", key.get("id", "")).lower() == name.lower()]
    own = [key for key in named if key.get("for", "all") in (kind, "all")]
    ids = {key.get("id") for key in named} | ({name} - {key.get("id") for key in keys})
    if not own and not any(data.get("key") in ids for item in elements for data in item.findall("data")):
        return None
    default = own[0].findtext("default") if own else None
    texts = (next((x.text for x in item.findall("data") if x.get("key") in ids), default) for item in elements)
    return [text and text.strip() for text in texts]


def _read_weights(source: Source, root: Element, edges: list[Element], weight: str | int | None, arcs: Arcs) -> None:
    name = "weight" if weight is None else str(weight)
    arcs.no_weight = f"{source.name} has no edge attribute {name!r}; name one with --weight"
    if (texts := _attribute(root, "edge", edges, name)) is None:
        if weight not in (None, NO_COLUMN):
            raise source.error(f"there is no edge attribute {name!r}")
        return
    values = np.full(len(texts), np.nan)
    if None not in texts:
        values = cells.weights(pa.chunked_array([texts]), lambda cause, row: source.error(f"edge {row + 1}: {cause}"))
    else:
        values[[text is not None for text in texts]] = 0
    arcs.take_attribute(values, name, False, source.name, lambda row: f"edge {row + 1}")
