"""What a solve costs on some number of shards, and what it might on more.

A machine with few cores can't show a speed-up, so this measures what decides one. The *critical path* is the CPU time
of the busiest shard and of the driver: about how long the run would take with a core for each. Every figure is taken
above the start-up, which is that of a graph of three nodes on as many shards.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pathpack_dist.scaling.metering import metered_solve


class Cost(NamedTuple):
    shards: int
    cpu: float  # seconds, of all processes, Ray's own included
    shard_cpu: float  # of the busiest; 0 in one process
    driver_cpu: float
    shard_memory: float  # bytes, at the peak of the largest
    driver_memory: float
    all_memory: float
    cut: float  # the share of the arcs that join two shards
    traffic: float  # bytes, between all shards
    supersteps: float  # that end in an exchange
    ghosts: float  # on a shard, on average
    nodes: float  # of the usable graph
    arcs: float
    gap: float

    @property
    def critical_path(self) -> float:
        return self.shard_cpu + self.driver_cpu


_HAVE_A_START_UP = ("cpu", "shard_cpu", "driver_cpu", "shard_memory", "driver_memory", "all_memory")


def whole_cost(arguments: Sequence[object], shards: int) -> Cost:
    """Of `pathpack solve` with these arguments, start-up included."""
    run = metered_solve([*arguments, "--shards", shards, "--address", "local"])
    details = run["details"]
    own, phases = details["shards"], details["exchange"].values()
    return Cost(
        shards,
        run["all_cpu"],
        max(shard["cpu_seconds"] for shard in own) * (shards > 1),
        run["driver_cpu"],
        max(shard["peak_memory"] for shard in own),
        run["driver_memory"],
        run["all_memory"],
        details["partition"]["cut"],
        sum(phase["bytes"] for phase in phases),
        sum(phase["supersteps"] for phase in phases) * (shards > 1),
        float(np.mean([shard["ghosts"] for shard in own])),
        sum(shard["nodes"] for shard in own),
        details["usable_arcs"],
        run["gap"] or 0.0,
    )


def start_up(shards: int, max_cycle: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        (graph := Path(folder, "three.txt")).write_text("0 1\n1 2\n")
        return whole_cost([graph, "--roots-from-sources", "--max-cycle", max_cycle], shards)


def above(cost: Cost, start: Cost) -> Cost:
    return cost._replace(**{name: max(getattr(cost, name) - getattr(start, name), 0) for name in _HAVE_A_START_UP})


def fitted(terms: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A coefficient of at least 0 for each column, by least squares on relative errors."""
    scaled, coefficients = terms / np.maximum(values, 1e-3 * values.max() or 1.0)[:, None], np.zeros(terms.shape[1])
    is_used, unit = scaled.any(axis=0) & values.any(), np.maximum(scaled.max(axis=0), 1e-300)
    while is_used.any():
        coefficients[is_used] = np.linalg.lstsq((scaled / unit)[:, is_used], np.ones(len(values)))[0]
        if coefficients.min() >= 0:
            break
        is_used[worst := coefficients.argmin()], coefficients[worst] = False, 0.0
    return coefficients / unit


def projected(costs: Sequence[Cost]) -> list[Cost]:
    """For twice and four times the most shards, if two counts ran on Ray. A shard's figures have a fixed part and one
    that is shared out, and the totals have one that grows with the shards. Each goes on from the last run, and
    the other figures are left unknown."""
    if len(costs := [cost for cost in costs if cost.shards > 1]) < 2:
        return []
    counts = np.array([cost.shards for cost in costs])
    more, figures = counts[-1] * np.array([2, 4]), {name: np.full(2, np.nan) for name in Cost._fields}
    for name, power in ("cpu", 1.0), ("shard_cpu", -1.0), ("driver_cpu", 1.0), ("shard_memory", -1.0):
        powers, values = np.array([0, power]), np.array([getattr(cost, name) for cost in costs], float)
        fit = np.append(more, counts[-1])[:, None] ** powers @ fitted(counts[:, None] ** powers, values)
        figures[name] = fit[:-1] - fit[-1] + values[-1]
    return [Cost(*row) for row in zip(*(own.tolist() for own in (figures | {"shards": more}).values()), strict=True)]
