"""kidney_solver's `.input` file of pairs, with the `.ndds` file of altruists beside it or joined to its end."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from pathpack_dist.formats.recognition import POOL_END
from pathpack_dist.formats.source import Source, beside, decoded
from pathpack_dist.formats.tables import cells
from pathpack_dist.formats.tables.table import SPACES, check_line_lengths, is_comment, lines, read_table
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.donors import altruist_label

MAX_COUNT = 10_000_000  # pairs or altruists that a header may promise
_END = re.compile(rb"(?m)^[ \t]*%b[ \t\r]*$" % POOL_END)


def read(source: Source) -> Arcs:
    ends = [end.end() for end in islice(_END.finditer(source.data), 2)]
    warnings = []
    if len(ends) == 2:  # the altruists keep their line numbers
        rest = b"\n" * (source.line_at(ends[0]) - 1) + source.data[ends[0] :]
        pair_file, altruist_file = replace(source, data=source.data[: ends[0]]), replace(source, data=rest)
    elif other := beside(source, ".input" if source.suffix == ".ndds" else ".ndds"):
        pair_file, altruist_file = (decoded(other), source) if source.suffix == ".ndds" else (source, decoded(other))
    elif source.suffix != ".ndds":
        pair_file, altruist_file = source, replace(source, data=b"0 0\n-1 -1 -1\n")
        warnings.append("the .ndds file is missing from beside the .input file, so the pool has no altruists")
    else:
        raise source.error("a kidney_solver pool is an .input file with an .ndds file beside it, and one is missing")
    pairs, tail, head, weight = _section(pair_file, None)
    altruists, first_tail, first_head, first_weight = _section(altruist_file, pairs)

    ids = np.array([str(number) for count in (pairs, altruists) for number in range(count)], object)
    labels = np.concatenate([ids[:pairs], np.array([altruist_label(number) for number in ids[pairs:]], object)])
    tail, head = np.concatenate([tail, first_tail + pairs]), np.concatenate([head, first_head])
    arcs = Arcs.of(labels[tail], labels[head], np.concatenate([weight, first_weight]), labels)
    arcs.roots, arcs.donor = arcs.labels.find(labels[pairs:]), labels[tail]
    arcs.warnings += warnings
    return arcs


def _section(source: Source, pairs: int | None) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """`count arcs`, the arcs, and `-1 -1 -1`."""
    check_line_lengths(source)
    first = next((line for line in lines(source) if not is_comment(line.text)), None)
    if not first or not (counts := re.fullmatch(r"\s*(\d{1,18})\s+(\d{1,18})\s*", first.text)):
        raise source.error("expected the line 'count arcs'", first.number if first else None)
    count, promised = int(counts[1]), int(counts[2])
    if count > MAX_COUNT:
        raise source.error(f"the count {count:,} is above the limit of {MAX_COUNT:,}", first.number)
    if not (end := re.search(rb"(?m)^[ \t]*%b\s*\Z" % POOL_END, source.data)):
        raise source.error("the file is truncated: its last line is not '-1 -1 -1'")
    table = read_table(source, first.offset + len(first.text.encode()), SPACES, 3, end=end.start())
    if len(table) != promised:
        raise source.error(f"the header promises {promised:,} arcs, but the file has {len(table):,}", first.number)
    tail, head = cells.indices(table, 0, 0, count), cells.indices(table, 1, 0, count if pairs is None else pairs)
    return count, tail, head, cells.weights(table.columns[2], table.error)
