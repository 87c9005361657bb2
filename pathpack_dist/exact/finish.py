"""The exact finish: prune by the prices and, if little remains, close the gap with an integer program."""

import math

import numpy as np

from pathpack_dist.exact.positions import position_program
from pathpack_dist.exact.program import solve_program
from pathpack_dist.exact.pruning import affordable
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.log import log
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage

# The most variables worth trying: between rounds, after the last, and when the user asks for a proof.
SMALL, LARGE, ANY_SIZE = 1_500, 12_000, 2**62
_MOST_PRUNING = 200  # no pruning is tried that would have to discard more than this many pairs for each that stays
# HiGHS checks its limits about once per round of cuts, and then once per node. Few checks are enough where the
# relaxation is nearly integral, which is the case that the finish is for. Tiny graphs are worth a real search.
_LEAST_EFFORT, _EFFORT_TIMES_VARIABLES = 4, 40_000
_TINY_ARCS, _TINY_VARIABLES, _TINY_EFFORT = 1_000, 4_000, 1_500
# The first relaxation can't be cut short by effort, and past this size it is quick only if the gap is narrow.
_WIDE_GAP, _WIDE_GAP_VARIABLES = 0.001, 5_000


def finish(run: Run, stage: Stage) -> None:
    problem, state = run.problem, run.state
    if problem.arcs * (problem.max_nodes - 1) > _MOST_PRUNING * stage.steps:
        return
    try:
        with run.timing("exact"):
            prices = np.zeros(problem.nodes) if state.prices is None else state.prices.astype(float) * problem.scale
            pairs = affordable(problem, prices, state.best.value + problem.grain)
            if not pairs.any():
                run.prove(state.best.value)
                return
            arcs, places = problem.steps(state.best.next_arc)
            pairs[places, arcs] = True
            variables = int(np.count_nonzero(pairs))
            wide = stage.steps == LARGE and state.best.value < (1 - _WIDE_GAP) * state.bound
            if variables > (_WIDE_GAP_VARIABLES if wide else stage.steps):
                return
            program = position_program(problem, pairs)
            start = np.zeros_like(pairs)
            start[places, arcs] = True
        solve_program(
            run, program, start[pairs].astype(float), stage.seconds or math.inf, _effort(run, stage, variables)
        )
    except PathpackError as error:
        log.warning(f"no exact finish: {error}")


def _effort(run: Run, stage: Stage, variables: int) -> float:
    if stage.steps == SMALL:
        return _LEAST_EFFORT
    if stage.steps > LARGE:  # the user asked for a proof, or gave time to spare
        return math.inf
    if run.problem.arcs <= _TINY_ARCS and variables <= _TINY_VARIABLES:
        return _TINY_EFFORT
    return max(_LEAST_EFFORT, _EFFORT_TIMES_VARIABLES / variables)
