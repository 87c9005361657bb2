"""`pathpack verify`: a result file's claims against the graph."""

import math
from typing import Any

from pathpack_dist.certificate import prove_bound
from pathpack_dist.cluster.loading import surveyed
from pathpack_dist.instance import Instance, LazyInstance, in_memory, unwrapped
from pathpack_dist.model.errors import InvalidSolution
from pathpack_dist.model.options import Options
from pathpack_dist.report import wording
from pathpack_dist.verifier import checked, supports


def check_result(named: LazyInstance, record: dict[str, Any], options: Options, prices: str | None) -> list[str]:
    """Gives the lines to print, or raises InvalidSolution."""
    instance = Instance(in_memory(named)) if prices else named
    census, look_up = surveyed(unwrapped(instance))
    # A file can't always say whether 7 is a number or text; the graph can.
    paths, cycles = (
        [census.labels.from_text(str(x) if type(x) is int else x for x in own) for own in record[key]]
        for key in ("paths", "cycles")
    )
    rules: dict[str, Any] = {"objective": options.objective, "success_probability": options.success_probability}
    value, _ = checked(census, look_up, paths, cycles, options.rules)

    nodes = sum(map(len, paths + cycles))
    facts: dict[str, float] = {"nodes": nodes, "arcs": nodes - len(paths)}
    if all(record.get(name, rule) == rule for name, rule in rules.items()):
        facts["value"] = value
        bound = record.get("upper_bound")
        if isinstance(bound, int | float) and bound < value and not math.isclose(bound, value, rel_tol=1e-9):
            raise InvalidSolution(f"the file's upper bound {bound} is below the paths' value {value}")
    for name, fact in facts.items():
        claim = record.get(name, fact)
        tolerance = 0 if isinstance(fact, int) else 1e-9
        if not isinstance(claim, int | float) or not math.isclose(claim, fact, rel_tol=tolerance):
            raise InvalidSolution(f"the file says {name} is {claim}, but the paths give {fact}")
    found = wording.haul(len(paths), len(cycles), caps=(options.max_nodes, options.max_cycle))
    lines = [f"valid: {found}, worth {wording.amount(value, **rules)}"]
    if prices:
        proven = prove_bound(instance, prices, **options.rules._asdict())
        stated = {"max_cycle": 0} | record
        is_same = all(stated.get(name, rule) == rule for name, rule in options.rules._asdict().items())
        lines += _judge_bound(proven, value, record if is_same else {})
    return lines


def _judge_bound(proven: float, value: float, record: dict[str, Any]) -> list[str]:
    """What the prices prove, against what the result says that they do."""
    quality = (
        "optimal" if supports(proven, value) else f"at most {wording.shortfall(1 - value / proven)} below the best"
    )
    lines = [
        f"proven: by the prices, no solution is worth more than {wording.figure(proven)}, so this one is {quality}"
    ]
    stated, details = record.get("upper_bound"), record.get("details")
    if not isinstance(stated, int | float) or supports(proven, stated):
        return lines
    details = details if isinstance(details, dict) else {}
    claim = details.get("price_bound") if details.get("bound_from") == "exact finish" else stated
    if record.get("method", "auto") == "auto" and not (isinstance(claim, int | float) and supports(proven, claim)):
        raise InvalidSolution(f"the file says that the prices prove {claim}, but they prove only {proven}")
    source = "the exact finish" if record.get("method") == "auto" else f"the method {record.get('method')}"
    return [
        *lines,
        f"not proven again: the stated bound of {wording.figure(stated)} came from {source}; the prices prove less",
    ]
