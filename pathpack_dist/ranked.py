"""The wiring of a solve by a ranking, which lists the exchanges in this process."""

import math
from collections.abc import Callable
from itertools import chain, islice
from typing import Any

import numpy as np

from pathpack_dist.cluster.loading import Loader, surveyed
from pathpack_dist.formats.lists.rules import GivenRules
from pathpack_dist.instance import Instance, LazyInstance, in_memory
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.graph import Census, Graph
from pathpack_dist.model.levels import Level
from pathpack_dist.model.log import log
from pathpack_dist.model.memory import available_memory
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.model.run import Run
from pathpack_dist.passes import described, judged, timings
from pathpack_dist.result import Result
from pathpack_dist.rounds import scoring
from pathpack_dist.rounds.listing import Listing, TooMany, every_exchange, whole_problem
from pathpack_dist.rounds.planning import Planner, meets
from pathpack_dist.verifier import Checker

_MOST_EXCHANGES, _BYTES_A_NODE = 10_000_000, 120  # the second for each node of each exchange
_SCORE = Level("score")


def solve_ranked(
    run: Run, instance: Instance | LazyInstance, given_rules: GivenRules, on_loaded: Callable[[Census], object]
) -> tuple[Result, Loader, Graph]:
    """Also gives the graph that the rules leave."""
    options, levels, began = run.options, run.options.levels, run.elapsed
    run.announce("reading")
    loader = surveyed(in_memory(instance), given_rules)
    given, rules = loader.whole(), loader.restrictions
    run.seconds["read"], earlier = given.read_seconds, max(0.0, given.read_seconds - (run.elapsed - began))
    needs_weights = Level("weight") in levels or (_SCORE in levels and given.donors is not None)
    given.require("weight" if needs_weights else "nodes", options.max_cycle)
    graph = rules.applied_to(given, options.max_nodes > 1)
    if _SCORE in levels and given.donors:  # as kep_solver does, serve no recipient who has no donor
        alone = np.setdiff1d(np.arange(len(given.labels)), given.donors.node)
        graph = Restrictions(excluded=alone).applied_to(graph, True)
    if (options.shards or 1) > 1 or options.address:
        log.warning("a ranking is solved in this process, not on shards")

    with run.timing("model"):
        listing = _listed(run, graph)
        if _SCORE in levels:
            scoring.check_ages(graph, np.isin(np.arange(len(graph.labels)), listing.members()))
    on_loaded(given)
    planner, checker = Planner(run, graph, listing, levels, rules), Checker(loader, options)
    with run.timing("exact"):
        best = planner.best()
        assert best.plan is not None
        is_optimal = planner.is_proven(best)
        others = alternatives(run, planner, best.plan if is_optimal else None)
    with run.timing("verify"):
        plan = _described(checker, run, graph, planner, best.plan, best.bounds)
        followers = [_described(checker, run, graph, planner, own, planner.values(own)) for own in others]
    first = plan["levels"][0]
    plan |= judged(first["value"], first["bound"], False) | {"status": "optimal" if is_optimal else "feasible"}
    plan |= options.rules._asdict() | {"objective": "rank"}
    result = Result(
        **plan,
        alternatives=[summarised(own, "levels") for own in followers] if options.alternatives else None,
        stop_reason=planner.stop_reason(best),
        method=options.method,
        seed=options.seed,
        shards=1,
        iterations=0,
        seconds=timings(run, earlier),
        details={"exchanges_listed": len(listing.arcs), **run.details},
    )
    return result, loader, graph


def _listed(run: Run, graph: Graph) -> Listing:
    rules = run.options.rules
    longest = min(max(rules.max_nodes, rules.max_cycle), len(graph.labels), 1000)
    most = min(_MOST_EXCHANGES, max(0, available_memory()) // (_BYTES_A_NODE * max(longest, 1)))
    run.announce("listing exchanges")
    try:
        return every_exchange(whole_problem(graph, rules), rules, most)
    except TooMany as error:
        (count,), advice = error.args, "lower the caps, or solve for one --objective"
        found = f"these caps allow about {float(f'{count:.2g}'):,.0f}" if count else "they are too hard to find here"
        raise InputError(f"a ranking lists every exchange, of which {most:,} fit, and {found}; {advice}") from None


def alternatives(run: Run, planner: Planner, best: np.ndarray | None, floor: float = -math.inf) -> list[np.ndarray]:
    """After a plan that is proven the best: as many as were asked for, or as are worth `floor`, or as can be proven."""
    plans = []
    for plan in islice([None] if best is None else planner.following(best), run.options.alternatives):
        if plan is None:
            run.details["alternatives_out_of_reach"] = True
        elif planner.values(plan)[0] < floor - 1e-12 * abs(floor):
            break
        else:
            plans.append(plan)
    return plans


def summarised(plan: dict[str, Any], measure: str) -> dict[str, Any]:
    """What a result tells of an alternative."""
    return {key: plan[key] for key in ("paths", "cycles", measure, "transplants") if key in plan}


def in_order(graph: Graph, listing: Listing) -> tuple[Listing, list[list[Any]], list[list[Any]]]:
    """A plan's exchanges as a result orders them, and the labels of its paths and its cycles."""
    listing = listing.take(np.lexsort((listing.arcs[:, 0], listing.are_cycles())))
    rows, paths = [graph.labels.take(np.array(nodes)) for nodes in listing.nodes()], int((~listing.are_cycles()).sum())
    return listing, rows[:paths], rows[paths:]


def _described(
    checker: Checker, run: Run, graph: Graph, planner: Planner, rows: np.ndarray, bounds: list[float]
) -> dict[str, Any]:
    levels, (listing, paths, cycles) = run.options.levels, in_order(graph, planner.listing.take(rows))
    plan = described(checker, run.options, paths, cycles)
    if _SCORE in levels and graph.donors and len(rows):  # the best donors together may not be each arc's best
        matches = [own[own >= 0] for own in scoring.best_donors(graph, listing)[1]]
        weights = [graph.donors.score[own].tolist() for own in matches]
        plan |= {"weights": weights[: len(paths)], "cycle_weights": plan["cycle_weights"] and weights[len(paths) :]}
        for gift, match in zip(plan["transplants"], chain(*matches), strict=True):
            gift["donor"] = graph.donors.id[graph.donors.giver[match]]

    values, reports = checker.levels(paths, cycles, plan.get("transplants")), []
    altruists = graph.roots - int(graph.is_root[checker.restrictions.excluded].sum())
    for level, value, own, bound in zip(
        levels, values, planner.values(rows), chain(bounds, [math.inf] * len(levels)), strict=False
    ):
        base = altruists * (level == Level("transplants"))
        if not math.isclose(value, level.sign * own + base, rel_tol=1e-9, abs_tol=1e-9):
            hint = "; a level's function must give the same value each time" * bool(level.function)
            raise PathpackError(
                f"internal error: verified {level.name} as {value}, but claimed {level.sign * own + base}{hint}"
            )
        is_met, value = meets((own, bound)), _plain(value)
        bound_then = value if is_met else _plain(level.sign * bound + base) if math.isfinite(bound) else None
        reports.append(
            {"name": level.name, "value": value, "bound": bound_then, "status": "optimal" if is_met else "feasible"}
        )
    return plan | {"levels": reports, "value": reports[0]["value"]}


def _plain(value: float) -> float:
    """Counts as integers, and sums without the dust of rounding."""
    value = float(f"{value:.13g}")
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
