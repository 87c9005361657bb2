"""Required nodes that can't all be served: which they are, and what is proven."""

import numpy as np

from pathpack_dist.exact.closing import Allowance, Closed, Objective, close
from pathpack_dist.exact.costs import Summands
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.labels import Labels

_NAMED, _MOST_TRIES = 20, 200


def covering(packing: SetPacking, nodes: np.ndarray, known: np.ndarray | None, allowance: Allowance) -> Closed:
    """A plan that covers the most of some nodes."""
    is_wanted = np.zeros(len(packing.is_required) + 1)
    is_wanted[nodes] = 1
    covered = Objective("required nodes", lambda rows: Summands.of(row_sums(is_wanted[packing.members[rows]])))
    return close(packing, [covered], known, allowance._replace(allowed_gap=0.0))


def conflict(packing: SetPacking, labels: Labels, required: np.ndarray, allowance: Allowance) -> InputError:
    """Of nodes that are proven not to fit together. It drops ever smaller groups of them while that stays true."""
    if len(stranded := np.setdiff1d(required, packing.members)):
        return _out_of_reach(labels, stranded)

    def still_conflict(nodes: np.ndarray) -> bool:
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
    why = f"no plan {'within the limits ' * bool(len(packing.sides.floor))}serves them all, which is proven"
    return InputError(f"the required nodes {named(labels, required)} conflict: {why}")


def _out_of_reach(labels: Labels, nodes: np.ndarray) -> InputError:
    why = "on no possible exchange within the caps and the rules, which is proven"
    return InputError(
        f"the required nodes can't all be served: {named(labels, nodes)} {'is' if len(nodes) == 1 else 'are'} {why}"
    )


def unproven(labels: Labels, missing: np.ndarray) -> PathpackError:
    rest = "that none does is not proven, and more time or --gap 0 may find one"
    return PathpackError(
        f"no plan was found that serves all the required nodes: the best leaves out {named(labels, missing)}; {rest}"
    )


def named(labels: Labels, nodes: np.ndarray) -> str:
    more = f" and {len(nodes) - _NAMED:,} more" * (len(nodes) > _NAMED)
    return ", ".join(map(repr, labels.take(nodes[:_NAMED]))) + more
