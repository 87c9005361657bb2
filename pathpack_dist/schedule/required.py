"""Serving required nodes on a graph of any size, by further passes of `auto`.

Each required node gets a bonus. A plan that covers them all gains the same from it as any other such plan, so the
pass's bound, less the bonuses, holds for all of those. If a pass still leaves one out, a pass in which nothing else
counts shows whether they can be served at all.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pathpack_dist.check.verifier import Checker
from pathpack_dist.cluster.loading import BigM, Loader
from pathpack_dist.formats import storage
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.findings import Claim, Findings, Outcome
from pathpack_dist.model.run import Run
from pathpack_dist.model.terms import TOLERANCE
from pathpack_dist.schedule.conflicts import named, unproven
from pathpack_dist.schedule.passes import on_shards
from pathpack_dist.schedule.tours import tours_of

_WEAK, _STRONG = BigM(1.0), BigM(16.0)
_ALONE = BigM(is_alone=True)
_TIME_SHARES = (0.35, 0.15, 0.1)  # of a time limit, for each pass in turn
_CONTESTED = 0.9  # a required node with a lower price, where each is worth 1, has rivals among the others
_ROUNDING = 1e-15  # of a bound that holds a bonus


class _Pass(NamedTuple):
    found: Findings  # whose value and bound count the bonus
    run: Run
    big_m: BigM
    missing: np.ndarray  # of the required nodes

    @property
    def bound(self) -> float:
        """On the plans that serve them all, without the bonus."""
        is_rounded = self.run.offset and not self.run.terms.grain
        return self.run.bound * (1 + _ROUNDING if is_rounded else 1) - self.run.offset


def serve_required(run: Run, loader: Loader, found: Findings) -> Findings:
    """After a first pass that knew nothing of them. Raises unless they are all served."""
    required = loader.restrictions.required
    made = [_Pass(found, run, BigM(), found.plan.misses(required))]

    def another(big_m: BigM) -> _Pass:
        if run.clock.interrupted:
            raise unproven(loader.info.labels, min((earlier.missing for earlier in made), key=len))
        made.append(_make_pass(run, loader, big_m, len(made)))
        return made[-1]

    best = another(_WEAK)
    if len(best.missing):
        served = another(_ALONE)
        if served.run.bound < len(required):
            raise _conflict(loader, served)
        if len(served.missing):
            raise unproven(loader.info.labels, served.missing)
        stronger = another(_STRONG)
        best = served if len(stronger.missing) else stronger

    plan = best.found.plan
    paths, cycles = tours_of(plan, loader.info)
    value, _ = Checker(loader, run.options).check(paths, cycles)
    value += run.stake
    bound = min(earlier.bound for earlier in made if not earlier.big_m.is_alone)
    # A pass with a bonus has a tolerance in proportion to the bonus, unless it is on a grid.
    is_exact = bool(best.run.terms.grain) and not best.big_m.is_alone
    tolerance = 0.0 if run.terms.grain else TOLERANCE * abs(value)
    is_optimal = (is_exact and best.run.is_optimal) or bound <= value + tolerance
    reason = "iterations" if best.found.stop_reason == "optimal" else best.found.stop_reason
    return found._replace(
        plan=plan._replace(claims=[Claim(value, _ROUNDING * abs(value) if run.stake else 0.0)]),
        outcomes=[Outcome(bound, is_optimal)],
        stop_reason="optimal" if is_optimal else reason,
        bound_from="required nodes" if bound < run.bound else found.bound_from,
        sweeps=sum(earlier.found.sweeps for earlier in made),
    )


def _make_pass(first: Run, loader: Loader, big_m: BigM, number: int) -> _Pass:
    """The first that has a bonus is number 1."""
    options = replace(
        first.options,
        checkpoint=first.options.checkpoint and storage.inside(first.options.checkpoint, f"required-{number}"),
        time_limit=first.options.time_limit and first.options.time_limit * _TIME_SHARES[number - 1],
    )
    if big_m.is_alone:
        options = replace(options, success_probability=1.0, gap=0 if options.gap == 0 else None)
    run = first.sequel(options)
    with on_shards(run, Loader(run, loader.again, loader.restrictions, big_m), lambda: None) as found:
        return _Pass(found, run, big_m, found.plan.misses(loader.restrictions.required))


def _conflict(loader: Loader, served: _Pass) -> InputError:
    assert served.found.proof
    labels, required = loader.info.labels, loader.restrictions.required
    most = f"at most {served.run.bound:,.0f} of the {len(required):,} can be, which is proven"
    prices = served.found.proof.on_nodes()[required]
    rivals = np.setdiff1d(required[(prices < _CONTESTED) & ~loader.info.is_root[required]], served.missing)
    left = f"The best plan leaves out {named(labels, served.missing)}"
    if len(rivals):
        left += f", in favour of {named(labels, rivals)}"
    return InputError(f"the required nodes can't all be served: {most}. {left}")
