"""From the arcs as they were dealt to the usable graph, and the figures that the driver needs of it."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from partitioning import ArcList, NodeIndex, Place, Rows, arrays, lay_out, threads
from partitioning.rows import for_rows, keep, narrowed
from partitioning.runs import spans
from pathpack_dist.kernels import reduction
from pathpack_dist.model.copies import Copies
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.memory import release_free_memory
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.model.terms import Terms
from pathpack_dist.shard.cycle_finder import Finder
from pathpack_dist.shard.ops.shuffle import file_received
from pathpack_dist.shard.prices import Prices
from pathpack_dist.shard.shard import Shard, superstep


class Filed(NamedTuple):
    loops: int
    repeats: int
    into_roots: int
    arcs: int
    root_arcs: int
    digest: int


class Trimmed(NamedTuple):
    """Arrays are by the shard's nodes, in rising order."""

    arcs: int
    least: float
    most: float
    ends: np.ndarray  # how many arcs each node has
    best: np.ndarray  # (2, nodes): its best arc from a non-root, and from a root; or 0
    pairs: int  # of arcs into one node
    ties: int  # those pairs that are worth the same


@superstep("reduce")
def file(shard: Shard, objective: str) -> Filed:
    """Drop repeats, and give each arc its worth under the objective, unless that needs priorities."""
    repeats = file_received(shard)
    nodes = shard.place.own.nodes
    out = shard.rows[0]
    digest = sum(map(int, threads.over(out.ranges(), reduction.digest, out, nodes, out.worth.view(np.uint64))))

    def count(worth: np.ndarray, tail: np.ndarray, _: np.ndarray) -> None:
        worth[:] = 1 + shard.is_root.take(tail) if objective == "nodes" else 1

    if objective != "weight":
        _revalue(shard, count)
    root_arcs = int(np.diff(out.start)[shard.is_root[nodes]].sum())
    return Filed(shard.intake.loops, repeats, shard.intake.into_roots, len(out.far), root_arcs, digest)


@superstep("reduce")
def prioritise(shard: Shard, priority: np.ndarray) -> None:
    """An arc is worth its head's priority, and its tail's too if that is a root. Each shard is given those of its own
    nodes, and passes them on to the owners of their parents, and of a root's children."""
    place, (out, into) = shard.place, shard.rows
    is_wanted, rows = np.zeros((shard.count, len(priority)), np.bool_), np.arange(len(priority), dtype=np.int32)
    is_wanted[shard.index] = True

    def pass_on(side: Rows, is_passed: np.ndarray, near: np.ndarray, slots: slice) -> None:
        is_wanted[place.owner[side.far[slots][is_passed[near]]], near[is_passed[near]]] = True

    if shard.count > 1:
        for_rows(partial(pass_on, into, np.ones(len(rows), np.bool_)), into.start, rows)
        for_rows(partial(pass_on, out, shard.is_root[place.own.nodes]), out.start, rows)

    def receive(parcels: Sequence[tuple[np.ndarray, np.ndarray]]) -> None:
        nodes, values = map(np.concatenate, zip(*parcels, strict=True))
        known = NodeIndex.of(nodes)

        def add_up(worth: np.ndarray, tail: np.ndarray, head: np.ndarray) -> None:
            from_root = np.flatnonzero(shard.is_root[tail])
            worth[:] = values[known.find(head)]
            worth[from_root] += values[known.find(tail[from_root])]

        _revalue(shard, add_up)

    shard.post([(place.own.nodes[wanted], priority[wanted]) for wanted in is_wanted], receive)


@superstep("reduce")
def reward(shard: Shard, rules: Restrictions) -> None:
    """An earlier plan's arcs gain their change cost."""

    def add(worth: np.ndarray, tail: np.ndarray, head: np.ndarray) -> None:
        worth += rules.bonuses(tail, head)

    _revalue(shard, add)


def _revalue(shard: Shard, change: Callable[[np.ndarray, np.ndarray, np.ndarray], None]) -> None:
    """Both copies of its arcs, a chunk at a time. `change` is given the worths to alter, the tails and the heads."""
    out, into = shard.rows
    nodes = shard.place.own.nodes
    for_rows(lambda tail, slots: change(out.worth[slots], tail, out.far[slots]), out.start, nodes)
    for_rows(lambda head, slots: change(into.worth[slots], into.far[slots], head), into.start, nodes)


def _extremes(worth: np.ndarray) -> tuple[float, float]:
    """The least and the greatest; or infinity and its negative."""
    parts = arrays.in_slices(lambda own: (own.min(initial=np.inf), own.max(initial=-np.inf)), worth)
    return float(min(least for least, _ in parts)), float(max(most for _, most in parts))


@superstep("reduce")
def span(shard: Shard) -> tuple[float, float]:
    """The least worth and the greatest, or 0."""
    least, most = _extremes(shard.rows[0].worth)
    return min(least, 0.0), max(most, 0.0)


@superstep("reduce")
def count_children(shard: Shard, nodes: np.ndarray) -> np.ndarray:
    """Of each of some nodes that is its own, and 0 for the others."""
    is_own = shard.place.owner[nodes] == shard.index
    counts = np.zeros(len(nodes), np.int64)
    counts[is_own] = np.diff(shard.rows[0].start)[shard.place.own.find(nodes[is_own].astype(np.int32))]
    return counts


@superstep("reduce")
def queue_with_copies(shard: Shard, copies: Copies) -> None:
    """Its arcs, and those of its roots' copies, which it owns from now on."""
    out, place = shard.rows[0], shard.place
    own = np.flatnonzero(place.owner[copies.root] == shard.index)
    rows = place.own.find(copies.root[own])
    slots = _slots(out, rows)
    tail = np.repeat(copies.nodes + own, np.diff(out.start)[rows]).astype(np.int32)
    shard.outgoing = chain(out.lists(place.own.nodes), ArcList(tail, out.far[slots], out.worth[slots]).in_pieces())
    shard.rows = []
    shard.place = Place.of(copies.extended(place.owner), shard.index, shard.count)
    shard.is_root = copies.extended(shard.is_root)


@superstep("reduce")
def restrict(shard: Shard, rules: Restrictions, copies: Copies, bonus: float, is_alone: bool) -> None:
    """Mark the barred arcs for dropping. An arc gains the bonus for each required node that it covers; or, if that is
    to count alone, has no other worth. A root's copies get no bonus, as it is covered but once."""
    required = NodeIndex.among([rules.required])

    def apply(worth: np.ndarray, tail: np.ndarray, head: np.ndarray) -> None:
        covered = required.has(head) * 1.0 + (required.has(tail) & shard.is_root[tail])
        worth[:] = np.where(rules.bars(copies.originals(tail), head), -np.inf, worth * (not is_alone) + bonus * covered)

    _revalue(shard, apply)


@superstep("reduce")
def begin_reaching(shard: Shard, roots: bool, others: bool) -> None:
    """From its roots, or its other nodes, or both."""
    shard.is_reached = np.where(shard.is_root[shard.place.own.nodes], roots, others)
    shard.frontier = np.flatnonzero(shard.is_reached)


def _slots(rows: Rows, which: np.ndarray) -> np.ndarray:
    return spans(rows.start[which], np.diff(rows.start)[which])


@superstep("reduce")
def reach(shard: Shard, least: float) -> bool:
    """One step further, by arcs worth `least` or more. Answers whether it had any node to go on from."""
    out, place = shard.rows[0], shard.place
    slots = _slots(out, shard.frontier)
    children = NodeIndex.among(arrays.in_slices(lambda own: out.far[own[out.worth[own] >= least]], slots)).nodes

    def receive(parcels: Sequence[np.ndarray]) -> None:
        rows = place.own.find(NodeIndex.among(parcels).nodes)
        shard.frontier = rows[~shard.is_reached[rows]]
        shard.is_reached[rows] = True

    shard.post([children[group] for group in place.by_owner(children)], receive)
    return len(slots) > 0


@superstep("reduce")
def bar_unreached(shard: Shard) -> None:
    """The owners of their children learn of them."""
    out, place, rows = shard.rows[0], shard.place, np.flatnonzero(~shard.is_reached)
    tails = np.repeat(place.own.nodes[rows], np.diff(out.start)[rows])

    def receive(parcels: Sequence[np.ndarray]) -> None:
        shard.unreached = NodeIndex.among(parcels)

    shard.post([tails[group] for group in place.by_owner(out.far[_slots(out, rows)])], receive)


@superstep("reduce")
def trim(shard: Shard, least: float) -> Trimmed:
    """Keep the arcs worth `least` or more whose tails were reached."""
    nodes = shard.place.own.nodes
    out, into = shard.rows = [
        keep(shard.rows[0], shard.is_reached, NodeIndex.all(0), least),
        keep(shard.rows[1], np.ones(len(nodes), np.bool_), shard.unreached, least),
    ]
    best = np.zeros((2, len(nodes)))
    counts = threads.over(into.ranges(), reduction.best_entries, into, shard.is_root, best)
    pairs, ties = map(sum, zip(*counts, strict=True))
    ends = np.diff(out.start) + np.diff(into.start)
    return Trimmed(len(out.far), *_extremes(out.worth), ends, narrowed(best), pairs, ties)


@superstep("reduce")
def divide(shard: Shard, unit: float) -> int:
    """The worths' greatest common divisor in this unit, or -1 if they have none."""
    divisors = arrays.in_slices(lambda own: reduction.common_divisor(own, unit), shard.rows[0].worth)
    return -1 if min(divisors) < 0 else math.gcd(*divisors)


@superstep("partition")
def settle(shard: Shard, terms: Terms, pairs: bool) -> tuple[np.ndarray, dict[str, int]]:
    """Lay its part out. Answers with its nodes in their new order, and with its size."""
    shard.terms, shard.whole = terms, lay_out(shard.place, shard.rows, pairs=pairs)
    shard.rows_of = NodeIndex.of(shard.whole.names)
    shard.prices = Prices(shard.rows_of, shard.is_root, terms)
    shard.finder = Finder()
    del shard.is_reached, shard.frontier, shard.unreached
    shard.hold(CycleList.joined([], terms.max_cycle))
    release_free_memory()
    part = shard.whole
    ghosts = sum(len(side.name) - int(part.mutual_start[-1]) for side in (part.out, part.into))
    return part.names, {"nodes": len(part.names), "arc_ends": part.arcs + len(part.into.worth), "ghosts": ghosts}
