"""Proving a bound again from node prices. Like the verifier, it shares no code with the methods or the kernels.

Each node is on at most one path and each root starts at most one, so for any prices of at least 0

    any solution's value <= all the prices + each root's best profit, if that is positive,

where a path's profit is its value less the prices of its nodes. The best is taken over walks that never step straight
back, which include every path.
"""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from pathpack_dist.formats.prices import by_node
from pathpack_dist.instance import Instance, LazyInstance, in_memory
from pathpack_dist.model.options import check_rules

Prices = str | os.PathLike[str] | Mapping[Any, float]


def prove_bound(
    instance: Instance | LazyInstance,
    prices: Prices,
    max_nodes: int = 5,
    *,
    objective: str = "nodes",
    success_probability: float = 1.0,
) -> float:
    """The most that any solution can be worth, as some prices prove: a file of them, or a mapping from labels."""
    check_rules(max_nodes, objective, success_probability)
    graph = in_memory(instance)
    price, tail, head, is_root = by_node(prices, graph.labels), graph.tail, graph.head, graph.is_root
    worth = 1.0 + (objective == "nodes") * is_root[tail]
    if objective == "weight":
        graph.require_weights()
        worth = graph.weight
    used = _usable(tail, head, worth, is_root, min(max_nodes, len(price) + 1))
    tail, head, worth = tail[used], head[used], worth[used]

    best, onward = np.zeros(len(price)), np.zeros(len(worth))  # onward: the best profit after each arc
    for position in range(min(max_nodes - 1, len(np.unique(head))), 0, -1):
        profit = worth * float(success_probability) ** position - price[head] + onward
        best, second, favourite = np.zeros(len(price)), np.zeros(len(price)), np.full(len(price), -1)
        np.maximum.at(best, tail, profit)
        favourite[tail[profit == best[tail]]] = head[profit == best[tail]]
        np.maximum.at(second, tail, np.where(head == favourite[tail], 0.0, profit))
        onward = np.where(favourite[head] == tail, second[head], best[head])
    bound = math.fsum(price) + math.fsum(best[is_root])

    unit = _common_unit(worth) if success_probability == 1 else 0.0  # every value is then a multiple of it
    return math.floor(bound / unit * (1 + 1e-13)) * unit if unit and math.isfinite(bound / unit) else bound


def _usable(tail: np.ndarray, head: np.ndarray, worth: np.ndarray, is_root: np.ndarray, max_nodes: int) -> np.ndarray:
    """The arcs within reach of a root, without those that cost more than a whole path could earn."""
    affordable, reached = worth >= -max_nodes * worth.max(initial=0), is_root.copy()
    for _ in range(max_nodes - 2):
        if reached[found := head[affordable & reached[tail]]].all():
            break
        reached[found] = True
    return affordable & reached[tail]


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
