"""Finding a plan that serves the required nodes and meets the floors; and, where none does, saying what is proven."""

import numpy as np

from pathpack_dist.exact.closing import close
from pathpack_dist.exact.costs import Summands
from pathpack_dist.exact.levels import Allowance, Closed, Objective
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.labels import Labels
from pathpack_dist.model.restrictions import Floor

_NAMED, _MOST_TRIES = 20, 200
_NOT_PROVEN = "that none does is not proven, and more time or --gap 0 may find one"


def covering(packing: SetPacking, nodes: np.ndarray, known: np.ndarray | None, allowance: Allowance) -> Closed:
    """A plan that covers the most of some nodes."""
    is_wanted = np.zeros(len(packing.is_required) + 1)
    is_wanted[nodes] = 1
    covered = Objective("required nodes", lambda rows: Summands.of(row_sums(is_wanted[packing.members[rows]])))
    return close(packing, [covered], known, allowance._replace(allowed_gap=0.0))


def reaching(packing: SetPacking, floor: Floor, known: np.ndarray | None, allowance: Allowance) -> Closed:
    """A plan that covers enough nodes of a group, or else the most."""
    counts = packing.counts(floor.is_member)
    unit = max(1, int(np.gcd.reduce(counts.astype(np.int64))))
    enough = -(-floor.least // unit) * unit  # as a ceiling, it ends the search; and it is rounded down to a unit
    covered = Objective(floor.name, Summands.of(counts).take, ceiling=enough)
    return close(packing, [covered], known, allowance._replace(allowed_gap=0.0))


def unreached(floor: Floor, closed: Closed, is_alone: bool) -> PathpackError:
    """`is_alone` says that no required nodes and no other floor were in the way."""
    what = f"the floor of {floor.least:,} on {floor.name}"
    if (most := closed.outcomes[0].bound) >= floor.least:
        return PathpackError(f"no plan was found that meets {what}; {_NOT_PROVEN}")
    plans = "no plan" if is_alone else "no plan that meets the other floors and serves the required nodes"
    return InputError(f"{what} can't be met: {plans} covers more than {most:,.0f} of its nodes, which is proven")


def conflict(
    packing: SetPacking, labels: Labels, required: np.ndarray, allowance: Allowance, has_limits: bool
) -> InputError:
    """Of nodes that are proven not to fit together. It drops ever smaller groups of them while that stays true."""
    if len(stranded := np.setdiff1d(required, packing.members)):
        return _out_of_reach(labels, stranded)

    def still_conflict(nodes: np.ndarray) -> bool:
        own = packing
        if not packing.columns.has_links:  # which need each other
            own = packing.take(np.flatnonzero(np.isin(packing.members, nodes).any(axis=1)))
        return covering(own, nodes, nodes[:0], allowance).outcomes[0].bound < len(nodes)

    size, tries = len(required), 0
    while size > 1 and tries < _MOST_TRIES:
        size, at = (size + 1) // 2, 0
        while at < len(required) and tries < _MOST_TRIES:
            rest, tries = np.delete(required, slice(at, at + size)), tries + 1
            if len(rest) and still_conflict(rest):
                required = rest
            else:
                at += size
    why = f"no plan {'within the limits ' * has_limits}serves them all, which is proven"
    return InputError(f"the required nodes {named(labels, required)} conflict: {why}")


def _out_of_reach(labels: Labels, nodes: np.ndarray) -> InputError:
    why = "on no possible exchange within the caps and the rules, which is proven"
    verb = "is" if len(nodes) == 1 else "are"
    return InputError(f"the required nodes can't all be served: {named(labels, nodes)} {verb} {why}")


def unproven(labels: Labels, missing: np.ndarray) -> PathpackError:
    best = f"the best leaves out {named(labels, missing)}"
    return PathpackError(f"no plan was found that serves all the required nodes: {best}; {_NOT_PROVEN}")


def named(labels: Labels, nodes: np.ndarray) -> str:
    more = f" and {len(nodes) - _NAMED:,} more" * (len(nodes) > _NAMED)
    return ", ".join(map(repr, labels.take(nodes[:_NAMED]))) + more
