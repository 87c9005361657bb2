"""Everything that a result says, against its graph and against itself.

The caps, the objective and the rules state the problem, and the plan is held to them. That a bound is true can be
shown only by prices; here it must at least agree with the value, the gap and the status.
"""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.check.certificate import Prices
from pathpack_dist.check.changes import check_changes
from pathpack_dist.check.stated import (
    Record,
    built_in_levels,
    is_own_problem,
    rule_columns,
    success_column,
    with_its_nodes,
)
from pathpack_dist.check.verifier import Checker, supports
from pathpack_dist.formats.results import as_labels
from pathpack_dist.instance import Instance, LazyInstance
from pathpack_dist.model.errors import InputError, InvalidSolution
from pathpack_dist.model.graph import Found, Graph
from pathpack_dist.model.levels import EXPECTATIONS, OBJECTIVES, Level, is_built_in, parse_rank
from pathpack_dist.model.options import Options

_ROUNDING = 1e-11  # relative: levels are written to 15 digits, and a ten-digit value must be right to the last
_CSV_ROUNDING = 1e-6  # a spreadsheet that saves a file again keeps fewer digits
_TIE = 2e-9  # the tolerance of `optimal`


class Checked(NamedTuple):
    value: float  # under the objective in force
    levels: list[float]  # of the ranking in force
    proven: float | None  # by the prices, if any were given


def check_result(
    instance: Instance | LazyInstance, record: Record, options: Options, prices: Prices | None, are_typed: bool = False
) -> Checked:
    """Raises InvalidSolution with the first claim that is false. Unless the labels `are_typed`, they are a file's."""
    instance, plans = with_its_nodes(instance, record, options), []
    checker = Checker.of(instance, options, prices is not None or bool(record.get("levels")))
    if (column := success_column(record, options)) is not None and checker.info.conventions.success is None:
        raise InputError(f"the result goes by each match's chance; read the graph with success={column!r}")
    for name in rule_columns(record):
        if name not in checker.info.attributes.rule_columns:
            raise InputError(f"the result was held to each node's {name}, and {checker.info.attributes.name} has none")
    for number, plan in enumerate([record, *(record.get("alternatives") or ())]):
        try:
            paths, cycles = (as_labels(plan[key], checker.info.labels, not are_typed) for key in ("paths", "cycles"))
            plans.append(_Plan(checker, plan | {"paths": paths, "cycles": cycles}, record, options))
            if number and any(level.get("status") == "feasible" for level in plan.get("levels") or ()):
                raise InvalidSolution("it is not said to be proven the next best")
        except InvalidSolution as error:
            raise InvalidSolution(f"alternative {number}: {error}" if number else str(error)) from None
    _check_alternatives(plans, record)
    if (changes := record.get("changes")) and (earlier := checker.restrictions.earlier):
        olds = [*changes["changed"], *changes["dropped"]]
        nodes = iter(as_labels([old["nodes"] for old in olds], checker.info.labels, not are_typed))
        typed = {kind: [old | {"nodes": next(nodes)} for old in changes[kind]] for kind in ("changed", "dropped")}
        check_changes(changes | typed, *plans[0].tours, earlier)
    best, proven = plans[0], None if prices is None else checker.bound(prices)
    if proven is not None and is_own_problem(record, options):
        _check_prices(proven, record)
    _check_quality(record)
    return Checked(best.value, [*map(float, best.levels(options))], proven)


class _Plan:
    """A plan that keeps the rules, and of whose counts, donors, weights and values the record tells the truth."""

    def __init__(self, checker: Checker, plan: Record, record: Record, options: Options) -> None:
        self._checker, self._gifts = checker, plan.get("transplants")
        self._paths, self._cycles = plan["paths"], plan["cycles"]
        self.value, found = checker.check(self._paths, self._cycles, gifts=self._gifts)
        self.arcs = [*chain(*map(pairwise, self._paths + [cycle + cycle[:1] for cycle in self._cycles]))]
        for name, count in (("nodes", len(self.arcs) + len(self._paths)), ("arcs", len(self.arcs))):
            _compare(name, plan.get(name, count), count)

        objective, probability = (
            record.get("objective", options.objective),
            record.get("success_probability", options.success_probability),
        )
        is_by_weight = "weight" in (objective, options.objective)
        self._check_weights(
            plan, self._donors_scores(found, is_by_weight), _ROUNDING if "value" in record else _CSV_ROUNDING
        )
        if (objective == "rank") != bool(record.get("levels")) and "objective" in record:
            raise InvalidSolution("the file has levels without the objective rank, or that objective without levels")
        caps = {name: record.get(name, getattr(options, name)) for name in ("max_nodes", "max_cycle")}
        self.measures = (
            self._check_levels(plan, record, probability, caps)
            if record.get("levels")
            else self._check_value(plan, objective, probability, caps, options)
        )

    @property
    def tours(self) -> tuple[list[list[Any]], list[list[Any]]]:
        return self._paths, self._cycles

    def levels(self, options: Options) -> list[Fraction]:
        return self._checker.under(options).levels(self._paths, self._cycles, self._gifts) if options.levels else []

    def _check_value(
        self, plan: Record, objective: Any, probability: Any, caps: Record, options: Options
    ) -> list[Fraction]:
        value, caps = self.value, caps if objective in EXPECTATIONS else {}  # on which fall-backs depend
        stated = caps | {"objective": objective, "success_probability": probability}
        if any(getattr(options, name) != own for name, own in stated.items()):
            if objective not in OBJECTIVES:
                raise InvalidSolution(f"the file's objective {objective!r} is none that pathpack has")
            own = replace(options, **stated, rank=None)
            value = self._checker.under(own).check(self._paths, self._cycles, gifts=self._gifts)[0]
        if plan.get("levels"):
            raise InvalidSolution("it has levels, and the best plan has none")
        _compare("value", plan.get("value", value), value)
        return [Fraction(value)]

    def _check_levels(self, plan: Record, record: Record, probability: Any, caps: Record) -> list[Fraction]:
        """Gives the values, signed so that more is better. They end with the first that can only be taken from the
        record, whose rounding may hide why one plan goes before another."""
        claims = plan.get("levels") or []
        if [level["name"] for level in claims] != [level["name"] for level in record["levels"]]:
            raise InvalidSolution("its levels are not those of the best plan")
        own = Options(**caps, success_probability=probability, rank=built_in_levels(record) or None)
        facts, values = zip(own.levels, self.levels(own), strict=True), list[Fraction]()
        for claim in claims:
            level, exact = (
                next(facts) if is_built_in(claim["name"]) else (Level(""), _number(claim["name"], claim.get("value")))
            )
            fact = float(exact)
            _compare(claim["name"], claim.get("value", fact), fact)
            _check_bound(f"the bound on {claim['name']}", fact, claim.get("bound"), claim.get("status"), level.sign)
            values.append(level.sign * Fraction(exact))
            if len(values) == 1:
                _compare("value", plan.get("value", fact), fact)
        on_trust = [at for at, claim in enumerate(claims) if not is_built_in(claim["name"])]
        return values[: on_trust[0] + 1] if on_trust else values

    def _donors_scores(self, found: Found, is_by_weight: bool) -> np.ndarray | None:
        """Each arc's weight: where the transplants name a donor, the score of that donor's match."""
        graph, gifts = self._checker.info, self._gifts
        if gifts is None:
            return found.weight
        if found.donor is None or not isinstance(graph, Graph):
            raise InvalidSolution("the file lists transplants, but the graph is no pool")
        if len(gifts) != len(self.arcs):
            raise InvalidSolution(f"the file lists {len(gifts):,} transplants, but the plan has {len(self.arcs):,}")
        scores = []
        for at, ((tail, head), gift) in enumerate(zip(self.arcs, gifts, strict=True)):
            donor, recipient = str(gift["donor"]), str(gift["recipient"])
            if recipient != str(head):
                raise InvalidSolution(f"transplant {at + 1} is to {recipient}, but the plan's arc leads to {head}")
            if graph.donors is None and donor != str(found.donor[at]):
                raise InvalidSolution(f"donor {donor} gives to {recipient}, but the plan's arc leads from {tail}")
            if graph.donors is not None:
                scores.append(self._checker.score_of(donor, tail, head))
                if is_by_weight and found.weight is not None and scores[-1] != found.weight[at]:
                    raise InvalidSolution(
                        f"donor {donor} scores {scores[-1]} with {recipient}, but the value counts {found.weight[at]}"
                    )
        return found.weight if found.weight is None or graph.donors is None else np.array(scores)

    def _check_weights(self, plan: Record, weights: np.ndarray | None, tolerance: float) -> None:
        first = 0
        for key, counts in (
            ("weights", [len(path) - 1 for path in self._paths]),
            ("cycle_weights", [*map(len, self._cycles)]),
        ):
            claims, last = plan.get(key), first + sum(counts)
            if claims is not None:
                if weights is None:
                    raise InvalidSolution(f"the file gives weights, but {self._checker.info.no_weight}")
                if (
                    not isinstance(claims, list)
                    or [len(own) if isinstance(own, list) else -1 for own in claims] != counts
                ):
                    raise InvalidSolution(f"the file's {key} are not one for each arc")
                for arc, claim, fact in zip(
                    self.arcs[first:last], chain(*claims), weights[first:last].tolist(), strict=True
                ):
                    if claim != fact or isinstance(claim, bool):
                        _compare(f"the weight from {arc[0]!r} to {arc[1]!r}", claim, fact, tolerance)
            first = last


def _number(name: str, claim: object) -> float:
    if isinstance(claim, bool) or not isinstance(claim, int | float) or not abs(claim) < 1e308:
        raise InvalidSolution(f"the file says {name} is {claim!r}, which is no finite number")
    return claim


def _compare(name: str, claim: object, fact: float, tolerance: float = _ROUNDING) -> None:
    if not math.isclose(_number(name, claim), fact, rel_tol=tolerance):
        raise InvalidSolution(f"the file says {name} is {claim}, but the paths give {fact}")


def _check_bound(name: str, value: float, bound: object, status: object, sign: int = 1) -> None:
    if status not in (None, "optimal", "feasible"):
        raise InvalidSolution(f"the status {status!r} is neither optimal nor feasible")
    is_met = bound is not None and math.isclose(_number(name, bound), value, rel_tol=_ROUNDING)
    if bound is not None and not is_met and sign * _number(name, bound) < sign * value:
        raise InvalidSolution(
            f"{name} is {bound}, which is {'below' if sign > 0 else 'above'} the paths' value {value}"
        )
    if status == "optimal" and not is_met:
        raise InvalidSolution(f"the file says optimal, but the value is {value} and {name} is {bound}")


def _check_quality(plan: Record) -> None:
    """The bound, the gap, the status and the reason to stop. The value is known to be true."""
    value, bound, status, levels = plan.get("value"), plan.get("upper_bound"), plan.get("status"), plan.get("levels")
    are_optimal = [level.get("status") == "optimal" for level in levels or () if "status" in level]
    if are_optimal and status is not None and (status == "optimal") != all(are_optimal):
        raise InvalidSolution(
            f"the status is {status}, but {sum(are_optimal)} of {len(are_optimal)} levels are optimal"
        )
    if plan.get("stop_reason") == "optimal" and status == "feasible":
        raise InvalidSolution("the file says that the run stopped at the optimum, but its status is feasible")
    if value is None:
        return
    if levels and "upper_bound" in plan and bound != levels[0].get("bound", bound):
        raise InvalidSolution(f"the upper bound is {bound}, but the first level's is {levels[0]['bound']}")
    name = levels[0]["name"] if levels else ""
    _check_bound("the upper bound", value, bound, status, parse_rank(name)[0].sign if is_built_in(name) else 1)
    if "gap" in plan and (bound is not None or plan["gap"] is not None):
        gap = None if bound is None else abs(bound - value) / (max(abs(bound), abs(value)) or 1)
        if gap is None or not math.isclose(_number("the gap", plan["gap"]), gap, rel_tol=1e-9, abs_tol=1e-15):
            raise InvalidSolution(f"the file says the gap is {plan['gap']}, but its value and bound give {gap}")


def _check_alternatives(plans: list[_Plan], record: Record) -> None:
    if plans[1:] and record.get("status") == "feasible":
        raise InvalidSolution("the file has alternatives, but its own plan is not said to be optimal")
    seen: dict[frozenset[Any], int] = {}
    for number, plan in enumerate(plans if plans[1:] else ()):
        if (other := seen.setdefault(frozenset(plan.arcs), number)) != number:
            raise InvalidSolution(
                f"alternative {number} repeats {f'alternative {other}' if other else 'the best plan'}"
            )
    for number, (earlier, later) in enumerate(pairwise(plan.measures for plan in plans), 1):
        clear = [
            (one, other)
            for one, other in zip(earlier, later, strict=True)
            if not math.isclose(one, other, rel_tol=_TIE)
        ]
        if later > earlier and clear and clear[0][1] > clear[0][0]:
            raise InvalidSolution(f"alternative {number} is better than the plan before it")


def _check_prices(proven: float, record: Record) -> None:
    """They must prove what the result says that they do, which is less where the exact finish went further."""
    stated, claim = record.get("upper_bound"), record.get("price_bound")
    if stated is None or supports(proven, _number("the upper bound", stated)) or record.get("method", "auto") != "auto":
        return
    claim = stated if claim is None else claim
    if not supports(proven, _number("the prices' bound", claim)):
        raise InvalidSolution(f"the file says that the prices prove {claim}, but they prove only {proven}")
