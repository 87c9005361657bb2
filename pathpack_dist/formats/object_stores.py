"""Files behind a URI: S3, Google Cloud Storage, Azure, HDFS, and whatever else pyarrow opens."""

import secrets
import shutil
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import IO, Any

from pathpack_dist.model import credentials
from pathpack_dist.model.errors import cause

_APPEAR_WHOLE = ("s3", "gcs")  # an upload shows only once it is complete; a move would be a copy, of 5 GiB at most
_PIECE = 2**24


def file_system(uri: str) -> tuple[Any, str]:
    from pyarrow import fs

    filesystem, path = fs.FileSystem.from_uri(credentials.escaped(uri))
    return filesystem, path


@contextmanager
def _reaching(uri: str) -> Iterator[tuple[Any, str]]:
    """A URI's file system and path. Every failure becomes an OSError that holds no secret."""
    import pyarrow as pa

    try:
        yield file_system(uri)
    except (OSError, ValueError, ImportError, NotImplementedError, pa.ArrowException) as error:
        raise OSError(credentials.without_secrets_of(uri, cause(error))) from None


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
