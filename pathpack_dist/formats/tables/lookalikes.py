"""Formats that pass for an edge list, line by line, and show themselves only in the shape of the whole."""

import re
import sys
from collections import Counter
from itertools import islice
from typing import NamedTuple

from pathpack_dist.formats.recognition import ADJACENCY_LIST, ADJACENCY_MATRIX, DOT, METIS, TGF
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import headings
from pathpack_dist.formats.tables.cells import looks_numeric
from pathpack_dist.model.labels import shape, whole_number

Rows = list[list[str]]
_TITLES = 10
_CHECKED_LINES = 200
_WIDE_MATRIX = 8  # no edge list with this many numeric columns has just as many rows


class Likeness(NamedTuple):
    format: str
    is_sure: bool  # if not, the file may still be an edge list


def likeness(source: Source, rows: Rows, is_whole: bool) -> Likeness | None:
    """`rows` are the cells of the first rows, without the empty ones at their ends; `is_whole` if those are all."""
    rows = [row for row in rows if row]
    if not rows or any(headings.names_the_ends(row) for row in rows[:_TITLES]):
        return None
    if _is_tgf(source):
        return Likeness(TGF, True)
    if _is_metis(source, rows):
        return Likeness(METIS, True)
    if any(_is_matrix(source, rows, skipped, is_whole) for skipped in (0, 1)):
        return Likeness(ADJACENCY_MATRIX, True)
    if all(len(row) == 1 and re.match(r"[^<]+(->|--).", row[0]) for row in rows):
        return Likeness(f"the arrows of {DOT}", True)
    return _adjacency_list(source, rows, is_whole)


def may_be_scores(rows: Rows) -> bool:
    """A heading of ids that are all of one shape, over rows that each have an id, and then numbers or blanks."""
    if len(rows) < 2 or len(rows[0]) < 3 or looks_numeric(rows[0][0]) or re.search("[0-9]", rows[0][0]):
        return False
    shapes, body = {shape(name) for name in rows[0][1:]}, [row for row in rows[1:] if row]
    are_scores = all(not cell or looks_numeric(cell) for row in body for cell in row[1:])
    is_sparse = any("" in row[1:] or len(row) < len(rows[0]) for row in body)
    are_named = len({row[0] for row in body}) == len(body) and (
        is_sparse or not any(looks_numeric(row[0]) for row in body)
    )
    return len(shapes) == 1 and "0" in shapes.pop() and are_scores and are_named


def _line_count(source: Source) -> int:
    """An opening may be followed by any number."""
    return sys.maxsize if source.is_cut else source.data.count(b"\n") + (not source.data.endswith(b"\n"))


def _is_tgf(source: Source) -> bool:
    """Nodes, a lone #, and edges between those nodes."""
    data = source.data
    if data.find(b"#", 1) < 0 or data.lstrip().startswith(b"#"):
        return False
    if not (mark := re.search(rb"\n#[ \t]*\r?\n", data, re.DOTALL)):
        return False
    nodes = [words for line in data[: mark.start()].splitlines() if (words := line.split())]
    ids = {words[0] for words in nodes}
    edges = [
        words for line in data[mark.end() : mark.end() + 2**16].splitlines()[:_CHECKED_LINES] if (words := line.split())
    ]
    are_arcs = all(len(words) > 1 and words[1] in ids for words in nodes) and any(x[0] != x[1] for x in nodes)
    return len(ids) == len(nodes) and not are_arcs and bool(edges) and all(set(edge[:2]) <= ids for edge in edges)


def _is_metis(source: Source, rows: Rows) -> bool:
    """`nodes edges [format [weights]]`, then a line a node that lists its neighbours, each of which lists it back."""
    first = rows[0]
    if not 2 <= len(first) <= 4 or not all(re.fullmatch("[0-9]{1,18}", cell) for row in rows for cell in row[:50]):
        return False
    nodes, edges, flags = int(first[0]), int(first[1]), "".join(first[2:3]).zfill(3)
    if nodes < max(2, len(rows) - 1) or not re.fullmatch("[01]{3}", flags) or nodes > _line_count(source):
        return False
    step, before = 1 + int(flags[2]), int(flags[0]) + int(flags[1]) * int(first[3] if len(first) > 3 else 1)
    lines = (line[0].split() for line in re.finditer(rb"(?m)^(?!%).*$", source.data.lstrip()))
    neighbours = [set(words[before::step]) for words in islice(lines, 1, 1 + min(nodes, _CHECKED_LINES))]
    if not all(x.isdigit() and len(x) < 19 and 1 <= int(x) <= nodes for others in neighbours for x in others):
        return False
    listed = {b"%d" % number: others for number, others in enumerate(neighbours, 1)}
    if not all(
        node not in others and all(node in listed.get(x, [node]) for x in others) for node, others in listed.items()
    ):
        return False
    words = sum(len(line.split()) for line in source.data.splitlines() if not line.startswith(b"%"))
    return words == len(first) + before * nodes + 2 * edges * step


def _is_matrix(source: Source, rows: Rows, skipped: int, is_whole: bool) -> bool:
    """Square and numeric, perhaps under a line of names or a count, and perhaps with a name before each row."""
    body = rows[skipped:]
    if len(body) < 2 or any(len(row) != len(body[0]) for row in body):
        return False
    names = [row[0] for row in body]
    is_headed = skipped and len(body[0]) > 2 and rows[0][1 - len(body[0]) :][: len(names)] == names
    is_headed = is_headed and (len(rows[0]) < len(body[0]) or not looks_numeric(rows[0][0]))
    if is_headed and (not is_whole or len(names) == len(body[0]) - 1):
        return True
    size = len(body) if is_whole else _line_count(source) - skipped if len(body[0]) >= len(body) else 0
    named = len(body[0]) == size + 1 and len(set(names)) == len(names) and not looks_numeric(names[0])
    square = [row[named:] for row in body]
    if size < 3 or len(square[0]) != size or not all(looks_numeric(cell) for row in square[:9] for cell in row):
        return False
    if size >= _WIDE_MATRIX:
        return True
    diagonal, values = {whole_number(square[i][i]) for i in range(size)}, {cell for row in square for cell in row}
    symmetric = square == [list(column) for column in zip(*square, strict=True)] and len(diagonal) == 1
    return diagonal == {0} or set(map(whole_number, values)) <= {0, 1} or symmetric


def _adjacency_list(source: Source, rows: Rows, is_whole: bool) -> Likeness | None:
    """Each node starts one row, and all the cells after it are nodes."""
    if all(re.fullmatch(r"[^:]+:", row[0]) or re.match(r"[^:\s]+: ", row[0]) for row in rows):
        return Likeness(ADJACENCY_LIST, True)
    seen = Counter(cell for row in rows for cell in set(row))
    is_heading = [all(seen[cell] == 1 and not looks_numeric(cell) for cell in row) for row in rows[:_TITLES]]
    headed = is_heading[0] and len(rows) > 2
    if headed and (headings.is_index(rows[0][0]) or any(map(headings.is_measure, rows[0][2:]))):
        return None
    rows = rows[headed:]
    heads = {row[0] for row in rows}
    if len(heads) < len(rows) or len(rows) < 2:
        return None
    lists = [words for row in rows if len(row) == 2 and len(words := re.findall(r"[^\s,;|\[\]'\"]+", row[1])) > 1]
    if any(len(set(words) & heads) > 1 for words in lists) and not any(
        row[-1] in heads for row in rows if " " in row[-1]
    ):
        return Likeness(ADJACENCY_LIST, True)

    extra, widths = [cell for row in rows for cell in row[2:]], {len(row) for row in rows}
    numbered = all(cell.isdecimal() and len(cell) < 19 for row in rows for cell in row)
    if not extra or any(len(set(row)) < len(row) for row in rows):
        return None
    if len(widths) > 1:
        known = heads | {row[1] for row in rows if len(row) > 1}
        is_nodes = numbered or 2 * sum(cell in known for cell in extra) >= len(extra)
        return Likeness(ADJACENCY_LIST, len(widths) > 2 or not numbered or 1 in widths) if is_nodes else None
    if numbered and not is_whole:
        closed = max(map(int, extra)) <= _line_count(source) and max(map(int, heads)) <= len(rows)
    else:
        closed = all(cell in heads for row in rows for cell in row)
    return Likeness(ADJACENCY_LIST, not numbered or max(widths) > 3) if closed and len(rows) > 2 else None
