"""Sifting, for a dense graph, where one pass over all the arcs costs as much as a hundred price steps on a core.

The steps only ever see a core and a working set of cycles. Between them, a pass over all arcs adds to both what the new
prices favour. Once those prices are fair, an exact search for the cycles with a profit is quick, and makes them a
proof.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from partitioning import ArcList
from pathpack_dist.cluster.cycles import find_gaining_cycles, renew_working_set
from pathpack_dist.cluster.dense_cycles import promising_arcs, sample_cycles
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.dual.core import select_core, tie_width
from pathpack_dist.dual.flow import Flow
from pathpack_dist.dual.lagrangian import current_prices, dual_bound
from pathpack_dist.kernels.cycle_search import Query
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.stages import Core, Sifting, Stage
from pathpack_dist.shard.ops import pricing, shuffle


def begin(shards: Shards, flow: Flow, cycles: int, seed: int, best: Solution) -> None:
    """From the flow's prices, with its tightest arcs for a core."""
    tails = np.flatnonzero(best.child >= 0).astype(np.int32)
    arcs = [*flow.tightest, ArcList(tails, best.child[tails], best.worth[tails])]
    shards.tell(pricing.set_prices(shards.own(flow.prices)))
    shards.tell(shuffle.queue(shards.each(arcs * (not shard) for shard in range(shards.count))))
    shards.shuffle_arcs()
    shards.install_core()
    if shards.summary.terms.max_cycle:
        sample_cycles(shards, flow.prices, Query(cycles, 1e30, tie_width(shards.summary.terms), seed), flow.tightest)
        renew_working_set(shards, flow.prices, 0.0, shards.summary.cycles(best))


def widen(shards: Shards, stage: Core, seed: int, best: Solution) -> float:
    """Add to the core and the working set. Gives what the prices would prove if the sampled cycles were all."""
    summary, terms, prices, rise = shards.summary, shards.summary.terms, current_prices(shards), 0.0
    if terms.max_cycle:
        query = _query(stage, seed)
        rise = (
            math.fsum(sample_cycles(shards, prices, query, promising_arcs(shards, prices, tie_width(terms), seed)))
            * terms.scale
        )
        if not stage.is_for_prices and not terms.uniform:  # a sample seldom has the best of unlike cycles
            find_gaining_cycles(shards, prices, query)
        renew_working_set(shards, prices, stage.reach, summary.cycles(best))
    bound = dual_bound(shards, prices, summary.counting_bound()[0]) + rise
    select_core(shards, stage, seed, best.child)
    return bound


def narrow(shards: Shards, stage: Core, seed: int, best: Solution) -> None:
    """Keep the best of the core and the working set, with no look at the other arcs."""
    summary, prices = shards.summary, current_prices(shards)
    if summary.terms.max_cycle:
        renew_working_set(shards, prices, stage.reach, summary.cycles(best))
    shards.ask(*pricing.evaluation(summary.terms.max_nodes, 1.0, on_core=True))
    select_core(shards, stage, seed, best.child)


def sift(
    shards: Shards, stage: Sifting, seed: int, best: Solution, known: float, prove: Callable[[np.ndarray], float]
) -> list[Stage]:
    """Gives more stages, if the core was too poor for the prices to prove what they promise on it."""
    terms, prices = shards.summary.terms, current_prices(shards)
    promised = dual_bound(shards, prices, known, on_core=True)
    shards.tell(pricing.close_scan())
    if terms.round_down(promised) >= known:
        return []
    bound = widen(shards, stage, seed, best)
    if bound < known + terms.grain:
        bound = math.inf
        if (higher := _priced_out(shards, prices, _query(stage, seed), best)) is not None:
            bound = prove(higher)
            shards.tell(pricing.close_scan())
    blur = stage.temperature * terms.scale * shards.summary.size.nodes
    if not stage.retries or terms.round_down(bound) <= promised or bound <= promised + blur:
        return []
    return replace(stage, retries=stage.retries - 1).with_cooling()


def _query(stage: Core, seed: int) -> Query:
    return Query(stage.cycles, stage.reach, stage.temperature, seed, stage.cycles)


def _priced_out(shards: Shards, prices: np.ndarray, query: Query, best: Solution) -> np.ndarray | None:
    """The cycles that it finds join the working set."""
    if not shards.summary.terms.max_cycle:
        return prices
    higher = find_gaining_cycles(shards, prices, query)
    renew_working_set(shards, prices, query.reach, shards.summary.cycles(best))
    return higher
