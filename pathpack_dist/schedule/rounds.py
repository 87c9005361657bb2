"""Which round of `auto` comes next. With no time limit it goes by work and progress alone, never by the clock.

A round works on one side of the gap: on the *bound*, with a pass of price steps, or on the *value*, with sweeps of
messages. Each is about three times as long as its side's last. The side that promises more for its work goes next.
When neither promises enough, the exact finish ends the run.
"""

from typing import NamedTuple

from pathpack_dist.model.options import Options
from pathpack_dist.model.stages import Exact, Opening, PriceSteps, Stage, Sweeps
from pathpack_dist.model.state import Round, Side, State
from pathpack_dist.model.summary import GraphSummary
from pathpack_dist.schedule import recipes
from pathpack_dist.schedule.settings import BRIEF, FINAL, PROOF, Settings


class Choice(NamedTuple):
    side: Side
    size: int
    work: float
    gain: float  # expected, as a fraction of the bound


class Schedule(NamedTuple):
    settings: Settings
    options: Options
    summary: GraphSummary
    state: State
    repaired_gap: float

    def next_round(self) -> list[Stage]:
        """Its stages, or none when the run is over. It is noted in the state."""
        state = self.state
        if state.round == 0:
            return [Opening()]
        if (chosen := self._choose()) is None:
            return []
        if chosen.side == "bound":
            stages = self._price_pass(chosen.size)
        elif chosen.side == "value":
            stages = [
                *recipes.next_core(self.settings, self.summary, state),
                Sweeps(chosen.size),
                *[Exact(BRIEF)] * ("brief" not in self.settings.off),
            ]
        else:
            stages = [Exact(chosen.size)]
        state.rounds.append(Round(*chosen[:3], state.best.value, min(state.price_bound, 2 * state.bound)))
        return stages

    def _choose(self) -> Choice | None:
        settings, options, state = self.settings, self.options, self.state
        off = settings.off
        bound, value = self._next_pass(), self._next_sweeps()
        swept, finished = len(state.rounds_of("value")), len(state.rounds_of("finish"))
        finish = Choice("finish", PROOF if options.gap == 0 else FINAL + finished, 0.0, 0.0)
        if not bound.size:
            return bound
        if not value.size:  # the sweeps that were asked for are done
            return None if finished else finish
        is_early = swept < (settings.least_rounds if self.summary.terms.max_cycle else 1)
        if (
            "hair" not in off
            and not is_early
            and bound.size == 1
            and state.bound - state.best.value < 1.5 * self.summary.terms.grain
        ):
            return bound  # a hair off the bound may round down to a proof
        if not swept or (swept < settings.least_rounds and state.gap > 5e-5 * ("closed" not in off)):
            return value
        small = (
            bool(self.summary.terms.max_cycle) and recipes.rows(self.summary, state) <= settings.final_with_cycles.rows
        )
        if (
            "misleading" not in off
            and small
            and state.rounds[-1].side == "bound"
            and state.gains("bound")[-1] > 0.25 * state.gap
        ):
            return value
        is_long = value.work > settings.before_finish and swept > settings.least_rounds
        if is_long and not finished and options.iterations is None and small:
            return finish  # it gains more than longer rounds would
        if "after" in off and finished and options.iterations is None and options.time_limit is None:
            return None
        paying = [choice for choice in (value, bound) if self._pays(choice, small)]
        if "cheap" not in off and bound in paying and bound.size == 1 and settings.growth * bound.work < value.work:
            return bound  # it is cheap to learn how wide the gap really is
        if paying:
            return max(paying, key=lambda choice: choice.gain / choice.work)
        if options.iterations is None and (not finished or (options.time_limit and state.rounds[-1].side == "value")):
            return finish
        if options.iterations is None and options.time_limit is None:
            return None
        pricing, sweeping = (sum(own.work for own in state.rounds_of(side)) for side in ("bound", "value"))
        return bound if pricing < settings.least_pricing * (sweeping + value.work) else value

    def _pays(self, choice: Choice, small: bool) -> bool:
        settings, arcs, gap = self.settings, self.summary.size.arcs, self.state.gap
        off = settings.off
        if choice.side == "bound":
            is_free = choice.size == 1 and choice.work < (1 if "free2" in off else 2) * settings.free_work
        else:
            is_promising = "promising" not in off and (gap > 0.002 or min(choice.gain, gap / 2) >= 2e-4)
            is_free = choice.size <= settings.free_sweeps and choice.work < settings.free_work * (
                4 if is_promising else 1
            )
            if choice.size * min(arcs, settings.large) * recipes.blocks(self.summary) > settings.longest_round:
                return False
        work = max(choice.work, settings.free_work) * min(1.0, settings.large / arcs)
        work /= 10 if "patience" not in off and self.summary.terms.uniform and small else 1
        return is_free or choice.gain * min(gap, settings.widest_gap) >= settings.paying * work

    def _next_sweeps(self) -> Choice:
        """One round can be unlucky, so the gain of the one before it counts too."""
        settings, state, load = self.settings, self.state, max(1, self.state.load(self.summary))
        earlier, gains = state.rounds_of("value"), state.gains("value")
        sweeps = earlier[-1].size * settings.growth if earlier else settings.first_sweeps
        if len(earlier) == settings.least_rounds - 1:  # a thin core affords more
            sweeps = min(2 * sweeps, max(sweeps, settings.whole_sweeps * self.summary.size.arcs // load))
        elif "sight" not in settings.off and len(earlier) > settings.least_rounds and gains[-1] > state.gap:
            sweeps = 2 * earlier[-1].size
        if self.options.iterations is not None:
            left = max(0, self.options.iterations - state.sweeps)
            sweeps = sweeps if left >= (1 + settings.growth / 2) * sweeps else left
        gain = max(
            [
                0.0,
                *gains[-1:],
                *(gain / settings.growth**1.5 * ("unlucky" not in settings.off) for gain in gains[-2:-1]),
            ]
        )
        return Choice("value", sweeps, max(1, sweeps * load * recipes.blocks(self.summary)), gain)

    def _next_pass(self) -> Choice:
        settings, passes, gains = self.settings, len(self.state.rounds_of("bound")), self.state.gains("bound")
        steps = sum(
            stage.steps for stage in self._price_pass(passes) if isinstance(stage, PriceSteps) and not stage.reach
        )
        gain = gains[-1] / settings.growth if gains else settings.untried_gain * self.state.gap
        work = settings.price_step_work * steps * self.summary.size.arcs * recipes.blocks(self.summary)
        return Choice("bound", passes, work, gain)

    def _price_pass(self, number: int) -> list[Stage]:
        return recipes.price_pass(self.settings, self.summary, number, self.options.gap or 0.0, bool(self.repaired_gap))
