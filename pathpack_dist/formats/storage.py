"""Paths and URIs: reading them, and writing so that a failure never damages what was there."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO

from pathpack_dist.formats import object_stores
from pathpack_dist.formats.object_stores import Uri, draft_name
from pathpack_dist.model.errors import InputError, PathpackError, cause

Location = str | os.PathLike[str]
MOST_LISTED = 200_000  # a listing stops here


def local_path(location: Location) -> Path | None:
    """The path, unless the location is a URI of another file system."""
    text = os.fspath(location)
    if text.startswith("file:/"):
        return Path(Uri.of(text).path)
    return None if Uri.is_one(text) else Path(os.path.expanduser(text))


def file_name(location: Location) -> str:
    return (local_path(location) or PurePosixPath(Uri.of(os.fspath(location)).path)).name


def checked_suffix(location: Location, suffixes: list[str]) -> str:
    """Of a file that is to be written in the format that its name says."""
    suffix = PurePosixPath(file_name(location)).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"{location}: the name must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}")
    return suffix


def with_name(location: Location, name: str) -> str:
    """Another file in the same folder."""
    if path := local_path(location):
        return str(path.parent / name)
    uri = Uri.of(os.fspath(location))
    return str(uri._replace(path=f"{uri.path.rpartition('/')[0]}/{name}"))


def suffixed(location: Location, suffix: str) -> str:
    if local_path(location):
        return os.fspath(location) + suffix
    return with_name(location, file_name(location) + suffix)


def inside(folder: Location, name: str) -> str:
    if path := local_path(folder):
        return str(path / name)
    uri = Uri.of(os.fspath(folder))
    return str(uri._replace(path=f"{uri.path.rstrip('/')}/{name}"))


@contextmanager
def _reading(location: Location) -> Iterator[Path | None]:
    try:
        yield local_path(location)
    except OSError as error:
        raise InputError(f"{location}: cannot read it: {cause(error)}") from None


def exists(location: Location) -> bool:
    with _reading(location) as path:
        return os.path.exists(path) if path else object_stores.is_file(os.fspath(location))


def files_under(location: Location) -> list[str] | None:
    """The relative names of all the files in a folder, or None if this is no folder."""

    def fail(error: OSError) -> None:
        raise error

    with _reading(location) as path:
        if not path:
            return object_stores.files_under(os.fspath(location))
        if not os.path.isdir(path):
            return None
        walk = os.walk(path, onerror=fail, followlinks=True)
        names = (Path(folder, name).relative_to(path).as_posix() for folder, _, files in walk for name in files)
        return list(islice(names, MOST_LISTED))


def open_input(location: Location) -> IO[bytes]:
    with _reading(location) as path:
        return path.open("rb") if path else object_stores.open_input(os.fspath(location))


@contextmanager
def atomic_output(location: Location) -> Iterator[IO[bytes]]:
    """A file that takes the place of any earlier one only once it is whole."""
    path = local_path(location)
    target = _local_output(Path(os.path.realpath(path))) if path else object_stores.atomic_output(os.fspath(location))
    try:
        with target as file:
            yield file
    except OSError as error:
        raise PathpackError(f"{location}: cannot write it: {cause(error)}") from None


@contextmanager
def _local_output(path: Path) -> Iterator[IO[bytes]]:
    draft = path.with_name(draft_name(path.name))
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
def atomic_folder(location: Location) -> Iterator[Location]:
    """A folder to write files in, which replaces all of any earlier one. No reader takes it until it is whole."""
    if (path := local_path(location)) is None:  # a store can't rename folders, so it is marked as Spark marks its own
        with atomic_output(mark := inside(location, "_temporary/unfinished")) as file:
            file.write(b"\n")
        for name in set(files_under(location) or ()) - {"_temporary/unfinished"}:
            remove(inside(location, name))
        yield location
        remove(mark)
        return
    path = Path(os.path.realpath(path))
    draft, earlier = (path.with_name(draft_name(path.name)) for _ in range(2))
    try:
        draft.mkdir()
        yield draft
        if path.exists():
            path.rename(earlier)
        draft.rename(path)
        shutil.rmtree(earlier, ignore_errors=True)
    except OSError as error:
        raise PathpackError(f"{location}: cannot write it: {cause(error)}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def remove(location: Location) -> None:
    """If it can."""
    with suppress(OSError):
        path = local_path(location)
        path.unlink() if path else object_stores.remove(os.fspath(location))


def remove_drafts(location: Location) -> None:
    """Clear away what a killed writer left."""
    if path := local_path(location):
        for draft in path.parent.glob(draft_name(path.name, "*")):
            draft.unlink(missing_ok=True)


def check_writable(location: Location, size: int = 1) -> None:
    """Find out now, and not after the solve, that about `size` bytes can't be written there."""
    path = local_path(location)
    try:
        if path is None:
            object_stores.check_writable(os.fspath(location))
            return
        path = Path(os.path.realpath(path))
        if path.exists() and not path.is_file():
            raise OSError("it is not a regular file")
        if not path.parent.is_dir():
            raise OSError(f"there is no folder {path.parent}")
        probe = path.with_name(draft_name(path.name))
        try:
            probe.write_bytes(b"\n")
        finally:
            with suppress(OSError):
                probe.unlink()
        if (free := shutil.disk_usage(path.parent).free) < size:
            raise OSError(f"it needs about {size:,} bytes, and the disk has {free:,} free")
    except OSError as error:
        raise InputError(f"{location}: cannot write it: {cause(error)}") from None
