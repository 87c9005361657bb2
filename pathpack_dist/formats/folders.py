"""Folders of parts, as Spark, Dask, DuckDB and `split` write them."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import PurePosixPath

from pathpack_dist.formats import storage
from pathpack_dist.formats.source import Source, decoded, unpacked
from pathpack_dist.formats.tables import headings
from pathpack_dist.formats.tables.cells import looks_numeric
from pathpack_dist.formats.tables.table import is_comment, lines
from pathpack_dist.model.errors import InputError

MAX_PARTS = 100_000
_NOT_DATA = re.compile(r"(?i)(^|/)([_.]|readme|licen[cs]e)|\.crc$")
_SERIAL = re.compile(r"(?i)[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}|\d+|(?<=^x)[a-z]{2}\b|(?<=[_.-])[a-z]{2}$")
_UNSAFE = {
    "_delta_log/": "it is a Delta table, whose folder also holds deleted rows; export it as plain Parquet",
    ".hoodie/": "it is a Hudi table, whose folder also holds deleted rows; export it as plain Parquet",
    "_temporary/": "the job that writes it has not finished",
}


def _refusal(location: storage.Location, cause: str) -> InputError:
    return InputError(f"{location}: cannot read it as a folder of parts: {cause}")


def list_parts(location: storage.Location) -> list[str] | None:
    """Where the parts are, in order; or None if this is no folder."""
    files = None if location == "-" else storage.files_under(location)
    if files is None:
        return None
    if len(files) > MAX_PARTS:
        raise _refusal(location, f"it holds more than the limit of {MAX_PARTS:,} files")
    for start, cause in _UNSAFE.items():
        if any(name.startswith(start) for name in files):
            raise _refusal(location, cause)
    names = sorted((name for name in files if not _NOT_DATA.search(name)), key=_natural)
    if not names:
        raise _refusal(location, "it holds no data file")
    for name in names:
        if _kind(name) != _kind(names[0]):
            raise _refusal(location, f"{names[0]} and {name} are of different kinds; name the one with the arcs")
        for key in re.findall(r"([^/=]+)=[^/]*/", name):
            if headings.has_a_role(key):
                raise _refusal(location, f"the column {key!r} is in the folders' names, and not in the parts")
    return [storage.inside(location, name) for name in names]


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)


def _kind(name: str) -> str:
    suffix = PurePosixPath(re.sub(r"(?i)\.(gz|bz2|xz|zip)$", "", name)).suffix.lower()
    return _SERIAL.sub("", suffix)


def load_parts(parts: list[str]) -> Iterator[Source]:
    """Those that are not empty."""
    return (part for part in map(unpacked, parts) if part.data and not part.data.isspace())


def joined(location: storage.Location, parts: Iterable[Source], encoding: str | None, skip_lines: int = 0) -> Source:
    """Text parts as one text, whose errors still name the part and its line."""
    texts, starts, line = [], [], 1
    first: Source | None = None
    for part in parts:
        text = decoded(part, encoding)
        data = text.data if first is None else continuation(first, text, skip_lines)
        first, data = first or text, data + b"\n" * (not data.endswith(b"\n"))
        texts.append(data)
        starts.append((line, text.name))
        line += data.count(b"\n")
    if first is None:
        raise _refusal(location, "all its files are empty")
    return Source(str(location), first.file_name, b"".join(texts), tuple(starts))


def continuation(first: Source, part: Source, skip_lines: int) -> bytes:
    """The text of a later part, with the lines to be skipped left blank."""
    _check_alike(first, part, skip_lines)
    data = part.data + b"\n" * (not part.data.endswith(b"\n"))
    *skipped, rest = data.split(b"\n", max(skip_lines, data.startswith(b"sep=")))
    return b"\n" * len(skipped) + rest


def _check_alike(first: Source, other: Source, skip_lines: int) -> None:
    """Parts have the same header, or else names that differ only in a serial number."""

    def opening(part: Source) -> list[list[str]]:
        rows = (line.text for line in lines(part) if line.number > skip_lines and not is_comment(line.text))
        return [re.split(r"[\s,;|]+", row.replace('"', "").strip()) for row in islice(rows, 2)]

    ours, theirs = opening(first), opening(other)
    if not ours or not theirs or ours[0] == theirs[0]:
        return
    numeric = [any(map(looks_numeric, row)) for row in theirs]
    has_header = headings.names_the_ends(theirs[0]) or numeric == [False, True]
    if has_header or _SERIAL.sub("", first.file_name) != _SERIAL.sub("", other.file_name):
        raise other.error(f"this is no part of the table in {first.name}, as their names or their first lines differ")
