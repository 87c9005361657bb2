"""The independent check of a solution. It works from labels and the instance, and shares no code with the methods."""

import math
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np

from pathpack_dist.model.errors import InvalidSolution
from pathpack_dist.model.instance import Instance
from pathpack_dist.model.options import check_rules


def verify(
    instance: Instance,
    paths: Iterable[Iterable[Any]],
    max_nodes: int = 5,
    *,
    objective: str = "nodes",
    success_probability: float = 1.0,
) -> float:
    """Return the value of some paths, or raise InvalidSolution with the first rule that they break."""
    check_rules(max_nodes, objective, success_probability)
    weight = instance._weights_for(objective) if objective == "weight" else None
    listed = [path if isinstance(path, list) else list(path) for path in paths]
    labels = list(chain.from_iterable(listed))
    length = np.fromiter(map(len, listed), np.int64, len(listed))
    path = np.repeat(np.arange(len(listed)), length)
    place = np.arange(len(labels)) - np.repeat(np.cumsum(length) - length, length)

    for at in np.flatnonzero((length < 2) | (length > min(max_nodes, 2**62)))[:1]:
        raise InvalidSolution(f"path {at + 1} has {length[at]} node(s); a path has 2 to {max_nodes}")
    node = instance._labels.find(labels)
    for at in np.flatnonzero(node < 0)[:1]:
        raise InvalidSolution(f"path {path[at] + 1}: {labels[at]!r} is not a node of the graph")
    for at in np.flatnonzero((place == 0) & ~instance._is_root[node])[:1]:
        raise InvalidSolution(f"path {path[at] + 1} starts at {labels[at]!r}, which is not a root")
    for at in np.flatnonzero(np.bincount(node)[node] > 1)[:1]:
        again = np.flatnonzero(node == node[at])[1]
        raise InvalidSolution(f"{labels[at]!r} is used twice: on path {path[at] + 1} and on path {path[again] + 1}")
    later = np.flatnonzero(place > 0)
    for at in later[instance._is_root[node[later]]][:1]:
        raise InvalidSolution(f"path {path[at] + 1} passes through {labels[at]!r}, which is a root")
    arc = instance._find_arcs(node[later - 1], node[later])
    for at in later[arc < 0][:1]:
        raise InvalidSolution(f"path {path[at] + 1}: there is no arc from {labels[at - 1]!r} to {labels[at]!r}")

    if weight is None and success_probability == 1:
        return len(labels) if objective == "nodes" else len(later)
    # A root counts as covered once its first arc succeeds.
    worth = weight[arc] if weight is not None else 1.0 + (objective == "nodes") * (place[later] == 1)
    return math.fsum(worth * float(success_probability) ** place[later])
