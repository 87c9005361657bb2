"""Compressed streams, opened so that every checksum in them is tested."""

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Callable
from functools import partial
from typing import IO, Any

Codec = Callable[[IO[bytes]], IO[bytes]]  # from a packed file to its content

_BLOCK = 2**16
_PADDING = b"\x00 \r\n"


class _Streams(io.RawIOBase):
    """One after another, as parallel packers write them.

    Python's own readers of bz2 and xz take a damaged later stream for trailing junk, and end there in silence.
    """

    def __init__(self, decompressor: Callable[[], Any], file: IO[bytes]) -> None:
        self._fresh, self._file = decompressor, file
        self._stream = decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while True:
            if self._stream.eof:
                if not (packed := self._next_start()):
                    return 0
                self._stream = self._fresh()
            elif not self._stream.needs_input:
                packed = b""
            elif not (packed := self._file.read(_BLOCK)):
                raise EOFError("it ends inside a stream")
            if data := self._stream.decompress(packed, len(buffer)):
                buffer[: len(data)] = data
                return len(data)

    def _next_start(self) -> bytes:
        """The first bytes of the next stream, or none at the end of the file."""
        start = self._stream.unused_data.lstrip(_PADDING)
        while not start and (block := self._file.read(_BLOCK)):
            start = block.lstrip(_PADDING)
        return bytes(start)


def _open_streams(decompressor: Callable[[], Any], file: IO[bytes]) -> IO[bytes]:
    return io.BufferedReader(_Streams(decompressor, file), _BLOCK)


_BY_MAGIC: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": partial(_open_streams, bz2.BZ2Decompressor),
    rb"\xfd7zXZ\x00": partial(_open_streams, lzma.LZMADecompressor),
}


def codec_of(data: bytes) -> Codec | None:
    """By a file's first bytes. None if it is not compressed."""
    return next((codec for magic, codec in _BY_MAGIC.items() if re.match(magic, data)), None)
