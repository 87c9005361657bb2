"""What runs in each Ray actor: a shard, and its mailbox."""

import gc
import hashlib
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import ray

import partitioning
from pathpack_dist.formats.arrow_setup import spare_pandas
from pathpack_dist.model.memory import tune_allocator
from pathpack_dist.shard.parcels import Parcel, owned, packed, size, unpacked
from pathpack_dist.shard.shard import Op, Report, Shard

Sack = tuple[int, int, dict[int, Parcel]]  # a superstep, its sender, and parcels by the peers that they are for
_POLL_SECONDS = 1.0
_STORED_BYTES = 2 * 10**6  # for one host; less travels faster inside the calls than through the object store


def source_digest() -> str:
    """Differs between any two versions of the code, released or not."""
    folders = (Path(__file__).parents[1], Path(partitioning.__file__).parent)
    texts = (path.read_bytes().replace(b"\r\n", b"\n") for folder in folders for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(texts)).hexdigest()


class ShardActor:
    """Its calls run in threads, so that parcels arrive while it works. Peers send them straight to each other, and
    the driver has nothing to do between the start of a batch and its end."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._mail: dict[int, dict[int, Parcel]] = defaultdict(dict)  # by superstep and sender
        self._turn = self._superstep = 0

    def join(self, index: int, peers: list[Any], hosts: list[str], threads: int, rehearse: Callable[[], object]) -> str:
        tune_allocator()
        pa.set_cpu_count(threads)
        spare_pandas()
        self._shard, self._peers = Shard(index, len(peers), threads), peers
        self._deliveries = [peer.deliver for peer in peers]
        others = [(index + step) % len(peers) for step in range(1, len(peers))]
        self._by_host = [
            [peer for peer in others if hosts[peer] == host] for host in dict.fromkeys(hosts[peer] for peer in others)
        ]
        rehearse()
        gc.freeze()
        return source_digest()

    def deliver(self, data: bytes | Sack) -> None:
        superstep, sender, parcels = unpacked(data) if isinstance(data, bytes) else data
        with self._changed:
            self._mail[superstep][sender] = parcels[self._shard.index]
            if len(self._mail[superstep]) == len(self._peers):
                self._changed.notify_all()

    def run(self, turn: int, script: Sequence[Op]) -> Report:
        """One batch. It ends only once its parcels have all arrived, so a peer never waits on a finished one."""
        script = owned(script)
        with self._changed:
            self._changed.wait_for(lambda: self._turn == turn)
        sent: list[Any] = []
        for op in script:
            if parcels := self._shard.step(op):
                sent = [*sent[1 - len(self._peers) :], *self._send(parcels)]  # no peer is more than a step behind
                self._shard.receive(self._collect(sent))
        ray.get(sent)
        report = self._shard.report()
        with self._changed:
            self._turn += 1
            self._changed.notify_all()
        return report

    def _send(self, parcels: list[Parcel]) -> list[Any]:
        """Large parcels go into the object store, as one object for each host. Empties the list."""
        index, self._superstep = self._shard.index, self._superstep + 1
        sent = []
        for peers in self._by_host:
            if sum(size(parcels[peer]) for peer in peers) < _STORED_BYTES:
                mail = [packed((self._superstep, index, {peer: parcels[peer]})) for peer in peers]
            else:
                mail = [ray.put((self._superstep, index, {peer: parcels[peer] for peer in peers}))] * len(peers)
            sent += [self._deliveries[peer].remote(own) for peer, own in zip(peers, mail, strict=True)]
        with self._changed:
            self._mail[self._superstep][index] = parcels[index]
        parcels.clear()
        return sent

    def _collect(self, sent: list[Any]) -> list[Parcel]:
        while True:
            with self._changed:
                if self._changed.wait_for(lambda: len(self._mail[self._superstep]) == len(self._peers), _POLL_SECONDS):
                    return [parcel for _, parcel in sorted(self._mail.pop(self._superstep).items())]
            ray.get(ray.wait(sent, num_returns=len(sent), timeout=0)[0])  # raises if a parcel was lost
