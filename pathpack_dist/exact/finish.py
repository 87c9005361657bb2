"""The exact finish: prune by the prices and, if little remains, close the gap by search or by an integer program."""

import math
from typing import NamedTuple

import numpy as np

from pathpack_dist.cluster.shards import Shards
from pathpack_dist.exact.branching import Search
from pathpack_dist.exact.gathering import promising
from pathpack_dist.exact.positions import position_program
from pathpack_dist.exact.program import solve_program
from pathpack_dist.exact.pruning import Walks
from pathpack_dist.model.outline import TOLERANCE
from pathpack_dist.model.problem import Packing, Problem
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage

# Levels of effort: between rounds, after the last, and for a proof. Time to spare buys those between the last two.
BRIEF, FINAL, PROOF = 0, 1, 99


class _Effort(NamedTuple):
    paths: int  # the most that are listed
    first_work: float  # for a search that nothing has shown to be promising
    work: float  # for all searches
    variables: float  # the most that HiGHS is given


_MOST_PAIRS = 200  # no pruning is tried that would have to discard more than this many (arc, place) pairs for each kept
_MOST_CELLS = 2**23
_DEEPENING, _FIRST_DEPTH, _WORK_GROWTH = 1.4, 1 / 32, 40
_FEW_ROOTS, _MANY_ROOTS = 40, 1000  # a search over so few is promising in itself, and over so many hopeless
_ROUNDING = 1e-12
# HiGHS checks its limits about once per round of cuts, and then once per node. Few checks are enough where the
# relaxation is nearly integral. Its first relaxation can't be cut short, and is quick only if the gap is narrow.
_LEAST_CHECKS, _CHECKS_TIMES_VARIABLES = 4, 40_000
_WIDE_GAP, _WIDE_GAP_VARIABLES = 0.001, 1_500
_TINY_ARCS, _TINY_VARIABLES, _TINY_CHECKS = 1_000, 4_000, 1_500  # tiny graphs are worth a real search


def _effort(level: int) -> _Effort:
    if level == BRIEF:
        return _Effort(10_000, 5e5, 3e6, 0)
    more = 4 ** min(level - FINAL, 2)
    return _Effort(
        100_000 * more, 6e6 * more, 2e8 * more, math.inf if level == PROOF else 12_000 * 4 ** (level - FINAL)
    )


def finish(run: Run, shards: Shards, stage: Stage) -> None:
    outline, state, effort = run.outline, run.state, _effort(stage.steps)
    pairs = outline.size.arcs * (run.terms.max_nodes - 1)
    can_search = len(outline.roots) <= _MANY_ROOTS and pairs <= _MOST_PAIRS * effort.paths
    can_solve = pairs <= _MOST_PAIRS * effort.variables
    if not can_search and not can_solve:
        return
    deadline = run.elapsed + (math.inf if stage.seconds is None else stage.seconds)
    prices = np.zeros(len(outline.is_root), np.float32) if state.prices is None else state.prices
    with run.timing("exact"):
        if (problem := promising(run, shards, prices, state.best.value, stage.steps == PROOF)) is None:
            return
        if not (problem.worth > 0).any():
            run.prove(state.best.value)
            return
        walks = Walks(problem, prices[problem.original].astype(float) * run.terms.scale)
        if can_search:
            _search(run, problem, walks, effort, deadline)
    run.check()
    if can_solve and run.elapsed < deadline:
        _solve_program(run, problem, walks, stage.steps, deadline)


def _search(run: Run, problem: Problem, walks: Walks, effort: _Effort, deadline: float) -> None:
    """Ask for ever less: each search that ends lowers the bound, and earns the next one more work."""
    terms, state = run.terms, run.state
    margin, left = _ROUNDING * walks.bound, effort.work
    allowed = left if len(problem.roots) <= _FEW_ROOTS else effort.first_work

    def better() -> float:
        return state.best.value + (terms.grain or TOLERANCE / 2 * walks.bound)

    def found(packing: Packing) -> float:
        run.offer(problem.solution(packing))
        return better() - margin

    depth = max(_FIRST_DEPTH * (walks.bound - better()), _DEEPENING * (walks.bound - state.bound))
    while not run.settles(state.best.value):
        target = max(better(), min(state.bound, terms.round_down(walks.bound - depth)))
        paths = walks.paths(target, min(effort.paths, _MOST_CELLS // problem.max_nodes))
        if paths is None:
            return
        run.announce("branching")
        search = Search(problem, paths, walks.prices, target - margin, max(walks.bound - target, terms.grain, margin))
        while not search.run(min(allowed, left, search.work + effort.first_work), found, run.check):
            if search.is_stuck or search.work >= min(allowed, left) or run.elapsed > deadline:
                return
        run.prove(max(state.best.value, target - terms.grain))
        depth, left = _DEEPENING * max(depth, walks.bound - target), left - search.work
        allowed = max(allowed, _WORK_GROWTH * search.work)


def _solve_program(run: Run, problem: Problem, walks: Walks, level: int, deadline: float) -> None:
    terms, state = run.terms, run.state
    with run.timing("exact"):
        pairs = walks.pairs(state.best.value + terms.grain)
        if not pairs.any():
            run.prove(state.best.value)
            return
        arcs, places = problem.steps(problem.next_arcs(state.best.child))
        pairs[places, arcs] = True
        variables = int(np.count_nonzero(pairs))
        if not (checks := _checks(run, level, variables)):
            return
        program = position_program(problem, pairs)
        start = np.zeros_like(pairs)
        start[places, arcs] = True
    solve_program(run, program, start[pairs].astype(float), deadline - run.elapsed, checks)


def _checks(run: Run, level: int, variables: int) -> float:
    """How far HiGHS may go; 0 if it would not get anywhere."""
    if variables > _effort(level).variables:
        return 0
    if level > FINAL:
        return math.inf
    if run.outline.size.arcs <= _TINY_ARCS and variables <= _TINY_VARIABLES:
        return _TINY_CHECKS
    if run.state.best.value < (1 - _WIDE_GAP) * run.state.bound and variables > _WIDE_GAP_VARIABLES:
        return 0
    return max(_LEAST_CHECKS, _CHECKS_TIMES_VARIABLES / variables)
