"""The table and the plots of `pathpack scale`."""

import math
from collections.abc import Callable, Sequence
from html import escape

from pathpack_dist.formats import storage
from pathpack_dist.report import charts, tables
from pathpack_dist.report.page import section, write_page
from pathpack_dist.report.wording import count
from pathpack_dist.scaling.advice import advise
from pathpack_dist.scaling.costs import Cost

_BAR = 16  # characters
_FIGURES: dict[str, tuple[Callable[[Cost], float], str]] = {
    "Wall": (lambda cost: cost.wall, "{:,.1f} s"),
    "Value": (lambda cost: cost.value, "{:,.9g}"),
    "Gap": (lambda cost: cost.gap, "{:.2%}"),
    "All CPU": (lambda cost: cost.cpu, "{:,.1f} s"),
    "Driver": (lambda cost: cost.driver_peak / 1e6, "{:,.0f} MB"),
    "A shard": (lambda cost: cost.shard_peak / 1e6, "{:,.0f} MB"),
    "Cut": (lambda cost: cost.cut, "{:.1%}"),
    "Traffic": (lambda cost: cost.traffic / 1e6, "{:,.0f} MB"),
    "Critical path": (lambda cost: cost.critical_path, "{:,.1f} s"),
}
_PLOTS = {
    "Critical path": "Critical path",
    "Wall": "Wall time",
    "All CPU": "All CPU",
    "A shard": "A shard's peak memory",
    "Traffic": "Traffic",
}
_HEADER = ["Shards", "Threads", *_FIGURES]
_NOTES = (
    "Wall time is on this machine, from start to exit. Memory is a process's whole peak; one shard is its own driver.",
    "The critical path is about the run's time with a core for each thread. It and All CPU leave out the start-up.",
)
_PROJECTION = "Projected rows were not measured. They extend a fit to the runs on Ray, and leave out the network."


def _cells(cost: Cost) -> list[str]:
    figures = ("" if math.isnan(x := figure(cost)) else form.format(x) for figure, form in _FIGURES.values())
    return [f"{cost.shards}{' (projected)' * (not cost.is_measured)}", str(cost.threads), *figures]


def _notes(costs: Sequence[Cost]) -> list[str]:
    return [*_NOTES, *[_PROJECTION] * any(not cost.is_measured for cost in costs)]


def advice(costs: Sequence[Cost]) -> str:
    hosts, cores, gigabytes, seconds = advise(costs)
    each = f"{count(cores, 'core')} and {gigabytes:,} GB of memory{' each' * (hosts > 1)}"
    return f"Use {count(hosts, 'host')} with {each}, on which this run should take about {seconds:,.0f} s."


def lines(costs: Sequence[Cost]) -> list[str]:
    """The table, with a bar for each critical path; and the advice."""
    rows = [_HEADER, *map(_cells, costs)]
    longest = max(cost.critical_path for cost in costs) or 1.0
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    bars = (".#"[cost.is_measured] * round(_BAR * cost.critical_path / longest) for cost in costs)
    table = (
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:]), bar]).rstrip()
        for row, bar in zip(rows, ["", *bars], strict=True)
    )
    return [*table, "", *_notes(costs), "", advice(costs)]


def write_report(location: storage.Location, name: str, costs: Sequence[Cost]) -> None:
    sections = [section("By shards and threads", tables.by_columns(_HEADER, map(_cells, costs)), True)]
    for column, title in _PLOTS.items():
        figure, form = _FIGURES[column]
        known = (cost for cost in costs if not math.isnan(figure(cost)))
        rows = [(" x ".join(_cells(cost)[:2]), figure(cost), form.format(figure(cost))) for cost in known]
        sections.append(section(f"{title}, by shards x threads", charts.bars(title, rows)))
    lead = " ".join([advice(costs), *_notes(costs)])
    write_page(location, f"how {escape(name)} scales", f"How {escape(name)} scales", lead, sections)
