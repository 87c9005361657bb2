"""Listing the columns whose reduced cost leaves them a place in a good solution, by depth-first search."""

import math
from typing import NamedTuple

import numpy as np

from partitioning import Digraph
from partitioning.jit import kernel
from pathpack_dist.exact.columns import Columns, find_arcs
from pathpack_dist.exact.walks import TopTwo, Walks, avoiding
from pathpack_dist.kernels.stops import may_stop
from pathpack_dist.model.attributes import UNCAPPED
from pathpack_dist.model.problem import Problem

STEPS_A_COLUMN = 200  # arcs that a search may look at, for each column that there is room for
_PROBES = 20_000
_DEEPEST_PROBE = 65  # nodes


class NodeCaps(NamedTuple):
    """(nodes,) int32: the longest path, and the longest cycle, that each node may be on."""

    path: np.ndarray
    cycle: np.ndarray

    @classmethod
    def of(cls, nodes: int, path: np.ndarray | None = None, cycle: np.ndarray | None = None) -> "NodeCaps":
        return cls(*(np.full(nodes, UNCAPPED, np.int32) if own is None else own for own in (path, cycle)))


class _Trail(NamedTuple):
    """Where a search stands."""

    arc: np.ndarray  # (places,)
    profit: np.ndarray  # (places + 1,) before each place, less the root's best
    cap: np.ndarray  # (places + 1,) the least of the nodes' own, before each place
    is_on: np.ndarray  # (nodes,) bool
    back: np.ndarray  # (nodes,) int32: the arc from each to the first node of a cycle, or -1

    @classmethod
    def of(cls, nodes: int, places: int) -> "_Trail":
        by_place = np.empty(places, np.int32), np.empty(places + 1), np.empty(places + 1, np.int32)
        return cls(*by_place, np.zeros(nodes, np.bool_), np.full(nodes, -1, np.int32))


def enumerate_columns(
    walks: Walks, max_cycle: int, most: int, target: float = -math.inf, caps: NodeCaps | None = None
) -> Columns | None:
    """The paths, and the cycles of up to `max_cycle` nodes, that can be in a solution worth the target; or None if
    they are more than `most`, or too hard to find."""
    problem = walks.problem
    caps = caps or NodeCaps.of(problem.nodes)
    places = min(len(problem.discount), problem.nodes)
    slack = walks.slack(target)
    steps = STEPS_A_COLUMN * most
    out = np.empty((most, places), np.int32)
    rules = problem.least_depth, caps.path
    count = _list_paths(
        *walks.arrays, walks.onward, problem.roots, *rules, slack, steps, _Trail.of(problem.nodes, places), out
    )
    if count < 0:
        return None
    cycles = enumerate_cycles(problem, max_cycle, most - count, walks.prices, slack, steps, caps)
    return None if cycles is None else Columns.joined(problem, _filled(out, count), cycles.arcs)


def enumerate_cycles(
    problem: Problem,
    max_cycle: int,
    most: int,
    prices: np.ndarray,
    slack: float,
    steps: int,
    caps: NodeCaps | None = None,
) -> Columns | None:
    """Those that lose no more than `slack` at some prices, each from its lowest node; or None if they are more than
    `most`, or take more than so many steps to find."""
    places = min(max_cycle, problem.nodes)
    if places < 2:
        return Columns(problem, np.empty((0, 1), np.int32))
    out = np.empty((most, places), np.int32)
    chances = problem.probability ** np.arange(places + 1.0)
    cap = (caps or NodeCaps.of(problem.nodes)).cycle
    starts = np.flatnonzero(problem.is_root == 0)
    trail = _Trail.of(problem.nodes, places)
    count = _list_cycles(problem.graph, problem.worth, chances, prices, starts, cap, slack, steps, trail, out)
    return None if count < 0 else Columns.joined(problem, _filled(out, count))


def _filled(out: np.ndarray, count: int) -> np.ndarray:
    return out[:count, : np.count_nonzero((out[:count] >= 0).any(axis=0))]


def estimate(problem: Problem, max_nodes: int, max_cycle: int, caps: NodeCaps) -> tuple[float, float]:
    """How many columns there are, and how many walks lead to them, by Knuth's random probes."""
    graph = problem.graph
    source = np.random.default_rng(0)
    degree = np.diff(graph.out_start)
    columns = walks = 0.0
    for is_cycle, longest, cap in (False, max_nodes, caps.path), (True, max_cycle, caps.cycle):
        if not len(first := np.flatnonzero(problem.is_root[graph.tail] != is_cycle)):
            continue
        arc = source.choice(first, min(_PROBES, 20 * len(first)))
        trail = np.array([graph.tail[arc]])
        share = np.full(len(arc), len(first) / len(arc))
        for size in range(2, min(longest, problem.nodes, _DEEPEST_PROBE) + 1):
            head = graph.head[arc]
            share *= (head != trail).all(axis=0) & ((head > trail[0]) | (not is_cycle))
            trail = np.vstack([trail, head])
            share *= cap[trail].min(axis=0) >= size
            is_whole = find_arcs(problem, head, trail[0]) >= 0 if is_cycle else problem.may_stop(head, size)
            columns += (share * is_whole).sum()
            walks += share.sum()
            arc = graph.out_start[head] + (source.random(len(arc)) * degree[head]).astype(int)
            arc = np.minimum(arc, problem.arcs - 1)
            share *= degree[head]
    return float(columns), float(walks)


@kernel
def _list_paths(
    graph: Digraph,
    worth: np.ndarray,
    discount: np.ndarray,
    prices: np.ndarray,
    onward: TopTwo,
    roots: np.ndarray,
    least_depth: np.ndarray,
    cap: np.ndarray,
    slack: float,
    steps: int,
    trail: _Trail,
    out: np.ndarray,
) -> int:
    count, places = 0, out.shape[1]
    for root in roots:
        place, trail.arc[0], trail.profit[0] = 0, graph.out_start[root] - 1, -onward.best[0, root]
        trail.cap[0] = cap[root]
        while place >= 0:
            node = graph.head[trail.arc[place - 1]] if place else root
            if place == places or place + 2 > trail.cap[place] or trail.arc[place] + 1 == graph.out_start[node + 1]:
                trail.is_on[node], place = False, place - 1
                continue
            trail.arc[place] += 1
            head, steps = graph.head[trail.arc[place]], steps - 1
            profit = trail.profit[place] + worth[trail.arc[place]] * discount[place] - prices[head]
            if steps < 0 or count == len(out):
                return -1
            if trail.is_on[head] or place + 2 > cap[head] or profit + avoiding(onward, place + 1, head, node) < -slack:
                continue
            if profit >= -slack and may_stop(least_depth, head, place + 2):
                for earlier in range(places):
                    out[count, earlier] = trail.arc[earlier] if earlier <= place else -1
                count += 1
            place += 1
            trail.cap[place] = min(trail.cap[place - 1], cap[head])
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
    cap: np.ndarray,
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
        trail.cap[0] = min(cap[first], places)
        while place >= 0:
            node = graph.head[trail.arc[place - 1]] if place else first
            if trail.arc[place] + 1 == graph.out_start[node + 1]:
                trail.is_on[node], place = False, place - 1
                continue
            trail.arc[place] += 1
            head, steps = graph.head[trail.arc[place]], steps - 1
            if steps < 0 or count == len(out):
                return -1
            longest = min(trail.cap[place], cap[head])
            if head <= first or trail.is_on[head] or place + 2 > longest:
                continue
            if trail.back[head] >= 0:
                trail.arc[place + 1], profit = trail.back[head], 0.0
                for at in range(places):
                    arc = out[count, at] = trail.arc[at] if at <= place + 1 else -1
                    profit += worth[arc] * chances[place + 2] - prices[graph.head[arc]] if arc >= 0 else 0.0
                count += profit >= -slack
            if place + 2 < longest:
                trail.is_on[head], place = True, place + 1
                trail.cap[place] = longest
                trail.arc[place] = graph.out_start[head] - 1
        for arc in graph.in_arc[graph.in_start[first] : graph.in_start[first + 1]]:
            trail.back[graph.tail[arc]] = -1
    return count
