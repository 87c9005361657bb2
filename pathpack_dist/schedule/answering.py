"""From what a solve has found to the fields of its `Result`. Every plan passes the verifier on the way."""

import math
from itertools import chain, repeat
from typing import Any

from pathpack_dist.check.verifier import Checker
from pathpack_dist.cluster.loading import Loader
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.findings import Claim, Findings, Outcome, Plan
from pathpack_dist.model.levels import Level
from pathpack_dist.model.options import Options
from pathpack_dist.model.ragged import Ragged
from pathpack_dist.schedule.tours import tours_of

Fields = dict[str, Any]

_UNREACHED = Outcome(math.inf, False)
_DIGITS = 15  # to which a level's value is given
_ROUNDING = 1e-15  # of a value that has a base added


def verified(found: Findings, loader: Loader, options: Options) -> Fields:
    """The fields that follow from the plans: all but those that say how the run went."""
    checker = Checker(loader, options)
    outcomes = [
        outcome for outcome, _ in zip(chain(found.outcomes, repeat(_UNREACHED)), options.criteria, strict=False)
    ]
    fields = _described(found.plan, outcomes, checker, options)
    first = fields["levels"][0]
    fields["upper_bound"] = first["bound"]
    fields["gap"] = relative_gap(first["value"], first["bound"])
    fields["status"] = "optimal" if all(outcome.is_proven for outcome in outcomes) else "feasible"
    if options.alternatives:
        proven = [Outcome(0.0, True)] * len(outcomes)
        keys = ("paths", "cycles", "levels" if options.levels else "value", "transplants")
        others = (_described(plan, proven, checker, options) for plan in found.alternatives)
        fields["alternatives"] = [{key: _listed(other[key]) for key in keys if key in other} for other in others]
    fields |= options.rules._asdict()
    fields["min_nodes"] = options.min_nodes
    fields["change_cost"] = float(options.change_cost)
    return fields | ({"objective": "rank"} if options.levels else {"levels": None})


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, Ragged) else value


def relative_gap(value: float, bound: float | None) -> float | None:
    if bound is None:
        return None
    return 0.0 if bound == value else abs(bound - value) / max(abs(bound), abs(value))


def _described(plan: Plan, outcomes: list[Outcome], checker: Checker, options: Options) -> Fields:
    """An objective is described as a ranking of one level."""
    tours = tours_of(plan, checker.info)
    paths, cycles = tours
    value, arcs = checker.check(paths, cycles)
    fields: Fields = {
        "paths": paths,
        "cycles": cycles,
        "nodes": tours.nodes,
        "arcs": tours.nodes - len(paths),
    }
    labels = checker.info.labels
    weight, donor = arcs.weight, arcs.donor
    if donor is not None:
        heads = labels.find(tours.heads())
        weight = weight if plan.weight is None else plan.weight[heads]
        donor = donor if plan.donor is None else plan.donor[heads]
        gifts = zip(donor.tolist(), labels.take(heads), strict=True)
        fields["transplants"] = [{"donor": giver, "recipient": recipient} for giver, recipient in gifts]
    if weight is not None:
        fields["weights"], cycle_weights = tours.by_arc(weight)
        fields["cycle_weights"] = cycle_weights if options.max_cycle else None

    values = [value]
    if options.listed_for and not options.has_finite_change_cost:
        values = [float(exact) for exact in checker.levels(paths, cycles, fields.get("transplants"))]
    levels = zip(options.criteria, values, plan.claims, outcomes, strict=True)
    fields["levels"] = [_level(*level, checker, options) for level in levels]
    return fields | {"value": fields["levels"][0]["value"]}


def _level(level: Level, value: float, claim: Claim, outcome: Outcome, checker: Checker, options: Options) -> Fields:
    """`value` is the verifier's, which the solver's claim must match."""
    base = -checker.restrictions.stake or 0
    if level == Level("transplants"):  # each altruist gives, in every plan
        base = checker.info.roots - int(checker.info.is_root[checker.restrictions.excluded].sum())
    claimed = level.sign * claim.value + base
    if abs(value - claimed) > claim.tolerance + _ROUNDING * abs(base):
        hint = "; a level's function must give the same value each time" if level.function else ""
        raise PathpackError(f"internal error: verified {level.name} as {value}, but claimed {claimed}{hint}")
    bound = value if outcome.is_proven else level.sign * max(outcome.bound + base, level.sign * value)
    shown = _plain if options.listed_for else round if isinstance(value, int) else float
    return {
        "name": level.name,
        "value": shown(value),
        "bound": shown(bound) if math.isfinite(bound) else None,
        "status": "optimal" if outcome.is_proven else "feasible",
    }


def _plain(value: float) -> float:
    """Counts as integers, and sums without the dust of rounding."""
    value = float(value)
    if not value.is_integer():
        value = float(f"{value:.{_DIGITS}g}")
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
