"""The levels of a ranking, worked out again from the plan and the input. It shares no code with the solver."""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise, permutations, product
from operator import mul
from typing import Any

import numpy as np

from pathpack_dist.check.expectations import Part, with_fallbacks
from pathpack_dist.model.errors import InputError, InvalidSolution
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import Exchange, Level
from pathpack_dist.model.options import Rules
from pathpack_dist.model.restrictions import Restrictions

Gifts = Sequence[dict[str, Any]] | None


def _decimal(number: float) -> Fraction:
    return Fraction(repr(float(number)))


class Recount:
    """For valid plans on one graph. Sums are exact, as a later level counts only where the earlier ones truly tie."""

    def __init__(self, graph: Graph, rules: Restrictions, caps: Rules) -> None:
        self._graph, self._caps, self._probability = graph, caps, _decimal(caps.success_probability)
        self._keys = graph.tail.astype(np.int64) << 32 | graph.head
        self._match_keys = (donors := graph.donors) and donors.node[donors.giver].astype(np.int64) << 32 | donors.head
        self._forbidden = set(rules.forbidden.tolist())
        self._altruists = graph.roots - int(graph.is_root[rules.excluded].sum())

    def values(
        self, levels: Sequence[Level], paths: list[list[Any]], cycles: list[list[Any]], gifts: Gifts
    ) -> list[Fraction]:
        """Where `gifts` name the donors, the weights, scores and chances are theirs; otherwise those of the best."""
        plan = [(nodes, False) for nodes in paths] + [(nodes, True) for nodes in cycles]
        named = {str(gift["recipient"]): str(gift["donor"]) for gift in gifts or ()}
        by_chance = Level("score") not in levels or Level("expected") in levels[: levels.index(Level("score"))]
        totals = [Fraction(sum(self._adds(level, *own, named, by_chance) for own in plan)) for level in levels]
        return [
            total + self._altruists * (level == Level("transplants"))
            for level, total in zip(levels, totals, strict=True)
        ]

    def _arc(self, tail: int, head: int) -> int | None:
        key = tail << 32 | head
        at = int(self._keys.searchsorted(key))
        return at if at < len(self._keys) and self._keys[at] == key and key not in self._forbidden else None

    def _adds(
        self, level: Level, labels: list[Any], is_cycle: bool, named: dict[str, str], by_chance: bool
    ) -> Fraction | int:
        graph, nodes = self._graph, self._graph.labels.find(labels).tolist()
        arcs = list(pairwise(nodes + nodes[:1] * is_cycle))
        chances = [self._probability ** (len(arcs) if is_cycle else place) for place in range(1, len(arcs) + 1)]
        if level.function:
            weights = (
                None if graph.weight is None else tuple(self._weight(arc, named if by_chance else {}) for arc in arcs)
            )
            return _decimal(level.function(Exchange(nodes=tuple(labels), is_cycle=is_cycle, weights=weights)))
        if level.size:
            return len(nodes) == level.size
        if level.name == "weight":
            graph.require("weight", 2)
            return sum(chance * self._best("score", arc, named) for chance, arc in zip(chances, arcs, strict=True))
        if level.name == "priority":
            priority = graph.attributes.require("priority", "the level priority")
            chances = chances if is_cycle else [chances[0], *chances]
            return sum(chance * _decimal(priority[node]) for chance, node in zip(chances, nodes, strict=True))
        if level.name == "expected":
            steps = (self._best("chance", arc, named) * self._success(arc[1]) for arc in arcs)
            reached = list(accumulate(steps, mul))
            return len(arcs) * reached[-1] if is_cycle else self._success(nodes[0]) * sum(reached)
        if level.name == "expected_with_fallbacks":
            caps = self._caps.max_nodes * (not is_cycle), self._caps.max_cycle
            return Fraction(with_fallbacks(nodes, self._parts(nodes), *caps))
        if level.name == "score":
            return _decimal(self._score(nodes, is_cycle, named))
        reverses = sum(self._arc(head, tail) is not None for tail, head in arcs)
        back_arcs = (
            0 if len(nodes) != 3 else reverses + (not is_cycle) * (1 + (self._arc(nodes[0], nodes[2]) is not None))
        )
        counts: dict[str, Fraction | int] = {
            "nodes": sum(chances) + chances[0] * (not is_cycle),
            "arcs": sum(chances),
            "exchanges": 1,
            "transplants": len(arcs),
            "effective_two_ways": len(nodes) == 2 or back_arcs > 0,
            "back_arcs": back_arcs,
        }
        return counts[level.name]

    def _success(self, node: int) -> Fraction:
        return Fraction(1) if (success := self._graph.attributes.success) is None else _decimal(success[node])

    def _matches(self, arc: tuple[int, int]) -> dict[str, dict[str, Fraction]]:
        """The score and the chance of each donor who could serve an arc. A graph that names none has one."""
        graph, at = self._graph, self._arc(*arc)
        if at is None:
            return {}
        rows, names, scores, chances = [at], [""], graph.weight, graph.chance
        if (donors := graph.donors) is not None:
            rows = np.flatnonzero(self._match_keys == self._keys[at]).tolist()
            names, scores, chances = donors.id[donors.giver[rows]].tolist(), donors.score, donors.chance
        return {  # of a match that is listed twice, the better comes last
            name: {
                "score": _decimal(0 if scores is None else scores[row]),
                "chance": self._probability if chances is None else _decimal(chances[row]),
            }
            for name, row in zip(names, rows, strict=True)
        }

    def _best(self, measure: str, arc: tuple[int, int], named: dict[str, str]) -> Fraction:
        matches, donor = self._matches(arc), named.get(str(self._graph.labels.values[arc[1]]))
        return matches[donor][measure] if donor in matches else max(own[measure] for own in matches.values())

    def _weight(self, arc: tuple[int, int], named: dict[str, str]) -> float:
        """As a program's own level sees it: the best score of a match that is as likely as any that is named."""
        matches = self._matches(arc)
        chosen = matches.get(named.get(str(self._graph.labels.values[arc[1]]), ""))
        return float(max(own["score"] for own in matches.values() if not chosen or own["chance"] == chosen["chance"]))

    def _parts(self, nodes: list[int]) -> dict[Part, float]:
        """The chance of each of some nodes, and that some match holds on each arc among them."""
        parts: dict[Part, float] = {node: float(self._success(node)) for node in nodes}
        for tail, head in permutations(nodes, 2):
            if matches := self._matches((tail, head)):
                parts[tail, head] = float(1 - math.prod(1 - own["chance"] for own in matches.values()))
        return parts

    def _score(self, nodes: list[int], is_cycle: bool, named: dict[str, str]) -> float:
        if (donors := self._graph.donors) is None:
            raise InputError("the level score needs each donor's age, and this input has none")
        options: list[list[tuple[int, float]]] = []  # for each node: who could give next, and with what score
        for node, following in zip(nodes, [*nodes[1:], nodes[0] if is_cycle else -1], strict=True):
            scores: dict[int, float] = defaultdict(lambda: -math.inf)
            for donor in np.flatnonzero(donors.node == node).tolist():
                if math.isnan(donors.age[donor]):
                    raise InputError(
                        f"the level score needs each donor's age, and donor {donors.id[donor]} has no valid one"
                    )
                wanted = named.get(str(self._graph.labels.values[following]), donors.id[donor])
                if following < 0:
                    scores[donor] = 0.0
                elif wanted == donors.id[donor]:
                    for score in donors.score[(donors.giver == donor) & (donors.head == following)].tolist():
                        scores[donor] = max(scores[donor], score)
            if not scores:
                raise InvalidSolution(f"{self._graph.labels.values[node]!r} has no donor who can give as the plan says")
            options.append(list(scores.items()))

        def total(choice: tuple[tuple[int, float], ...]) -> float:
            ages = [float(donors.age[donor]) for donor, _ in choice]
            gaps = [abs(one - other) for one, other in pairwise(ages + ages[:1] * is_cycle)]
            terms = (3 * (gap <= 20) + float(np.round((70 - gap) ** 2 * 1e-5, 5)) for gap in gaps)
            return math.fsum([*(score for _, score in choice), *terms])

        return max(map(total, product(*options)))
