"""Expected transplants with fall-backs: once the failures are known, the best packing of an exchange's own nodes goes
ahead. The field calls this internal recourse.

The *parts* of n nodes are an n by n matrix, with the nodes on its diagonal and the arcs off it. A packing is a bit mask
of the parts that it needs.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from pathpack_dist.exact.columns import Columns, find_arcs
from pathpack_dist.exact.costs import Summands
from pathpack_dist.kernels.recourse import Branches, Packings, add_outcomes
from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import FALLBACK_NODES, FALLBACK_PARTS
from pathpack_dist.model.problem import Problem

_CHUNK, _SAMPLE, _MOST_STEPS = 2**15, 200, 1e10  # the first two count exchanges
_NAME, _ADVICE = "expected_with_fallbacks", "lower the caps, or use expected"


def summands(graph: Graph, columns: Columns) -> Summands:
    return Summands.inexact(row_sums(at_least(graph, columns)[0]))


def check_effort(graph: Graph, columns: Columns) -> None:
    """By an even sample."""
    if (largest := columns.sizes().max(initial=0)) > FALLBACK_NODES:
        raise InputError(f"{_NAME} takes exchanges of up to {FALLBACK_NODES} nodes, and some have {largest}; {_ADVICE}")
    stride = columns.number // _SAMPLE + 1
    if (steps := stride * at_least(graph, columns.take(slice(None, None, stride)))[1]) > _MOST_STEPS:
        effort = f"about {steps:.0e} steps for these {columns.number:,} exchanges, and the limit is {_MOST_STEPS:.0e}"
        raise InputError(f"{_NAME} would take {effort}; {_ADVICE}")


def at_least(graph: Graph, columns: Columns) -> tuple[np.ndarray, int]:
    """(columns, width): the chance of at least one transplant, at least two, and so on. Also the steps that it took."""
    problem, found, steps = columns.problem, np.zeros(columns.arcs.shape), 0
    kinds, members, arc_chance = (
        2 * columns.sizes() + columns.are_cycles(),
        columns.members(),
        _any_match(graph, problem),
    )
    for kind in np.unique(kinds).tolist():
        (size, is_cycle), rows = divmod(kind, 2), np.flatnonzero(kinds == kind)
        packings = _packings(size, 0 if is_cycle else problem.max_nodes, problem.max_cycle)
        for own in np.split(rows, range(_CHUNK, len(rows), _CHUNK)):
            nodes = members[own, is_cycle : is_cycle + size]
            nodes[:, 1 - is_cycle :].sort()  # so that every way through them gets the same rounding errors
            chances = _parts(graph, problem, nodes, arc_chance)
            outcomes = np.zeros((len(own), columns.arcs.shape[1]))
            steps += add_outcomes(chances, packings, Branches.room(packings), outcomes)
            found[own] = outcomes
    return found, steps


def _any_match(graph: Graph, problem: Problem) -> np.ndarray:
    """Each arc's chance, which is that of any of its donors' matches."""
    if (donors := graph.donors) is None:
        return graph.chances(problem.probability)
    first = np.unique(arc_keys(donors.giver, donors.head), return_index=True)[1]
    own = np.full(len(first), problem.probability) if donors.chance is None else donors.chance[first]
    with np.errstate(divide="ignore"):
        failing = np.log1p(-own)
    arc = find_arcs(problem, donors.node[donors.giver[first]], donors.head[first])
    return -np.expm1(np.bincount(arc + 1, failing, graph.arcs + 1)[1:])


def _parts(graph: Graph, problem: Problem, nodes: np.ndarray, arc_chance: np.ndarray) -> np.ndarray:
    """(exchanges, size * size): their chances."""
    size = nodes.shape[1]
    arcs = find_arcs(problem, np.repeat(nodes, size, axis=1), np.tile(nodes, size))
    if (parts := size + row_sums(arcs >= 0, np.int64).max()) > FALLBACK_PARTS:
        limit = f"{FALLBACK_PARTS} nodes and arcs among an exchange's nodes, and one has {parts}"
        raise InputError(f"{_NAME} takes up to {limit}; {_ADVICE}")
    chances, success = np.append(arc_chance, 0.0)[arcs], graph.attributes.success
    chances[:, :: size + 1] = 1.0 if success is None else success[nodes]
    return chances


@cache
def _packings(size: int, max_nodes: int, max_cycle: int) -> Packings:
    """Of so many nodes with every arc, the best first. Node 0 is a root, unless `max_nodes` is 0."""

    def bit(tail: int, head: int) -> int:
        return 1 << tail * size + head

    def grown(first: int, last: int, free: frozenset[int], room: int, needs: int) -> Iterator[int]:
        """Each way to go on from the `last` node of an exchange, end it, and pack the rest."""
        for node in free if room > 0 else ():
            longer = needs | bit(first, first) | bit(last, node) | bit(node, node)
            closing = 0 if max_nodes and not first else bit(node, first)
            yield from (longer | closing | rest for rest in cycles(free - {node}))
            yield from grown(first, node, free - {node}, room - 1, longer)

    @cache
    def cycles(free: frozenset[int]) -> list[int]:
        if not free:
            return [0]
        first, others = min(free), free - {min(free)}
        return [*cycles(others), *grown(first, first, others, max_cycle - 1, 0)]

    others, nodes = frozenset(range(bool(max_nodes), size)), sum(bit(node, node) for node in range(size))
    found = sorted(
        (-(own & ~nodes).bit_count(), own) for own in [*cycles(others), *grown(0, 0, others, max_nodes - 1, 0)]
    )
    return Packings(np.array([own for _, own in found], np.uint64), np.array([-arcs for arcs, _ in found]))
