"""Local search on one problem."""

from dataclasses import replace
from functools import partial

import numpy as np

from partitioning import arrays, threads
from partitioning.runs import sorted_into_runs
from pathpack_dist.kernels import cycle_moves, ejection_chains, search_turns
from pathpack_dist.kernels.cycle_moves import ListedCycles
from pathpack_dist.kernels.ejection_chains import CURSOR, DEPTH, HINT, NEXT, PARENT, WORK, Workspace
from pathpack_dist.kernels.search_turns import STRIDE, Manner, Proposals
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.problem import Packing, Problem
from pathpack_dist.model.solution import ARCS_A_PATH
from pathpack_dist.model.terms import Terms

_COUNTERS_APART = 16  # int64, so that no two threads' counters share a cache line
_PROPOSED_ENTRIES = 2**15  # that a thread has room for at once


class LocalSearch:
    """Improves one packing, in as many slices of work as the caller likes."""

    def __init__(
        self,
        problem: Problem,
        terms: Terms,
        next_arc: np.ndarray,
        seed: int,
        in_turns: bool = False,
        familiar: np.ndarray | None = None,
    ) -> None:
        """`familiar` has a child for each of its nodes, and the arcs to those are worth a hair more."""
        self.problem = problem
        self._terms = terms
        if familiar is not None:
            arcs, worth = problem.next_arcs(familiar), problem.worth.copy()
            worth[arcs[arcs >= 0]] += terms.hair
            problem = replace(problem, worth=worth)
        self._search = _workspace(problem, next_arc, seed)
        self._listed = _listed(problem) if problem.max_cycle else None
        if self._listed:
            cycle_moves.fill(self._search, self._listed)
        ejection_chains.fill(self._search)
        self._turns = _Turns(self._search, self._listed, seed) if in_turns else None

    def run(self, work: int, heat: float = 0.0) -> None:
        """Search until about `work` nodes and arcs have been touched.

        With no `heat` the value never falls. Otherwise losses are accepted as in simulated annealing.
        """
        manner = Manner(self._terms.uniform, heat * self._terms.scale)
        if self._turns:
            self._turns.run(work, manner)
        elif self.problem.arcs:
            search_turns.improve(self._search, self._listed, work, manner)

    def packing(self) -> Packing:
        return self.problem.packing(self._search.node[:, NEXT].copy())

    def arcs(self) -> np.ndarray:
        """Those on the paths and cycles."""
        next_arc = self._search.node[:, NEXT]
        return next_arc[next_arc >= 0]


class _Turns:
    """Search in turns. Each thread has a stretch of the nodes to try, and a copy of the solution to try them on."""

    def __init__(self, search: Workspace, listed: ListedCycles | None, seed: int) -> None:
        self._search = search
        self._listed = listed
        self._seed = seed
        self._turn = 0
        self._last_turn = np.full(len(search.node), -1, np.int32)
        self._won: list[tuple[np.ndarray, np.ndarray]] = []  # rows, and marks: the copies have yet to take them in

    def run(self, work: int, manner: Manner) -> None:
        copies = threads.each(self._copy, range(threads.count()))
        while sum(search.counter[WORK] for search, _ in copies) < work:
            seed = subseed(self._seed, self._turn) >> 2
            proposed = threads.each(partial(self._propose, copies, seed, manner), range(len(copies)))
            self._won = [self._judged(some) for own in proposed for some in own]
            self._turn += 1
        self._catch_up(self._search)
        self._won = []

    def _copy(self, job: int) -> tuple[Workspace, ListedCycles | None]:
        """The first job works on the solution itself."""
        search, listed = self._search, self._listed
        own = search._replace(
            node=search.node.copy() if job else search.node,
            log=np.empty_like(search.log),
            counter=np.zeros(_COUNTERS_APART, np.int64),
        )
        return own, listed and listed._replace(bereft=np.empty_like(listed.bereft))

    def _catch_up(self, search: Workspace) -> None:
        for rows, is_accepted in self._won:
            search_turns.apply(search.node, rows, is_accepted)

    def _propose(
        self, copies: list[tuple[Workspace, ListedCycles | None]], seed: int, manner: Manner, job: int
    ) -> list[Proposals]:
        search, listed = copies[job]
        self._catch_up(search)
        first, last = (len(search.node) * end // len(copies) for end in (job, job + 1))
        search.counter[CURSOR] = first + (self._turn - first) % STRIDE
        room = _PROPOSED_ENTRIES + len(search.log)
        proposed = []
        while search.counter[CURSOR] < last:
            out = Proposals(np.empty((room, search.log.shape[1]), np.int32), np.empty(room, np.bool_))
            count = search_turns.propose(search, listed, last, seed, manner, out)
            proposed.append(Proposals(out.rows[:count], out.is_last[:count]))
        return proposed

    def _judged(self, proposals: Proposals) -> tuple[np.ndarray, np.ndarray]:
        is_accepted = np.empty(len(proposals.rows), np.bool_)
        search_turns.accept(proposals, self._turn, self._last_turn, is_accepted)
        return proposals.rows, is_accepted


def _workspace(problem: Problem, next_arc: np.ndarray, seed: int) -> Workspace:
    node = np.full((problem.nodes, 4), -1, np.int32)
    node[:, DEPTH] = problem.is_root

    def lay(roots: np.ndarray) -> None:
        arcs, places = problem.steps(next_arc, roots)
        tail, head = problem.graph.tail[arcs], problem.graph.head[arcs]
        node[tail, NEXT] = node[tail, HINT] = arcs
        node[head, PARENT] = tail
        node[head, DEPTH] = places + 2

    arrays.in_slices(lay, problem.roots, width=ARCS_A_PATH)
    longest = problem.max_cycle
    if longest:
        members = problem.members(problem.closed(next_arc))
        cycle, tail = np.nonzero(members >= 0)[0], members[members >= 0]
        node[tail, NEXT] = node[tail, HINT] = next_arc[tail]
        node[tail, DEPTH] = cycle_moves.ON_CYCLE + members[cycle, 0]
    a_move = 12 * problem.max_nodes + 8 * longest * (longest + problem.max_nodes) * longest
    log = np.empty((max(ejection_chains.CHAIN, cycle_moves.MOVES) * a_move, 5), np.int32)
    counter = np.array([subseed(seed) >> 1, 0, 0, 0], np.int64)
    return Workspace(problem.graph, problem.worth, problem.discount, problem.least_depth, node, log, counter)


def _listed(problem: Problem) -> ListedCycles:
    members, longest = problem.members(problem.cycles), problem.max_cycle
    cells = np.flatnonzero(members >= 0)
    start, order = sorted_into_runs(members.ravel()[cells], problem.nodes)
    through, factor = (cells[order] // longest).astype(np.int32), problem.probability ** np.arange(longest + 1.0)
    values, bereft = problem.cycle_values(problem.cycles), np.empty(longest, np.int64)
    return ListedCycles(problem.cycles, members, values, start, through, factor, bereft, len(problem.roots) > 0)
