"""`--events`: a registry's table of when each node arrives and leaves."""

from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from pathpack_dist.formats.lists import days
from pathpack_dist.formats.lists import nodes as node_lists
from pathpack_dist.formats.lists.attributes import check_repeats, check_rows, filled
from pathpack_dist.formats.lists.finder import Finder
from pathpack_dist.formats.lists.listed import Expected, Listed, is_file
from pathpack_dist.formats.lists.nodes import Remarks
from pathpack_dist.formats.tables import headings, stored
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.formats.tables.types import as_text_column
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.stays import NEVER, Stays

_NAME, _SHEETS = "the table of events", ("events",)
_COLUMNS = ("node", "arrives", "leaves")


def read(given: Any, graph: Graph, last_day: int, ignores_missing: bool) -> Stays:
    """From a file, a table, or rows of (node, arrives, leaves). With dates, the first arrival is on day 0."""
    finder, remarks = Finder(graph.labels, graph.donors), Remarks(ignores_missing)
    listed = Listed(given if is_file(given) or stored.is_table(given) else _as_table(given), _SHEETS, _NAME)
    found = listed.read(Expected(1, finder.knows, _is_header, _COLUMNS), graph.conventions)
    node, *of_days = _columns(found.table)
    check_rows(found)
    nodes = node_lists.in_column(found.table, node, "node", finder, remarks)
    table = found.table.without(nodes < 0)
    nodes = nodes[nodes >= 0]
    if not len(nodes):
        raise table.source.error("it has no event for any node of the graph")
    check_repeats(table, node, nodes)

    arrives, leaves, day_zero = _days(table, of_days)
    for row in np.flatnonzero(leaves < arrives)[:1].tolist():
        label, came, went = (table.columns[place][row].as_py() for place in (node, *of_days))
        raise table.error(f"node {label[:60]!r} leaves ({went}) before it arrives ({came})", row)
    if arrives.min() > last_day:
        cause = f"this is the first arrival, on day {arrives.min():,}, and the simulation ends on day {last_day:,}"
        raise table.error(cause, int(arrives.argmin()), "if these are dates, write them as 2025-03-31")
    if absent := len(graph.labels) - len(nodes):
        remarks.warn(table.source.message(f"{absent:,} of the graph's nodes have no row, and never arrive"))
    if passed_over := remarks.missing.get("node"):
        remarks.warn(table.source.message(f"{passed_over:,} row(s) name no node of the graph, and were passed over"))
    remarks.log()
    stays = Stays(np.full(len(graph.labels), NEVER), np.full(len(graph.labels), NEVER), day_zero)
    stays.arrives[nodes] = arrives
    stays.leaves[nodes] = leaves
    return stays


def _as_table(given: Any) -> Any:
    try:
        rows = [(node, arrives, leaves) for node, arrives, leaves in given]
    except (TypeError, ValueError):
        raise InputError("the events must be a file, a table, or rows of (node, arrives, leaves)") from None
    return pa.table({name: as_text_column(row[at] for row in rows) for at, name in enumerate(_COLUMNS)})


def _is_header(row: list[str], _: list[str]) -> bool:
    return any(headings.plain(cell) in _COLUMNS for cell in row)


def _columns(table: Table) -> list[int]:
    """All three must be there, or a mistyped heading would keep everyone for ever."""
    names = [headings.plain(name) for name in table.names or ()]
    if any(names.count(name) != 1 for name in _COLUMNS):
        has = f"; it has {', '.join(map(repr, table.names[:30]))}" if table.names else ""
        raise table.source.error(f"a table of events needs a header with node, arrives and leaves, each once{has}")
    return [names.index(name) for name in _COLUMNS]


def _days(table: Table, places: list[int]) -> tuple[np.ndarray, np.ndarray, date | None]:
    """Of arrival and of leaving, by row; and the date of day 0."""
    cells = np.array([filled(table.columns[place], "").to_pylist() for place in places], object).T
    for row in np.flatnonzero(cells[:, 0] == "")[:1].tolist():
        raise table.error("the row has no day of arrival", row)
    rows, columns = np.nonzero(cells != "")
    numbers, are_dates = days.read(
        cells[rows, columns].tolist(), lambda cause, at, advice: table.error(cause, int(rows[at]), advice)
    )
    found = np.full(cells.shape, NEVER)
    found[rows, columns] = numbers
    zero = int(found[:, 0].min()) if are_dates else 0
    found[rows, columns] -= zero
    return found[:, 0], found[:, 1], date.fromordinal(zero) if are_dates else None
