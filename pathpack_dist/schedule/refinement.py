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
from pathpack_dist.formats.prices import on_nodes
from pathpack_dist.model.answer import exchanges
from pathpack_dist.model.errors import Stop
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import Level
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.terms import TOLERANCE
from pathpack_dist.result import Result, revised
from pathpack_dist.schedule.planner import Planner, allowance_of
from pathpack_dist.schedule.ranking import in_order, stop_reason, summarised
from pathpack_dist.schedule.required import serve_required
from pathpack_dist.schedule.single import Pass, described, judged

_MOST_ARCS, _FEW_EXCHANGES, _MOST_EXCHANGES = 300_000, 40_000, 200_000  # the last, once the prices have pruned them
_FIRST_DEPTH, _DEEPENING = 0.01, 4  # how far below the best plan alternatives are sought, in units of the scale


def refine(first: Pass) -> Result:
    run, rules = first.run, first.loader.restrictions
    options, result, began, is_short = run.options, first.result, run.clock.elapsed, len(first.missing) > 0
    if not (is_short or rules.earlier or options.alternatives):
        return result
    graph, columns, has_all = None, None, not options.alternatives
    if first.loader.info.arcs <= _MOST_ARCS and (is_short or result.status == "optimal" or options.alternatives):
        graph = rules.applied_to(first.loader.whole(), options.max_nodes > 1)
        columns = enumerate_columns(Walks(Problem.whole(graph, options.rules)), options.max_cycle, _FEW_EXCHANGES)
    if graph and columns:
        result, has_all = _from_list(first, result, graph, columns)
    else:
        result = serve_required(first) if is_short else result
        if graph and (result.status == "optimal" or is_short):
            result, has_all = _from_prices(first, result, graph)
    if not has_all:
        result = revised(result, alternatives=result.alternatives or [])
        result.details["alternatives_out_of_reach"] = True
    if result.value != first.result.value:
        result.details["trace"] = [
            *result.details["trace"],
            [round(run.clock.elapsed, 4), result.value, result.upper_bound],
        ]
    result.seconds.update(
        rules=round(run.clock.elapsed - began, 6), total=round(result.seconds["total"] + run.clock.elapsed - began, 6)
    )
    return result


def _from_prices(first: Pass, result: Result, graph: Graph) -> tuple[Result, bool]:
    """As `_from_list`, over the exchanges that an optimal plan could use; and, for alternatives, over ever more."""
    run, options, depth, best = first.run, first.run.options, 0.0, result.value
    if result.status == "optimal" and not (options.alternatives or first.loader.restrictions.earlier):
        return result, True
    walks = Walks(Problem.whole(graph, options.rules), on_nodes(first.result.prices, graph.labels))
    with suppress(Stop):
        while columns := enumerate_columns(walks, options.max_cycle, _MOST_EXCHANGES, best - depth):
            run.clock.check()
            result, has_all = _from_list(first, result, graph, columns, best - depth)
            if len(result.alternatives or ()) == options.alternatives or not has_all:
                return result, has_all
            if depth > 2 * abs(best) + run.terms.scale:
                break
            depth = max(_DEEPENING * depth, run.terms.grain, _FIRST_DEPTH * run.terms.scale)
    return result, not options.alternatives


def _from_list(
    first: Pass, result: Result, graph: Graph, columns: Columns, floor: float = -math.inf
) -> tuple[Result, bool]:
    """The columns are all those of every plan that is worth `floor` or more. Also gives whether no alternative among
    those plans was out of reach."""
    run, options, stated = first.run, first.run.options, result.upper_bound or 0.0
    ceiling = stated + (0.0 if run.terms.grain else 2 * TOLERANCE * abs(stated))  # as `optimal` may be within that
    planner = Planner(
        graph,
        columns,
        [Level(options.objective)],
        first.loader.restrictions,
        allowance_of(options, run.clock, run.announce),
    )
    checker, best = Checker(first.loader, options), planner.best(_children(graph, result), ceiling)
    assert best.plan is not None

    def plan_of(rows: np.ndarray) -> dict[str, Any]:
        return described(checker, options, *in_order(graph, columns.take(rows))[1:])

    plan, is_optimal = plan_of(best.plan), planner.is_proven(best)
    bound = plan["value"] if is_optimal else max(plan["value"], min(best.outcomes[0].bound, stated))
    others, is_short = planner.alternatives(best, options.alternatives, floor)
    if bound < stated:
        result.details["bound_from"] = "exact finish"
    listed = [summarised(plan_of(rows), "value") for rows in others] if options.alternatives else None
    quality = judged(plan["value"], bound, is_optimal)
    reason = stop_reason(options, planner, best)
    return revised(result, **plan, **quality, stop_reason=reason, alternatives=listed), not is_short


def _children(graph: Graph, result: Result) -> tuple[np.ndarray, np.ndarray]:
    """Each node's next one, and the size of its exchange."""
    child, size = np.full(len(graph.labels), -1), np.zeros(len(graph.labels), np.int64)
    for exchange in exchanges(result):
        tour = graph.labels.find(exchange.tour)
        child[tour[:-1]], size[tour] = tour[1:], len(exchange.nodes)
    return child, size
