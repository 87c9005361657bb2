"""The paper's root-ordered reconstruction: each root in turn follows its best free child until no child gains.
Any cycles that the messages believe in are laid first.

It works on *rows*: the shards' nodes, laid end to end in their own order, in which neighbours lie close in memory.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from partitioning import ArcList, arrays
from partitioning.jit import helper, int64, kernel
from partitioning.runs import starts
from pathpack_dist.kernels.candidates import Candidates
from pathpack_dist.kernels.greedy import take_free
from pathpack_dist.kernels.lanes import prefetch
from pathpack_dist.kernels.sweep import lane_count
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.hashing import shuffled, subseed
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.summary import GraphSummary
from pathpack_dist.shard.working_set import Believed

_PARTY = 32  # roots whose paths are scouted together


class _Guide(NamedTuple):
    """All the shards' candidates."""

    start: np.ndarray  # (rows * lanes + 1,) of each run
    child: np.ndarray  # a row
    gain: np.ndarray
    worth: np.ndarray
    discount: np.ndarray
    lanes: int


class Builder:
    """For the candidates of shards that hold these nodes."""

    def __init__(self, summary: GraphSummary, names: Sequence[np.ndarray], check: Callable[[], None]) -> None:
        """`check` may raise between root orders."""
        self._terms = summary.terms
        self._check = check
        self._names = arrays.joined(names)
        self._row_of = np.full(len(summary.is_root), -1, np.int32)
        arrays.put(self._row_of, self._names, np.arange(len(self._names), dtype=np.int32))
        self._roots = summary.roots[self._row_of[summary.roots] >= 0]

    def _joined(self, parts: Sequence[Candidates]) -> _Guide:
        lengths, children, gains, worths = zip(*parts, strict=True)
        child = arrays.joined(children)
        arrays.in_slices(lambda own: np.copyto(own, self._row_of.take(own)), child)
        start = starts(arrays.joined(lengths), np.int32 if len(child) < 2**31 else np.int64)
        lanes = lane_count(self._terms.max_nodes)
        return _Guide(start, child, arrays.joined(gains), arrays.joined(worths), self._terms.discount, lanes)

    def _lay_cycles(self, parts: Sequence[Believed], taken: np.ndarray) -> CycleList:
        """In order of belief, each that is still free."""
        cycles = CycleList.joined([part.cycles for part in parts], self._terms.max_cycle)
        order = np.lexsort((cycles.keys(), -np.concatenate([part.belief for part in parts])))
        rows = np.where(cycles.members < 0, cycles.members, self._row_of[cycles.members])
        return cycles.take(order[: take_free(rows, order, taken)])

    def build(
        self, parts: Sequence[Candidates], seed: int, orders: int, least: float = 0.0, cycles: Sequence[Believed] = ()
    ) -> Solution | None:
        """The best solution over some random root orders, if its paths are worth `least` or more."""
        rows = len(self._names)
        guide = self._joined(parts)
        taken = np.zeros(rows, np.bool_)
        laid = self._lay_cycles(cycles, taken) if cycles else None
        best = None
        for order in range(orders):
            if order:
                self._check()
            chosen = np.full(rows, -1, guide.start.dtype)
            roots = self._row_of[shuffled(subseed(seed, order), self._roots)]
            value = _build(guide, roots, chosen, taken.copy(), np.empty(_PARTY, np.int64))
            if value > least or (best is None and value == least):
                best, least = chosen, value
        if best is None:
            return None

        def arcs_of(names: np.ndarray, choice: np.ndarray) -> ArcList:
            made = choice[choice >= 0]
            return ArcList(names[choice >= 0], self._names[guide.child[made]], guide.worth[made])

        lists = arrays.in_slices(arcs_of, self._names, best)
        if laid:
            lists.append(laid.arcs())
            least += float(laid.values(self._terms.probability).sum())
        return Solution.of(len(self._row_of), lists, least)


@helper
def _run_of(guide: _Guide, row: int, place: int) -> int:
    return row * guide.lanes + (place if place else guide.lanes) - 1


@helper
def _best_child(guide: _Guide, run: int, taken: np.ndarray) -> int:
    """The best free candidate, or -1. A gain of exactly 0 extends the path."""
    choice, best = -1, np.float32(-1)
    for at in range(guide.start[run], guide.start[run + 1]):
        gain = guide.gain[at] if len(guide.gain) else np.float32(0)
        gain = np.float32(-1) if taken[guide.child[at]] else gain
        choice, best = (at if gain > best else choice), max(best, gain)
    return choice


@helper
def _follow(guide: _Guide, root: int, chosen: np.ndarray, taken: np.ndarray) -> float:
    """Lay one root's path, and give its value."""
    row = best_end = root
    value = best_value = 0.0
    for place in range(len(guide.discount)):
        choice = _best_child(guide, _run_of(guide, row, place), taken)
        if choice < 0:
            break
        chosen[row], row = choice, int64(guide.child[choice])
        taken[row] = True
        value += guide.worth[choice] * guide.discount[place]
        if value >= best_value:
            best_end, best_value = row, value
    while chosen[best_end] >= 0:  # negative arcs whose reward another path took first
        child = int64(guide.child[chosen[best_end]])
        chosen[best_end], taken[child], best_end = -1, False, child
    return best_value


@helper
def _scout(guide: _Guide, roots: np.ndarray, taken: np.ndarray, at: np.ndarray) -> None:
    """Walk some roots' likely paths side by side, only to fill the cache: one path alone waits on every load."""
    start, child, gains, worth = guide.start, guide.child, guide.gain, guide.worth
    count = len(roots)
    for walker in range(count):
        at[walker] = roots[walker]
    for place in range(len(guide.discount)):
        for walker in range(count):
            at[walker] = _run_of(guide, at[walker], place)
            prefetch(start, at[walker])
        for run in at[:count]:
            prefetch(child, start[run])
            prefetch(gains, start[run])
        walking, count = count, 0
        for walker in range(walking):
            choice = _best_child(guide, at[walker], taken)
            if choice >= 0:
                prefetch(worth, choice)
                at[count] = child[choice]
                count += 1


@kernel
def _build(guide: _Guide, roots: np.ndarray, chosen: np.ndarray, taken: np.ndarray, scratch: np.ndarray) -> float:
    total = 0.0
    for first in range(0, len(roots), _PARTY):
        _scout(guide, roots[first : first + _PARTY], taken, scratch)
        for root in roots[first : first + _PARTY]:
            total += _follow(guide, int64(root), chosen, taken)
    return total
