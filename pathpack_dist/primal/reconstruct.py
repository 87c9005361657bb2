"""The paper's root-ordered reconstruction: each root in turn follows its best free child until no child gains.
Any cycles that the messages believe in are laid first."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from partitioning import arrays, threads
from partitioning.jit import helper, int64, kernel
from partitioning.runs import starts
from pathpack_dist.kernels.candidates import Candidates
from pathpack_dist.kernels.greedy import take_free
from pathpack_dist.kernels.lanes import prefetch
from pathpack_dist.kernels.stops import may_stop
from pathpack_dist.kernels.sweep import lane_count
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.hashing import shuffled, subseed
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.summary import GraphSummary
from pathpack_dist.shard.working_set import Believed

_PARTY = 32  # roots whose paths are scouted together


class _Guide(NamedTuple):
    """All the shards' candidates, by the graph's own node numbers."""

    first: np.ndarray  # (nodes,) each node's first candidate
    end: np.ndarray  # (nodes, lanes) where each of its runs ends, counted from there
    child: np.ndarray
    gain: np.ndarray
    worth: np.ndarray
    discount: np.ndarray
    least_depth: np.ndarray


class Builder:
    """Builds the paths of one graph from its shards' candidates."""

    def __init__(self, summary: GraphSummary, check: Callable[[], None]) -> None:
        """`check` may raise between root orders."""
        self._terms = summary.terms
        self._nodes = len(summary.is_root)
        self._roots = summary.roots
        self._check = check

    def build(
        self, parts: Sequence[Candidates], seed: int, orders: int, least: float = 0.0, cycles: Sequence[Believed] = ()
    ) -> Solution | None:
        """The best solution over some random root orders, if its paths are worth `least` or more."""
        guide = self._joined(parts)
        laid = self._lay_cycles(cycles) if cycles else None
        best = None
        for order in range(orders):
            if order:
                self._check()
            chosen, value = self._in_order(guide, shuffled(subseed(seed, order), self._roots), laid)
            if value > least or (best is None and value == least):
                best = chosen
                least = value
        if best is None:
            return None

        children, worths = guide.child, guide.worth
        del guide  # the driver's memory is at its peak here
        child = arrays.take(children, best)
        worth = arrays.take(worths, best)
        if laid:
            arcs = laid.arcs()
            worth = worth.astype(np.result_type(worth, arcs.worth))
            child[arcs.tail] = arcs.head
            worth[arcs.tail] = arcs.worth
            least += float(laid.values(self._terms.probability).sum())
        return Solution(child, worth, least)

    def _joined(self, parts: Sequence[Candidates]) -> _Guide:
        """One more candidate comes last, where a choice of -1 finds it: no child, and no worth."""
        before = np.cumsum([0, *(len(part.child) for part in parts)])
        first = np.zeros(self._nodes, np.int32 if before[-1] < 2**31 else np.int64)
        kind = np.result_type(*{part.end.dtype for part in parts})
        end = np.zeros((self._nodes, lane_count(self._terms.max_nodes)), kind)

        def lay(number: int) -> None:
            part = parts[number]
            first[part.node] = starts(part.end[:, -1])[:-1] + before[number]
            arrays.put(end, part.node, part.end)

        threads.each(lay, range(len(parts)))
        child = arrays.joined([*(part.child for part in parts), np.full(1, -1, np.int32)])
        worth = arrays.joined([*(part.worth for part in parts), np.zeros(1, np.uint8)])
        gain = arrays.joined([part.gain for part in parts])
        return _Guide(first, end, child, gain, worth, self._terms.discount, self._terms.least_depth)

    def _lay_cycles(self, parts: Sequence[Believed]) -> CycleList:
        """In order of belief, each that is still free."""
        cycles = CycleList.joined([part.cycles for part in parts], self._terms.max_cycle)
        order = np.lexsort((cycles.keys(), -np.concatenate([part.belief for part in parts])))
        count = take_free(cycles.members, order, np.zeros(self._nodes, np.bool_))
        return cycles.take(order[:count])

    def _in_order(self, guide: _Guide, roots: np.ndarray, laid: CycleList | None) -> tuple[np.ndarray, float]:
        """The candidate that each node chooses, or -1; and the value of the paths."""
        chosen = np.full(self._nodes, -1, guide.first.dtype)
        taken = np.zeros(self._nodes, np.bool_)
        if laid:
            taken[laid.members[laid.members >= 0]] = True
        return chosen, _build(guide, roots, chosen, taken, np.empty(_PARTY, np.int64))


@helper
def _run_of(guide: _Guide, node: int, place: int) -> tuple[int, int]:
    """The first of a node's candidates for a place on a path, and the one after the last."""
    lane = (place if place else guide.end.shape[1]) - 1
    first = int64(guide.first[node])
    return first + (guide.end[node, lane - 1] if lane else 0), first + guide.end[node, lane]


@helper
def _best_child(guide: _Guide, node: int, place: int, taken: np.ndarray) -> int:
    """The best free candidate, or -1. A gain of exactly 0 extends the path."""
    choice = -1
    best = np.float32(-1)
    first, last = _run_of(guide, node, place)
    for at in range(first, last):
        gain = guide.gain[at] if len(guide.gain) else np.float32(0)
        gain = np.float32(-1) if taken[guide.child[at]] else gain
        choice = at if gain > best else choice
        best = max(best, gain)
    return choice


@helper
def _follow(guide: _Guide, root: int, chosen: np.ndarray, taken: np.ndarray) -> float:
    """Lay one root's path, and give its value."""
    node = best_end = root
    value = best_value = 0.0
    for place in range(len(guide.discount)):
        choice = _best_child(guide, node, place, taken)
        if choice < 0:
            break
        chosen[node] = choice
        node = int64(guide.child[choice])
        taken[node] = True
        value += guide.worth[choice] * guide.discount[place]
        if value >= best_value and may_stop(guide.least_depth, node, place + 2):
            best_end = node
            best_value = value
    while chosen[best_end] >= 0:  # arcs whose reward, or whose end, another path took first
        child = int64(guide.child[chosen[best_end]])
        chosen[best_end] = -1
        taken[child] = False
        best_end = child
    return best_value


@helper
def _scout(guide: _Guide, roots: np.ndarray, chosen: np.ndarray, taken: np.ndarray, at: np.ndarray) -> None:
    """Walk some roots' likely paths side by side, only to fill the cache: one path alone waits on every load."""
    count = len(roots)
    for walker in range(count):
        at[walker] = roots[walker]
    for place in range(len(guide.discount)):
        for node in at[:count]:
            prefetch(guide.first, node)
            prefetch(guide.end, node * guide.end.shape[1])
            prefetch(chosen, node)
        for node in at[:count]:
            first = _run_of(guide, node, place)[0]
            prefetch(guide.child, first)
            prefetch(guide.gain, first)
            prefetch(guide.worth, first)
        for node in at[:count]:
            prefetch(taken, guide.child[_run_of(guide, node, place)[0]])
        walking = count
        count = 0
        for walker in range(walking):
            choice = _best_child(guide, at[walker], place, taken)
            if choice >= 0:
                at[count] = guide.child[choice]
                count += 1


@kernel
def _build(guide: _Guide, roots: np.ndarray, chosen: np.ndarray, taken: np.ndarray, scratch: np.ndarray) -> float:
    total = 0.0
    for first in range(0, len(roots), _PARTY):
        _scout(guide, roots[first : first + _PARTY], chosen, taken, scratch)
        for root in roots[first : first + _PARTY]:
            total += _follow(guide, int64(root), chosen, taken)
    return total
