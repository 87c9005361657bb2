"""What a study found: each measure's mean over the replications, and each policy's difference from the first."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.simulation.programme import Fate, History
from pathpack_dist.simulation.study import Replication, Study

CONFIDENCE = 0.95
_LONG_WAIT = 0.9  # as a quantile
_ANGLES = 200_000  # over which Student's density is summed


class Measures(NamedTuple):
    """Of the nodes that are no roots, in one replication. A wait is NaN if nobody was transplanted."""

    arrivals: float
    transplants: float
    unserved: float  # who left, or failed
    waiting: float  # on the last day
    mean_wait: float  # of the transplanted, in days
    long_wait: float  # nine in ten of them waited no longer
    mean_pool: float  # over the days

    @classmethod
    def of(cls, history: History, is_counted: np.ndarray, days: int) -> "Measures":
        arrives, fate, day = history.arrives[is_counted], history.fate[is_counted], history.day[is_counted]
        waits = (day - arrives)[fate == Fate.TRANSPLANTED]
        days_in_pool = np.clip(day, 0, days) - np.clip(arrives, 0, days)
        return cls(
            arrivals=len(fate),
            transplants=len(waits),
            unserved=int(np.count_nonzero((fate == Fate.LEFT) | (fate == Fate.FAILED))),
            waiting=int(np.count_nonzero(fate == Fate.WAITING)),
            mean_wait=waits.mean() if len(waits) else math.nan,
            long_wait=np.quantile(waits, _LONG_WAIT, method="inverted_cdf") if len(waits) else math.nan,
            mean_pool=days_in_pool.sum() / days,
        )


def summary(study: Study, replications: list[Replication]) -> list[dict[str, Any]]:
    """A row for each group, policy and measure. The group None is everyone."""
    rows = []
    for group, is_member in _groups(study):
        measured = np.array(
            [[Measures.of(own, is_member[own.node], study.days) for own in each.histories] for each in replications]
        )
        for place, policy in enumerate(study.policies):
            for at, measure in enumerate(Measures._fields):
                values = measured[:, place, at]
                differences = values - measured[:, 0, at] if place else np.empty(0)
                figures = (*_estimate(values), *_estimate(differences))
                names = ("mean", "low", "high", "difference", "difference_low", "difference_high")
                row = {"policy": policy.name, "group": group, "measure": measure}
                rows.append(row | dict(zip(names, figures, strict=True)))
    return rows


def _groups(study: Study) -> Iterator[tuple[str | None, np.ndarray]]:
    graph = study.registry.graph
    yield None, ~graph.is_root
    for name in graph.attributes.groups:
        yield name, graph.attributes.members(name) & ~graph.is_root


def _estimate(values: np.ndarray) -> tuple[float | None, float | None, float | None]:
    """The mean of those that are known, and the ends of its confidence interval."""
    known = values[~np.isnan(values)]
    if not len(known):
        return None, None, None
    mean = float(known.mean())
    if len(known) == 1:
        return mean, None, None
    margin = students_t(len(known) - 1) * float(known.std(ddof=1)) / math.sqrt(len(known))
    return mean, mean - margin, mean + margin


@cache
def students_t(freedom: int) -> float:
    """The two-sided quantile. With t = sqrt(freedom) tan(a), the density of a goes as cos(a) ** (freedom - 1)."""
    edges = np.linspace(0, math.pi / 2, _ANGLES + 1)
    within = np.cumsum(np.cos((edges[:-1] + edges[1:]) / 2) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(np.interp(CONFIDENCE * within[-1], within, edges[1:]))
