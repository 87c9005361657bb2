"""Chains of any length. With no cap, a plan is an assignment that has no long cycle.

So the best assignment gives a bound and prices, as in `dual/flow.py`, and splicing its long cycles into chains gives a
plan. Neither has a table by position, so neither grows with K. Plans come and go as each node's parent, or -1.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from partitioning import ArcList, NodeIndex
from partitioning.rows import file_by_tail
from partitioning.runs import spans, spread
from pathpack_dist.kernels import splicing
from pathpack_dist.kernels.assignment import assign
from pathpack_dist.kernels.reaching import mark_reached
from pathpack_dist.kernels.splicing import WORK, Market, Matching, Scratch
from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.terms import NOWHERE

# The Hungarian method's work grows with the arcs times the levels of worth, so worths are rounded up to suit.
_LEVELS_TIMES_ARCS = 1e8
_FEWEST_LEVELS, _MOST_LEVELS = 128, 2**14
_ROUNDING = 1e-12  # of a worth, as it is put into units
_FIRST_WIDTH = 16  # steps of one search
_PATCHING = 0.3  # of the work: after that, what is still waste is left out
_PAYING = 0.02  # of the gap: a round of patching that gains less is followed by searches twice as wide
_STIRRING = 8  # steps, from a node that has no loss
_SERIES = 6  # rounds of stirring, after which the searches are twice as wide
_HEAP_ROOM = 2**16
_SLICE = 5_000_000  # work between looks at the clock


def reached(problem: Problem) -> np.ndarray:
    """Marks the nodes that some root leads to."""
    is_reached = problem.is_root > 0
    mark_reached(problem.graph, is_reached, np.empty(problem.nodes, np.int32))
    return is_reached


class Chains:
    """The best assignment of a whole problem. Required nodes get a bonus that outweighs all else."""

    def __init__(
        self,
        problem: Problem,
        worth: np.ndarray,
        grain: float,
        required: np.ndarray,
        gives_up: Callable[[], bool],
    ) -> None:
        """`worth` is that of each arc, and a multiple of any `grain`."""
        self._problem = problem
        copies = problem.copies
        is_root = copies.extended(problem.is_root) > 0
        least_depth = copies.extended(problem.least_depth)
        arcs = _with_copies(problem, worth)
        others = np.flatnonzero(~is_root).astype(np.int32)
        into = file_by_tail(
            [arcs.turned(), ArcList(others, others, np.zeros(len(others)))], NodeIndex.all(len(is_root))
        )
        self._head = spread(np.arange(len(is_root), dtype=np.int32), into.start)
        is_own = into.far == self._head
        self._own_slot = np.full(len(is_root), -1, np.int32)
        self._own_slot[others] = np.flatnonzero(is_own)

        # In whole units. No plan loses an arc that costs more than all the others earn, unless for a required node.
        top = float(into.worth.max(initial=0)) or float(-into.worth.min(initial=0)) or 1.0
        levels = min(max(_LEVELS_TIMES_ARCS // max(len(into.far), 1), _FEWEST_LEVELS), _MOST_LEVELS)
        unit = grain if top <= levels * grain else top / levels
        span = math.ceil(top / unit) * (len(is_root) + 1)
        units = np.maximum(into.worth / unit, -span)
        units = np.rint(units) if unit == grain else np.ceil(units + _ROUNDING * np.abs(units))
        is_required = np.isin(np.arange(len(is_root)), required)
        serving = 2.0 * span * ((is_required[self._head] & ~is_own) + 1.0 * (is_required & is_root)[into.far])
        must_give = 4.0 * span * (least_depth == NOWHERE if len(least_depth) else np.zeros(len(is_root)))
        units += serving + must_give[into.far]
        duals, giver = assign(into._replace(worth=units), is_root, gives_up)

        self.assignment = np.where(giver == np.arange(len(giver)), -1, copies.originals(giver))[: problem.nodes]
        self._offset = 2.0 * span * len(required) * unit
        self._top = math.fsum((duals.giving + duals.receiving - must_give).tolist()) * unit
        self.bound = self._top - self._offset  # on the plans that serve the required nodes
        self.prices = np.where(is_root, 0, duals.giving + duals.receiving - must_give)[: problem.nodes] * unit
        paid = duals.giving[into.far] + duals.receiving[self._head] - must_give[into.far]
        valued = into._replace(worth=np.maximum(into.worth, -4.0 * span * unit) + serving * unit)
        slack = np.maximum(paid * unit - valued.worth, 0)
        caps = problem.max_nodes, min(problem.max_cycle, problem.nodes)
        self._market = Market(valued, slack, duals.giving * unit, unit, is_root, least_depth, *caps)

    @cached_property
    def _keys(self) -> np.ndarray:
        """Of each slot, in rising order."""
        return arc_keys(self._head, self._market.into.far)

    def spliced(
        self, parent: np.ndarray, work: float, enough: float, gives_up: Callable[[], bool], is_endless: bool = False
    ) -> np.ndarray:
        """A legal plan, from any arcs of which no two share an end. It is worth at least as much as they legally are.

        It ends once the plan is worth `enough` or has ceased to gain; or after so much work, unless it `is_endless`.
        """
        matching = self._matching(parent)
        enough = min(enough + self._offset, self._top) - self._market.unit * _ROUNDING
        search = _Search(self._market, matching, self._own_slot, gives_up)
        search.patch(_PATCHING * work, enough)
        search.stir(math.inf if is_endless else work, enough)
        child = np.where(matching.child == np.arange(len(matching.child)), -1, matching.child)
        return self._problem.copies.parents(child)[: self._problem.nodes]

    def _matching(self, parent: np.ndarray) -> Matching:
        """Without any arcs that the problem lacks."""
        child = self._problem.copies.children(parent)
        tail = np.flatnonzero(child >= 0)
        wanted = arc_keys(child[tail], tail)
        slot = np.minimum(np.searchsorted(self._keys, wanted), len(self._keys) - 1)
        is_known = self._keys[slot] == wanted if len(self._keys) else np.zeros(len(tail), np.bool_)
        matching = Matching(np.full(len(child), -1, np.int32), child, np.zeros(len(child)))
        matching.slot[child[tail[is_known]]] = slot[is_known]
        child[tail[~is_known]] = -1
        return matching


class _Search:
    """Rounds of moves on one matching. Each kind ends after so much work in all, or once the plan is worth enough."""

    def __init__(self, market: Market, matching: Matching, own_slot: np.ndarray, gives_up: Callable[[], bool]) -> None:
        self._nodes = len(matching.slot)
        self._state = market, matching, Scratch.of(self._nodes, _HEAP_ROOM)
        self._own_slot = own_slot
        self._gives_up = gives_up

    def patch(self, work: float, enough: float) -> None:
        """With the long cycles still in place, so that each can be spliced in whole."""
        width = _FIRST_WIDTH
        value = self._survey(drops_waste=False)
        while value < enough and width < 2 * self._nodes and self._go_round(width, 0, work):
            before, value = value, self._survey(drops_waste=False)
            if value - before < _PAYING * (enough - value):
                width *= 2

    def stir(self, work: float, enough: float) -> None:
        """On a legal plan, which it leaves legal. It also ends when a series of rounds gains nothing."""
        width = _FIRST_WIDTH
        before, value = -math.inf, self._survey(drops_waste=True)
        while value > before:
            before = value
            width *= 2
            for _ in range(_SERIES):
                is_whole = value < enough and self._go_round(width, _STIRRING, work)
                value = self._survey(drops_waste=True)
                if not is_whole:
                    return

    def _survey(self, drops_waste: bool) -> float:
        return splicing.survey(*self._state, self._own_slot, drops_waste)

    def _go_round(self, width: int, stirring: int, work: float) -> bool:
        """Gives whether there was work and time for all the nodes."""
        node = 0
        while node < self._nodes:
            done = int(self._state[-1].counter[WORK])
            if done >= work or self._gives_up():
                return False
            node = splicing.improve(*self._state, node, width, stirring, int(min(work, done + _SLICE)))
        return True


def _with_copies(problem: Problem, worth: np.ndarray) -> ArcList:
    """The arcs that a path or a cycle could use, and those of the roots' copies."""
    graph, copies = problem.graph, problem.copies
    is_reached = reached(problem)
    is_usable = is_reached[graph.tail]
    if problem.max_cycle:
        is_usable |= ~is_reached[graph.head]
    degree = np.diff(graph.out_start)[copies.root]
    again = spans(graph.out_start[copies.root], degree)
    tail = np.repeat(np.arange(copies.number, dtype=np.int32) + problem.nodes, degree)
    own = ArcList(graph.tail, graph.head, worth).take(is_usable)
    return ArcList.joined([own, ArcList(tail, graph.head[again], worth[again])])
