"""The position-indexed program (PICEF, Dickerson et al. 2016): a variable per (arc, place) pair, and one per cycle."""

import numpy as np

from pathpack_dist.exact.model import Builder, require_room
from pathpack_dist.exact.program import Program, arc_costs, costs, stacked
from pathpack_dist.model.problem import Problem


def position_program(problem: Problem, pairs: np.ndarray) -> Program:
    """Over the pairs in a (places, arcs) mask, in its own order, and then over the problem's cycles."""
    count = int(np.count_nonzero(pairs))
    require_room("picef", count + len(problem.cycles), 3 * count + problem.cycles.size)
    place, arc = np.nonzero(pairs)
    tail, head, first = problem.graph.tail[arc], problem.graph.head[arc], place == 0

    build = Builder()
    used = build.variables(arc_costs(problem, arc, place))
    closed, members = (
        build.variables(costs(problem, problem.cycle_values(problem.cycles))),
        problem.members(problem.cycles),
    )
    passing = members[members >= 0], closed[np.nonzero(members >= 0)[0]], 1
    build.constraints((head, used, 1), passing, (tail[first], used[first], 1), upper=1)  # each node is used once
    leaving, entering = place * problem.nodes + tail, (place + 1) * problem.nodes + head
    feeds = np.isin(entering, leaving)
    build.constraints((leaving[~first], used[~first], 1), (entering[feeds], used[feeds], -1), upper=0)
    return Program(problem, build.model(), stacked(arc[:, None], problem.cycles))
