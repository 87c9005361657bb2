"""Folders of parts, as Spark, Dask, DuckDB and `split` write them."""

import re
from collections.abc import Iterable
from itertools import islice
from pathlib import PurePosixPath
from typing import NamedTuple
from urllib.parse import unquote

from pathpack_dist.formats import storage
from pathpack_dist.formats.source import Keys, Source, decoded, unpacked
from pathpack_dist.formats.tables import headings
from pathpack_dist.formats.tables.cells import looks_numeric
from pathpack_dist.formats.tables.parts import are_alike
from pathpack_dist.formats.tables.table import is_comment, lines
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError

MAX_PARTS = 100_000
_NOT_DATA = re.compile(
    r"(?i)(^|/)(\.git|\.ipynb_checkpoints|__MACOSX|_spark_metadata)/"  # a tool's own records and copies
    r"|(^|/)(\.[^/]*|(readme|licen[cs]e)(\.[^/]*)?)$|\.crc$"
    r"|_\$folder\$$"  # what stands for a folder in an object store
)
_MARKED_FILE = re.compile(r"(?i)(^|/)(_|readme|licen[cs]e)[^/]*$")  # as _SUCCESS is; it may be data all the same
_MARKED_FOLDER = re.compile(r"(^|/)[_.][^/=]*/")
_SERIAL = re.compile(r"(?i)[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}|\d+|(?<=^x)[a-z]{2}\b|(?<=[_.-])[a-z]{2}$")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_UNSAFE = {
    "_delta_log/": "it is a Delta table, whose folder also holds deleted rows; export it as plain Parquet",
    ".hoodie/": "it is a Hudi table, whose folder also holds deleted rows; export it as plain Parquet",
    "_temporary/": "the job that writes it has not finished",
}


class Folder(NamedTuple):
    location: str
    parts: dict[str, str]  # in order: where each is, and its name within the folder
    warnings: list[str]

    @classmethod
    def at(cls, location: storage.Location) -> "Folder | None":
        files = None if location == "-" else storage.files_under(location)
        if files is None:
            return None
        if len(files) > MAX_PARTS:
            raise _refusal(location, f"it holds more than the limit of {MAX_PARTS:,} files")
        for start, cause in _UNSAFE.items():
            if any(f"/{start}" in f"/{name}" for name in files):
                raise _refusal(location, cause)
        names, doubts = _data_files(sorted((name for name in files if not _NOT_DATA.search(name)), key=_natural))
        if not names:
            raise _refusal(location, "it holds no data file")
        for name in names:
            if _kind(name) != _kind(names[0]):
                raise _refusal(location, f"{names[0]} and {name} are of different kinds; name the one with the arcs")
        parts = {storage.inside(location, name): name for name in names}
        return cls(str(location), parts, [f"{location}: {doubt}" for doubt in doubts])

    def keys(self, part: str) -> Keys:
        """The partition keys in the names of its folders, as in `year=2025/`."""
        pairs = re.findall(r"([^/=]+)=([^/]*)/", self.parts[part])
        return {unquote(key): None if value == _NO_VALUE else unquote(value) for key, value in pairs}

    def load(self) -> list[Source]:
        """The parts that are not empty."""
        return [part for part in map(unpacked, self.parts) if part.data and not part.data.isspace()]

    def joined(self, parts: Iterable[Source], encoding: str | None, skip_lines: int) -> Source:
        """Text parts as one text, whose errors still name the part and its line."""
        texts, starts, keys, line = [], [], [], 1
        first: Source | None = None
        for part in parts:
            text = decoded(part, encoding)
            data = text.data if first is None else continuation(first, text, skip_lines)[0]
            first, data = first or text, data + b"\n" * (not data.endswith(b"\n"))
            texts.append(data)
            starts.append((line, text.name))
            keys.append(self.keys(part.location))
            line += data.count(b"\n")
        assert first
        return Source(self.location, first.file_name, b"".join(texts), tuple(starts), keys=tuple(keys))

    def describe(self, arcs: Arcs) -> None:
        arcs.notes.insert(0, f"a folder of {len(self.parts):,} part(s)")
        arcs.warnings += self.warnings


def _refusal(location: storage.Location, cause: str) -> InputError:
    return InputError(f"{location}: cannot read it as a folder of parts: {cause}")


def _data_files(names: list[str]) -> tuple[list[str], list[str]]:
    """And warnings. A name that starts with a mark stands for no data, unless the file is of the data's own kind."""
    unmarked = [name for name in names if not _MARKED_FILE.search(name)]
    plain = [name for name in unmarked if not _MARKED_FOLDER.search(name)]
    kinds = set(map(_kind, plain or unmarked))
    kept = [name for name in unmarked if _kind(name) in kinds]
    aside = [name for name in kept if plain and _MARKED_FOLDER.search(name)]
    skipped = [name for name in names if _MARKED_FILE.search(name) and _kind(name) in kinds - {""}]
    doubts = [
        f"{name} was read with the other parts; if its folder holds old copies, move it away" for name in aside[:1]
    ]
    return kept, doubts + [
        f"{name} was skipped for how its name starts; if it is a part, rename it" for name in skipped[:1]
    ]


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)


def _kind(name: str) -> str:
    suffix = PurePosixPath(re.sub(r"(?i)\.(gz|bz2|xz|zip)$", "", name)).suffix.lower()
    return _SERIAL.sub("", suffix)


def continuation(first: Source, part: Source, skip_lines: int) -> tuple[bytes, bool]:
    """The text of a later part, with the lines to be skipped left blank; and whether it may have other columns."""
    has_others = _has_other_columns(first, part, skip_lines)
    data = part.data + b"\n" * (not part.data.endswith(b"\n"))
    *skipped, rest = data.split(b"\n", max(skip_lines, data.startswith(b"sep=")))
    return b"\n" * len(skipped) + rest, has_others


def _has_other_columns(first: Source, other: Source, skip_lines: int) -> bool:
    """Parts have headers that are alike, or else no header and names that differ only in a serial number."""

    def opening(part: Source) -> list[list[str]]:
        rows = (line.text for line in lines(part) if line.number > skip_lines and not is_comment(line.text))
        return [re.split(r"[\s,;|]+", row.replace('"', "").strip()) for row in islice(rows, 2)]

    ours, theirs = opening(first), opening(other)
    if not ours or not theirs or ours[0] == theirs[0]:
        return False
    if are_alike(ours[0], theirs[0]):
        return True
    numeric = [any(map(looks_numeric, row)) for row in theirs]
    has_header = headings.names_the_ends(theirs[0]) or numeric == [False, True]
    if has_header or _SERIAL.sub("", first.file_name) != _SERIAL.sub("", other.file_name):
        raise other.error(f"this is no part of the table in {first.name}, as their names or their first lines differ")
    return False
