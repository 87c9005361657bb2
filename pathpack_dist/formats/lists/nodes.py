"""Roots, ends, required nodes and excluded nodes: a table with a row for each, or the labels themselves."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow.compute as pc

from pathpack_dist.formats.lists.finder import Finder
from pathpack_dist.formats.lists.listed import Expected, Found, Listed, is_file
from pathpack_dist.formats.tables import columns, headings, stored
from pathpack_dist.formats.tables.delimited import NO_NAME
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.model.arcs import Conventions
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import Labels, label_list, shape, whole_number
from pathpack_dist.model.log import log
from pathpack_dist.model.options import RULE_NOUNS

_NOUNS = "root|node|id|label|name|source|start|vertex|vertices|altruist|donor|ndd|recipient|patient|pair"
HEADING = re.compile(
    rf"(?i)((required?|excluded?)[\s_.-]*)?(({_NOUNS})s?[\s_.-]*)+(no\.?|number|code)?|required?|excluded?"
)
_REQUIRED = RULE_NOUNS["require"]
_OF_ENDS = re.compile(rf"(?i)ends?([\s_.-]*({_NOUNS})s?)?")
_OF_DONORS, _OF_RECIPIENTS = re.compile("(?i)altruist|donor|ndd"), re.compile("(?i)recipient|patient|pair")


class Remarks(list[str]):
    """Notes for the summary. Those that start with `warning:` are logged too."""

    def __init__(self, ignores_missing: bool = False) -> None:
        super().__init__()
        self.missing: dict[str, int] = {}  # how many labels of each kind were passed over
        self._ignores_missing = ignores_missing

    def passes_over(self, noun: str, count: int = 1) -> bool:
        """Whether so many labels that the graph lacks are no error. They are then counted."""
        if not self._ignores_missing or noun == _REQUIRED:
            return False
        if count:
            self.missing[noun] = self.missing.get(noun, 0) + count
        return True

    def warn(self, warning: str) -> None:
        self.append(f"warning: {warning}")

    def log(self) -> None:
        for remark in self:
            if remark.startswith("warning:"):
                log.warning(remark)


class NodeList:
    """Given as labels."""

    def __init__(self, labels: Iterable[Any], noun: str) -> None:
        self._labels, self._noun = label_list(labels, "roots" if noun == "root" else f"the {noun}s"), noun

    def may_name(self, _: Conventions, label: str) -> bool:
        return label in self._labels or (label.isdecimal() and whole_number(label) in self._labels)

    def numbers(self, finder: Finder, _: Conventions, remarks: Remarks) -> np.ndarray:
        """With -1 for each that is passed over."""
        found = finder.exactly(self._labels)
        missing = np.flatnonzero(found < 0)
        found[missing] = finder.altruists([self._labels[at] for at in missing])
        if remarks.passes_over(self._noun, int(np.count_nonzero(found < 0))):
            return found
        for at in np.flatnonzero(found < 0)[:1]:
            is_path = isinstance(label := self._labels[at], str) and self._noun != "root" and os.path.isfile(label)
            advice = "; to name files in a list, give each as a pathlib.Path" if is_path else missing_advice(self._noun)
            raise InputError(f"{self._noun} {label!r} is not a node of the graph{advice}")
        return found


class NodeTable:
    def __init__(self, given: Any, noun: str, sheets: tuple[str, ...]) -> None:
        self._listed, self._noun = Listed(given, sheets, f"the table of {noun}s"), noun

    def may_name(self, conventions: Conventions, label: str) -> bool:
        return bool(label) and not HEADING.fullmatch(label) and self._listed.may_hold(label, conventions)

    def numbers(self, finder: Finder, conventions: Conventions, remarks: Remarks) -> np.ndarray:
        def is_header(cells: list[str], _: list[str]) -> bool:
            named = [cell for cell in cells if self._is_heading(cell, conventions)]
            return not all(map(finder.may_be_mistyped, named)) or cells in (["", "x"], ["", "0"])  # R's, and pandas'

        found = self._listed.read(Expected(1, finder.knows, is_header), conventions)
        table = found.table
        if not len(table):
            if self._noun == "root":
                raise table.source.error(
                    "no roots: the file has no labels" + f" after {found.header}" * bool(found.header)
                )
            return np.empty(0, np.int64)
        remarks += [f"{found.header} of the {self._noun}s file is its header"] * bool(found.header)
        place = self._column(table, finder, conventions)
        self._check_spare_cells(found, place, finder, remarks)
        return in_column(table, place, self._noun, finder, remarks)

    def _is_heading(self, cell: str, conventions: Conventions) -> bool:
        is_own_noun = self._noun == "end" and _OF_ENDS.fullmatch(cell)
        return bool(HEADING.fullmatch(cell) or is_own_noun) or cell in conventions.ends

    def _column(self, table: Table, finder: Finder, conventions: Conventions) -> int:
        """The one that is headed as nodes are, and holds some."""
        if not (names := table.names):
            return 0
        places = [at for at, name in enumerate(names) if not headings.is_index(name)] or [0]
        named = [at for at in places if self._is_heading(names[at], conventions)]
        holding = [at for at in named or places if any(map(finder.knows, table.columns[at][:200].to_pylist()))]
        holding = [at for at in holding if headings.plain(names[at]) != "id"] or holding
        if len(holding) > 1:
            titles = " and ".join(columns.title(names, at) for at in holding[:2])
            raise table.source.error(f"{titles} both hold nodes; a list of {self._noun}s has one label a row")
        return (holding or named or places)[0]

    def _check_spare_cells(self, found: Found, place: int, finder: Finder, remarks: Remarks) -> None:
        """Under a heading of their own they are remarks. Under none, they may be more labels."""
        table, filled = found.table, False
        for at, column in enumerate(table.columns):
            if at == place or (table.names and table.names[at] != NO_NAME):
                continue
            for row in pc.indices_nonzero(pc.binary_length(column)).to_pylist():
                label, cell, filled = table.columns[place][row].as_py(), column[row].as_py(), True
                if (found.is_spaced and not table.names) or finder.knows(cell) or shape(cell) == shape(label):
                    advice = "write one label a line, or head the columns, as with node,reason"
                    raise table.error(f"{self._noun} {label[:60]!r} has {cell[:60]!r} beside it; {advice}", row)
        if filled and not table.names:
            remarks.warn(
                table.source.message("only the first cell of each line was read; head the columns, as with node,reason")
            )


def in_column(table: Table, place: int, noun: str, finder: Finder, remarks: Remarks) -> np.ndarray:
    """The node of each row, or -1 if it is passed over."""
    nodes = finder.in_column(table.columns[place])
    if not finder.labels.are_integers:
        nodes = _with_altruists(table, place, noun, nodes, finder, remarks)
    unknown = np.flatnonzero(nodes < 0)
    for row, cell in zip(unknown.tolist(), table.columns[place].take(unknown).to_pylist(), strict=True):
        if not cell or finder.donor(cell) >= 0 or not remarks.passes_over(noun):
            raise _unknown(table, cell, row, noun, finder)
    if len(unknown) == len(nodes) > 0:
        remarks.warn(table.source.message(f"the graph has none of its {noun}s"))
    return nodes


def _with_altruists(
    table: Table, place: int, noun: str, nodes: np.ndarray, finder: Finder, remarks: Remarks
) -> np.ndarray:
    """A bare id names an altruist if no recipient has it, or if the heading says that these are donors."""
    if not finder.has_altruists:
        return nodes
    cells, heading = table.columns[place].to_pylist(), table.names[place] if table.names else ""
    altruists, of_donors = finder.altruists(cells), bool(_OF_DONORS.search(heading))
    for row in np.flatnonzero(altruists < 0).tolist() if of_donors and finder.donors else ():
        if finder.donors and (donor := finder.donor(cells[row])) >= 0 and finder.donors.node[donor] != nodes[row]:
            raise _unknown(table, cells[row], row, noun, finder)
    for row in np.flatnonzero((altruists >= 0) & (nodes >= 0))[:1].tolist():
        if not of_donors and not _OF_RECIPIENTS.search(heading):
            advice = f"for the altruist, write {finder.labels.values[altruists[row]]}"
            remarks.warn(table.message(f"{cells[row]} was read as the recipient; {advice}", row))
    return np.where((altruists >= 0) & (of_donors | (nodes < 0)), altruists, nodes)


def missing_advice(noun: str) -> str:
    return "" if noun == _REQUIRED else "; --ignore-missing passes over such labels"


def _unknown(table: Table, cell: str, row: int, noun: str, finder: Finder) -> InputError:
    if not cell:
        return table.error(f"the {noun} is blank", row)
    if finder.donors and (donor := finder.donor(cell)) >= 0:
        own = finder.labels.values[finder.donors.node[donor]]
        advice = f"write {own} for the pair, or give the donor's matches to --forbid"
        return table.error(f"{cell} is a donor, who is no node but is paired with {own}; {advice}", row)
    is_first = not row and not table.names and whole_number(cell) is None
    form = "one label a line" * (noun != "node") + "; if it is a heading, start it with #" * is_first
    advice = f" ({advice})" if (advice := finder.advice(cell) or form) else ""
    return table.error(f"{noun} {cell[:60]!r} is not a node of the graph{advice}{missing_advice(noun)}", row)


Nodes = NodeList | NodeTable


def named_nodes(given: Any, noun: str, sheets: tuple[str, ...]) -> Nodes:
    return NodeTable(given, noun, sheets) if is_file(given) or stored.is_table(given) else NodeList(given, noun)


def are_among(nodes: Nodes, conventions: Conventions, ignores_missing: bool, labels: Labels) -> bool:
    """Whether there are some, and the labels have them all; or most, if missing ones are ignored."""
    with suppress(InputError):
        found = nodes.numbers(Finder(labels), conventions, Remarks(ignores_missing))
        return bool(2 * np.count_nonzero(found >= 0) > len(found))
    return False
