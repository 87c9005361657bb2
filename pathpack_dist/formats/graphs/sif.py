"""Cytoscape's SIF: a node, a kind of interaction, and one or more targets; or a node alone."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats.hints import Hints
from pathpack_dist.formats.source import Source, decoded
from pathpack_dist.formats.tables import cells, headings
from pathpack_dist.formats.tables.table import check_line_lengths, content, is_comment, lines
from pathpack_dist.model.arcs import Arcs


def has_header(source: Source, hints: Hints) -> bool:
    """Then it is a table, whatever its name."""
    first = next((line.text for line in lines(decoded(source, hints.encoding)) if not is_comment(line.text)), "")
    return headings.names_the_ends(first.split("\t" if "\t" in first else None))


def read(source: Source, hints: Hints) -> Arcs:
    """As in Cytoscape, tabs separate the fields if the file has any, and otherwise spaces do."""
    check_line_lengths(source)
    text, numbers = content(source)
    text, numbers = pc.utf8_trim_whitespace(text)[int((numbers <= hints.skip_lines).sum()) :], numbers
    if len(text) and text[0].as_py().upper().startswith("PARTICIPANT_A"):
        text = text[1:]
    numbers = numbers[len(numbers) - len(text) :]
    if pc.any(pc.match_substring(text, "\t")).as_py():
        rows = pc.split_pattern_regex(text, r" *\t[ \t]*")
    else:
        rows = pc.utf8_split_whitespace(text)
    words, counts = rows.flatten(), pc.list_value_length(rows).to_numpy().astype(np.int64)
    for row in np.flatnonzero(counts == 2)[:1]:
        raise source.error("expected a node, an interaction and a target, or a node alone", int(numbers[row]))
    for row in np.flatnonzero((counts == 1) & pc.match_substring_regex(text, r" p[pd] ").to_numpy(False))[:1]:
        raise source.error("this line is split by spaces, and others by tabs", int(numbers[row]))
    first = np.cumsum(counts) - counts
    row_of = np.repeat(np.arange(len(counts)), counts)
    targets = np.flatnonzero(np.arange(len(words)) - first[row_of] >= 2)
    if not len(targets):
        raise source.error("the file has no arcs")

    lone = first[counts == 1]  # numbered as loops, and then dropped
    tails, heads = np.concatenate([first[row_of[targets]], lone]), np.concatenate([targets, lone])
    sources, ends = (pa.chunked_array([words.take(places)]) for places in (tails, heads))
    arcs = cells.arcs_between(sources, ends, lambda cause, row: source.error(cause, int(numbers[row_of[heads[row]]])))
    arcs.tail, arcs.head = arcs.tail[: len(targets)], arcs.head[: len(targets)]
    arcs.no_weight = "a SIF file has none"
    arcs.notes.append("each interaction is an arc from its line's first node; --undirected reads it both ways")
    return arcs
