"""The paper's root-ordered reconstruction: each root in turn follows its best free child until no child gains."""

from collections.abc import Callable

import numpy as np

from partitioning.jit import kernel
from pathpack_dist.hashing import shuffled, subseed
from pathpack_dist.messages.candidates import Candidates
from pathpack_dist.messages.sweep import lane_count
from pathpack_dist.problem import Packing, Problem


def reconstruct(problem: Problem, candidates: Candidates, row_of: np.ndarray, seed: int, orders: int, check: Callable[[], None]) -> Packing:
    """The best packing over some random root orders. `row_of` gives each node's place in `candidates`."""
    best, roots = problem.empty_packing(), problem.roots
    arrays = (problem.graph.head, problem.worth, problem.discount, candidates, row_of, lane_count(problem.max_nodes))
    for order in range(orders):
        if order:
            check()
        next_arc = np.full(problem.nodes, -1, np.int32)
        value = _follow(*arrays, shuffled(subseed(seed, order), roots), next_arc, np.zeros(problem.nodes, np.bool_))
        if value > best.value:
            best = Packing(next_arc, value)
    return best


@kernel
def _follow(
    head: np.ndarray,
    worth: np.ndarray,
    discount: np.ndarray,
    candidates: Candidates,
    row_of: np.ndarray,
    lanes: int,
    roots: np.ndarray,
    next_arc: np.ndarray,
    taken: np.ndarray,
) -> float:
    total = 0.0
    for root in roots:
        node = best_end = root
        value = best_value = 0.0
        for place in range(len(discount)):
            run = row_of[node] * lanes + (place if place else lanes) - 1
            arc, gain = -1, -1.0
            for at in range(candidates.start[run], candidates.start[run + 1]):
                if candidates.gain[at] > gain and not taken[head[candidates.arc[at]]]:
                    arc, gain = candidates.arc[at], candidates.gain[at]
            if arc < 0:
                break
            next_arc[node], node = arc, head[arc]
            taken[node] = True
            value += worth[arc] * discount[place]
            if value >= best_value:
                best_end, best_value = node, value
        while next_arc[best_end] >= 0:  # negative arcs whose reward another path took first
            child = head[next_arc[best_end]]
            next_arc[best_end], taken[child], best_end = -1, False, child
        total += best_value
    return total
