"""Edge lists: SNAP, KONECT, CSV and whatever else has one arc a line. What could be read two ways is refused."""

import re

import numpy as np

from pathpack_dist.arcs import Arcs
from pathpack_dist.errors import InputError
from pathpack_dist.formats import cells, columns
from pathpack_dist.formats.dialect import DECIMALS, Dialect, Hints, delimiters, dialect, sample
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.table import COMMENT_MARKS, Line, Table, check_line_lengths, read_table, split
from pathpack_dist.labels import likeness

_SETTLE = "say which with --header or --no-header"


def read(source: Source, hints: Hints) -> Arcs:
    check_line_lengths(source)
    comments, rows, delimiter = sample(source, hints)
    layout, table = _tabulate(source, rows, [delimiter] if delimiter else delimiters(rows), hints)
    blank = [place for place, column in enumerate(table.columns) if cells.is_blank(column)]
    roles = columns.assign(layout.names, layout.width, hints.columns, source.error, blank)
    labels, (tail, head) = cells.number_labels(table.columns[roles.source], table.columns[roles.target], table.error)
    arcs = Arcs(labels, tail, head, no_weight=f"{source.name} has no weight column")
    roles = _read_weights(arcs, table, layout, roles, hints)

    if layout.titles:
        arcs.notes.append(f"skipped {len(layout.titles)} title line(s) above the header")
    if layout.names:
        arcs.notes.append(f"line {layout.first.number} is the header")
    arcs.notes += columns.describe(layout.names, layout.width, roles)
    if not labels.are_integers:
        _check_first_rows(arcs, table, layout, roles, hints)
        _check_comments(source, arcs, layout.delimiter)
        _note_stray_text(arcs, table)
        _note_look_alikes(arcs)
    _apply_declarations(source, comments, arcs)
    return arcs


def _tabulate(source: Source, rows: list[Line], choices: list[str], hints: Hints) -> tuple[Dialect, Table]:
    errors = []
    for delimiter in choices:
        try:
            layout = dialect(source, rows, delimiter, hints)
            least = 2 if layout.names and delimiter != " " else None  # under a header, short rows are unambiguous
            table = read_table(source, layout.start, delimiter, layout.width, least)
            if not len(table):
                raise source.error("the file has no arcs")
            return layout, table
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _read_weights(arcs: Arcs, table: Table, layout: Dialect, roles: columns.Roles, hints: Hints) -> columns.Roles:
    if roles.weight is None:
        return roles
    column = table.columns[roles.weight]
    if hints.columns.weight is None and not cells.mostly_numeric(column):
        where = f"{columns.title(layout.names, roles.weight)} of {table.source.name}"
        arcs.no_weight = f"{where} holds {column[0].as_py()!r} on line {table.line(0)}; choose a column with --weight"
        return roles._replace(weight=None)
    if hints.decimal is not None and hints.decimal not in DECIMALS:
        raise InputError(f"the decimal mark must be point or comma, not {hints.decimal!r}")

    def blame(cause: str, row: int) -> InputError:
        return table.error(cause + " (--weight none ignores the column)" * ("--" not in cause), row)

    arcs.weight = cells.weights(column, blame, hints.decimal and DECIMALS[hints.decimal], layout.delimiter == ";")
    return roles


def _check_first_rows(arcs: Arcs, table: Table, layout: Dialect, roles: columns.Roles, hints: Hints) -> None:
    """With text labels, a header and an arc look alike. The rest of the file must bear the first guess out."""
    if hints.header is not None:
        return
    source, labels = table.source, arcs.labels
    if layout.names:
        ends = [layout.names[roles.source], layout.names[roles.target]]
        for title in layout.titles:
            words = re.split(r'[\s,;|"]+', title.text.strip('"'))
            if len(words) == layout.width and (labels.find(words[:2]) >= 0).any():
                raise source.error(
                    "this may be an arc, or a title; skip it with --skip-lines, or use --no-header", title.number
                )
        if (labels.find(ends) >= 0).any():
            raise source.error(f"this looks like a header, but its names are nodes too; {_SETTLE}", layout.first.number)
        return
    first = [arcs.tail[0], arcs.head[0]]
    alone = not np.isin(arcs.tail[1:], first).any() and not np.isin(arcs.head[1:], first).any()
    ends = labels.take(np.array(first))
    if not alone or len(table) == 1 or arcs.weight is not None or ends[0] == ends[1] or any(map(hints.is_root, ends)):
        return
    others = labels.take(np.concatenate([arcs.tail[1:200], arcs.head[1:200]]))
    shapes = {_shape(label) for label in others if re.search("[0-9]", label)}
    if not any(cells.looks_numeric(end) or _shape(end) in shapes for end in ends):
        cause = f"{ends[0]!r} and {ends[1]!r} occur on no other line, so this may be a header or an arc; {_SETTLE}"
        raise source.error(cause, layout.first.number)


def _shape(label: str) -> str:
    return re.sub("[0-9]+", "0", label)


def _check_comments(source: Source, arcs: Arcs, delimiter: str) -> None:
    """Where labels start with # or %, a line that does may be an arc."""
    marked = {label for label in arcs.labels.values if label.startswith(COMMENT_MARKS) and len(label) > 1}
    for comment in re.finditer(rb'(?m)^[ \t]*[#%][^"\r\n]*', source.data) if marked else ():
        if (word := split(comment[0].decode(), delimiter)[0]) in marked:
            cause = f"this may be a comment, or an arc from the node {word!r}; put such labels in double quotes"
            raise source.error(cause, source.line_at(comment.start()))


def _note_stray_text(arcs: Arcs, table: Table) -> None:
    """One slip makes every label of a numbered graph text, which the user should hear of."""
    odd = np.array([not re.fullmatch("0|-?[1-9][0-9]*", label) for label in arcs.labels.values])
    if 0 < 2 * odd.sum() < len(odd):
        row = int(np.argmax(odd[arcs.tail] | odd[arcs.head]))
        label = arcs.labels.values[arcs.tail[row] if odd[arcs.tail[row]] else arcs.head[row]]
        arcs.notes.append(f"labels are text, since {label!r} on line {table.line(row)} is not a plain integer")


def _note_look_alikes(arcs: Arcs) -> None:
    first_like: dict[str, str] = {}
    for label in arcs.labels.values:
        if (other := first_like.setdefault(likeness(label), label)) != label:
            arcs.notes.append(f"labels that look alike, such as {other!a} and {label!a}, are separate nodes")
            return


def _apply_declarations(source: Source, comments: list[Line], arcs: Arcs) -> None:
    """What SNAP's and KONECT's opening comments say about the graph."""
    konect = bool(comments) and re.match(r"%\s*(asym|sym|bip)\s+\w+[\s,;]*$", comments[0].text)
    if konect and konect[1] == "bip":
        raise source.error("the two columns of a bipartite KONECT graph number different nodes, so it has no paths", 1)
    if (konect and konect[1] == "sym") or any(re.match(r"(?i)#\s*undirected\b", line.text) for line in comments):
        arcs.declare_undirected()
    for line in comments:
        counts = re.match(r"#\s*Nodes:\s*(?P<nodes>\d{1,18})\s+Edges:\s*(?P<rows>\d{1,18})", line.text)
        counts = counts or (
            re.match(r"%\s*(?P<rows>\d{1,18})\s+(?P<nodes>\d{1,18})\s+\d+\s*$", line.text) if konect else None
        )
        if not counts:
            continue
        rows, nodes, found = int(counts["rows"]), int(counts["nodes"]), len(arcs.tail)
        advice = "if it was changed on purpose, delete this line"
        if found != rows and not (arcs.undirected and found == 2 * rows):
            raise source.error(f"the header promises {rows:,} arcs, but the file has {found:,}; {advice}", line.number)
        if len(arcs.labels) > nodes:
            cause = f"the header promises {nodes:,} nodes, but the file has {len(arcs.labels):,}"
            raise source.error(f"{cause}; {advice}", line.number)
        if len(arcs.labels) < nodes:
            arcs.notes.append(f"the header counts {nodes - len(arcs.labels):,} more node(s), which no arc touches")
