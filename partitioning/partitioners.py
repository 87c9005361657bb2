"""Assign nodes to parts, so that the parts hold equal numbers of arc ends and few arcs are cut."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from partitioning.digraph import Digraph, degrees, mutual_arcs, starts
from partitioning.jit import kernel
from partitioning.locality import blob_order, degree, neighbour

METIS_MAX_ARCS = 3_000_000  # past this, METIS takes longer than its smaller cut saves
_IMBALANCE = 1.02
_REFINEMENTS = 3


@dataclass(frozen=True)
class Partition:
    """Which part owns each node, and how good the split is."""

    owner: np.ndarray  # (nodes,) int32
    order: np.ndarray  # (nodes,) all nodes, neighbours close together
    partitioner: str
    loads: list[int]  # arc ends in each part
    cut: float  # the share of arcs whose ends lie in different parts

    @property
    def balance(self) -> float:
        """The heaviest part's load over the mean load."""
        return max(self.loads) * len(self.loads) / sum(self.loads) if any(self.loads) else 1.0


def has_metis() -> bool:
    """Whether pymetis is installed."""
    return find_spec("pymetis") is not None


def partition(graph: Digraph, parts: int, partitioner: str = "auto", ordered: bool = False) -> Partition:
    """Split a graph with `auto` or one of PARTITIONERS. Parts may come out empty.

    `ordered` says that the nodes are already numbered for locality.
    """
    if partitioner == "auto":
        partitioner = "metis" if has_metis() and len(graph.head) <= METIS_MAX_ARCS else "blobs"
    order = np.arange(len(graph.out_start) - 1, dtype=np.int32) if ordered else blob_order(graph)
    if parts == 1 or not len(graph.head):
        owner = np.zeros(len(order), np.int32)
    else:
        owner = PARTITIONERS[partitioner](graph, parts, order)
    cut = float(np.mean(owner[graph.tail] != owner[graph.head])) if owner.any() else 0.0
    return Partition(owner, order, partitioner, _loads(graph, owner, parts).tolist(), cut)


def _loads(graph: Digraph, owner: np.ndarray, parts: int) -> np.ndarray:
    return np.bincount(owner, degrees(graph), parts).astype(np.int64)


def _slices(graph: Digraph, parts: int, order: np.ndarray) -> np.ndarray:
    """Cut a node order into runs of equal load."""
    load = degrees(graph)[order].astype(np.int64)
    middle = np.cumsum(load) - load // 2
    owner = np.empty(len(order), np.int32)
    owner[order] = np.minimum(middle * parts // load.sum(), parts - 1)
    return owner


def _blobs(graph: Digraph, parts: int, order: np.ndarray) -> np.ndarray:
    """Slices of the locality order, improved by label propagation. Needs no other package."""
    owner = _slices(graph, parts, order)
    loads = _loads(graph, owner, parts)
    for _ in range(_REFINEMENTS):
        moved = _propagate(graph, owner, loads, int(loads.mean() * _IMBALANCE), np.zeros(parts, np.int64))
        if moved * 100 < len(owner):
            break
    return owner


@kernel
def _propagate(graph: Digraph, owner: np.ndarray, loads: np.ndarray, cap: int, votes: np.ndarray) -> int:
    """Move each node to the part that holds most of its neighbours, if that part has room."""
    moved = 0
    for node in range(len(owner)):
        size, home = degree(graph, node), owner[node]
        for index in range(size):
            votes[owner[neighbour(graph, node, index)]] += 1
        best = home
        for part in range(len(votes)):
            if votes[part] > votes[best] and loads[part] + size <= cap:
                best = part
        votes[:] = 0
        loads[home] -= size
        loads[best] += size
        owner[node] = best
        moved += best != home
    return moved


def _metis(graph: Digraph, parts: int, order: np.ndarray) -> np.ndarray:
    import pymetis

    nodes = len(order)
    if nodes < 8 * parts:  # METIS prints from C when it runs out of nodes
        return _blobs(graph, parts, order)
    mutual = mutual_arcs(graph)
    source = np.concatenate([graph.tail, graph.head[~mutual]])
    by_source = np.argsort(source, kind="stable")
    target = np.concatenate([graph.head, graph.tail[~mutual]])[by_source]
    index = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(starts(np.bincount(source, minlength=nodes)).astype(index), target.astype(index))
    split = pymetis.part_graph(parts, adjacency, vweights=degrees(graph).astype(index), recursive=False)
    return np.array(split.vertex_part, np.int32)


PARTITIONERS: dict[str, Callable[[Digraph, int, np.ndarray], np.ndarray]] = {
    "metis": _metis,
    "blobs": _blobs,
}
