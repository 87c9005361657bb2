"""Serving required nodes on a graph of any size, by further passes of `auto`.

Each required node gets a bonus. A plan that covers them all gains the same from it as any other such plan, so the
pass's bound, less the bonuses, holds for all of those. If a pass still leaves one out, a pass in which nothing else
counts shows whether they can be served at all.
"""

from dataclasses import replace

import numpy as np

from pathpack_dist.check.verifier import Checker
from pathpack_dist.cluster.loading import BigM
from pathpack_dist.formats import storage
from pathpack_dist.formats.prices import on_nodes
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.terms import TOLERANCE
from pathpack_dist.result import Result, revised
from pathpack_dist.schedule.conflicts import named, unproven
from pathpack_dist.schedule.single import Pass, described, judged, make_pass

_STRENGTHS = (1.0, 16.0)
_TIME_SHARES = (0.35, 0.15, 0.1)  # of a time limit, for each pass in turn
_CONTESTED = 0.9  # a required node with a lower price, where each is worth 1, has rivals among the others


def serve_required(first: Pass) -> Result:
    """After a first pass that knew nothing of them. Raises unless they are all served."""
    loader, options = first.loader, first.run.options
    labels, required, made = loader.info.labels, loader.restrictions.required, [first]

    def another(big_m: BigM) -> Pass:
        if first.run.clock.interrupted:
            raise unproven(labels, min((own.missing for own in made), key=len))
        folder = options.checkpoint and storage.inside(options.checkpoint, f"required-{len(made)}")
        own = replace(
            options,
            checkpoint=folder,
            time_limit=options.time_limit and options.time_limit * _TIME_SHARES[len(made) - 1],
        )
        own = replace(own, success_probability=1.0, gap=0 if options.gap == 0 else None) if big_m.is_alone else own
        made.append(make_pass(first.run.sequel(own), loader.again, loader.restrictions, lambda _: None, big_m))
        return made[-1]

    if len((best := another(BigM(_STRENGTHS[0]))).missing):
        if len((served := another(BigM(is_alone=True))).missing):
            raise _conflict(served) if served.run.state.bound < len(required) else unproven(labels, served.missing)
        best = stronger if not len((stronger := another(BigM(_STRENGTHS[1]))).missing) else served

    plan = described(Checker(loader, options), options, best.result.paths, best.result.cycles)
    # A pass with a bonus has a tolerance, and rounding errors, in proportion to the bonus; unless it is on a grid.
    bound = min(
        own.run.bound * (1 + 1e-15 * bool(own.run.offset and not own.run.terms.grain)) - own.run.offset
        for own in made
        if not own.loader.big_m.is_alone
    )
    is_exact = bool(best.run.terms.grain) and not best.loader.big_m.is_alone
    is_optimal = (is_exact and best.run.is_optimal) or bound <= plan["value"] + TOLERANCE * abs(plan["value"]) * (
        not first.run.terms.grain
    )
    if bound < first.run.state.bound:
        first.result.details["bound_from"] = "required nodes"
    reason = (
        "optimal" if is_optimal else "iterations" if best.result.stop_reason == "optimal" else best.result.stop_reason
    )
    bound = round(bound) if isinstance(plan["value"], int) else bound
    sweeps = sum(own.result.iterations for own in made)
    return revised(
        first.result, **plan, **judged(plan["value"], bound, is_optimal), stop_reason=reason, iterations=sweeps
    )


def _conflict(served: Pass) -> InputError:
    labels, required = served.loader.info.labels, served.loader.restrictions.required
    most = f"at most {served.run.state.bound:,.0f} of the {len(required):,} can be, which is proven"
    prices = on_nodes(served.result.prices, labels)[required]
    rivals = np.setdiff1d(required[(prices < _CONTESTED) & ~served.loader.info.is_root[required]], served.missing)
    competing = f", in favour of {named(labels, rivals)}" * bool(len(rivals))
    left = f"The best plan leaves out {named(labels, served.missing)}{competing}"
    return InputError(f"the required nodes can't all be served: {most}. {left}")
