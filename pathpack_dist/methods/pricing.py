"""A stage of price steps at a falling temperature, and the bounds that the prices prove."""

import sys
from collections.abc import Iterator
from functools import partial

from pathpack_dist.cluster.shards import Answers, Batch, Shards
from pathpack_dist.kernels.bound import grid_for
from pathpack_dist.methods.pacing import Span, advance, note_pace, spans
from pathpack_dist.model.run import Run
from pathpack_dist.model.state import Stage
from pathpack_dist.shard import ops

_START_SHARE = 0.5  # of the best arc into a node
_HOT = 0.2
_STEP = 1.6  # times the temperature, shared among the nodes of a walk, as they all move at once
_MILESTONES = 4


class _Evaluation:
    """The ops that evaluate the shards' prices exactly, and what to do with their answers."""

    def __init__(self, run: Run, shards: Shards) -> None:
        self._run, self._fleet = run, shards
        self._ceiling = 2 * run.state.bound / run.problem.scale  # larger sums are of no interest
        self._grid = grid_for(self._ceiling)
        self.ops = [*ops.evaluation(run.problem.max_nodes, self._grid), ops.ListPrices()]

    def consume(self, answers: Answers) -> None:
        run, problem = self._run, self._run.problem
        total, prices = sum(answers[0]) * self._grid, self._fleet.by_node(answers[1])
        if total >= self._ceiling:
            return
        # Each of a walk's K steps rounds a few times, at magnitudes of at most K arcs and K prices.
        largest = float(abs(problem.worth).max() * problem.discount[0] / problem.scale + prices.max())
        rounding = sys.float_info.epsilon * (4 * len(problem.roots) * problem.max_nodes**2 * largest + 4 * total)
        bound = (total + rounding) * problem.scale
        if bound < run.state.price_bound:
            run.state.price_bound, run.state.prices = bound, prices
        run.prove(bound)


def bound_without_prices(run: Run, shards: Shards) -> None:
    """Every root takes its best walk as if it were alone. That is tight where roots are few."""
    evaluation = _Evaluation(run, shards)

    def consume(answers: Answers) -> None:
        evaluation.consume(answers)
        run.state.step = 1
        run.announce("bounding")

    shards.pipeline([Batch([ops.ResetPrices(0.0), *evaluation.ops, ops.ResetPrices(_START_SHARE)], consume)])


def anneal_prices(run: Run, shards: Shards, stage: Stage) -> None:
    """Starts from the prices that the last such stage left."""
    state, depth = run.state, run.problem.max_nodes
    evaluation = _Evaluation(run, shards)
    steps = stage.steps
    cold, momentum = min(0.004, 0.1 / steps), max(0.8, min(0.95, 1 - 7 / steps))

    def batches() -> Iterator[Batch]:
        for span in spans(run, stage, 2 * depth - 2, _MILESTONES):
            script: list[ops.Op] = []
            for fraction in span.fractions:
                temperature = _HOT * (cold / _HOT) ** fraction
                script += ops.price_step(depth, temperature, _STEP * temperature / (depth - 1), momentum)
            worth_a_look = span.milestone and span.fractions[-1] > 0.6
            yield Batch(script + evaluation.ops * worth_a_look, partial(consume, span))

    def consume(span: Span, answers: Answers) -> None:
        state.price_steps += len(span.fractions)
        advance(run, span, "bounding")
        if answers:
            evaluation.consume(answers)

    shards.pipeline(
        [Batch([ops.EndWalks()], lambda _: None)]
    )  # alone, as the first builds the squads, which is no step
    before, first = run.seconds["bound"], state.step
    shards.pipeline(batches())
    note_pace(run, stage, run.seconds["bound"] - before, state.step - first)
