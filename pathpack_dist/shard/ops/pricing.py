"""Price steps, which run on the core if there is one; and scans, which prove a bound if they are over all arcs."""

import math
from itertools import chain

import numpy as np

from partitioning import lay_out
from partitioning.rows import for_rows
from pathpack_dist.model.memory import release_free_memory
from pathpack_dist.shard.ops.shuffle import file_received
from pathpack_dist.shard.prices import at_rest
from pathpack_dist.shard.scanner import Scanner, marked_arcs
from pathpack_dist.shard.shard import Op, Shard, superstep


@superstep("bound")
def set_prices(shard: Shard, prices: np.ndarray) -> None:
    shard.prices.rest()[:] = at_rest(prices)


@superstep("bound")
def quote(shard: Shard, prices: np.ndarray) -> None:
    """Scans and searches for cycles will run at these prices."""
    shard.prices.quoted = prices


@superstep("bound")
def quote_current(shard: Shard) -> None:
    """They will run at the prices that the steps have reached."""
    shard.prices.quoted = shard.prices.state[:, 0].copy()


@superstep("bound")
def list_quoted(shard: Shard) -> np.ndarray:
    return shard.prices.quoted


@superstep("bound")
def find_dearest(shard: Shard) -> float:
    return float(shard.prices.quoted.max(initial=0))


@superstep("bound")
def end_walks(shard: Shard) -> None:
    """Begin a series of price steps."""
    shard.drop_beliefs()
    _tell_prices(shard)


def _tell_prices(shard: Shard) -> None:
    smoother = shard.prices.smoother(shard.active)
    shard.share(*smoother.end_walks(), *shard.working_set.tell_prices(smoother.ahead) if shard.terms.max_cycle else ())


@superstep("bound")
def look_ahead(shard: Shard, place: int, temperature: float) -> None:
    shard.share(*shard.prices.smoother(shard.active).look_ahead(place, temperature))


@superstep("bound")
def spread(shard: Shard, place: int, temperature: float) -> None:
    shard.share(*shard.prices.smoother(shard.active).spread(place, temperature))


@superstep("bound")
def reprice(shard: Shard, temperature: float, step: float, momentum: float, trust: float) -> None:
    """Spread the flow over the last place, move the prices, and begin the next step."""
    smoother = shard.prices.smoother(shard.active)
    smoother.spread(shard.terms.max_nodes - 2, temperature)
    if shard.terms.max_cycle:
        smoother.add_loads(shard.working_set.loads(temperature))
    smoother.reprice(step, momentum, trust)
    _tell_prices(shard)


def price_step(max_nodes: int, temperature: float, step: float, momentum: float, trust: float = math.inf) -> list[Op]:
    """Back to the roots, out again, and a move of the prices: 2K - 2 supersteps."""
    back = [look_ahead(place, temperature) for place in range(max_nodes - 2, -1, -1)]
    out = [spread(place, temperature) for place in range(max_nodes - 2)]
    return [*back, *out, reprice(temperature, step, momentum, trust)]


@superstep("bound")
def open_scan(shard: Shard, on_core: bool) -> None:
    shard.drop_beliefs()
    part = shard.active if on_core else shard.whole
    shard.scanner = Scanner(part, shard.is_root, shard.terms, shard.on(part, shard.prices.quoted))
    shard.share(*shard.scanner.end_walks())


@superstep("bound")
def walk_back(shard: Shard, place: int) -> None:
    shard.share(*shard.scanner.walk_back(place))


@superstep("bound")
def sum_up(shard: Shard, grid: float) -> int:
    """The shard's share of the bound, in steps of the grid."""
    shard.scanner.walk_back(0)
    return shard.scanner.bound(grid)


def evaluation(max_nodes: int, grid: float, on_core: bool = False) -> list[Op]:
    """The exact bound of the quoted prices: K supersteps. The scan stays open."""
    return [open_scan(on_core), *map(walk_back, range(max_nodes - 2, 0, -1)), sum_up(grid)]


@superstep("core")
def set_out(shard: Shard) -> None:
    shard.share(*shard.scanner.set_out())


@superstep("core")
def walk_out(shard: Shard, place: int) -> None:
    shard.share(*shard.scanner.walk_out(place))


def reduced_costs(max_nodes: int) -> list[Op]:
    """Straight after an evaluation, so that arcs can be chosen."""
    return [set_out(), *map(walk_out, range(max_nodes - 2))]


@superstep("core")
def close_scan(shard: Shard) -> None:
    del shard.scanner
    release_free_memory()


def _mark_solution(shard: Shard, marks: np.ndarray, child: np.ndarray | None) -> None:
    part = shard.scanner.part

    def mark(wanted: np.ndarray, slots: slice) -> None:
        marks[slots] |= part.out.far(slots) == wanted

    if child is not None:
        for_rows(mark, part.out.start, shard.on(part, child))


@superstep("core")
def queue_core(
    shard: Shard, reach: float, ties: float, width: int, least: int, seed: int, child: np.ndarray | None
) -> None:
    """The arcs that its nodes favour, and those of a solution; and, after a scan of all arcs, those of any core that it
    still has. It also anchors the prices."""
    part = shard.scanner.part
    old = shard.core.lists() if shard.core and part is shard.whole else ()
    outs, ins = (shard.scanner.favoured(side, reach, ties, width, least, seed) for side in (part.out, part.into))
    _mark_solution(shard, outs, child)
    shard.outgoing = chain(marked_arcs(part, part.out, outs), marked_arcs(part, part.into, ins), old)
    shard.prices.drop_anchor()


@superstep("core")
def queue_within(shard: Shard, reach: float, child: np.ndarray) -> int:
    """Every arc that falls short by no more than `reach`, and those of a solution. Answers with their number."""
    marks = shard.scanner.within(reach)
    _mark_solution(shard, marks, child)
    shard.outgoing = marked_arcs(shard.whole, shard.whole.out, marks)
    return int(np.count_nonzero(marks))


@superstep("core")
def drop_core(shard: Shard) -> None:
    shard.prices.rest()
    shard.drop_beliefs()
    shard.core = None
    shard.regions.pop(True, None)
    release_free_memory()


@superstep("core")
def install_core(shard: Shard) -> tuple[int, int]:
    """From the arcs that were dealt. Answers with its numbers of nodes and of arcs there.

    Where there are cycles, which need prices and messages at all their members, a core has every node.
    """
    file_received(shard)
    shard.regions.pop(True, None)
    shard.core = lay_out(shard.place, shard.rows, shard.rows_of if shard.terms.max_cycle else None)
    release_free_memory()
    return len(shard.core.names), shard.core.arcs
