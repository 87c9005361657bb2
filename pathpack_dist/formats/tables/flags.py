"""Columns that say whether a row is a match, as in a table that lists every pair that was tested."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats.tables import headings
from pathpack_dist.formats.tables.cells import floats, looks_numeric
from pathpack_dist.formats.tables.sample import Sample
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.formats.tables.types import as_text

TRUTH = {
    **dict.fromkeys(
        ["true", "t", "yes", "y", "1", "1.0", "x", "✓", "wahr", "ja", "vrai", "oui", "verdadero", "vero", "waar"], True
    ),
    **dict.fromkeys(
        ["false", "f", "no", "n", "0", "0.0", "falsch", "nein", "faux", "non", "falso", "onwaar", "nee"], False
    ),
}
_VERDICTS = {  # whatever the column is called
    **dict.fromkeys(["compatible", "match", "feasible"], True),
    **dict.fromkeys(["incompatible", "not compatible", "no match", "infeasible"], False),
}
# A positive crossmatch is a reaction to the donor's cells, and rules the transplant out.
_CROSSMATCHES = {**dict.fromkeys(["negative", "neg", "-"], True), **dict.fromkeys(["positive", "pos", "+"], False)}
_FEW_VALUES = 3


class Flag(NamedTuple):
    place: int
    words: dict[str, bool]  # whether each means a match
    is_chosen: bool = False  # by the user, so numbers count too: those above 0 are matches


def meanings(name: str, is_chosen: bool = False) -> dict[str, bool]:
    sense = headings.match_sense(name)
    if sense == 0:
        return _VERDICTS | _CROSSMATCHES | (TRUTH if is_chosen else {})
    return _VERDICTS | {word: truth != (sense == -1) for word, truth in TRUTH.items()}


def find(names: Sequence[str] | None, sample: Sample, free: list[int]) -> tuple[list[Flag], list[int]]:
    """The columns that are obeyed, and those that only may be meant so."""
    found, doubtful = [], []
    for place in free:
        name, first = names[place] if names else "", sample.cells(place, 1)[0].strip().lower()
        sense = headings.match_sense(name)
        if (
            sense is None
            and first not in _VERDICTS
            and (first not in TRUTH or looks_numeric(first))
            and not headings.may_be_flag(name)
        ):
            continue
        values, words = {cell.strip().lower() for cell in sample.cells(place)} - {""}, meanings(name)
        are_numbers = all(map(looks_numeric, values))
        if values and values <= _VERDICTS.keys():
            found.append(Flag(place, words))
        elif sense is None:
            is_flag = values <= TRUTH.keys() and not all(TRUTH[value] for value in values)
            doubtful += [place] * (is_flag and (headings.may_be_flag(name) or not name))
        elif values <= words.keys() or (values & words.keys() and not are_numbers):
            found += [Flag(place, words)] * bool(values)
        elif any(re.fullmatch(r"-.*|[0.,]+", value) for value in values) if are_numbers else len(values) <= _FEW_VALUES:
            doubtful.append(place)
    return found, doubtful


def matches(table: Table, flag: Flag, title: str) -> np.ndarray:
    """Marks the rows that are matches. A blank stands for one answer only where the column never spells that one."""
    text = pc.utf8_lower(pc.utf8_trim_whitespace(as_text(table.columns[flag.place])))
    if flag.is_chosen and (numbers := floats(text)) is not None and not np.isin(numbers, (0, 1)).all():
        return np.asarray(numbers > 0)
    word = pc.index_in(text, pa.array([*flag.words, ""], pa.large_string())).fill_null(-1).to_numpy()
    is_match, is_blank = np.array([*flag.words.values(), False])[word], word == len(flag.words)
    unticked = flag.words.get("no")
    is_ticked = unticked is not None and (is_match[~is_blank] != unticked).all()
    for row in np.flatnonzero((word < 0) | (is_blank & ~np.bool_(is_ticked)))[:1].tolist():
        cell = f"{text[row].as_py()[:60]!r} is neither a yes nor a no" if word[row] < 0 else "it is blank here"
        raise table.error(f"{title} says whether a row is a match, but {cell}; --match none ignores the column", row)
    return np.where(is_blank, bool(unticked), is_match)
