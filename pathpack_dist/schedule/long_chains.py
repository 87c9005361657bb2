"""A large K, or none: the best assignment, spliced into chains, and closed link by link where that is within reach."""

import math

import numpy as np

from pathpack_dist.cluster.loading import Loader
from pathpack_dist.exact.chains import Chains
from pathpack_dist.kernels.reduction import common_divisor
from pathpack_dist.model.findings import Claim, Findings, Outcome, Plan, Proof
from pathpack_dist.model.graph import GraphInfo
from pathpack_dist.model.log import log
from pathpack_dist.model.memory import available_memory, require_memory
from pathpack_dist.model.options import Options
from pathpack_dist.model.run import Run
from pathpack_dist.model.terms import TOLERANCE, Terms, finest_digit
from pathpack_dist.schedule import settings
from pathpack_dist.schedule.conflicts import unproven
from pathpack_dist.schedule.listing import Listing
from pathpack_dist.schedule.refinement import closed_over

_BYTES_AN_ARC = 120
_ASSIGNING = 0.5  # of a time limit
_ROUNDING = 1e-12  # of a bound


def goes_on_by_position(options: Options, info: GraphInfo) -> bool:
    """Whether the cap is low enough for prices and messages to follow."""
    return options.max_nodes <= min(settings.SETTINGS.by_position, len(info.labels) - 1)


def has_room(info: GraphInfo) -> bool:
    return _BYTES_AN_ARC * info.arcs <= available_memory()


class LongChains:
    def __init__(self, run: Run, listing: Listing, loader: Loader) -> None:
        what = f"a search for long chains among {loader.info.arcs:,} arcs, which takes one process,"
        require_memory(_BYTES_AN_ARC * loader.info.arcs, what, "give a cap, such as -K 8, which runs on shards")
        self._run = run
        self._listing = listing
        self._loader = loader
        self._problem = problem = listing.problem
        self._settings = settings.SETTINGS
        grain = _grain(problem.worth)
        self._terms = Terms(problem.discount, 0.0, 1.0, grain, grain, uniform=False)
        self._is_last = not goes_on_by_position(run.options, loader.info)

    def solve(self) -> Findings:
        """Unless more is to follow, it raises if it can't serve the required nodes."""
        run, required = self._run, self._loader.restrictions.required
        if self._is_last and ((run.options.shards or 1) > 1 or run.options.address):
            log.warning("paths of this length are solved in this process, not on shards")
        run.details["usable_arcs"] = self._problem.arcs
        chains = self._assigned(required[:0])
        proof = Proof(chains.prices, None, self._rounded(chains.bound))
        found = self._spliced(chains, proof.bound)._replace(proof=proof)
        if self._is_last and len(found.plan.misses(required)):
            found = self._serving(found)
        found = self._closed(found._replace(lacks_alternatives=run.options.alternatives > 0), chains)
        if self._is_last and len(missing := found.plan.misses(required)):
            raise unproven(self._loader.info.labels, missing)
        return found

    def _rounded(self, bound: float) -> float:
        return self._terms.round_down(bound + _ROUNDING * abs(bound))

    def _assigned(self, required: np.ndarray) -> Chains:
        clock = self._run.clock
        self._run.announce("assigning")
        until = clock.elapsed + _ASSIGNING * clock.remaining
        with clock.timing("bound"):
            problem = self._problem
            return Chains(
                problem, problem.worth, self._terms.grain, required, lambda: clock.interrupted or clock.elapsed > until
            )

    def _spliced(self, chains: Chains, bound: float) -> Findings:
        """From the assignment; or from an earlier plan, if that does as well."""
        run, problem, clock = self._run, self._problem, self._run.clock
        rules = self._loader.restrictions
        run.announce("splicing")
        work = max(self._settings.splicing_work * problem.arcs, self._settings.least_splicing)
        enough = bound - (run.options.gap or 0) * abs(run.net(bound))
        takes_all_time = bool(run.options.time_limit) and self._is_last and problem.nodes > self._settings.most_linked
        starts = [rules.earlier.parent, chains.assignment] if rules.earlier else [chains.assignment]
        plans = []

        def gives_up() -> bool:
            return clock.interrupted or clock.remaining <= 0

        with clock.timing("search"):
            for start in starts:
                parent = chains.spliced(start, work, enough, gives_up, takes_all_time)
                worths = problem.worth[problem.arcs_into(parent)]
                claim = Claim(math.fsum(worths.tolist()), TOLERANCE * float(np.abs(worths).sum()))
                plans.append(Plan(problem.copies.children(parent), problem.copies, [claim]))
        plan = max(plans, key=lambda plan: (-len(plan.misses(rules.required)), plan.claims[0].value))
        value = plan.claims[0].value
        run.record(value, bound)
        is_proven = self._terms.proves(bound, value)
        return Findings(
            plan, [Outcome(bound, is_proven)], "optimal" if is_proven else self._stop_reason(value >= enough)
        )

    def _stop_reason(self, is_enough: bool) -> str:
        clock = self._run.clock
        if is_enough:
            return "gap"
        if clock.interrupted:
            return "interrupted"
        return "time_limit" if clock.remaining <= 0 else "iterations"

    def _serving(self, found: Findings) -> Findings:
        """Again, with a bonus on the required nodes. The prices are still those that know nothing of them."""
        required = self._loader.restrictions.required
        chains = self._assigned(required)
        bound = min(found.outcomes[0].bound, self._rounded(chains.bound))
        bound_from = "required nodes" if bound < found.outcomes[0].bound else found.bound_from
        return self._spliced(chains, bound)._replace(proof=found.proof, bound_from=bound_from)

    def _closed(self, found: Findings, chains: Chains) -> Findings:
        """By the exact engine, if more is wanted of it and it can be had."""
        run, options, rules = self._run, self._run.options, self._loader.restrictions
        is_short = len(found.plan.misses(rules.required)) > 0
        is_needed = is_short or options.alternatives > 0 or options.gap == 0
        is_wanted = found.stop_reason == "iterations" or (found.stop_reason == "optimal" and rules.earlier is not None)
        if found.stop_reason == "optimal" and not (is_short or options.alternatives or rules.earlier):
            return found
        reach = self._settings.most_linked if is_needed or options.time_limit else self._settings.linked
        if not (is_needed or is_wanted) or self._problem.nodes > reach or self._is_cut_short(found):
            return found

        most = self._settings.linked_cycles
        floor = -math.inf if is_short or options.alternatives else found.plan.claims[0].value
        slack = chains.bound * (1 + TOLERANCE) - floor
        with run.clock.timing("exact"):
            if (columns := self._listing.linked(most, chains.prices, slack)) is None:
                return found
            run.announce("branching")
            closed = closed_over(run, self._listing, self._loader, found, columns, -math.inf, self._terms.grain)
        run.record(closed.plan.claims[0].value, closed.outcomes[0].bound)
        return closed

    def _is_cut_short(self, found: Findings) -> bool:
        """Whether a path has reached a cap that prices and messages will do better with."""
        places = self._problem.traced(self._problem.arcs_into(found.plan.parents())).places
        return not self._is_last and places.max(initial=0) + 2 >= self._problem.max_nodes


def _grain(worth: np.ndarray) -> float:
    """As `Terms.grain`."""
    digit = finest_digit(float(np.abs(worth).max(initial=0)))
    divisor = common_divisor(worth, digit) if digit else 0
    return float(f"{divisor * digit:.10e}") if divisor > 0 else 0.0
