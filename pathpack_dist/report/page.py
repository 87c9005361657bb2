"""`--report`: one HTML page that needs no other file, no script and no network."""

from collections import Counter
from collections.abc import Iterable
from html import escape
from importlib.resources import files
from itertools import accumulate

from pathpack_dist.formats import storage
from pathpack_dist.model.answer import Answer
from pathpack_dist.model.graph import Census
from pathpack_dist.report import charts, wording

_DRAWN_PATHS, _LENGTH_BARS, _LISTED_GIFTS = 24, 12, 2000
_PHASES = {
    "read": "reading",
    "compile": "loading code",
    "reduce": "reducing",
    "partition": "partitioning",
    "start": "starting shards",
    "sweeps": "message sweeps",
    "bound": "price sweeps",
    "core": "choosing a core",
    "reconstruct": "building paths",
    "search": "local search",
    "model": "building model",
    "exact": "exact solver",
    "checkpoint": "checkpoints",
    "verify": "verifying",
}


def write_report(location: storage.Location, name: str, census: Census, result: Answer) -> None:
    rows = wording.summary(name, census, result, examples=False)
    sections = [
        _section(
            "Summary", _table(f"<th>{escape(title)}</th><td>{escape(text)}</td>" for title, text in rows), wide=True
        ),
        _section("Value and bound over time", _convergence(result)),
        _section("Time by phase", _phases(result)),
        _section("Path lengths", _lengths(result)),
        _section("Shard balance", _shards(result)),
        _section("The paths", _paths(result), wide=True),
    ]
    if result.transplants:
        sections.append(_section("Who gives to whom", _gifts(result), wide=True))
    headline = escape(wording.amount(result.value, result.objective, result.success_probability))
    noun = "path" if result.transplants is None else "chain"
    style = files(__package__).joinpath("page.css").read_text()
    page = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>pathpack: {headline}</title><style>{style}</style></head>\n"
        f"<body><h1>{headline} on {wording.count(len(result.paths), noun)}</h1>"
        f"<p>{escape(wording.quality(result))}</p>\n<main>{''.join(sections)}</main></body></html>\n"
    )
    with storage.atomic_output(location) as file:
        file.write(page.encode(errors="backslashreplace"))


def _section(title: str, body: str, wide: bool = False) -> str:
    return f'<section class="{"wide" * wide}"><h2>{title}</h2>{body}</section>\n'


def _table(rows: Iterable[str]) -> str:
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _convergence(result: Answer) -> str:
    trace = result.details["trace"]
    return charts.convergence(trace) if trace and result.value else "<p>No path was found.</p>"


def _phases(result: Answer) -> str:
    spent = [(name, result.seconds[phase]) for phase, name in _PHASES.items() if result.seconds.get(phase, 0) >= 0.0005]
    note = "<p>The driver and the shards work at once, so these overlap.</p>" * (result.shards > 1)
    return note + charts.bars("time by phase", [(name, seconds, f"{seconds:,.3f} s") for name, seconds in spent])


def _lengths(result: Answer) -> str:
    if not result.paths:
        return "<p>No path was found.</p>"
    longest = max(map(len, result.paths))
    step = -(-(longest - 1) // _LENGTH_BARS)
    tally = Counter((len(path) - 2) // step for path in result.paths)
    names = (f"{low}{f' to {low + step - 1}' * (step > 1)} nodes" for low in range(2, longest + 1, step))
    return charts.bars(
        "path lengths", [(name, tally[at], wording.count(tally[at], "path")) for at, name in enumerate(names)]
    )


def _shards(result: Answer) -> str:
    shards, split = result.details["shards"], result.details["partition"]
    rows = [
        (f"shard {number + 1}", ends, f"{ends:,} ({shard.get('busy_seconds', 0):.1f} s)")
        for number, shard in enumerate(shards)
        if (ends := shard.get("arc_ends")) is not None
    ]
    note = f"<p>Arc ends held, and time busy. {split['cut']:.1%} of arcs cross shards.</p>"
    return note + charts.bars("shard balance", rows)


def _paths(result: Answer) -> str:
    total = len(result.paths)
    if not total:
        return "<p>No path was found.</p>"
    chosen = range(total) if total <= _DRAWN_PATHS else [at * total // _DRAWN_PATHS for at in range(_DRAWN_PATHS)]
    weights = result.weights if result.objective == "weight" else None
    captions = [[f"{x:.4g}" for x in weights[at]] if weights else [""] * len(result.paths[at]) for at in chosen]
    which = "Every path" if total <= _DRAWN_PATHS else f"An even sample of {_DRAWN_PATHS} of the {total:,} paths"
    note = f"<p>{which}. Filled nodes are roots{'; arrows carry weights' * bool(weights)}.</p>"
    return note + charts.drawing([result.paths[at] for at in chosen], captions)


def _gifts(result: Answer) -> str:
    gifts, rows = result.transplants or [], ["<th>Chain</th><th>Donor</th><th>Recipient</th>"]
    ends = list(accumulate(len(path) - 1 for path in result.paths))
    for chain, (start, end) in enumerate(zip([0, *ends], ends, strict=False)):
        for gift in gifts[start : min(end, _LISTED_GIFTS)]:
            cells = (chain + 1, gift["donor"], gift["recipient"])
            rows.append("".join(f"<td>{escape(wording.printable(cell))}</td>" for cell in cells))
    return f"<p>The first {_LISTED_GIFTS:,}; --output saves them all.</p>" * (len(gifts) > _LISTED_GIFTS) + _table(rows)
