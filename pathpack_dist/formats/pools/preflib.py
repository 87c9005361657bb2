"""PrefLib `.wmd` kidney pools, in the current dialect and the one before 2022. Labels are the numbers from 1."""

import re
from itertools import islice

import numpy as np

from pathpack_dist.formats.source import Source, beside, decoded
from pathpack_dist.formats.tables import cells
from pathpack_dist.formats.tables.table import check_line_lengths, is_comment, lines, read_table, split
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.labels import Labels

_ALTRUIST = re.compile(r"(?i)\s*alt(ru|ur)ist")


def read(source: Source) -> Arcs:
    check_line_lengths(source)
    current = re.search(rb"(?m)^#\s*NUMBER ALTERNATIVES:", source.data)
    names, promised, start = _current_header(source) if current else _old_header(source)
    table = read_table(source, start, ",", 3)
    if len(table) != promised:
        raise source.error(f"the header promises {promised:,} arcs, but the file has {len(table):,}")
    tail, head = (cells.indices(table, column, 1 if current else 0, len(names)) for column in (0, 1))
    labels = Labels(np.arange(1, len(names) + 1))
    is_altruist = np.array([bool(_ALTRUIST.match(name)) for name in names], np.bool_)
    if flags := beside(source, ".dat"):
        is_altruist[_flagged(decoded(flags), len(names))] = True
    weight = cells.weights(table.columns[2], table.error)
    return Arcs(labels, tail, head, weight, roots=np.flatnonzero(is_altruist), donor=labels.values[tail])


def _current_header(source: Source) -> tuple[list[str], int, int]:
    """The names, the number of arcs, and where the arcs start."""
    fields, start = {}, len(source.data)
    for line in lines(source):
        if not is_comment(line.text):
            start = line.offset
            break
        key, _, value = line.text.lstrip("# ").partition(":")
        fields[key.strip()] = value.strip(" \t,")
    counts = [fields.get(key, "") for key in ("NUMBER ALTERNATIVES", "NUMBER EDGES")]
    if not all(re.fullmatch("[0-9]{1,18}", count) for count in counts):
        raise source.error("the header must give NUMBER ALTERNATIVES and NUMBER EDGES as whole numbers")
    named = sum(key.startswith("ALTERNATIVE NAME") for key in fields)
    if named != int(counts[0]):
        raise source.error(f"the header promises {counts[0]} alternatives, but names {named}")
    return [fields.get(f"ALTERNATIVE NAME {number + 1}", "") for number in range(named)], int(counts[1]), start


def _old_header(source: Source) -> tuple[list[str], int, int]:
    text = (line for line in lines(source) if not is_comment(line.text))
    first = next(text, None)
    if not first or not (counts := re.fullmatch(r"\s*(\d{1,9})\s*,\s*(\d{1,18})[\s,]*", first.text)):
        raise source.error("expected a PrefLib header, or the line 'nodes,arcs'", first.number if first else None)
    names: list[str] = []
    for line in islice(text, int(counts[1])):
        number, _, name = line.text.partition(",")
        if number.strip() != str(len(names) + 1) or re.fullmatch(r"[\d\s.]+,[\d\s.]+", name):
            raise source.error(f"expected the name of node {len(names) + 1} of {counts[1]}", line.number)
        names.append(name)
    if len(names) < int(counts[1]):
        raise source.error(f"the header promises {counts[1]} names, but the file has {len(names)}", first.number)
    following = next(text, None)
    return names, int(counts[2]), following.offset if following else len(source.data)


def _flagged(source: Source, nodes: int) -> np.ndarray:
    """The altruists of a `.dat` file, which has a row per node."""
    header = next(lines(source), None)
    names = [name.lower() for name in split(header.text.replace('"', ""), ",")] if header else []
    if not header or "altruist" not in names:
        raise source.error("expected a header with the column Altruist", 1)
    table = read_table(source, header.offset + len(header.text.encode()), ",", len(names))
    if len(table) != nodes:
        raise source.error(f"it has {len(table)} rows, but the pool has {nodes} nodes")
    return np.flatnonzero(cells.weights(table.columns[names.index("altruist")], table.error))
