"""The files that a command writes: checked before its work, and not lost after it."""

import os
import secrets
import tempfile
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pathpack_dist.cli import given
from pathpack_dist.formats import storage
from pathpack_dist.model.credentials import redacted
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.options import RULE_NOUNS


def places(args: Namespace, kind: str) -> list[str]:
    """The places that an option names, each once."""
    return list(dict.fromkeys(filter(None, getattr(args, kind, ()))))


def check(args: Namespace, size: int = 1) -> None:
    """That each has room for so many bytes, and replaces no input. An earlier plan and its prices may be replaced."""
    rules = (file for kind in RULE_NOUNS for file in given.rule_files(args, kind))
    others = (getattr(args, name, None) for name in ("graph", "roots", "pairs", "nodes", "events", "policies"))
    inputs = filter(None, (*others, *rules))
    paths = [path and os.path.realpath(path) for path in map(storage.local_path, inputs)]
    for location in (own for kind in ("output", "report", "prices", "chosen") for own in places(args, kind)):
        path = storage.local_path(location)
        if path and os.path.realpath(path) in paths:
            raise InputError(f"{location}: writing there would replace an input or another output")
        paths.append(path and os.path.realpath(path))
        storage.check_writable(location, size)


def write_all(args: Namespace, writers: dict[str, Callable[[Any], None]]) -> tuple[list[str], list[str]]:
    """To the places that each option names. Gives those that were written, and a message for each of the others."""
    written, failures = [], []
    for kind, write in writers.items():
        for location in places(args, kind):
            try:
                write(location)
                written.append(redacted(location))
            except PathpackError as error:
                failures.append(f"{error}; {_write_elsewhere(storage.file_name(location), write)}")
    return written, failures


def _write_elsewhere(name: str, write: Callable[[Path], None]) -> str:
    """So that a finished answer is not lost with its destination. Says what became of it."""
    for folder in (os.path.curdir, tempfile.gettempdir()):
        path = Path(os.path.abspath(folder), f"pathpack-{secrets.token_hex(3)}-{name[-100:]}")
        with suppress(PathpackError):
            write(path)
            return f"it was saved as {path} instead"
    return "nor could it be saved in the current or the temporary folder"
