"""What one part holds, and what it exchanges with the others.

An arc has an *out-slot* in its tail's part and an *in-slot* in its head's part. Whatever travels *down* the arc is
written at the out-slot, and whatever travels *up* at the in-slot. When the far end lies in another part, its value
is copied into a *ghost* slot after the part's own slots, so a kernel never asks where a neighbour lives.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from partitioning.digraph import Digraph, mutual_arcs, starts
from partitioning.jit import kernel
from partitioning.partitioners import Partition

WINDOW = 2048  # nodes sorted by degree together: loop lengths become predictable, and locality is kept


class Wiring(NamedTuple):
    """The part's own nodes and slots, in local numbers. Every array is int32.

    A node's first `mutual` out-slots and first `mutual` in-slots lead to the same neighbours, in the same order.
    Otherwise slots keep the graph's own order, so no result depends on the partition.
    """

    out_start: np.ndarray  # (nodes + 1,)
    in_start: np.ndarray  # (nodes + 1,)
    mutual: np.ndarray  # (nodes,)
    up_of: np.ndarray  # (out-slots,) the arc's in-slot, or its ghost
    down_of: np.ndarray  # (in-slots,) the arc's out-slot, or its ghost


class Route(NamedTuple):
    """The exchange plan for one direction of travel. Both sides list a peer's cut arcs by arc number."""

    send: list[np.ndarray]  # per peer, the slots whose values it needs
    ghost_start: np.ndarray  # (parts + 1,) where each peer's values land; the last entry is the length with ghosts


class Layout(NamedTuple):
    """One part."""

    nodes: np.ndarray  # (nodes,) the graph's number for each local node
    out_arc: np.ndarray  # (out-slots,) the graph's arc number
    in_arc: np.ndarray  # (in-slots,)
    rim: int  # the first so many nodes have a neighbour in another part
    wiring: Wiring
    down: Route
    up: Route


def layouts(graph: Digraph, split: Partition) -> Iterator[Layout]:
    """Lay out the parts one at a time, so that the caller need never hold them all."""
    is_mutual = mutual_arcs(graph)
    outs, ins = np.diff(graph.out_start), np.diff(graph.in_start)
    mutual = np.bincount(graph.tail[is_mutual], minlength=len(outs)).astype(np.int32)
    arcs = np.arange(len(graph.head), dtype=np.int32)
    slot_of = np.empty_like(arcs)
    parts = len(split.loads)
    on_rim, cut = np.zeros(len(outs), np.bool_), split.owner[graph.tail] != split.owner[graph.head]
    on_rim[graph.tail[cut]] = on_rim[graph.head[cut]] = True
    for part in range(parts):
        nodes = split.order[split.owner[split.order] == part]
        shape = (np.minimum(outs[nodes], 1023) << 10 | np.minimum(ins[nodes], 1023)) | (ins[nodes] > 0) << 20
        nodes = nodes[np.argsort(windows(on_rim[nodes]) << 21 | shape, kind="stable")]
        out_start, in_start = starts(outs[nodes]), starts(ins[nodes])
        out_arc, in_arc = np.empty(out_start[-1], np.int32), np.empty(in_start[-1], np.int32)
        _list_arcs(nodes, graph.out_start, arcs, is_mutual, mutual, out_arc)
        _list_arcs(nodes, graph.in_start, graph.in_arc, is_mutual, mutual, in_arc)
        cut_out = _cut_slots(out_arc, split.owner[graph.head[out_arc]], part, parts)
        cut_in = _cut_slots(in_arc, split.owner[graph.tail[in_arc]], part, parts)
        up_of, up_ghosts = _far_slots(out_arc, in_arc, cut_out, slot_of)
        down_of, down_ghosts = _far_slots(in_arc, out_arc, cut_in, slot_of)
        wiring = Wiring(out_start, in_start, mutual[nodes], up_of, down_of)
        routes = Route(cut_out, down_ghosts), Route(cut_in, up_ghosts)
        yield Layout(nodes, out_arc, in_arc, int(on_rim[nodes].sum()), wiring, *routes)


def windows(on_rim: np.ndarray) -> np.ndarray:
    """Number the windows of a row of nodes, the rim's first."""
    return np.where(on_rim, np.cumsum(on_rim), np.cumsum(~on_rim) + len(on_rim) + WINDOW) // WINDOW


@kernel
def _list_arcs(
    nodes: np.ndarray, start: np.ndarray, arcs: np.ndarray, is_mutual: np.ndarray, mutual: np.ndarray, out: np.ndarray
) -> None:
    end = 0
    for node in nodes:
        front, end = end, end + mutual[node]
        for arc in arcs[start[node] : start[node + 1]]:
            if is_mutual[arc]:
                out[front] = arc
                front += 1
            else:
                out[end] = arc
                end += 1


def _cut_slots(arc: np.ndarray, far_owner: np.ndarray, part: int, parts: int) -> list[np.ndarray]:
    """Per peer, the slots whose far end it owns, by arc number."""
    cut = np.flatnonzero(far_owner != part).astype(np.int32)
    peer = far_owner[cut]
    cut = cut[np.argsort(peer.astype(np.int64) << 32 | arc[cut])]
    return np.split(cut, np.cumsum(np.bincount(peer, minlength=parts))[:-1])


def _far_slots(
    near_arc: np.ndarray, far_arc: np.ndarray, cut: list[np.ndarray], slot_of: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each near slot the slot at the arc's other end, and where each peer's ghosts start."""
    slot_of[far_arc] = np.arange(len(far_arc), dtype=np.int32)
    far = slot_of[near_arc]
    ghost_start = len(far_arc) + starts(np.array([len(slots) for slots in cut]))
    far[np.concatenate(cut)] = np.arange(ghost_start[0], ghost_start[-1], dtype=np.int32)
    return far, ghost_start
