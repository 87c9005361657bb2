"""The side rows that make chains of links: the arc model of Anderson, Ashlagi, Gamarnik and Roth (2015).

A node passes on no more than it receives. That still lets links form cycles, which no root leads to. A *cut-set*
forbids one: the flow into a set of non-roots is at least the flow into any one of its nodes. There are too many to
write down, so they are added as they are broken; and so are rows against a path that is too short or too long.
"""

from collections.abc import Iterator

import numpy as np

from partitioning import digraph
from partitioning.runs import spans
from pathpack_dist.exact.chains import reached
from pathpack_dist.exact.sides import Counts
from pathpack_dist.kernels.reaching import minimum_cut
from pathpack_dist.model.options import SHORTEST_PATH
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.terms import NOWHERE

Row = tuple[np.ndarray, np.ndarray, int]  # the links that count 1, those that count -1, and the floor

_USED = 1e-6  # of a link's share
_BROKEN = 1e-3  # the least by which a row must be


def flow_rows(problem: Problem) -> Counts:
    """Those that hold from the start."""
    graph = problem.graph
    links = np.arange(problem.arcs)
    goes_on = problem.is_root[graph.tail] == 0
    blocks = [(graph.head, links, 1), (graph.tail[goes_on], links[goes_on], -1)]
    if len(problem.least_depth):  # out of a node goes at least what enters it too soon for the path to stop
        least = problem.least_depth
        is_early = (least[graph.head] == NOWHERE) | (~goes_on & (least[graph.head] > SHORTEST_PATH))
        is_held = np.isin(graph.tail, graph.head[is_early])
        blocks.append((problem.nodes + graph.head[is_early], links[is_early], -1))
        blocks.append((problem.nodes + graph.tail[is_held], links[is_held], 1))
    blocks.append((-1, links[~reached(problem)[graph.tail]], -1))
    key, column, entry = map(np.concatenate, zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True))
    binds = np.isin(key, key[entry < 0])
    keys, row = np.unique(key[binds], return_inverse=True)
    return Counts(row, column[binds], entry[binds].astype(float), np.zeros(len(keys)))


def broken_rows(problem: Problem, share: np.ndarray) -> Counts:
    """Some that hold for every plan, and not for these shares of the links. A whole choice of links that meets the
    flow rows, and breaks none of these, is legal."""
    rows = list(_cut_sets(problem, share))
    for ones, others, floor in _against_lengths(problem, np.flatnonzero(share > 1 - _USED)):
        if share[ones].sum() - share[others].sum() < floor - _BROKEN:
            rows.append((ones, others, floor))
    sizes = [len(own) for ones, others, _ in rows for own in (ones, others)]
    return Counts(
        row=np.repeat(np.arange(len(sizes)) // 2, sizes),
        column=np.concatenate([np.empty(0, np.int64), *(own for row in rows for own in row[:2])]),
        entry=np.repeat(np.tile([1.0, -1.0], len(rows)), sizes),
        floor=np.array([floor for _, _, floor in rows], float),
    )


def _cut_sets(problem: Problem, share: np.ndarray) -> Iterator[Row]:
    """A minimum cut from the roots to each node in turn, but for those in a set that has been found."""
    graph = problem.graph
    used = np.flatnonzero(share > _USED)
    support = digraph(problem.nodes, graph.tail[used], graph.head[used])
    room = share[used]
    received = np.bincount(support.head, room, problem.nodes)
    is_found = received <= _BROKEN
    flow = np.empty(len(used))
    by = np.full(problem.nodes, -1, np.int32)
    queue = np.empty(problem.nodes, np.int32)
    for node in np.argsort(-received, stable=True).tolist():
        if is_found[node]:
            continue
        size = minimum_cut(support, room, problem.is_root, node, received[node] - _BROKEN, flow, by, queue)
        if not size:
            continue
        is_found[queue[:size]] = True
        entering = graph.in_arc[spans(graph.in_start[queue[:size]], np.diff(graph.in_start)[queue[:size]])]
        is_from_within = np.isin(graph.tail[entering], queue[:size])
        is_its_own = graph.head[entering] == node
        yield entering[~is_from_within & ~is_its_own], entering[is_from_within & is_its_own], 0


def _against_lengths(problem: Problem, links: np.ndarray) -> Iterator[Row]:
    """A path that is too long can't have all its first K arcs. One that is too short goes on, if it has them all."""
    graph = problem.graph
    plan = problem.traced(links)
    for last in plan.lasts()[~problem.are_legal(plan)].tolist():
        path = plan.arcs[last - plan.places[last] : last + 1][: problem.max_nodes]
        end = graph.head[path[-1]]
        onward = np.arange(graph.out_start[end], graph.out_start[end + 1])
        yield onward if len(path) < problem.max_nodes else onward[:0], path, 1 - len(path)
