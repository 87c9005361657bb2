"""Paths and URIs: reading them, and writing so that a failure never damages what was there."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote, urlsplit

from pathpack_dist.errors import InputError, PathpackError

Location = str | os.PathLike[str]


def local_path(location: Location) -> Path | None:
    """The path, unless the location is a URI of another file system."""
    text = os.fspath(location)
    if text.startswith("file://"):
        return Path(unquote(urlsplit(text).path))
    return None if "://" in text else Path(os.path.expanduser(text))


def file_name(location: Location) -> str:
    path = local_path(location)
    return (path or Path(urlsplit(os.fspath(location)).path)).name


def with_name(location: Location, name: str) -> str:
    """Another file in the same folder."""
    path, uri = local_path(location), urlsplit(os.fspath(location))
    return str(path.parent / name) if path else uri._replace(path=f"{uri.path.rpartition('/')[0]}/{name}").geturl()


def inside(folder: Location, name: str) -> str:
    path, uri = local_path(folder), urlsplit(os.fspath(folder))
    return str(path / name) if path else uri._replace(path=f"{uri.path.rstrip('/')}/{name}").geturl()


def _remote(location: Location) -> tuple[Any, str]:
    from pyarrow import fs

    try:
        filesystem, path = fs.FileSystem.from_uri(os.fspath(location))
    except (ValueError, OSError, ImportError, NotImplementedError) as error:
        raise InputError(f"{location}: {cause(error)}") from None
    return filesystem, path


def cause(error: BaseException) -> str:
    """An error's own words, on one line."""
    return " ".join(str(getattr(error, "strerror", None) or error).split()) or type(error).__name__


def exists(location: Location) -> bool:
    if path := local_path(location):
        return os.path.exists(path)
    filesystem, name = _remote(location)
    return bool(filesystem.get_file_info(name).is_file)


def open_input(location: Location) -> IO[bytes]:
    try:
        if path := local_path(location):
            return path.open("rb")
        filesystem, name = _remote(location)
        return filesystem.open_input_file(name)
    except OSError as error:
        raise InputError(f"{location}: cannot read it: {cause(error)}") from None


@contextmanager
def atomic_output(location: Location) -> Iterator[IO[bytes]]:
    """Write to a hidden neighbour, and move that into place only once it is whole."""
    path = local_path(location)
    try:
        with _local_output(Path(os.path.realpath(path))) if path else _remote_output(*_remote(location)) as file:
            yield file
    except OSError as error:
        raise PathpackError(f"{location}: cannot write it: {cause(error)}") from None


def _draft_name(name: str, token: str | None = None) -> str:
    return f".{name[:100]}.{token or secrets.token_hex(4)}.draft"


@contextmanager
def _local_output(path: Path) -> Iterator[IO[bytes]]:
    draft = path.with_name(_draft_name(path.name))
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _remote_output(filesystem: Any, path: str) -> Iterator[IO[bytes]]:
    folder, slash, name = path.rpartition("/")
    draft = folder + slash + _draft_name(name)
    try:
        with filesystem.open_output_stream(draft, compression=None) as file:
            yield file
        filesystem.move(draft, path)
    finally:
        with suppress(OSError):
            filesystem.delete_file(draft)


def remove_drafts(location: Location) -> None:
    """Clear away what a killed writer left."""
    if path := local_path(location):
        for draft in path.parent.glob(_draft_name(path.name, "*")):
            draft.unlink(missing_ok=True)


def check_writable(location: Location, size: int = 1) -> None:
    """Find out now, and not after the solve, that about `size` bytes can't be written there."""
    path = local_path(location)
    try:
        if path is None:
            filesystem, name = _remote(with_name(location, _draft_name(file_name(location))))
            filesystem.open_output_stream(name, compression=None).close()
            filesystem.delete_file(name)
            return
        path = Path(os.path.realpath(path))
        if path.exists() and not path.is_file():
            raise OSError("it is not a regular file")
        if not path.parent.is_dir():
            raise OSError(f"there is no folder {path.parent}")
        probe = path.with_name(_draft_name(path.name))
        try:
            probe.write_bytes(b"\n")
        finally:
            with suppress(OSError):
                probe.unlink()
        if (free := shutil.disk_usage(path.parent).free) < size:
            raise OSError(f"it needs about {size:,} bytes, and the disk has {free:,} free")
    except OSError as error:
        raise InputError(f"{location}: cannot write it: {cause(error)}") from None
