"""Where some of a graph's nodes are in a list of them, with no table of all the nodes.

It is a rank structure: a bit for each node number, and a running count for each word of bits. That is a twentieth of
the size of a table, and so it stays in the cache.
"""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from partitioning import arrays, threads
from partitioning.jit import helper, int64, kernel
from partitioning.runs import sorted_into_runs


class NodeIndex(NamedTuple):
    nodes: np.ndarray  # int32: the list, with no repeats
    bits: np.ndarray  # uint64; empty if the list has all the numbers below its length
    before: np.ndarray  # int32: the bits in all earlier words
    place: np.ndarray  # int32: in the list, of each node in rising order; empty if the list rises

    @classmethod
    def all(cls, nodes: int) -> "NodeIndex":
        return cls(np.arange(nodes, dtype=np.int32), np.empty(0, np.uint64), *np.empty((2, 0), np.int32))

    @classmethod
    def among(cls, lists: Iterable[np.ndarray]) -> "NodeIndex":
        """The nodes that occur in some arrays, in rising order. Negative entries are fillers."""
        bits = _marks([np.require(own, np.int32, ["C", "W"]).ravel() for own in lists])
        counts = np.bitwise_count(bits)
        before = np.cumsum(counts, dtype=np.int32) - counts
        _list_marked(bits, nodes := np.empty(before[-1] + counts[-1], np.int32))
        is_full = not len(nodes) or nodes[-1] == len(nodes) - 1
        return cls(nodes, bits[:0] if is_full else bits, before, before[:0])

    @classmethod
    def of(cls, nodes: np.ndarray) -> "NodeIndex":
        """In any order."""
        rising = cls.among([nodes])
        place = np.empty(len(nodes), np.int32)
        arrays.put(place, rising.find(nodes), np.arange(len(nodes), dtype=np.int32))
        return rising._replace(nodes=np.require(nodes, np.int32, ["C", "W"]), place=place)

    def find(self, nodes: np.ndarray) -> np.ndarray:
        """Each one's place, or -1."""
        places = np.empty(nodes.shape, np.int32)
        wanted = np.require(nodes, np.int32, ["C", "W"]).ravel()
        arrays.in_slices(partial(_find_all, self), wanted, places.ravel())
        return places

    def has(self, nodes: np.ndarray) -> np.ndarray:
        return self.find(nodes) >= 0


def _marks(lists: list[np.ndarray]) -> np.ndarray:
    """A bit for each node. Each thread marks its share of every list in words of its own."""
    jobs = min(threads.count(), sum(map(len, lists)) // threads.GRAIN + 1)

    def mark(job: int) -> np.ndarray:
        shares = [own[len(own) * job // jobs : len(own) * (job + 1) // jobs] for own in lists]
        highest = max((int(own.max(initial=0)) for own in shares), default=0)
        bits = np.zeros(highest // 64 + 1, np.uint64)
        for own in shares:
            _mark(own, bits)
        return bits

    *others, longest = sorted(threads.each(mark, range(jobs)), key=len)
    for bits in others:
        longest[: len(bits)] |= bits
    return longest


@helper
def _ones(word: np.uint64) -> int:
    """The compiler makes one instruction of this."""
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return int64(word * np.uint64(0x0101010101010101) >> np.uint64(56))


@helper
def place_of(index: NodeIndex, node: int) -> int:
    """Or -1."""
    rank = int64(node)
    if len(index.bits):
        word, bit = np.uint64(rank) >> np.uint64(6), np.uint64(1) << np.uint64(rank & 63)
        if word >= np.uint64(len(index.bits)) or not index.bits[word] & bit:
            return -1
        rank = index.before[word] + _ones(index.bits[word] & (bit - np.uint64(1)))
    elif not 0 <= rank < len(index.nodes):
        return -1
    return int64(index.place[np.uint64(rank)]) if len(index.place) else rank


@kernel
def _find_all(index: NodeIndex, nodes: np.ndarray, places: np.ndarray) -> None:
    for at in range(len(nodes)):
        places[at] = place_of(index, nodes[at])


@kernel
def _mark(nodes: np.ndarray, bits: np.ndarray) -> None:
    for node in nodes:
        if node >= 0:
            bits[node >> 6] |= np.uint64(1) << np.uint64(node & 63)


@kernel
def _list_marked(bits: np.ndarray, nodes: np.ndarray) -> None:
    count = 0
    for at in range(len(bits)):
        word = bits[at]
        while word:
            nodes[count], count = 64 * at + _ones(~word & (word - np.uint64(1))), count + 1
            word &= word - np.uint64(1)


def rising_order(nodes: np.ndarray) -> np.ndarray:
    """A stable sort of some node numbers, in linear time."""
    index = NodeIndex.among([nodes])
    return sorted_into_runs(index.find(nodes), len(index.nodes))[1]
