"""A plan for reading a table in pieces. It is made from the table's opening, and any process can carry it out.

The pieces must give just what reading the whole would. Whatever they can't be sure of raises `NeedsWhole`.
"""

import hashlib
import os
import stat
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa

from pathpack_dist.formats import storage
from pathpack_dist.formats.doubts.weights import Signs
from pathpack_dist.formats.tables.columns import Roles, have_id_spaces
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import Labels

_STAMPED_BYTES = 2**12


class NeedsWhole(InputError):
    """Only a look at the whole input can settle something. The message says what, and where."""


class File(NamedTuple):
    location: str  # as the user gave it
    path: str  # good from any working folder
    size: int
    stamp: str  # differs if another host has another file under this path

    @classmethod
    def at(cls, location: str, path: str | None = None) -> "File | None":
        """None unless it is a regular file that can be read."""
        with suppress(OSError, InputError):
            local = storage.local_path(path or location)
            status = local.stat() if local else None
            if status and not stat.S_ISREG(status.st_mode):
                return None
            path = os.path.abspath(local) if local else location
            with closing(storage.open_input(path)) as file:
                size = file.seek(0, os.SEEK_END)
                ends = hashlib.sha256()
                for offset in (0, max(0, size - _STAMPED_BYTES)) if status else ():
                    file.seek(offset)
                    ends.update(file.read(_STAMPED_BYTES))
            return cls(location, path, size, f"{int(status.st_mtime)} {ends.hexdigest()[:16]}" if status else "")
        return None

    def is_here(self) -> bool:
        return File.at(self.location, self.path) == self

    def open(self) -> closing[IO[bytes]]:
        return closing(storage.open_input(self.path))


class Piece(NamedTuple):
    blocks: Callable[[], Iterator[Any]]  # each of bounded size, for Plan.parse
    file: File | None = None  # what a process must be able to see, if anything
    share: float = 0.0  # of the input
    is_bounded: bool = True  # if not, it may be any size

    @classmethod
    def carrying(cls, block: Any) -> "Piece":
        return cls(partial(iter, [block]))


@dataclass
class Remarks:
    """What the pieces tell the planner."""

    rows: int = 0
    signs: Signs = field(default_factory=Signs)  # of their weights
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    comment_starts: set[str] = field(default_factory=set)  # first cells of lines that were skipped as comments

    def add(self, other: "Remarks") -> None:
        self.rows += other.rows
        self.signs = self.signs.plus(other.signs)
        self.notes += [note for note in other.notes if note not in self.notes]
        self.warnings = self.warnings or other.warnings
        self.comment_starts |= other.comment_starts


class Batch(NamedTuple):
    """Rows, by their labels: arrays of integers, or Arrow dictionaries of text."""

    tail: Any
    head: Any
    weight: np.ndarray | None
    remarks: Remarks


class Plan(NamedTuple):
    pieces: list[Piece]
    parse: Callable[[Any], Batch]  # it travels to the shards
    opening: Arcs  # the first rows, with all that was understood from them
    conclude: Callable[[Labels, Remarks], None]  # the checks that need all the labels; they add to the remarks
    rows: int  # about how many
    roles: Roles
    tables: Callable[[], Iterator[Table]]  # the rows again, a piece at a time, with all their columns


def irregularities(table: Table, roles: Roles) -> dict[str, bool]:
    """Reasons to read a table of any format whole, and whether each holds."""
    return {
        "a column gives each row's direction": roles.direction is not None,
        "a column says whether each row is a match": bool(roles.flags),
        "it is a pool": roles.own is not None,
        "its ends have id spaces of their own": have_id_spaces(table.names, roles),
    }


def integers(values: np.ndarray, kind: np.dtype) -> np.ndarray | None:
    """In the narrowest type that mixes with `kind`, or None if they don't fit that."""
    low, high = (int(values.min()), int(values.max())) if len(values) else (0, 0)
    if not np.iinfo(kind).min <= low <= high <= np.iinfo(kind).max:
        return None
    return values.astype(np.int32 if low >= -(2**31) and high < 2**31 else kind)


def coded(column: Any) -> Any:
    """Text, with each label stored once."""
    return column.cast(pa.large_string()).combine_chunks().dictionary_encode()
