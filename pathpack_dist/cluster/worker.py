"""What runs in each Ray actor: a shard, and its end of the exchange."""

import gc
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pyarrow as pa

from partitioning.threads import Team
from pathpack_dist.cluster.exchange import Exchange
from pathpack_dist.cluster.shipping import source_digest
from pathpack_dist.formats.arrow_setup import spare_pandas
from pathpack_dist.model.cgroups import cores
from pathpack_dist.model.memory import available_memory, tune_allocator
from pathpack_dist.shard.parcels import owned
from pathpack_dist.shard.shard import Op, Report, Shard


class ShardActor:
    """Its calls run in threads, so that parcels arrive while it works. Peers send them to each other, and the driver
    has nothing to do between the start of a batch and its end."""

    def greet(self) -> str:
        """Gives the digest of its code, before any time is spent on that code."""
        return source_digest()

    def join(self, index: int, peers: list[Any], hosts: list[str], threads: int, rehearse: Callable[[], object]) -> int:
        """Gives the bytes that its host can still spare."""
        tune_allocator()
        pa.set_cpu_count(threads)
        spare_pandas()
        self._shard = Shard(index, len(peers))
        self._exchange = Exchange(index, peers, hosts)
        self._team = Team(threads, cores())
        self._turn, self._turned, self._thread = 0, threading.Condition(), ThreadPoolExecutor(1)
        self._thread.submit(rehearse).result()
        gc.freeze()
        return available_memory()

    def relay(self, data: bytes) -> bytes:
        return self._exchange.relay(data)

    def deliver(self, data: Any) -> None:
        self._exchange.deliver(data)

    def run(self, turn: int, script: Sequence[Op]) -> Report:
        """One batch. All run in one thread, as the allocator would keep freed memory for each of several."""
        with self._turned:
            self._turned.wait_for(lambda: self._turn == turn)
        report = self._thread.submit(self._carry_out, script).result()
        with self._turned:
            self._turn += 1
            self._turned.notify_all()
        return report

    def _carry_out(self, script: Sequence[Op]) -> Report:
        with self._team.at_work():
            for op in owned(script):
                if parcels := self._shard.step(op):
                    self._shard.receive(self._exchange.swap(parcels))
            return self._shard.report()
