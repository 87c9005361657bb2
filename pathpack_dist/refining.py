"""What follows the first pass, where the user asks for more than its objective: required nodes, a stable plan, or
alternatives. Where the exchanges that matter can be listed, all three are exact."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from pathpack_dist.formats.prices import by_node
from pathpack_dist.model.answer import exchanges
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import Level
from pathpack_dist.model.run import Stop
from pathpack_dist.passes import Pass, described, judged
from pathpack_dist.ranked import alternatives, in_order, summarised
from pathpack_dist.requiring import serve_required
from pathpack_dist.result import Result, revised
from pathpack_dist.rounds.listing import Listing, TooMany, every_exchange, exchanges_within, whole_problem
from pathpack_dist.rounds.planning import Planner
from pathpack_dist.verifier import Checker

_MOST_ARCS, _FEW_EXCHANGES, _MOST_EXCHANGES = 300_000, 40_000, 200_000  # the last, once the prices have pruned them
_FIRST_DEPTH, _DEEPENING = 0.01, 4  # how far below the best plan alternatives are sought, in units of the scale


def refine(first: Pass) -> Result:
    run, rules = first.run, first.loader.restrictions
    options, result, began, is_short = run.options, first.result, run.elapsed, len(first.missing) > 0
    if not (is_short or rules.earlier or options.alternatives):
        return result
    graph = listing = None
    if first.loader.census.arcs <= _MOST_ARCS and (is_short or result.status == "optimal" or options.alternatives):
        graph = rules.applied_to(first.loader.whole(), options.max_nodes > 1)
        with suppress(TooMany):
            listing = every_exchange(whole_problem(graph, options.rules), options.rules, _FEW_EXCHANGES)
    if graph and listing:
        result = _from_list(first, result, graph, listing)
    else:
        result = serve_required(first) if is_short else result
        if graph and result.status == "optimal" and (rules.earlier or options.alternatives):
            with suppress(Stop):
                result = _from_prices(first, result, graph)
    if options.alternatives and result.alternatives is None:
        result, run.details["alternatives_out_of_reach"] = revised(result, alternatives=[]), True
    result.details.update({key: run.details[key] for key in run.details.keys() & {"alternatives_out_of_reach"}})
    if result.value != first.result.value:
        result.details["trace"] = [*result.details["trace"], [round(run.elapsed, 4), result.value, result.upper_bound]]
    result.seconds.update(
        rules=round(run.elapsed - began, 6), total=round(result.seconds["total"] + run.elapsed - began, 6)
    )
    return result


def _from_prices(first: Pass, result: Result, graph: Graph) -> Result:
    """Over the exchanges that an optimal plan could use; and, for alternatives, over ever more."""
    run, problem = first.run, whole_problem(graph, first.run.options.rules)
    prices, best, depth = by_node(first.result.prices or {}, graph.labels), result.value, 0.0
    while listing := exchanges_within(
        problem, run.terms.max_cycle, prices, best - depth, _MOST_EXCHANGES, run.check_clock
    ):
        run.details.pop("alternatives_out_of_reach", None)
        result = _from_list(first, result, graph, listing, best - depth)
        if len(result.alternatives or ()) == run.options.alternatives or "alternatives_out_of_reach" in run.details:
            return result
        if depth > 2 * abs(best) + run.terms.scale:
            break
        depth = max(_DEEPENING * depth, run.terms.grain, _FIRST_DEPTH * run.terms.scale)
    run.details.update({"alternatives_out_of_reach": True} if run.options.alternatives else {})
    return result


def _from_list(first: Pass, result: Result, graph: Graph, listing: Listing, floor: float = -math.inf) -> Result:
    """The listing holds every exchange of every plan that is worth `floor` or more."""
    run, options = first.run, first.run.options
    planner = Planner(run, graph, listing, [Level(options.objective)], first.loader.restrictions)
    checker, best = Checker(first.loader, options), planner.best(_children(graph, result), result.upper_bound or 0.0)
    assert best.plan is not None

    def plan_of(rows: np.ndarray) -> dict[str, Any]:
        return described(checker, options, *in_order(graph, listing.take(rows))[1:])

    plan, bound = plan_of(best.plan), min(best.bounds[0], result.upper_bound or 0.0)
    is_optimal = planner.is_proven(best) or bound <= plan["value"]
    others = [plan_of(rows) for rows in alternatives(run, planner, best.plan if is_optimal else None, floor)]
    if bound < (result.upper_bound or 0.0):
        result.details["bound_from"] = "exact finish"
    reason = "optimal" if is_optimal else planner.stop_reason(best)
    listed = [summarised(own, "value") for own in others] if options.alternatives else None
    return revised(result, **plan, **judged(plan["value"], bound, is_optimal), stop_reason=reason, alternatives=listed)


def _children(graph: Graph, result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Each node's next one, and the size of its exchange."""
    child, size = np.full(len(graph.labels), -1), np.zeros(len(graph.labels), np.int64)
    for exchange in exchanges(result):
        tour = graph.labels.find(exchange.tour)
        child[tour[:-1]], size[tour] = tour[1:], len(exchange.nodes)
    return child, size
