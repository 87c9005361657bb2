"""The levels of a ranking, worked out again from the plan and the input. It shares no code with the solver."""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise, product
from typing import Any

import numpy as np

from pathpack_dist.model.errors import InputError, InvalidSolution
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import Exchange, Level
from pathpack_dist.model.restrictions import Restrictions

Gifts = Sequence[dict[str, Any]] | None


def _decimal(number: float) -> Fraction:
    return Fraction(repr(float(number)))


class Recount:
    """For valid plans on one graph. Sums are exact, as a later level counts only where the earlier ones truly tie."""

    def __init__(self, graph: Graph, rules: Restrictions, probability: float) -> None:
        self._graph, self._probability = graph, _decimal(probability)
        self._keys = graph.tail.astype(np.int64) << 32 | graph.head
        self._forbidden = set(rules.forbidden.tolist())
        self._altruists = graph.roots - int(graph.is_root[rules.excluded].sum())

    def values(
        self, levels: Sequence[Level], paths: list[list[Any]], cycles: list[list[Any]], gifts: Gifts
    ) -> list[Fraction]:
        """Where `gifts` name the donors, the score is theirs; otherwise it is that of the best."""
        plan = [(nodes, False) for nodes in paths] + [(nodes, True) for nodes in cycles]
        named = {str(gift["recipient"]): str(gift["donor"]) for gift in gifts or ()}
        totals = [Fraction(sum(self._adds(level, *own, named) for own in plan)) for level in levels]
        return [
            total + self._altruists * (level == Level("transplants"))
            for level, total in zip(levels, totals, strict=True)
        ]

    def _arc(self, tail: int, head: int) -> int | None:
        key = tail << 32 | head
        at = int(self._keys.searchsorted(key))
        return at if at < len(self._keys) and self._keys[at] == key and key not in self._forbidden else None

    def _adds(self, level: Level, labels: list[Any], is_cycle: bool, named: dict[str, str]) -> Fraction | int:
        graph, nodes = self._graph, self._graph.labels.find(labels).tolist()
        arcs = list(pairwise(nodes + nodes[:1] * is_cycle))
        weights = None if graph.weight is None else tuple(float(graph.weight[self._arc(*arc)]) for arc in arcs)
        chances = [self._probability ** (len(arcs) if is_cycle else place) for place in range(1, len(arcs) + 1)]
        if level.function:
            return _decimal(level.function(Exchange(nodes=tuple(labels), is_cycle=is_cycle, weights=weights)))
        if level.size:
            return len(nodes) == level.size
        if level.name == "weight":
            graph.require("weight", 2)
            return sum(chance * _decimal(weight) for chance, weight in zip(chances, weights or (), strict=True))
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
