"""The exact finish of `auto`: bring the columns that the prices leave to the driver, and close the gap over them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pathpack_dist.cluster.cycles import every_cycle
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.enumeration import enumerate_columns
from pathpack_dist.exact.gap import Budget, Effort, Gap
from pathpack_dist.exact.model import room_for_entries
from pathpack_dist.exact.program import SetPacking, position_indexed
from pathpack_dist.exact.search import close_gap, search
from pathpack_dist.exact.tree import PseudoCosts
from pathpack_dist.exact.walks import Walks
from pathpack_dist.model.cycles import CycleList, row_sums
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.log import log
from pathpack_dist.model.memory import require_memory
from pathpack_dist.model.outline import Terms
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage
from pathpack_dist.shard.ops import dealing, pricing

# Levels of effort: between rounds, after the last, and for a proof. Time to spare buys those between the last two.
BRIEF, FINAL, PROOF = 0, 1, 99

_FLOAT32_ERROR = 1e-6
_MOST_ARCS, _BYTES_AN_ARC = 2_000_000, 100  # on the driver; only a proof may take more arcs
_HALVINGS = 5


class Reach(NamedTuple):
    """How far a finish goes. A relaxation's cost grows with the square of the roots and priced nodes."""

    for_part: float  # the most of those for it to try part of the gap
    for_whole: float  # and to try the whole
    columns: int  # the most that are listed
    work: float
    effort: Effort


def _reach(level: int, terms: Terms) -> Reach:
    if level == BRIEF:
        return Reach(400, 1_100, 20_000, 3e7, Effort(3e6))
    if level == PROOF:
        room = room_for_entries() // max(3, terms.max_nodes, terms.max_cycle)
        return Reach(math.inf, math.inf, room, math.inf, Effort(math.inf))
    more = 4 ** min(level - FINAL, 3)
    if terms.max_cycle:
        return Reach(2_500 * more, 2_500 * more, 100_000 * more, 3e8 * more, Effort(math.inf))
    return Reach(1_100 * more, 12_000 * more, 100_000 * more, 3e8 * more, Effort(1e7 * more))


def _contested(run: Run) -> float:
    priced = math.inf if run.state.prices is None else int(np.count_nonzero(run.state.prices))
    return max(priced + len(run.outline.roots), run.outline.size.nodes / 10)


def suits_trees(run: Run) -> bool:
    return bool(run.terms.max_cycle) and _contested(run) <= _reach(FINAL, run.terms).for_part


def finish(run: Run, shards: Shards, stage: Stage) -> None:
    reach = _reach(stage.steps, run.terms)
    if run.state.prices is None or (contested := _contested(run)) > reach.for_whole:
        return
    if contested > reach.for_part:
        reach = reach._replace(columns=reach.columns // 8)
    deadline = run.elapsed + (math.inf if stage.seconds is None else stage.seconds)
    budget = Budget(run.check, lambda: min(deadline - run.elapsed, run.remaining), limit=reach.work)
    try:
        with run.timing("exact"):
            _close(run, shards, reach, budget, [*_targets(run)][: None if contested <= reach.for_part else 1])
    except PathpackError as error:
        log.warning(f"no exact finish: {error}")


def _targets(run: Run) -> Iterator[float]:
    """The least value that would be a gain, and then values ever nearer the bound."""
    terms, state = run.terms, run.state
    target = state.best.value + terms.grain
    yield target
    for _ in range(_HALVINGS):
        nearer = terms.round_down((target + state.price_bound + terms.grain) / 2)
        if not target < nearer <= state.bound:
            return
        yield (target := nearer)


def _close(run: Run, shards: Shards, reach: Reach, budget: Budget, targets: list[float]) -> None:
    grain, whole = run.terms.grain, None
    assert run.state.prices is not None
    for number, target in enumerate(targets):
        if whole is None and (whole := _promising(run, shards, target, reach)) is None:
            continue
        if not (whole.worth > 0).any():
            run.prove(max(run.value, target - grain))
            return
        walks = Walks(whole, run.state.prices[whole.original].astype(float) * run.terms.scale)
        cycles = Columns.joined(whole, whole.cycles)
        cycles = cycles.take(_reduced_costs(walks, cycles) <= walks.slack(target))
        if (paths := enumerate_columns(walks, 0, max(1, reach.columns - cycles.number), target)) is None:
            if not number and _by_positions(run, walks, target, reach, budget):
                return
            continue
        columns = Columns.joined(whole, paths.arcs, cycles.arcs).undominated()
        gap, cost = Gap.of_incumbent(run, columns), np.rint(columns.values() / grain) if grain else columns.values()
        start = np.argsort(_reduced_costs(walks, columns))[: 2 * whole.nodes]
        run.announce("branching")
        close_gap(
            SetPacking.of(columns),
            cost,
            gap,
            start,
            reach.effort,
            budget,
            round(target / grain) - 1 if grain else target,
        )
        return


def _reduced_costs(walks: Walks, columns: Columns) -> np.ndarray:
    paid = row_sums(np.append(walks.prices + walks.onward.best[0] * walks.problem.is_root, 0)[columns.members()])
    return paid - columns.values()


def _by_positions(run: Run, walks: Walks, target: float, reach: Reach, budget: Budget) -> bool:
    if np.count_nonzero(pairs := walks.pairs(target)) > reach.columns / 8:
        return False
    program = position_indexed(walks.problem, pairs).in_units(run.terms.grain)
    gap = Gap.of_incumbent(run, program.columns)
    if search(program, gap, reach.effort, budget, -math.inf, PseudoCosts(walks.problem)):
        gap.prove(gap.cutoff)
    return gap.is_closed


def _promising(run: Run, shards: Shards, target: float, reach: Reach) -> Problem | None:
    """The arcs and cycles of any solution that is worth `target`; unless they are many."""
    terms, state, prices, cycles = run.terms, run.state, run.state.prices, None
    assert prices is not None
    largest = run.outline.largest_worth * terms.discount[0] / terms.scale + float(prices.max())
    slack = (state.price_bound - target) / terms.scale + _FLOAT32_ERROR * max(
        terms.max_nodes, terms.max_cycle
    ) * largest
    if terms.max_cycle:
        if (cycles := every_cycle(run, shards, prices, slack, reach.columns)) is None:
            return None
        cycles = CycleList.joined([cycles, run.outline.cycles(state.best)], terms.max_cycle).distinct()
    scan = [*pricing.evaluation(terms.max_nodes, 1.0, prices), *pricing.shortfalls(terms.max_nodes)]
    arcs = shards.total(*scan, pricing.queue_within(slack, state.best.child), pricing.close_scan())
    if arcs > _MOST_ARCS:
        if reach.work < math.inf:
            shards.ask(dealing.queue([]))
            return None
        require_memory(_BYTES_AN_ARC * arcs, f"a proof over {arcs:,} arcs", "ask for a gap above 0")
    return shards.gathered(cycles=cycles)
