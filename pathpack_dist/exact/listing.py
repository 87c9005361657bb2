"""The set-packing program: a variable per path and per cycle. Where the paths are few enough to list, its relaxation is
smaller and tighter than the position-indexed one."""

import numpy as np

from pathpack_dist.exact.model import Builder
from pathpack_dist.exact.program import Program, costs, stacked
from pathpack_dist.model.cycles import best_of_each_set, row_sums
from pathpack_dist.model.problem import Problem


def listing_program(problem: Problem, paths: np.ndarray) -> Program:
    """Over some paths, as rows of arcs, and the problem's cycles."""
    heads = np.append(problem.graph.head, np.int32(-1))[paths]
    members = np.column_stack([problem.graph.tail[paths[:, 0]], heads])
    values = row_sums(np.append(problem.worth, 0)[paths] * problem.discount)
    kept = np.sort(best_of_each_set(members, values))
    members = stacked(members[kept], problem.members(problem.cycles))

    build = Builder()
    used = build.variables(costs(problem, np.append(values[kept], problem.cycle_values(problem.cycles))))
    build.constraints((members[members >= 0], used[np.nonzero(members >= 0)[0]], 1), upper=1)
    return Program(problem, build.model(), stacked(paths[kept], problem.cycles))
