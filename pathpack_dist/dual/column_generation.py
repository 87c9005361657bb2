"""Column generation for cycles, which are too many to list.

Price steps, messages and local search see only a *working set* of them. The pricing problem is each node's search for
its best cycles, which renews that set and shows how far the prices must rise to hold for every cycle.
"""

from collections.abc import Callable
from dataclasses import replace

from pathpack_dist.cluster.cycles import raise_prices, renew_working_set, search_cycles
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.dual.core import tie_width
from pathpack_dist.kernels.cycle_search import Query
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.stages import ColumnGeneration, Core, PriceSteps, Stage
from pathpack_dist.shard.ops import pricing

_MOST_CYCLES, _HUB_WIDTH = 32, 4  # that a node chooses; and how many times more than others a hub does
_TIES, _FLOWING = 3.0, 8.0  # in temperatures: reduced costs that prices can't rank, and those that still carry flow
_FIRST_TIES, _ARC_TIES = 0.6, 0.3  # in units of the scale; and as a share of those between a core's arcs
_RETRY_STEPS, _REHEATING = 50, 3
# Where paths can cover less than the second share, little but the working set holds the prices, and they swing back to
# any cycles that it drops too soon. The first then stands for _FLOWING.
_REMEMBERED, _FEW_ON_PATHS = 30.0, 0.25


def first_working_set(shards: Shards, cycles: int, seed: int, gives_up: Callable[[], bool]) -> None:
    """At prices that favour no cycle. They need no proof, so the search may be cut short."""
    summary = shards.summary
    prices = summary.scaled_entries(1.0)
    query, nothing = (
        Query(cycles, 1e30, _FIRST_TIES, seed, cycles * _HUB_WIDTH),
        CycleList.joined([], summary.terms.max_cycle),
    )
    with shards.unstoppable():
        shards.tell(pricing.set_prices(shards.own(prices)), pricing.quote_current())
        search_cycles(shards, query, gives_up)
        renew_working_set(shards, None, 0.0, nothing)


def generate_columns(shards: Shards, stage: ColumnGeneration, seed: int, kept: Solution | None) -> float:
    """Raise the quoted prices until no cycle has a profit, and give the rise as a share of them all. The working set
    also gets the cycles of a solution."""
    summary, terms = shards.summary, shards.summary.terms
    for_messages = isinstance(stage, Core) and not stage.is_for_prices
    ties = max(_TIES * stage.temperature, _ARC_TIES * tie_width(terms) * for_messages)
    query = Query(stage.cycles, stage.reach + ties * terms.max_cycle, ties, seed, stage.cycles * _HUB_WIDTH)
    wanted = summary.cycles(kept) if kept else CycleList.joined([], terms.max_cycle)
    has_few_paths = len(summary.roots) * (terms.max_nodes - 1) < _FEW_ON_PATHS * summary.size.nodes
    memory = _REMEMBERED if has_few_paths and not for_messages else _FLOWING
    search_cycles(shards, query)
    renew_working_set(shards, None, memory * stage.temperature, wanted)
    return raise_prices(shards)


def retry(stage: ColumnGeneration, rise: float) -> list[Stage]:
    """More stages, if the rise adds more to the bound than the temperature does: the working set was too poor."""
    if not stage.retries or rise <= stage.temperature:
        return []
    again = replace(stage, retries=stage.retries - 1, cycles=min(2 * stage.cycles, _MOST_CYCLES))
    return [PriceSteps(_RETRY_STEPS, _REHEATING * stage.temperature, stage.temperature), again]
