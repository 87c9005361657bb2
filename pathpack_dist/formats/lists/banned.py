"""Banned exchanges: a text file with a line of labels for each, or lists of labels."""

import csv
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from pathpack_dist.formats.lists.finder import Finder
from pathpack_dist.formats.lists.listed import is_file
from pathpack_dist.formats.lists.nodes import Remarks, missing_advice
from pathpack_dist.formats.source import Source, decoded, load
from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph, GraphInfo
from pathpack_dist.model.labels import label_list
from pathpack_dist.model.options import RULE_NOUNS

Tour = tuple[int, ...]
Message = Callable[[str], str]  # a cause, with the place that it is about
Row = tuple[list[Any], np.ndarray, Message]  # the labels, and their nodes or -1

_ARROW = "->"  # as the summary writes an exchange
_DELIMITERS = "\t,; "


class Banned:
    """It is loaded at once, and understood once the graph is known."""

    def __init__(self, given: Any) -> None:
        self._given: Source | list[Any] = load(given) if is_file(given) else label_list(given, "the banned exchanges")

    def resolve(self, info: GraphInfo, finder: Finder, remarks: Remarks) -> set[Tour]:
        """Each by its nodes' numbers, and a cycle from its lowest."""
        if isinstance(self._given, Source):
            rows = _of_file(decoded(self._given, info.conventions.encoding), finder)
        else:
            rows = _of_lists(self._given, finder)
        known = (row for row in rows if (row[1] >= 0).all() or not remarks.passes_over(RULE_NOUNS["ban"]))
        tours = {_tour(row, info.is_root, finder): row[-1] for row in known}
        if isinstance(info, Graph):
            _warn_of_missing_arcs(tours, info, remarks)
        return set(tours)


def _of_file(source: Source, finder: Finder) -> Iterator[Row]:
    """Each line is split in the way that finds the largest share of nodes."""
    for number, line in enumerate(source.data.decode().split("\n"), 1):
        message = partial(source.message, line=number)
        try:
            splits = list(_splits(line.strip()))
        except csv.Error as error:
            raise InputError(message(f"the line can't be split into labels: {error}")) from None
        rows = [(cells, _or_altruists(finder.in_text(cells), cells, finder), message) for cells in splits if cells]
        if not rows:
            continue
        best = max(rows, key=lambda row: (row[1] >= 0).mean())
        if not line.lstrip().startswith("#") or (best[1] >= 0).all():
            yield best


def _splits(line: str) -> Iterator[list[str]]:
    """A spreadsheet fills a short row out with empty cells."""
    ways = [line.split(_ARROW)] if _ARROW in line else []
    for mark in [mark for mark in _DELIMITERS if mark in line] or _DELIMITERS[:1]:
        ways.append(next(csv.reader([line], delimiter=mark, skipinitialspace=True), []))
    for way in ways:
        cells = [cell.strip() for cell in way]
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def _of_lists(lists: list[Any], finder: Finder) -> Iterator[Row]:
    for number, given in enumerate(lists, 1):
        message = f"banned exchange {number}: {{}}".format
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise InputError(message(f"expected a list of labels, not {given!r}"))
        labels = label_list(given, "an exchange")
        yield labels, _or_altruists(finder.exactly(labels), labels, finder), message


def _or_altruists(nodes: np.ndarray, labels: list[Any], finder: Finder) -> np.ndarray:
    return np.where(nodes < 0, finder.altruists(labels), nodes)


def _tour(row: Row, is_root: np.ndarray, finder: Finder) -> Tour:
    labels, found, message = row
    for at in np.flatnonzero(found < 0)[:1]:
        advice = finder.advice(str(labels[at])) or "an exchange is a line of labels, with no header"
        raise InputError(message(f"{labels[at]!r:.60} is not a node of the graph ({advice}){missing_advice('ban')}"))
    nodes = found.tolist()
    if len(nodes) > 1 and nodes[-1] == nodes[0] and not is_root[nodes[0]]:  # a cycle, written back to its start
        nodes.pop()
    if len(nodes) < 2:
        raise InputError(message("an exchange has at least two nodes; to bar one node, use --exclude"))
    for at, node in enumerate(nodes[1:], 1):
        if node in nodes[:at]:
            raise InputError(message(f"{labels[at]!r} is on the exchange twice"))
        if is_root[node]:
            raise InputError(message(f"{labels[at]!r} is a root, and so can only come first"))
    turn = 0 if is_root[nodes[0]] else nodes.index(min(nodes))
    return (*nodes[turn:], *nodes[:turn])


def _warn_of_missing_arcs(tours: dict[Tour, Message], graph: Graph, remarks: Remarks) -> None:
    """Such a ban bars nothing, and may be written backward."""
    keys = np.append(arc_keys(graph.tail, graph.head), np.iinfo(np.int64).max)
    idle = []
    for tour, message in tours.items():
        walk = np.array(tour if graph.is_root[tour[0]] else (*tour, tour[0]))
        wanted = arc_keys(walk[:-1], walk[1:])
        for at in np.flatnonzero(keys[np.searchsorted(keys, wanted)] != wanted)[:1]:
            tail, head = graph.labels.take(walk[at : at + 2])
            idle.append(message(f"this ban bars nothing, as there is no arc from {tail!r} to {head!r}"))
    if idle:
        remarks.warn(idle[0] + (f"; nor do {len(idle) - 1:,} more" if idle[1:] else ""))
