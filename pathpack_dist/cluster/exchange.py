"""How Ray actors swap their parcels after a superstep.

A call costs each end about a millisecond, whatever it carries. So small parcels travel together, over a binary tree of
the shards: each makes one call to its parent, with all that must leave its subtree, and the reply has all that enters
it. That is also the barrier. A parcel that would cost more to pass on than a call goes straight to its shard, through
the object store if it is large.
"""

import pickle
import threading
from typing import Any

import ray

from pathpack_dist.shard.parcels import Parcel, size

Letter = tuple[int, int, bytes]  # the recipient, the sender, and a pickled parcel; or nothing, if that goes straight
_RELAYED_BYTES = 10**6  # at most, from one shard
_STORED_BYTES = 600_000  # for each shard on a host; less travels faster inside the calls than through the object store


def _subtree(top: int, shards: int) -> set[int]:
    return {top} | _subtree(2 * top + 1, shards) | _subtree(2 * top + 2, shards) if top < shards else set()


class Exchange:
    """One shard's end. Its peers' calls come in other threads."""

    def __init__(self, index: int, peers: list[Any], hosts: list[str]) -> None:
        self._index, self._hosts, self._superstep = index, hosts, 0
        self._deliveries, self._parent = [peer.deliver for peer in peers], peers[(index - 1) // 2].relay
        self._below = _subtree(index, len(peers))
        self._children = {child: _subtree(child, len(peers)) for child in {2 * index + 1, 2 * index + 2} & self._below}
        self._changed, self._box = threading.Condition(), dict[tuple[Any, ...], Any]()

    def _leave(self, key: tuple[Any, ...], value: Any) -> None:
        with self._changed:
            self._box[key] = value
            self._changed.notify_all()

    def _take(self, *key: Any) -> Any:
        with self._changed:
            self._changed.wait_for(lambda: key in self._box)
            return self._box.pop(key)

    def relay(self, data: bytes) -> bytes:
        """A child's call."""
        child, letters = pickle.loads(data)
        self._leave(("up", child), letters)
        return pickle.dumps(self._take("down", child))

    def deliver(self, data: bytes | tuple[int, int, dict[int, Parcel]]) -> None:
        superstep, sender, parcels = pickle.loads(data) if isinstance(data, bytes) else data
        self._leave((superstep, sender), parcels[self._index])

    def swap(self, parcels: list[Parcel]) -> list[Parcel]:
        """From a parcel for each shard to one from each. Empties the list."""
        self._superstep += 1
        arrived: list[Parcel] = [None] * len(parcels)
        arrived[self._index], parcels[self._index] = parcels[self._index], None
        letters, deliveries = self._send(parcels)
        parcels.clear()
        for child in self._children:
            letters += self._take("up", child)
        if self._index:
            leaving = [letter for letter in letters if letter[0] not in self._below]
            letters += pickle.loads(ray.get(self._parent.remote(pickle.dumps((self._index, leaving)))))
        for child, below in self._children.items():
            self._leave(("down", child), [letter for letter in letters if letter[0] in below])
        if deliveries:
            ray.get(deliveries)  # raises if a parcel was lost
        for recipient, sender, data in letters:
            if recipient == self._index:
                arrived[sender] = pickle.loads(data) if data else self._take(self._superstep, sender)
        return arrived

    def _send(self, parcels: list[Parcel]) -> tuple[list[Letter], list[Any]]:
        """Gives the letters, and the calls that are under way."""
        letters, large, calls = [], dict[str, dict[int, Parcel]](), []
        for peer, parcel in enumerate(parcels):
            if parcel is not None:
                is_small = size(parcel) * len(parcels) <= _RELAYED_BYTES
                letters.append((peer, self._index, pickle.dumps(parcel, 5) if is_small else b""))
                if not is_small:
                    large.setdefault(self._hosts[peer], {})[peer] = parcel
        for own in large.values():
            stored = ray.put((self._superstep, self._index, own)) if size(own) >= _STORED_BYTES * len(own) else None
            for peer, parcel in own.items():
                data = stored or pickle.dumps((self._superstep, self._index, {peer: parcel}), 5)
                calls.append(self._deliveries[peer].remote(data))
        return letters, calls
