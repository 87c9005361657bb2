"""Listing the columns whose reduced cost leaves them a place in a good solution, by depth-first search."""

import math
from typing import NamedTuple

import numpy as np

from partitioning import Digraph
from partitioning.jit import kernel
from pathpack_dist.exact.columns import Columns, find_arcs
from pathpack_dist.exact.walks import TopTwo, Walks, avoiding
from pathpack_dist.model.problem import Problem

STEPS_A_COLUMN = 200  # arcs that a search may look at, for each column that there is room for
_PROBES = 20_000


class _Trail(NamedTuple):
    """Where a search stands."""

    arc: np.ndarray  # (places,)
    profit: np.ndarray  # (places + 1,) before each place, less the root's best
    is_on: np.ndarray  # (nodes,) bool
    back: np.ndarray  # (nodes,) int32: the arc from each to the first node of a cycle, or -1


def enumerate_columns(walks: Walks, max_cycle: int, most: int, target: float = -math.inf) -> Columns | None:
    """The paths, and the cycles of up to `max_cycle` nodes, that can be in a solution worth the target; or None if
    they are more than `most`, or too hard to find. A cycle starts at its lowest node."""
    problem, blocks = walks.problem, list[np.ndarray]()
    for starts, places in ((problem.roots, len(problem.discount)), (np.flatnonzero(problem.is_root == 0), max_cycle)):
        room, places = most - sum(map(len, blocks)), min(places, problem.nodes)
        out, chances = np.empty((room, places), np.int32), problem.probability ** np.arange(places + 1.0)
        marks = np.zeros(problem.nodes, np.bool_), np.full(problem.nodes, -1, np.int32)
        trail, limits = (
            _Trail(np.empty(places, np.int32), np.empty(places + 1), *marks),
            (walks.slack(target), STEPS_A_COLUMN * most),
        )
        if not blocks:
            count = _list_paths(*walks.arrays, walks.onward, starts, *limits, trail, out)
        else:
            count = (
                _list_cycles(problem.graph, problem.worth, chances, walks.prices, starts, *limits, trail, out)
                if places > 1
                else 0
            )
        if count < 0:
            return None
        blocks.append(out[:count, : np.count_nonzero((out[:count] >= 0).any(axis=0))])
    return Columns.joined(problem, *blocks)


def estimate(problem: Problem, max_nodes: int, max_cycle: int) -> tuple[float, float]:
    """How many columns there are, and how many walks lead to them, by Knuth's random probes."""
    graph, source, columns, walks = problem.graph, np.random.default_rng(0), 0.0, 0.0
    for is_cycle, cap in ((False, max_nodes), (True, max_cycle)):
        if not len(first := np.flatnonzero(problem.is_root[graph.tail] != is_cycle)):
            continue
        arc = source.choice(first, min(_PROBES, 20 * len(first)))
        trail, share = np.array([graph.tail[arc]]), np.full(len(arc), len(first) / len(arc))
        for _ in range(min(cap - 1, problem.nodes, 64)):
            head = graph.head[arc]
            share *= (head != trail).all(axis=0) & ((head > trail[0]) | (not is_cycle))
            closes = find_arcs(problem, head, trail[0]) >= 0 if is_cycle else 1
            columns, walks, trail = columns + (share * closes).sum(), walks + share.sum(), np.vstack([trail, head])
            degree = np.diff(graph.out_start)[head]
            arc = np.minimum(graph.out_start[head] + (source.random(len(arc)) * degree).astype(int), problem.arcs - 1)
            share *= degree
    return float(columns), float(walks)


@kernel
def _list_paths(
    graph: Digraph,
    worth: np.ndarray,
    discount: np.ndarray,
    prices: np.ndarray,
    onward: TopTwo,
    roots: np.ndarray,
    slack: float,
    steps: int,
    trail: _Trail,
    out: np.ndarray,
) -> int:
    count, places = 0, out.shape[1]
    for root in roots:
        place, trail.arc[0], trail.profit[0] = 0, graph.out_start[root] - 1, -onward.best[0, root]
        while place >= 0:
            node = graph.head[trail.arc[place - 1]] if place else root
            if place == places or trail.arc[place] + 1 == graph.out_start[node + 1]:
                trail.is_on[node], place = False, place - 1
                continue
            trail.arc[place] += 1
            head, steps = graph.head[trail.arc[place]], steps - 1
            profit = trail.profit[place] + worth[trail.arc[place]] * discount[place] - prices[head]
            if steps < 0 or count == len(out):
                return -1
            if trail.is_on[head] or profit + avoiding(onward, place + 1, head, node) < -slack:
                continue
            for earlier in range(places if profit >= -slack else 0):
                out[count, earlier] = trail.arc[earlier] if earlier <= place else -1
            count, place = count + (profit >= -slack), place + 1
            trail.is_on[head], trail.profit[place] = True, profit
            if place < places:
                trail.arc[place] = graph.out_start[head] - 1
    return count


@kernel
def _list_cycles(
    graph: Digraph,
    worth: np.ndarray,
    chances: np.ndarray,
    prices: np.ndarray,
    starts: np.ndarray,
    slack: float,
    steps: int,
    trail: _Trail,
    out: np.ndarray,
) -> int:
    count, places = 0, out.shape[1]
    for first in starts:
        for arc in graph.in_arc[graph.in_start[first] : graph.in_start[first + 1]]:
            trail.back[graph.tail[arc]] = arc
        place, trail.arc[0] = 0, graph.out_start[first] - 1
        while place >= 0:
            node = graph.head[trail.arc[place - 1]] if place else first
            if trail.arc[place] + 1 == graph.out_start[node + 1]:
                trail.is_on[node], place = False, place - 1
                continue
            trail.arc[place] += 1
            head, steps = graph.head[trail.arc[place]], steps - 1
            if steps < 0 or count == len(out):
                return -1
            if head <= first or trail.is_on[head]:
                continue
            if trail.back[head] >= 0:
                trail.arc[place + 1], profit = trail.back[head], 0.0
                for at in range(places):
                    arc = out[count, at] = trail.arc[at] if at <= place + 1 else -1
                    profit += worth[arc] * chances[place + 2] - prices[graph.head[arc]] if arc >= 0 else 0.0
                count += profit >= -slack
            if place + 2 < places:
                trail.is_on[head], place = True, place + 1
                trail.arc[place] = graph.out_start[head] - 1
        for arc in graph.in_arc[graph.in_start[first] : graph.in_start[first + 1]]:
            trail.back[graph.tail[arc]] = -1
    return count
