"""A pool's matches as a matrix of scores: a row for each donor and a column for each recipient, or the reverse."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats.hints import NO_COLUMN, Hints
from pathpack_dist.formats.pools import pool, tables
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import cells, delimited, flags, headings
from pathpack_dist.formats.tables.dialect import TITLE_LINES, Dialect, Opening, cells_of, decimal_mark
from pathpack_dist.formats.tables.sample import Sample
from pathpack_dist.formats.tables.table import MAX_CELLS, MAX_COLUMNS, SPACES, Table, split
from pathpack_dist.formats.tables.types import as_text
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.donors import Pairs
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import likeness


def _heads_a_matrix(names: list[str], pairs: Pairs) -> bool:
    """Whether most of some headings, but for the corner, are like the recipients, or most like the donors."""
    ids = [likeness(pool.plain_id(name)) for name in names]
    most = max(sum(map({*map(likeness, known)}.__contains__, ids)) for known in (pairs.others, pairs.donor))
    return 2 * most > sum(map(bool, ids[1:])) and not headings.names_the_ends(names)


def in_text(source: Source, start: Opening, marks: list[str], pairs: Pairs) -> Table | None:
    """None if the text is no matrix. A row of matches starts with a donor, where a matrix has its corner."""
    for delimiter in marks if start.delimiter else dict.fromkeys([*marks, *"\t;,|"]):
        for at, line in enumerate(start.rows[:TITLE_LINES]):
            if not (names := cells_of(line.text, delimiter)):
                continue
            with suppress(ValueError):  # R leaves the corner out, as does any table whose delimiter is spaces
                widths = {len(split(row.text, delimiter)) for row in start.rows[at + 1 :]}
                if widths == {len(split(line.text, delimiter)) + 1} and _heads_a_matrix(names, pairs):
                    names = ["", *names]
            if pool.plain_id(names[0]) in pairs.donor:
                break
            if not all(re.search("[0-9]", name) for name in names) and _heads_a_matrix(names, pairs):
                _check_size(source, source.data.count(b"\n") - line.number, len(names))
                end = line.offset + len(line.text.encode())
                dialect = Dialect(delimiter, len(names), names, start.rows[:at], start.comments, line, end)
                return in_columns(delimited.parse(source, dialect._replace(is_ragged=delimiter != SPACES), end), pairs)
    return None


def in_columns(table: Table, pairs: Pairs) -> Table | None:
    """With its column of ids first, and without columns of remarks; or None if it is no matrix."""
    names, known = table.names or [], {*pairs.others, *pairs.donor}
    if not _heads_a_matrix(names, pairs):
        return None
    sample, others = Sample(table.columns), [at for at, name in enumerate(names) if pool.plain_id(name) not in known]
    if not others:
        raise table.source.error("this matrix has no column that names the donors")
    side = max(others, key=lambda at: sum(pool.plain_id(cell) in known for cell in sample.glance(at)))
    remarks = [at for at in others if not re.search("[0-9]", names[at]) and not any(map(_is_score, sample.cells(at)))]
    order = [side, *(at for at in range(len(names)) if at != side and at not in remarks)]
    _check_size(table.source, len(table), len(order))
    return replace(table, columns=[table.columns[at] for at in order], names=[names[at] for at in order])


def _is_score(cell: str) -> bool:
    return cells.looks_numeric(cell) or cell.lower() in flags.TRUTH


def _check_size(source: Source, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        limit = f"{MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells"
        raise source.error(f"the matrix is past the limit of {limit}; save it with a row for each match")


def read(table: Table, pairs: Pairs, hints: Hints) -> Arcs:
    source, target, _, match, success = hints.columns
    if source or target or success or match not in (None, NO_COLUMN):
        raise table.source.error("a matrix has no columns for --source, --target, --match and --success to choose")
    corner, *across = [pool.plain_id(name.strip()) for name in table.names or ()]
    place, distinct = tables.ids(table.columns[0])
    down = [distinct[at] for at in place]
    _check_ids(table, down, across)
    if not len(table):
        raise table.source.error("the matrix has no rows")
    known = {*pairs.donor}
    is_turned = {*across} <= known and (not {*down} <= known or bool(headings.TARGET.fullmatch(headings.plain(corner))))
    donors, recipients = (across, down) if is_turned else (down, across)
    for at, name in enumerate(donors):
        if name not in known:
            raise table.error(f"the donor {name[:60]!a} is not among the pairs", at)
    alike = {likeness(name): name for name in pairs.others}
    for name in (name for name in recipients if alike.get(likeness(name), name) != name and name not in pairs.others):
        raise table.source.error(f"the recipient {name!a} is not among the pairs; they have {alike[likeness(name)]!a}")

    text = [chunk for column in table.columns[1:] for chunk in as_text(column).chunks]
    text = pc.utf8_lower(pc.utf8_trim_whitespace(pa.chunked_array(text, pa.large_string())))
    filled = np.flatnonzero(~pc.is_in(text, pa.array(cells.MISSING, text.type)).to_numpy())
    column, row = np.divmod(filled, max(len(table), 1))
    giver, taker = (column, row) if is_turned else (row, column)

    def blame(cause: str, at: int) -> InputError:
        return table.error(f"under {across[column[at]]}, {cause}", int(row[at]))

    score, is_match = _scores(text.take(filled), blame, decimal_mark(hints), b";" in table.source.data)
    own, warnings = dict(zip(pairs.donor, pairs.recipient, strict=True)), []
    if score is not None and hints.columns.match != NO_COLUMN and (score <= 0).any():
        blanks = len(text) - len(filled) - sum(own[name] in recipients for name in donors)
        is_match = (score > 0) | (blanks > 0)  # a matrix that leaves out only each donor's own recipient has no blanks
        reading = (
            "a match, as blanks mark the others; if it is none, leave it blank"
            if blanks > 0
            else "no match; --match none reads it as one"
        )
        warnings.append(str(blame(f"a score of 0 or less was read as {reading}", int(np.argmax(score <= 0)))))
    kept, number = np.flatnonzero(is_match), {name: at for at, name in enumerate(pairs.donor)}
    matches = pool.Matches(
        np.array([number[name] for name in donors], np.int64)[giver[kept]],
        taker[kept],
        recipients,
        None if score is None or hints.columns.weight == NO_COLUMN else score[kept],
        lambda cause, at: table.message(cause, int(row[kept[at]])),
    )
    arcs = pool.build(table.source, pairs, matches)
    sides = ("recipients", "donors") if is_turned else ("donors", "recipients")
    arcs.notes += [
        f"a matrix of {len(down):,} {sides[0]} by {len(across):,} {sides[1]}",
        tables.describe(pairs, "the pairs"),
    ]
    return replace(arcs, no_weight=f"{table.source.name} has no scores", warnings=arcs.warnings + warnings)


def _check_ids(table: Table, down: list[str], across: list[str]) -> None:
    for name in filter(tables.TOTAL.fullmatch, [*down, *across]):
        raise table.source.error(f"{name!r} looks like a row or a column of totals; delete it")
    for name, count in Counter(across).items():
        if count > 1 or name in ("", delimited.NO_NAME):
            raise table.source.error(
                f"the matrix has two columns for {name}" if count > 1 else "a column of the matrix has no id"
            )
    first: dict[str, int] = {}
    for row, name in enumerate(down):
        if not name or first.setdefault(name, row) != row:
            raise table.error(f"{name} also has {table.place(first[name])}" if name else "the row has no id", row)


def _scores(
    text: pa.ChunkedArray, blame: cells.Blame, decimal: str | None, semicolons: bool
) -> tuple[np.ndarray | None, np.ndarray]:
    """Of the cells that are not blank, and which of them are matches. They may be words such as yes and no."""
    words, values = flags.meanings("match"), pc.unique(text).to_pylist()
    if all(value in words for value in values) and not all(map(cells.looks_numeric, values)):
        return None, pc.is_in(text, pa.array([word for word in words if words[word]], text.type)).to_numpy()
    return cells.weights(text, blame, decimal, semicolons), np.ones(len(text), np.bool_)
