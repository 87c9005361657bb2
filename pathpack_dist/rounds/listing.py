"""Listing the exchanges of a graph that is in memory."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from partitioning import digraph
from partitioning.runs import spans
from pathpack_dist.exact.program import stacked
from pathpack_dist.exact.pruning import Walks
from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.options import Rules
from pathpack_dist.model.outline import Terms
from pathpack_dist.model.problem import Problem

_CHUNK = 2**20  # walks that are extended at a time
_WALKS_AN_EXCHANGE = 60  # the most that are tried for each exchange that there is room for
_PROBES = 20_000


class Listing(NamedTuple):
    """Exchanges as rows of a problem's arcs, filled out with -1."""

    problem: Problem
    arcs: np.ndarray

    def take(self, which: np.ndarray) -> "Listing":
        return Listing(self.problem, self.arcs[which])

    def are_cycles(self) -> np.ndarray:
        return self.problem.is_root[self.problem.graph.tail[self.arcs[:, 0]]] == 0

    def sizes(self) -> np.ndarray:
        return np.count_nonzero(self.arcs >= 0, axis=1) + ~self.are_cycles()

    def members(self) -> np.ndarray:
        """A path's root, or -1 for a cycle; and then the head of each arc."""
        graph = self.problem.graph
        roots = np.where(self.are_cycles(), np.int32(-1), graph.tail[self.arcs[:, 0]])
        return np.column_stack([roots, np.append(graph.head, np.int32(-1))[self.arcs]])

    def nodes(self) -> list[list[int]]:
        """Of each exchange, in the order of giving."""
        tours = np.column_stack([self.problem.graph.tail[self.arcs[:, 0]], self.members()[:, 1:]])
        return [tour[:size] for tour, size in zip(tours.tolist(), self.sizes().tolist(), strict=True)]


class TooMany(Exception):
    """Its argument is about how many exchanges there are; or, failing that, None."""


def worths(graph: Graph, objective: str) -> np.ndarray:
    """Of each arc. Where nodes are counted, one from a root also covers that."""
    if objective == "weight" and graph.weight is not None:
        return graph.weight
    return 1.0 + (objective == "nodes") * graph.is_root[graph.tail]


def whole_problem(graph: Graph, rules: Rules) -> Problem:
    """With the graph's own numbers for nodes and arcs."""
    nodes, roots, worth = len(graph.labels), graph.roots, worths(graph, rules.objective)
    places = max(1, min(rules.max_nodes - 1, nodes - roots)) if roots else 1
    terms = Terms(rules.success_probability ** np.arange(1.0, places + 1), 0.0, 1.0, 0.0, 0.0, False)
    arcs, is_root = digraph(nodes, graph.tail, graph.head), graph.is_root.astype(np.uint8)
    return Problem(arcs, is_root, worth, np.arange(nodes, dtype=np.int32), nodes, terms, np.empty((0, 0), np.int32))


def find_arcs(problem: Problem, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
    """The arc between each pair of nodes, or -1."""
    keys = np.append(arc_keys(problem.graph.tail, problem.graph.head), 2**63 - 1)
    place = np.searchsorted(keys, wanted := arc_keys(tail, head))
    return np.where(keys[place] == wanted, place, -1).astype(np.int32)


def every_exchange(problem: Problem, rules: Rules, most: int) -> Listing:
    """Raises TooMany, at once if a sample shows that they are far more than `most`."""
    exchanges, walks = _estimate(problem, rules)
    if exchanges > 2 * most or walks > _WALKS_AN_EXCHANGE * max(most, 10**5):
        raise TooMany(exchanges if exchanges > most else None)
    blocks, count = [np.empty((0, 1), np.int32)], 0
    first = np.flatnonzero(problem.is_root[problem.graph.tail] * (rules.max_nodes > 1)).astype(np.int32)
    for source in (_walks(problem, first[:, None], rules.max_nodes - 1, False), _cycles(problem, rules.max_cycle)):
        for rows in source:
            blocks.append(rows)
            if (count := count + len(rows)) > most:
                raise TooMany(max(exchanges, count))
    return Listing(problem, stacked(*blocks))


def _cycles(problem: Problem, max_cycle: int) -> Iterator[np.ndarray]:
    """Every cycle, from its lowest node, a block at a time."""
    graph = problem.graph
    first = np.flatnonzero((graph.tail < graph.head) & (problem.is_root[graph.tail] == 0)).astype(np.int32)
    for rows in _walks(problem, first[:, None], max_cycle - 1, True):
        back = find_arcs(problem, graph.head[rows[:, -1]], graph.tail[rows[:, 0]])
        yield np.column_stack([rows[back >= 0], back[back >= 0]])


def _walks(problem: Problem, first: np.ndarray, most_arcs: int, stays_above: bool) -> Iterator[np.ndarray]:
    """The paths that begin with some arcs; optionally only those whose first node is their lowest."""
    graph, waiting = problem.graph, [first] * (most_arcs > 0)
    while waiting:
        rows = waiting.pop()
        degrees = np.diff(graph.out_start)[ends := graph.head[rows[:, -1]]] * (rows.shape[1] < most_arcs)
        if len(rows) > 1 and (total := degrees.sum(dtype=np.int64)) > _CHUNK:
            cuts = np.linspace(0, len(rows), min(len(rows), 2 * total // _CHUNK) + 1).astype(int)
            waiting += [rows[start:end] for start, end in pairwise(cuts)][::-1]
            continue
        yield rows
        arc, row = spans(graph.out_start[ends], degrees), np.repeat(np.arange(len(rows)), degrees)
        head = graph.head[arc]
        is_new = head > graph.tail[rows[row, 0]] if stays_above else np.ones(len(arc), np.bool_)
        for column in rows.T[:-1]:
            is_new &= head != graph.head[column][row]
        if is_new.any():
            waiting.append(np.column_stack([rows[row[is_new]], arc[is_new]]))


def _estimate(problem: Problem, rules: Rules) -> tuple[float, float]:
    """How many exchanges there are, and how many walks lead to them, by Knuth's random probes."""
    graph, source, exchanges, walks = problem.graph, np.random.default_rng(0), 0.0, 0.0
    for is_cycle, cap in ((False, rules.max_nodes), (True, rules.max_cycle)):
        if not len(first := np.flatnonzero(problem.is_root[graph.tail] != is_cycle)):
            continue
        arc = source.choice(first, min(_PROBES, 20 * len(first)))
        trail, share = np.array([graph.tail[arc]]), np.full(len(arc), len(first) / len(arc))
        for _ in range(min(cap - 1, problem.nodes, 64)):
            head = graph.head[arc]
            share *= (head != trail).all(axis=0) & ((head > trail[0]) | (not is_cycle))
            closes = find_arcs(problem, head, trail[0]) >= 0 if is_cycle else 1
            exchanges, walks, trail = exchanges + (share * closes).sum(), walks + share.sum(), np.vstack([trail, head])
            degree = np.diff(graph.out_start)[head]
            arc = np.minimum(graph.out_start[head] + (source.random(len(arc)) * degree).astype(int), problem.arcs - 1)
            share *= degree
    return float(exchanges), float(walks)


def exchanges_within(
    problem: Problem, max_cycle: int, prices: np.ndarray, target: float, most: int, check: Callable[[], None]
) -> Listing | None:
    """All that could be in a plan worth `target`, by prices that leave no cycle a profit; unless they are many."""
    walks, rules = Walks(problem, prices), Rules(1, "", 1.0, max_cycle)
    if _estimate(problem, rules)[1] > _WALKS_AN_EXCHANGE * most or (paths := walks.paths(target, most)) is None:
        return None
    blocks, count = [paths], len(paths)
    for rows in _cycles(problem, max_cycle):
        check()
        value = row_sums(problem.worth[rows]) * problem.terms.probability ** rows.shape[1]
        blocks.append(rows[row_sums(prices[problem.graph.head[rows]]) - value <= walks.slack(target)])
        if (count := count + len(blocks[-1])) > most:
            return None
    return Listing(problem, stacked(*blocks))
