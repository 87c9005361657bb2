"""A stronger relaxation than that of walks and nodes: its columns are true paths, and odd sets are rows too.

A toll depends on the whole of a column, so the steps run on listed columns. They take turns with *pricing*, which
proves the bound and lists better columns, and with *separation*, which finds the odd sets that the flows overload.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from pathpack_dist.cluster.cycles import find_cycles
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.dual.lagrangian import STEP, with_margin
from pathpack_dist.kernels.cycle_search import Query
from pathpack_dist.kernels.scan import grid_for, sum_upward
from pathpack_dist.model.odd_sets import Certificate, OddSets
from pathpack_dist.model.stages import Tightening
from pathpack_dist.shard.listed import ColumnList
from pathpack_dist.shard.ops import tightening as ops

_MOMENTUM, _BATCH = 0.9, 20
_FLOWING, _LEAST_REACH = 10, 0.25  # of the listed columns: in temperatures, and in units of the scale
_TRUST = 0.5  # of that reach. Prices that moved further would favour columns that are not listed.
_SEPARATING = 0.5  # the share of the cooling in which sets are added; the rest settles their prices
_OVERLOAD = 0.03  # the least, for a new set


def tighten(shards: Shards, stage: Tightening, start: Certificate, offer: Callable[[Certificate, float], None]) -> None:
    """Each turn's proof is offered, with the share of the stage that is done."""
    prices, sets, done, stride = start.prices, start.sets, 0.0, 1 / stage.turns
    until = time.perf_counter() + (math.inf if stage.seconds is None else stage.seconds)
    shards.ask(*ops.beginning(shards.summary.terms.max_nodes))
    while True:
        began, after = time.perf_counter(), 1.0 if done + stride > 1 - 1e-9 else done + stride
        hot, cold = (stage.hot * (stage.cold / stage.hot) ** share for share in (done, after))
        reach = max(_FLOWING * hot, _LEAST_REACH)
        offer(_price(shards, prices, sets, Query(stage.width, reach, hub_width=stage.width), start.bound), done)
        if done == 1:
            break
        prices, sets = _step(shards, prices, sets, np.geomspace(hot, cold, stage.steps).tolist(), reach)
        if done < _SEPARATING:
            found = ColumnList.joined(shards.poll(*ops.separating(stage.largest, _OVERLOAD)), stage.largest)
            members = found.distinct().members
            is_in_input = ~shards.summary.copies.are_shared(members).any(axis=1)  # a certificate knows no copies
            sets = sets.take(sets.price > 0).with_new(members[is_in_input])
        pace, done = (now := time.perf_counter()) - began, after
        stride = max(1 / stage.turns, (1 - done) * pace / max(until - now - pace, pace))
    shards.ask(ops.end())


def _price(shards: Shards, prices: np.ndarray, sets: OddSets, query: Query, known: float) -> Certificate:
    """The shards keep the columns that they find. A bound far above the `known` one is given as infinity."""
    summary, terms, sets = shards.summary, shards.summary.terms, sets.take(sets.price > 0)
    if terms.max_cycle:
        prices = find_cycles(shards, prices, query, sets=sets)
        shards.ask(ops.deal_cycles())
    grid = grid_for(ceiling := 2 * known / terms.scale)
    paid = sum_upward(np.append(prices.astype(float), sets.price.astype(float) * sets.room()), grid)
    total = (paid + shards.total(ops.search_paths(prices, sets, query, grid))) * grid
    dearest, tolls = (
        float((prices + 2 * sets.on_nodes(len(prices))).max()),
        int(np.bincount(sets.member).max(initial=0)),
    )
    return Certificate(
        prices, sets, with_margin(summary, total, (1 + tolls) * dearest) if total < ceiling else math.inf
    )


def _step(
    shards: Shards, prices: np.ndarray, sets: OddSets, temperatures: list[float], reach: float
) -> tuple[np.ndarray, OddSets]:
    shards.ask(ops.lay_out(prices, sets))
    steps = [op for own in temperatures for op in (ops.weigh(own), ops.reprice(STEP * own, _MOMENTUM, _TRUST * reach))]
    for first in range(0, len(steps), 2 * _BATCH):
        shards.ask(*steps[first : first + 2 * _BATCH])
    rows = np.zeros(len(prices) + len(sets.price), np.float32)
    for own, price in shards.poll(ops.list_prices(reach)):
        rows[own] = price
    return rows[: len(prices)], sets._replace(price=rows[len(prices) :])
