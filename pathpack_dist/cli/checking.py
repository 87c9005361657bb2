"""`pathpack verify`: a result file's claims against the graph."""

import math
from typing import Any

from pathpack_dist.formats.results import typed
from pathpack_dist.instance import LazyInstance
from pathpack_dist.model.errors import InvalidSolution
from pathpack_dist.model.levels import is_built_in
from pathpack_dist.model.options import Options
from pathpack_dist.report import wording
from pathpack_dist.verifier import Checker, supports


def stated_rank(record: dict[str, Any]) -> list[str] | None:
    """The levels of a result that can be worked out again: not those that were a program's own functions."""
    return [level["name"] for level in record.get("levels") or () if is_built_in(level["name"])] or None


def check_result(named: LazyInstance, record: dict[str, Any], options: Options, prices: str | None) -> list[str]:
    """Gives the lines to print, or raises InvalidSolution."""
    checker = Checker.of(named, options, bool(prices))
    value, lines = _check_plan(checker, record, options, record)
    for number, plan in enumerate(record.get("alternatives") or (), 1):
        try:
            _check_plan(checker, plan, options, record)
        except InvalidSolution as error:
            raise InvalidSolution(f"alternative {number}: {error}") from None
    lines += (
        [f"valid: {wording.count(len(record['alternatives']), 'alternative')}"] if record.get("alternatives") else []
    )
    if prices:
        stated = {"max_cycle": 0} | record
        is_same = all(stated.get(name, rule) == rule for name, rule in options.rules._asdict().items())
        lines += _judge_bound(checker.bound(prices), value, record if is_same else {})
    return lines


def _check_plan(
    checker: Checker, plan: dict[str, Any], options: Options, record: dict[str, Any]
) -> tuple[float, list[str]]:
    """A plan of a record. Its claims are checked where the record's objective is the one in force."""
    paths, cycles = ([typed(own, checker.census.labels) for own in plan.get(key, ())] for key in ("paths", "cycles"))
    rules: dict[str, Any] = {"objective": options.objective, "success_probability": options.success_probability}
    value, _ = checker.check(paths, cycles)
    checker.check_donors(plan.get("transplants"))
    nodes = sum(map(len, paths + cycles))
    facts: dict[str, float] = {"nodes": nodes, "arcs": nodes - len(paths)}
    if all(record.get(name, rule) == rule for name, rule in rules.items()) and not options.levels:
        facts["value"] = value
        bound = plan.get("upper_bound")
        if isinstance(bound, int | float) and bound < value and not math.isclose(bound, value, rel_tol=1e-9):
            raise InvalidSolution(f"the file's upper bound {bound} is below the paths' value {value}")
    for name, fact in facts.items():
        _compare(name, plan.get(name, fact), fact)
    found = wording.haul(len(paths), len(cycles), caps=(options.max_nodes, options.max_cycle))
    lines = [f"valid: {found}, worth {wording.amount(value, **rules)}"]

    values = checker.levels(paths, cycles, plan.get("transplants")) if options.levels else []
    claims = {level["name"]: level.get("value") for level in plan.get("levels") or ()}
    for level, fact in zip(options.levels, values, strict=True):
        if record.get("success_probability") == options.success_probability:
            _compare(level.name, claims.get(level.name, fact), fact)
        lines.append(f"level {level.name}: {wording.precise(fact)}")
    return value, lines + [
        f"level {name}: not checked, as it is a program's own" for name in claims if not is_built_in(name)
    ]


def _compare(name: str, claim: object, fact: float) -> None:
    if not isinstance(claim, int | float) or not math.isclose(claim, fact, rel_tol=1e-9 * isinstance(fact, float)):
        raise InvalidSolution(f"the file says {name} is {claim}, but the paths give {fact}")


def _judge_bound(proven: float, value: float, record: dict[str, Any]) -> list[str]:
    """What the prices prove, against what the result says that they do."""
    quality = (
        "optimal"
        if supports(proven, value)
        else f"at most {wording.shortfall((proven - value) / max(proven, -value))} below the best"
    )
    lines = [
        f"proven: by the prices, no solution is worth more than {wording.figure(proven)}, so this one is {quality}"
    ]
    stated, details = record.get("upper_bound"), record.get("details")
    if not isinstance(stated, int | float) or supports(proven, stated):
        return lines
    details = details if isinstance(details, dict) else {}
    origin = details.get("bound_from")
    claim = details.get("price_bound") if origin in ("exact finish", "required nodes") else stated
    if record.get("method", "auto") == "auto" and not (isinstance(claim, int | float) and supports(proven, claim)):
        raise InvalidSolution(f"the file says that the prices prove {claim}, but they prove only {proven}")
    source = f"the {origin}" if record.get("method") == "auto" else f"the method {record.get('method')}"
    return [
        *lines,
        f"not proven again: the stated bound of {wording.figure(stated)} came from {source}; the prices prove less",
    ]
