"""DIMACS: `p KIND nodes arcs`, then `a` lines for arcs or `e` lines for edges. PACE's files leave the `e` out."""

import re

import numpy as np
import pyarrow.compute as pc

from pathpack_dist.formats.graphs import naming
from pathpack_dist.formats.hints import NO_COLUMN, Hints
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import cells
from pathpack_dist.formats.tables.table import SPACES, Table, check_line_lengths, content, lines, tabulate
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.labels import Labels

_PROBLEM = re.compile(r"\s*p\s+([A-Za-z]+)\s+([0-9]{1,18})\s+([0-9]{1,18})\s*")
_NO_ARC = r"^\s*[cn](\s|$)"  # comments, and the sources, sinks and supplies of flow problems
_FLOW_FIELDS = ("low", "capacity", "cost")


def read(source: Source, hints: Hints) -> Arcs:
    check_line_lengths(source)
    line = next((line for line in lines(source) if not re.match(r"\s*(c(\s|$)|[#%])", line.text)), None)
    if line is None or not (problem := _PROBLEM.fullmatch(line.text)) or problem[1] == "cnf":
        raise source.error("expected the line 'p KIND nodes arcs' of a DIMACS graph", line.number if line else None)
    nodes, promised = int(problem[2]), int(problem[3])
    naming.check_node_count(source, nodes, line.number)

    text, numbers = content(source, line.offset + len(line.text.encode()))
    is_arc = pc.invert(pc.match_substring_regex(text, _NO_ARC))
    text, numbers = text.filter(is_arc), numbers[is_arc.to_numpy(zero_copy_only=False)]
    if not len(text):
        raise source.error("the file has no arcs")
    first = text[0].as_py().split() or [""]
    tagged = not first[0].isdecimal()
    if not 2 <= len(first) - tagged <= 2 + len(_FLOW_FIELDS):
        raise source.error("expected an arc, such as 'a 1 2 7', or an edge, such as 'e 1 2'", int(numbers[0]))
    table = tabulate(source, text, numbers, SPACES, len(first))
    is_edge = _edge_rows(table) if tagged else np.ones(len(table), np.bool_)
    if len(table) != promised and not (is_edge.all() and promised in (2 * len(table), len(table) / 2)):
        raise source.error(f"the header promises {promised:,} arcs, but the file has {len(table):,}", line.number)

    tail, head = (cells.indices(table, tagged + end, 1, nodes) for end in (0, 1))
    arcs = Arcs(Labels(np.arange(1, nodes + 1)), tail, head, no_weight=f"{source.name} has no weights")
    _read_weights(table, table.columns[tagged + 2 :], hints.columns.weight, arcs)
    return arcs.with_undirected(is_edge, "the file")


def _edge_rows(table: Table) -> np.ndarray:
    is_edge, is_arc = (pc.equal(table.columns[0], tag).to_numpy(zero_copy_only=False) for tag in "ea")
    for row in np.flatnonzero(~(is_edge | is_arc))[:1]:
        raise table.error(f"a line starts with a, e, n or c, not {table.columns[0][row].as_py()[:60]!r}", int(row))
    return np.asarray(is_edge)


def _read_weights(table: Table, values: list, chosen: str | int | None, arcs: Arcs) -> None:
    """A lone number is the weight. Of a flow problem's three, the user must choose."""
    if chosen == NO_COLUMN or not values:
        return
    if len(values) == len(_FLOW_FIELDS):
        arcs.no_weight = f"{table.source.name} has three numbers an arc; choose --weight {', '.join(_FLOW_FIELDS)}"
        if chosen not in _FLOW_FIELDS:
            return
        values = [values[_FLOW_FIELDS.index(str(chosen))]]
    arcs.weight = cells.weights(values[0], table.error)
