"""What follows the first pass, where the user asks for more than its objective: required nodes, a stable plan, or
alternatives. Where the exchanges that matter can be listed, all three are exact."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from pathpack_dist.check.verifier import Checker
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.enumeration import enumerate_columns
from pathpack_dist.exact.walks import Walks
from pathpack_dist.formats.prices import by_node
from pathpack_dist.model.answer import exchanges
from pathpack_dist.model.errors import Stop
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import Level
from pathpack_dist.model.outline import TOLERANCE
from pathpack_dist.model.problem import Problem
from pathpack_dist.result import Result, revised
from pathpack_dist.schedule.planner import Planner, allowance_of
from pathpack_dist.schedule.ranking import in_order, stop_reason, summarised
from pathpack_dist.schedule.required import serve_required
from pathpack_dist.schedule.single import Pass, described, judged

_MOST_ARCS, _FEW_EXCHANGES, _MOST_EXCHANGES = 300_000, 40_000, 200_000  # the last, once the prices have pruned them
_SHORT = "alternatives_out_of_reach"
_FIRST_DEPTH, _DEEPENING = 0.01, 4  # how far below the best plan alternatives are sought, in units of the scale


def refine(first: Pass) -> Result:
    run, rules = first.run, first.loader.restrictions
    options, result, began, is_short = run.options, first.result, run.elapsed, len(first.missing) > 0
    if not (is_short or rules.earlier or options.alternatives):
        return result
    graph = columns = None
    if first.loader.census.arcs <= _MOST_ARCS and (is_short or result.status == "optimal" or options.alternatives):
        graph = rules.applied_to(first.loader.whole(), options.max_nodes > 1)
        columns = enumerate_columns(Walks(Problem.whole(graph, options.rules)), options.max_cycle, _FEW_EXCHANGES)
    if graph and columns:
        result = _from_list(first, result, graph, columns)
    else:
        result = serve_required(first) if is_short else result
        if graph and (result.status == "optimal" or is_short):
            with suppress(Stop):
                result = _from_prices(first, result, graph)
    if options.alternatives and result.alternatives is None:
        result, result.details[_SHORT] = revised(result, alternatives=[]), True
    if result.value != first.result.value:
        result.details["trace"] = [*result.details["trace"], [round(run.elapsed, 4), result.value, result.upper_bound]]
    result.seconds.update(
        rules=round(run.elapsed - began, 6), total=round(result.seconds["total"] + run.elapsed - began, 6)
    )
    return result


def _from_prices(first: Pass, result: Result, graph: Graph) -> Result:
    """Over the exchanges that an optimal plan could use; and, for alternatives, over ever more."""
    run, options, depth = first.run, first.run.options, 0.0
    if result.status == "optimal" and not (options.alternatives or first.loader.restrictions.earlier):
        return result
    walks, best = (
        Walks(Problem.whole(graph, options.rules), by_node(first.result.prices or {}, graph.labels)),
        result.value,
    )
    while columns := enumerate_columns(walks, options.max_cycle, _MOST_EXCHANGES, best - depth):
        run.check_clock()
        result = _from_list(first, result, graph, columns, best - depth)
        if len(result.alternatives or ()) == options.alternatives or _SHORT in result.details:
            return result
        if depth > 2 * abs(best) + run.terms.scale:
            break
        depth = max(_DEEPENING * depth, run.terms.grain, _FIRST_DEPTH * run.terms.scale)
    result.details.update({_SHORT: True} if options.alternatives else {})
    return result


def _from_list(first: Pass, result: Result, graph: Graph, columns: Columns, floor: float = -math.inf) -> Result:
    """The columns are all those of every plan that is worth `floor` or more."""
    run, options, stated = first.run, first.run.options, result.upper_bound or 0.0
    ceiling = stated + (0.0 if run.terms.grain else 2 * TOLERANCE * abs(stated))  # as `optimal` may be within that
    planner = Planner(graph, columns, [Level(options.objective)], first.loader.restrictions, allowance_of(run))
    checker, best = Checker(first.loader, options), planner.best(_children(graph, result), ceiling)
    assert best.plan is not None

    def plan_of(rows: np.ndarray) -> dict[str, Any]:
        return described(checker, options, *in_order(graph, columns.take(rows))[1:])

    plan, is_optimal = plan_of(best.plan), planner.is_proven(best)
    bound = plan["value"] if is_optimal else max(plan["value"], min(best.outcomes[0].bound, stated))
    others, is_short = planner.alternatives(best, options.alternatives, floor)
    result.details.update(
        {"bound_from": "exact finish"} if bound < stated else {}, **({_SHORT: True} if is_short else {})
    )
    listed = [summarised(plan_of(rows), "value") for rows in others] if options.alternatives else None
    quality = judged(plan["value"], bound, is_optimal)
    return revised(result, **plan, **quality, stop_reason=stop_reason(options, planner, best), alternatives=listed)


def _children(graph: Graph, result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Each node's next one, and the size of its exchange."""
    child, size = np.full(len(graph.labels), -1), np.zeros(len(graph.labels), np.int64)
    for exchange in exchanges(result):
        tour = graph.labels.find(exchange.tour)
        child[tour[:-1]], size[tour] = tour[1:], len(exchange.nodes)
    return child, size
