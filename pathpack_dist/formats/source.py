"""From a path, a URI or standard input to bytes and to text. All decompression and decoding happens here."""

import codecs
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

from pathpack_dist.formats import storage
from pathpack_dist.formats.streams import codec_of
from pathpack_dist.model.credentials import redacted, without_secrets_of
from pathpack_dist.model.errors import InputError, cause
from pathpack_dist.model.memory import available_memory, size

# A file may expand to this size, or by this ratio, whichever is more. Edge lists expand about 4 times, pools 60.
ANY_RATIO_BYTES, MAX_RATIO = 256 * 2**20, 200
_MAX_LAYERS = 3
_CHUNK = 2**24
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_PACKED = (".gz", ".bz2", ".xz")
_UNPACKING_ERRORS = (
    *(OSError, EOFError, RuntimeError, ValueError, OverflowError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


Keys = dict[str, str | None]  # columns that a part of a table takes from its folders' names


class AdvisedError(InputError):
    """An error whose advice holds only if the file has the format that it was taken for."""

    fact = ""  # the message without the advice
    line: int | None = None


@dataclass(frozen=True)
class Source:
    location: str  # as the user gave it
    file_name: str  # innermost, lower case, without a compression suffix
    data: bytes
    parts: tuple[tuple[int, str], ...] = ()  # where the text was joined from several: each one's first line and name
    unit: str = "line"  # what a line of the text is in the user's file
    is_cut: bool = False  # it is only the opening of the input
    keys: tuple[Keys, ...] = ()  # of each part, where the text was joined from a folder's

    @property
    def name(self) -> str:
        return _name(self.location)

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.file_name).suffix

    def _locate(self, line: int) -> tuple[str, str]:
        first, name = max((part for part in self.parts if part[0] <= line), default=(1, self.name))
        return name, f"{self.unit} {line - first + 1}"

    def place(self, line: int) -> str:
        name, own = self._locate(line)
        return f"{own} of {name}" if len(self.parts) > 1 or name != self.name else own

    def message(self, cause: str, line: int | None = None) -> str:
        return f"{self.name if line is None else ', '.join(self._locate(line))}: {cause}"

    def error(self, cause: str, line: int | None = None, advice: str | None = None) -> InputError:
        error = AdvisedError(self.message(f"{cause}; {advice}" if advice else cause, line))
        error.fact = self.message(cause, line)
        error.line = line
        return error

    def line_at(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1


def _name(location: str) -> str:
    return "standard input" if location == "-" else redacted(location)


def load(location: storage.Location) -> Source:
    """A file's whole content, unpacked, which may not be empty."""
    source = unpacked(location)
    if not source.data or source.data.isspace():
        raise source.error("the file is empty")
    return source


@contextmanager
def reading(location: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        why = without_secrets_of(location, cause(error))
        raise InputError(f"{_name(location)}: cannot read it: {why}") from None


@contextmanager
def unpacking(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _UNPACKING_ERRORS as error:
        raise source.error(f"the compressed file is truncated or damaged ({cause(error)})") from None


def unpacked(location: storage.Location) -> Source:
    """Compression is recognised by content, not by name."""
    location = os.fspath(location)
    with reading(location):
        if location == "-":
            data = sys.stdin.buffer.read()
        else:
            with closing(storage.open_input(location)) as file:
                data = file.read()
    source = Source(location, storage.file_name(location).lower(), data)
    limit = max(ANY_RATIO_BYTES, min(MAX_RATIO * len(data), available_memory() // 3))
    for _ in range(_MAX_LAYERS + 1):
        with unpacking(source):
            inner = _unpack(source, limit)
        if inner is None:
            return source
        source = inner
    raise source.error(f"it is packed more than {_MAX_LAYERS} layers deep")


def beside(source: Source, suffix: str) -> Source | None:
    """The file of the same stem with another suffix, compressed or not, if there is one."""
    name = storage.file_name(source.location)
    stem = PurePosixPath(re.sub(r"(?i)\.(gz|bz2|xz|zip)$", "", name)).stem
    for packed in ("", *_PACKED, ".zip"):
        if source.location != "-" and storage.exists(
            other := storage.with_name(source.location, stem + suffix + packed)
        ):
            return load(other)
    return None


def unpacked_name(source: Source) -> str:
    return source.file_name.removesuffix(source.suffix * (source.suffix in _PACKED))


def _is_tar(data: bytes) -> bool:
    return data[257:263] in (b"ustar\x00", b"ustar ") and b"\x00" in data[:257]


def is_packed(data: bytes) -> bool:
    return bool(codec_of(data)) or data.startswith(_ZIP) or _is_tar(data)


def too_packed(source: Source, limit: int) -> InputError:
    return source.error(f"it expands past the limit of {size(limit)} for its size; if it is real, unpack it first")


def _unpack(source: Source, limit: int) -> Source | None:
    """One layer off, or None if there is none."""
    data = source.data
    stream: Any
    if codec := codec_of(data):
        stream, name = codec(io.BytesIO(data)), unpacked_name(source)
    elif data.startswith(_ZIP) and not is_workbook(data):
        archive = zipfile.ZipFile(io.BytesIO(data))
        name = _only_member(source, [member for member in archive.namelist() if not member.endswith("/")])
        stream = archive.open(name)
    elif _is_tar(data):
        tar = tarfile.TarFile(fileobj=io.BytesIO(data))
        name = _only_member(source, [member.name for member in tar if member.isfile()])
        stream = tar.extractfile(name)
    else:
        return None
    chunks: list[bytes] = []
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        if sum(map(len, chunks)) > limit:
            raise too_packed(source, limit)
    return Source(source.location, PurePosixPath(name).name.lower(), b"".join(chunks))


def is_workbook(data: bytes) -> bool:
    with suppress(*_UNPACKING_ERRORS):
        return data.startswith(b"PK\x03\x04") and "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
    return False


def _only_member(source: Source, members: list[str]) -> str:
    if "[Content_Types].xml" in members or "mimetype" in members:
        raise source.error("this is a document, or a spreadsheet that is not .xlsx; save the sheet as CSV or .xlsx")
    files = [
        member for member in members if not re.search(r"(?i)(^|/)(__MACOSX/|\.[^/.]|(readme|meta\.)[^/]*$)", member)
    ]
    files = [member for member in files if PurePosixPath(member).name.startswith("out.")] or files  # KONECT's graph
    if len(files) != 1:
        raise source.error(f"the archive holds {len(files)} files ({', '.join(files[:4])}); unpack it, and name one")
    return files[0]


def marked_encoding(data: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) // 8 and min(even, odd) * 8 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decoded(source: Source, encoding: str | None = None) -> Source:
    """The same file as UTF-8 with LF or CRLF line ends. A code page is never guessed.

    `encoding` is for files that are not marked and not valid UTF-8, so one option serves a graph and its roots.
    """
    data = source.data
    try:
        codecs.lookup(encoding or "utf-8")
        if marked := marked_encoding(data):
            data = data.decode(marked).encode()
        elif not data.isascii() and not is_utf8(data):
            data = data.decode(encoding).encode() if encoding else _without_odd_comments(source)
    except UnicodeError as error:
        line = source.line_at(getattr(error, "start", 0))
        raise source.error(f"the text is truncated, or is not {getattr(error, 'encoding', encoding)}", line) from None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try a name such as cp1252 or shift_jis") from None
    if b"\x00" in data:
        raise source.error("this is not a text file: it has a zero byte", data.count(b"\n", 0, data.index(0)) + 1)
    if b"\r" in data[:65536].replace(b"\r\n", b"")[:-1]:
        data = re.sub(rb"\r\r\n|\r\n?", b"\n", data)
    if not data.isascii():
        data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n")  # files that were joined
    return replace(source, data=data.removesuffix(b"\x1a"))


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _without_odd_comments(source: Source) -> bytes:
    """Bytes that are not UTF-8 do no harm in a comment. Anywhere else they would change a label."""
    data = re.sub(rb"(?m)^[ \t]*[#%].*", lambda comment: comment[0].decode(errors="replace").encode(), source.data)
    try:
        data.decode()
    except UnicodeDecodeError as error:
        advice = "name its code page with --encoding, such as cp1252 for Western European Windows"
        cause = f"byte 0x{data[error.start]:02x} is not UTF-8 text; {advice}"
        raise source.error(cause, data.count(b"\n", 0, error.start) + 1) from None
    return data
