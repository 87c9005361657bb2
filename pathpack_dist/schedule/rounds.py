"""What `auto` does in each round. With no time limit it goes by work and progress alone, never by the clock.

A round works on one side of the gap: on the *bound*, with a pass of price steps, or on the *value*, with a stage of
messages. Each is about three times as long as its side's last. The side that promises more for its work goes next, and
the run ends when neither promises enough. Temperatures and reaches are in units of the problem's scale.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from pathpack_dist.dual import column_generation as pooling
from pathpack_dist.kernels.sweep import BLOCK, lane_count
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Round, Stage
from pathpack_dist.schedule.finish import BRIEF, FINAL, PROOF, suits_trees
from pathpack_dist.schedule.time_limit import fitted

_GROWTH = 3
_FIRST_SWEEPS = 42
_LEAST_ROUNDS = 3  # of messages, on any graph, unless the gap is as good as closed
_WHOLE_SWEEPS = 80  # the last of them may do the work of so many sweeps of all arcs
_CLOSED = 5e-5

_HOT, _WARM, _COLD = 0.2, 0.025, 0.0005  # the first is times the dearest node; below _WARM, few arcs carry flow
_WARM_STEPS, _COLD_STEPS = 40, 36  # for each tenfold fall in temperature
# The first pass is no finer than the gap asked for needs. Prices settle soonest where a node has many unlike arcs.
_LOOSE_GAP, _BLUR_PER_GAP, _SPARSE_SAVING, _DENSE_SAVING = 0.01, 0.25, 0.35, 0.62
_REPAIR_EFFORT = 0.5  # for a pass that has only to bear a repaired plan out
_LONG_PATHS, _SHORT_CYCLES = 8, 4
_PRICING_REACH, _PRICING_WIDTH = 0.4, 8
_SPARSE, _SMALL = 5, 150_000  # with fewer arcs a node, or in all, a core would save the price steps little
_FIRST_REACH, _LEAST_REACH, _MOST_REACH, _REACH_PER_SLACK = 0.05, 0.03, 0.4, 8
_WIDTH, _MOST_WIDTH = 4, 16  # arcs that a node keeps, each way
_RENEWALS, _RETRIES = 2, 2  # of the pool of cycles: for each tenfold fall in temperature, and at one temperature
_STALLED, _MISLEADING = 0.1, 0.25  # of the gap: a gain by a round of messages, and one by a later pass of prices

# Work is counted in sweeps over one arc and one block of lanes.
_PRICE_STEP_WORK = 1.3
_FREE_WORK, _FREE_SWEEPS = 2.5e7, 1600  # a round this small is worth trying on little or no evidence
_WIDE_GAP, _NOTABLE = 0.002, 2e-4  # such a gap, or such a gain, is some evidence
_LARGE = 1e6  # arcs; a larger graph gets the schedule of one this size
_PAYING = 2e-14  # the least expected gain times the gap, both as fractions of the bound, for a unit of work
_COUNTING_PATIENCE = 10  # on a small graph with cycles and like arcs, where the last few usually bring a proof
_WIDEST_GAP = 0.015  # a wider one is seldom the messages' to close, and earns them no more
_LONGEST_ROUND = 8e9  # unless the user asks for more; counted on all arcs, as a late core may be wide
_BEFORE_TREES = 1.2e8  # the longest round that goes before the exact finish, on a small graph with cycles
_UNTRIED = 0.05  # of the gap: what a second pass of prices is expected to gain
_LEAST_PRICING = 0.25  # under a time limit, of the work on messages


class _Option(NamedTuple):
    """A side's next round."""

    side: str
    size: int  # sweeps, or the number of the pass
    work: float
    gain: float  # expected, as a fraction of the bound


def plan_round(run: Run) -> list[Stage]:
    """The stages of round `run.state.round`, or none when the schedule is over."""
    state, options = run.state, run.options
    if state.round == 0:
        return [Stage("opening", 1)]
    if (chosen := _choose(run)) is None:
        return []
    if chosen.side == "bound":
        stages = _pricing(run, chosen.size)
    elif chosen.side == "value":
        stages = [*_core(run), Stage("messages", chosen.size), Stage("exact", BRIEF)]
    else:
        stages = [Stage("exact", chosen.size)]
    state.rounds.append(Round(*chosen[:3], state.best.value, min(state.price_bound, 2 * state.bound)))
    return stages if options.time_limit is None else fitted(run, stages)


def _choose(run: Run) -> _Option | None:
    state, options = run.state, run.options
    bound, value = _next_pass(run), _next_sweeps(run)
    if not _rounds_of(run, "bound"):
        return bound
    gap, is_finished = 1 - state.best.value / state.bound, bool(_rounds_of(run, "finish"))
    finish = _Option("finish", PROOF if options.gap == 0 else FINAL, 0.0, 0.0)
    if options.iterations is not None and not value.size:
        return None if is_finished else finish
    swept = len(_rounds_of(run, "value"))
    is_early = swept < (_LEAST_ROUNDS if run.terms.max_cycle else 1)  # with cycles, a pass costs far more than a round
    if not is_early and bound.size == 1 and state.bound - state.best.value < 1.5 * run.terms.grain:
        return bound  # a hair off the bound may round down to a proof
    if not swept or (swept < _LEAST_ROUNDS and gap > _CLOSED):
        return value
    if suits_trees(run) and state.rounds[-1].side == "bound" and _gains(run, "bound")[-1] > _MISLEADING * gap:
        return value  # the earlier rounds worked on what poor prices chose, so their gains say little
    is_long = value.work > _BEFORE_TREES and swept > _LEAST_ROUNDS
    if is_long and not is_finished and options.iterations is None and suits_trees(run):
        return finish  # it gains more than longer rounds would
    paying = [option for option in (value, bound) if _pays(run, option, gap)]
    if bound in paying and bound.size == 1 and _GROWTH * bound.work < value.work:
        return bound  # it is cheap to learn how wide the gap really is
    if paying:
        return max(paying, key=lambda option: option.gain / option.work)
    if options.iterations is None and (not is_finished or (options.time_limit and state.rounds[-1].side == "value")):
        return finish._replace(size=max(finish.size, FINAL + len(_rounds_of(run, "finish"))))
    if options.iterations is None and options.time_limit is None:
        return None
    pricing, sweeping = (sum(earlier.work for earlier in _rounds_of(run, side)) for side in ("bound", "value"))
    return bound if pricing < _LEAST_PRICING * (sweeping + value.work) else value


def _pays(run: Run, option: _Option, gap: float) -> bool:
    if option.side == "bound":
        is_worth_a_try = option.size == 1 and option.work < 2 * _FREE_WORK
    else:
        is_promising = gap > _WIDE_GAP or min(option.gain, gap / 2) >= _NOTABLE
        is_worth_a_try = option.size <= _FREE_SWEEPS and option.work < _FREE_WORK * (4 if is_promising else 1)
        if option.size * min(run.outline.size.arcs, _LARGE) * _blocks(run) > _LONGEST_ROUND:
            return False
    work = max(option.work, _FREE_WORK) * min(1.0, _LARGE / run.outline.size.arcs)
    work /= _COUNTING_PATIENCE if run.terms.uniform and suits_trees(run) else 1
    return is_worth_a_try or option.gain * min(gap, _WIDEST_GAP) >= _PAYING * work


def _rounds_of(run: Run, side: str) -> list[Round]:
    return [earlier for earlier in run.state.rounds if earlier.side == side]


def _gains(run: Run, side: str) -> list[float]:
    """What each round of a side gained, but for the first, which starts from next to nothing."""
    state = run.state
    ends = [*((later.value, later.bound) for later in state.rounds[1:]), (state.best.value, state.price_bound)]
    gains = [
        (value - start.value if side == "value" else max(0.0, start.bound - bound)) / state.bound
        for start, (value, bound) in zip(state.rounds, ends, strict=False)
        if start.side == side
    ]
    return gains[1:]


def _blocks(run: Run) -> int:
    return lane_count(run.terms.max_nodes) // BLOCK


def _next_sweeps(run: Run) -> _Option:
    """One round can be unlucky, so the one before it counts too."""
    state, earlier, gains = run.state, _rounds_of(run, "value"), _gains(run, "value")
    sweeps = earlier[-1].size * _GROWTH if earlier else _FIRST_SWEEPS
    arcs = max(1, run.load)
    if len(earlier) == _LEAST_ROUNDS - 1:  # a thin core affords more
        sweeps = min(2 * sweeps, max(sweeps, _WHOLE_SWEEPS * run.outline.size.arcs // arcs))
    elif len(earlier) > _LEAST_ROUNDS and gains[-1] > 1 - state.best.value / state.bound:  # the end is in sight
        sweeps = 2 * earlier[-1].size
    if run.options.iterations is not None:
        left = max(0, run.options.iterations - state.sweeps)
        sweeps = sweeps if left >= (1 + _GROWTH / 2) * sweeps else left
    gain = max([0.0, *gains[-1:], *(gain / _GROWTH**1.5 for gain in gains[-2:-1])])
    return _Option("value", sweeps, max(1, sweeps * arcs * _blocks(run)), gain)


def _next_pass(run: Run) -> _Option:
    state, passes, gains = run.state, len(_rounds_of(run, "bound")), _gains(run, "bound")
    steps = sum(stage.steps for stage in _pricing(run, passes) if stage.kind == "prices" and not stage.reach)
    gain = gains[-1] / _GROWTH if gains else _UNTRIED * (1 - state.best.value / state.bound)
    return _Option("bound", passes, _PRICE_STEP_WORK * steps * run.outline.size.arcs * _blocks(run), gain)


def _pricing(run: Run, earlier_passes: int) -> list[Stage]:
    """From a temperature at which even the dearest node is shared, down to one that hardly blurs the bound."""
    terms, size, effort = run.terms, run.outline.size, float(_GROWTH**earlier_passes)
    slowness = max(1.0, terms.max_nodes / _LONG_PATHS) ** 0.5  # the nodes of a walk share each step
    slowness *= max(1.0, terms.max_cycle / _SHORT_CYCLES) ** 2
    hot, cold = _HOT * max(1.0, float(run.outline.best_entries.max()) / terms.scale), max(_COLD / effort, 1e-5)
    if not earlier_passes and (gap := min(run.options.gap or _LOOSE_GAP * bool(run.repaired_gap), _LOOSE_GAP)):
        cold = max(cold, _BLUR_PER_GAP * gap)
        saving = 0.0 if terms.uniform else _SPARSE_SAVING if size.arcs < _SPARSE * size.nodes else _DENSE_SAVING
        effort = _REPAIR_EFFORT if run.repaired_gap else effort - saving * gap / _LOOSE_GAP

    def cooling(start: float, end: float, steps_a_decade: int, reach: float = 0.0) -> Stage:
        steps = round(effort * slowness * steps_a_decade * math.log10(start / end))
        return Stage("prices", steps, hot=start, cold=end, reach=reach)

    scan = Stage("core", _WIDTH, cold=cold, reach=_FIRST_REACH, cycles=pooling.WIDTH, retries=_RETRIES)
    is_thin = size.arcs < _SPARSE * size.nodes or size.arcs * _blocks(run) < _SMALL or not len(run.outline.roots)
    core = Stage(
        "pricing core", _PRICING_WIDTH, cold=_WARM, reach=_PRICING_REACH, cycles=pooling.WIDTH, retries=_RETRIES
    )
    between = [] if is_thin or earlier_passes or run.repaired_gap else [core]
    warm, cool = cooling(hot, _WARM, _WARM_STEPS), cooling(_WARM, cold, _COLD_STEPS, core.reach * len(between))
    if not terms.max_cycle:
        return [warm, *between, cool, scan]
    first = [_renewal(hot)._replace(retries=0)] * bool(earlier_passes)  # the last pool suits only cold prices
    return [*first, *_renewing(warm), *(between or [_renewal(_WARM)]), *_renewing(cool), scan]


def _renewal(temperature: float) -> Stage:
    return Stage(
        "cycles",
        1,
        cold=temperature,
        reach=max(_PRICING_REACH, 10 * temperature),
        cycles=pooling.WIDTH,
        retries=_RETRIES,
    )


def _renewing(cooling: Stage) -> list[Stage]:
    """Price steps in parts, with the pool of cycles renewed between them."""
    parts = max(1, round(_RENEWALS * math.log10(cooling.hot / cooling.cold)))
    ends = [cooling.hot * (cooling.cold / cooling.hot) ** (part / parts) for part in range(parts + 1)]
    steps = max(1, round(cooling.steps / parts))
    stages = [(cooling._replace(steps=steps, hot=hot, cold=cold), _renewal(cold)) for hot, cold in pairwise(ends)]
    return [stage for pair in stages for stage in pair][:-1]


def _core(run: Run) -> list[Stage]:
    """The paths of a better solution fall short by no more than the gap in all, so the reach follows the gap per root.
    Later rounds get wider cores, lest a thin one hide them."""
    state, rung = run.state, len(_rounds_of(run, "value"))
    if rung < 2 and state.core is not None:
        return []
    slack = (state.bound - state.best.value) / _exchanges(run) / run.terms.scale
    # A round that closed little of the gap may have been held back by its core.
    gap, beyond = 1 - state.best.value / state.bound, max(0, rung - _LEAST_ROUNDS + 1)
    stalls = sum(gain < _STALLED * gap for gain in _gains(run, "value"))
    reach = max(_LEAST_REACH, min(_REACH_PER_SLACK * slack, _MOST_REACH)) * 1.7**beyond * 4**stalls
    width = min(_WIDTH + 2 * (beyond + 1) + 4 * stalls, _MOST_WIDTH)
    return [Stage("core", width, cold=_COLD, reach=min(reach, 1e12), cycles=2 * width)]


def _exchanges(run: Run) -> int:
    """About how many paths and cycles share the gap."""
    return max(1, len(run.outline.roots) + run.outline.cycles(run.state.best).number)
