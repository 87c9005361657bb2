"""The levels of a ranking, worked out again from the plan and the input. It shares no code with the solver.

One pass over the graph picks out what lies within the plan's exchanges. All the rest takes time in step with the plan.
"""

import decimal
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, chain, islice, pairwise, permutations, product
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.check.expectations import Part, with_fallbacks
from pathpack_dist.model.errors import InputError, InvalidSolution
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import Exchange, Level
from pathpack_dist.model.memory import without_collection
from pathpack_dist.model.options import Options, Rules
from pathpack_dist.model.restrictions import Restrictions

Gifts = Sequence[dict[str, Any]] | None
Arc = tuple[int, int]

_NO_ROUNDING = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
_CLOSE_AGES, _CLOSE_BONUS, _WIDEST_AGES, _AGE_UNITS = 20, 3, 70, 1e5


def _decimal(number: float) -> Decimal:
    return Decimal(repr(float(number)))


class _Tour(NamedTuple):
    """A path or a cycle, by its nodes' numbers."""

    nodes: list[int]
    is_cycle: bool
    arcs: list[Arc]


class _Match(NamedTuple):
    score: float
    chance: float


@without_collection()
def recount(
    graph: Graph,
    rules: Restrictions,
    caps: Rules,
    levels: Sequence[Level],
    plan: tuple[list[list[Any]], list[list[Any]]],
    gifts: Gifts,
) -> list[Fraction]:
    """Each level's value, for valid paths and cycles. Sums are exact, as a later level counts only where the earlier
    ones truly tie.

    Where `gifts` name the donors, the weights, scores and chances are theirs; otherwise those of the best.
    """
    counter = _Counter(graph, rules, caps, *plan, gifts)
    totals = []
    for level in levels:
        added = [*map(_decimal, map(level.function, counter.exchanges(levels)))] if level.function else None
        with decimal.localcontext(_NO_ROUNDING):  # which a program's own function must not meet
            totals.append(Fraction(counter.total(level) if added is None else sum(added)))
    return totals


def refused(
    graph: Graph, rules: Restrictions, options: Options, plan: tuple[list[list[Any]], list[list[Any]]], gifts: Gifts
) -> list[int]:
    """The numbers of the exchanges, from 0, that the function for `allow` says no to."""
    assert options.allow is not None
    exchanges = _Counter(graph, rules, options.rules, *plan, gifts).exchanges(options.criteria)
    return [number for number, exchange in enumerate(exchanges) if not options.allow(exchange)]


class _Counter:
    def __init__(
        self,
        graph: Graph,
        rules: Restrictions,
        caps: Rules,
        paths: list[list[Any]],
        cycles: list[list[Any]],
        gifts: Gifts,
    ) -> None:
        self._graph, self._rules, self._caps = graph, rules, caps
        self._probability = _decimal(caps.success_probability)
        covered = graph.labels.find([*chain(*paths, *cycles)])
        self._exchange_of = np.full(len(graph.labels), -1)
        self._exchange_of[covered] = np.repeat(np.arange(len(paths) + len(cycles)), [*map(len, paths + cycles)])
        numbers = iter(covered.tolist())
        self._tours = []
        for is_cycle, lists in (False, paths), (True, cycles):
            for labels in lists:
                nodes = list(islice(numbers, len(labels)))
                self._tours.append(_Tour(nodes, is_cycle, list(pairwise(nodes + nodes[:1] if is_cycle else nodes))))
        donor_by_label = {str(gift["recipient"]): str(gift["donor"]) for gift in gifts or ()}
        self._named = {  # who is to give to each node
            node: donor_by_label[label]
            for node, label in zip(covered.tolist(), map(str, graph.labels.take(covered)), strict=True)
            if label in donor_by_label
        }

    @cached_property
    def _matches(self) -> dict[Arc, dict[str, _Match]]:
        """For each allowed arc within an exchange, the match of each donor who could serve it.

        A graph that names no donors has one for each arc. Of a match that is listed twice, the better comes last.
        """
        graph, donors = self._graph, self._graph.donors
        tail, head = (graph.tail, graph.head) if donors is None else (donors.node[donors.giver], donors.head)
        scores, chances = (graph.weight, graph.chance) if donors is None else (donors.score, donors.chance)
        giver, taker = self._exchange_of[tail], self._exchange_of[head]
        is_within = (giver >= 0) & (taker >= 0) & ((giver == taker) | graph.is_root[tail])  # a root may be on several
        rows = np.flatnonzero(is_within & (tail != head) & ~graph.is_root[head])
        rows = rows[~np.isin(tail[rows].astype(np.int64) << 32 | head[rows], self._rules.forbidden)]
        arcs = zip(tail[rows].tolist(), head[rows].tolist(), strict=True)
        names = [""] * len(rows) if donors is None else donors.id[donors.giver[rows]].tolist()
        own_scores = [0.0] * len(rows) if scores is None else scores[rows].tolist()
        own_chances = [self._caps.success_probability] * len(rows) if chances is None else chances[rows].tolist()
        found: dict[Arc, dict[str, _Match]] = defaultdict(dict)
        for arc, name, score, chance in zip(arcs, names, own_scores, own_chances, strict=True):
            found[arc][name] = _Match(score, chance)
        return dict(found)

    @cached_property
    def _ages(self) -> dict[int, dict[str, float]]:
        """Those of each covered node's donors."""
        if (donors := self._graph.donors) is None:
            raise InputError("the level score needs each donor's age, and this input has none")
        rows = np.flatnonzero(self._exchange_of[donors.node] >= 0)
        found: dict[int, dict[str, float]] = defaultdict(dict)
        for node, name, age in zip(donors.node[rows].tolist(), donors.id[rows], donors.age[rows].tolist(), strict=True):
            if math.isnan(age):
                raise InputError(f"the level score needs each donor's age, and donor {name} has no valid one")
            found[node][name] = age
        return found

    def exchanges(self, levels: Sequence[Level]) -> Iterator[Exchange]:
        """As a program's own function sees them, under a ranking."""
        by_chance = Level("score") not in levels or Level("expected") in levels[: levels.index(Level("score"))]
        for nodes, is_cycle, arcs in self._tours:
            labels = tuple(self._graph.labels.take(np.array(nodes)))
            weights = None if self._graph.weight is None else tuple(self._seen_weight(arc, by_chance) for arc in arcs)
            yield Exchange(nodes=labels, is_cycle=is_cycle, weights=weights)

    def _seen_weight(self, arc: Arc, by_chance: bool) -> float:
        """The best score of a match; or, `by_chance`, of one that is as likely as any that is named."""
        matches = self._matches[arc]
        chosen = matches.get(self._named.get(arc[1], "")) if by_chance else None
        return max(match.score for match in matches.values() if not chosen or match.chance == chosen.chance)

    def total(self, level: Level) -> Decimal | int:
        """Of a built-in level."""
        if level.size:
            return sum(len(tour.nodes) == level.size for tour in self._tours)
        if level.name == "transplants":  # each altruist gives too, to the waiting list if to nobody else
            altruists = self._graph.roots - int(self._graph.is_root[self._rules.excluded].sum())
            return altruists + sum(len(tour.arcs) for tour in self._tours)
        adds: dict[str, Callable[[_Tour], Decimal | int]] = {
            "nodes": lambda tour: sum(self._node_discounts(tour)),
            "arcs": lambda tour: sum(self._discounts(tour)),
            "weight": self._weight,
            "priority": self._priority,
            "expected": self._expected,
            "expected_with_fallbacks": self._with_fallbacks,
            "exchanges": lambda _: 1,
            "effective_two_ways": lambda tour: len(tour.nodes) == 2 or self._back_arcs(tour) > 0,
            "back_arcs": self._back_arcs,
            "score": self._score,
        }
        return sum(map(adds[level.name], self._tours))

    def _discounts(self, tour: _Tour) -> list[Decimal]:
        """For each arc, the chance that it goes ahead under the one success probability."""
        reached = list(accumulate([self._probability] * len(tour.arcs), mul))
        return reached[-1:] * len(reached) if tour.is_cycle else reached

    def _node_discounts(self, tour: _Tour) -> list[Decimal]:
        """A root counts with its first arc."""
        discounts = self._discounts(tour)
        return discounts if tour.is_cycle else discounts[:1] + discounts

    def _serving(self, arc: Arc) -> list[_Match]:
        """The match of the donor who is named, or else all that could serve the arc."""
        matches = self._matches[arc]
        named = self._named.get(arc[1])
        return [matches[named]] if named in matches else list(matches.values())

    def _weight(self, tour: _Tour) -> Decimal | int:
        self._graph.require("weight", 2)
        scores = (_decimal(max(match.score for match in self._serving(arc))) for arc in tour.arcs)
        return sum(map(mul, self._discounts(tour), scores))

    def _priority(self, tour: _Tour) -> Decimal | int:
        priority = self._graph.attributes.require("priority", "the level priority")
        return sum(map(mul, self._node_discounts(tour), (_decimal(priority[node]) for node in tour.nodes)))

    def _success(self, node: int) -> float:
        return 1.0 if (success := self._graph.attributes.success) is None else float(success[node])

    def _expected(self, tour: _Tour) -> Decimal:
        chances = (_decimal(max(match.chance for match in self._serving(arc))) for arc in tour.arcs)
        steps = map(mul, chances, (_decimal(self._success(head)) for _, head in tour.arcs))
        reached: list[Decimal] = list(accumulate(steps, mul))
        return len(reached) * reached[-1] if tour.is_cycle else _decimal(self._success(tour.nodes[0])) * sum(reached)

    def _with_fallbacks(self, tour: _Tour) -> Decimal:
        parts: dict[Part, float] = {node: self._success(node) for node in tour.nodes}
        for tail, head in permutations(tour.nodes, 2):
            if matches := self._matches.get((tail, head)):  # the arc holds if any of its matches does
                parts[tail, head] = float(1 - math.prod(1 - _decimal(match.chance) for match in matches.values()))
        max_nodes = 0 if tour.is_cycle else self._caps.max_nodes
        return Decimal(with_fallbacks(tour.nodes, parts, max_nodes, self._caps.max_cycle))

    def _back_arcs(self, tour: _Tour) -> int:
        if len(tour.nodes) != 3:
            return 0
        reverses = sum((head, tail) in self._matches for tail, head in tour.arcs)
        if tour.is_cycle:
            return reverses
        return reverses + 1 + ((tour.nodes[0], tour.nodes[2]) in self._matches)

    def _score(self, tour: _Tour) -> Decimal:
        """With whichever donors score the most, of those that the plan allows."""
        following = [*tour.nodes[1:], tour.nodes[0] if tour.is_cycle else None]
        options = [self._givers(node, taker) for node, taker in zip(tour.nodes, following, strict=True)]

        def total(choice: tuple[tuple[float, float], ...]) -> float:
            ages = [age for age, _ in choice]
            gaps = (abs(one - other) for one, other in pairwise(ages + ages[:1] if tour.is_cycle else ages))
            return math.fsum([*(score for _, score in choice), *map(_age_terms, gaps)])

        return _decimal(max(map(total, product(*options))))

    def _givers(self, node: int, taker: int | None) -> list[tuple[float, float]]:
        """The age and the score of each of a node's donors who could give next. The last of a chain scores nothing."""
        ages = self._ages[node]
        if taker is None:
            givers = [(age, 0.0) for age in ages.values()]
        else:
            matches = self._matches[node, taker].items()
            givers = [(ages[name], match.score) for name, match in matches if self._named.get(taker, name) == name]
        if not givers:
            raise InvalidSolution(f"{self._graph.labels.values[node]!r} has no donor who can give as the plan says")
        return givers


def _age_terms(gap: float) -> float:
    """For the gap between the ages of a donor and the next, to five decimals."""
    return _CLOSE_BONUS * (gap <= _CLOSE_AGES) + round((_WIDEST_AGES - gap) ** 2 * 1e-5 * _AGE_UNITS) / _AGE_UNITS
