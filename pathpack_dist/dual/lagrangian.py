"""Lagrangian relaxation of the rule that a node is used once: the bound that prices prove, and steps that lower it."""

import math
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

from pathpack_dist.cluster.batches import Span, Stepper
from pathpack_dist.cluster.shards import Answers, Batch, Shards
from pathpack_dist.kernels.scan import grid_for
from pathpack_dist.model.stages import PriceSteps
from pathpack_dist.model.summary import GraphSummary
from pathpack_dist.shard.ops import pricing
from pathpack_dist.shard.shard import Op

_START_SHARE = 0.5  # of the best arc into a node
STEP = 1.8  # times the temperature, shared among the nodes of a walk, as they all move at once
_CYCLE_MOMENTUM = 0.9  # with more, the prices of long cycles can swing ever wider
_TRUST = 0.75  # of a core's reach. Prices that moved further would favour arcs that the core lacks.


def current_prices(shards: Shards) -> np.ndarray:
    """(nodes,) float32, in units of the scale."""
    shards.tell(pricing.quote_current())
    return shards.quoted()


def first_prices(shards: Shards) -> np.ndarray:
    return shards.summary.scaled_entries(_START_SHARE)


def dual_bound(shards: Shards, prices: np.ndarray | None, known: float, on_core: bool = False) -> float:
    """On every arc, and rounded up; or infinity, if it is far above a `known` bound. The prices, by default those
    that are quoted, must leave no cycle a profit. The shards' scan stays open."""
    terms = shards.summary.terms
    ceiling = 2 * known / terms.scale
    grid = grid_for(ceiling)
    shards.quote(prices)
    steps, dearest = shards.ask(*pricing.evaluation(terms.max_nodes, grid, on_core), pricing.find_dearest())
    return with_margin(shards.summary, total, max(dearest)) if (total := sum(steps) * grid) < ceiling else math.inf


def with_margin(summary: GraphSummary, total: float, dearest: float) -> float:
    """A bound, from a sum of prices and profits. Each of a walk's K steps rounds a few times, at magnitudes of at most
    K arcs and K prices."""
    terms = summary.terms
    largest = summary.largest_worth * terms.discount[0] / terms.scale + dearest
    roundings = len(summary.roots) * terms.max_nodes**2 + summary.size.nodes * terms.max_cycle**2
    return float((total + sys.float_info.epsilon * (4 * roundings * largest + 4 * total)) * terms.scale)


def step_prices(shards: Shards, stage: PriceSteps, stepper: Stepper) -> None:
    """From the prices that the shards hold, by gradient steps with momentum on the smoothed bound."""
    terms, trust = shards.summary.terms, _TRUST * stage.reach or math.inf
    momentum = max(0.8, min(0.97, 1 - 5 * math.log10(max(10, stage.hot / stage.cold)) / stage.steps))
    momentum = min(momentum, _CYCLE_MOMENTUM) if terms.max_cycle else momentum
    sharing = max(terms.max_nodes - 1, terms.max_cycle)

    def batches() -> Iterator[Batch]:
        for span in stepper.spans(shards):
            script: list[Op] = []
            for fraction in span.fractions:
                temperature = stage.hot * (stage.cold / stage.hot) ** fraction
                script += pricing.price_step(
                    terms.max_nodes, temperature, STEP * temperature / sharing, momentum, trust
                )
            yield Batch(script, partial(consume, span))

    def consume(span: Span, _: Answers) -> None:
        stepper.advance(span)

    shards.pipeline(batches())
