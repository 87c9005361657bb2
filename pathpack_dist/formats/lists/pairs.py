"""`--pairs`: who came with whom."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa

from pathpack_dist.formats.lists.listed import Expected, Listed, is_file
from pathpack_dist.formats.pools.tables import read_pairs
from pathpack_dist.formats.tables import headings, stored, xlsx
from pathpack_dist.formats.tables.cells import looks_numeric
from pathpack_dist.model.arcs import Conventions
from pathpack_dist.model.donors import Pairs
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import label_list

_NAME = "the table of pairs"


def read(given: Any, conventions: Conventions) -> Pairs:
    """From a file, a table, a mapping from donors to recipients, or rows of the two."""
    if not is_file(given) and not stored.is_table(given):
        given = _as_table(given)
    table = Listed(given, xlsx.PAIRS, _NAME).read(Expected(2, lambda _: False, _is_header), conventions).table
    donor, own = _columns(table.names) if table.names else (0, 1)
    if not len(table):
        raise table.source.error("it lists no donor")
    if donor is None or own is None or own >= len(table.columns) or (not table.names and len(table.columns) > 2):
        raise table.source.error("a table of pairs needs the columns donor and recipient")
    return read_pairs(table, donor, own, True)


def _is_header(cells: list[str], _: list[str]) -> bool:
    return not any(map(looks_numeric, cells)) and _columns(cells) != (None, None) and len(cells) > 1


def _columns(names: list[str]) -> tuple[int | None, int | None]:
    """A name that is no more than the word comes before one such as `donor_blood_group`."""
    free = {place: name for place, name in enumerate(names) if not headings.is_donors_age(name)}
    donors = [
        place
        for place, name in free.items()
        if re.fullmatch("(id)?donors?(id|no|number|code|name)?", headings.plain(name))
    ]
    owns = [
        place
        for test in (headings.is_own_recipient, headings.is_recipient)
        for place, name in free.items()
        if test(name)
    ]
    donor, own = headings.named_ends(free)
    return next(iter(donors), donor), next(iter(owns), own)


def _as_table(given: Any) -> Any:
    if not isinstance(given, Iterable):
        raise InputError(f"the pairs must be a file, a table, a mapping or a list, not {given!r}")
    rows = [
        label_list(row, "a pair") if isinstance(row, Iterable) else []
        for row in (given.items() if isinstance(given, Mapping) else label_list(given, "the pairs"))
    ]
    for at, row in enumerate(rows):
        if len(row) != 2:
            raise InputError(f"pair {at + 1}: expected a donor and their recipient, who is None for an altruist")
    cells = ([None if row[end] is None else str(row[end]) for row in rows] for end in (0, 1))
    return pa.table([pa.array(own, pa.string()) for own in cells], ["donor", "recipient"])
