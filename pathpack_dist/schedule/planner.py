"""A whole round as one ranking over listed columns: the required nodes, the levels, the earlier plan, and then the
alternatives, each of which is the best plan once those before it are barred."""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np

from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.costs import Summands
from pathpack_dist.exact.gap import Budget, Effort
from pathpack_dist.exact.lexicographic import Allowance, Objective, Ranked, best_plan
from pathpack_dist.exact.program import SetPacking
from pathpack_dist.model.clock import Clock
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import OF_ATTRIBUTES, Level
from pathpack_dist.model.options import Options
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.objectives.levels import summands
from pathpack_dist.schedule.conflicts import conflict, covering, unproven

_EFFORT, _NEAR = Effort(3e7, failures=4, dives=True, patience=1e8), 1e-3  # for each level
_ESTIMATES = [Level(name) for name in OF_ATTRIBUTES]
_NOTHING = np.empty(0, np.int64)


def allowance_of(options: Options, clock: Clock, announce: Callable[[str, float], None]) -> Allowance:
    """A proof or a time limit lifts the limit on the effort. Alternatives need a proof, and a gap says what is near."""
    is_endless = options.gap == 0 or options.time_limit is not None
    effort = _EFFORT._replace(failures=math.inf) if is_endless else _EFFORT
    effort = effort._replace(patience=math.inf) if is_endless or options.gap or options.alternatives else effort
    return Allowance(effort, Budget(clock.check, lambda: clock.remaining), options.gap or 0.0, announce)


class Planner:
    def __init__(
        self, graph: Graph, columns: Columns, levels: Sequence[Level], rules: Restrictions, allowance: Allowance
    ) -> None:
        self.columns, self._allowance = columns, allowance
        self._packing = reduce(SetPacking.limited, rules.limits, SetPacking.of(columns))
        self._graph, self._levels, self._required = graph, levels, rules.required
        self._objectives = [
            Objective(level.name, partial(self._summands, level), near=_NEAR * (level in _ESTIMATES))
            for level in levels
        ]
        if earlier := rules.earlier:
            shared, is_same = (Summands.of(own) for own in columns.overlap(earlier.child, earlier.size))
            self._objectives += [Objective("exchanges kept", is_same.take), Objective("arcs kept", shared.take)]

    def _summands(self, level: Level, rows: np.ndarray) -> Summands:
        return summands(self._graph, level, self.columns.take(rows), Level("score") in self._levels)

    def summands(self, plan: np.ndarray) -> list[Summands]:
        """For each of the user's levels."""
        return [self._summands(level, plan) for level in self._levels]

    def is_proven(self, ranked: Ranked) -> bool:
        outcomes = ranked.outcomes[: len(self._levels)]
        return ranked.plan is not None and sum(outcome.is_proven for outcome in outcomes) == len(self._levels)

    def _serves_all(self, plan: np.ndarray | None) -> bool:
        return plan is not None and bool(np.isin(self._required, self._packing.members[plan]).all())

    def best(self, hint: tuple[np.ndarray, np.ndarray] | None = None, ceiling: float = math.inf) -> Ranked:
        """From a good plan's children and sizes, and a bound. Raises unless the required nodes are all served."""
        known = _NOTHING if hint is None else np.flatnonzero(self.columns.overlap(*hint)[1])
        if not self._serves_all(known):
            cover, labels = covering(self._packing, self._required, known, self._allowance), self._graph.labels
            assert cover.plan is not None
            if cover.outcomes[0].bound < len(self._required):
                raise conflict(self._packing, labels, self._required, self._allowance)
            if not self._serves_all(known := cover.plan):
                raise unproven(labels, np.setdiff1d(self._required, self._packing.members[known]))
        objectives = [self._objectives[0]._replace(ceiling=ceiling), *self._objectives[1:]]
        best = best_plan(self._packing.requiring(self._required), objectives, known, self._allowance)
        if best.plan is None or Level("expected_with_fallbacks") not in self._levels:
            return best
        return best._replace(plan=self._likeliest_ways(best.plan))

    def _likeliest_ways(self, plan: np.ndarray) -> np.ndarray:
        """Fall-backs make every way through the same nodes as good. Of those that tie, the likeliest is planned."""
        members, number = self._packing.members, np.full(len(self._graph.labels) + 1, -1)
        number[members[plan]], number[-1] = np.arange(len(plan))[:, None], -1
        owner, sizes = number[members[:, 1]], self.columns.sizes()
        is_within = ((number[members] == owner[:, None]) | (members < 0)).all(axis=1) & (owner >= 0)
        ways = np.flatnonzero(is_within)[sizes[is_within] == sizes[plan[owner[is_within]]]]
        ways = ways[np.bincount(owner[ways])[owner[ways]] > 1]
        measures = [objective.summands(ways) for objective in self._objectives]
        totals = {way: [own.take(np.array([at])).total() for own in measures] for at, way in enumerate(ways.tolist())}
        chosen, likelihood = plan.copy(), self._summands(Level("expected"), ways).numbers[:, 0]
        for way in ways[np.argsort(likelihood, stable=True)].tolist():
            if totals[way] == totals[plan[owner[way]]]:
                chosen[owner[way]] = way
        return np.sort(chosen)

    def alternatives(self, best: Ranked, wanted: int, floor: float = -math.inf) -> tuple[list[np.ndarray], bool]:
        """The next best plans that are worth `floor`, in order; and whether the next could not be proven."""
        if best.plan is None or not self.is_proven(best):
            return [], wanted > 0
        barred, packing = [best.plan], self._packing.requiring(self._required)
        while len(barred) <= wanted:
            known = _NOTHING if all(map(len, barred)) else None
            if len(self._required):
                cover = covering(self._packing, self._required, _NOTHING, self._allowance, barred)
                if cover.outcomes[0].bound < len(self._required):
                    break
                if not self._serves_all(known := cover.plan):
                    return barred[1:], True
            ranked = best_plan(packing, self._objectives, known, self._allowance, barred)
            if ranked.outcomes[0].bound == -math.inf:
                break
            if ranked.plan is None or not self.is_proven(ranked):
                return barred[1:], True
            if self.summands(ranked.plan)[0].total() < floor - 1e-12 * abs(floor):
                break
            barred.append(ranked.plan)
        return barred[1:], False
