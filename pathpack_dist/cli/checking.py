"""What `pathpack verify` says of a result that has passed."""

from collections.abc import Iterator

from pathpack_dist.check.claims import Checked
from pathpack_dist.check.stated import Record, is_own_problem, rule_columns, unchecked_function
from pathpack_dist.check.verifier import supports
from pathpack_dist.model.levels import is_built_in
from pathpack_dist.model.options import RULE_NOUNS, Options
from pathpack_dist.report import wording


def lines(checked: Checked, record: Record, options: Options, has_nodes: bool, has_start: bool) -> Iterator[str]:
    found = wording.haul(len(record["paths"]), len(record["cycles"]), caps=(options.max_nodes, options.max_cycle))
    yield f"valid: {found}, worth {wording.amount(checked.value, options.objective, options.success_probability)}"
    for level, value in zip(options.levels, checked.levels, strict=True):
        yield f"level {level.name}: {wording.precise(value)}{wording.level_note(level.name)}"
    for name in (level["name"] for level in record.get("levels") or () if not is_built_in(level["name"])):
        yield f"level {name}: not checked, as it is a program's own"
    if rules := [wording.count(len(own), RULE_NOUNS[kind]) for kind, own in (record.get("rules") or {}).items() if own]:
        yield f"valid: the rules that it records, which are {', '.join(rules)}"
    if others := wording.rule_words(options.min_nodes, options.limits, options.floors, rule_columns(record)):
        yield f"valid: {', '.join(others)}"
    if remark := unchecked_function(record, options):
        yield remark
    if (
        (options.needs_attributes or rule_columns(record))
        and not has_nodes
        and (record.get("inputs") or {}).get("nodes")
    ):
        yield "the table of nodes is the one that the result records; give --nodes to check against your own"
    if record.get("changes"):
        yield (
            "valid: the changes from the earlier plan"
            if has_start
            else "the changes are not checked; give --start for that"
        )
    if record.get("alternatives"):
        yield f"valid: {wording.count(len(record['alternatives']), 'alternative')}"
    if checked.proven is not None:
        yield from _of_prices(checked.proven, checked.value, record if is_own_problem(record, options) else {})


def _of_prices(proven: float, value: float, record: Record) -> Iterator[str]:
    is_optimal = supports(proven, value)
    quality = (
        "optimal"
        if is_optimal
        else f"at most {wording.shortfall((proven - value) / max(proven, -value))} below the best"
    )
    yield f"proven: by the prices, no solution is worth more than {wording.figure(proven)}, so this one is {quality}"
    if (stated := record.get("upper_bound")) is not None and not supports(proven, stated):
        method = record.get("method", "auto")
        source = "the exact finish" if method == "auto" else f"the method {method}"
        if (record.get("rules") or {}).get("require"):
            source += " or the required nodes"
        bound = f"the stated bound of {wording.figure(stated)}"
        yield f"not proven again: {bound} came from {source}; the prices prove less"
