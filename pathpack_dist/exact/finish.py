"""The exact finish: prune by the prices and, if little remains, close the gap with an integer program."""

import logging
import math

import numpy as np

from pathpack_dist.errors import PathpackError
from pathpack_dist.exact.positions import position_program
from pathpack_dist.exact.program import solve_program
from pathpack_dist.exact.pruning import affordable
from pathpack_dist.run import Run
from pathpack_dist.state import Stage

_log = logging.getLogger("pathpack")

# The most variables worth trying: between rounds, after the last, and when the user asks for a proof.
SMALL, LARGE, ANY_SIZE = 1_500, 12_000, 2**62
_MOST_PRUNING = 200  # no pruning is tried that would have to discard more than this many pairs for each that stays
_EFFORT = 4e6  # divided by the variables: how often HiGHS may check its limits before it is stopped
_TINY_GRAPH = 1_000  # arcs; the last finish of a graph this small gets _TINY_EFFORT times the effort
_TINY_EFFORT = 30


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
            if variables > stage.steps:
                return
            program = position_program(problem, pairs)
            start = np.zeros_like(pairs)
            start[places, arcs] = True
        effort = _EFFORT / variables * (_TINY_EFFORT if problem.arcs <= _TINY_GRAPH and stage.steps > SMALL else 1)
        unlimited = stage.steps == ANY_SIZE or (stage.seconds is not None and stage.steps > LARGE)
        solve_program(run, program, start[pairs].astype(float), stage.seconds or math.inf, math.inf if unlimited else effort)
    except PathpackError as error:
        _log.warning(f"no exact finish: {error}")
