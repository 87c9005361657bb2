"""A column that says which way each row runs: Gephi's Type, a `directed` flag, or arrows between the ends."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats.tables import headings
from pathpack_dist.formats.tables.cells import Blame
from pathpack_dist.formats.tables.sample import Sample
from pathpack_dist.formats.tables.types import as_text
from pathpack_dist.model.arcs import Arcs

_FORWARD, _BACKWARD, _BOTH = range(3)
_ARROWS = {
    **dict.fromkeys(["->", "-->", "=>", ">", "\N{RIGHTWARDS ARROW}"], _FORWARD),
    **dict.fromkeys(["<-", "<--", "<=", "<", "\N{LEFTWARDS ARROW}"], _BACKWARD),
    **dict.fromkeys(["<->", "<-->", "<=>", "<>", "--", "---", "\N{LEFT RIGHT ARROW}"], _BOTH),
}
_WORDS = {
    **_ARROWS,
    **dict.fromkeys(["", "directed", "forward", "oneway", "one-way", "unidirectional"], _FORWARD),
    **dict.fromkeys(["backward", "reverse"], _BACKWARD),
    **dict.fromkeys(["undirected", "mutual", "both", "bidirectional", "bidirected", "twoway", "two-way"], _BOTH),
}
_TRUE, _FALSE = ("true", "t", "yes", "y", "1", "1.0"), ("false", "f", "no", "n", "0", "0.0")
_FLAGS = {  # what true and false mean in a column of this name
    **dict.fromkeys(["directed", "isdirected"], (_FORWARD, _BOTH)),
    **dict.fromkeys(["undirected", "isundirected", "bidirectional", "isbidirectional", "twoway"], (_BOTH, _FORWARD)),
}
_NAMES = ("direction", "dir", "directionality", "edgedirection", *_FLAGS)
_TYPES = ("type", "edgetype")


def find_column(names: Sequence[str] | None, sample: Sample, free: list[int]) -> int | None:
    if sample.width < 3:
        return None
    plain = {place: headings.plain(names[place]) if names else "" for place in free}
    by_name = [place for place in free if plain[place] in _NAMES]
    for place in [*by_name, *free]:
        first = sample.cells(place, 1)[0].lower()
        if place not in by_name and first not in _WORDS and plain[place] not in _TYPES:
            continue
        values = {cell.lower() for cell in sample.cells(place)}
        is_arrow = 0 < place < sample.width - 1 and values <= _ARROWS.keys() and not (place > 1 and values <= {"--"})
        is_type = plain[place] in _TYPES or (place > 1 and values & {"directed", "undirected"})
        if place in by_name or is_arrow or (is_type and (values <= _WORDS.keys() or "undirected" in values)):
            return place
    return None


def apply(arcs: Arcs, column: Any, name: str, title: str, blame: Blame) -> Arcs:
    """Turn or double the rows that the column says to."""
    words = dict(_WORDS)
    if flag := _FLAGS.get(headings.plain(name)):
        words |= dict.fromkeys(_TRUE, flag[0]) | dict.fromkeys(_FALSE, flag[1])
    text = pc.utf8_lower(as_text(column))
    word = pc.index_in(text, pa.array(list(words), pa.large_string())).fill_null(-1).to_numpy()
    way = np.array(list(words.values()))[word]
    for row in np.flatnonzero(word < 0)[:1]:
        unknown = f"{title} may state the direction, but {text[row].as_py()[:60]!r} is not one that pathpack knows"
        if flag or pc.any(pc.equal(text, "undirected")).as_py():
            raise blame(f"{unknown}; write directed or undirected", int(row))
        arcs.warnings.append(str(blame(f"{unknown}, so every row is read from source to target", int(row))))
        return arcs
    if (backward := way == _BACKWARD).any():
        arcs.tail, arcs.head = np.where(backward, arcs.head, arcs.tail), np.where(backward, arcs.tail, arcs.head)
        arcs.notes.append(f"{title} turns {backward.sum():,} row(s) round")
    return arcs.with_undirected(way == _BOTH, title)
