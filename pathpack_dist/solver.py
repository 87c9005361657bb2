"""`solve`, and the order of its parts."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from partitioning import threads
from pathpack_dist.cluster.loading import Loader
from pathpack_dist.formats import chosen, output_tables, prices, storage
from pathpack_dist.formats.lists.rules import GivenRules
from pathpack_dist.instance import Instance, LazyInstance, unwrapped, with_nodes
from pathpack_dist.model.answer import Progress
from pathpack_dist.model.caveats import warnings_for
from pathpack_dist.model.cgroups import cores
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.findings import Findings
from pathpack_dist.model.graph import GraphInfo
from pathpack_dist.model.interrupts import Interrupts
from pathpack_dist.model.keywords import check_keywords
from pathpack_dist.model.log import log, warn
from pathpack_dist.model.options import UNBOUNDED_METHODS, Options
from pathpack_dist.model.run import Run
from pathpack_dist.model.terms import TOLERANCE
from pathpack_dist.result import Result, attach_proof, proof_of
from pathpack_dist.schedule import accounts, route
from pathpack_dist.schedule.answering import Fields, relative_gap, verified
from pathpack_dist.schedule.listing import Listing

_SHORT_ENDINGS = {
    "time_limit": "as the time limit has come",
    "iterations": "as more work has stopped gaining; a time limit makes it go on",
}


def solve(
    instance: Instance | LazyInstance,
    max_nodes: float | None = None,
    *,
    nodes: Any = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Pack paths of 2 to `max_nodes` nodes (5, or math.inf), root included. Ctrl-C returns the best answer so far.

    Options, all by keyword:

    max_cycle            L: also form cycles of 2 to L non-root nodes. Then roots are optional, and `max_nodes` may be 1
    min_nodes            the fewest nodes on a path (2)
    ends                 the nodes at which a path may end: labels, a table or a file
    method               "auto" (default), "bp", "greedy", "picef", "pcd" or "kep"
    objective            "nodes" (default), "arcs", "weight", "priority", "expected" or "expected_with_fallbacks"
    nodes                a table of node, priority, success, group, paths, max_nodes and max_cycle
    limit, at_least      mappings from groups to the most, and the fewest, nodes of each that are covered
    success_probability  P: a path's i-th arc is worth P ** i of its weight, and a cycle of n arcs P ** n
    rank                 levels in order of precedence, in place of the objective: names, or functions of an Exchange
    require, exclude     nodes that must be covered, or must not be used: labels, a table, a file, or a list of Paths
    forbid               arcs that must not be used: pairs of labels, a table, a file, or a list of files
    ban                  exchanges that must not be chosen: lists of labels, a file, or a list of files
    allow                a function that says whether an Exchange may be chosen
    start                an earlier Result, or its file, to change little
    change_cost          what each arc of that plan costs that can still be used, and is not; or math.inf
    start_prices         that run's prices, or their file, to begin from; a Result brings its own
    ignore_missing       pass over labels that the graph lacks, unless they are required
    alternatives         how many next best plans to give as well
    time_limit           seconds; `auto` fits its schedule to them
    gap                  stop at this proven relative gap; 0 asks for a proof of optimality, however long it takes
    iterations           message sweeps in all (`bp`: 50)
    orders               root orders to try (`bp`: 5 a sweep, `greedy`: 200)
    damping              for `bp`: the share of each old message that a sweep keeps (0)
    seed                 with no time limit, it fixes the paths, whatever the options below
    shards               1 runs in process; more run as Ray actors
    threads              threads a shard (1 if `shards` is given, else every core)
    partitioner          "auto", "metis" or "blobs"
    address              a Ray cluster; the default is RAY_ADDRESS, an open Ray session, or a private local Ray
    hosts, wait          how many cluster nodes to wait for, and for how many seconds (120)
    checkpoint           a folder to save the run in, and to resume it from
    checkpoint_every     seconds between checkpoints
    prices               a .csv or .parquet file for the prices that prove the bound; they are in `Result.prices` too
    chosen               a .csv or .parquet file for the input's own rows that the plan uses
    progress             called with a Progress as the run goes
    """
    check_keywords(solve, options, (option.name for option in dataclasses.fields(Options)))
    if max_nodes is not None:
        options["max_nodes"] = max_nodes
    settings = Options.of(**options)
    interrupts = Interrupts()
    instance = with_nodes(instance, nodes, settings.needs_attributes, settings.ignore_missing)
    run = Run(settings, interrupts=interrupts, listener=progress)
    for location in settings.prices, settings.chosen:
        if location is not None:
            output_tables.check_name(location)
            storage.check_writable(location)
    loaded: list[GraphInfo] = []

    def on_loaded(info: GraphInfo) -> None:
        if settings.chosen is not None:
            chosen.check_input(info)
        loaded.append(info)
        stack.enter_context(interrupts.deferred())

    with ExitStack() as stack:
        result = carry_out(run, instance, on_loaded)
        if settings.prices is not None:
            with _logged("the prices are still in the result"):
                prices.write(proof_of(result), settings.prices)
        if settings.chosen is not None:
            with _logged("the plan is still in the result"):
                chosen.write(loaded[0], result, settings.chosen)
    return result


@contextmanager
def _logged(comfort: str) -> Iterator[None]:
    """To raise an error now would lose the answer."""
    try:
        yield
    except PathpackError as error:
        log.error(f"{error}; {comfort}")


def carry_out(run: Run, instance: Instance | LazyInstance, on_loaded: Callable[[GraphInfo], object]) -> Result:
    """Read, find, verify, and account. `on_loaded` is called once the input has been read."""
    with threads.Team(run.options.threads_a_shard, cores()).at_work():
        return _solved(run, instance, on_loaded)


def _solved(run: Run, instance: Instance | LazyInstance, on_loaded: Callable[[GraphInfo], object]) -> Result:
    options = run.options
    earlier_prices = proof_of(options.start) if isinstance(options.start, Result) else None
    rules = GivenRules(options, earlier_prices)
    loader = Loader(run, unwrapped(instance), rules)
    listing = Listing(loader, options)

    def begin() -> None:
        warn(warnings_for([*loader.info.caveats, *loader.info.attributes.caveats], options.criteria))
        on_loaded(loader.info)

    with ExitStack() as shards:
        found = route.find(run, listing, loader, begin, shards)
        with run.clock.timing("verify"):
            fields = verified(found, loader, options)
    fields |= accounts.of_the_question(fields, loader, options)
    details = accounts.of_the_plan(fields, loader, listing, options)
    warn(_shortfall(fields, found.stop_reason, options))
    result = Result(**fields, **_of_the_run(run, found, fields, details))
    if found.proof:
        attach_proof(result, prices.LabelledProof(loader.info.labels, found.proof))
    return result


def _of_the_run(run: Run, found: Findings, fields: Fields, details: Fields) -> Fields:
    """The fields that say how it went."""
    options, trace = run.options, run.state.trace
    if not options.listed_for:
        if not trace or not math.isclose(trace[-1][1] or 0.0, fields["value"], rel_tol=TOLERANCE):
            bound = math.inf if fields["upper_bound"] is None else fields["upper_bound"]
            run.record(fields["value"] + run.stake, bound + run.stake)
        details["trace"] = trace
    if "shards" in run.details:
        details["overlap_seconds"] = threads.overlap()
    price_bound = found.proof and found.proof.bound - run.stake
    if found.proof:
        details.update(bound_from=found.bound_from, price_bound=price_bound)
    if found.lacks_alternatives:
        details["alternatives_out_of_reach"] = True
    return {
        "stop_reason": found.stop_reason,
        "method": options.method,
        "seed": options.seed,
        "shards": run.shards,
        "iterations": found.sweeps,
        "price_bound": price_bound,
        "usable_arcs": run.details.get("usable_arcs"),
        "seconds": run.clock.by_phase(),
        "details": run.details | details,
    }


def _shortfall(fields: Fields, stop_reason: str, options: Options) -> Iterator[str]:
    """A warning, if the run has ended by itself before it reached the gap that was asked for."""
    if options.gap is None or options.method in UNBOUNDED_METHODS or stop_reason not in _SHORT_ENDINGS:
        return
    levels = fields["levels"] or [{"value": fields["value"], "bound": fields["upper_bound"]}]
    gaps = (relative_gap(level["value"], level["bound"]) for level in levels)
    if any(gap is None or gap > options.gap for gap in gaps):
        cause = _SHORT_ENDINGS[stop_reason]
        if stop_reason == "iterations" and options.iterations is not None:
            cause = "as it has made all its sweeps; raise --iterations to go on"
        yield f"ending short of the gap of {100 * options.gap:g}% that was asked for, {cause}"
