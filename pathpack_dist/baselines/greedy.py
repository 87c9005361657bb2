"""The paper's Greedy: each root in turn takes its best free path, found exhaustively; the best of many root orders."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from partitioning import Digraph
from partitioning.jit import kernel
from pathpack_dist.model.hashing import shuffled, subseed
from pathpack_dist.model.problem import Packing, Problem
from pathpack_dist.model.run import Run

ORDERS = 200
_SLICE = 20_000_000  # search steps between looks at the clock; one root's search can be exponential in K
_ROOT, _DEPTH, _BEST_LENGTH = range(3)  # entries of _Walk.position


class _Walk(NamedTuple):
    """A depth-first search that can be put down and taken up again."""

    next_arc: np.ndarray  # (nodes,) the paths so far
    taken: np.ndarray  # (nodes,) bool: on one of them, or on the path being tried
    arc: np.ndarray  # (K,) the arc being tried at each place
    value: np.ndarray  # (K + 1,) of the path up to each place; the last entry is the best path's
    best: np.ndarray  # (K,) the best path's arcs
    position: np.ndarray  # (3,) int64; a depth of -1 means that the root's search has not begun


def solve(run: Run, problem: Problem) -> str:
    orders = run.options.orders or ORDERS
    with run.clock.timing("search"):
        for order, packing in greedy_packings(problem, run.options.seed, orders):
            if packing.value >= run.state.best.value:
                run.offer(problem.solution(packing.next_arc))
            run.announce("root orders", order / orders)
            run.clock.check()
    return "iterations"


def greedy_packings(problem: Problem, seed: int, orders: int) -> Iterator[tuple[int, Packing]]:
    """Each order's packing; and, where an order takes long, its paths so far."""
    cap, roots = problem.max_nodes, problem.roots
    top = float(problem.worth[problem.is_root[problem.graph.tail] == 0].max(initial=0))
    to_come = np.append(top * np.cumsum(problem.discount[:0:-1])[::-1], 0.0)  # the most that later arcs can add
    for order in range(orders):
        arc, best = np.zeros((2, cap), np.int32)
        blank = problem.empty_packing().next_arc, np.zeros(problem.nodes, np.bool_)
        walk = _Walk(*blank, arc, np.zeros(cap + 1), best, np.array([0, -1, 0]))
        queue = shuffled(subseed(seed, order), roots)
        while True:
            _search(problem.graph, problem.worth, problem.discount, to_come, queue, walk)
            if walk.position[_ROOT] == len(queue):
                break
            so_far, path = walk.next_arc.copy(), best[: walk.position[_BEST_LENGTH]]
            so_far[problem.graph.tail[path]] = path
            yield order, problem.packing(so_far)
        yield order + 1, problem.packing(walk.next_arc)


@kernel
def _search(
    graph: Digraph, worth: np.ndarray, discount: np.ndarray, to_come: np.ndarray, roots: np.ndarray, walk: _Walk
) -> None:
    index, depth, length = walk.position[_ROOT], walk.position[_DEPTH], walk.position[_BEST_LENGTH]
    for _ in range(_SLICE):
        if index == len(roots):
            break
        if depth < 0:
            depth, walk.arc[0], walk.value[-1] = 0, graph.out_start[roots[index]], 0.0
        arc = walk.arc[depth]
        node = graph.head[walk.arc[depth - 1]] if depth else roots[index]
        hopeless = depth == len(discount) or (depth > 0 and walk.value[depth] + to_come[depth - 1] <= walk.value[-1])
        if hopeless or arc == graph.out_start[node + 1]:
            walk.taken[node] = False
            depth -= 1
            if depth >= 0:
                walk.arc[depth] += 1
                continue
            for chosen in walk.best[:length]:
                walk.next_arc[graph.tail[chosen]], walk.taken[graph.head[chosen]] = chosen, True
            index, length = index + 1, 0
        elif walk.taken[graph.head[arc]]:
            walk.arc[depth] += 1
        else:
            walk.taken[graph.head[arc]] = True
            walk.value[depth + 1] = walk.value[depth] + worth[arc] * discount[depth]
            depth += 1
            walk.arc[depth] = graph.out_start[graph.head[arc]]
            if walk.value[depth] > walk.value[-1]:
                walk.value[-1], length = walk.value[depth], depth
                for place in range(depth):
                    walk.best[place] = walk.arc[place]
    walk.position[_ROOT], walk.position[_DEPTH], walk.position[_BEST_LENGTH] = index, depth, length
