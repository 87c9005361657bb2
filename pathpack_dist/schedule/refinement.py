"""What follows the pass on the shards, where the user asks for more than its objective: required nodes, a stable plan,
or alternatives. Where the exchanges that matter can be listed, all three are exact."""

import math
from contextlib import suppress

from pathpack_dist.cluster.loading import Loader
from pathpack_dist.exact.columns import Columns
from pathpack_dist.model.errors import Stop
from pathpack_dist.model.findings import Findings, Outcome
from pathpack_dist.model.options import Options
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.model.run import Run
from pathpack_dist.model.terms import TOLERANCE
from pathpack_dist.schedule.listing import Listing
from pathpack_dist.schedule.planner import Planner
from pathpack_dist.schedule.required import serve_required

_MOST_ARCS = 300_000
_FEW_EXCHANGES = 40_000  # that are listed with no help from the prices
_MOST_EXCHANGES = 200_000  # once the prices have pruned them
_FIRST_DEPTH = 0.01  # how far below the best plan alternatives are first sought, in units of the scale
_DEEPENING = 4


def needs_refining(found: Findings, rules: Restrictions, options: Options) -> bool:
    return bool(rules.earlier or options.alternatives or len(found.plan.misses(rules.required)))


def refine(run: Run, listing: Listing, loader: Loader, found: Findings) -> Findings:
    """`found` is of the run's own pass, which knew nothing of required nodes."""
    wants_alternatives = run.options.alternatives > 0
    is_short = len(found.plan.misses(loader.restrictions.required)) > 0
    is_proven = found.outcomes[0].is_proven
    can_list = loader.info.arcs <= _MOST_ARCS and (is_short or is_proven or wants_alternatives)
    if can_list and (columns := listing.up_to(_FEW_EXCHANGES)):
        return closed_over(run, listing, loader, found, columns, -math.inf, run.terms.grain)
    if is_short:
        found = serve_required(run, loader, found)
    found = found._replace(lacks_alternatives=wants_alternatives)
    if can_list and (is_short or is_proven):
        return _closed_within_prices(run, listing, loader, found)
    return found


def _closed_within_prices(run: Run, listing: Listing, loader: Loader, found: Findings) -> Findings:
    """Over the exchanges that a plan as good as the one found could use; and, for alternatives, over ever more."""
    wanted = run.options.alternatives
    if found.outcomes[0].is_proven and not (wanted or loader.restrictions.earlier):
        return found
    assert found.proof
    prices = found.proof.on_nodes()
    best = found.plan.claims[0].value
    depth = 0.0
    with suppress(Stop):
        while columns := listing.up_to(_MOST_EXCHANGES, prices, best - depth):
            run.clock.check()
            found = closed_over(run, listing, loader, found, columns, best - depth, run.terms.grain)
            if len(found.alternatives) == wanted or found.lacks_alternatives:
                return found
            if depth > 2 * abs(best) + run.terms.scale:
                break
            depth = max(_DEEPENING * depth, run.terms.grain, _FIRST_DEPTH * run.terms.scale)
    return found._replace(lacks_alternatives=wanted > 0)


def closed_over(
    run: Run, listing: Listing, loader: Loader, found: Findings, columns: Columns, floor: float, grain: float
) -> Findings:
    """The columns are all those of every plan that is worth `floor` or more. Values are multiples of any `grain`."""
    stated = found.outcomes[0].bound
    ceiling = stated if grain else stated + 2 * TOLERANCE * abs(stated)  # as a proof may be within that
    planner = Planner(run, listing.graph, loader.restrictions, columns)
    closed, _ = planner.solve(found.plan.parents(), ceiling, floor)
    bound, is_proven = closed.outcomes[0]
    return closed._replace(
        outcomes=[Outcome(min(bound, stated), is_proven)],
        proof=found.proof,
        bound_from="exact finish" if bound < stated else found.bound_from,
        sweeps=found.sweeps,
    )
