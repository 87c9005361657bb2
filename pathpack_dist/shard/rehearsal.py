"""A toy graph, and supersteps on it that touch every kernel of a shard."""

import numpy as np

from partitioning import partition
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.core import Core
from pathpack_dist.model.instance import Instance
from pathpack_dist.model.problem import Problem
from pathpack_dist.shard import ops
from pathpack_dist.shard.piece import Piece, pieces


def toy_problem() -> Problem:
    return Problem.of(Instance(Arcs.of([0, 1, 2, 2], [1, 2, 1, 3]), np.array([0])), 4, "nodes")


def rehearsal(method: str) -> tuple[Piece, list[ops.Op]]:
    """Arguments for Shard.rehearse that touch every kernel of a sharded method."""
    toy = toy_problem()
    script: list[ops.Op] = [ops.Restart(), ops.Sweep(), ops.CheckFixedPoint(), ops.ListCandidates()]
    if method == "auto":
        script += [
            ops.EndWalks(),
            *ops.price_step(4, 1, 1, 0),
            *ops.evaluation(4, 1),
            *ops.choice(4, ops.Choose(1.0, 0.1, 2, 1, 0)),
        ]
    return next(pieces(Core.of(toy, None), partition(toy.graph, 1, "blobs"))), script
