"""The position-indexed program over every (arc, place) pair that a root can reach."""

import numpy as np

from pathpack_dist.exact.positions import position_program
from pathpack_dist.exact.program import solve_program, stop_reason
from pathpack_dist.exact.pruning import Walks
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.run import Run


def solve(run: Run, problem: Problem) -> str:
    run.check()
    with run.timing("model"):
        program = position_program(problem, Walks(problem, np.zeros(problem.nodes)).pairs(-np.inf))
    solve_program(run, program)
    return stop_reason(run)
