"""Matrix Market coordinate files. Entry (i, j) is an arc from node i to node j."""

import re

import numpy as np

from pathpack_dist.formats.doubts.weights import of_stored_zeros
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import cells
from pathpack_dist.formats.tables.table import SPACES, check_line_lengths, is_comment, lines, read_table
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.labels import Labels
from pathpack_dist.model.memory import require_memory

_BANNER = (
    r"(?i)\s*%+ ?MatrixMarket\s+matrix\s+coordinate\s+"
    r"(pattern|integer|real|double)\s+(general|symmetric|skew-symmetric)\s*"
)


def read(source: Source) -> Arcs:
    check_line_lengths(source)
    text = lines(source)
    first = next(text, None)
    if not (banner := re.fullmatch(_BANNER, first.text if first else "")):
        kinds = "coordinate matrices that are pattern, integer or real, and general, symmetric or skew-symmetric"
        raise source.error(f"the Matrix Market files that hold graphs are {kinds}", 1)
    weighted, symmetry = banner[1].lower() != "pattern", banner[2].lower()
    line = next((line for line in text if not is_comment(line.text)), None)
    if line is None or not (size := re.fullmatch(r"\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})\s*", line.text)):
        raise source.error("expected the size line: rows, columns, entries", line.number if line else None)
    nodes, columns, entries = map(int, size.groups())
    if nodes != columns or nodes >= 2**31:
        raise source.error(
            f"a graph's matrix is square, with under 2^31 rows; this is {nodes} by {columns}", line.number
        )
    require_memory(64 * nodes, f"{source.name}: a graph of {nodes:,} nodes", "check its size line")

    table = read_table(source, line.offset + len(line.text.encode()), SPACES, 3 if weighted else 2)
    if len(table) != entries:
        raise source.error(f"the header promises {entries:,} entries, but the file has {len(table):,}", line.number)
    tail, head = (cells.indices(table, column, 1, nodes) for column in (0, 1))
    arcs = Arcs(Labels(np.arange(1, nodes + 1)), tail, head, no_weight=f"{source.name} is a pattern matrix")
    if weighted:
        arcs.weight = cells.weights(table.columns[2], table.error)
        arcs.warnings += map(source.message, of_stored_zeros(arcs, "delete those entries"))
    if symmetry == "symmetric":
        arcs.declare_undirected()
    elif symmetry == "skew-symmetric":
        arcs = arcs.both_ways()
        if arcs.weight is not None:
            arcs.weight[entries:] *= -1
        arcs.notes.append("the matrix is skew-symmetric, so each entry is also a reverse arc of the opposite weight")
    return arcs
