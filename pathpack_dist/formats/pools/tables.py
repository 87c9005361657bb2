"""Pools as programmes keep them: a table of matches, with each donor's own recipient in it or in a table of pairs."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats.pools import pool
from pathpack_dist.formats.tables import columns, headings, reporting, rows
from pathpack_dist.formats.tables.cells import MISSING
from pathpack_dist.formats.tables.columns import Roles
from pathpack_dist.formats.tables.flags import TRUTH
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.formats.tables.types import as_text
from pathpack_dist.model.arcs import Arcs, arc_keys
from pathpack_dist.model.donors import Pairs
from pathpack_dist.model.labels import Labels, likeness

TOTAL = re.compile(r"(?i)((grand|sub)[ -]?)?(totals?|sum|mean|average|count):?")
_NOBODY = (*MISSING, "altruist", "altruistic", "ndd", "non-directed", "nondirected")


def ids(column: Any) -> tuple[np.ndarray, list[str]]:
    """Each cell's place among the distinct ids, and those in the order in which they first occur."""
    coded = pc.utf8_trim_whitespace(as_text(column)).combine_chunks().dictionary_encode()
    plain = [pool.plain_id(name) for name in coded.dictionary.to_pylist()]
    number = {name: at for at, name in enumerate(dict.fromkeys(plain))}
    return np.array([number[name] for name in plain], np.int64)[coded.indices.to_numpy()], list(number)


def read_pairs(table: Table, donor: int, own: int | None, is_a_list: bool) -> Pairs:
    """From a list of pairs, or from a table of matches that repeats each donor's own recipient."""
    giver, donors = ids(table.columns[donor])
    partner, recipients = ids(pa.chunked_array([pa.nulls(len(table))]) if own is None else table.columns[own])
    for at in (at for at, name in enumerate(donors) if name.lower() not in MISSING and not re.search(r"\w", name)):
        raise table.error(f"{donors[at][:60]!r} is no donor's id", int(np.argmax(giver == at)))
    for at in (at for at, name in enumerate(donors) if TOTAL.fullmatch(name)):
        raise table.error(
            f"{donors[at]!r} looks like a row of totals, and no donor; delete it", int(np.argmax(giver == at))
        )
    named = [None if name.lower() in _NOBODY else name for name in recipients]
    has_donor = np.array([name.lower() not in MISSING for name in donors], np.bool_)[giver]
    partner = np.where(np.array([name is None for name in named], np.bool_)[partner], -1, partner)
    first = np.unique(giver, return_index=True)[1]
    for row in np.flatnonzero(has_donor & (partner != partner[first][giver]))[:1].tolist():
        here, there = (recipients[partner[at]] if partner[at] >= 0 else "nobody" for at in (row, first[giver[row]]))
        cause = f"donor {donors[giver[row]]} is paired with {here} here, but with {there}"
        raise table.error(f"{cause} at {table.place(first[giver[row]])}; a donor has one recipient at most", row)

    ages, warnings = np.full(len(table), np.nan), []
    for place, name in enumerate(table.names or ()):
        if headings.is_donors_age(name) or (is_a_list and headings.plain(name) == "age"):
            ages = _mapped(table.columns[place], lambda cell: pool.age_of(cell.replace(",", ".")))
            _check_ages(table, np.where(has_donor, ages, np.nan), giver, donors)
        elif headings.is_altruists_flag(name):
            is_altruist = _mapped(table.columns[place], lambda cell: TRUTH.get(cell.lower(), np.nan))
            for row in np.flatnonzero(has_donor & (is_altruist == 0) & (partner < 0))[:1].tolist():
                raise table.error(f"donor {donors[giver[row]]} is said to be no altruist, but has no recipient", row)
            for row in np.flatnonzero(has_donor & (is_altruist == 1) & (partner >= 0))[:1].tolist():
                cause = f"donor {donors[giver[row]]} is said to be an altruist, but is paired with"
                warnings.append(table.message(f"{cause} {recipients[partner[row]]}, who must receive first", row))
    age = np.full(len(donors), np.nan)
    np.fmax.at(age, giver, ages)
    kept = first[has_donor[first]]
    return Pairs(
        [donors[at] for at in giver[kept]],
        [named[at] if at >= 0 else None for at in partner[kept]],
        age[giver[kept]].tolist(),
        [name for name in named if name is not None],
        is_a_list,
        warnings,
    )


def _mapped(column: Any, number: Callable[[str], float]) -> np.ndarray:
    place, cells = ids(column)
    return np.array([number(cell) for cell in cells], float)[place]


def _check_ages(table: Table, ages: np.ndarray, giver: np.ndarray, donors: list[str]) -> None:
    np.fmin.at(least := np.full(len(donors), np.nan), giver, ages)
    for row in np.flatnonzero(ages > least[giver])[:1].tolist():
        raise table.error(f"donor {donors[giver[row]]} is {ages[row]:g} here, but {least[giver[row]]:g} elsewhere", row)


def read(table: Table, roles: Roles, listed: Pairs | None, weigh: rows.Weigh) -> Arcs:
    """A row with no recipient only names its donor."""
    pairs = listed or read_pairs(table, roles.source, roles.own, False)
    (giver, donors), (taker, recipients) = (ids(table.columns[place]) for place in roles[:2])
    giver = _among(table, pairs, giver, donors)
    if listed and roles.own is not None:
        _check_agreement(table, listed, read_pairs(table, roles.source, roles.own, False))
    is_named = np.array([name.lower() not in MISSING for name in recipients], np.bool_)
    for row in np.flatnonzero((giver < 0) & is_named[taker])[:1].tolist():
        raise table.error("the donor is missing", row)

    strangers = {*recipients} - {*pairs.others} if listed else set()
    if 2 * len(strangers := {name for name in strangers if name.lower() not in MISSING}) > max(is_named.sum(), 2):
        cause = f"most of its recipients are not among the pairs, such as {min(strangers)!a}"
        raise table.source.error(f"{cause}; are its columns a donor and a recipient, spelled as they are there?")

    table, giver, taker = table.without(~is_named[taker]), giver[is_named[taker]], taker[is_named[taker]]
    is_match, scored = rows.are_matches(table, roles), Arcs(Labels(np.empty(0)), giver, taker)
    roles = rows.add_numbers(scored, table, roles, is_match, weigh)
    kept = np.flatnonzero(is_match)
    matches = pool.Matches(
        giver[kept],
        (np.cumsum(is_named) - 1)[taker[kept]],
        [name for name, is_one in zip(recipients, is_named, strict=True) if is_one],
        None if scored.weight is None else scored.weight[kept],
        lambda cause, at: table.message(cause, kept[at]),
        None if scored.chance is None else scored.chance[kept],
    )
    arcs = replace(pool.build(table.source, pairs, matches), no_weight=scored.no_weight)
    reporting.report(arcs, table, roles._replace(direction=None))
    arcs.notes.append(describe(pairs, "the pairs" if listed else columns.title(table.names, roles.own or 0)))
    arcs.notes += [rows.account(table, roles, arc_keys(giver, taker), is_match)] if roles.flags else []
    return arcs


def describe(pairs: Pairs, where: str) -> str:
    return (
        f"a pool of {len(pairs.donor):,} donors, of whom {pairs.recipient.count(None):,} have no recipient in {where}"
    )


def _among(table: Table, pairs: Pairs, giver: np.ndarray, donors: list[str]) -> np.ndarray:
    """Each row's donor by their place in the pairs, or -1 if the cell is blank."""
    number = {name: at for at, name in enumerate(pairs.donor)}
    for at, name in enumerate(donors):
        if name not in number and name.lower() not in MISSING:
            row, near = int(np.argmax(giver == at)), [own for own in number if likeness(own) == likeness(name)]
            advice = "list them there, with a blank recipient if they are an altruist"
            if near or name in pairs.others:
                advice = f"they have {near[0]!a}" if near else "if the recipients come first, use --source and --target"
            elif not row and not table.names:
                advice = "if this line is a header, use --header"
            raise table.error(f"the donor {name[:60]!a} is not among the pairs; {advice}", row)
    return np.array([number.get(name, -1) for name in donors], np.int64)[giver]


def _check_agreement(table: Table, listed: Pairs, own: Pairs) -> None:
    stated = dict(zip(listed.donor, listed.recipient, strict=True))
    for donor, recipient in zip(own.donor, own.recipient, strict=True):
        if stated[donor] != recipient:
            cause = f"donor {donor} is paired with {recipient or 'nobody'} here, but with {stated[donor] or 'nobody'}"
            raise table.source.error(f"{cause} in the pairs")
