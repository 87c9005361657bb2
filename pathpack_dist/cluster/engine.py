"""What runs the shards, and the way to do so without Ray."""

from collections.abc import Callable, Sequence
from typing import Protocol

from partitioning import threads
from pathpack_dist.model.memory import available_memory
from pathpack_dist.shard.shard import Op, Report, Shard

Check = Callable[[], None]  # raises if the waiting should end
Pending = Callable[[Check], list[Report]]  # call it to wait for a batch


class ShardLost(Exception):
    """An actor, a node or an object of theirs is gone."""


class Engine(Protocol):
    """Batches are run, and must be waited for, in the order that they were submitted."""

    shards: int
    threads: int  # of each
    memory: float  # the bytes that the shards had between them at the start
    is_remote: bool  # whether they are in other processes
    is_shared: bool  # whether they are on a cluster, whose workers may have to install and compile before they start

    def start(self, check: Check) -> None:
        """Make fresh shards, in place of any earlier ones."""

    def submit(self, scripts: Sequence[Sequence[Op]]) -> Pending:
        """A batch of supersteps for each shard."""


class InProcess:
    """Shards in this process, which share its threads. A batch runs only when it is waited for, so one that is
    submitted ahead costs nothing."""

    is_remote = is_shared = False

    def __init__(self, shards: int = 1) -> None:
        self.shards = shards
        self.threads = threads.count()
        self.memory = float(available_memory())
        self.members: list[Shard] = []

    def start(self, check: Check) -> None:
        self.members = [Shard(index, self.shards) for index in range(self.shards)]

    def close(self) -> None:
        self.members = []

    def submit(self, scripts: Sequence[Sequence[Op]]) -> Pending:
        def run(check: Check) -> list[Report]:
            try:
                for ops in zip(*scripts, strict=True):
                    check()
                    self._step(ops)
            finally:  # so that a batch that was cut short leaves no answers behind
                reports = [shard.report() for shard in self.members]
            return reports

        return run

    def _step(self, ops: Sequence[Op]) -> None:
        sent = [parcels for shard, op in zip(self.members, ops, strict=True) if (parcels := shard.step(op))]
        for index, shard in enumerate(self.members if sent else ()):
            shard.receive([parcels[index] for parcels in sent])
