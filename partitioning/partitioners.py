"""Deal clusters of nodes out to parts, so that the parts have equal loads and few links are cut."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from partitioning.hierarchy import Hierarchy
from partitioning.runs import sorted_into_runs

_METIS_TOTAL = 2**28  # weights are scaled to sum to about this at most, as METIS may add them in 32 bits
_LEVELS = 3  # with coarser clusters its cut grows, and with finer ones its time
_FINENESS = 8  # the heaviest cluster that METIS is given fits so many times into a part


def has_metis() -> bool:
    """Whether pymetis is installed."""
    return find_spec("pymetis") is not None


def slices(load: np.ndarray, parts: int) -> np.ndarray:
    """Cut a row of items into runs of equal load, and give each item's run. Runs may come out empty."""
    middle = np.cumsum(load, dtype=float) - load / 2
    return np.minimum(middle * parts / max(float(load.sum()), 1.0), parts - 1).astype(np.int16)


def _blobs(hierarchy: Hierarchy, parts: int) -> np.ndarray:
    """Slices of the row of clusters. Needs no other package."""
    return (hierarchy.positions() * parts).astype(np.int16)


def _metis(hierarchy: Hierarchy, parts: int) -> np.ndarray:
    """On the coarsest level that is fine enough."""
    import pymetis

    levels = hierarchy.levels[:_LEVELS]
    fine = [own for own in levels if len(own.one) and own.load.max() * parts * _FINENESS <= own.load.sum()]
    if not fine:  # METIS would print from C
        return _blobs(hierarchy, parts)
    load, one, other, weight = fine[-1]
    index = pymetis.zero_copy_dtype()

    def scaled(values: np.ndarray) -> np.ndarray:
        return np.ceil(values * min(1.0, _METIS_TOTAL / values.sum())).astype(index)

    start, order = sorted_into_runs(np.concatenate([one, other]), len(load))
    adjacency = pymetis.CSRAdjacency(start.astype(index), np.concatenate([other, one])[order].astype(index))
    weights: dict[str, Any] = {"vweights": scaled(load), "eweights": scaled(np.tile(weight, 2)[order])}
    part = np.array(pymetis.part_graph(parts, adjacency, recursive=False, **weights).vertex_part, np.int16)
    for parent in hierarchy.parents[len(fine) - 1 : 0 : -1]:
        part = part[parent]
    return part


# Each gives the parts of the finest clusters.
PARTITIONERS: dict[str, Callable[[Hierarchy, int], np.ndarray]] = {"metis": _metis, "blobs": _blobs}
