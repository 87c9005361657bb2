"""The shards' share of a checkpoint. A shard that sees the folder keeps a file of its own there; any other's pieces
pass through the driver, a few at a time."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from pathpack_dist.cluster.shards import Shards
from pathpack_dist.formats import arrays, storage
from pathpack_dist.formats.pieces.plan import File
from pathpack_dist.model.errors import InputError
from pathpack_dist.recovery.checkpoint import Saved
from pathpack_dist.shard.ops import reading, saving
from pathpack_dist.shard.ops.saving import KINDS, Piece, Stored

_AT_ONCE = 8  # pieces on the driver
_SHARD_FILE = re.compile(r"\.?shard-[0-9a-f]{8}-\d+\.zip(\..*draft)?")


def _seen_as(shards: Shards, location: str | None) -> list[str | None]:
    """For each shard in another process, a file's name if the shard sees it as the driver does."""
    if not location or not shards.engine.is_remote or not (file := File.at(location)):
        return [None] * shards.count
    return [file.path if sees else None for (sees,) in shards.poll(reading.see([file]))]


def save(shards: Shards, location: str | None, with_messages: bool) -> tuple[Iterator[Piece], list[Stored]]:
    """Gives the pieces that the checkpoint at `location` must take in, and those that now lie beside it."""
    token = secrets.token_hex(4)
    names = [f"shard-{token}-{shard}.zip" for shard in range(shards.count)]
    files = [
        seen and storage.with_name(seen, name) for seen, name in zip(_seen_as(shards, location), names, strict=True)
    ]
    written = shards.poll(saving.write_pieces(shards.each(files), with_messages))
    is_written = [bool(file and own and storage.exists(file)) for file, own in zip(files, written, strict=True)]

    def others() -> Iterator[Piece]:
        waiting = [shard for shard in range(shards.count) if not is_written[shard]]
        shards.ask(saving.queue_pieces(shards.each(not done for done in is_written), with_messages))
        while asked := waiting[:_AT_ONCE]:
            answers = shards.poll(saving.next_piece(shards.each(shard in asked for shard in range(shards.count))))
            waiting = [shard for shard in waiting if answers[shard] or shard not in asked]
            yield from (piece for own in answers for piece in own)

    return others(), [(names[at], piece) for at, own in enumerate(written) if is_written[at] for piece in own]


def check_present(saved: Saved) -> None:
    with arrays.undamaged(saved.location):
        for file in sorted({file for file, _ in saved.pieces() if file}):
            if not _SHARD_FILE.fullmatch(file) or not storage.exists(storage.with_name(saved.location, file)):
                raise ValueError(f"{file} is missing")


def remove_others(folder: storage.Location, kept: list[Stored]) -> None:
    """The shards' files of earlier checkpoints, and of any that was never completed."""
    with suppress(InputError, OSError):
        names = os.listdir(path) if (path := storage.local_path(folder)) else storage.files_under(folder) or ()
        remove(folder, filter(_SHARD_FILE.fullmatch, set(names) - {file for file, _ in kept}))


def remove(folder: storage.Location, files: Iterable[str]) -> None:
    for name in set(files):
        storage.remove(storage.inside(folder, name))


def restore(shards: Shards, saved: Saved, has_core: bool) -> None:
    seen_as = _seen_as(shards, saved.location if any(file for file, _ in saved.pieces()) else None)
    takers = [shard for shard in range(shards.count) if seen_as[shard] or shard < _AT_ONCE]

    def given(shard: int, file: str, name: str) -> dict[str, np.ndarray] | Stored:
        if not file:
            with arrays.undamaged(saved.location):
                return saved.archive.group(name)
        seen = seen_as[shard]
        return (
            (storage.with_name(seen, file), name)
            if seen
            else saving.opened((storage.with_name(saved.location, file), name))
        )

    for kind in KINDS:
        own = [piece for piece in saved.pieces() if piece[1].startswith(f"{kind}/")]
        for first in range(0, len(own), len(takers)):
            jobs = {shard: given(shard, *piece) for shard, piece in zip(takers, own[first:], strict=False)}
            shards.ask(saving.restore(kind, shards.each(map(jobs.get, range(shards.count)))))
            if kind == "core":
                shards.shuffle_arcs()
        if kind == "core" and has_core:
            shards.install_core()
    if shards.summary.terms.max_cycle:
        shards.count_cycles()
