"""What a round is made of: the stages of a pass of prices, the core for some sweeps, and the size of a finish."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pathpack_dist.exact.model import room_for_entries
from pathpack_dist.kernels.sweep import BLOCK, lane_count
from pathpack_dist.model.stages import (
    ColumnGeneration,
    Core,
    Matching,
    Narrowing,
    Opening,
    PriceSteps,
    Sifting,
    Stage,
    Tightening,
)
from pathpack_dist.model.state import State
from pathpack_dist.model.summary import GraphSummary
from pathpack_dist.model.terms import Terms
from pathpack_dist.schedule.settings import BRIEF, FINAL, PROOF, Finish, Settings

_COLDEST = 1e-5  # float32 prices can follow no lower temperature
_CUTS_GROWTH = 1.5  # in every way, from a pass of cuts to the next
_FINISH_GROWTH = 4  # and from a finish to the next
_GROWING_ROUNDS = 3  # after which neither grows


def blocks(summary: GraphSummary) -> int:
    """The work of sweeping one arc."""
    return lane_count(summary.terms.max_nodes) // BLOCK


def opening(summary: GraphSummary) -> list[Stage]:
    return [Matching(), Opening()] if summary.is_matching else [Opening()]


def _hottest(settings: Settings, summary: GraphSummary) -> float:
    return settings.hot * max(1.0, float(summary.best_entries.max()) / summary.terms.scale)


def _sifting(settings: Settings, hot: float, cold: float, effort: float, cycles: int, width: int) -> Sifting:
    steps = round(effort * settings.sifting_steps * math.log10(hot / cold))
    return Sifting(cold, settings.sifting_reach * hot, cycles, settings.siftings, width, True, steps, hot)


def price_pass(settings: Settings, summary: GraphSummary, number: int, gap: float, is_repair: bool) -> list[Stage]:
    """Each pass cools more slowly and further. The first is coarse for a wide gap, and after a repair."""
    terms, size = summary.terms, summary.size
    effort = float(settings.growth**number)
    is_sparse = size.arcs < settings.sparse * size.nodes
    is_loose = gap >= settings.loose_gap or is_repair
    hot = _hottest(settings, summary)
    cold = max(settings.cold / effort, _COLDEST)
    if is_loose and not number:
        cold = max(cold, settings.loose_cold)
        if is_repair:
            effort = settings.repair_effort
        elif not (terms.uniform or is_sparse):
            effort = settings.loose_effort
    effort *= max(1.0, terms.max_nodes / settings.long_paths) ** 0.5
    effort *= max(1.0, terms.max_cycle / settings.short_cycles) ** 2

    if summary.is_dense:
        if terms.uniform and not is_loose:  # a count can be proven exactly, if all the blur is less than one
            cold = max(min(cold, settings.blur_of_a_count / size.nodes), _COLDEST)
        sifting = _sifting(settings, hot, cold, effort, settings.cycles, settings.pricing_width)
        narrowing = Narrowing(cold, settings.first_reach, 0, 0, settings.width)
        widening = [sifting.widening()] if number else []
        return [*widening, *sifting.with_cooling(), narrowing]

    def cooling(start: float, end: float, steps_a_decade: int, reach: float) -> list[Stage]:
        """With cycles it comes in parts, with new columns between them."""
        decades = math.log10(start / end)
        parts = max(1, round(settings.renewals * decades)) if terms.max_cycle else 1
        ends = [start * (end / start) ** (part / parts) for part in range(parts)] + [end]
        steps = max(1, round(round(effort * steps_a_decade * decades) / parts))
        pairs: list[tuple[Stage, Stage]] = [
            (PriceSteps(steps, high, low, reach), new_columns(low)) for high, low in pairwise(ends)
        ]
        return [stage for pair in pairs for stage in pair][:-1]

    def new_columns(temperature: float) -> ColumnGeneration:
        return ColumnGeneration(
            temperature, max(settings.pricing_reach, 10 * temperature), settings.cycles, settings.retries
        )

    reach = 0.0 if _is_thin(settings, summary) or number or is_repair else settings.pricing_reach
    core = Core(settings.warm, reach, settings.cycles, settings.retries, settings.pricing_width, is_for_prices=True)
    stages: list[Stage] = []
    if number and terms.max_cycle:  # the last pass's cycles suit only cold prices
        stages.append(replace(new_columns(hot), retries=0))
    stages += cooling(hot, settings.warm, settings.warm_steps, 0.0)
    if reach:
        stages.append(core)
    elif terms.max_cycle:
        stages.append(new_columns(settings.warm))
    stages += cooling(settings.warm, cold, settings.cold_steps, reach)
    stages.append(Core(cold, settings.first_reach, settings.cycles, settings.retries, settings.width))
    return stages


def warm_pass(settings: Settings, summary: GraphSummary) -> list[Stage]:
    """From an earlier run's prices, which need only the end of a pass. Any cycles get new columns before it."""
    hot, cold = settings.rewarmed, settings.loose_cold
    stages: list[Stage] = []
    reach = 0.0 if _is_thin(settings, summary) else settings.rewarmed_reach
    if reach:
        stages.append(Core(hot, reach, settings.cycles, 0, settings.rewarmed_width, is_for_prices=True))
    elif summary.terms.max_cycle:
        stages.append(ColumnGeneration(hot, settings.pricing_reach, settings.cycles, 0))
    stages.append(PriceSteps(settings.rewarmed_steps, hot, cold, reach))
    stages.append(Core(cold, settings.first_reach, settings.cycles, settings.retries, settings.width))
    return stages


def _is_thin(settings: Settings, summary: GraphSummary) -> bool:
    """Whether a core would save price steps too little."""
    size = summary.size
    is_sparse = size.arcs < settings.sparse * size.nodes
    return is_sparse or size.arcs * blocks(summary) < settings.small or not len(summary.roots)


def next_core(settings: Settings, summary: GraphSummary, state: State, has_core: bool) -> list[Stage]:
    """The columns of a better solution have reduced costs of no more than the gap in all, so the reach follows the gap
    for each exchange. Later rounds get wider cores, lest a thin one hide them."""
    swept = len(state.rounds_of("value"))
    if swept < 2 and has_core:
        return []
    exchanges = max(1, len(summary.roots) + summary.cycles(state.best).number)
    slack = (state.bound - state.best.value) / exchanges / summary.terms.scale
    beyond = max(0, swept - settings.least_rounds + 1)
    beyond = min(beyond, 1) if summary.is_dense else beyond
    reach = settings.reach_per_slack * slack * settings.widening**beyond
    width = settings.width + 2 * (beyond + 1)
    if summary.is_dense:  # prices that have not seen the new columns would crowd a core onto a few nodes
        sifting = _sifting(settings, _hottest(settings, summary), settings.cold, 1.0, 2 * width, width)
        narrowing = Narrowing(settings.cold, reach, 0, 0, width)
        return [sifting.widening(is_for_prices=False), sifting.with_cooling()[0], narrowing]
    return [Core(settings.cold, reach, 2 * width, 0, width)]


def tightening(settings: Settings, number: int) -> Tightening:
    first = settings.cuts
    more = _CUTS_GROWTH ** min(number, _GROWING_ROUNDS)
    turns, steps, width = (round(more * count) for count in (first.turns, first.steps, first.width))
    return Tightening(turns, steps, first.hot / more, first.cold / more, width, round(more * first.largest) | 1)


def rows(summary: GraphSummary, state: State) -> float:
    """About how many of a relaxation's rows would bind. That of a covered node does even at a price of 0, and such
    ties are what the simplex method is slowest on."""
    priced = math.inf if state.prices is None else int(np.count_nonzero(state.prices))
    covered = int(np.count_nonzero(state.best.child >= 0))
    return max(max(priced, covered) + len(summary.roots), summary.size.nodes / 10)


def finish_size(settings: Settings, terms: Terms, level: int) -> Finish:
    if level == BRIEF:
        return settings.brief
    if level == PROOF:
        room = room_for_entries() // max(3, terms.max_nodes, terms.max_cycle)
        return Finish(math.inf, math.inf, room, math.inf, math.inf)
    more = _FINISH_GROWTH ** min(level - FINAL, _GROWING_ROUNDS)
    rows, narrow, columns, first_work, work = settings.final_with_cycles if terms.max_cycle else settings.final
    return Finish(more * rows, more * narrow, more * columns, more * first_work, more * work)
