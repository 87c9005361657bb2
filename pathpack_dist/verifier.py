"""The independent check of a solution. It works from labels and the instance, and shares no code with the methods."""

import math
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np

from pathpack_dist.certificate import Prices, prove_bound
from pathpack_dist.cluster.loading import surveyed
from pathpack_dist.instance import Instance, LazyInstance, in_memory, unwrapped
from pathpack_dist.model.errors import InputError, InvalidSolution
from pathpack_dist.model.graph import Census, Found, LookUp
from pathpack_dist.model.log import log
from pathpack_dist.model.options import check_rules


def verify(
    instance: Instance | LazyInstance,
    paths: Iterable[Iterable[Any]],
    max_nodes: int = 5,
    *,
    objective: str = "nodes",
    success_probability: float = 1.0,
    prices: Prices | None = None,
    upper_bound: float | None = None,
) -> float:
    """Return the value of some paths, or raise InvalidSolution with the first rule that they break.

    With `prices`, the bound that they prove is logged, and must be no more than any `upper_bound` that is claimed.
    """
    check_rules(max_nodes, objective, success_probability)
    if upper_bound is not None and prices is None:
        raise InputError("an upper bound can be checked only against prices")
    if prices is not None:
        instance = Instance(in_memory(instance))
    value, _ = checked(*surveyed(unwrapped(instance)), paths, max_nodes, objective, success_probability)
    if prices is not None:
        proven = prove_bound(instance, prices, max_nodes, objective=objective, success_probability=success_probability)
        log.info(f"the prices prove that no solution is worth more than {proven}")
        if upper_bound is not None and not supports(proven, upper_bound):
            raise InvalidSolution(f"the upper bound is given as {upper_bound}, but the prices prove only {proven}")
    return value


def supports(proven: float, claimed: float) -> bool:
    """Whether a proven bound bears a claimed one out, to the tolerance of `optimal`."""
    return proven <= claimed + 2e-9 * abs(claimed)


def checked(
    census: Census,
    look_up: LookUp,
    paths: Iterable[Iterable[Any]],
    max_nodes: int,
    objective: str,
    success_probability: float,
) -> tuple[float, Found]:
    """The value, and what the input says of each arc on the paths."""
    if objective == "weight":
        census.require_weights()
    listed = [path if isinstance(path, list) else list(path) for path in paths]
    labels = list(chain.from_iterable(listed))
    length = np.fromiter(map(len, listed), np.int64, len(listed))
    path = np.repeat(np.arange(len(listed)), length)
    place = np.arange(len(labels)) - np.repeat(np.cumsum(length) - length, length)

    for at in np.flatnonzero((length < 2) | (length > min(max_nodes, 2**62)))[:1]:
        raise InvalidSolution(f"path {at + 1} has {length[at]} node(s); a path has 2 to {max_nodes}")
    node = census.labels.find(labels)
    for at in np.flatnonzero(node < 0)[:1]:
        raise InvalidSolution(f"path {path[at] + 1}: {labels[at]!r} is not a node of the graph")
    for at in np.flatnonzero((place == 0) & ~census.is_root[node])[:1]:
        raise InvalidSolution(f"path {path[at] + 1} starts at {labels[at]!r}, which is not a root")
    for at in np.flatnonzero(np.bincount(node)[node] > 1)[:1]:
        again = np.flatnonzero(node == node[at])[1]
        raise InvalidSolution(f"{labels[at]!r} is used twice: on path {path[at] + 1} and on path {path[again] + 1}")
    later = np.flatnonzero(place > 0)
    for at in later[census.is_root[node[later]]][:1]:
        raise InvalidSolution(f"path {path[at] + 1} passes through {labels[at]!r}, which is a root")
    found = look_up(node[later - 1], node[later])
    for at in later[~found.is_arc][:1]:
        raise InvalidSolution(f"path {path[at] + 1}: there is no arc from {labels[at - 1]!r} to {labels[at]!r}")

    if objective != "weight" and success_probability == 1:
        return len(labels) if objective == "nodes" else len(later), found
    # A root counts as covered once its first arc succeeds.
    worth: Any = found.weight if objective == "weight" else 1.0 + (objective == "nodes") * (place[later] == 1)
    return math.fsum(worth * float(success_probability) ** place[later]), found
