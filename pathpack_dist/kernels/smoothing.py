"""Sweeps that find good node prices, by smoothing the bound of `scan.py` at a temperature.

Each root spreads one unit of flow over its walks in proportion to 2 ** (profit / temperature), never stepping straight
back. With `soft` for the maximum that this temperature blurs, and w for an arc's worth at place p of a walk,

    up[p - 1][j] = soft(0, w + up[p][k] over children k) - price[j]       from the walks' ends back to the roots
    down[0][r]   = -soft(0, w + up[0][k] over children k)                 at a root r
    down[p + 1][j] = soft(down[p][i] + w over parents i) - price[j]       and out again

and the flow on the arc from i to j at place p is 2 ** ((down[p][i] + w + up[p][j]) / temperature). A node's load is
the flow into it: above 1 its price should rise. A mutual neighbour is told the value that leaves it out. A node at
which the path may not stop lacks the option of 0.

So only nodes have values, and nothing is kept for an arc. Every power is taken relative to a node's own best options,
and none overflows at any temperature or depth. Each kernel takes a range of chunks, and each lane is one node.
"""

from typing import NamedTuple

import numpy as np

from partitioning.jit import helper, int64, kernel
from partitioning.part import LOOKAHEAD
from pathpack_dist.kernels.lanes import (
    Lanes,
    float_bits,
    from_bits,
    gather,
    larger,
    load,
    prefetch,
    put,
    smaller,
    splat,
    store,
    take,
    to_float,
    where,
)
from pathpack_dist.kernels.sliced_ell import WIDTH, SlicedEll
from pathpack_dist.kernels.sweep import NEVER

_MOST_FLOW = 40.0  # as a power of two; only rounding at huge profits can ask for more
_CACHED = 2**17  # so few values stay in the cache, and prefetching them only costs time
_LEAST_LOAD = 1 / 16  # limits how fast a price falls
_BRAKE, _SPEED_UP, _SLOWEST, _FASTEST = 0.6, 1.15, 0.5, 12.0  # how PriceState.pace changes, and its range


class Heat(NamedTuple):
    """The float32 settings of one place."""

    discount: float
    temperature: float
    coldness: float  # its inverse


class Odds(NamedTuple):
    """A chunk's options. The favourite has odds 1, and any other `ratio` times its share.

    Keeping the favourite apart lets it be left out with no cancellation.
    """

    best: Lanes
    second: Lanes
    favourite: Lanes  # a row, or -1 for no arc
    ratio: Lanes
    rest: Lanes  # the sum of the shares
    one_way: Lanes  # the same over the one-way arcs


class PriceState(NamedTuple):
    """Each is (nodes,) float32."""

    price: np.ndarray
    ahead: np.ndarray  # the price plus momentum, at which the loads are measured
    pace: np.ndarray  # a factor on the node's steps, which shrinks while its load swings about 1
    excess: np.ndarray  # log2 of the last load
    anchor: np.ndarray  # the price at which the core was chosen


@helper
def exp2(x: Lanes) -> Lanes:
    """2 ** x for x < 100, to four digits; at least 2 ** -30."""
    x = larger(x, -30.0)
    rounded = x + 12582912.0  # 1.5 * 2 ** 23: the nearest integer lands in the low mantissa bits
    f = x - (rounded - 12582912.0)
    power = ((f * 0.05500893 + 0.24221097) * f + 0.69328293) * f + 1.0
    return from_bits(float_bits(power) + (float_bits(rounded) << 23))


@helper
def log2(x: Lanes) -> Lanes:
    """log2(x) for x > 0, to three decimals, and exactly 0 at 1."""
    exponent = (float_bits(x) - 0x3F3504F3) >> 23  # the bits of sqrt(1/2)
    f = from_bits(float_bits(x) - (exponent << 23)) - 1.0
    return (((f * -0.32962 + 0.51750) * f - 0.72490) * f + 1.44176) * f + to_float(exponent)


@helper
def _weigh(ell: SlicedEll, values: np.ndarray, chunk: int, heat: Heat, no_arc: Lanes, scratch: np.ndarray) -> Odds:
    """`no_arc` is the profit of taking none. Leaves each row's profits and shares in `scratch`, side by side."""
    first, last = int64(ell.cell_start[chunk]), int64(ell.cell_start[chunk + 1])
    best, second, favourite, row = no_arc, splat(NEVER, WIDTH), splat(-1, WIDTH), splat(0, WIDTH)
    for cell in range(first, last, WIDTH):
        for lane in range(WIDTH if len(values) > _CACHED else 0):
            prefetch(values, ell.at[np.uint64(cell + LOOKAHEAD + lane)])
        worth = load(ell.worth, cell, WIDTH)
        profit = where(worth > NEVER, worth * heat.discount + gather(values, ell.at, cell, WIDTH), NEVER)
        store(scratch, 2 * (cell - first), profit)
        favourite, row = where(profit > best, row, favourite), row + 1
        best, second = larger(best, profit), larger(second, smaller(best, profit))

    rest = where(favourite < 0, 0.0, exp2(smaller((no_arc - second) * heat.coldness, 0.0)))
    one_way, row, mutual = splat(0.0, WIDTH), splat(0, WIDTH), load(ell.mutual, chunk * WIDTH, WIDTH)
    for place in range(0, 2 * (last - first), 2 * WIDTH):
        profit = load(scratch, place, WIDTH)
        share = where((profit > NEVER) & (row != favourite), exp2(smaller((profit - second) * heat.coldness, 0.0)), 0.0)
        store(scratch, place + WIDTH, share)
        rest, one_way, row = rest + share, one_way + where(row < mutual, 0.0, share), row + 1
    return Odds(best, second, favourite, exp2((second - best) * heat.coldness), rest, one_way)


@helper
def _soft_best(odds: Odds, heat: Heat) -> Lanes:
    return log2(odds.rest * odds.ratio + 1.0) * heat.temperature + odds.best


@helper
def _tell(
    ell: SlicedEll, chunk: int, odds: Odds, heat: Heat, price: np.ndarray, scratch: np.ndarray, out: np.ndarray
) -> None:
    """Write each node's soft best less its price; and, for each mutual neighbour, the same without that neighbour."""
    seat = chunk * WIDTH
    node, mutual, entry = (
        load(ell.node, seat, WIDTH),
        load(ell.mutual, seat, WIDTH),
        load(ell.entry, seat, WIDTH),
    )
    paid = take(price, node)
    for row in range(ell.mutual_rows[chunk]):
        is_favourite = odds.favourite == row
        others = (odds.rest - load(scratch, (2 * row + 1) * WIDTH, WIDTH)) * odds.ratio + 1.0
        value = log2(where(is_favourite, odds.rest, others)) * heat.temperature
        put(out, where(mutual > row, entry + row, node), value + where(is_favourite, odds.second, odds.best) - paid)
    put(out, node, _soft_best(odds, heat) - paid)  # last, as the lanes with no mutual arc in a row wrote here


@kernel
def look_ahead(
    first: int,
    last: int,
    ell: SlicedEll,
    heat: Heat,
    price: np.ndarray,
    least_depth: np.ndarray,
    depth: int,
    up: np.ndarray,
    out: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """One place back, over the out-slots of non-roots at some depth. `scratch` holds twice the cells of the largest
    chunk."""
    for chunk in range(max(first, 0), last):
        stopping = splat(0.0, WIDTH)
        if len(least_depth):
            stopping = where(take(least_depth, load(ell.node, chunk * WIDTH, WIDTH)) > depth, NEVER, stopping)
        _tell(ell, chunk, _weigh(ell, up, chunk, heat, stopping, scratch), heat, price, scratch, out)


@kernel
def set_out(
    first: int, last: int, ell: SlicedEll, heat: Heat, up: np.ndarray, out: np.ndarray, scratch: np.ndarray
) -> None:
    """Turn round at the roots."""
    for chunk in range(max(first, 0), last):
        profit = _soft_best(_weigh(ell, up, chunk, heat, splat(0.0, WIDTH), scratch), heat)
        put(out, load(ell.node, chunk * WIDTH, WIDTH), splat(0.0, WIDTH) - profit)


@helper
def _flow(profit: Lanes, heat: Heat) -> Lanes:
    return exp2(smaller(profit * heat.coldness, _MOST_FLOW))


@kernel
def spread(
    first: int,
    last: int,
    ell: SlicedEll,
    heat: Heat,
    price: np.ndarray,
    down: np.ndarray,
    up: np.ndarray,
    loads: np.ndarray,
    goes_on: bool,
    out: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """One place on, over in-slots: add the flow to the loads and, if the walks go on, tell the children."""
    for chunk in range(max(first, 0), last):
        seat, odds = chunk * WIDTH, _weigh(ell, down, chunk, heat, splat(NEVER, WIDTH), scratch)
        node, mutual = load(ell.node, seat, WIDTH), load(ell.mutual, seat, WIDTH)
        onward = take(up, node)
        flow = odds.one_way * _flow(odds.second + onward, heat)
        flow = flow + where(odds.favourite >= mutual, _flow(odds.best + onward, heat), 0.0)
        for row in range(ell.mutual_rows[chunk]):
            onward = take(up, where(mutual > row, load(ell.entry, seat, WIDTH) + row, node))
            flow = flow + where(mutual > row, _flow(load(scratch, 2 * row * WIDTH, WIDTH) + onward, heat), 0.0)
        put(loads, node, take(loads, node) + flow)
        if goes_on:
            _tell(ell, chunk, odds, heat, price, scratch, out)


@kernel
def tell_all_alike(first: int, last: int, mutual_node: np.ndarray, nodes: int, values: np.ndarray) -> None:
    """Copy the nodes' values to their mutual slots' entries, where there is no neighbour to leave out."""
    for slot in range(max(first, 0), last):
        values[np.uint64(nodes + slot)] = values[mutual_node[slot]]


@kernel
def reprice(
    first: int, last: int, loads: np.ndarray, state: PriceState, step: float, momentum: float, trust: float
) -> None:
    """Take an accelerated step on log(load), to within `trust` of the anchor, for some whole chunks of seats."""
    for seat in range(first * WIDTH, last * WIDTH, WIDTH):
        excess, pace = log2(larger(load(loads, seat, WIDTH), _LEAST_LOAD)), load(state.pace, seat, WIDTH)
        swung = excess * load(state.excess, seat, WIDTH) < 0.0
        pace = smaller(larger(where(swung, pace * _BRAKE, pace * _SPEED_UP), _SLOWEST), _FASTEST)
        anchor = load(state.anchor, seat, WIDTH)
        low, high = larger(anchor - trust, 0.0), anchor + trust
        moved = smaller(larger(load(state.ahead, seat, WIDTH) + excess * pace * step, low), high)
        store(
            state.ahead, seat, smaller(larger(moved + (moved - load(state.price, seat, WIDTH)) * momentum, low), high)
        )
        store(state.price, seat, moved)
        store(state.pace, seat, pace)
        store(state.excess, seat, excess)
        store(loads, seat, splat(0.0, WIDTH))
