"""Local search on one problem."""

from dataclasses import replace

import numpy as np

from partitioning.runs import sorted_into_runs
from pathpack_dist.kernels import cycle_moves, ejection_chains
from pathpack_dist.kernels.ejection_chains import DEPTH, HINT, NEXT, PARENT
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.problem import Packing, Problem
from pathpack_dist.model.terms import Terms


class LocalSearch:
    """Improves one packing, in as many slices of work as the caller likes."""

    def __init__(
        self, problem: Problem, terms: Terms, next_arc: np.ndarray, seed: int, familiar: np.ndarray | None = None
    ) -> None:
        """`familiar` has a child for each of its nodes, and the arcs to those are worth a hair more."""
        self.problem = problem
        self._terms = terms
        longest = problem.max_cycle
        if familiar is not None:
            arcs, worth = problem.next_arcs(familiar), problem.worth.copy()
            worth[arcs[arcs >= 0]] += terms.hair
            problem = replace(problem, worth=worth)
        node = np.full((problem.nodes, 4), -1, np.int32)
        node[:, DEPTH] = problem.is_root
        arcs, places = problem.steps(next_arc)
        tail, head = problem.graph.tail[arcs], problem.graph.head[arcs]
        node[tail, NEXT] = node[tail, HINT] = arcs
        node[head, PARENT], node[head, DEPTH] = tail, places + 2
        a_move = 12 * problem.max_nodes + 8 * longest * (longest + problem.max_nodes) * longest
        log = np.empty((max(ejection_chains.CHAIN, cycle_moves.MOVES) * a_move, 5), np.int32)
        counter = np.array([subseed(seed) >> 1, 0, 0, 0], np.int64)
        self._search = ejection_chains.Workspace(problem.graph, problem.worth, problem.discount, node, log, counter)
        self._listed = _listed(problem) if longest else None
        if self._listed:
            members = problem.members(problem.closed(next_arc))
            cycle, tail = np.nonzero(members >= 0)[0], members[members >= 0]
            node[tail, NEXT] = node[tail, HINT] = next_arc[tail]
            node[tail, DEPTH] = cycle_moves.ON_CYCLE + members[cycle, 0]
            cycle_moves.fill(self._search, self._listed)
        ejection_chains.fill(self._search)

    def run(self, work: int, heat: float = 0.0) -> None:
        """Search until about `work` nodes and arcs have been touched.

        With no `heat` the value never falls. Otherwise losses are accepted as in simulated annealing.
        """
        settings = work, self._terms.uniform, heat * self._terms.scale
        if self.problem.arcs and self._listed:
            cycle_moves.improve(self._search, self._listed, *settings)
        elif self.problem.arcs:
            ejection_chains.improve(self._search, *settings)

    def packing(self) -> Packing:
        return self.problem.packing(self._search.node[:, NEXT].copy())

    def arcs(self) -> np.ndarray:
        """Those on the paths and cycles."""
        next_arc = self._search.node[:, NEXT]
        return next_arc[next_arc >= 0]


def _listed(problem: Problem) -> cycle_moves.ListedCycles:
    members, longest = problem.members(problem.cycles), problem.max_cycle
    cells = np.flatnonzero(members >= 0)
    start, order = sorted_into_runs(members.ravel()[cells], problem.nodes)
    through, factor = (cells[order] // longest).astype(np.int32), problem.probability ** np.arange(longest + 1.0)
    values, bereft = problem.cycle_values(problem.cycles), np.empty(longest, np.int64)
    return cycle_moves.ListedCycles(
        problem.cycles, members, values, start, through, factor, bereft, len(problem.roots) > 0
    )
