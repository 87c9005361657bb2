"""A whole round as one ranking over listed columns: the required nodes and the floors, the levels, the earlier plan,
and then the alternatives, each of which is the best plan once those before it are barred."""

import math
from functools import partial, reduce

import numpy as np

from pathpack_dist.exact.closing import close
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.costs import Summands
from pathpack_dist.exact.gap import Budget, Effort
from pathpack_dist.exact.levels import Allowance, Closed, Listener, Objective
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.findings import Claim, Findings, Plan
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import OF_ATTRIBUTES, Level
from pathpack_dist.model.restrictions import Floor, Restrictions
from pathpack_dist.model.run import Run
from pathpack_dist.objectives import score
from pathpack_dist.objectives.levels import summands
from pathpack_dist.schedule.conflicts import conflict, covering, reaching, unproven, unreached

_EFFORT = Effort(first=3e7, failures=4, dives=True, patience=1e8, tie_breaking=1e7)  # for each level
_PLAIN_FAILURES = 3  # for one objective with default options: about the work that the exact finish gets
_NEAR = 1e-3  # a gap that is not worth a long search, on a level whose numbers are estimates
_ESTIMATES = [Level(name) for name in OF_ATTRIBUTES]
_ROUNDING = 1e-12  # of the sizes of a value's terms
_SCORE = Level("score")
_NOTHING = np.empty(0, np.int64)


def _allowance(run: Run) -> Allowance:
    """A proof or a time limit lifts the limit on the effort. Alternatives need a proof, and a gap says what is near."""
    options, effort = run.options, _EFFORT
    is_endless = options.gap == 0 or options.time_limit is not None
    if is_endless:
        effort = effort._replace(failures=math.inf)
    if is_endless or options.gap or options.alternatives:
        effort = effort._replace(patience=math.inf)
    elif not options.listed_for:
        effort = effort._replace(failures=_PLAIN_FAILURES)
    allowed_gap = 0.0 if run.stake else options.gap or 0.0  # a stake would widen it
    return Allowance(effort, Budget(run.clock.check, lambda: run.clock.remaining), allowed_gap)


class _Announcer(Listener):
    def __init__(self, run: Run) -> None:
        self._run = run

    def on_level(self, name: str, fraction: float) -> None:
        self._run.announce(f"ranking by {name}", fraction)


class Planner:
    """The columns are over the graph's own numbers for nodes and arcs."""

    def __init__(self, run: Run, graph: Graph, rules: Restrictions, columns: Columns) -> None:
        self._options = run.options
        self._levels = run.options.criteria
        self._allowance = _allowance(run)
        self._listener = _Announcer(run)
        self._graph = graph
        self._columns = columns
        self._rules = rules
        is_shared = columns.problem.room[rules.required] > 1  # such a root has no row of its own
        self._required = rules.required[~is_shared]
        self._floors = [*(self._floor_of(root) for root in rules.required[is_shared]), *rules.floors]
        self._packing = reduce(SetPacking.limited, rules.limits, SetPacking.of(columns))
        self._objectives = [
            Objective(level.name, partial(self._summands, level), near=_NEAR if level in _ESTIMATES else 0.0)
            for level in self._levels
        ]
        if earlier := rules.earlier:
            shared, is_same = columns.overlap(earlier.parent, earlier.size)
            self._objectives.append(Objective("exchanges kept", Summands.of(is_same).take))
            self._objectives.append(Objective("arcs kept", Summands.of(shared).take))

    def solve(
        self, hint: np.ndarray | None = None, ceiling: float = math.inf, floor: float = -math.inf
    ) -> tuple[Findings, np.ndarray | None]:
        """The best plan and any alternatives that are worth `floor`; and the prices of the first level's relaxation.

        `hint` has each node's parent in a good plan, and `ceiling` is a bound. It raises unless the required nodes are
        all served, and the floors met.
        """
        best = self._best(_NOTHING if hint is None else self._columns.of_parent(hint), ceiling)
        assert best.plan is not None
        others, is_short = self._alternatives(best, floor)
        found = Findings(
            plan=self._as_plan(best.plan),
            outcomes=best.outcomes[: len(self._levels)],
            stop_reason=self._stop_reason(best),
            alternatives=tuple(map(self._as_plan, others)),
            lacks_alternatives=is_short,
        )
        return found, best.prices

    def _floor_of(self, root: int) -> Floor:
        labels = self._graph.labels
        return Floor(f"the required root {labels.take(np.array([root]))[0]!r}", np.arange(len(labels)) == root, 1)

    def _summands(self, level: Level, rows: np.ndarray) -> Summands:
        columns = self._columns.take(rows)
        found = summands(self._graph, level, columns, _SCORE in self._levels)
        if not self._rules.bonus:
            return found
        bonuses = np.append(self._rules.bonuses(self._graph.tail, self._graph.head), 0.0)
        return found.plus(bonuses[columns.arcs])

    def _is_proven(self, closed: Closed) -> bool:
        outcomes = closed.outcomes[: len(self._levels)]
        return closed.plan is not None and sum(outcome.is_proven for outcome in outcomes) == len(self._levels)

    def _stop_reason(self, closed: Closed) -> str:
        if self._is_proven(closed):
            return "optimal"
        if closed.stop_reason:
            return closed.stop_reason
        return "gap" if self._options.gap else "time_limit" if self._options.time_limit else "iterations"

    def _serves_all(self, plan: np.ndarray | None) -> bool:
        if plan is None:
            return False
        return not len(self._required) or bool(np.isin(self._required, self._packing.members[plan]).all())

    def _best(self, known: np.ndarray, ceiling: float) -> Closed:
        packing, plan = self._meeting(self._packing, known if self._packing.admits(known) else _NOTHING, explains=True)
        objectives = [self._objectives[0]._replace(ceiling=ceiling), *self._objectives[1:]]
        best = close(packing, objectives, plan, self._allowance, listener=self._listener)
        if best.plan is None or Level("expected_with_fallbacks") not in self._levels:
            return best
        return best._replace(plan=self._likeliest_ways(best.plan))

    def _meeting(
        self, packing: SetPacking, known: np.ndarray | None, explains: bool
    ) -> tuple[SetPacking, np.ndarray | None]:
        """With rows for the required nodes and the floors, and a plan that meets them, unless none was known or needed.

        It raises InputError if there is proven to be none, and PathpackError if it finds none.
        """
        labels = self._graph.labels
        if len(self._required) and not self._serves_all(known):
            cover = covering(packing, self._required, known, self._allowance)
            if cover.outcomes[0].bound < len(self._required):
                if not explains:  # which takes many searches
                    raise InputError
                raise conflict(packing, labels, self._required, self._allowance, bool(self._rules.limits))
            known = cover.plan
            if not self._serves_all(known):
                served = packing.members[_NOTHING if known is None else known]
                raise unproven(labels, np.setdiff1d(self._required, served))
        packing = packing.requiring(self._required)
        for number, floor in enumerate(self._floors):
            floored = packing.floored(floor)
            if known is None or not floored.admits(known):
                reach = reaching(packing, floor, known, self._allowance)
                known = reach.plan
                if known is None or not floored.admits(known):
                    raise unreached(floor, reach, is_alone=not number and not len(self._required))
            packing = floored
        return packing, known

    def _likeliest_ways(self, plan: np.ndarray) -> np.ndarray:
        """Fall-backs make every way through the same nodes as good. Of those that tie, the likeliest is planned."""
        members, sizes = self._columns.members(), self._columns.sizes()
        number = np.full(len(self._graph.labels) + 1, -1)  # of each node's exchange; the last is for a -1
        number[members[plan]] = np.arange(len(plan))[:, None]
        number[-1] = -1
        owner = number[members[:, 1]]
        is_within = ((number[members] == owner[:, None]) | (members < 0)).all(axis=1) & (owner >= 0)
        ways = np.flatnonzero(is_within)[sizes[is_within] == sizes[plan[owner[is_within]]]]
        ways = ways[np.bincount(owner[ways])[owner[ways]] > 1]
        measures = [objective.summands(ways) for objective in self._objectives]
        totals = {way: [own.take(np.array([at])).total() for own in measures] for at, way in enumerate(ways.tolist())}
        likelihood = self._summands(Level("expected"), ways).numbers[:, 0]
        chosen = plan.copy()
        for way in ways[np.argsort(likelihood, stable=True)].tolist():
            if totals[way] == totals[plan[owner[way]]]:
                chosen[owner[way]] = way
        return np.sort(chosen)

    def _alternatives(self, best: Closed, floor: float) -> tuple[list[np.ndarray], bool]:
        """The next best plans that are worth `floor`, in order; and whether the next could not be proven."""
        wanted = self._options.alternatives
        if best.plan is None or not self._is_proven(best):
            return [], wanted > 0
        plans, packing = [best.plan], self._packing
        while len(plans) <= wanted:
            packing = packing.barring(plans[-1])
            try:
                serving, known = self._meeting(packing, _NOTHING if all(map(len, plans)) else None, explains=False)
            except PathpackError as error:
                return plans[1:], not isinstance(error, InputError)
            following = close(serving, self._objectives, known, self._allowance, listener=self._listener)
            if following.outcomes[0].bound == -math.inf:
                break
            if following.plan is None or not self._is_proven(following):
                return plans[1:], True
            if self._objectives[0].summands(following.plan).total() < floor - _ROUNDING * abs(floor):
                break
            plans.append(following.plan)
        return plans[1:], False

    def _as_plan(self, rows: np.ndarray) -> Plan:
        graph, columns = self._graph, self._columns.take(rows)
        is_arc = columns.arcs >= 0
        arcs = columns.arcs[is_arc]

        def by_head(values: np.ndarray, blank: object) -> np.ndarray:
            spread = np.full(len(graph.labels), blank, values.dtype)
            spread[graph.head[arcs]] = values
            return spread

        values = (self._summands(level, rows) for level in self._levels)
        claims = [Claim(float(own.total()), _ROUNDING * float(np.abs(own.numbers).sum())) for own in values]
        copies = columns.problem.copies
        plan = Plan(copies.children(columns.parents()), copies, claims)
        if not (self._options.listed_for and graph.donors and len(rows)):
            return plan
        assert graph.donor is not None
        donor, weight = graph.donor[arcs], None if graph.weight is None else graph.weight[arcs]
        if _SCORE in self._levels:
            matches = score.best_donors(graph, columns)[1][is_arc]
            donor, weight = graph.donors.id[graph.donors.giver[matches]], graph.donors.score[matches]
        return plan._replace(donor=by_head(donor, None), weight=None if weight is None else by_head(weight, 0.0))
