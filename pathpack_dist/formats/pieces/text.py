"""Edge lists in pieces: byte ranges of plain files, and packed files as streams."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from partitioning.rows import narrowed
from pathpack_dist.formats import folders, source, storage
from pathpack_dist.formats.doubts.weights import Signs
from pathpack_dist.formats.hints import Hints
from pathpack_dist.formats.pieces.plan import (
    Batch,
    File,
    NeedsWhole,
    Piece,
    Plan,
    Remarks,
    coded,
    integers,
    irregularities,
)
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.streams import codec_of
from pathpack_dist.formats.tables import cells, declarations, delimited, edgelist, misreadings, quotes
from pathpack_dist.formats.tables.columns import Roles
from pathpack_dist.formats.tables.dialect import Dialect, decide, decimal_mark, opening
from pathpack_dist.formats.tables.table import MAX_LINE_BYTES, Table, check_line_lengths
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import Labels

OPENING_BYTES = 2**20  # an input of no more than this is read whole
PIECE_BYTES = 2**22
_PACKING = 3  # about how far an edge list shrinks, at the least
_FIRST_LINES = 2**16  # bytes of a folder's first part that the others are compared with
_WIDEST = 200  # columns; more may be a matrix


class Block(NamedTuple):
    """Whole lines of one file."""

    file: File
    file_name: str
    data: bytes
    offset: int  # in the unpacked file
    lines_before: int | None  # None if they have not been counted


@contextmanager
def _unpacking(file: File) -> Iterator[tuple[IO[bytes], str, bool]]:
    """The content, the name without a packing suffix, and whether it was packed."""
    origin = Source(file.location, storage.file_name(file.location).lower(), b"")
    with source.reading(file.location), file.open() as raw:
        codec = codec_of(raw.read(16))
        raw.seek(0)
        if codec is None:
            yield raw, origin.file_name, False
        else:
            with source.unpacking(origin), codec(raw) as stream:
                yield stream, source.unpacked_name(origin), True


def _streamed(file: File, size: int | None = None) -> Iterator[Block]:
    with _unpacking(file) as (stream, name, _):
        rest, offset, lines = b"", 0, 0
        while (fresh := stream.read(size or PIECE_BYTES)) or rest:
            data = rest + fresh
            end = data.rfind(b"\n") + 1 if fresh and len(rest) <= MAX_LINE_BYTES else len(data)
            data, rest = data[:end], data[end:]
            if offset > (limit := max(source.ANY_RATIO_BYTES, source.MAX_RATIO * file.size)):
                raise source.too_packed(Source(file.location, name, b""), limit)
            if data:
                yield Block(file, name, data, offset, lines)
            offset, lines = offset + len(data), lines + data.count(b"\n")


def _ranged(file: File, start: int, end: int) -> Iterator[Block]:
    """The lines that begin in a range of bytes."""
    with _unpacking(file) as (stream, name, _):
        stream.seek(max(0, start - 1))
        data = stream.read(end - max(0, start - 1))
        skipped = (data.find(b"\n") + 1 or len(data)) if start else 0
        if skipped < len(data) and not data.endswith(b"\n"):
            more = stream.read(MAX_LINE_BYTES + 1)
            data += more[: more.find(b"\n") + 1 or len(more)]
    if skipped < len(data):
        yield Block(file, name, data[skipped:], start and start - 1 + skipped, None if start else 0)


def _counted(block: Block) -> Block:
    with source.reading(block.file.location), block.file.open() as stream:
        sizes = (min(PIECE_BYTES, block.offset - done) for done in range(0, block.offset, PIECE_BYTES))
        return block._replace(lines_before=sum(stream.read(size).count(b"\n") for size in sizes))


def first_parts(files: list[File]) -> list[Source]:
    """The unpacked start of an input. The last is marked as cut if more follows."""
    found: list[Source] = []
    for number, file in enumerate(files):
        with _unpacking(file) as (stream, name, _):
            data = stream.read(OPENING_BYTES + 1)
        is_full = len(data) + sum(len(part.data) for part in found) > OPENING_BYTES
        is_cut = len(data) > OPENING_BYTES or (is_full and number + 1 < len(files))
        if data.strip() or is_cut:
            end = data.rfind(b"\n") + 1 if len(data) > OPENING_BYTES else 0
            found.append(Source(file.location, name, data[: end or len(data)], is_cut=is_cut))
        if is_cut:
            break
    return found


@dataclass(frozen=True)
class _Parser:
    dialect: Dialect
    others: list[Dialect]  # that the whole would fall back on
    roles: Roles
    hints: Hints
    first: Source  # the start of the first part
    label_type: np.dtype
    decimal: str | None  # if the user or the opening settles it
    has_events: bool  # whether a -1 would remove an edge

    def __call__(self, block: Block) -> Batch:
        """Lines are counted only if one must be named."""
        if block.lines_before is None:
            try:
                if not (batch := self._parse(block)).remarks.warnings:
                    return batch
            except InputError:
                pass
            block = _counted(block)
        return self._parse(block)

    def rows(self, block: Block) -> Table:
        return self._table(*self._text(block))

    def _parse(self, block: Block) -> Batch:
        text, start = self._text(block)
        table, remarks = self._table(text, start), Remarks()
        remarks.rows, ends = len(table), (table.columns[self.roles.source], table.columns[self.roles.target])
        if not table.has_no_comments:
            remarks.warnings = misreadings.skipped_arcs(table, self.dialect)
        if self.label_type.kind == "O":
            self._check_text(table, ends, remarks)
            tail, head = map(coded, ends)
        else:
            tail, head = (self._integers(table, column, remarks) for column in ends)
        if self.has_events and declarations.may_remove_edges(table):
            raise NeedsWhole(text.message("rows marked -1 may remove edges"))
        weight = self._weights(table)
        remarks.signs = Signs.of(weight)
        return Batch(tail, head, weight, remarks)

    def _text(self, block: Block) -> tuple[Source, int]:
        """And where its rows start."""
        raw = Source(block.file.location, block.file_name, block.data)
        raw = replace(raw, parts=((1 - (block.lines_before or 0), raw.name),))
        if not block.offset and (
            source.is_packed(raw.data) or source.marked_encoding(raw.data) not in (None, "utf-8-sig")
        ):
            raise NeedsWhole(raw.message("it is in an archive, or is not UTF-8 text"))
        if self.hints.encoding and not source.is_utf8(raw.data):
            raise NeedsWhole(raw.message("it is not UTF-8 text"))
        text = source.decoded(raw)
        if not block.offset and block.file.location != self.first.location:
            data, has_other_columns = folders.continuation(self.first, text, self.hints.skip_lines)
            if has_other_columns and self.dialect.names:
                raise NeedsWhole(text.message("its columns are not those of the first part"))
            text = replace(text, data=data)
        if odd := quotes.first_odd_line(text):
            raise NeedsWhole(text.message("a quoted cell may hold a line break or a backslash", odd))
        check_line_lengths(text)
        is_top = not block.offset and block.file.location == self.first.location
        if is_top and self.dialect.start > len(text.data) + 1:
            raise NeedsWhole(text.message("its first rows are far from its start"))
        return text, min(self.dialect.start, len(text.data)) * is_top

    def _table(self, text: Source, start: int) -> Table:
        try:
            return delimited.parse(text, self.dialect, start)
        except InputError as error:
            for dialect in self.others:
                try:
                    delimited.parse(text, dialect, start)
                except InputError:
                    continue
                raise NeedsWhole(f"{error}; it may have another delimiter than the first lines") from None
            raise

    def _integers(self, table: Table, column: Any, remarks: Remarks) -> np.ndarray:
        values = cells.plain_integers(column) if len(table) else np.empty(0, np.int32)
        if values is None:
            values, remarks.notes = cells.spelled_integers(column), [cells.SPELLED]
        if values is None or (values := integers(values, self.label_type)) is None:
            row = cells.first_unlike_integers(column)
            cause = f"the label {column[row].as_py()[:60]!r} is unlike the whole numbers before it"
            raise NeedsWhole(table.error(cause, row).args[0])
        return values

    def _check_text(self, table: Table, ends: tuple[Any, Any], remarks: Remarks) -> None:
        cells.check_filled(ends, table.error)
        for row in misreadings.header_like_rows(table, self.dialect, ends[0], self.hints)[:1]:
            raise NeedsWhole(table.error("this may be a header unlike the first line", row).args[0])
        if not table.has_no_comments:
            remarks.comment_starts = {found[0] for _, found in misreadings.comments(table, self.dialect)} - {"#", "%"}
            if not self.dialect.comments and (mark := re.search(rb"(?m)^#[ \t]*\r?$", table.source.data)):
                cause = "a lone # may part nodes from edges"
                raise NeedsWhole(table.source.message(cause, table.source.line_at(mark.start())))

    def _weights(self, table: Table) -> np.ndarray | None:
        if self.roles.weight is None:
            return None
        column, semicolons = table.columns[self.roles.weight], self.dialect.delimiter == ";"
        if self.decimal is None and (row := cells.first_with_other_mark(column, semicolons)) >= 0:
            cause = f"the weight {column[row].as_py()[:60]!r} has a mark that those before it lack"
            raise NeedsWhole(table.error(f"{cause}; --decimal would settle what it means", row).args[0])
        return narrowed(edgelist.weights(table, column, self.decimal, semicolons))


def plan(files: list[File], parts: list[Source], hints: Hints, folder: folders.Folder | None) -> Plan:
    """`parts` are the `first_parts`, and more follows them."""
    first = parts[0]
    if source.marked_encoding(first.data) not in (None, "utf-8-sig") or b"\r" in first.data.replace(b"\r\n", b"")[:-1]:
        raise NeedsWhole(first.message("it is not UTF-8 text with LF or CRLF line ends"))
    text = folder.joined(parts, hints.encoding, hints.skip_lines) if folder else source.decoded(first, hints.encoding)
    text = replace(text, is_cut=True)
    if odd := quotes.first_odd_line(text):
        raise NeedsWhole(text.message("a quoted cell may hold a line break or a backslash", odd))
    found = edgelist.survey(text, hints)
    arcs, dialect, table, roles = found.arcs, found.dialect, found.table, found.roles
    _check_regular(found)

    others = []
    for mark in found.other_delimiters:
        try:
            others.append(decide(text, opening(text, hints), mark, hints))
        except InputError:
            continue
    decimal = None if roles.weight is None else decimal_mark(hints)
    if decimal is None and roles.weight is not None:
        decimal = cells.settled_mark(table.columns[roles.weight])
    top = source.decoded(
        replace(first, data=first.data[: first.data.find(b"\n", _FIRST_LINES) + 1 or None]), hints.encoding
    )
    kind, has_events = arcs.labels.values.dtype, declarations.has_events(dialect.comments, dialect.width)
    parse = _Parser(dialect, others, roles, hints.without_roots(), top, kind, decimal, has_events)

    def conclude(labels: Labels, remarks: Remarks) -> None:
        whole = replace(arcs, labels=labels, notes=remarks.notes, warnings=remarks.warnings)
        declarations.check_counts(whole, text, dialect.comments, remarks.rows)
        if not labels.are_integers:
            misreadings.check_header(whole, text, dialect, hints)
            for label in sorted(remarks.comment_starts & misreadings.marked_labels(labels))[:1]:
                raise NeedsWhole(text.message(f"a line may be a comment, or an arc from the node {label!r}"))
        if (counts := misreadings.counts_in_first_line(table, dialect, hints, remarks.rows)) and counts[0] + 2 >= len(
            labels
        ):
            raise NeedsWhole(text.message("this may give the numbers of nodes and arcs", dialect.first.number))

    sizes = [_unpacked_size(file) for file in files]
    pieces = [piece for file, size in zip(files, sizes, strict=True) for piece in _pieces(file, size, sum(sizes))]

    def tables() -> Iterator[Table]:
        return (parse.rows(block) for piece in pieces for block in piece.blocks())

    return Plan(pieces, parse, arcs, conclude, sum(sizes) * len(table) // len(text.data), roles, tables)


def _check_regular(found: edgelist.Survey) -> None:
    table, labels = found.table, found.arcs.labels
    reasons = {
        "its rows end in dicts": found.dialect.has_dicts,
        **irregularities(table, found.roles),
        "a column is in the folders' names": max(filter(None, found.roles.used), default=0) >= found.dialect.width,
        "its parts have different columns": (table.names or [])[: -table.keys or None] != found.dialect.names
        and bool(found.dialect.names),
        "it may be no edge list": found.is_doubtful or found.dialect.width >= _WIDEST,
        "a column starts empty": any(not cells.has_content(column) for column in table.columns),
        "its labels are numbers mixed with text": not labels.are_integers and misreadings.are_mostly_numbers(labels),
    }
    for reason in (reason for reason, holds in reasons.items() if holds):
        raise NeedsWhole(table.source.message(reason))


def _unpacked_size(file: File) -> int:
    with _unpacking(file) as (_, _, is_packed):
        return file.size * (_PACKING if is_packed else 1)


def _pieces(file: File, size: int, total: int) -> Iterator[Piece]:
    if size != file.size:
        yield Piece(partial(_streamed, file), file, size / total, is_bounded=size <= PIECE_BYTES)
        return
    count = max(1, -(-size // PIECE_BYTES))
    for number in range(count if size else 0):
        yield Piece(
            partial(_ranged, file, size * number // count, size * (number + 1) // count), file, size / count / total
        )
