"""Sweeps that find good node prices, by smoothing the bound of `scan.py` at a temperature.

Each root spreads one unit of flow over its walks in proportion to 2 ** (profit / temperature), never stepping straight
back. `look_ahead` runs from the last depth to the roots and works out each node's odds for its next step;
`spread` then pushes the flow outward. A node's load is the flow through it: above 1 its price should rise.

Profits stay in the log domain and every power is taken relative to a node's own best options, so nothing overflows at
any temperature or depth. Each kernel takes a range of squads, and each lane is one node.
"""

from typing import NamedTuple

import numpy as np

from partitioning.jit import float32, helper, int64, kernel
from pathpack_dist.kernels.lanes import (
    Lanes,
    float_bits,
    from_bits,
    gather,
    larger,
    load,
    prefetch,
    smaller,
    splat,
    store,
    to_float,
    where,
)
from pathpack_dist.kernels.squads import WIDTH, Squads
from pathpack_dist.kernels.sweep import LOOKAHEAD, NEVER

_TINY_FLOW = 1e-12  # smaller flows become 0 before they can turn into slow subnormal numbers
_LEAST_LOAD = 1 / 16  # limits how fast a price falls
_BRAKE, _SPEED_UP, _SLOWEST, _FASTEST = 0.6, 1.15, 0.5, 12.0  # how PriceState.pace changes, and its range


class Odds(NamedTuple):
    """Each node's odds for its next step, at one depth.

    The favourite has odds 1 and may be "stop", which is row -1. Any other option has odds `ratio * share`. Keeping
    the favourite apart lets it be left out, for flow that came from there, with no cancellation.
    """

    share: np.ndarray  # (cells,) float32; 0 for the favourite
    favourite: np.ndarray  # (seats,) int32, a row of the squad
    ratio: np.ndarray  # (seats,) float32, the runner-up's odds
    rest: np.ndarray  # (seats,) float32, the sum of the shares, stopping included


class PriceState(NamedTuple):
    """Each is (seats,) float32."""

    price: np.ndarray
    ahead: np.ndarray  # the price plus momentum, at which the loads are measured
    pace: np.ndarray  # a factor on the node's steps, which shrinks while its load swings about 1
    excess: np.ndarray  # log2 of the last load
    anchor: np.ndarray  # the price at which the core was chosen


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
def _rows(squads: Squads, squad: int, end: int) -> range:
    return range(int64(squads.cell_start[squad]), int64(end), WIDTH)


@helper
def _fetch_ahead(values: np.ndarray, places: np.ndarray, cell: int) -> None:
    for lane in range(WIDTH):
        prefetch(values, places[np.uint64(cell + LOOKAHEAD + lane)])


@helper
def _weigh(
    squads: Squads, arc: np.ndarray, up: np.ndarray, odds: Odds, squad: int, discount: float, coldness: float
) -> tuple[Lanes, Lanes]:
    """Set a squad's odds. Gives the best and the second-best profit. An empty cell's arc is worth NEVER."""
    rows = _rows(squads, squad, squads.cell_start[squad + 1])
    best, second, favourite, row = splat(0.0, WIDTH), splat(NEVER, WIDTH), splat(-1, WIDTH), splat(0, WIDTH)
    for cell in rows:
        _fetch_ahead(up, squads.up_of, cell)
        worth = load(arc, cell, WIDTH)
        profit = where(worth > NEVER, worth * discount + gather(up, squads.up_of, cell, WIDTH), NEVER)
        store(odds.share, cell, profit)
        favourite, row = where(profit > best, row, favourite), row + 1
        best, second = larger(best, profit), larger(second, smaller(best, profit))

    rest, row = exp2(smaller(second * -coldness, 0.0)), splat(0, WIDTH)
    rest = where(favourite < 0, 0.0, rest)
    for cell in rows:
        profit = load(odds.share, cell, WIDTH)
        share = where((profit > NEVER) & (row != favourite), exp2(smaller((profit - second) * coldness, 0.0)), 0.0)
        store(odds.share, cell, share)
        rest, row = rest + share, row + 1
    store(odds.favourite, squad * WIDTH, favourite)
    store(odds.ratio, squad * WIDTH, exp2((second - best) * coldness))
    store(odds.rest, squad * WIDTH, rest)
    return best, second


@helper
def _odds_of(odds: Odds, squad: int) -> tuple[Lanes, Lanes, Lanes]:
    seat = squad * WIDTH
    return load(odds.favourite, seat, WIDTH), load(odds.ratio, seat, WIDTH), load(odds.rest, seat, WIDTH)


@helper
def _total_without(odds: Odds, cell: int, is_favourite: Lanes, ratio: Lanes, rest: Lanes) -> Lanes:
    """The sum of the odds with one arc left out: in units of the runner-up's if that arc is the favourite."""
    return where(is_favourite, rest, (rest - load(odds.share, cell, WIDTH)) * ratio + 1.0)


@kernel
def look_ahead(
    first: int,
    last: int,
    squads: Squads,
    arc: np.ndarray,
    price: np.ndarray,
    up: np.ndarray,
    odds: Odds,
    discount: float,
    temperature: float,
    out: np.ndarray,
) -> None:
    """One depth back: from the children's soft profits in `up`, write each non-root's own for its parents."""
    coldness, cells = float32(1) / temperature, int64(squads.cell_start[-1])
    for squad in range(max(first, squads.roots, 0), last):
        best, second = _weigh(squads, arc, up, odds, squad, discount, coldness)
        favourite, ratio, rest = _odds_of(odds, squad)
        paid, row = load(price, squad * WIDTH, WIDTH), splat(0, WIDTH)
        store(out, cells + squad * WIDTH, log2(rest * ratio + 1.0) * temperature + best - paid)
        for cell in _rows(squads, squad, squads.mutual_end[squad]):
            total = _total_without(odds, cell, row == favourite, ratio, rest)
            store(out, cell, log2(total) * temperature + where(row == favourite, second, best) - paid)
            row = row + 1


@kernel
def set_out(
    first: int,
    last: int,
    squads: Squads,
    arc: np.ndarray,
    up: np.ndarray,
    odds: Odds,
    temperature: float,
    out: np.ndarray,
) -> None:
    """Turn round at the roots: write the flow on their arcs."""
    for squad in range(max(first, 0), min(last, squads.roots)):
        _weigh(squads, arc, up, odds, squad, float32(1), float32(1) / temperature)
        favourite, ratio, rest = _odds_of(odds, squad)
        unit, row = splat(1.0, WIDTH) / (rest * ratio + 1.0), splat(0, WIDTH)
        for cell in _rows(squads, squad, squads.cell_start[squad + 1]):
            store(out, cell, where(row == favourite, 1.0, load(odds.share, cell, WIDTH) * ratio) * unit)
            row = row + 1


@kernel
def collect(first: int, last: int, squads: Squads, down: np.ndarray, entering: np.ndarray) -> None:
    """Sum the flow on each node's one-way in-arcs."""
    for seat in range(max(first, squads.roots, 0) * WIDTH, last * WIDTH):
        total = float32(0)
        for slot in range(squads.entry_start[seat], squads.entry_start[seat + 1]):
            prefetch(down, squads.entry[slot + np.uint32(LOOKAHEAD)])
            total += down[squads.entry[slot]]
        entering[seat] = total


@helper
def _flow_back(squads: Squads, down: np.ndarray, squad: int, cell: int, row: Lanes) -> Lanes:
    """The flow that comes in against the arcs of one row."""
    _fetch_ahead(down, squads.down_of, cell)
    return where(row < load(squads.mutual, squad * WIDTH, WIDTH), gather(down, squads.down_of, cell, WIDTH), 0.0)


@kernel
def spread(
    first: int,
    last: int,
    squads: Squads,
    down: np.ndarray,
    entering: np.ndarray,
    odds: Odds,
    loads: np.ndarray,
    out: np.ndarray,
) -> None:
    """One depth on: add the flow in `down`, once collected, to the non-roots' loads, and pass it on."""
    for squad in range(max(first, squads.roots, 0), last):
        favourite, ratio, rest = _odds_of(odds, squad)
        arrived, row = load(entering, squad * WIDTH, WIDTH), splat(0, WIDTH)
        usual, returning = arrived / (rest * ratio + 1.0), splat(0.0, WIDTH)  # flow per unit of odds
        for cell in _rows(squads, squad, squads.mutual_end[squad]):
            flow = _flow_back(squads, down, squad, cell, row)
            unit = flow / _total_without(odds, cell, row == favourite, ratio, rest)
            returning, unit = where(row == favourite, unit, returning), where(row == favourite, 0.0, unit)
            store(out, cell, unit)
            arrived, usual, row = arrived + flow, usual + unit, row + 1
        store(loads, squad * WIDTH, load(loads, squad * WIDTH, WIDTH) + arrived)

        row = splat(0, WIDTH)
        for cell in _rows(squads, squad, squads.cell_start[squad + 1]):
            forward = usual - load(out, cell, WIDTH) if cell < squads.mutual_end[squad] else usual
            flow = where(row == favourite, usual, load(odds.share, cell, WIDTH) * (forward * ratio + returning))
            store(out, cell, where(flow > _TINY_FLOW, flow, 0.0))
            row = row + 1


@kernel
def reprice(
    first: int,
    last: int,
    squads: Squads,
    down: np.ndarray,
    entering: np.ndarray,
    loads: np.ndarray,
    state: PriceState,
    step: float,
    momentum: float,
    trust: float,
) -> None:
    """Add the last depth's flow, and take an accelerated step on log(load), to within `trust` of the anchor."""
    for squad in range(max(first, squads.roots, 0), last):
        seat, row = squad * WIDTH, splat(0, WIDTH)
        total = load(loads, seat, WIDTH) + load(entering, seat, WIDTH)
        for cell in _rows(squads, squad, squads.mutual_end[squad]):
            total, row = total + _flow_back(squads, down, squad, cell, row), row + 1
        excess, pace = log2(larger(total, _LEAST_LOAD)), load(state.pace, seat, WIDTH)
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


@kernel
def end_walks(first: int, last: int, squads: Squads, price: np.ndarray, out: np.ndarray) -> None:
    """At the last depth a node's profit is minus its price, for every parent."""
    for squad in range(max(first, squads.roots, 0), last):
        profit = splat(0.0, WIDTH) - load(price, squad * WIDTH, WIDTH)
        store(out, int64(squads.cell_start[-1]) + squad * WIDTH, profit)
        for cell in _rows(squads, squad, squads.mutual_end[squad]):
            store(out, cell, profit)
