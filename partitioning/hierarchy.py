"""Clusters of clusters. Each joins the neighbour that it is most densely linked to, until no links are left."""

from typing import NamedTuple

import numpy as np

from partitioning import arrays, threads
from partitioning.index import NodeIndex
from partitioning.runs import sorted_into_runs

_LEAST_CLUSTERS = 1024  # one with more than such a share of the load is cut into pieces


class Clusters(NamedTuple):
    load: np.ndarray  # (clusters,)
    one: np.ndarray  # (links,) a cluster at one end of each link; no pair is listed twice
    other: np.ndarray  # (links,)
    weight: np.ndarray  # (links,)

    def merged(self, parent: np.ndarray) -> "Clusters":
        """`parent` numbers the new clusters from 0, with no gaps."""
        one, other = parent[self.one], parent[self.other]
        links, which = np.unique(_keys(one, other)[one != other], return_inverse=True)
        weight = np.bincount(which, self.weight[one != other], len(links))
        return Clusters(np.bincount(parent, self.load), *_ends(links), weight)


def _keys(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.minimum(one, other).astype(np.int64) << 32 | np.maximum(one, other)


def _ends(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)


def _are_first(keys: np.ndarray) -> np.ndarray:
    """Marks the first of each run of equal keys."""
    is_first = np.ones(len(keys), np.bool_)
    np.not_equal(keys[1:], keys[:-1], out=is_first[1:])
    return is_first


class Hierarchy(NamedTuple):
    levels: list[Clusters]  # from the finest up
    parents: list[np.ndarray]  # for each level, the cluster of each item of the one below; the first items are nodes

    @classmethod
    def of(cls, votes: list[np.ndarray], load: np.ndarray) -> "Hierarchy":
        """`votes` has each node's label and its rival, and is emptied so as to free each when done. A node links the
        cluster of its label to that of its rival."""
        parents = [_finest(votes.pop(0), load)]

        def links_of(near: np.ndarray, rival: np.ndarray) -> np.ndarray:
            far = parents[0][rival]
            return _keys(near, far)[near != far]

        keys = arrays.joined(arrays.in_slices(links_of, parents[0], votes.pop()))
        keys.sort()
        first = arrays.marked(_are_first(keys))
        links = _ends(keys[first])
        counts = np.diff(first, append=np.int32(len(keys)))
        del keys, first
        levels = [Clusters(arrays.summed(parents[0], load, int(parents[0].max()) + 1), *links, counts)]
        while len(levels[-1].one):
            parents.append(_pair_off(levels[-1]))
            levels.append(levels[-1].merged(parents[-1]))
        return cls(levels, parents)

    def positions(self) -> np.ndarray:
        """Lay the finest clusters in a row, with those of each larger one together. Gives the share of the load that
        lies before the middle of each."""
        place = np.arange(len(self.levels[-1].load), dtype=np.int32)
        for parent in self.parents[:0:-1]:
            place = np.argsort(sorted_into_runs(place[parent], len(place))[1]).astype(np.int32)
        load = np.bincount(place, self.levels[0].load)
        return np.minimum((np.cumsum(load) - load / 2) / load.sum(), 1 - 2.0**-20)[place]

    def cut(self, part: np.ndarray) -> float:
        """The share of the links between the finest clusters that a partition of them cuts."""
        _, one, other, weight = self.levels[0]
        return float(weight[part[one] != part[other]].sum() / max(weight.sum(), 1))


def _finest(label: np.ndarray, load: np.ndarray) -> np.ndarray:
    """Each node's cluster, numbered from 0. One with no load joins another."""
    labels = NodeIndex.among([label])
    cluster = labels.find(label)
    loads = arrays.summed(cluster, load, len(labels.nodes))
    pieces = np.ceil(loads * _LEAST_CLUSTERS / loads.sum()).astype(np.int32)
    first = np.maximum(np.cumsum(pieces, dtype=np.int32) - np.maximum(pieces, 1), 0)
    pieces = np.maximum(pieces, 1)

    def renumber(low: int, high: int) -> None:
        own = cluster[low:high]
        own[:] = first[own] + np.arange(low, high, dtype=np.int32) % pieces[own]

    threads.over(threads.ranges(len(cluster)), renumber)
    return cluster


def _pair_off(clusters: Clusters) -> np.ndarray:
    """As in Boruvka's algorithm: no two links tie, so the chosen ones form trees.

    A link's score is the one that KaHIP calls "expansion*2".
    """
    (load, one, other, weight), own = clusters, np.arange(len(clusters.load), dtype=np.int32)
    score = (np.square(weight, dtype=float) / (load[one] * load[other] + 1)).astype(np.float32)
    keys, best = score.view(np.int32).astype(np.int64) << 32 | np.arange(len(one)), np.full(len(own), -1)
    for end in one, other:
        np.maximum.at(best, end, keys)
    link = np.maximum(best, 0) & 0xFFFFFFFF
    parent = np.where(best < 0, own, one[link] + other[link] - own)
    parent = np.where(parent[parent] == own, np.minimum(parent, own), parent)
    while not np.array_equal(higher := parent[parent], parent):
        parent = higher
    return (np.cumsum(parent == own, dtype=np.int32) - 1)[parent]
