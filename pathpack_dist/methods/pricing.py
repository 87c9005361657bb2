"""The stages that work on the bound: price steps at a falling temperature, and scans of every arc."""

import math
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

from pathpack_dist.cluster.shards import Answers, Batch, Shards
from pathpack_dist.kernels.scan import grid_for
from pathpack_dist.methods.pacing import Span, advance, spans, timing_steps
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage
from pathpack_dist.shard import ops

_START_SHARE = 0.5  # of the best arc into a node
_STEP = 1.8  # times the temperature, shared among the nodes of a walk, as they all move at once
_TRUST = 0.75  # of a core's reach. Prices that moved further would favour arcs that the core lacks.
_LEAST_TIES, _MOST_TIES = 0.003, 0.1  # prices are not exact enough to rank shortfalls closer than these


def _evaluate(run: Run, shards: Shards) -> float:
    """Prove the bound that the shards' prices give, exactly and on every arc. The scan stays open."""
    problem, state = run.problem, run.state
    ceiling, began = 2 * state.bound / problem.scale, run.seconds["bound"]  # larger sums are of no interest
    grid = grid_for(ceiling)
    shares, prices_by_shard = shards.ask([*ops.evaluation(problem.max_nodes, grid), ops.ListPrices()])
    state.step_seconds["scan"] = (run.seconds["bound"] - began) / problem.arcs
    total, prices = sum(shares) * grid, shards.by_node(prices_by_shard)
    if total >= ceiling:
        return math.inf
    # Each of a walk's K steps rounds a few times, at magnitudes of at most K arcs and K prices.
    largest = problem.largest_worth * problem.discount[0] / problem.scale + float(prices.max())
    rounding = sys.float_info.epsilon * (4 * len(problem.roots) * problem.max_nodes**2 * largest + 4 * total)
    bound = float((total + rounding) * problem.scale)
    if bound < state.price_bound:
        state.price_bound, state.prices = bound, prices
    run.prove(bound)
    return bound


def bound_without_prices(run: Run, shards: Shards) -> None:
    """Every root takes its best walk as if it were alone. That is tight where roots are few."""
    shards.set_prices(np.zeros(run.problem.nodes, np.float32))
    _evaluate(run, shards)
    shards.ask([ops.EndScan()])
    shards.set_prices((_START_SHARE * run.problem.best_entries / run.problem.scale).astype(np.float32))
    run.announce("bounding")


def anneal_prices(run: Run, shards: Shards, stage: Stage) -> None:
    """From the prices that the shards hold. A stage with a reach runs on the core, and any other on all arcs."""
    state, depth = run.state, run.problem.max_nodes
    if not stage.reach:
        state.core = None
    momentum = max(0.8, min(0.97, 1 - 5 * math.log10(max(10, stage.hot / stage.cold)) / stage.steps))
    trust = _TRUST * stage.reach or math.inf

    def batches() -> Iterator[Batch]:
        for span in spans(run, shards, stage, 2 * depth - 2, 1):
            script: list[ops.Op] = []
            for fraction in span.fractions:
                temperature = stage.hot * (stage.cold / stage.hot) ** fraction
                script += ops.price_step(depth, temperature, _STEP * temperature / (depth - 1), momentum, trust)
            yield Batch(script, partial(consume, span))

    def consume(span: Span, _: Answers) -> None:
        state.price_steps += len(span.fractions)
        advance(run, span, "bounding")

    shards.ask([ops.EndWalks()])  # alone, as the first builds the squads, which is no step
    with timing_steps(run, shards, stage, "bound"):
        shards.pipeline(batches())


def choose_core(run: Run, shards: Shards, stage: Stage) -> None:
    """Prove what the shards' prices prove, and keep each node's `stage.steps` best arcs each way, within the reach.

    A core for pricing gives every node an arc each way. One for messages is chosen by the best prices known.
    """
    state, problem, for_pricing = run.state, run.problem, stage.kind == "pricing core"
    seed = subseed(run.options.seed, state.round) >> 1
    ties = min(_MOST_TIES, max(_LEAST_TIES, problem.spacing / problem.scale / 4))
    choice = ops.choice(problem.max_nodes, ops.Choose(stage.reach, ties, stage.steps, int(for_pricing), seed))

    run.announce("bounding", 1.0)
    is_worse = _evaluate(run, shards) > state.price_bound
    run.check()
    if is_worse and state.prices is not None and state.prices.any() and not for_pricing:
        shards.ask([ops.EndScan()])
        shards.set_prices(state.prices)
        _evaluate(run, shards)
    (lists,) = shards.ask(choice)
    with run.timing("core"):
        kept = np.zeros(problem.arcs, np.bool_)
        kept[np.concatenate(lists)] = True
        if state.sweeps and not for_pricing:
            kept[state.best.next_arc[state.best.next_arc >= 0]] = True
        state.core = np.flatnonzero(kept).astype(np.int32)
    if not for_pricing:
        run.details["core"] = {"arcs": len(state.core), "of": problem.arcs}
