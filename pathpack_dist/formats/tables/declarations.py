"""What the opening comments of SNAP's, KONECT's and other edge lists say about the graph."""

import re

import numpy as np

from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import cells
from pathpack_dist.formats.tables.table import Line, Table
from pathpack_dist.model.arcs import Arcs, arc_keys

_KONECT = re.compile(r"%\s*(asym|sym|bip)(?:\s+([\w-]+))?[\s,;]*$")
_UNDIRECTED = re.compile(
    r"(?i)[#%]+\s*(((graph |edge )?(type|kind|direction)|graph|edges)\s*[:=]\s*)?undirected\b(?!\s*[:=]\s*(false|no|0))"
    r"|[#%]+\s*(is_)?directed\s*[:=]\s*(false|no|0)\b"
)
_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*(?P<nodes>\d{1,18})\s+Edges:\s*(?P<rows>\d{1,18})")
_KONECT_COUNTS = re.compile(r"%\s*(?P<rows>\d{1,18})\s+(?P<nodes>\d{1,18})\s+\d+\s*$")
_SIGNED = ("signed", "multisigned", "weighted", "multiweighted", "rating", "ratings")  # where -1 is a weight


def apply(arcs: Arcs, table: Table, comments: list[Line]) -> Arcs:
    """`arcs` has a row for each of the table's."""
    source, konect = table.source, _KONECT.match(comments[0].text) if comments else None
    if konect and konect[1] == "bip":
        raise source.error("the two columns of a bipartite KONECT graph number different nodes, so it has no paths", 1)
    if (konect and konect[1] == "sym") or any(_UNDIRECTED.match(line.text) for line in comments):
        arcs.declare_undirected()
    if not source.is_cut:
        check_counts(arcs, source, comments, len(arcs.tail))
    return _replayed(arcs, table) if has_events(comments, len(table.columns)) else arcs


def has_events(comments: list[Line], width: int) -> bool:
    """Whether the third column may say that an edge is added or removed."""
    konect = _KONECT.match(comments[0].text) if comments else None
    return bool(konect and konect[2] not in _SIGNED and width > 2)


def may_remove_edges(table: Table) -> bool:
    event = cells.floats(table.columns[2])
    return event is not None and bool((np.abs(event) == 1).all() and (event < 0).any())


def check_counts(arcs: Arcs, source: Source, comments: list[Line], found: int) -> None:
    """Against the labels of `arcs`, and the rows that were `found`."""
    for line in comments:
        if counts := _SNAP_COUNTS.match(line.text) or (
            _KONECT.match(comments[0].text) and _KONECT_COUNTS.match(line.text)
        ):
            _check_promise(source, line, arcs, found, int(counts["nodes"]), int(counts["rows"]))


def _check_promise(source: Source, line: Line, arcs: Arcs, found: int, nodes: int, rows: int) -> None:
    advice = "if it was changed on purpose, delete this line"
    if found != rows and not (arcs.undirected and found == 2 * rows):
        raise source.error(f"the header promises {rows:,} arcs, but the file has {found:,}; {advice}", line.number)
    if len(arcs.labels) > nodes:
        cause = f"the header promises {nodes:,} nodes, but the file has {len(arcs.labels):,}"
        raise source.error(f"{cause}; {advice}", line.number)
    if len(arcs.labels) < nodes:
        arcs.notes.append(f"the header counts {nodes - len(arcs.labels):,} more node(s), which no arc touches")


def _replayed(arcs: Arcs, table: Table) -> Arcs:
    """KONECT's dynamic graphs add an edge with +1 and remove it with -1. An edge's last event, by time, decides."""
    if not may_remove_edges(table):
        return arcs
    event = cells.weights(table.columns[2], table.error)
    time = cells.weights(table.columns[3], table.error) if len(table.columns) > 3 else np.zeros(len(event))
    ends = (np.minimum(arcs.tail, arcs.head), np.maximum(arcs.tail, arcs.head))
    tail, head = ends if arcs.undirected else (arcs.tail, arcs.head)
    edge = arc_keys(tail, head)
    order = np.lexsort((time, edge))
    last = order[np.append(edge[order][1:] != edge[order][:-1], True)]
    kept = np.sort(last[event[last] > 0])
    arcs.notes.append(f"rows marked -1 remove an edge, which leaves {len(kept):,} at the end")
    return arcs.take(kept)
