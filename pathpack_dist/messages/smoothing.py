"""Sweeps that find good node prices, by smoothing the bound of `bound.py` at a temperature.

Each root spreads one unit of flow over its walks in proportion to 2 ** (profit / temperature), never stepping straight
back. `look_ahead` runs from the last depth to the roots and works out each node's odds for its next step;
`spread` then pushes the flow outward. A node's load is the flow through it: above 1 its price should rise.

Profits stay in the log domain and every power is taken relative to a node's own best options, so nothing overflows at
any temperature or depth. A node's neighbours are the vector lanes.
"""

from typing import NamedTuple

import numpy as np

from partitioning import Wiring
from partitioning.jit import helper, kernel
from pathpack_dist.messages.lanes import (
    Lanes,
    first_lane,
    float_bits,
    from_bits,
    gather,
    lane_numbers,
    larger,
    load,
    max_across,
    smaller,
    splat,
    store_where,
    sum_across,
    to_float,
    where,
)
from pathpack_dist.messages.sweep import NEVER

WIDTH = 8  # arrays that these kernels read are padded by at least this
_TINY_FLOW = 1e-12  # smaller flows become 0 before they can turn into slow subnormal numbers


class Odds(NamedTuple):
    """Each node's odds for its next step, at one depth.

    The favourite has odds 1 and may be "stop", which is place -1. Any other option has odds `ratio * share`. Keeping
    the favourite apart lets it be left out, for flow that came from there, with no cancellation.
    """

    share: np.ndarray  # (out-slots,) float32; 0 for the favourite
    favourite: np.ndarray  # (nodes,) int32, a place among the node's out-slots
    ratio: np.ndarray  # (nodes,) float32, the runner-up's odds
    rest: np.ndarray  # (nodes,) float32, the sum of the shares, stopping included


@helper
def exp2(x: Lanes) -> Lanes:
    """2 ** x for x <= 0, to four digits; at least 2 ** -30."""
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
def _weigh(
    wiring: Wiring, arc: np.ndarray, up: np.ndarray, odds: Odds, node: int, discount: float, coldness: float
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Set a node's odds. Gives its best and second-best profit, and Odds' three figures, each in every lane."""
    start, size = wiring.out_start[node], wiring.out_start[node + 1] - wiring.out_start[node]
    lane = lane_numbers(WIDTH)
    first, second, place = splat(NEVER, WIDTH), splat(NEVER, WIDTH), lane
    for at in range(0, size, WIDTH):
        live = lane < size - at
        ahead = gather(up, load(wiring.up_of, start + at, WIDTH))
        profit = where(live, load(arc, start + at, WIDTH) * discount + ahead, NEVER)
        if size > WIDTH:
            store_where(odds.share, start + at, profit, live)
        place = where(profit > first, lane + at, place)
        first, second = larger(first, profit), larger(second, smaller(first, profit))

    best = larger(max_across(first), 0.0)
    favourite = max_across(where(first == best, place, -1))
    stop = where(favourite < 0, NEVER, splat(0.0, WIDTH))
    runner_up = larger(max_across(where(place == favourite, second, first)), stop)

    rest = splat(0.0, WIDTH)
    for at in range(0, size, WIDTH):
        live = lane < size - at
        profit = load(odds.share, start + at, WIDTH) if size > WIDTH else first
        share = where(live & (lane + at != favourite), exp2(smaller((profit - runner_up) * coldness, 0.0)), 0.0)
        store_where(odds.share, start + at, share, live)
        rest = rest + share
    rest = sum_across(rest) + exp2(smaller((stop - runner_up) * coldness, 0.0))
    ratio = exp2((runner_up - best) * coldness)
    odds.favourite[node], odds.ratio[node], odds.rest[node] = first_lane(favourite), first_lane(ratio), first_lane(rest)
    return best, runner_up, favourite, ratio, rest


@kernel
def look_ahead(
    first: int,
    last: int,
    wiring: Wiring,
    is_root: np.ndarray,
    arc: np.ndarray,
    price: np.ndarray,
    up: np.ndarray,
    odds: Odds,
    discount: float,
    temperature: float,
    out: np.ndarray,
) -> None:
    """One depth back: from the children's soft profits in `up`, write each non-root's own at its in-slots."""
    lane, coldness = lane_numbers(WIDTH), 1 / temperature
    for node in range(first, last):
        if is_root[node]:
            continue
        best, runner_up, favourite, ratio, rest = _weigh(wiring, arc, up, odds, node, discount, coldness)
        start, size = wiring.in_start[node], wiring.in_start[node + 1] - wiring.in_start[node]
        for at in range(0, size, WIDTH):
            barred, was_favourite = _no_way_back(wiring, odds, node, at, favourite)
            total = where(was_favourite, rest, (rest - barred) * ratio + 1.0)
            profit = log2(total) * temperature + where(was_favourite, runner_up, best) - price[node]
            store_where(out, start + at, profit, lane < size - at)


@helper
def _no_way_back(wiring: Wiring, odds: Odds, node: int, at: int, favourite: Lanes) -> tuple[Lanes, Lanes]:
    """For the in-slots from place `at` on: the share of stepping straight back, and whether that is the favourite."""
    place, mutual = lane_numbers(WIDTH) + at, wiring.mutual[node]
    shares = load(odds.share, wiring.out_start[node] + min(at, mutual), WIDTH)
    return where(place < mutual, shares, 0.0), (place < mutual) & (place == favourite)


@kernel
def set_out(
    first: int,
    last: int,
    wiring: Wiring,
    is_root: np.ndarray,
    arc: np.ndarray,
    up: np.ndarray,
    odds: Odds,
    discount: float,
    temperature: float,
    out: np.ndarray,
) -> None:
    """Turn round at the roots: write each root's flow at its out-slots."""
    lane, coldness = lane_numbers(WIDTH), 1 / temperature
    for node in range(first, last):
        if not is_root[node]:
            continue
        _, _, favourite, ratio, rest = _weigh(wiring, arc, up, odds, node, discount, coldness)
        start, size = wiring.out_start[node], wiring.out_start[node + 1] - wiring.out_start[node]
        for at in range(0, size, WIDTH):
            chance = where(lane + at == favourite, 1.0, load(odds.share, start + at, WIDTH) * ratio)
            store_where(out, start + at, chance / (rest * ratio + 1.0), lane < size - at)


@helper
def _arrivals(wiring: Wiring, down: np.ndarray, node: int, at: int) -> Lanes:
    start, size = wiring.in_start[node], wiring.in_start[node + 1] - wiring.in_start[node]
    return where(lane_numbers(WIDTH) < size - at, gather(down, load(wiring.down_of, start + at, WIDTH)), 0.0)


@kernel
def spread(
    first: int,
    last: int,
    wiring: Wiring,
    is_root: np.ndarray,
    down: np.ndarray,
    odds: Odds,
    loads: np.ndarray,
    out: np.ndarray,
) -> None:
    """One depth on: add the flow in `down` to the non-roots' loads, and pass it to their out-slots."""
    lane, zero = lane_numbers(WIDTH), splat(0.0, WIDTH)
    for node in range(first, last):
        if is_root[node]:
            continue
        start, size = wiring.out_start[node], wiring.out_start[node + 1] - wiring.out_start[node]
        favourite, mutual = splat(odds.favourite[node], WIDTH), wiring.mutual[node]
        ratio, rest = odds.ratio[node], splat(odds.rest[node], WIDTH)
        arrived, usual, returning, own = zero, zero, zero, zero  # the last three: flow per unit of odds
        for at in range(0, wiring.in_start[node + 1] - wiring.in_start[node], WIDTH):
            flow = _arrivals(wiring, down, node, at)
            barred, was_favourite = _no_way_back(wiring, odds, node, at, favourite)
            unit = flow / where(was_favourite, rest, (rest - barred) * ratio + 1.0)
            arrived, returning = arrived + flow, returning + where(was_favourite, unit, 0.0)
            unit = where(was_favourite, 0.0, unit)
            usual = usual + unit
            if at == 0:
                own = unit
            elif at < mutual:
                store_where(out, start + at, unit, lane < mutual - at)
        loads[node] += first_lane(sum_across(arrived))
        usual, returning = sum_across(usual), sum_across(returning)
        for at in range(0, size, WIDTH):
            back = where(lane < mutual - at, load(out, start + at, WIDTH) if at else own, 0.0)
            other = load(odds.share, start + at, WIDTH) * ((usual - back) * ratio + returning)
            flow = where(lane + at == favourite, usual, other)
            store_where(out, start + at, where(flow > _TINY_FLOW, flow, 0.0), lane < size - at)


@kernel
def reprice(
    first: int,
    last: int,
    wiring: Wiring,
    is_root: np.ndarray,
    down: np.ndarray,
    loads: np.ndarray,
    price: np.ndarray,
    anchor: np.ndarray,
    step: float,
    momentum: float,
) -> None:
    """Add the last depth's flow, and take an accelerated step on log(load). `anchor` is the price before momentum."""
    for node in range(first, last):
        if is_root[node]:
            continue
        arrived = splat(0.0, WIDTH)
        for at in range(0, wiring.in_start[node + 1] - wiring.in_start[node], WIDTH):
            arrived = arrived + _arrivals(wiring, down, node, at)
        excess = first_lane(log2(larger(sum_across(arrived) + loads[node], 0.0625)))
        moved = max(price[node] + step * excess, 0.0)
        price[node] = max(moved + momentum * (moved - anchor[node]), 0.0)
        anchor[node], loads[node] = moved, 0.0


@kernel
def end_walks(first: int, last: int, wiring: Wiring, price: np.ndarray, out: np.ndarray) -> None:
    """At the last depth a node's profit is minus its price: write that at its in-slots."""
    for node in range(first, last):
        for slot in range(wiring.in_start[node], wiring.in_start[node + 1]):
            out[slot] = -price[node]
