"""What runs the shards, and the way to do so without Ray."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

from pathpack_dist.shard.ops import Op
from pathpack_dist.shard.piece import Piece
from pathpack_dist.shard.shard import Parcel, Report, Shard

Pending = Callable[[], list[Report]]  # call it to wait for a batch


class ShardLost(Exception):
    """An actor, a node or an object of theirs is gone."""


class Engine(Protocol):
    """Batches are run, and must be waited for, in the order that they were submitted."""

    def start(self) -> None:
        """Begin making shards, in place of any earlier ones."""

    def load(self, pieces: Iterable[Piece]) -> None: ...

    def submit(self, ops: Sequence[Op]) -> Pending: ...

    def call(self, shard: int, method: str, *args: Any) -> Any:
        """Call a Shard method between batches."""

    def deal(self, method: str, items: Iterable[Any]) -> None:
        """Call a method of every shard, each with the next item."""


class InProcess:
    """Shards in this process. A batch runs only when it is waited for, so one submitted ahead costs nothing."""

    def __init__(self, threads: int, check: Callable[[], None]) -> None:
        self._threads, self._check = threads, check
        self._shards: list[Shard] = []

    def start(self) -> None:
        self.close()

    def close(self) -> None:
        self._shards = []

    def load(self, pieces: Iterable[Piece]) -> None:
        for piece in pieces:
            self._check()
            self._shards.append(Shard())
            self._shards[-1].load(piece, self._threads)

    def submit(self, ops: Sequence[Op]) -> Pending:
        def run() -> list[Report]:
            inboxes: list[Sequence[Parcel]] = [()] * len(self._shards)
            for op in ops:
                self._check()
                sent = [shard.step(op, *inbox) for shard, inbox in zip(self._shards, inboxes, strict=True)]
                inboxes = list(zip(*sent, strict=True))
            return [shard.report(*inbox) for shard, inbox in zip(self._shards, inboxes, strict=True)]

        return run

    def call(self, shard: int, method: str, *args: Any) -> Any:
        return getattr(self._shards[shard], method)(*args)

    def deal(self, method: str, items: Iterable[Any]) -> None:
        for shard, item in zip(self._shards, items, strict=True):
            getattr(shard, method)(item)
