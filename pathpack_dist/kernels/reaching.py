"""What the roots can reach, at all and with the flow of a relaxation; and which nodes reach themselves."""

import numpy as np

from partitioning import Digraph
from partitioning.jit import helper, int64, kernel

_DRY = 1e-9  # a flow that counts as none


@kernel
def mark_reached(graph: Digraph, is_reached: np.ndarray, queue: np.ndarray) -> None:
    """From the nodes that are marked."""
    queued = 0
    for node in range(len(is_reached)):
        if is_reached[node]:
            queue[queued] = node
            queued += 1
    for visit in range(len(queue)):
        if visit == queued:
            break
        for head in graph.head[graph.out_start[queue[visit]] : graph.out_start[queue[visit] + 1]]:
            if not is_reached[head]:
                is_reached[head] = True
                queue[queued] = head
                queued += 1


@kernel
def mark_on_cycles(graph: Digraph, asked: np.ndarray, longest: int, scratch: np.ndarray, is_on: np.ndarray) -> None:
    """Those of some nodes that are on a cycle of at most so many. `scratch` is (3, nodes), and all -1.

    It searches against the arcs, as a recipient who is on no cycle most often has few matches, or a donor with none.
    """
    queue = scratch[0]
    seen_from = scratch[1]
    given_by = scratch[2]
    for source in asked:
        if graph.out_start[source] == graph.out_start[source + 1]:
            continue
        for head in graph.head[graph.out_start[source] : graph.out_start[source + 1]]:
            given_by[head] = source
        queue[0] = source
        seen_from[source] = source
        visit = 0
        queued = 1
        for _ in range(longest - 1):
            layer_end = queued
            while visit < layer_end and not is_on[source]:
                for arc in graph.in_arc[graph.in_start[queue[visit]] : graph.in_start[queue[visit] + 1]]:
                    tail = graph.tail[arc]
                    if seen_from[tail] != source:
                        seen_from[tail] = source
                        queue[queued] = tail
                        queued += 1
                        is_on[source] |= given_by[tail] == source
                visit += 1


@helper
def _search_back(
    graph: Digraph, room: np.ndarray, flow: np.ndarray, is_root: np.ndarray, by: np.ndarray, queue: np.ndarray
) -> tuple[int, int]:
    """From the first in the queue, against the arcs that have room and along those that have flow. Gives a root that
    it reaches, or -1; and how many nodes are in the queue."""
    queued = int64(1)
    visit = 0
    while visit < queued:
        node = int64(queue[visit])
        visit += 1
        if is_root[node]:
            return node, queued
        for arc in graph.in_arc[graph.in_start[node] : graph.in_start[node + 1]]:
            if room[arc] - flow[arc] > _DRY and by[graph.tail[arc]] < 0:
                by[graph.tail[arc]] = arc
                queue[queued] = graph.tail[arc]
                queued += 1
        for arc in range(graph.out_start[node], graph.out_start[node + 1]):
            if flow[arc] > _DRY and by[graph.head[arc]] < 0:
                by[graph.head[arc]] = arc
                queue[queued] = graph.head[arc]
                queued += 1
    return int64(-1), queued


@kernel
def minimum_cut(
    graph: Digraph,
    room: np.ndarray,
    is_root: np.ndarray,
    sink: int,
    demand: float,
    flow: np.ndarray,
    by: np.ndarray,
    queue: np.ndarray,
) -> int:
    """By Edmonds and Karp's augmenting paths. If the roots can't send the sink its demand, the queue is left with the
    least set of nodes round the sink that too little can enter. Gives their number, or 0.

    `by` must be all -1, and is left so.
    """
    flow[:] = 0
    while demand > 0:
        queue[0] = sink
        by[sink] = len(room)
        root, queued = _search_back(graph, room, flow, is_root, by, queue)
        sent = demand
        for is_sending in (False, True):
            node = root
            while node >= 0 and node != sink:
                arc = by[node]
                is_forward = graph.tail[arc] == node
                if is_sending:
                    flow[arc] += sent if is_forward else -sent
                else:
                    sent = min(sent, room[arc] - flow[arc] if is_forward else flow[arc])
                node = int64(graph.head[arc] if is_forward else graph.tail[arc])
        for node in queue[:queued]:
            by[node] = -1
        if root < 0:
            return queued
        demand -= sent
    return 0
