"""Proving a bound again from node prices. Like the verifier, it shares no code with the methods or the kernels.

Each node is on at most one path and each root starts at most one, so for any prices of at least 0

    any solution's value <= all the prices + each root's best profit, if that is positive,

where a path's profit is its value less the prices of its nodes. The best is taken over walks that never step straight
back, which include every path. With cycles, each node adds its best profit too, over the closed walks on which it has
the most arcs. The prices that `auto` gives leave none of them any. A walk stops only where a path may, and a root that
may start several paths counts its best profit for each.

Sets of nodes may have prices too. Disjoint paths and cycles have at most n // 2 disjoint pairs in a set of n nodes. So
a set's price adds that many times to the bound, and a path or a cycle pays it for every two of the set's nodes that it
has. The best is then taken over true paths and cycles.
"""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from partitioning.jit import int64, kernel
from pathpack_dist.check.true_columns import Side, Stops, by_member, lower_cycle_profits, path_profits
from pathpack_dist.formats.lists.rules import GivenRules
from pathpack_dist.formats.prices import by_node
from pathpack_dist.instance import Instance, LazyInstance, in_memory, with_nodes
from pathpack_dist.model.changes import with_change_cost
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import EXPECTATIONS
from pathpack_dist.model.odd_sets import OddSets
from pathpack_dist.model.options import SHORTEST_PATH, Options, Rules
from pathpack_dist.model.restrictions import Restrictions

Prices = str | os.PathLike[str] | Mapping[Any, float]


def prove_bound(
    instance: Instance | LazyInstance,
    prices: Prices,
    max_nodes: Any = 5,
    *,
    objective: str = "nodes",
    success_probability: float = 1.0,
    max_cycle: int = 0,
    nodes: Any = None,
    min_nodes: int = SHORTEST_PATH,
    ends: Any = None,
    start: Any = None,
    change_cost: float = 0.0,
) -> float:
    """The most that any solution can be worth, as some prices prove: a file of them, or a mapping from labels."""
    rules = Rules(max_nodes, objective, success_probability, max_cycle).check()
    if objective in EXPECTATIONS:
        raise InputError(f"the objective {objective} has no prices to prove a bound with")
    graph = in_memory(with_nodes(instance, nodes, objective == "priority"))
    graph.require(objective, max_cycle)
    options = Options(**rules._asdict(), min_nodes=min_nodes, ends=ends, start=start, change_cost=change_cost)
    asked = with_change_cost(GivenRules(options).resolve(graph), graph, options, graph.look_up)
    return bound_of(asked.applied_to(graph, True), *by_node(prices, graph.labels), rules, asked) - asked.stake


def bound_of(graph: Graph, price: np.ndarray, sets: OddSets | None, rules: Rules, asked: Restrictions) -> float:
    """The same, from each node's price; and over true paths, unless `sets` is None. It includes any stake."""
    max_nodes, objective, success_probability, max_cycle = rules
    tail, head, is_root = graph.tail, graph.head, graph.is_root
    worth = 1.0 + (objective == "nodes") * is_root[tail]
    if objective == "weight":
        worth = graph.weight
    if objective == "priority" and (priority := graph.attributes.priority) is not None:
        worth = priority[head] + np.where(is_root[tail], priority[tail], 0.0)
    if asked.kept is not None and asked.change_cost < math.inf:
        if success_probability != 1:
            raise InputError("a change cost under a success probability has no prices to prove a bound with")
        worth = worth + asked.change_cost * (asked.kept[head] == tail)
    max_cycle = min(max_cycle, int(np.count_nonzero(~is_root)))
    used = _usable(tail, head, worth, is_root, min(max_nodes, len(price) + 1), max_cycle * (max_cycle > 1))
    tail, head, worth = tail[used], head[used], worth[used]
    chances = float(success_probability) ** np.arange(1, min(max_nodes, len(np.unique(head)) + 1))

    stops = Stops(is_root, np.ones(len(price), np.bool_), asked.min_nodes)
    if asked.ends is not None:
        stops = stops._replace(is_end=np.isin(np.arange(len(price)), asked.ends))
    paths = is_root.astype(np.int64)
    if asked.paths is not None:
        paths *= np.minimum(asked.paths, np.bincount(tail, minlength=len(price)))

    bound = math.fsum(price)
    if sets is None:
        profits = _walk_profits(tail, head, worth, price, chances, stops)
    else:
        if (paths[sets.member] > 1).any():
            raise InputError("a set of nodes with a price can't have a root that starts several paths")
        bound += math.fsum(np.bincount(sets.number, minlength=len(sets.price)) // 2 * sets.price)
        profits = path_profits(tail, head, worth, price, sets, chances, stops)
    bound += math.fsum(profits[is_root] * paths[is_root])
    if max_cycle > 1:
        inner = tail[~is_root[tail]], head[~is_root[tail]], worth[~is_root[tail]]
        bound += math.fsum(_cycle_profits(*inner, price, sets, max_cycle, float(success_probability)))

    unit = _common_unit(worth) if success_probability == 1 else 0.0  # every value is then a multiple of it
    return math.floor(bound / unit * (1 + 1e-13)) * unit if unit and math.isfinite(bound / unit) else bound


def _usable(
    tail: np.ndarray, head: np.ndarray, worth: np.ndarray, is_root: np.ndarray, max_nodes: int, max_cycle: int
) -> np.ndarray:
    """The arcs that a path could reach or a cycle use, without those that cost more than all its others could earn."""
    affordable, reached = worth >= -max(max_nodes, max_cycle) * worth.max(initial=0), is_root.copy()
    if max_cycle or max_nodes == 1:
        return affordable & np.where(is_root[tail], max_nodes > 1, max_cycle > 0)
    for _ in range(max_nodes - 2):
        if reached[found := head[affordable & reached[tail]]].all():
            break
        reached[found] = True
    return affordable & reached[tail]


def _walk_profits(
    tail: np.ndarray, head: np.ndarray, worth: np.ndarray, price: np.ndarray, chances: np.ndarray, stops: Stops
) -> np.ndarray:
    """Of the best walk from each root, or 0; `chances` has the factor of each position.

    Where all positions are alike, and one more changes nothing, neither do the rest. So a large K costs no more.
    """
    best = np.zeros(len(price))
    onward = stops.at(len(chances) + 1)[head]  # the best profit after each arc
    depth = len(chances)
    while depth:
        profit = worth * chances[depth - 1] - price[head] + onward
        best = stops.at(depth)
        second = best.copy()
        favourite = np.full(len(price), -1)
        np.maximum.at(best, tail, profit)
        favourite[tail[profit == best[tail]]] = head[profit == best[tail]]
        np.maximum.at(second, tail, np.where(head == favourite[tail], -np.inf, profit))
        before, onward = onward, np.where(favourite[head] == tail, second[head], best[head])
        if chances[0] == 1 and np.array_equal(before, onward):
            depth = min(depth, stops.min_nodes)
        depth -= 1
    return best


def _cycle_profits(
    tail: np.ndarray,
    head: np.ndarray,
    worth: np.ndarray,
    price: np.ndarray,
    sets: OddSets | None,
    max_cycle: int,
    probability: float,
) -> np.ndarray:
    """Each node's best, or 0. Nodes are numbered by their degrees, and a walk passes through none above its own."""
    nodes = len(price)
    order = np.argsort(np.bincount(tail, minlength=nodes) + np.bincount(head, minlength=nodes), stable=True)
    number, best = np.argsort(order), np.zeros((max_cycle + 1, nodes))
    tail, head, price = number[tail], number[head], price[order]
    tables, listed = np.full((3, nodes), -np.inf), np.empty((3, nodes), np.int64)
    for size in range(2, max_cycle + 1):
        gain, sides = worth * probability**size, []
        kept = np.flatnonzero(_may_profit(tail, head, gain, price, size))
        for near, far in ((tail[kept], head[kept]), (head[kept], tail[kept])):
            arcs = np.argsort(near * nodes + far)
            profit = gain[kept[arcs]] - price[head[kept[arcs]]]
            sides.append((np.searchsorted(near[arcs], np.arange(nodes + 1)), far[arcs], profit))
        _meet_half_way(sides[0], sides[1], size, tables, listed, best[size])
        if sets is not None:
            lower_cycle_profits(sides[0], sides[1], size, by_member(sets, number), best[size])
    return best.max(axis=0)


def _may_profit(tail: np.ndarray, head: np.ndarray, gain: np.ndarray, price: np.ndarray, size: int) -> np.ndarray:
    """Marks the arcs that a closed walk with a profit could have; in a dense pool they are few. Such a walk is the arc,
    some arcs on from its head, and the others into its tail, and neither part beats the best of its length."""
    onward, hither = [np.zeros(len(price))], [-price]
    for walks, near, far, steps in (onward, tail, head, size - 1), (hither, head, tail, size - 2):
        for _ in range(steps):
            np.maximum.at(best := np.full(len(price), -np.inf), near, gain + walks[-1][far])
            walks.append(best - price)
    marks = np.ones(len(gain), np.bool_)
    for after in range(1, size):
        marks &= gain + onward[after][head] + hither[size - 1 - after][tail] > 0
    return marks


@kernel
def _walk(
    side: Side, top: int, steps: int, tables: np.ndarray, listed: np.ndarray, here: int, there: int
) -> tuple[int, int]:
    """From `top`, over lower nodes, with two rows of the tables in turn. Gives the last row, and its count of nodes."""
    (start, far, profit), count = side, 1
    listed[here, 0], tables[here, top] = top, 0.0
    for _ in range(steps):
        reached = 0
        for node in listed[here, :count]:
            for arc in range(start[node], start[node + 1]):
                if far[arc] >= top:
                    break
                if tables[there, far[arc]] == -np.inf:
                    listed[there, reached], reached = far[arc], reached + 1
                tables[there, far[arc]] = max(tables[there, far[arc]], tables[here, node] + profit[arc])
            tables[here, node] = -np.inf
        here, there, count = there, here, reached
    return here, count


@kernel
def _meet_half_way(out: Side, back: Side, size: int, tables: np.ndarray, listed: np.ndarray, best: np.ndarray) -> None:
    for top in range(len(best)):
        one, ones = _walk(out, top, size // 2, tables, listed, int64(0), int64(1))
        other, others = _walk(back, top, size - size // 2, tables, listed, 1 - one, int64(2))
        for node in listed[one, :ones]:
            best[top], tables[one, node] = max(best[top], tables[one, node] + tables[other, node]), -np.inf
        for node in listed[other, :others]:
            tables[other, node] = -np.inf


def _common_unit(worth: np.ndarray) -> float:
    """The greatest common divisor of weights that have ten digits at most; otherwise 0."""
    largest = np.abs(worth).max(initial=0)
    if not 1e-290 < largest < 1e290:
        return 0.0
    digit = 10.0 ** (math.floor(math.log10(largest)) - 9)
    counts = np.rint(worth / digit)
    if not np.allclose(counts, worth / digit, rtol=1e-15, atol=0):
        return 0.0
    return float(f"{np.gcd.reduce(counts.astype(np.int64)) * digit:.10e}")
