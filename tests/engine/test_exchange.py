"""The tree, between threads that stand in for actors."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from pathpack_dist.cluster import exchange


@pytest.mark.parametrize("count", [2, 3, 7, 16])
@pytest.mark.parametrize("largest", [10, 200_000, 1_500_000])
def test_every_parcel_arrives_and_small_ones_cost_one_call_a_shard(monkeypatch, count, largest):
    calls, stored = Counter(), []
    monkeypatch.setattr(exchange, "ray", SimpleNamespace(get=lambda x: x, put=lambda x: stored.append(x) or x))

    def method(shard, name):
        return SimpleNamespace(remote=lambda data: calls.update([name]) or getattr(ends[shard], name)(data))

    def parcel(step, sender, recipient):
        size = [None, 1, largest, largest][(step + sender + 2 * recipient) % 4]
        return size and np.full(size, (16 * sender + recipient + step) % 256, np.uint8)

    def work(shard):
        for step in range(4):
            arrived = ends[shard].swap([parcel(step, shard, peer) for peer in range(count)])
            assert all(np.array_equal(own, parcel(step, peer, shard)) for peer, own in enumerate(arrived))

    peers = [SimpleNamespace(relay=method(at, "relay"), deliver=method(at, "deliver")) for at in range(count)]
    ends = [exchange.Exchange(shard, peers, [f"host {at % 2}" for at in range(count)]) for shard in range(count)]
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(work, range(count)))
    assert calls["relay"] == 4 * (count - 1)
    assert (calls["deliver"] > 0, bool(stored)) == (largest * count > 10**6, largest > 10**6)
