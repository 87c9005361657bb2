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
from pathpack_dist.shard.ops import pricing
from pathpack_dist.shard.shard import Op

_START_SHARE = 0.5  # of the best arc into a node
_STEP = 1.8  # times the temperature, shared among the nodes of a walk, as they all move at once
_TRUST = 0.75  # of a core's reach. Prices that moved further would favour arcs that the core lacks.
_LEAST_TIES, _MOST_TIES = 0.003, 0.1  # prices are not exact enough to rank shortfalls closer than these


def _evaluate(run: Run, shards: Shards) -> float:
    """Prove the bound that the shards' prices give, exactly and on every arc. The scan stays open."""
    outline, terms, state = run.outline, run.terms, run.state
    ceiling, began = 2 * state.bound / terms.scale, run.seconds["bound"]  # larger sums are of no interest
    grid = grid_for(ceiling)
    shares, prices_by_shard = shards.ask(*pricing.evaluation(terms.max_nodes, grid), pricing.list_prices())
    state.step_seconds["scan"] = (run.seconds["bound"] - began) / outline.size.arcs
    total, prices = sum(shares) * grid, shards.by_node(prices_by_shard)
    if total >= ceiling:
        return math.inf
    # Each of a walk's K steps rounds a few times, at magnitudes of at most K arcs and K prices.
    largest = outline.largest_worth * terms.discount[0] / terms.scale + float(prices.max())
    rounding = sys.float_info.epsilon * (4 * len(outline.roots) * terms.max_nodes**2 * largest + 4 * total)
    bound = float((total + rounding) * terms.scale)
    if bound < state.price_bound:
        state.price_bound, state.prices = bound, prices
    run.prove(bound)
    return bound


def bound_without_prices(run: Run, shards: Shards) -> None:
    """Every root takes its best walk as if it were alone. That is tight where roots are few."""
    shards.ask(pricing.set_prices(np.zeros(len(run.outline.is_root), np.float32)))
    _evaluate(run, shards)
    start = (_START_SHARE * run.outline.best_entries / run.terms.scale).astype(np.float32)
    shards.ask(pricing.close_scan(), pricing.set_prices(start))
    run.announce("bounding")


def anneal_prices(run: Run, shards: Shards, stage: Stage) -> None:
    """From the prices that the shards hold. A stage with a reach runs on the core, and any other on all arcs."""
    state, depth = run.state, run.terms.max_nodes
    if not stage.reach:
        shards.drop_core()
    momentum = max(0.8, min(0.97, 1 - 5 * math.log10(max(10, stage.hot / stage.cold)) / stage.steps))
    trust = _TRUST * stage.reach or math.inf

    def batches() -> Iterator[Batch]:
        for span in spans(run, stage, 2 * depth - 2, 1):
            script: list[Op] = []
            for fraction in span.fractions:
                temperature = stage.hot * (stage.cold / stage.hot) ** fraction
                script += pricing.price_step(depth, temperature, _STEP * temperature / (depth - 1), momentum, trust)
            yield Batch(script, partial(consume, span))

    def consume(span: Span, _: Answers) -> None:
        state.price_steps += len(span.fractions)
        advance(run, span, "bounding")

    shards.ask(pricing.end_walks())  # alone, as the first builds the squads, which is no step
    with timing_steps(run, stage, "bound"):
        shards.pipeline(batches())


def choose_core(run: Run, shards: Shards, stage: Stage) -> None:
    """Prove what the shards' prices prove, and keep each node's `stage.steps` best arcs each way, within the reach.

    A core for pricing gives every node an arc each way. One for messages is chosen by the best prices known.
    """
    state, for_pricing = run.state, stage.kind == "pricing core"
    seed, ties = subseed(run.options.seed, state.round) >> 1, min(_MOST_TIES, max(_LEAST_TIES, run.terms.nudge))

    run.announce("bounding", 1.0)
    shards.drop_core()
    is_worse = _evaluate(run, shards) > state.price_bound
    run.check()
    if is_worse and state.prices is not None and state.prices.any() and not for_pricing:
        shards.ask(pricing.close_scan(), pricing.set_prices(state.prices))
        _evaluate(run, shards)
    with run.timing("core"):
        kept = state.best.child if state.sweeps and not for_pricing else None
        choice = pricing.queue_core(stage.reach, ties, stage.steps, int(for_pricing), seed, kept)
        shards.ask(*pricing.shortfalls(run.terms.max_nodes), choice, pricing.close_scan())
        shards.deal()
        shards.install_core()
    if not for_pricing:
        run.details["core"] = {"arcs": run.active.arcs, "of": run.outline.size.arcs}
