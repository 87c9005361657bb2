"""GraphML."""

from xml.etree.ElementTree import Element

import numpy as np
import pyarrow as pa

from pathpack_dist.arcs import Arcs
from pathpack_dist.formats import cells
from pathpack_dist.formats.columns import NO_COLUMN
from pathpack_dist.formats.source import Source


def read(source: Source, root: Element, weight: str | int | None) -> Arcs:
    """Labels are the nodes' ids, as text. `weight` names an edge attribute."""
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise source.error(f"expected one graph element, found {len(graphs)}")
    if graphs[0].find(".//hyperedge") is not None:
        raise source.error("hyperedges are not arcs")
    nodes = [node.get("id") for node in graphs[0].iter("node")]
    edges = list(graphs[0].iter("edge"))
    sources, targets = [edge.get("source") for edge in edges], [edge.get("target") for edge in edges]
    if None in nodes + sources + targets:
        raise source.error("a node has no id, or an edge has no source or target")
    if not edges:
        raise source.error("the file has no arcs")
    arcs = Arcs.of(sources, targets, nodes=nodes)
    _read_weights(source, root, edges, weight, arcs)

    default = "false" if graphs[0].get("edgedefault") == "undirected" else "true"
    undirected = np.array([edge.get("directed", default) in ("false", "0") for edge in edges])
    if undirected.all():
        arcs.declare_undirected()
    elif undirected.any():
        arcs = arcs.both_ways(undirected)
        arcs.notes.append(f"the file declares {undirected.sum():,} edge(s) undirected, so each of those is two arcs")
    return arcs


def _read_weights(source: Source, root: Element, edges: list[Element], weight: str | int | None, arcs: Arcs) -> None:
    name = "weight" if weight is None else str(weight)
    keys = [key for key in root.findall("key") if key.get("for", "all") in ("edge", "all")]
    keys = [key for key in keys if key.get("attr.name", key.get("id", "")).lower() == name.lower()]
    arcs.no_weight = f"{source.name} has no edge attribute {name!r}; name one with --weight"
    if not keys:
        if weight not in (None, NO_COLUMN):
            raise source.error(f"there is no edge attribute {name!r}")
        return
    ids, default = {key.get("id") for key in keys}, keys[0].findtext("default")
    texts = [next((data.text for data in edge.findall("data") if data.get("key") in ids), default) for edge in edges]
    if None in texts:
        arcs.no_weight = f"edge {texts.index(None) + 1} of {source.name} has no {name!r}"
        arcs.notes.append(f"weights are ignored, as {arcs.no_weight}")
        return
    column = pa.chunked_array([[(text or "").strip() for text in texts]])
    arcs.weight = cells.weights(column, lambda cause, row: source.error(f"edge {row + 1}: {cause}"))
    arcs.notes.append(f"weights are the edge attribute {name!r}")
