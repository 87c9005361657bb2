"""The stages that work on the bound: price steps at a falling temperature, and scans of every arc."""

import math
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

from pathpack_dist.cluster.batches import Span, advance, spans, timing_steps
from pathpack_dist.cluster.shards import Answers, Batch, Shards
from pathpack_dist.dual.column_generation import renew_cycles
from pathpack_dist.kernels.scan import grid_for
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage
from pathpack_dist.shard.ops import pricing
from pathpack_dist.shard.shard import Op

_START_SHARE = 0.5  # of the best arc into a node
_STEP = 1.8  # times the temperature, shared among the nodes of a walk, as they all move at once
_CYCLE_MOMENTUM = 0.9  # with more, the prices of long cycles can swing ever wider
_TRUST = 0.75  # of a core's reach. Prices that moved further would favour arcs that the core lacks.
_LEAST_TIES, _MOST_TIES = 0.003, 0.1  # prices are not exact enough to rank shortfalls closer than these


def _ties(run: Run) -> float:
    return min(_MOST_TIES, max(_LEAST_TIES, run.terms.nudge))


def _evaluate(run: Run, shards: Shards, stage: Stage) -> float:
    """Prove the bound that the shards' prices give, exactly and on every arc and cycle. The scan stays open."""
    outline, terms, state = run.outline, run.terms, run.state
    began = run.seconds["bound"] + run.seconds.get("cycles", 0.0)
    raised = renew_cycles(run, shards, stage, _ties(run)) if terms.max_cycle else None
    ceiling = 2 * state.bound / terms.scale  # larger sums are of no interest
    grid = grid_for(ceiling)
    shares, prices_by_shard = shards.ask(*pricing.evaluation(terms.max_nodes, grid, raised), pricing.list_prices())
    state.step_seconds["scan"] = (run.seconds["bound"] + run.seconds.get("cycles", 0.0) - began) / outline.size.arcs
    total, prices = sum(shares) * grid, shards.by_node(prices_by_shard) if raised is None else raised
    if total >= ceiling:
        return math.inf
    # Each of a walk's K steps rounds a few times, at magnitudes of at most K arcs and K prices.
    largest = outline.largest_worth * terms.discount[0] / terms.scale + float(prices.max())
    roundings = len(outline.roots) * terms.max_nodes**2 + outline.size.nodes * terms.max_cycle**2
    rounding = sys.float_info.epsilon * (4 * roundings * largest + 4 * total)
    bound = float((total + rounding) * terms.scale)
    if bound < state.price_bound:
        state.price_bound, state.prices = bound, prices
    run.prove(bound)
    return bound


def bound_without_prices(run: Run, shards: Shards, stage: Stage) -> None:
    """Every root takes its best walk as if it were alone. That is tight where roots are few."""
    shards.ask(pricing.set_prices(np.zeros(len(run.outline.is_root), np.float32)))
    _evaluate(run, shards, stage)
    start = (_START_SHARE * run.outline.best_entries / run.terms.scale).astype(np.float32)
    shards.ask(pricing.close_scan(), pricing.set_prices(start))
    run.announce("bounding")


def choose_cycles(run: Run, shards: Shards, stage: Stage) -> None:
    """Between price steps, which see only the cycles in the pool."""
    _evaluate(run, shards, stage)
    shards.ask(pricing.close_scan())


def anneal_prices(run: Run, shards: Shards, stage: Stage) -> None:
    """From the prices that the shards hold. A stage with a reach runs on the core, and any other on all arcs."""
    state, depth = run.state, run.terms.max_nodes
    if not stage.reach:
        shards.drop_core()
    momentum = max(0.8, min(0.97, 1 - 5 * math.log10(max(10, stage.hot / stage.cold)) / stage.steps))
    momentum = min(momentum, _CYCLE_MOMENTUM) if run.terms.max_cycle else momentum
    sharing = max(depth - 1, run.terms.max_cycle)
    trust = _TRUST * stage.reach or math.inf

    def batches() -> Iterator[Batch]:
        for span in spans(run, stage, 2 * depth - 2, 1):
            script: list[Op] = []
            for fraction in span.fractions:
                temperature = stage.hot * (stage.cold / stage.hot) ** fraction
                script += pricing.price_step(depth, temperature, _STEP * temperature / sharing, momentum, trust)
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
    seed, ties = subseed(run.options.seed, state.round) >> 1, _ties(run)

    run.announce("bounding", 1.0)
    shards.drop_core()
    is_worse = _evaluate(run, shards, stage) > state.price_bound
    run.check()
    if is_worse and state.prices is not None and state.prices.any() and not for_pricing:
        shards.ask(pricing.close_scan(), pricing.set_prices(state.prices))
        _evaluate(run, shards, stage._replace(retries=0))
    with run.timing("core"):
        kept = state.best.child if state.sweeps and not for_pricing else None
        choice = pricing.queue_core(stage.reach, ties, stage.steps, int(for_pricing), seed, kept)
        shards.ask(*pricing.shortfalls(run.terms.max_nodes), choice, pricing.close_scan())
        shards.deal()
        shards.install_core()
    if not for_pricing:
        run.details["core"] = {"arcs": run.active.arcs, "of": run.outline.size.arcs}
