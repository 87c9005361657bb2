"""From a table's rows to arcs, once its columns have their roles: what text and typed tables have in common."""

from collections.abc import Callable

import numpy as np

from pathpack_dist.formats.tables import chances, columns, direction, flags
from pathpack_dist.formats.tables.columns import Roles
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.model.arcs import Arcs, arc_keys

Weigh = Callable[[Table], np.ndarray | str]  # the rows' weights, or why they have none


def are_matches(table: Table, roles: Roles) -> np.ndarray:
    is_match = np.ones(len(table), np.bool_)
    for flag in roles.flags:
        is_match &= flags.matches(table, flag, columns.title(table.names, flag.place))
    return is_match


def add_numbers(arcs: Arcs, table: Table, roles: Roles, is_match: np.ndarray, weigh: Weigh) -> Roles:
    """A row that is no match needs no weight or chance. Gives the roles without the weight's, if there are none."""
    is_all, matches = bool(is_match.all()), table.without(~is_match)
    if roles.success is not None:
        arcs.chance = np.zeros(len(table))
        arcs.chance[is_match] = chances.read(matches.columns[roles.success], matches.error)
    found = weigh(matches) if is_match.any() or roles.weight is None else np.empty(0)
    if isinstance(found, str):
        arcs.no_weight = found
        return roles._replace(weight=None)
    arcs.weight = found if is_all else np.zeros(len(table))
    if not is_all:
        arcs.weight[is_match] = found
    return roles


def obey_flags(arcs: Arcs, table: Table, roles: Roles, is_match: np.ndarray) -> Arcs:
    """Drop the rows that are no match. Their ends stay nodes."""
    if not roles.flags:
        return arcs
    if len(arcs.tail) != len(table):
        raise table.source.error("rows that remove edges can't also say whether they are matches; use --match none")
    arcs.notes.append(account(table, roles, arc_keys(arcs.tail, arcs.head), is_match))
    return arcs.take(is_match)


def account(table: Table, roles: Roles, pairs: np.ndarray, is_match: np.ndarray) -> str:
    """The summary's words on the flags. `pairs` numbers each row's two ends, which may not be both a match and none."""
    for row in np.flatnonzero(~is_match & np.isin(pairs, pairs[is_match]))[:1].tolist():
        other = table.place(int(np.argmax(is_match & (pairs == pairs[row]))))
        raise table.error(f"this row is no match, but {other} has the same ends and is one; keep one of them", row)
    titles = " and ".join(columns.title(table.names, flag.place) for flag in roles.flags)
    count = np.count_nonzero(~is_match)
    return f"{titles} say{'s' * (len(roles.flags) == 1)} whether a row is a match: {count:,} of {len(table):,} are not"


def obey_direction(arcs: Arcs, table: Table, roles: Roles, is_match: np.ndarray) -> Arcs:
    """After the flags."""
    if (place := roles.direction) is None or len(arcs.tail) != np.count_nonzero(is_match):
        return arcs
    table, name = table.without(~is_match), table.names[place] if table.names else ""
    return direction.apply(arcs, table.columns[place], name, columns.title(table.names, place), table.error)
