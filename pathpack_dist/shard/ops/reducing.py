"""From the arcs as they were dealt to the usable graph, and the figures that the driver needs of it."""

from typing import NamedTuple

import numpy as np

from partitioning import lay_out
from partitioning.rows import chunks, keep
from pathpack_dist.kernels import reduction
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
    most: float  # the greatest worth, or 0
    least: float  # the least, or 0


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
    """Drop repeats, and give each arc its worth under the objective."""
    repeats, nodes = file_received(shard), shard.place.nodes()
    out, into = shard.rows
    digest, from_root = (
        int(reduction.digest(out, nodes, out.worth.view(np.uint64))),
        np.repeat(shard.is_root[nodes], np.diff(out.start)),
    )
    if objective != "weight":
        out.worth[:] = into.worth[:] = 1
    if objective == "nodes":
        out.worth[from_root] = into.worth[shard.is_root[into.far]] = 2
    dropped = shard.intake.loops, repeats, shard.intake.into_roots
    return Filed(
        *dropped,
        len(out.far),
        int(from_root.sum()),
        digest,
        float(out.worth.max(initial=0)),
        float(out.worth.min(initial=0)),
    )


@superstep("reduce")
def restrict(shard: Shard, rules: Restrictions, bonus: float, is_alone: bool) -> None:
    """Mark the barred arcs for dropping. An arc gains the bonus for each required node that it covers; or, if that is
    to count alone, has no other worth."""
    is_required, nodes = np.zeros(len(shard.is_root), np.bool_), shard.place.nodes()
    is_required[rules.required] = True
    for rows, is_out in zip(shard.rows, (True, False), strict=True):
        for near, slots in chunks(rows.start, nodes):
            tail, head = (near, rows.far[slots]) if is_out else (rows.far[slots], near)
            covered = is_required[head] * 1.0 + (is_required[tail] & shard.is_root[tail])
            worth = rows.worth[slots] * (not is_alone) + bonus * covered
            rows.worth[slots] = np.where(rules.bars(tail, head, len(is_required)), -np.inf, worth)


@superstep("reduce")
def reach(shard: Shard, frontier: np.ndarray, least: float) -> np.ndarray:
    """The children of some nodes, by arcs worth `least` or more. Both sets are given as bits."""
    marks = np.zeros(len(shard.is_root), np.bool_)
    rows = np.flatnonzero(np.unpackbits(frontier, count=len(marks))[shard.place.owner == shard.index])
    reduction.mark_children(shard.rows[0], rows, least, marks)
    return np.packbits(marks)


@superstep("reduce")
def trim(shard: Shard, leads_on: np.ndarray, least: float) -> Trimmed:
    """Keep the arcs worth `least` or more whose tails are marked in these bits."""
    nodes, anybody = shard.place.nodes(), np.ones(len(shard.is_root), np.bool_)
    tails = np.unpackbits(leads_on, count=len(anybody)).view(np.bool_)
    out, into = shard.rows = [
        keep(shard.rows[0], nodes, tails, anybody, least),
        keep(shard.rows[1], nodes, anybody, tails, least),
    ]
    best = np.zeros((2, len(nodes)))
    pairs, ties = reduction.best_entries(into, shard.is_root, best)
    span = float(out.worth.min(initial=np.inf)), float(out.worth.max(initial=-np.inf))
    return Trimmed(len(out.far), *span, np.diff(out.start) + np.diff(into.start), best, pairs, ties)


@superstep("reduce")
def divide(shard: Shard, unit: float) -> int:
    """The worths' greatest common divisor in this unit, or -1 if they have none."""
    return reduction.common_divisor(shard.rows[0].worth, unit)


@superstep("partition")
def settle(shard: Shard, terms: Terms, pairs: bool) -> tuple[np.ndarray, int]:
    """Lay its part out. Answers with its nodes in their new order, and how many ends of arcs they have."""
    shard.terms, shard.whole = terms, lay_out(shard.place, shard.rows, pairs=pairs)
    shard.prices = Prices(shard.whole, shard.is_root, terms, shard.threads)
    shard.finder = Finder()
    shard.hold(CycleList.joined([], terms.max_cycle))
    release_free_memory()
    return shard.whole.names, shard.whole.arcs + len(shard.whole.into.worth)
