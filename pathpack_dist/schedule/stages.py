"""Carrying out each kind of stage: calls to the dual side, the primal side or the exact engine, whose findings go to
the run."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from pathpack_dist.cluster.batches import Stepper
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.dual import column_generation, lagrangian, sifting
from pathpack_dist.dual.core import select_core
from pathpack_dist.dual.fixing import within_reach
from pathpack_dist.dual.flow import solve_flow
from pathpack_dist.exact.finish import Scope, finish
from pathpack_dist.exact.gap import Budget, Effort
from pathpack_dist.exact.levels import Allowance
from pathpack_dist.kernels.candidates import Candidates
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.findings import Duals
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.log import log
from pathpack_dist.model.run import Run
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.stages import (
    ColumnGeneration,
    Core,
    Exact,
    LocalSearch,
    Matching,
    Narrowing,
    Opening,
    PriceSteps,
    Sifting,
    Stage,
    Sweeps,
    Tightening,
)
from pathpack_dist.primal.belief_propagation import propagate
from pathpack_dist.primal.local_search import SearchProgress, improve
from pathpack_dist.primal.merge import merge
from pathpack_dist.primal.reconstruct import Builder
from pathpack_dist.primal.repair import salvage
from pathpack_dist.schedule import certificates, recipes
from pathpack_dist.schedule.settings import PROOF, Settings
from pathpack_dist.shard.ops import pricing
from pathpack_dist.shard.working_set import Believed

_FIRST_SHARE = 0.4  # of a time limit, for the opening's cycles or flow
_DEAREST = 12  # times the largest worth: an earlier price above that was for another problem
_NARROW = 8  # times fewer columns, for a finish that has so many rows that it tries only a narrow gap


class StageRunner:
    def __init__(self, run: Run, shards: Shards, settings: Settings) -> None:
        self._run = run
        self._shards = shards
        self._settings = settings
        self._state = run.state
        self._clock = run.clock
        self._summary = run.summary

    def carry_out(self, stage: Stage) -> None:
        match stage:
            case Opening():
                self._open()
            case Matching():
                certificates.match_swaps(self._run, self._shards, self._settings.swaps)
            case PriceSteps():
                self._step_prices(stage)
            case Core() if self._summary.is_dense:
                self._sift(stage)
            case Core():
                self._choose_core(stage)
            case ColumnGeneration():
                self._prove_steps(stage)
                self._shards.tell(pricing.close_scan())
            case Tightening():
                certificates.tighten_bound(self._run, self._shards, stage)
            case Sweeps():
                self._sweep(stage)
            case Exact():
                self._finish(stage)
            case LocalSearch():
                self._search(math.inf, on_core=self._summary.is_dense)

    def _seed(self, *path: int) -> int:
        return subseed(self._run.options.seed, *path)

    def _kernel_seed(self, *path: int) -> int:
        """One that fits a signed 64-bit integer, with room to spare."""
        return self._seed(*path) >> 2

    def _open(self) -> None:
        """A first plan by local search, and any bound that needs no price steps."""
        run, shards = self._run, self._shards
        summary, clock = self._summary, self._clock
        work = self._settings.opening_work
        if run.earlier:
            with shards.unstoppable():
                run.offer(salvage(summary, shards, run.earlier.child))
            work = max(work, self._settings.repair_work)
        if head_start := run.head_start:
            with shards.unstoppable():
                plan = salvage(summary, shards, summary.copies.children(head_start.plan.parents()))
                run.offer(merge(summary, run.best, plan, run.earlier and run.earlier.child))
            run.prove(head_start.outcomes[0].bound)
        until = clock.elapsed + _FIRST_SHARE * clock.remaining

        def gives_up() -> bool:
            return clock.interrupted or clock.elapsed > until

        if summary.is_dense:
            self._begin_sifting(gives_up)
        elif summary.terms.max_cycle:
            with self._timing("scan"), clock.timing("cycles"):
                column_generation.first_working_set(shards, self._settings.cycles, self._kernel_seed(), gives_up)
        if not run.stake or run.options.time_limit:  # under a change cost, the earlier plan will do until messages come
            with self._timing("search"):
                self._search(work * summary.size.nodes, on_core=summary.is_dense)
        if run.warm_prices is not None and not summary.is_dense:
            prices = summary.copies.extended(run.warm_prices) / summary.terms.scale
            prices = np.where(
                summary.is_root, 0, np.minimum(prices, _DEAREST * summary.largest_worth / summary.terms.scale)
            )
            shards.tell(pricing.set_prices(shards.own(prices.astype(np.float32))))
        elif not (summary.terms.max_cycle or summary.is_dense):
            with self._timing("scan"):  # each root takes its best walk as if alone, which is tight where they are few
                self._prove(np.zeros(len(summary.is_root), np.float32))
            shards.tell(pricing.close_scan(), pricing.set_prices(shards.own(lagrangian.first_prices(shards))))
            run.announce("bounding")

    # The dual side

    def _step_prices(self, stage: PriceSteps) -> None:
        if not stage.reach:
            self._shards.drop_core()
        self._shards.ask(pricing.end_walks())  # alone, as the first also lays out the arcs, which is no step
        with self._stepping(stage) as stepper:
            lagrangian.step_prices(self._shards, stage, stepper)

    def _prove_steps(self, stage: ColumnGeneration) -> float:
        """The bound of the prices that the steps have reached, once they are raised so that no cycle has a profit."""
        state = self._state
        self._shards.tell(pricing.quote_current())
        if self._summary.terms.max_cycle:
            with self._clock.timing("cycles"):
                seed = self._kernel_seed(state.round, state.price_steps)
                rise = column_generation.generate_columns(self._shards, stage, seed, self._kept_by(stage))
            state.stages = [*state.stages[:1], *column_generation.retry(stage, rise), *state.stages[1:]]
        return self._prove(None)

    def _kept_by(self, stage: ColumnGeneration) -> Solution | None:
        """The incumbent stays in a core for messages, once it has come from them."""
        return self._state.best if isinstance(stage, Core) and not stage.is_for_prices and self._state.sweeps else None

    def _prove(self, prices: np.ndarray | None) -> float:
        """Gives the bound that some prices (nodes,) prove, or those that the shards have quoted.

        Prices come to the driver only if they are the best so far, so that the proof outlives the shards. The shards'
        scan stays open.
        """
        state = self._state
        bound = lagrangian.dual_bound(self._shards, prices, state.bound)
        if bound < state.price_bound:
            with self._shards.unstoppable():
                state.prices = self._shards.quoted() if prices is None else prices
                state.price_bound = bound
        self._run.prove(bound)
        return bound

    def _choose_core(self, stage: Core) -> None:
        """Keep each node's arcs of least reduced cost. A core for messages goes by the best prices known."""
        run, shards, state = self._run, self._shards, self._state
        run.announce("bounding", 1.0)
        shards.drop_core()
        with self._timing("scan"):
            is_worse = self._prove_steps(stage) > state.price_bound
        run.check()
        if is_worse and state.prices is not None and state.prices.any() and not stage.is_for_prices:
            shards.tell(pricing.close_scan(), pricing.set_prices(shards.own(state.prices)))
            self._prove_steps(replace(stage, retries=0))
        with self._clock.timing("core"):
            kept = self._kept_by(stage)
            select_core(shards, stage, self._seed(state.round) >> 1, kept and kept.child)
        if shards.workload.core and not stage.is_for_prices:
            run.details["core"] = {"arcs": shards.workload.core.arcs, "of": self._summary.size.arcs}

    def _begin_sifting(self, gives_up: Callable[[], bool]) -> None:
        shards, settings = self._shards, self._settings
        seed = self._kernel_seed()
        with shards.unstoppable():
            flow = solve_flow(shards, settings.pricing_width, seed, gives_up)
            if flow.is_solved or not self._summary.terms.max_cycle:
                self._prove(flow.prices)
                shards.tell(pricing.close_scan())
            with self._clock.timing("core"):
                sifting.begin(shards, flow, settings.cycles, seed, self._state.best)

    def _sift(self, stage: Core) -> None:
        shards, state = self._shards, self._state
        seed = self._kernel_seed(state.round, state.price_steps)
        with self._clock.timing("core"):
            if isinstance(stage, Sifting):
                more = sifting.sift(shards, stage, seed, state.best, state.bound, self._prove)
                state.stages = [*state.stages[:1], *more, *state.stages[1:]]
            elif isinstance(stage, Narrowing):
                sifting.narrow(shards, stage, seed, state.best)
            else:
                sifting.widen(shards, stage, seed, state.best)

    # The primal side

    def _sweep(self, stage: Sweeps) -> None:
        if not self._shards.load:
            self._state.sweeps += stage.steps
            return
        with self._stepping(stage) as stepper:
            propagate(self._shards, stage.steps, stepper, self._seed(self._state.round), self._decode)

    def _decode(self, candidates: Sequence[Candidates], cycles: Sequence[Believed]) -> None:
        """A finished stage earns local search in proportion to its sweeps. Before that, paths are only filled out."""
        state, summary = self._state, self._summary
        load = self._shards.load
        settings = self._settings
        work = 0
        if state.fraction == 1:
            earning = state.step if load < settings.small else min(state.step, settings.most_earning_sweeps)
            work = (earning + settings.search_head_start) * load // settings.sweeps_a_search
        self._offer(self._improved(self._built(candidates, cycles), work, on_core=True))
        if work and 2 * load < summary.size.arcs:  # the arcs outside a thin core get their turn too, or a sample does
            self._search(work // settings.outer_search_divisor, on_core=summary.is_dense)

    def _built(self, candidates: Sequence[Candidates], cycles: Sequence[Believed]) -> Solution:
        state = self._state
        with self._clock.timing("reconstruct"):
            seed = subseed(self._seed(state.round), state.step)
            builder = Builder(self._summary, self._clock.check)
            built = builder.build(candidates, seed, self._run.options.orders or 1, cycles=cycles)
        assert built  # no path is laid at a loss
        return built

    def _search(self, work: float, on_core: bool) -> None:
        self._offer(self._improved(self._state.best, work, on_core))

    def _improved(self, start: Solution, work: float, on_core: bool) -> Solution:
        run, state, clock = self._run, self._state, self._clock

        def goes_on(progress: SearchProgress) -> bool:
            run.announce("searching", progress.fraction)
            return clock.remaining > 0 and not clock.interrupted and not run.settles(progress.value)

        with clock.timing("search"):
            seed = self._seed(state.round, state.step)
            return improve(self._shards, start, work, on_core, seed, run.earlier is not None, goes_on)

    def _offer(self, found: Solution) -> None:
        """Merge it with the incumbent."""
        run = self._run
        with self._clock.timing("search"):
            run.offer(merge(self._summary, self._state.best, found, run.earlier and run.earlier.child))
        run.check()

    # The exact engine

    def _finish(self, stage: Exact) -> None:
        """List the columns that the prices leave and close the gap over them, unless the rows are too many."""
        run, state = self._run, self._state
        clock, settings = self._clock, self._settings
        size = recipes.finish_size(settings, run.terms, stage.level)
        rows = recipes.rows(self._summary, state)
        if state.prices is None or rows > size.rows_if_narrow:
            return
        scope = Scope(size.columns, settings.halvings) if rows <= size.rows else Scope(size.columns // _NARROW, 0)
        effort = Effort(size.first_work * max(1.0, size.rows / max(rows, 1)))
        duals = Duals(state.prices, state.price_bound)
        arcs = math.inf if stage.level == PROOF else settings.finish_arcs
        gather = partial(within_reach, self._shards, duals, best=state.best, most_cycles=scope.columns, most_arcs=arcs)
        until = clock.elapsed + min(math.inf if stage.seconds is None else stage.seconds, clock.remaining)
        budget = Budget(run.check, lambda: until - clock.elapsed, limit=size.work)
        run.announce("branching")
        try:
            with clock.timing("exact"):
                finish(gather, run.terms, duals, run, scope, Allowance(effort, budget))
        except PathpackError as error:
            log.warning(f"no exact finish: {error}")

    # The pace, for planning under a time limit

    @contextmanager
    def _stepping(self, stage: PriceSteps | Sweeps) -> Iterator[Stepper]:
        state, seconds = self._state, self._clock.seconds
        are_sweeps = isinstance(stage, Sweeps)
        phase, activity = ("sweeps", "sweeping") if are_sweeps else ("bound", "bounding")
        before = seconds[phase]
        first = state.step
        yield Stepper(stage, state, self._clock, partial(self._run.announce, activity))
        if work := (state.step - first) * self._shards.load:
            pace = (seconds[phase] - before) / work
            state.pace = state.pace._replace(messages=pace) if are_sweeps else state.pace._replace(prices=pace)

    @contextmanager
    def _timing(self, task: str) -> Iterator[None]:
        """Of a task that is named in the pace."""
        began = self._clock.elapsed
        yield
        pace = (self._clock.elapsed - began) / max(1, self._summary.size.arcs)
        self._state.pace = self._state.pace._replace(**{task: pace})
