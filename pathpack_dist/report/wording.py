"""The summary's sentences, which the terminal and the HTML page share."""

import math
from itertools import accumulate, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from pathpack_dist.model.answer import Answer, exchanges, tours
from pathpack_dist.model.credentials import redacted
from pathpack_dist.model.levels import EXPECTATIONS
from pathpack_dist.model.options import RULE_NOUNS, SHORTEST_PATH

if TYPE_CHECKING:
    from pathpack_dist.model.graph import GraphInfo

_SHOWN_PATHS, _SHOWN_NODES, _SHOWN_FALLBACKS = 8, 12, 4
_ENDINGS = {
    "gap": "it reached the gap asked for",
    "time_limit": "it reached the time limit",
    "interrupted": "it was interrupted",
    "fixed_point": "the messages reached a fixed point",
    "iterations": "it finished its schedule",
    "repaired": "the earlier plan needed only repair",
    "failed": "the run failed",
}


def figure(value: float) -> str:
    return f"{int(value):,}" if value == int(value) and abs(value) < 1e15 else f"{value:,.9g}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def haul(paths: int, cycles: int, path: str = "path", caps: tuple[int, int] | None = None) -> str:
    """How many of each kind there are: with the caps, of each kind that is allowed."""
    if caps is None:
        return " and ".join([count(paths, path)] * (paths > 0 or not cycles) + [count(cycles, "cycle")] * (cycles > 0))
    kinds = zip((paths, cycles), (path, "cycle"), caps, strict=True)
    return " and ".join(f"{count(number, noun)} of {_length(cap)}" for number, noun, cap in kinds if cap > 1)


def _length(cap: float) -> str:
    return "any length" if cap == math.inf else f"at most {cap:,} nodes"


def amount(value: float, objective: str, success_probability: float) -> str:
    if objective in EXPECTATIONS:
        return f"{figure(value)} expected transplants{' with fall-backs' * (objective != 'expected')}"
    expected = "" if success_probability == 1 else f" expected, at a success probability of {success_probability:g}"
    return f"{figure(value)} {'in ' * (objective in ('weight', 'priority'))}{objective}{expected}"


def shortfall(gap: float) -> str:
    """A gap as a percentage of two digits, rounded up so that "at most" stays true."""
    digits = 1 - math.floor(math.log10(100 * gap))
    return f"{math.ceil(100 * gap * 10**digits) / 10**digits:.{max(digits, 0)}f}%"


def headline(result: Answer) -> str:
    if result.levels is None:
        return amount(result.value, result.objective, result.success_probability)
    return count(result.arcs, "arc" if result.transplants is None else "transplant")


def quality(result: Answer) -> str:
    if result.levels is not None:
        open_levels = ", ".join(level["name"] for level in result.levels if level["status"] != "optimal")
        return f"not proven the best possible on {open_levels}" if open_levels else "optimal: proven on every level"
    if result.status == "optimal":
        return "optimal: proven to be the best possible"
    if result.gap is None or result.upper_bound is None:
        return f"unknown: the {result.method} method proves no bound (auto does)"
    return f"at most {shortfall(result.gap)} below the best possible, which is at most {figure(result.upper_bound)}"


def printable(label: Any) -> str:
    """A label with nothing in it that a terminal would act on."""
    return str(label) if str(label).isprintable() else repr(label)


def what_was_read(name: str, info: "GraphInfo", roots: str = "root") -> list[tuple[str, str]]:
    """Rows of (title, sentence). `roots` is the word for one."""
    name = "standard input" if name == "-" else redacted(name)
    sizes = count(len(info.labels), "node"), count(info.arcs, "arc"), count(info.roots, roots)
    kept = "{}, {} kept, {}".format(*sizes)
    rows = [("Read", f"{name}: {kept}"), *(("", printable(redacted(note))) for note in info.notes)]
    dropped = info.dropped
    losses = [count(dropped["self_loops"], "self-loop"), count(dropped["repeated_arcs"], "repeated arc")]
    rows.append(("Dropped", ", ".join([*losses, f"{count(dropped['arcs_into_roots'], 'arc')} into {roots}s"])))
    return rows


def summary(name: str, info: "GraphInfo", result: Answer, examples: bool = True) -> list[tuple[str, str]]:
    """Rows of (title, sentence)."""
    pool = result.transplants is not None
    roots, path, arc = ("altruist", "chain", "transplant") if pool else ("root", "path", "arc")
    rows = what_was_read(name, info, roots)
    if ignored := result.details.get("ignored"):
        missing = ", ".join(count(number, noun) for noun, number in ignored.items())
        rows.append(("Ignored", f"{missing}, which the graph lacks"))

    inputs = result.inputs or {}
    rules = [_rules(**origin) for origin in result.details.get("rules", ())]
    columns = (inputs.get("nodes") or {}).get("rules", [])
    rules += rule_words(result.min_nodes, limits_of(result), floors_of(result), columns)
    if "allow" in inputs:
        rules.append(f"only what the function {printable(inputs['allow'])} allows")
    rows += _titled("Rules", rules)

    paths, cycles = tours(result)
    found = haul(len(paths), len(cycles), path, (result.max_nodes, result.max_cycle))
    rows.append(("Found", f"{found}: {count(result.nodes, 'node')}, {count(result.arcs, arc)}"))
    for noun, own in ((path, paths), ("cycle", cycles)):
        lengths = [*zip(*np.unique(own.lengths(), return_counts=True), strict=True)][::-1]
        named = f"{noun}s: " * bool(result.max_cycle)
        if 1 < len(lengths) <= 6:
            rows.append(("", named + ", ".join(f"{number:,} of {length} nodes" for length, number in lengths)))
    if pool and not result.max_cycle:
        rows.append(("", "only chains from altruists are formed, not cycles; --max-cycle 3 adds those"))
    if result.max_cycle and result.max_nodes > 1 and not info.roots:
        rows.append(("", f"there are no {roots}s, so no {path}s"))
    if examples:
        rows += [("", line) for line in _examples(result)]
    rows += (
        _titled("Levels", [level_words(level) for level in result.levels])
        if result.levels
        else [("Value", headline(result))]
    )
    rows.append(("Quality", quality(result)))
    rows += _titled("Expected", _expected(result, arc))
    rows += _titled("Groups", _groups(result))
    rows += _titled("Changes", _changes(result, examples))
    rows += _titled("Next", _alternatives(result))
    how = f", {count(result.iterations, 'sweep')} on {count(result.shards, 'shard')}" if result.iterations else ""
    ending = f"; {_ENDINGS[result.stop_reason]}" if result.stop_reason in _ENDINGS else ""
    rows.append(("Time", f"{result.seconds['total']:.2f} s with method {result.method}{how}{ending}"))
    if result.shards > 1 and (split := result.details.get("partition")):
        hosts = len({shard.get("host") for shard in result.details["shards"]})
        balance = f"the largest shard is {split['balance']:.2f} times the mean"
        rows.append(
            ("Shards", f"on {count(hosts, 'host')}; {split['partitioner']} cut {split['cut']:.1%} of arcs; {balance}")
        )
    return rows


def _rules(kind: str, file: str | None, rules: int) -> str:
    name = "standard input" if file == "-" else "a list" if file is None else printable(file)
    return f"{count(rules, RULE_NOUNS[kind])} from {name}"


def limits_of(result: Answer) -> dict[str, int]:
    return dict(result.inputs["limit"]) if result.inputs else {}


def floors_of(result: Answer) -> dict[str, int]:
    return dict((result.inputs or {}).get("at_least", {}))


def rule_words(min_nodes: int, limits: dict[str, int], floors: dict[str, int], columns: list[str]) -> list[str]:
    """The rules that are no lists. `columns` are those of the table of nodes."""
    words = [f"at least {min_nodes:,} nodes on a path"] if min_nodes != SHORTEST_PATH else []
    for side, counts in ("most", limits), ("least", floors):
        words += [
            f"at {side} {count(number, 'node')} of the group {printable(name)}" for name, number in counts.items()
        ]
    return words + [f"each {'root' if name == 'paths' else 'node'}'s own {name}" for name in columns]


def _groups(result: Answer) -> list[str]:
    """Those with a limit or a floor come first."""
    found = result.details.get("groups", {})
    limits, floors = limits_of(result), floors_of(result)
    lines = [
        f"{printable(name)}: {found[name]['covered']:,} of {count(found[name]['nodes'], 'node')} covered"
        + (f", and the limit is {limits[name]:,}" if name in limits else "")
        + (f", and the floor is {floors[name]:,}" if name in floors else "")
        for name in islice(dict.fromkeys([*limits, *floors, *found]), _SHOWN_PATHS)
    ]
    return lines + [f"and {len(found) - len(lines):,} more"] * (len(found) > len(lines))


def _expected(result: Answer, noun: str) -> list[str]:
    lines = []
    for key, how in (("planned", "as planned"), ("with_fallbacks", "with fall-backs")):
        if own := result.details.get("forecast", {}).get(key):
            low, high = (
                own["fewest"] + sum(below < share for below in accumulate(own["chances"])) for share in (0.05, 0.95)
            )
            usual = f"at least nine times in ten, {low:,}{f' to {high:,}' * (high > low)}"
            lines.append(f"{own['expected']:,.2f} of the {count(result.arcs, noun)} {how}; {usual}")
    return lines


def percent(chance: float) -> str:
    """Never 0% or 100%, unless it is so."""
    return f"{chance:.0%}" if 0.01 <= chance <= 0.99 or chance in (0, 1) else "under 1%" if chance < 0.5 else "over 99%"


def fallback_words(forecast: dict[str, Any]) -> str:
    """Of one exchange."""
    found = [tour(own["nodes"], own["is_cycle"]) for own in forecast.get("fallbacks", ())]
    if not found and forecast.get("expected_with_fallbacks", 0) > forecast["expected"] * (1 + 1e-9):
        return "another donor"
    return "; ".join(
        found[:_SHOWN_FALLBACKS] + [f"and {len(found) - _SHOWN_FALLBACKS:,} more"] * (len(found) > _SHOWN_FALLBACKS)
    )


def _titled(title: str, lines: list[str]) -> list[tuple[str, str]]:
    return [("" if at else title, line) for at, line in enumerate(lines)]


def level_note(name: str) -> str:
    """Where a level's count differs from the summary's."""
    return ", counting each altruist's gift to the waiting list" if name == "transplants" else ""


def level_words(level: dict[str, Any]) -> str:
    bound = "no bound" if level["bound"] is None else f"bound {figure(level['bound'])}"
    standing = "optimal" if level["status"] == "optimal" else bound
    return f"{printable(level['name'])} {precise(level['value'])} ({standing}){level_note(level['name'])}"


def precise(value: float) -> str:
    return figure(value) if value == int(value) else f"{value:,.12g}"


def tour(nodes: list[Any], is_cycle: bool) -> str:
    steps = [printable(label) for label in nodes + nodes[:is_cycle]]
    return " -> ".join(steps[: _SHOWN_NODES + 1] + ["..."] * (len(steps) > _SHOWN_NODES + 1))


def changes(result: Answer) -> dict[str, list[str]]:
    """Each exchange that was kept, changed, dropped and added, in words."""
    found, new = result.changes or {}, result.paths + result.cycles

    def now(number: int) -> str:
        return tour(new[number - 1], number > len(result.paths))

    return {
        "kept": [now(number) for number in found["kept"]],
        "changed": [f"{tour(old['nodes'], old['is_cycle'])} is now {now(old['now'])}" for old in found["changed"]],
        "dropped": [tour(old["nodes"], old["is_cycle"]) for old in found["dropped"]],
        "added": [now(number) for number in found["added"]],
    }


def _changes(result: Answer, examples: bool) -> list[str]:
    if result.changes is None:
        return []
    kinds = changes(result)
    lines = [", ".join(f"{len(own):,} {kind}" for kind, own in kinds.items())]
    if result.change_cost == math.inf:
        lines.append("all that was still whole had to be kept")
    elif result.change_cost:
        lines.append(f"the value is less {figure(result.change_cost)} for each earlier arc that it gives up")
    for kind, own in kinds.items() if examples else ():
        shown = own if len(own) <= _SHOWN_PATHS else own[:3]
        lines += [f"  {kind}: {words}" for words in shown] + [f"  and {len(own) - 3:,} more"] * (len(shown) < len(own))
    return lines


def measures(plan: dict[str, Any]) -> str:
    """An alternative's value, or those of its levels."""
    return " / ".join(precise(level["value"]) for level in plan.get("levels") or [plan])


def _alternatives(result: Answer) -> list[str]:
    if result.alternatives is None:
        return []
    noun = "path" if result.transplants is None else "chain"
    lines = [
        f"plan {place}: {measures(own)}, on {haul(len(own['paths']), len(own['cycles']), noun)}"
        for place, own in enumerate(result.alternatives[:_SHOWN_PATHS], 2)
    ]
    lines += [f"and {len(result.alternatives) - _SHOWN_PATHS:,} more"] * (len(result.alternatives) > _SHOWN_PATHS)
    if result.details.get("alternatives_out_of_reach"):
        return [*lines, f"no {'further ' * bool(lines)}alternative could be proven the next best"]
    return lines or ["there is no other solution"]


def _examples(result: Answer) -> list[str]:
    paths, cycles = map(len, tours(result))
    total = paths + cycles
    most = total if total <= _SHOWN_PATHS else 3  # of each kind
    numbers = [*range(paths)[:most], *range(paths, total)[:most]]
    shown = [*zip(numbers, exchanges(result, most), strict=True)]
    lines, forecasts = [], result.details.get("forecast", {}).get("exchanges")
    for at, exchange in shown:
        if result.transplants is None:
            steps, joint = [printable(label) for label in exchange.tour], " -> "
        else:
            steps, joint = [gift_words(gift) for gift in exchange.transplants], ", "
        lead = "  cycle: " if exchange.is_cycle else "  "
        lines.append(lead + joint.join(steps[:_SHOWN_NODES] + ["..."] * (len(steps) > _SHOWN_NODES)))
        if forecasts:
            others = fallback_words(forecasts[at])
            chance = percent(forecasts[at]["chance"])
            lines.append(f"    chance of all of it: {chance}" + f"; falls back on {others}" * bool(others))
    return lines + [f"  and {total - len(shown):,} more"] * (len(shown) < total)


def gift_words(gift: dict[str, Any]) -> str:
    return f"donor {printable(gift['donor'])} gives to recipient {printable(gift['recipient'])}"
