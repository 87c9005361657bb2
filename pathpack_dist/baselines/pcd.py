"""The paper's Parent-Child-Depth program.

Its equalities are substituted: an arc's parent and child variables are one, `used`, and a node takes part when an
arc into it, or out of a root, is used. The product `arc_depth = used * (depth[tail] + 1)` is linearised exactly.
"""

import numpy as np

from partitioning.digraph import mutual_arcs
from pathpack_dist.baselines.solving import solve_program, stop_reason
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.model import Builder, require_room
from pathpack_dist.exact.program import Program
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.run import Run


def solve(run: Run, problem: Problem) -> str:
    run.check()
    with run.clock.timing("model"):
        program = _program(problem)
    return stop_reason(run, solve_program(run, program))


def _program(problem: Problem) -> Program:
    require_room("pcd", 2 * problem.arcs + problem.nodes, 13 * problem.arcs + problem.nodes)
    tail, head, cap = problem.graph.tail, problem.graph.head, problem.max_nodes
    arc, node = np.arange(problem.arcs), np.arange(problem.nodes)
    first = problem.is_root[tail] > 0

    build = Builder()
    used = build.variables(problem.worth)
    arc_depth = build.variables(np.zeros(problem.arcs), cap)
    depth = build.variables(np.zeros(problem.nodes), cap)
    build.constraints((head, used, 1), (tail[first], used[first], 1), upper=1)
    build.constraints((tail[~first], used[~first], 1), (head, used, -1), upper=0)  # a child only with a parent
    build.constraints((node, depth, 1), (head, arc_depth, -1), (tail[first], used[first], -1), lower=0, upper=0)

    build.constraints((arc, arc_depth, 1), (arc, used, -cap), upper=0)
    build.constraints((arc, arc_depth, 1), (arc, depth[tail], -1), (arc, used, -1), upper=0)
    build.constraints((arc, arc_depth, 1), (arc, depth[tail], -1), (arc, used, -(cap + 1)), lower=-cap)

    mutual = mutual_arcs(problem.graph)
    pair = np.minimum(tail, head).astype(np.int64) * problem.nodes + np.maximum(tail, head)
    build.constraints((pair[mutual], used[mutual], 1), upper=1)
    return Program.of(Columns(problem, arc[:, None]), build.model())
