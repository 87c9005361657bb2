"""The position-indexed program (PICEF, Dickerson et al. 2016), for chains: a variable per (arc, place) pair."""

import numpy as np

from pathpack_dist.exact.model import Builder, require_room
from pathpack_dist.exact.program import Program, arc_costs
from pathpack_dist.model.problem import Problem


def position_program(problem: Problem, pairs: np.ndarray) -> Program:
    """Over the pairs in a (places, arcs) mask. Variables are in the mask's own order."""
    count = int(np.count_nonzero(pairs))
    require_room("picef", count, 3 * count)
    place, arc = np.nonzero(pairs)
    tail, head, first = problem.graph.tail[arc], problem.graph.head[arc], place == 0

    build = Builder()
    used = build.variables(arc_costs(problem, arc, place))
    build.constraints((head, used, 1), (tail[first], used[first], 1), upper=1)  # enter a node, or leave a root, once
    leaving, entering = place * problem.nodes + tail, (place + 1) * problem.nodes + head
    feeds = np.isin(entering, leaving)
    build.constraints((leaving[~first], used[~first], 1), (entering[feeds], used[feeds], -1), upper=0)
    return Program(problem, build.model(), arc)
