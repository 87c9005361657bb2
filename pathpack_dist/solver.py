"""`solve`, and the order of its parts."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import fields
from typing import Any

from pathpack_dist.formats import prices, storage
from pathpack_dist.formats.lists.rules import GivenRules
from pathpack_dist.instance import Instance, LazyInstance, unwrapped, with_nodes
from pathpack_dist.model.answer import Progress
from pathpack_dist.model.caveats import warnings_for
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.graph import Graph, GraphInfo
from pathpack_dist.model.interrupts import Interrupts
from pathpack_dist.model.keywords import check_keywords
from pathpack_dist.model.levels import EXPECTATIONS, MARKED, renamed
from pathpack_dist.model.log import log, warn
from pathpack_dist.model.options import UNBOUNDED_METHODS, Options
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.model.run import Run
from pathpack_dist.result import Result, revised
from pathpack_dist.schedule import accounts
from pathpack_dist.schedule.forecast import forecast
from pathpack_dist.schedule.ranking import solve_ranked
from pathpack_dist.schedule.refinement import refine
from pathpack_dist.schedule.single import judged, make_pass

_HELD_BACK = 0.6  # of a time limit, for serving required nodes that the first pass leaves out
_SHORT_ENDINGS = {
    "time_limit": "as the time limit has come",
    "iterations": "as more work has stopped gaining; a time limit makes it go on",
}


def solve(
    instance: Instance | LazyInstance,
    max_nodes: int | None = None,
    *,
    nodes: Any = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Pack paths of 2 to `max_nodes` nodes (5), root included. Ctrl-C returns the best answer so far.

    Options, all by keyword:

    max_cycle            L: also form cycles of 2 to L non-root nodes. Then roots are optional, and `max_nodes` may be 1
    method               "auto" (default), "bp", "greedy", "picef", "pcd" or "kep"
    objective            "nodes" (default), "arcs", "weight", "priority", "expected" or "expected_with_fallbacks"
    nodes                each node's priority, chance of success and group, in place of any that the instance has
    limit                a mapping from groups to the most nodes of each that may be covered
    success_probability  P: a path's i-th arc is worth P ** i of its weight, and a cycle of n arcs P ** n
    rank                 levels in order of precedence, in place of the objective: names, or functions of an Exchange
    require, exclude     nodes that must be covered, or must not be used: labels, a table, a file, or a list of Paths
    forbid               arcs that must not be used: pairs of labels, a table, a file, or a list of files
    start                an earlier Result, or its file, to change little
    alternatives         how many next best plans to give as well
    time_limit           seconds; `auto` fits its schedule to them
    gap                  stop at this proven relative gap; 0 asks for a proof of optimality, however long it takes
    iterations           message sweeps in all (`bp`: 50)
    orders               root orders to try (`bp`: 5 a sweep, `greedy`: 200)
    seed                 with no time limit, it fixes the paths, whatever the options below
    shards               1 runs in process; more run as Ray actors
    threads              threads a shard (1 if `shards` is given, else every core)
    partitioner          "auto", "metis" or "blobs"
    address              a Ray cluster; the default is RAY_ADDRESS, an open Ray session, or a private local Ray
    hosts, wait          how many cluster nodes to wait for, and for how many seconds (120)
    checkpoint           a folder to save the run in, and to resume it from
    checkpoint_every     seconds between checkpoints
    prices               a .csv or .parquet file for the prices that prove the bound; they are in `Result.prices` too
    progress             called with a Progress as the run goes
    """
    check_keywords(solve, options, (option.name for option in fields(Options)))
    if max_nodes is not None:
        options["max_nodes"] = max_nodes
    settings = Options.of(**options)
    interrupts = Interrupts()
    instance = with_nodes(instance, nodes, settings.needs_attributes)
    run = Run(settings, interrupts=interrupts, listener=progress)
    if settings.prices is not None:
        prices.check_name(settings.prices)
        storage.check_writable(settings.prices)
    with ExitStack() as stack:
        result = carry_out(run, instance, lambda _: stack.enter_context(interrupts.deferred()))
        try:
            if settings.prices is not None:
                prices.write(result.prices, settings.prices)
        except PathpackError as error:  # raising it would lose the answer
            log.error(f"{error}; the prices are still in the result")
    return result


def carry_out(run: Run, instance: Instance | LazyInstance, on_loaded: Callable[[GraphInfo], object]) -> Result:
    """`on_loaded` is called once the input has been read."""
    options, given_rules = run.options, GivenRules(run.options)

    def begin(info: GraphInfo) -> None:
        warn(warnings_for([*info.caveats, *info.attributes.caveats], options.criteria))
        on_loaded(info)

    if options.listed_for:
        result, loader, usable = solve_ranked(run, instance, given_rules, begin)
    else:
        run.clock.reserve += (held := _HELD_BACK * (options.time_limit or 0) * (options.require is not None))
        first = make_pass(run, unwrapped(instance), given_rules, begin)
        run.clock.reserve -= held
        result, loader, usable = refine(first), first.loader, None
    warn(_shortfall(result, options))
    return _accounted(result, options, loader.info, loader.restrictions, usable)


def _shortfall(result: Result, options: Options) -> Iterator[str]:
    """A warning, if the run has ended by itself before it reached the gap that was asked for."""
    if options.gap is None or options.method in UNBOUNDED_METHODS or result.status == "optimal":
        return
    if result.stop_reason not in _SHORT_ENDINGS:
        return
    levels = result.levels or [{"value": result.value, "bound": result.upper_bound}]
    gaps = (judged(level["value"], level["bound"], False)["gap"] for level in levels)
    if any(gap is None or gap > options.gap for gap in gaps):
        cause = _SHORT_ENDINGS[result.stop_reason]
        if result.stop_reason == "iterations" and options.iterations is not None:
            cause = "as it has made all its sweeps; raise --iterations to go on"
        yield f"ending short of the gap of {100 * options.gap:g}% that was asked for, {cause}"


def _accounted(result: Result, options: Options, info: GraphInfo, rules: Restrictions, usable: Graph | None) -> Result:
    """With a record of what it was asked, and with what a reader of the plan will want to know."""
    if rules.origins:
        result = revised(result, rules=rules.record if any(rules.record.values()) else None)
        result.details["rules"] = [origin._asdict() for origin in rules.origins]
    if rules.earlier:
        result.details["changes"] = accounts.changes(rules.earlier, result)
    attributes, success = info.attributes, info.conventions.success
    if attributes.name or success is not None or options.needs_attributes:
        inputs = {"nodes": attributes.record(info.labels), "success": success, "limit": options.limits}
        result = revised(result, inputs=inputs)
    else:
        result = revised(result, **renamed(vars(result), {marked: name for name, marked in MARKED.items()}))
    if attributes.groups:
        result.details["groups"] = accounts.groups(info, result)
    has_chances = success is not None or attributes.success is not None or options.has_any(EXPECTATIONS)
    if isinstance(info, Graph) and (has_chances or info.donor is not None):
        usable = usable or rules.applied_to(info, True)
        if info.donor is not None:
            result.details["left_out"] = accounts.left_out(info, usable, rules.excluded, options.rules, result)
    if has_chances:
        result.details["forecast"] = forecast(usable or info, options.rules, result)
    return result
