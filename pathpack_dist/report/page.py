"""`--report`: one HTML page that needs no other file, no script and no network."""

from collections import Counter
from html import escape
from importlib.resources import files
from typing import Any

from pathpack_dist.formats import storage
from pathpack_dist.model.answer import Answer, Entry, exchanges
from pathpack_dist.model.graph import GraphInfo
from pathpack_dist.report import charts, tables, wording

_DRAWN_PATHS, _LENGTH_BARS = 24, 12
_PHASES = {
    "read": "reading",
    "compile": "loading code",
    "reduce": "reducing",
    "partition": "partitioning",
    "start": "starting shards",
    "sweeps": "message sweeps",
    "bound": "price sweeps",
    "cycles": "finding cycles",
    "core": "choosing a core",
    "reconstruct": "building paths",
    "search": "local search",
    "model": "building model",
    "exact": "exact solver",
    "rules": "the round's rules",
    "checkpoint": "checkpoints",
    "verify": "verifying",
}


def write_report(location: storage.Location, name: str, info: GraphInfo, result: Answer) -> None:
    rows = wording.summary(name, info, result, examples=False)
    sections = [
        section("Summary", tables.by_rows(rows), wide=True),
    ]
    if forecast := result.details.get("forecast"):
        sections.append(section("The spread of outcomes", _spread(result, forecast), wide=True))
    if "trace" in result.details:
        sections.append(section("Value and bound over time", _convergence(result)))
    sections.append(section("Time by phase", _phases(result)))
    sections.append(section("Lengths" if result.max_cycle else "Path lengths", _lengths(result)))
    if "shards" in result.details:
        sections.append(section("Shard balance", _shards(result)))
    found = list(exchanges(result))
    if result.max_nodes > 1:
        sections.append(section("The paths", _drawing(result, found[: len(result.paths)], "path"), wide=True))
    if result.max_cycle:
        sections.append(section("The cycles", _drawing(result, found[len(result.paths) :], "cycle"), wide=True))
    sections += [section(title, body, wide=True) for title, body in tables.of_the_round(info, result)]
    headline = escape(wording.headline(result))
    noun = "path" if result.transplants is None else "chain"
    heading = f"{headline} on {wording.haul(len(result.paths), len(result.cycles), noun)}"
    write_page(location, headline, heading, wording.quality(result), sections)


def write_page(location: storage.Location, title: str, heading: str, lead: str, sections: list[str]) -> None:
    """All but the `lead` is HTML."""
    style = files(__package__).joinpath("page.css").read_text()
    page = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>pathpack: {title}</title><style>{style}</style></head>\n"
        f"<body><h1>{heading}</h1><p>{escape(lead)}</p>\n<main>{''.join(sections)}</main></body></html>\n"
    )
    with storage.atomic_output(location) as file:
        file.write(page.encode(errors="backslashreplace"))


def section(title: str, body: str, wide: bool = False) -> str:
    return f'<section class="{"wide" * wide}"><h2>{title}</h2>{body}</section>\n'


def _convergence(result: Answer) -> str:
    trace = result.details["trace"]
    return charts.convergence(trace) if trace and result.value > 0 else "<p>Nothing of value was found.</p>"


def _spread(result: Answer, forecast: dict[str, Any]) -> str:
    noun = "arcs" if result.transplants is None else "transplants"
    note = f"<p>The chance that so many of the plan's {noun} go ahead, if nodes and matches fail independently.</p>"
    return note + charts.spread(noun, forecast["planned"], forecast.get("with_fallbacks"))


def _phases(result: Answer) -> str:
    spent = [(name, result.seconds[phase]) for phase, name in _PHASES.items() if result.seconds.get(phase, 0) >= 0.0005]
    note = "<p>The driver and the shards work at once, so these overlap.</p>" * (result.shards > 1)
    return note + charts.bars("time by phase", [(name, seconds, f"{seconds:,.3f} s") for name, seconds in spent])


def _lengths(result: Answer) -> str:
    rows = []
    for noun, found in (("path", result.paths), ("cycle", result.cycles)):
        longest = max(map(len, found), default=0)
        step = max(1, -(-(longest - 1) // _LENGTH_BARS))
        tally = Counter((len(nodes) - 2) // step for nodes in found)
        names = (f"{low}{f' to {low + step - 1}' * (step > 1)} nodes" for low in range(2, longest + 1, step))
        rows += [(name, tally[at], wording.count(tally[at], noun)) for at, name in enumerate(names)]
    return charts.bars("lengths", rows) if rows else "<p>Nothing was found.</p>"


def _shards(result: Answer) -> str:
    shards, split = result.details["shards"], result.details["partition"]
    rows = [
        (f"shard {number + 1}", ends, f"{ends:,} ({shard.get('busy_seconds', 0):.1f} s)")
        for number, shard in enumerate(shards)
        if (ends := shard.get("arc_ends")) is not None
    ]
    note = f"<p>Arc ends held, and time busy. {split['cut']:.1%} of arcs cross shards.</p>"
    return note + charts.bars("shard balance", rows)


def _drawing(result: Answer, found: list[Entry], noun: str) -> str:
    total, by_weight = len(found), result.objective == "weight"
    if not total:
        return f"<p>No {noun} was found.</p>"
    chosen = found if total <= _DRAWN_PATHS else [found[at * total // _DRAWN_PATHS] for at in range(_DRAWN_PATHS)]
    captions = [[f"{x:.4g}" for x in own.weights] if by_weight else [""] * len(own.nodes) for own in chosen]
    which = f"Every {noun}" if total <= _DRAWN_PATHS else f"An even sample of {_DRAWN_PATHS} of the {total:,} {noun}s"
    key = "Filled nodes are roots" if noun == "path" else "The last node gives back to the first"
    note = f"<p>{which}. {key}{'; arrows carry weights' * by_weight}.</p>"
    return note + charts.drawing([own.nodes for own in chosen], captions, are_cycles=noun == "cycle")
