"""Deal clusters of nodes out to parts, so that the parts have equal loads and few links are cut."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from partitioning.locality import blob_order_of_pairs
from partitioning.runs import sorted_into_runs

_METIS_TOTAL = 2**28  # weights are scaled to sum to about this at most, as METIS may add them in 32 bits


class Clusters(NamedTuple):
    load: np.ndarray  # (clusters,)
    one: np.ndarray  # (links,) a cluster at one end of each link; no pair is listed twice
    other: np.ndarray  # (links,)
    weight: np.ndarray  # (links,)


def has_metis() -> bool:
    """Whether pymetis is installed."""
    return find_spec("pymetis") is not None


def slices(load: np.ndarray, parts: int) -> np.ndarray:
    """Cut a row of items into runs of equal load, and give each item's run. Runs may come out empty."""
    middle = np.cumsum(load, dtype=float) - load / 2
    return np.minimum(middle * parts / max(float(load.sum()), 1.0), parts - 1).astype(np.int16)


def _blobs(clusters: Clusters, parts: int) -> np.ndarray:
    """Slices of a breadth-first order that follows the heavier links first. Needs no other package."""
    heavy = np.argsort(-clusters.weight, kind="stable")[: 2 * len(clusters.load)]
    order = blob_order_of_pairs(len(clusters.load), clusters.one[heavy], clusters.other[heavy])
    owner = np.empty(len(order), np.int16)
    owner[order] = slices(clusters.load[order], parts)
    return owner


def _metis(clusters: Clusters, parts: int) -> np.ndarray:
    import pymetis

    load, one, other, weight = clusters
    if len(load) < 8 * parts or not len(one) or load.max() * parts > load.sum():  # METIS would print from C
        return _blobs(clusters, parts)
    index = pymetis.zero_copy_dtype()

    def scaled(values: np.ndarray) -> np.ndarray:
        return np.ceil(values * min(1.0, _METIS_TOTAL / values.sum())).astype(index)

    start, order = sorted_into_runs(np.concatenate([one, other]), len(load))
    adjacency = pymetis.CSRAdjacency(start.astype(index), np.concatenate([other, one])[order].astype(index))
    weights: dict[str, Any] = {"vweights": scaled(load), "eweights": scaled(np.tile(weight, 2)[order])}
    return np.array(pymetis.part_graph(parts, adjacency, recursive=False, **weights).vertex_part, np.int16)


PARTITIONERS: dict[str, Callable[[Clusters, int], np.ndarray]] = {"metis": _metis, "blobs": _blobs}
