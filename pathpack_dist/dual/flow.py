"""The flow bound. With both caps dropped, a packing is an assignment: each non-root receives from one node, which is
itself if it stays out, and no node gives twice. In a dense pool the caps often cost nothing, and that bound is exact.

A node's price is the sum of its two duals. Along a path or a cycle they then cancel, so that no cycle has a profit, and
no path more than its root's dual.

The driver holds only a few arcs for each node. It solves those, and the shards add the arcs that its duals fall short
of, until there are none.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from partitioning import ArcList, NodeIndex
from partitioning.rows import file_by_tail
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.kernels.assignment import Potentials, assign
from pathpack_dist.shard.ops import dense
from pathpack_dist.shard.prices import raised

_LEVELS = 128  # worths are rounded up to so many, as the Hungarian method's work grows with them


class Flow(NamedTuple):
    prices: np.ndarray  # (nodes,) float32, in units of the scale
    is_solved: bool  # whether they leave no cycle a profit
    tightest: tuple[ArcList, ArcList]  # each node's few arcs of least slack: out, and in


def solve_flow(shards: Shards, width: int, seed: int, gives_up: Callable[[], bool]) -> Flow:
    summary, terms, nodes = shards.summary, shards.summary.terms, len(shards.summary.is_root)
    top, others = summary.best_arc + terms.root_bonus, np.flatnonzero(~summary.is_root).astype(np.int32)
    unit = terms.grain if top <= _LEVELS * terms.grain else top / _LEVELS
    held, duals, is_solved = [ArcList(others, others, np.zeros(len(others)))], Potentials(*np.zeros((2, nodes))), False
    while not is_solved:
        outs, ins = (
            ArcList.joined(shards.poll(dense.list_tightest(out, duals, unit, width, seed))) for out in (True, False)
        )
        new = ArcList.joined([outs, ins]).turned()
        new = new._replace(worth=np.ceil(np.maximum(new.worth.astype(float), 0) / unit))
        is_solved = bool((duals.receiving[new.tail] + duals.giving[new.head] >= new.worth).all())
        if gives_up():
            break
        if not is_solved:
            held.append(new)
            duals, _ = assign(file_by_tail(held[:], NodeIndex.all(nodes)), summary.is_root)
    prices = np.where(summary.is_root, 0, duals.giving + duals.receiving) * (unit * terms.probability / terms.scale)
    return Flow(raised(np.zeros(nodes, np.float32), prices), is_solved, (outs, ins))
