"""The report's tables."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import chain, islice
from typing import Any

import numpy as np

from pathpack_dist.model.answer import Answer, exchanges
from pathpack_dist.model.graph import GraphInfo
from pathpack_dist.report import wording

_MOST_ROWS, _NAMED_NODES = 2000, 200
_REASONS = {
    "excluded": "Excluded",
    "no_match": "No match at all",
    "no_exchange": "On no possible exchange within the caps and the rules",
    "displaced": "Displaced by others",
}


def by_rows(rows: Iterable[tuple[str, str]]) -> str:
    """Each row has a title."""
    return (
        f"<table>{''.join(f'<tr><th>{escape(title)}</th><td>{escape(text)}</td></tr>' for title, text in rows)}</table>"
    )


def by_columns(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    listed = list(islice(rows, _MOST_ROWS + 1))
    lines = ["".join(f"<th>{name}</th>" for name in header)]
    lines += ["".join(f"<td>{escape(wording.printable(cell))}</td>" for cell in row) for row in listed[:_MOST_ROWS]]
    note = f"<p>The first {_MOST_ROWS:,}; --output saves them all.</p>" * (len(listed) > _MOST_ROWS)
    return f"{note}<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def of_the_round(info: GraphInfo, result: Answer) -> Iterator[tuple[str, str]]:
    """The titles and tables that a result has something for."""
    if result.levels:
        levels = (
            (
                own["name"] + wording.level_note(own["name"]),
                *("" if own[key] is None else wording.precise(own[key]) for key in ("value", "bound")),
                own["status"],
            )
            for own in result.levels
        )
        yield "Levels, in order of precedence", by_columns(["Level", "Value", "Bound", "Status"], levels)
    if forecasts := result.details.get("forecast", {}).get("exchanges"):
        header = ["Exchange", "Nodes", "Chance of all of it", "Expected", "With fall-backs", "Fall-backs"]
        yield "Chances and fall-backs", by_columns(header[: 6 if "fallbacks" in forecasts[0] else 4], _chances(result))
    if "groups" in result.details:
        yield (
            "Who is served in each group",
            by_columns(["Group", "Nodes", "Covered", "Limit", "Who"], _groups(info, result)),
        )
    if result.changes is not None:
        kinds = wording.changes(result)
        rows = ((kind, words) for kind in ("changed", "dropped", "added", "kept") for words in kinds[kind])
        yield "Since the earlier plan", by_columns(["Change", "Exchange"], rows)
    if result.transplants:
        yield (
            "Who gives to whom",
            by_columns(["Exchange" if result.max_cycle else "Chain", "Donor", "Recipient"], _gifts(result)),
        )
    if any((left_out := result.details.get("left_out", {})).values()):
        reasons = ((label, _REASONS[reason]) for reason in reversed(_REASONS) for label in left_out[reason])
        yield "Recipients left out", by_columns(["Recipient", "Why"], reasons)
    if result.alternatives:
        yield "Alternatives", by_columns(["Plan", "Value", "Without", "With"], _alternatives(result))


def _chances(result: Answer) -> Iterator[list[Any]]:
    forecasts = result.details["forecast"]["exchanges"]
    for number, (exchange, own) in enumerate(zip(exchanges(result), forecasts, strict=True), 1):
        row = [number, wording.tour(exchange.nodes, exchange.is_cycle), wording.percent(own["chance"])]
        row += [f"{own[key]:.2f}" for key in ("expected", "expected_with_fallbacks") if key in own]
        yield [*row, wording.fallback_words(own) or "none"] if "fallbacks" in own else row


def _groups(info: GraphInfo, result: Answer) -> Iterator[tuple[Any, ...]]:
    assert info.attributes.group is not None
    served, limits = np.sort(info.labels.find([*chain(*result.paths, *result.cycles)])), wording.limits_of(result)
    group = info.attributes.group[served]
    for number, (name, own) in enumerate(result.details["groups"].items()):
        who = [*map(wording.printable, info.labels.take(served[group == number][:_NAMED_NODES]))]
        who += [f"and {own['covered'] - len(who):,} more"] * (own["covered"] > len(who))
        yield name, f"{own['nodes']:,}", f"{own['covered']:,}", limits.get(name, ""), ", ".join(who)


def _gifts(result: Answer) -> Iterator[tuple[Any, ...]]:
    for number, exchange in enumerate(exchanges(result), 1):
        kind = f" ({'cycle' if exchange.is_cycle else 'chain'})" * bool(result.max_cycle)
        yield from ((f"{number}{kind}", gift["donor"], gift["recipient"]) for gift in exchange.transplants)


def _alternatives(result: Answer) -> Iterator[tuple[Any, ...]]:
    """By how each differs from the best plan."""

    def tours(paths: list[list[Any]], cycles: list[list[Any]]) -> list[str]:
        return [wording.tour(nodes, is_cycle) for is_cycle, own in ((False, paths), (True, cycles)) for nodes in own]

    best = tours(result.paths, result.cycles)
    for place, plan in enumerate(result.alternatives or (), 2):
        own = tours(plan["paths"], plan["cycles"])
        yield (
            place,
            wording.measures(plan),
            *("; ".join(sorted(set(a) - set(b))) for a, b in ((best, own), (own, best))),
        )
