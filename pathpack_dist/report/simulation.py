"""The tables and the plots of `pathpack simulate`."""

from collections.abc import Iterator
from html import escape
from typing import Any

import numpy as np
import pyarrow.compute as pc

from pathpack_dist.formats import storage
from pathpack_dist.report import charts, tables
from pathpack_dist.report.page import section, write_page
from pathpack_dist.report.wording import count, printable
from pathpack_dist.simulation.simulate import Simulation
from pathpack_dist.simulation.summary import CONFIDENCE

_TITLES = {
    "arrivals": "Arrivals",
    "transplants": "Transplants",
    "unserved": "Left unserved",
    "waiting": "Waiting at the end",
    "mean_wait": "Mean wait, days",
    "long_wait": "9 in 10 served within",
    "mean_pool": "Mean pool",
}
_PLOTTED = ("transplants", "unserved", "mean_wait", "long_wait")
_PRINTED_GROUPS, _PLOTTED_GROUPS = 8, 8

Rows = list[dict[str, Any]]


def _policies(simulation: Simulation) -> list[str]:
    return list(dict.fromkeys(row["policy"] for row in simulation.summary))


def _by_group(simulation: Simulation) -> dict[str, Rows]:
    """Under their titles, with everyone first."""
    groups: dict[str, Rows] = {}
    for row in simulation.summary:
        groups.setdefault("Everyone" if row["group"] is None else f"Group {printable(row['group'])}", []).append(row)
    return groups


def _estimate(mean: float | None, high: float | None, sign: str = "") -> str:
    if mean is None:
        return "none"
    return f"{mean:{sign},.1f}" + ("" if high is None else f" \N{PLUS-MINUS SIGN} {high - mean:,.1f}")


def _table(rows: Rows, policies: list[str]) -> tuple[list[str], list[list[str]]]:
    """A header, and a row for each measure."""
    first, *others = map(printable, policies)
    cells = []
    for measure, title in _TITLES.items():
        own = [row for row in rows if row["measure"] == measure]
        means = [_estimate(row["mean"], row["high"]) for row in own]
        differences = [_estimate(row["difference"], row["difference_high"], "+") for row in own[1:]]
        cells.append([title, *means, *differences])
    return [first, *others, *(f"{other} - {first}" for other in others)], cells


def _extent(simulation: Simulation) -> str:
    since = f" from {simulation.day_zero}, which is day 0" if simulation.day_zero else ""
    ending = "; the others were interrupted" if simulation.interrupted_by else ""
    return f"{count(simulation.replications, 'replication')} of {count(simulation.days, 'day')}{since}{ending}"


def _notes(simulation: Simulation) -> list[str]:
    intervals = f"Each figure is a mean over the replications, with its {CONFIDENCE:.0%} confidence interval."
    if simulation.replications == 1:
        intervals = "One replication gives no confidence intervals; see --replications."
    return [intervals, "Roots are not counted, and the waits are those of the transplanted."]


def lines(simulation: Simulation) -> Iterator[str]:
    yield ""
    yield f"Simulated {_extent(simulation)}."
    groups = list(_by_group(simulation).items())
    for title, rows in groups[: 1 + _PRINTED_GROUPS]:
        header, cells = _table(rows, _policies(simulation))
        table = [[title, *header], *cells]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        yield ""
        yield from ("   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table)
    yield ""
    if len(groups) > 1 + _PRINTED_GROUPS:
        yield "The report has the other groups."
    yield from _notes(simulation)


def write_report(location: storage.Location, name: str, simulation: Simulation) -> None:
    policies, groups = _policies(simulation), _by_group(simulation)
    sections = []
    for title, rows in groups.items():
        header, cells = _table(rows, policies)
        sections.append(section(escape(title), tables.by_columns(["", *map(escape, header)], cells), wide=True))
    logs = {printable(policy): _log_of(simulation, policy) for policy in policies}
    plots = [
        section("The size of the pool", _pools(simulation, logs)),
        section("Waiting times", _waits(logs)),
        *(_differences(measure, groups, policies) for measure in _PLOTTED if len(policies) > 1),
    ]
    title = f"{'Policies' if len(policies) > 1 else 'A policy'} simulated on {escape(name)}"
    lead = " ".join([f"{_extent(simulation)}.", *_notes(simulation)])
    write_page(location, title, title, lead, [sections[0], *plots, *sections[1:]])


def _log_of(simulation: Simulation, policy: str) -> Any:
    return simulation.log.filter((pc.field("policy") == policy) & ~pc.field("is_root"))


def _pools(simulation: Simulation, logs: dict[str, Any]) -> str:
    days = simulation.days

    def so_far(column: Any) -> np.ndarray:
        return np.cumsum(np.bincount(np.maximum(column.drop_null().to_numpy(), 0), minlength=days + 1))

    sizes = {
        name: (so_far(log["arrives"]) - so_far(log["day"])) / simulation.replications for name, log in logs.items()
    }
    steps = {name: (np.arange(days + 1), size) for name, size in sizes.items()}
    return "<p>How many wait at the end of each day.</p>" + charts.steps("the size of the pool", steps, "day")


def _waits(logs: dict[str, Any]) -> str:
    steps = {}
    for name, log in logs.items():
        served = log.filter(pc.field("outcome") == "transplanted")
        waits, counts = np.unique(pc.subtract(served["day"], served["arrives"]).to_numpy(), return_counts=True)
        steps[name] = np.append(0, waits), np.append(0, 100 * np.cumsum(counts) / max(len(log), 1))
    note = "<p>The share of all who arrived that were transplanted within so many days.</p>"
    return note + charts.steps("waiting times", steps, "days waited", "%")


def _differences(measure: str, groups: dict[str, Rows], policies: list[str]) -> str:
    intervals = [
        (f"{printable(row['policy'])}, {title[0].lower()}{title[1:]}", *_interval(row))
        for title, rows in list(groups.items())[: 1 + _PLOTTED_GROUPS]
        for row in rows
        if row["measure"] == measure and row["difference"] is not None
    ]
    note = f"<p>The difference from {escape(printable(policies[0]))}, on the same arrivals and the same luck.</p>"
    chart = charts.intervals(_TITLES[measure], intervals) if intervals else "<p>There is nothing to compare.</p>"
    return section(_TITLES[measure], note + chart)


def _interval(row: dict[str, Any]) -> tuple[float, float, str]:
    """Its middle, half its width, and a caption."""
    mean, high = row["difference"], row["difference_high"]
    return mean, 0.0 if high is None else high - mean, _estimate(mean, high, "+")
