"""Quoted cells that a reader of lines can't take as they are: those with line breaks, and those with backslashes."""

import re
from dataclasses import replace

import numpy as np

from pathpack_dist.formats.source import Source

LINE_BREAK = "\x00"  # stands for one inside a cell; no text holds it
_MARKS = "\t,;|"
_DOUBLED, _ESCAPED = rb'(?:[^"]++|"")*+', rb'(?:[^"\\]++|\\(?s:.))*+'


def mended(source: Source, delimiter: str | None) -> tuple[Source, list[str]]:
    """The text with a line a row and with "" for a quote, and any warnings. Every line keeps its number."""
    data = source.data
    if not first_odd_line(source):
        return source, []
    marks = delimiter or _MARKS
    doubled, escaped = (_cells(inside, marks) for inside in (_DOUBLED, _ESCAPED))
    is_escaped = b'\\"' in data and escaped.sub(b"", data).count(b'"') < doubled.sub(b"", data).count(b'"')
    after_mark = re.compile(rb"(?:^|[%b]) *\Z" % re.escape(marks).encode())
    is_spaced = not any(mark.encode() in data[: data.find(b'"') + 1] for mark in marks)

    def mend(cell: re.Match[bytes]) -> bytes:
        if (inside := cell[1]) is None:
            return cell[0]
        if is_escaped:
            inside = re.sub(rb'\\([\\"])', lambda found: b'""' if found[1] == b'"' else b"\\", inside)
        if b"\n" in inside and (
            is_spaced or after_mark.search(data[data.rfind(b"\n", 0, cell.start()) + 1 : cell.start()])
        ):
            inside = re.sub(rb"\r?\n", LINE_BREAK.encode(), inside)
        return b'"%b"' % inside

    whole = (escaped if is_escaped else doubled).sub(mend, data)
    if whole == data:
        return source, []
    source = replace(source, data=re.sub(rb"\x00.*", lambda rest: rest[0] + b"\n" * rest[0].count(0), whole))
    return source, _swallowed_rows(source, " " if is_spaced else marks)


def first_odd_line(source: Source) -> int | None:
    """The first that is no comment, and leaves a quote open or has a backslash before one."""
    if b'"' not in (data := source.data):
        return None
    codes = np.frombuffer(data + b"\n", np.uint8)
    marks, ends = np.flatnonzero(codes == ord('"')), np.flatnonzero(codes == ord("\n"))
    line = np.searchsorted(ends, marks)
    is_odd = np.bincount(line, minlength=len(ends)) % 2 == 1
    is_odd[line[codes[marks - 1] == ord("\\")]] = True
    is_odd &= ~np.isin(codes[np.append(0, ends[:-1] + 1)], list(b"#%"))
    return int(np.argmax(is_odd)) + 1 if is_odd.any() else None


def _cells(inside: bytes, marks: str) -> re.Pattern[bytes]:
    """Finds the comments, and the quoted cells with what is inside each."""
    edge = re.escape(marks).encode() + rb" \r\n"
    return re.compile(rb'(?m)^[ \t]*[#%%].*|"(?<![^%b]")(%b)"(?![^%b])' % (edge, inside, edge))


def _swallowed_rows(source: Source, marks: str) -> list[str]:
    """Two stray quotes make one cell of all the rows between them."""
    for row in re.finditer(rb"(?m)^.*\x00.*", source.data):
        counts = {sum(line.count(mark) for mark in marks) for line in row[0].decode().split(LINE_BREAK)}
        if len(counts) == 1 and 0 not in counts:
            cause = f"a quoted cell runs on over {row[0].count(0):,} line(s) that look like rows of their own"
            return [source.message(f"{cause}; if they are, remove the stray quotes", source.line_at(row.start()))]
    return []
