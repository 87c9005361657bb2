"""What a solve costs on some shards and threads, and what it might on more.

A machine with few cores can't show a speed-up, so this measures what decides one. The *critical path* is the CPU time
of the busiest shard and of the driver, less what their threads would do side by side: about how long the run would
take with a core for each thread. CPU time and `_memory` figures are taken above the start-up, which is that of a graph
of three nodes on as many shards.
"""

import math
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.log import log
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
    value: float
    threads: int  # of each shard, and of the driver
    shard_overlap: float  # the seconds that they would take off its clock
    driver_overlap: float
    wall: float  # seconds from start to exit, on this machine
    start_wall: float  # the part of that which is the start-up
    shard_peak: float  # bytes: the whole resident size of the largest
    driver_peak: float

    @property
    def shard_path(self) -> float:
        return max(self.shard_cpu - self.shard_overlap, 0.0)

    @property
    def driver_path(self) -> float:
        return max(self.driver_cpu - self.driver_overlap, 0.0)

    @property
    def critical_path(self) -> float:
        return self.shard_path + self.driver_path

    @property
    def is_measured(self) -> bool:
        return not math.isnan(self.cut)

    def known(self) -> dict[str, float]:
        """Its figures, for a file."""
        figures = self._asdict() | {"critical_path": self.critical_path}
        return {name: figure for name, figure in figures.items() if not math.isnan(figure)}


_HAVE_A_START_UP = ("cpu", "shard_cpu", "driver_cpu", "shard_memory", "driver_memory", "all_memory")
# Of the number of shards, in the part of a figure that is not fixed
_POWERS = {
    **dict.fromkeys(("cpu", "driver_cpu", "driver_overlap"), 1.0),
    **dict.fromkeys(("shard_cpu", "shard_overlap", "shard_memory", "shard_peak"), -1.0),
}


def whole_cost(arguments: Sequence[object], shards: int, threads: int = 1, memory: float | None = None) -> Cost:
    """Of `pathpack solve` with these arguments, start-up included, in at most so much memory."""
    run = metered_solve([*arguments, "--shards", shards, "--threads", threads, "--address", "local"], memory)
    details = run["details"]
    if "shards" not in details:
        raise InputError("this problem is solved in one process, as it has long paths or caps for each node")
    own, phases = details["shards"], details["exchange"].values()
    busiest = max(own, key=lambda shard: shard["cpu_seconds"] - shard["overlap_seconds"])
    peak = max(shard["peak_memory"] for shard in own)
    is_on_ray = shards > 1
    return Cost(
        shards=shards,
        cpu=run["all_cpu"],
        shard_cpu=busiest["cpu_seconds"] * is_on_ray,
        driver_cpu=run["driver_cpu"],
        shard_memory=peak,
        driver_memory=run["driver_memory"],
        all_memory=run["all_memory"],
        cut=details["partition"]["cut"],
        traffic=sum(phase["bytes"] for phase in phases),
        supersteps=sum(phase["supersteps"] for phase in phases) * is_on_ray,
        ghosts=float(np.mean([shard["ghosts"] for shard in own])),
        nodes=sum(shard["nodes"] for shard in own),
        arcs=run["usable_arcs"],
        gap=run["gap"] or 0.0,
        value=run["value"],
        threads=threads,
        shard_overlap=busiest["overlap_seconds"] * is_on_ray,
        driver_overlap=details["overlap_seconds"],
        wall=run["wall"],
        start_wall=0.0,
        shard_peak=peak,
        driver_peak=run["driver_peak"] if is_on_ray else max(run["driver_peak"], peak),
    )


def start_up(shards: int, max_cycle: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        (graph := Path(folder, "three.txt")).write_text("0 1\n1 2\n")
        return whole_cost([graph, "--roots-from-sources", "--max-cycle", max_cycle], shards)


def above(cost: Cost, start: Cost) -> Cost:
    rest = {name: max(getattr(cost, name) - getattr(start, name), 0) for name in _HAVE_A_START_UP}
    return cost._replace(**rest, start_wall=start.wall)


def measured(arguments: Sequence[object], runs: Sequence[tuple[int, int]], max_cycle: int) -> list[Cost]:
    """Of runs on so many shards and threads, above their start-up. After the first, a failure only ends the list."""
    start_up(1, max_cycle)  # which compiles any kernels that are missing
    start_of = cache(start_up)
    found: list[Cost] = []
    for shards, threads in runs:
        log.info(f"solving on {shards} x {threads} (shards x threads)")
        try:
            found.append(above(whole_cost(arguments, shards, threads), start_of(shards, max_cycle)))
        except PathpackError as error:
            if not found:
                raise
            log.error(f"stopping at {shards} x {threads}: {error}")
            break
    return found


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
    more = counts[-1] * np.array([2, 4])
    figures = {name: np.full(2, np.nan) for name in Cost._fields}
    figures |= {"shards": more, "threads": np.full(2, costs[-1].threads)}
    for name, power in _POWERS.items():
        powers = np.array([0, power])
        values = np.array([getattr(cost, name) for cost in costs], float)
        fit = np.append(more, counts[-1])[:, None] ** powers @ fitted(counts[:, None] ** powers, values)
        figures[name] = fit[:-1] - fit[-1] + values[-1]
    return [Cost(*row) for row in zip(*(own.tolist() for own in figures.values()), strict=True)]
