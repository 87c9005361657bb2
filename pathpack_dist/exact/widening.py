"""The exact finish where there are cycles: searches over ever more of what the prices leave.

A program holds every path and cycle that could be in a solution worth some target. Searching it either finds the
optimum, or proves that the target is out of reach. The first targets lie just under the bound, where programs are
small; and the best solutions within those make the last program smaller too.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pathpack_dist.cluster.shards import Shards
from pathpack_dist.exact import parity
from pathpack_dist.exact.finish import BRIEF, FINAL, PROOF
from pathpack_dist.exact.gathering import promising
from pathpack_dist.exact.listing import listing_program
from pathpack_dist.exact.model import room_for_entries
from pathpack_dist.exact.positions import position_program
from pathpack_dist.exact.program import Program, chosen_by, cost_unit, solve_program
from pathpack_dist.exact.pruning import Walks
from pathpack_dist.exact.relaxation import Meter
from pathpack_dist.exact.tree import Losses, Tree
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.outline import TOLERANCE
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage

_FIRST_DEPTH, _WIDENING, _LAST_LEAP = 1 / 12, 1.6, 1.3  # of the gap; and factors on a target's depth below the bound
_FORESIGHT = 3  # what is gathered serves targets this many times as deep
_WORK_POWER = 2  # a search's work grows at least as this power of its depth
_SPARE = 0.2  # of the work: kept for finding solutions, in case no proof comes
_ON_TRUST = 0.2  # of the work: spent even if a proof looks far off, as the best so far may be poor
_PATHS_A_PAIR, _FEW_PATHS = 12, 5_000  # more paths than these are left to the position-indexed program
_NODES_A_PRICE = 10  # a graph may have this many times `_Effort.nodes` in all
_SLACK = 1e-4  # in units of cost, where values lie on a grid
_LEAST_CHECKS, _LEAST_CHECKS_AFTER = 6, 20  # that HiGHS is worth starting for: before the trees, and after them


class _Effort(NamedTuple):
    nodes: float  # the most roots and nodes with a price, in a graph that is tried at all
    variables: int  # the most in a program
    work: float  # for the trees, as a Meter counts it
    checks: float  # for HiGHS: its `Limits.effort` times the variables


class _Search(NamedTuple):
    program: Program
    target: float
    tree: Tree | None  # none if nothing in the program has any worth
    rooted_at: float  # the meter's reading when it began to branch


def _effort(level: int) -> _Effort:
    if level == BRIEF:
        return _Effort(1_100, 2_500, 3e6, 0)
    more = 4 ** (level - FINAL)
    return _Effort(2_500 * more, 80_000 * more, 4e8 * more, 60_000 * more)


def _fits(run: Run, effort: _Effort) -> bool:
    contested = math.inf if run.state.prices is None else np.count_nonzero(run.state.prices) + len(run.outline.roots)
    return bool(contested <= effort.nodes and run.outline.size.nodes <= _NODES_A_PRICE * effort.nodes)


def suits_trees(run: Run) -> bool:
    return bool(run.terms.max_cycle) and _fits(run, _effort(FINAL))


def widen(run: Run, shards: Shards, stage: Stage) -> None:
    if run.state.prices is None:
        return
    deadline = run.elapsed + (math.inf if stage.seconds is None else stage.seconds)
    finish = _Finish(run, shards, run.state.prices, deadline, stage.steps == PROOF)
    if stage.steps != PROOF:
        if _fits(run, effort := _effort(stage.steps)):
            finish.attempt(effort)
        return
    most, level = room_for_entries() // max(3, run.terms.max_cycle), FINAL - 1
    while run.elapsed < deadline:
        effort = _effort(level := level + 1)
        if not finish.attempt(effort._replace(variables=most)) and run.elapsed < deadline:
            raise PathpackError(f"a proof would need more than the {most:,} variables that fit in memory")


class _Finish:
    def __init__(self, run: Run, shards: Shards, prices: np.ndarray, deadline: float, is_proof: bool) -> None:
        self._run, self._shards, self._prices, self._deadline, self._is_proof = run, shards, prices, deadline, is_proof
        self._meter, self._depth = Meter(run.check), _FIRST_DEPTH * (run.state.price_bound - self._better)
        self._depth = max(self._depth, _WIDENING * (run.terms.round_down(run.state.price_bound) - run.state.bound))
        self._open: _Search | None = None
        self._cut: tuple[float, Program] | None = None  # the program for a target, with its parity cuts
        self._held: tuple[float, Problem, Walks, Losses] | None = None  # for any target from the first up

    @property
    def _better(self) -> float:
        """The least value that would be a gain."""
        state = self._run.state
        return state.best.value + (self._run.terms.grain or TOLERANCE / 2 * state.best.value)

    def _target(self, depth: float) -> float:
        state, better = self._run.state, self._better
        if state.price_bound - better <= _LAST_LEAP * depth:
            return better
        return max(better, min(state.bound, self._run.terms.round_down(state.price_bound - depth)))

    def attempt(self, effort: _Effort) -> bool:
        """Whether there was a program small enough to try.

        Trees are far the quicker on weighted pools; and cuts, ours and then HiGHS's, on a gap made of small odd parts.
        """
        run, until = self._run, self._meter.work + effort.work
        is_odd = run.terms.uniform or run.terms.max_cycle == 2
        if is_odd and effort.checks:
            self._cut_odd_parts()
            self._hand_to_highs(effort.checks, _LEAST_CHECKS)
        with run.timing("exact"):
            tried = self._descend(effort.variables, (1 - _SPARE) * effort.work)
            until = min(until, self._meter.work + _SPARE * effort.work)
            for program in tried[len(tried) // 2 :]:  # the best solution within a small one is often the best of all
                if run.elapsed > self._deadline or not self._carry_on(self._begin(program, self._better), until):
                    break
        run.check()
        if not is_odd:
            self._hand_to_highs(effort.checks, _LEAST_CHECKS_AFTER)
        return bool(tried or self._open)

    def _cut_odd_parts(self) -> None:
        """Bound all that could be in a better solution, with cuts that later searches for one keep."""
        run, target = self._run, self._better
        if run.elapsed > self._deadline or not suits_trees(run) or (self._cut and self._cut[0] == target):
            return
        with run.timing("exact"):
            if (program := self._program(target, parity.MOST_VARIABLES)) is None or not len(program.arcs):
                return
            run.announce("cutting")
            for model, bound in parity.tightenings(program.model, run.check):
                self._cut = target, program._replace(model=model)
                run.prove(max(bound * cost_unit(program.problem), target - run.terms.grain))
                run.check()
                if run.elapsed > self._deadline:
                    break

    def _descend(self, most: int, work: float) -> list[Program]:
        """Rule out ever lower targets. Gives the programs of those that it has. A later call carries on."""
        run, meter, state, tried = self._run, self._meter, self._run.state, []
        until = meter.work + work
        while run.elapsed < self._deadline:
            if self._open is None:
                if (program := self._program(target := self._target(self._depth), most)) is None:
                    break
                self._open = self._begin(program, target)
            run.announce("branching")
            if not self._carry_on(search := self._open, until):
                break
            tried.append(search.program)
            run.prove(max(state.best.value, search.target - run.terms.grain))
            run.check()
            depth, self._open = max(self._depth, state.price_bound - search.target), None
            self._depth, to_go = _WIDENING * depth, max(1, (state.price_bound - self._better) / depth)
            is_hopeless = meter.work + (meter.work - search.rooted_at) * to_go**_WORK_POWER > until
            if is_hopeless and meter.work > until - (1 - _ON_TRUST) * work and not self._is_proof:
                break
        return tried

    def _program(self, target: float, most: int) -> Program | None:
        run, bound = self._run, self._run.state.price_bound
        if self._cut and self._cut[0] == target and len(self._cut[1].arcs) <= most:
            return self._cut[1]
        if self._held is None or self._held[0] > target:
            for least in dict.fromkeys([min(target, self._target(_FORESIGHT * (bound - target))), target]):
                if problem := promising(run, self._shards, self._prices, least, self._is_proof, most):
                    prices = self._prices[problem.original].astype(float) * run.terms.scale
                    self._held = least, problem, Walks(problem, prices), Losses(problem)
                    break
            else:
                return None
        assert self._held
        _, problem, walks, _ = self._held
        paid = row_sums(np.append(walks.prices, 0)[problem.members(problem.cycles)])
        loss = paid - problem.cycle_values(problem.cycles)
        problem, pairs = replace(problem, cycles=problem.cycles[loss <= walks.slack(target)]), walks.pairs(target)
        count, most = int(np.count_nonzero(pairs)), most - len(problem.cycles)
        if most > 0 and (paths := walks.paths(target, min(most, _PATHS_A_PAIR * count + _FEW_PATHS))) is not None:
            return listing_program(problem, paths)
        return position_program(problem, pairs) if count <= most else None

    def _begin(self, program: Program, target: float) -> _Search:
        """With the root of its tree solved."""
        assert self._held
        search = _Search(program, target, None, 0.0)
        if (program.model.cost > 0).any():
            search = search._replace(tree=Tree(program, self._cost(program, target), self._held[3], self._meter))
            self._carry_on(search, self._meter.work + 1)
        return search._replace(rooted_at=self._meter.work)

    def _cost(self, program: Program, target: float) -> float:
        return max(target, self._better) / cost_unit(program.problem) - _SLACK * bool(self._run.terms.grain)

    def _carry_on(self, search: _Search, until: float) -> bool:
        """Whether the program is known to hold nothing better that reaches the target."""
        run, (program, target, tree, _) = self._run, search

        def found(variables: np.ndarray) -> float:
            run.offer(program.problem.solution(chosen_by(program, variables)[1]))
            return self._cost(program, target)

        if tree:
            tree.target = self._cost(program, target)
        while tree and not tree.run(min(until, self._meter.work + 1), found):
            if self._meter.work >= until or run.elapsed > self._deadline:
                return False
        return True

    def _hand_to_highs(self, checks: float, least_checks: int) -> None:
        """All that could be in a better solution, if that is little enough for HiGHS to get somewhere."""
        run, target = self._run, self._better
        if not checks or run.elapsed > self._deadline:
            return
        with run.timing("exact"):
            program = self._program(target, int(checks / least_checks))
        if program and (program.model.cost > 0).any():
            seconds = self._deadline - run.elapsed
            solve_program(run, program, None, seconds, checks / len(program.arcs), target - run.terms.grain)
        run.check()
