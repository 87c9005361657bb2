"""The one route of every solve: bound and search on the shards, then list what is left and close it.

A ranking lists everything, and so skips the first half. So does a small input. Most large ones need no second half, as
their exact finish is a stage of the first. Long chains begin with an assignment, which may leave nothing to do.
"""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from pathpack_dist.check.certificate import bound_of
from pathpack_dist.cluster.loading import Loader
from pathpack_dist.cluster.placement import asks_for_shards
from pathpack_dist.exact.root import relaxed_prices
from pathpack_dist.model.findings import Findings, Outcome, Proof
from pathpack_dist.model.odd_sets import OddSets
from pathpack_dist.model.run import Run
from pathpack_dist.model.terms import TOLERANCE
from pathpack_dist.recovery.supervisor import UNTRIED
from pathpack_dist.schedule.listing import Listing
from pathpack_dist.schedule.long_chains import LongChains, goes_on_by_position, has_room
from pathpack_dist.schedule.passes import on_shards
from pathpack_dist.schedule.planner import Planner
from pathpack_dist.schedule.refinement import needs_refining, refine
from pathpack_dist.schedule.warmup import warm_up_chains, warm_up_engine

_HELD_BACK = 0.6  # of a time limit, for serving required nodes that the first pass leaves out
_CHECK_SECONDS = 1.5e-5  # for each node: about what checking and accounting for a ranking's plan take


def find(run: Run, listing: Listing, loader: Loader, on_loaded: Callable[[], object], shards: ExitStack) -> Findings:
    """`on_loaded` is called once the input has been read. Any shards are left open on the stack, for the last check."""
    options = run.options
    if loader.is_whole and listing.reason:
        options.require_listing(listing.reason)
        return _ranked(run, listing, loader, on_loaded)

    def is_small() -> bool:
        with run.clock.preparing(), run.clock.timing("model"):
            return listing.if_small is not None

    is_long = options.has_long_chains and loader.is_whole
    is_positional = not is_long or goes_on_by_position(options, loader.info)
    if loader.is_whole and not (is_positional and asks_for_shards(options, loader.is_on_ray)) and is_small():
        on_loaded()
        return _small(run, listing, loader)
    if is_long and not is_small() and (has_room(loader.info) or not is_positional):
        on_loaded()
        with run.clock.compiling():
            warm_up_chains()
        found = LongChains(run, listing, loader).solve()
        if not is_positional or _is_final(found, loader):
            return found
        run.head_start = found

    held_back = _HELD_BACK * (options.time_limit or 0) if options.require is not None else 0.0
    run.clock.reserve += held_back
    found = shards.enter_context(on_shards(run, loader, (lambda: None) if run.head_start else on_loaded, is_small))
    run.clock.reserve -= held_back
    if found.stop_reason == UNTRIED:  # it is small after all; the paths don't depend on the shards
        return _small(run, listing, loader)
    found = _with_better_proof(found, run.head_start)
    if needs_refining(found, loader.restrictions, options):
        shards.close()
        with run.clock.timing("rules"):
            return refine(run, listing, loader, found)
    return found


def _is_final(found: Findings, loader: Loader) -> bool:
    is_short = found.lacks_alternatives or len(found.plan.misses(loader.restrictions.required)) > 0
    return found.stop_reason != "iterations" and not is_short


def _with_better_proof(found: Findings, head_start: Findings | None) -> Findings:
    if not (head_start and head_start.proof and found.proof) or found.proof.bound <= head_start.proof.bound:
        return found
    is_by_prices = head_start.proof.bound <= found.outcomes[0].bound
    return found._replace(proof=head_start.proof, bound_from="prices" if is_by_prices else "exact finish")


def _ranked(run: Run, listing: Listing, loader: Loader, on_loaded: Callable[[], object]) -> Findings:
    run.announce("listing exchanges")
    with run.clock.compiling():
        warm_up_engine()
        if run.options.has_long_chains:
            warm_up_chains()
    with run.clock.timing("model"):
        columns = listing.every_exchange()
    on_loaded()
    run.details["exchanges_listed"] = columns.number
    checking = _CHECK_SECONDS * listing.problem.nodes * (1 + run.options.alternatives)
    run.clock.reserve += min(checking, max(run.clock.remaining, 0.0) / 2)
    with run.clock.timing("exact"):
        return Planner(run, listing.graph, loader.restrictions, columns).solve()[0]


def _small(run: Run, listing: Listing, loader: Loader) -> Findings:
    """Its prices are the duals of the relaxation."""
    columns = listing.if_small
    assert columns is not None
    run.details.update(exchanges_listed=columns.number, usable_arcs=listing.graph.arcs)
    with run.clock.compiling():
        warm_up_engine()
    with run.clock.timing("exact"):
        found, prices = Planner(run, listing.graph, loader.restrictions, columns).solve()
    with run.clock.timing("bound"):
        if prices is None or len(loader.restrictions.required):
            prices = relaxed_prices(columns)
        proof = _proof(run, listing, loader, prices)
    (outcome,) = found.outcomes
    is_by_prices = proof.bound <= outcome.bound + 2 * TOLERANCE * abs(outcome.bound)
    return found._replace(
        outcomes=[Outcome(min(outcome.bound, proof.bound), outcome.is_proven)],
        proof=proof,
        bound_from="prices" if is_by_prices else "exact finish",
    )


def _proof(run: Run, listing: Listing, loader: Loader, duals: np.ndarray) -> Proof:
    """Over walks if that loses nothing, as such prices are the quicker to check. A root needs no price."""
    graph, rules = listing.graph, run.options.rules
    prices = np.where(graph.is_root, 0.0, np.maximum(duals, 0.0))
    over_walks = Proof(prices, None, bound_of(graph, prices, None, rules, loader.restrictions))
    if over_walks.bound <= np.maximum(duals, 0.0).sum() * (1 + TOLERANCE):
        return over_walks
    return Proof(prices, OddSets.none(), bound_of(graph, prices, OddSets.none(), rules, loader.restrictions))
