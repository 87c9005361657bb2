"""Telling the arcs of a table how its columns were used, and which of them may have been meant otherwise."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from pathpack_dist.formats.tables import columns, headings
from pathpack_dist.formats.tables.cells import looks_numeric
from pathpack_dist.formats.tables.columns import Roles, title
from pathpack_dist.formats.tables.delimited import NO_NAME
from pathpack_dist.formats.tables.sample import Sample
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.model.arcs import Arcs, Conventions, Reading
from pathpack_dist.model.caveats import Caveat, Use
from pathpack_dist.model.errors import InputError

_LOOKED_AT = 30  # columns
_COMPARED = 8  # columns, each with each
_DIRECTIONS = 2  # that Gephi has words for
_SOURCE_WORDS = ("source", "donor", "origin", "sender")
_TARGET_WORDS = ("target", "recipient", "destination", "receiver")
_OTHER_WORDS = ("compatible", "crossmatch", "forbidden", "directed", "direction", "pairedrecipient", "ownrecipient")


def report(arcs: Arcs, table: Table, roles: Roles) -> None:
    """Adds to the arcs' notes, warnings and caveats. Unless they are a pool's, they are the table's rows."""
    names, message = table.names, table.source.message
    arcs.conventions = Conventions(ends=(names[roles.source], names[roles.target]) if names else ())
    if columns.have_id_spaces(names, roles):
        for node in np.intersect1d(arcs.tail, arcs.head)[:1]:
            cause = f"the ends have different id spaces, so {arcs.labels.values[node]} stands for two nodes"
            raise InputError(message(f"{cause}; give each node an id of its own"))
    arcs.reading = _reading(arcs, table, roles)
    arcs.warnings += map(message, roles.doubts)
    if names:
        spare = _Spare(table, roles)
        if roles.unnamed and not roles.doubts and arcs.donor is None:
            arcs.warnings += map(message, spare.may_be_ends(arcs.reading.first_arc))
        arcs.warnings += map(message, spare.may_be_slips())
        arcs.caveats += (Caveat(Use.WEIGHTS, message(cause)) for cause in spare.may_be_weights())
        arcs.caveats += (Caveat(Use.CHANCES, message(cause)) for cause in spare.may_be_chances())
        arcs.reading = arcs.reading._replace(unless_undirected=next(map(message, spare.may_be_directions()), None))
    if names or len(table.columns) != 2 or roles.source != 0:
        arcs.notes.append(_describe(table, roles))


def _reading(arcs: Arcs, table: Table, roles: Roles) -> Reading:
    is_couple = bool(table.names and headings.couple(table.names[roles.source], table.names[roles.target]))
    reading = Reading(
        first_arc=arcs.in_words(0) if len(arcs.tail) else "",
        reversal=columns.options((roles.target, roles.source)),
        are_plain=not roles.unnamed or is_couple or len(table.columns) == 2,
        are_chosen=roles.chosen.has_ends,
        message=table.source.message,
    )
    if arcs.donor is not None:
        return reading
    labels, tail, head, line = arcs.labels, arcs.tail, arcs.head, table.line

    def line_of(label: Any) -> int | None:
        (node,) = labels.find([label])
        return None if node < 0 else line(int(np.argmax((tail == node) | (head == node))))

    return reading._replace(line_of=line_of)


def _describe(table: Table, roles: Roles) -> str:
    named = partial(title, table.names)
    parts = [f"arcs run from {named(roles.source)} to {named(roles.target)}"]
    if roles.weight is not None:
        parts.append(f"weights are in {named(roles.weight)}")
    if roles.success is not None:
        parts.append(f"chances are in {named(roles.success)}")
    return "; ".join(parts) + columns.ignored(table, roles.used)


class _Spare:
    """The headed columns that nobody gave a role. Each method gives at most one warning."""

    def __init__(self, table: Table, roles: Roles) -> None:
        self._names, self._roles, self._sample = table.names or [], roles, Sample(table.columns)
        self._title = partial(title, table.names)
        taken = roles.used if roles.weight_is_meant else roles.used - {roles.weight}
        places = range(min(len(table.columns), _LOOKED_AT))
        self._places = [place for place in places if place not in taken and not headings.is_key(self._names[place])]

    def may_be_ends(self, first_arc: str) -> Iterator[str]:
        """For ends that were taken by position."""
        ends = self._roles.source, self._roles.target
        names = [self._names[end] for end in ends]
        others = [place for place in self._places if self._may_hold_nodes(place)]
        is_borne_out = headings.couple(*names) or (self._roles.unnamed == 1 and self._sample.overlap(*ends))
        is_turned = headings.nearest(names[0], _TARGET_WORDS) or headings.nearest(names[1], _SOURCE_WORDS)
        is_weight = any(headings.plain(name) in headings.WEIGHTS for name in names)
        is_doubtful = is_weight or (not is_borne_out and (others or is_turned))
        if not is_doubtful or NO_NAME in names:
            return
        rivals = [pair for pair in combinations(sorted([*ends, *others[:_COMPARED]]), 2) if {*pair} != {*ends}]
        rival = max(rivals, key=lambda pair: self._sample.overlap(*pair), default=ends[::-1])
        taken = f"{self._title(ends[0])} and {self._title(ends[1])} were taken for the ends by their position"
        advice = f"confirm that with {columns.options(ends)}, or choose others, as with {columns.options(rival)}"
        yield f"{taken}, so the first arc is {first_arc}; {advice}"

    def _may_hold_nodes(self, place: int) -> bool:
        is_measure = headings.is_measure(self._names[place]) and not self._sample.is_text(place)
        return not is_measure and any(self._sample.glance(place))

    def may_be_slips(self) -> Iterator[str]:
        """A heading that is nearly one of those that would change the graph."""
        for place in self._places if self._roles.chosen.match is None else ():
            name = self._names[place]
            if (word := headings.nearest(name, _OTHER_WORDS)) and not headings.has_a_role(name):
                yield f"{self._title(place)} was not obeyed; if it stands for {word!r}, correct its heading"
                return

    def may_be_weights(self) -> Iterator[str]:
        weight = self._roles.weight
        if weight is None or self._roles.weight_is_meant:
            return
        for place in self._places:
            if place != weight and self._holds_numbers(place):
                taken = f"{self._title(weight)} was taken for the weights by its position"
                yield f"{taken}, but {self._title(place)} holds numbers too; choose with --weight"
                return

    def _holds_numbers(self, place: int) -> bool:
        return any(map(looks_numeric, self._sample.glance(place)))

    def may_be_chances(self) -> Iterator[str]:
        for place in self._places if self._roles.success is None else ():
            if may_hold_chances(self._names[place], self._sample.glance(place)):
                yield f"{self._title(place)} may hold chances, but was not used; if it does, use --success {place + 1}"
                return

    def may_be_directions(self) -> Iterator[str]:
        """Gephi heads the column `Type`, and fills it in its user's language."""
        for place in self._places:
            if self._names[place] != "Type" or not self._sample.is_text(place):
                continue
            words = sorted({*self._sample.cells(place)} - {""})
            if 0 < len(words) <= _DIRECTIONS:
                cause = f"{self._title(place)} may state the direction, but pathpack doesn't know {words[-1]!r:.60}"
                advice = "if rows run both ways, use --undirected, or write Directed and Undirected"
                yield f"{cause}, so every row is read from source to target; {advice}"


def may_hold_chances(name: str, cells: list[str]) -> bool:
    """By its heading, or as all its cells are fractions of 1 or percentages."""
    filled = [cell for cell in cells if cell]
    fractions = [cell for cell in filled if cell.startswith(("0.", "0,", ".")) or cell.endswith("%")]
    is_within = all(cell in ("0", "1", "1.0") for cell in {*filled} - {*fractions})
    return headings.may_be_chance(name) or (bool(fractions) and is_within)
