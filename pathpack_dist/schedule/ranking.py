"""The wiring of a solve that lists the exchanges in this process: by a ranking, by an expectation, or under limits."""

import math
from collections.abc import Callable
from itertools import chain, repeat
from typing import Any

import numpy as np

from pathpack_dist.check.verifier import Checker
from pathpack_dist.cluster.loading import Loader, surveyed
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.enumeration import STEPS_A_COLUMN, enumerate_columns, estimate
from pathpack_dist.exact.lexicographic import Outcome, Ranked
from pathpack_dist.exact.walks import Walks
from pathpack_dist.formats.lists.rules import GivenRules
from pathpack_dist.instance import Instance, LazyInstance, in_memory
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.graph import Graph, GraphInfo
from pathpack_dist.model.levels import EXPECTATIONS, Level
from pathpack_dist.model.log import log
from pathpack_dist.model.memory import available_memory
from pathpack_dist.model.options import Options
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.model.run import Run
from pathpack_dist.objectives import fallbacks, score
from pathpack_dist.result import Result
from pathpack_dist.schedule.planner import Planner, allowance_of
from pathpack_dist.schedule.single import described, judged, timings

_MOST_EXCHANGES, _BYTES_A_NODE = 10_000_000, 120  # the second for each node of each exchange
_CHECK_SECONDS = 1.5e-5  # for each node: about what checking and accounting for a plan take
_SCORE, _FALLBACKS = Level("score"), Level("expected_with_fallbacks")


def solve_ranked(
    run: Run, instance: Instance | LazyInstance, given_rules: GivenRules, on_loaded: Callable[[GraphInfo], object]
) -> tuple[Result, Loader, Graph]:
    """Also gives the graph that the rules leave."""
    options, levels, began = run.options, run.options.criteria, run.clock.elapsed
    run.announce("reading")
    loader = surveyed(in_memory(instance), given_rules)
    given, rules = loader.whole(), loader.restrictions
    run.clock.seconds["read"], earlier = given.read_seconds, max(0.0, given.read_seconds - (run.clock.elapsed - began))
    needs_weights = Level("weight") in levels or (_SCORE in levels and given.donors is not None)
    given.require("weight" if needs_weights else "nodes", options.max_cycle)
    if Level("priority") in levels:
        given.require("priority", options.max_cycle)
    graph = rules.applied_to(_with_donors_chosen(given, levels), options.max_nodes > 1)
    if _SCORE in levels and given.donors:  # as kep_solver does, serve no recipient who has no donor
        alone = np.setdiff1d(np.arange(len(given.labels)), given.donors.node)
        graph = Restrictions(excluded=alone).applied_to(graph, True)
    if (options.shards or 1) > 1 or options.address:
        log.warning(f"{options.listed_for} is solved in this process, not on shards")
    if options.has_any(EXPECTATIONS):
        _warn_of_chances(given, options.success_probability)

    with run.clock.timing("model"):
        run.announce("listing exchanges")
        columns = _every_exchange(graph, options)
        if _FALLBACKS in levels:
            fallbacks.check_effort(graph, columns)
        if _SCORE in levels:
            score.check_ages(graph, np.isin(np.arange(len(graph.labels)), columns.members()))
    on_loaded(given)
    checking = _CHECK_SECONDS * len(graph.labels) * (1 + options.alternatives)
    run.clock.reserve += min(checking, max(run.clock.remaining, 0.0) / 2)
    planner, checker = (
        Planner(graph, columns, levels, rules, allowance_of(options, run.clock, run.announce)),
        Checker(loader, options),
    )
    with run.clock.timing("exact"):
        best = planner.best()
        assert best.plan is not None
        is_optimal = planner.is_proven(best)
        others, is_short = planner.alternatives(best, options.alternatives)
    with run.clock.timing("verify"):
        plan = _described(checker, options, graph, planner, best.plan, best.outcomes)
        followers = [
            _described(checker, options, graph, planner, own, [Outcome(0.0, True)] * len(levels)) for own in others
        ]
    first = plan["levels"][0]
    plan |= judged(first["value"], first["bound"], False) | {"status": "optimal" if is_optimal else "feasible"}
    plan |= options.rules._asdict() | ({"objective": "rank"} if options.levels else {"levels": None})
    result = Result(
        **plan,
        alternatives=[summarised(own, "levels" if options.levels else "value") for own in followers]
        if options.alternatives
        else None,
        stop_reason=stop_reason(options, planner, best),
        method=options.method,
        seed=options.seed,
        shards=1,
        iterations=0,
        seconds=timings(run.clock, earlier),
        details={"exchanges_listed": columns.number} | ({"alternatives_out_of_reach": True} if is_short else {}),
    )
    return result, loader, graph


def _with_donors_chosen(graph: Graph, levels: tuple[Level, ...]) -> Graph:
    """Where several donors could serve an arc, the first level that tells them apart chooses."""
    first = next((level for level in levels if level in (Level("expected"), Level("weight"), _SCORE)), None)
    if first == Level("expected") or (first is None and _FALLBACKS in levels):
        return graph.likeliest()
    return graph


def _warn_of_chances(graph: Graph, probability: float) -> None:
    if graph.chance is None and graph.attributes.success is None and probability == 1:
        log.warning(
            "warning: no chances were given, so nothing fails; see --success, --nodes and --success-probability"
        )
    if graph.chance is not None and probability != 1:
        log.warning("warning: the expected transplants go by --success, and not by --success-probability as well")


def _every_exchange(graph: Graph, options: Options) -> Columns:
    """Refused at once, if a sample shows that they are far too many."""
    rules = options.rules
    longest = min(max(rules.max_nodes, rules.max_cycle), len(graph.labels), 1000)
    most = min(_MOST_EXCHANGES, max(0, available_memory()) // (_BYTES_A_NODE * max(longest, 1)))
    problem = Problem.whole(graph, rules)
    count, steps = estimate(problem, rules.max_nodes, rules.max_cycle)
    if (
        count <= 2 * most
        and steps <= STEPS_A_COLUMN * most
        and (found := enumerate_columns(Walks(problem), rules.max_cycle, most))
    ):
        return found
    why = f"these caps allow about {float(f'{count:.2g}'):,.0f}" if count > most else "they are too hard to find here"
    advice = "lower the caps, or solve for one --objective of nodes, arcs, weight or priority, with no --limit"
    raise InputError(f"{options.listed_for} lists every exchange, of which {most:,} fit, and {why}; {advice}")


def stop_reason(options: Options, planner: Planner, ranked: Ranked) -> str:
    if planner.is_proven(ranked):
        return "optimal"
    return ranked.stop_reason or ("gap" if options.gap else "time_limit" if options.time_limit else "iterations")


def summarised(plan: dict[str, Any], measure: str) -> dict[str, Any]:
    """What a result tells of an alternative."""
    return {key: plan[key] for key in ("paths", "cycles", measure, "transplants") if key in plan}


def in_order(graph: Graph, columns: Columns) -> tuple[Columns, list[list[Any]], list[list[Any]]]:
    """A plan's exchanges as a result orders them, and the labels of its paths and its cycles."""
    columns = columns.take(np.lexsort((columns.arcs[:, 0], columns.are_cycles())))
    rows, paths = [graph.labels.take(np.array(nodes)) for nodes in columns.nodes()], int((~columns.are_cycles()).sum())
    return columns, rows[:paths], rows[paths:]


def _described(
    checker: Checker, options: Options, graph: Graph, planner: Planner, rows: np.ndarray, outcomes: list[Outcome]
) -> dict[str, Any]:
    levels, (columns, paths, cycles) = options.criteria, in_order(graph, planner.columns.take(rows))
    plan = described(checker, options, paths, cycles)
    if graph.donors and len(rows):  # the levels' choice of donors may not be each arc's best by weight
        plan |= _gifts(graph, columns, _SCORE in levels, plan)

    values, reports = map(float, checker.levels(paths, cycles, plan.get("transplants"))), []
    altruists = graph.roots - int(graph.is_root[checker.restrictions.excluded].sum())
    unreached = repeat(Outcome(math.inf, False))
    for level, value, own, (bound, is_proven) in zip(
        levels, values, planner.summands(rows), chain(outcomes, unreached), strict=False
    ):
        base = altruists * (level == Level("transplants"))
        if abs(value - (claim := level.sign * float(own.total()) + base)) > 1e-12 * (np.abs(own.numbers).sum() + base):
            hint = "; a level's function must give the same value each time" * bool(level.function)
            raise PathpackError(f"internal error: verified {level.name} as {value}, but claimed {claim}{hint}")
        stated = value if is_proven else level.sign * max(bound + base, level.sign * value)
        reports.append(
            {
                "name": level.name,
                "value": _plain(value),
                "bound": _plain(stated) if math.isfinite(stated) else None,
                "status": "optimal" if is_proven else "feasible",
            }
        )
    return plan | {"levels": reports, "value": reports[0]["value"]}


def _gifts(graph: Graph, columns: Columns, by_score: bool, plan: dict[str, Any]) -> dict[str, Any]:
    """A plan's transplants and weights, in a pool that names its donors."""
    assert graph.donors and graph.donor is not None
    rows, donor, weight = columns.arcs, graph.donor, graph.weight
    if by_score:
        rows, donor, weight = (
            score.best_donors(graph, columns)[1],
            graph.donors.id[graph.donors.giver],
            graph.donors.score,
        )
    gifts = [gift | {"donor": own} for gift, own in zip(plan["transplants"], donor[rows[rows >= 0]], strict=True)]
    if weight is None:
        return {"transplants": gifts}
    weights, paths = [weight[own[own >= 0]].tolist() for own in rows], len(plan["paths"])
    return {
        "transplants": gifts,
        "weights": weights[:paths],
        "cycle_weights": plan["cycle_weights"] and weights[paths:],
    }


def _plain(value: float) -> float:
    """Counts as integers, and sums without the dust of rounding."""
    if (value := float(value)).is_integer() and abs(value) < 2**53:
        return int(value)
    return _plain(rounded) if (rounded := float(f"{value:.15g}")) != value else value
