"""`--chosen`: the input's own rows that a plan uses, with all their columns.

The input is read again, in pieces if it is large, and only those rows are kept.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats import reading, storage
from pathpack_dist.formats.lists.finder import Finder
from pathpack_dist.formats.output_tables import write_table
from pathpack_dist.formats.pools.pool import plain_id
from pathpack_dist.formats.request import StoredRows
from pathpack_dist.formats.results import label_array
from pathpack_dist.formats.tables import cells, rows
from pathpack_dist.formats.tables.columns import Roles
from pathpack_dist.formats.tables.delimited import NO_NAME
from pathpack_dist.formats.tables.dialect import decimal_mark
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.formats.tables.types import as_text, is_number, is_text, unwrapped
from pathpack_dist.model.answer import Answer, held, tours
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.graph import GraphInfo
from pathpack_dist.model.log import silenced
from pathpack_dist.model.ragged import Ragged

_NEEDS = "--chosen needs a graph that is a table in a file, with a row for each arc, which can be read a second time"
_NUMBERS = {pa.int64(): r"^(0|-?[1-9]\d{0,14})?$", pa.float64(): r"^(-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]\d{1,2})?)?$"}


def check_input(info: GraphInfo) -> StoredRows:
    stored = info.stored
    if not isinstance(stored, StoredRows) or stored.hints.transpose or stored.files.name == "-":
        raise InputError(_NEEDS)
    if (path := storage.local_path(stored.files.location)) and not (os.path.isfile(path) or os.path.isdir(path)):
        raise InputError(_NEEDS)
    return stored


class _Arcs(NamedTuple):
    """A plan's, path by path and then cycle by cycle."""

    tail: np.ndarray
    head: np.ndarray
    first: np.ndarray  # the label of the first node of each one's path or cycle
    position: np.ndarray  # from 1
    weight: np.ndarray | None
    donor: np.ndarray | None

    @classmethod
    def of(cls, info: GraphInfo, result: Answer) -> "_Arcs":
        paths, cycles = tours(result)
        lists = paths + cycles
        node = info.labels.find(lists.values)
        start = np.repeat(lists.start[:-1], lists.lengths())
        following = np.arange(1, len(node) + 1)
        following[lists.start[len(paths) + 1 :] - 1] = lists.start[len(paths) : -1]
        gives = np.delete(np.arange(len(node)), paths.start[1:] - 1)
        weight = None
        if held(result, "weights") is not None:
            weight = (Ragged.of(held(result, "weights")) + Ragged.of(held(result, "cycle_weights") or [])).values
        donor = None if result.transplants is None else np.array([gift["donor"] for gift in result.transplants], object)
        return cls(
            node[gives], node[following[gives]], lists.values[start[gives]], gives - start[gives] + 1, weight, donor
        )


def write(info: GraphInfo, result: Answer, location: storage.Location) -> None:
    """In the order of the plan. The columns `first_node` and `position` are added."""
    stored = check_input(info)
    arcs = _Arcs.of(info, result)
    with silenced():  # as its warnings have been given
        table = _chosen(stored, info, arcs)
    for name, values in ("first_node", label_array(arcs.first)), ("position", pa.array(arcs.position)):
        while name in table.column_names:
            name = f"plan_{name}"
        table = table.append_column(name, values)
    write_table(table, location)


def _chosen(stored: StoredRows, info: GraphInfo, arcs: _Arcs) -> Any:
    files = stored.files
    with suppress(InputError):  # whatever the pieces are unsure of, the whole settles
        if plan := files.plan(stored.hints):
            return _among(plan.tables(), plan.roles, stored, info, arcs)
    if (whole := reading.read_table(files.location, files.format, stored.hints)) is None:
        raise InputError(_NEEDS)
    return _among(iter([whole[0]]), whole[1], stored, info, arcs)


def _among(tables: Iterator[Table], roles: Roles, stored: StoredRows, info: GraphInfo, arcs: _Arcs) -> Any:
    """An Arrow table with a row for each arc. Of repeated rows it has the first with the arc's weight."""
    finder = Finder(info.labels)
    arc_into = np.full(len(info.labels) + 1, -1)  # the last is for a label that is no node
    arc_into[arcs.head] = np.arange(len(arcs.head))
    pieces, served = [], []
    for table in tables:
        row, arc = _serving(table, roles, stored, finder, arcs, arc_into)
        if arcs.weight is not None and roles.weight is not None and len(row):
            is_its_own = _have_weights(table, roles.weight, stored, row, arcs.weight[arc])
            row, arc = row[is_its_own], arc[is_its_own]
        columns = [unwrapped(column).take(row) for column in table.columns]
        pieces.append(pa.table(columns, _names(table, roles)))
        served.append(arc)
    found, first = np.unique(np.concatenate(served), return_index=True)
    if len(found) < len(arcs.head):
        raise PathpackError(
            f"{stored.files.name} lacks some of the plan's rows; has it changed since it was first read?"
        )
    chosen = pa.concat_tables(pieces, promote_options="permissive").take(first)
    if table.source.data:  # text, which has no types of its own
        return _typed(chosen, roles, info, arcs)
    return chosen


def _serving(
    table: Table, roles: Roles, stored: StoredRows, finder: Finder, arcs: _Arcs, arc_into: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that join the ends of one of the arcs, and those arcs."""
    is_match = rows.are_matches(table, roles)
    target = _nodes(table.columns[roles.target], finder)
    if arcs.donor is not None:
        row = np.flatnonzero(is_match & (arc_into[target] >= 0))
        donors = [plain_id(name.strip()) for name in as_text(table.columns[roles.source]).take(row).to_pylist()]
        row = row[np.array(donors, object) == arcs.donor[arc_into[target[row]]].astype(str)]
        return row, arc_into[target[row]]
    source = _nodes(table.columns[roles.source], finder)
    tail_of = np.append(arcs.tail, -2)  # of each arc, and then of none
    ways = (
        [(source, target), (target, source)]
        if stored.is_undirected or roles.direction is not None
        else [(source, target)]
    )
    found = [np.flatnonzero(is_match & (tail_of[arc_into[head]] == tail)) for tail, head in ways]
    return np.concatenate(found), np.concatenate(
        [arc_into[head[row]] for row, (_, head) in zip(found, ways, strict=True)]
    )


def _nodes(column: Any, finder: Finder) -> np.ndarray:
    """Or -1. Each distinct label is looked up once."""
    values = unwrapped(column)
    if pa.types.is_integer(values.type) and finder.labels.are_integers:
        return np.asarray(finder.labels.find(values.to_numpy()))
    coded = as_text(values).combine_chunks().dictionary_encode()
    return np.asarray(finder.in_column(pa.chunked_array([coded.dictionary]))[coded.indices.to_numpy()])


def _have_weights(table: Table, place: int, stored: StoredRows, row: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Marks those of some rows that have these weights. A few may not show their decimal mark, so both are tried."""
    column = unwrapped(table.columns[place]).take(row)
    if is_number(column.type):
        return np.asarray(column.cast(pa.float64(), safe=False).to_numpy() == weight)
    is_equal = np.zeros(len(row), np.bool_)
    for mark in decimal_mark(stored.hints) or ".,":
        with suppress(InputError):
            is_equal |= cells.weights(column.cast(pa.large_string()), table.error, mark) == weight
    return is_equal


def _names(table: Table, roles: Roles) -> list[str]:
    """Each is its own. A column with no heading is named for its role, or by its position."""
    by_role = {roles.weight: "weight", roles.target: "target", roles.source: "source"}
    names: list[str] = []
    for place, given in enumerate(table.names or [""] * len(table.columns)):
        name = by_role.get(place, "") if given in ("", NO_NAME) else given
        names.append(name if name and name not in names else f"{name or 'column'}_{place + 1}")
    return names


def _typed(chosen: Any, roles: Roles, info: GraphInfo, arcs: _Arcs) -> Any:
    """Columns of plain numbers become numbers, and so do the weights; but labels only if the graph's are numbers."""
    columns = []
    for place, column in enumerate(chosen.columns):
        may_be_numbers = is_text(column.type) and (info.labels.are_integers or place not in (*roles[:2], roles.own))
        for kind, pattern in _NUMBERS.items() if may_be_numbers else ():
            if pc.all(pc.match_substring_regex(column, pattern)).as_py():
                column = pc.if_else(pc.equal(column, ""), None, column).cast(kind)
                break
        if place == roles.weight and is_text(column.type) and arcs.weight is not None:
            column = pa.array(arcs.weight.astype(float))
        columns.append(column.cast(pa.string()) if is_text(column.type) else column)
    return pa.table(columns, chosen.column_names)
