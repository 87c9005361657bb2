"""The paper's root-ordered reconstruction: each root in turn follows its best free child until no child gains."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from partitioning.jit import helper, kernel
from pathpack_dist.kernels.candidates import Candidates
from pathpack_dist.kernels.lanes import prefetch
from pathpack_dist.kernels.sweep import lane_count
from pathpack_dist.model.hashing import shuffled, subseed
from pathpack_dist.model.problem import Packing, Problem

_PARTY = 32  # roots whose paths are scouted together


class _Guide(NamedTuple):
    head: np.ndarray
    worth: np.ndarray
    discount: np.ndarray
    candidates: Candidates
    row_of: np.ndarray
    lanes: int


def reconstruct(
    problem: Problem, candidates: Candidates, row_of: np.ndarray, seed: int, orders: int, check: Callable[[], None]
) -> Packing:
    """The best packing over some random root orders. `row_of` gives each node's place in `candidates`."""
    best = problem.empty_packing()
    guide = _Guide(
        problem.graph.head, problem.worth, problem.discount, candidates, row_of, lane_count(problem.max_nodes)
    )
    for order in range(orders):
        if order:
            check()
        next_arc, taken = np.full(problem.nodes, -1, np.int32), np.zeros(problem.nodes, np.bool_)
        value = _build(
            guide, shuffled(subseed(seed, order), problem.roots), next_arc, taken, np.empty(_PARTY, np.int64)
        )
        if value > best.value:
            best = Packing(next_arc, value)
    return best


@helper
def _run_of(guide: _Guide, node: int, place: int) -> int:
    return guide.row_of[node] * guide.lanes + (place if place else guide.lanes) - 1


@helper
def _best_child(guide: _Guide, run: int, taken: np.ndarray) -> int:
    """The arc to the best free candidate, or -1. A gain of exactly 0 extends the path."""
    start, arcs, gains = guide.candidates
    arc, best = -1, np.float32(-1)
    for at in range(start[run], start[run + 1]):
        gain = np.float32(-1) if taken[guide.head[arcs[at]]] else gains[at]
        arc, best = (arcs[at] if gain > best else arc), max(best, gain)
    return arc


@helper
def _follow(guide: _Guide, root: int, next_arc: np.ndarray, taken: np.ndarray) -> float:
    """Lay one root's path, and give its value."""
    node = best_end = root
    value = best_value = 0.0
    for place in range(len(guide.discount)):
        arc = _best_child(guide, _run_of(guide, node, place), taken)
        if arc < 0:
            break
        next_arc[node], node = arc, guide.head[arc]
        taken[node] = True
        value += guide.worth[arc] * guide.discount[place]
        if value >= best_value:
            best_end, best_value = node, value
    while next_arc[best_end] >= 0:  # negative arcs whose reward another path took first
        child = guide.head[next_arc[best_end]]
        next_arc[best_end], taken[child], best_end = -1, False, child
    return best_value


@helper
def _scout(guide: _Guide, roots: np.ndarray, taken: np.ndarray, at: np.ndarray) -> None:
    """Walk some roots' likely paths side by side, only to fill the cache: one path alone waits on every load."""
    start, arcs, gains = guide.candidates
    count = len(roots)
    for walker in range(count):
        at[walker] = roots[walker]
    for place in range(len(guide.discount)):
        for walker in range(count):
            at[walker] = _run_of(guide, at[walker], place)
            prefetch(start, at[walker])
        for run in at[:count]:
            prefetch(arcs, start[run])
            prefetch(gains, start[run])
        for run in at[:count]:
            if start[run] < len(arcs):
                prefetch(guide.head, arcs[start[run]])
        walking, count = count, 0
        for walker in range(walking):
            arc = _best_child(guide, at[walker], taken)
            if arc >= 0:
                prefetch(guide.worth, arc)
                prefetch(guide.row_of, guide.head[arc])
                at[count] = guide.head[arc]
                count += 1


@kernel
def _build(guide: _Guide, roots: np.ndarray, next_arc: np.ndarray, taken: np.ndarray, scratch: np.ndarray) -> float:
    total = 0.0
    for first in range(0, len(roots), _PARTY):
        _scout(guide, roots[first : first + _PARTY], taken, scratch)
        for root in roots[first : first + _PARTY]:
            total += _follow(guide, root, next_arc, taken)
    return total
