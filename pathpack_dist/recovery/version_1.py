"""Checkpoints of version 1, rewritten in the present format.

Version 1 came from a driver that held the whole graph, and it names nodes and arcs by their numbers in the `Problem`
of all usable arcs. So that numbering must stay as it is.
"""

import hashlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from pathpack_dist.formats import arrays
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.problem import Problem
from pathpack_dist.recovery import checkpoint
from pathpack_dist.recovery.checkpoint import Saved
from pathpack_dist.shard.ops.saving import Piece


def upgrade(saved: Saved, graph: Graph, problem: Problem, owner: dict[str, Any], file: IO[bytes]) -> None:
    """Only `bp` needs its pieces, as `auto` plans its rounds afresh."""
    saved.check_graph(_digest(graph))
    is_bp = owner["options"]["method"] == "bp"
    with arrays.undamaged(saved.location):
        best, prices = problem.solution(saved.archive.array("next_arc")), None
        if (own := saved.optional("prices")) is not None:
            prices = np.zeros(problem.input_nodes, np.float32)
            prices[problem.original] = own
        state = checkpoint.state_of(saved.manifest["state"], best, prices)
        checkpoint.write(file, owner, state, False, _pieces(saved, problem) if is_bp else ())


def _digest(graph: Graph) -> str:
    digest = hashlib.sha256(graph.labels.as_bytes())
    for array, kind in ((graph.tail, "<i4"), (graph.head, "<i4"), (graph.is_root, "u1"), (graph.weight, "<f8")):
        if array is not None:
            digest.update(np.ascontiguousarray(array, kind).data)
    return digest.hexdigest()


def _pieces(saved: Saved, problem: Problem) -> Iterator[Piece]:
    for number in range(saved.manifest["pieces"]):
        piece = saved.archive.group(f"messages/{number}")
        arcs = problem.listed(piece["arc"])
        yield "messages", {"tail": arcs.tail, "head": arcs.head, "down": piece["down"], "up": piece["up"]}
