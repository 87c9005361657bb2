"""An integer program whose solutions are packings, and its solving on behalf of a run."""

import math
from typing import NamedTuple

import numpy as np

from pathpack_dist.exact.highs import Finding, Limits, optimise
from pathpack_dist.exact.model import Model
from pathpack_dist.model.outline import TOLERANCE
from pathpack_dist.model.problem import Packing, Problem
from pathpack_dist.model.run import Run

_TOP_COST = 1e4  # where values lie on no grid, costs are scaled to this, far above HiGHS's absolute tolerances
_SLACK = 1e-6  # HiGHS's feasibility tolerance, in cost units
_LAST_WORD = 0.3  # seconds before the deadline at which HiGHS should stop by itself, and give its final bound


class Program(NamedTuple):
    problem: Problem
    model: Model
    arcs: np.ndarray  # a row for each of the model's first variables, filled out with -1; any others only serve them


def cost_unit(problem: Problem) -> float:
    """What a cost of 1 is worth."""
    return problem.terms.grain or float(problem.worth.max() * problem.discount[0]) / _TOP_COST


def costs(problem: Problem, values: np.ndarray) -> np.ndarray:
    """Whole numbers if values lie on a grid."""
    cost = values / cost_unit(problem)
    return np.rint(cost) if problem.terms.grain else cost


def arc_costs(problem: Problem, arc: np.ndarray, place: np.ndarray | int) -> np.ndarray:
    """Of arcs at places on their paths."""
    return costs(problem, problem.worth[arc] * problem.discount[place])


def stacked(*blocks: np.ndarray) -> np.ndarray:
    """Rows of arcs, filled out to one width."""
    width = max(block.shape[1] for block in blocks)
    return np.vstack([np.pad(block, ((0, 0), (0, width - block.shape[1])), constant_values=-1) for block in blocks])


def chosen_by(program: Program, variables: np.ndarray) -> tuple[np.ndarray, Packing]:
    """The arcs that some variables stand for, and their packing."""
    problem, rows = program.problem, program.arcs[variables[variables < len(program.arcs)]]
    arcs, next_arc = rows[rows >= 0], problem.empty_packing().next_arc
    next_arc[problem.graph.tail[arcs]] = arcs
    return arcs, problem.packing(next_arc)


def solve_program(
    run: Run,
    program: Program,
    start: np.ndarray | None = None,
    seconds: float = math.inf,
    effort: float = math.inf,
    outside: float = 0.0,
) -> np.ndarray | None:
    """Offer the run each solution and bound. Gives the arcs of the program's optimum, if HiGHS got that far.

    A packing that the program lacks must be worth no more than `outside`, or than one that it holds. Arcs that no root
    leads to, and that are on no cycle within the cap, are left out of what is offered.
    """
    problem, unit = program.problem, cost_unit(program.problem)
    optimum = None

    def found(finding: Finding) -> None:
        nonlocal optimum
        if finding.chosen is not None:
            arcs, packing = chosen_by(program, finding.chosen)
            if packing.value > run.state.best.value:
                run.offer(problem.solution(packing))
            optimum = arcs if finding.finished else None
        bound = finding.bound * (1 + 1e-12) + (1e3 * _SLACK if problem.terms.grain else _SLACK)
        run.prove(max(bound * unit, outside, run.state.best.value))

    closed = 0.99 if problem.terms.grain else _TOP_COST * TOLERANCE / 10
    seconds, options = min(seconds, run.remaining - _LAST_WORD), run.options
    limits = Limits(seconds, options.gap or 0.0, closed, effort, start is not None, options.threads_a_shard)
    run.announce("HiGHS")
    with run.timing("exact"):
        optimise(program.model, start, limits, found, run.check)
    return optimum


def stop_reason(run: Run) -> str:
    """Why a baseline's program ended, when nothing stopped it."""
    run.check()
    return "time_limit" if run.options.time_limit else "gap"
