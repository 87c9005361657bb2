"""The table and the plots of `pathpack scale`."""

import math
from collections.abc import Callable, Sequence
from html import escape

from pathpack_dist.formats import storage
from pathpack_dist.report import charts, tables
from pathpack_dist.report.page import section, write_page
from pathpack_dist.scaling.costs import Cost

_BAR = 24  # characters
_FIGURES: dict[str, tuple[Callable[[Cost], float], str]] = {
    "All CPU": (lambda cost: cost.cpu, "{:,.1f} s"),
    "Critical path": (lambda cost: cost.critical_path, "{:,.1f} s"),
    "A shard's memory": (lambda cost: cost.shard_memory / 1e6, "{:,.0f} MB"),
    "Cut": (lambda cost: cost.cut, "{:.1%}"),
    "Traffic": (lambda cost: cost.traffic / 1e6, "{:,.0f} MB"),
}
_NOTES = (
    "The critical path is the CPU time of the busiest shard and the driver: about the run's time with a core for each.",
    "Times and memory are above the start-up, which is that of a graph of three nodes on as many shards.",
)
_PROJECTION = "Projected rows were not measured. They extend a fit to the runs on Ray, and leave out the network."


def _name(cost: Cost) -> str:
    return f"{cost.shards}{' (projected)' * math.isnan(cost.cut)}"


def _cells(cost: Cost) -> list[str]:
    return [
        _name(cost),
        *("" if math.isnan(x := figure(cost)) else form.format(x) for figure, form in _FIGURES.values()),
    ]


def _notes(costs: Sequence[Cost]) -> list[str]:
    return [*_NOTES, *[_PROJECTION] * any(math.isnan(cost.cut) for cost in costs)]


def lines(costs: Sequence[Cost]) -> list[str]:
    """The table, with a bar for each critical path."""
    rows, longest = [["Shards", *_FIGURES], *map(_cells, costs)], max(cost.critical_path for cost in costs) or 1.0
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    bars = (".#"[not math.isnan(cost.cut)] * round(_BAR * cost.critical_path / longest) for cost in costs)
    table = (
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:]), bar]).rstrip()
        for row, bar in zip(rows, ["Critical path", *bars], strict=True)
    )
    return [*table, "", *_notes(costs)]


def write_report(location: storage.Location, name: str, costs: Sequence[Cost]) -> None:
    sections = [section("By the number of shards", tables.by_columns(["Shards", *_FIGURES], map(_cells, costs)), True)]
    for title, (figure, form) in _FIGURES.items():
        rows = [(_name(cost), x, form.format(x)) for cost in costs if not math.isnan(x := figure(cost))]
        sections.append(section(title, charts.bars(title, rows)))
    write_page(location, f"how {escape(name)} scales", f"How {escape(name)} scales", " ".join(_notes(costs)), sections)
