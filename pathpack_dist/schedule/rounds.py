"""Which round of `auto` comes next. With no time limit it goes by work and progress alone, never by the clock.

A round works on one side of the gap: on the *bound*, with a pass of price steps, or on the *value*, with sweeps of
messages. Each is about three times as long as its side's last. The side that promises more for its work goes next.
When neither promises enough, the exact finish has its turn. If a gap is left, *cuts* may then lower the bound.

A run that has been asked for a narrow gap does all the same, except that a round which should reach that gap is cut
down to what it needs. It then goes on while any round brings its gap nearer; or, for a gap of 0, with a finish that has
no limit.
"""

from collections.abc import Iterable
from typing import NamedTuple

from pathpack_dist.model.options import Options
from pathpack_dist.model.stages import Exact, PriceSteps, Stage, Sweeps
from pathpack_dist.model.state import Round, Side, State
from pathpack_dist.model.summary import GraphSummary, Workload
from pathpack_dist.schedule import recipes
from pathpack_dist.schedule.settings import BRIEF, FINAL, PROOF, Settings


class Choice(NamedTuple):
    side: Side
    size: int
    work: float
    gain: float  # expected, as a fraction of the bound


def _most_promising(choices: Iterable[Choice]) -> Choice | None:
    return max(choices, key=lambda choice: choice.gain / choice.work, default=None)


class Schedule(NamedTuple):
    settings: Settings
    options: Options
    summary: GraphSummary
    state: State
    workload: Workload
    repaired_gap: float
    is_warm: bool = False  # whether the prices begin at an earlier run's

    def next_round(self) -> list[Stage]:
        """Its stages, or none when the run is over. It is noted in the state."""
        state = self.state
        if state.round == 0:
            return recipes.opening(self.summary)
        if (chosen := self._choose()) is None:
            return []
        if chosen.side == "bound":
            stages = self._price_pass(chosen.size)
        elif chosen.side == "value":
            stages = recipes.next_core(self.settings, self.summary, state, self.workload.core is not None)
            stages.append(Sweeps(chosen.size))
            if len(state.rounds_of("value")) < self.settings.least_rounds:
                stages.append(Exact(BRIEF))
        elif chosen.side == "cuts":
            stages = [recipes.tightening(self.settings, chosen.size)]
        else:
            stages = [Exact(chosen.size)]
        state.rounds.append(Round(*chosen[:3], state.best.value, min(state.dual_bound, 2 * state.bound)))
        return stages

    def _choose(self) -> Choice | None:
        settings, options, state = self.settings, self.options, self.state
        bound = self._next_pass()
        value = self._next_sweeps()
        finishes = len(state.rounds_of("finish"))
        finish = Choice("finish", FINAL + finishes, 0.0, 0.0)
        if not bound.size:
            return bound
        if not value.size:  # nothing is left but the finish
            return self._proof() if finishes else finish
        if finishes and (not options.time_limit or options.gap == 0):
            return self._after_the_finish([value, bound, *self._next_cuts()])
        if len(state.rounds_of("value")) < (settings.dense_rounds if self._is_dense_count else settings.least_rounds):
            return value
        if paying := _most_promising(filter(self._pays, [value, bound])):
            return paying
        if options.iterations is None and (not finishes or state.rounds[-1].side == "value"):
            return finish
        # The user has asked for more sweeps or more time than pays, and the sides share it.
        if options.time_limit and (best := _most_promising([value, bound, *self._next_cuts()])) and best.side == "cuts":
            return best
        pricing, sweeping = (sum(own.work for own in state.rounds_of(side)) for side in ("bound", "value"))
        return bound if pricing < settings.least_pricing * (sweeping + value.work) else value

    @property
    def _is_dense_count(self) -> bool:
        """Then the bound can most often be reached, and a fresh sample does more for that than a longer round."""
        return self.summary.is_dense and self.summary.terms.uniform

    def _after_the_finish(self, choices: list[Choice]) -> Choice | None:
        """First all that a default run would do, and only then what a narrower gap asks for."""
        if paying := _most_promising(choice for choice in choices if choice.side == "cuts" and self._pays(choice)):
            return paying
        if not self.options.gap:
            return self._proof()
        least = self.settings.least_progress * (self.state.gap - self.options.gap)
        return _most_promising(choice for choice in choices if choice.gain > least)

    def _proof(self) -> Choice | None:
        """The finish that has no limit, if that was asked for. It comes last, and once."""
        is_due = self.options.gap == 0 and all(earlier.size != PROOF for earlier in self.state.rounds_of("finish"))
        return Choice("finish", PROOF, 0.0, 0.0) if is_due else None

    def _pays(self, choice: Choice) -> bool:
        settings, summary = self.settings, self.summary
        arcs = min(summary.size.arcs, settings.large)
        if choice.side == "value":
            is_listable = recipes.rows(summary, self.state) <= settings.final_with_cycles.rows
            if summary.terms.max_cycle and is_listable and choice.work > settings.before_finish:
                return False
            if choice.size * arcs * recipes.blocks(summary) > settings.longest_round:
                return False
        free_size = settings.free_sweeps if choice.side == "value" else 1
        if choice.side != "cuts" and choice.work < settings.free_work and choice.size <= free_size:
            return True
        return choice.gain * self.state.gap >= settings.paying * choice.work * arcs / summary.size.arcs

    def _next_sweeps(self) -> Choice:
        """One round can be unlucky, so the gain of the one before it counts too.

        What sweeps have left to gain falls in inverse proportion to a round's length. So a round that needs only a
        share of that, for the gap that is asked for, is made just long enough.
        """
        settings, state, load = self.settings, self.state, max(1, self.workload.arcs(self.summary))
        earlier, gains = state.rounds_of("value"), state.gains("value")
        sweeps = earlier[-1].size * settings.growth if earlier else settings.first_sweeps
        if len(earlier) == settings.least_rounds - 1:  # a thin core affords more
            sweeps = min(2 * sweeps, max(sweeps, settings.whole_sweeps * self.summary.size.arcs // load))
        elif self._is_dense_count and settings.least_rounds <= len(earlier) < settings.dense_rounds:
            sweeps = earlier[-1].size
        if self.options.gap and gains and gains[-1] > 0:
            share = (state.gap - self.options.gap) / (gains[-1] / (settings.growth - 1))
            growth = 1 / max(1 - share, 1 / settings.growth)
            sweeps = round(sweeps * max(growth, settings.growth**settings.least_growth) / settings.growth)
        if self.options.iterations is not None:
            left = max(0, self.options.iterations - state.sweeps)
            sweeps = sweeps if left >= (1 + settings.growth / 2) * sweeps else left
        gain = max([0.0, *gains[-1:], *(gain / settings.growth**1.5 for gain in gains[-2:-1])])
        return Choice("value", sweeps, max(1, sweeps * load * recipes.blocks(self.summary)), gain)

    def _next_pass(self) -> Choice:
        settings, passes, gains = self.settings, len(self.state.rounds_of("bound")), self.state.gains("bound")
        steps = sum(
            stage.steps
            for stage in self._price_pass(passes)
            if isinstance(stage, PriceSteps) and (not stage.reach or self.summary.is_dense)
        )
        untried = max(settings.untried_gain * self.state.gap, self.summary.terms.grain / self.state.bound)
        gain = gains[-1] / settings.growth if gains else untried
        work = steps * self.summary.size.arcs * recipes.blocks(self.summary)
        return Choice("bound", passes, work, gain)

    def _next_cuts(self) -> list[Choice]:
        """None where the true paths are out of reach."""
        settings, state, summary, terms = self.settings, self.state, self.summary, self.summary.terms
        if summary.is_dense or state.prices is None or summary.size.arcs * len(terms.discount) > settings.most_pairs:
            return []
        gains = state.gains("cuts")
        stage = recipes.tightening(settings, len(gains))
        nodes = len(summary.roots) * terms.max_nodes * stage.width / 2 + self.workload.cycles * terms.max_cycle
        gain = gains[-1] / settings.growth if gains else settings.cuts_gain * state.gap
        return [Choice("cuts", len(gains), max(1, stage.turns * stage.steps * nodes * settings.cuts_work), gain)]

    def _price_pass(self, number: int) -> list[Stage]:
        if self.is_warm and not number and not self.summary.is_dense:
            return recipes.warm_pass(self.settings, self.summary)
        return recipes.price_pass(self.settings, self.summary, number, self.options.gap or 0.0, bool(self.repaired_gap))
