"""A whole round from a list of exchanges: the required nodes, the levels, the earlier plan and the alternatives."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import Level
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.model.run import Run
from pathpack_dist.rounds import scoring
from pathpack_dist.rounds.conflicts import conflict, covering, unproven
from pathpack_dist.rounds.listing import Listing
from pathpack_dist.rounds.ranking import Ranked, Ranker, Scorer

_NOTHING = np.empty(0, np.int64)


class Planner:
    def __init__(self, run: Run, graph: Graph, listing: Listing, levels: Sequence[Level], rules: Restrictions) -> None:
        self.listing, self._ranker, self._graph, self._rules = listing, Ranker(listing, run), graph, rules
        self._levels, self._probability = levels, run.options.success_probability
        self._values = np.full((len(levels), len(listing.arcs)), np.nan)  # each is worked out when first needed
        self._scorers: list[tuple[str, Scorer]] = [
            (own.name, partial(self._gains, at)) for at, own in enumerate(levels)
        ]
        if earlier := rules.earlier:
            known, whole = self._known(earlier.child, earlier.size)
            self._scorers += [
                ("exchanges kept", lambda rows: whole[rows] * 1.0),
                ("arcs kept", lambda rows: known[rows]),
            ]

    def _gains(self, level: int, rows: np.ndarray) -> np.ndarray:
        if len(new := rows[np.isnan(self._values[level, rows])]):
            own = scoring.values(self._graph, self.listing.take(new), self._levels[level], self._probability)
            self._values[level, new] = self._levels[level].sign * own
        return self._values[level, rows]

    def _known(self, child: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many arcs of some plan each exchange has, and whether it is one of the plan's."""
        graph, arcs, sizes = self.listing.problem.graph, self.listing.arcs, self.listing.sizes()
        known = row_sums(np.append(child[graph.tail] == graph.head, False)[arcs])
        return known, (known == np.count_nonzero(arcs >= 0, axis=1)) & (sizes == size[graph.tail[arcs[:, 0]]])

    def values(self, plan: np.ndarray) -> list[float]:
        """Signed, so that more is better."""
        return [float(self._gains(level, plan).sum()) for level in range(len(self._levels))]

    def is_proven(self, ranked: Ranked) -> bool:
        pairs = zip(self.values(ranked.plan), ranked.bounds, strict=False) if ranked.plan is not None else ()
        return ranked.plan is not None and len(ranked.bounds) >= len(self._levels) and all(map(meets, pairs))

    def stop_reason(self, ranked: Ranked) -> str:
        options = self._ranker.run.options
        if self.is_proven(ranked):
            return "optimal"
        return ranked.stop_reason or ("gap" if options.gap else "time_limit" if options.time_limit else "iterations")

    def best(self, hint: tuple[np.ndarray, np.ndarray] | None = None, ceiling: float = np.inf) -> Ranked:
        """From a good plan's children and sizes, and a bound. Raises unless the required nodes are all served."""
        required, known = self._rules.required, _NOTHING if hint is None else np.flatnonzero(self._known(*hint)[1])
        if not np.isin(required, self._ranker.members[known]).all():
            cover = covering(self._ranker, required, known)
            assert cover.plan is not None
            if len(missing := np.setdiff1d(required, self._ranker.members[cover.plan])):
                if cover.bounds[0] < len(required):
                    raise conflict(self._ranker, self._graph.labels, required)
                raise unproven(self._graph.labels, missing)
            known = cover.plan
        return self._ranker.best(self._scorers, required, known, ceiling=ceiling)

    def following(self, best: np.ndarray) -> Iterator[np.ndarray | None]:
        """The next best plans, in order. None at the end means that there may be more, out of reach."""
        barred, required = [best], self._rules.required
        while True:
            known = _NOTHING if all(map(len, barred)) else None
            if len(required):
                cover = covering(self._ranker, required, _NOTHING, barred)
                if cover.bounds[0] < len(required):
                    return
                known = cover.plan
                if known is None or not np.isin(required, self._ranker.members[known]).all():
                    break
            ranked = self._ranker.best(self._scorers, required, known, barred)
            if ranked.bounds[0] == -np.inf:
                return
            if ranked.plan is None or not self.is_proven(ranked):
                break
            barred.append(ranked.plan)
            yield ranked.plan
        yield None


def meets(value_and_bound: tuple[float, float]) -> bool:
    value, bound = value_and_bound
    return bound <= value + 1e-9 * abs(value)
