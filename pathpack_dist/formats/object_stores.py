"""Files behind a URI: S3, Google Cloud Storage, Azure, HDFS, and whatever else pyarrow opens."""

import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple
from urllib.parse import quote, unquote

from pathpack_dist.model import credentials
from pathpack_dist.model.errors import InputError, cause

_APPEAR_WHOLE = ("s3", "gcs")  # an upload shows only once it is complete; a move would be a copy, of 5 GiB at most
_PIECE = 2**24
_GCS_RETRY_SECONDS = 10  # Google's client would go on for 15 minutes, even if all that it lacks is credentials
_NO_GCS_LOGIN = (
    "no Google credentials could be had; set GOOGLE_APPLICATION_CREDENTIALS, "
    "or write anonymous@ before the name of a public bucket"
)


class Uri(NamedTuple):
    """Its path is an object's key, in which any character but ? may be written as it is, or percent-encoded."""

    store: str  # the scheme, and any login and host
    path: str  # decoded
    query: str

    @staticmethod
    def is_one(text: str) -> bool:
        return "://" in text or text.startswith(("hdfs:/", "viewfs:/"))

    @classmethod
    def of(cls, text: str) -> "Uri":
        if not (parts := re.fullmatch(r"(?s)([^:/?]+:(?://[^/?]*)?)([^?]*)\??(.*)", credentials.escaped(text))):
            raise InputError(f"{text}: this is not a well-formed URI")
        return cls(parts[1], unquote(parts[2], errors="surrogateescape"), parts[3])

    def __str__(self) -> str:
        path = quote(self.path, safe="/=:@", errors="surrogateescape")
        return self.store + path + f"?{self.query}" * bool(self.query)


def file_system(uri: str) -> tuple[Any, str]:
    from pyarrow import fs

    parts = Uri.of(uri)
    if parts.store.startswith(("gs:", "gcs:")) and "retry_limit_seconds=" not in parts.query:
        parts = parts._replace(query=f"{parts.query}&retry_limit_seconds={_GCS_RETRY_SECONDS}".lstrip("&"))
    filesystem, path = fs.FileSystem.from_uri(str(parts))
    return filesystem, path


@contextmanager
def _reaching(uri: str) -> Iterator[tuple[Any, str]]:
    """A URI's file system and path. Every failure becomes an OSError that holds no secret."""
    import pyarrow as pa

    try:
        yield file_system(uri)
    except (OSError, ValueError, ImportError, NotImplementedError, pa.ArrowException) as error:
        why = _NO_GCS_LOGIN if "Could not create a OAuth2 access token" in str(error) else cause(error)
        raise OSError(credentials.without_secrets_of(uri, why)) from None


def is_file(uri: str) -> bool:
    with _reaching(uri) as (filesystem, path):
        return bool(filesystem.get_file_info(path).is_file)


def files_under(uri: str) -> list[str] | None:
    """Relative names, or None if this is no folder."""
    from pyarrow import fs

    with _reaching(uri) as (filesystem, path):
        path = path.rstrip("/")
        if filesystem.get_file_info(path).type != fs.FileType.Directory:
            return None
        found = filesystem.get_file_info(fs.FileSelector(path, recursive=True))
        return [info.path[len(path) :].lstrip("/") for info in found if info.is_file]


def open_input(uri: str) -> IO[bytes]:
    with _reaching(uri) as (filesystem, path):
        return filesystem.open_input_file(path)


@contextmanager
def atomic_output(uri: str) -> Iterator[IO[bytes]]:
    """pyarrow commits an upload even when it is abandoned. So the file is finished on the local disk first, and sent
    by a thread, which Ctrl-C does not cut short."""
    with tempfile.TemporaryFile() as file:
        yield file
        file.seek(0)
        with ThreadPoolExecutor(1) as sender:
            sender.submit(_publish, file, uri).result()


def _publish(file: IO[bytes], uri: str) -> None:
    with _reaching(uri) as (filesystem, path):
        if filesystem.type_name in _APPEAR_WHOLE:
            _upload(file, filesystem, path)
            return
        draft = _draft_of(path)
        try:
            _upload(file, filesystem, draft)
            try:
                filesystem.move(draft, path)
            except NotImplementedError:  # Azure's flat containers, where a copy replaces the blob whole
                filesystem.copy_file(draft, path)
        finally:
            with suppress(OSError):
                filesystem.delete_file(draft)


def _upload(file: IO[bytes], filesystem: Any, path: str) -> None:
    with filesystem.open_output_stream(path, compression=None) as stream:
        shutil.copyfileobj(file, stream, _PIECE)


def draft_name(name: str, token: str | None = None) -> str:
    """What a file is called until it is whole."""
    return f".{name[:100]}.{token or secrets.token_hex(4)}.draft"


def _draft_of(path: str) -> str:
    folder, slash, name = path.rpartition("/")
    return f"{folder}{slash}{draft_name(name)}"


def remove(uri: str) -> None:
    with _reaching(uri) as (filesystem, path):
        filesystem.delete_file(path)


def check_writable(uri: str) -> None:
    with _reaching(uri) as (filesystem, path):
        probe = _draft_of(path)
        filesystem.open_output_stream(probe, compression=None).close()
        with suppress(OSError):  # one may be allowed to write and not to delete
            filesystem.delete_file(probe)
