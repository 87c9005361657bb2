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
from pathpack_dist.model.problem import Packing, Problem
from pathpack_dist.recovery import checkpoint, version_2
from pathpack_dist.recovery.checkpoint import Saved
from pathpack_dist.shard.ops.saving import Piece

_HOT = 0.2  # where every stage of price steps began


def upgrade(saved: Saved, graph: Graph, problem: Problem, owner: dict[str, Any], file: IO[bytes]) -> None:
    saved.check_graph(_digest(graph))
    with arrays.undamaged(saved.location):
        best, prices = problem.solution(Packing(saved.archive.array("next_arc"), saved.manifest["value"])), None
        if (own := saved.optional("prices")) is not None:
            prices = np.zeros(problem.input_nodes, np.float32)
            prices[problem.original] = own
        state = checkpoint.state_of(_driver_state(saved.manifest["state"]), best, prices)
        checkpoint.write(file, owner, state, _pieces(saved, problem))


def _digest(graph: Graph) -> str:
    digest = hashlib.sha256(graph.labels.as_bytes())
    for array, kind in ((graph.tail, "<i4"), (graph.head, "<i4"), (graph.is_root, "u1"), (graph.weight, "<f8")):
        if array is not None:
            digest.update(np.ascontiguousarray(array, kind).data)
    return digest.hexdigest()


def _driver_state(state: dict[str, Any]) -> dict[str, Any]:
    """It had no core, and a fixed schedule. Its paths, bounds and prices carry over. A stage of messages or price
    steps that is under way is finished as it began, on all arcs; then `auto` plans its rounds afresh."""
    stages = []
    for kind, steps, seconds, *_ in state["stages"][:1]:
        if kind in ("opening", "prices", "messages"):
            stages.append([kind, steps, seconds, _HOT, min(0.004, 0.1 / steps)])
        else:
            state = state | {"step": 0, "fraction": 0.0}
    return version_2.upgraded(state | {"stages": stages, "rounds": [], "step_seconds": {}, "core": None})


def _pieces(saved: Saved, problem: Problem) -> Iterator[Piece]:
    if (state := saved.optional("price_state")) is not None:  # it had no anchors
        yield "prices", {"node": problem.original, "state": np.column_stack([state, state[:, 0]])}
    for number in range(saved.manifest["pieces"]):
        piece = saved.archive.group(f"messages/{number}")
        arcs = problem.listed(piece["arc"])
        yield "messages", {"tail": arcs.tail, "head": arcs.head, "down": piece["down"], "up": piece["up"]}
