"""Required nodes that can't all be served: which they are, and what is proven."""

from collections.abc import Sequence

import numpy as np

from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.labels import Labels
from pathpack_dist.rounds.ranking import Ranked, Ranker

_NAMED, _MOST_TRIES = 20, 200


def covering(ranker: Ranker, nodes: np.ndarray, known: np.ndarray, barred: Sequence[np.ndarray] = ()) -> Ranked:
    """A plan that covers the most of some nodes."""
    is_wanted = np.zeros(ranker.listing.problem.nodes + 1)
    is_wanted[nodes] = 1
    return ranker.best(
        [("required nodes", lambda rows: row_sums(is_wanted[ranker.members[rows]]))], nodes[:0], known, barred
    )


def conflict(ranker: Ranker, labels: Labels, required: np.ndarray) -> InputError:
    """Of nodes that are proven not to fit together. It drops ever smaller groups of them while that stays true."""
    if len(stranded := np.setdiff1d(required, ranker.members)):
        return _out_of_reach(labels, stranded)
    size, tries = len(required), 0
    while size > 1 and tries < _MOST_TRIES:
        size, at = (size + 1) // 2, 0
        while at < len(required) and tries < _MOST_TRIES:
            rest, tries = np.delete(required, slice(at, at + size)), tries + 1
            wanted = np.flatnonzero(np.isin(ranker.members, rest).any(axis=1))
            if len(rest) and covering(Ranker(ranker.listing.take(wanted), ranker.run), rest, rest[:0]).bounds[0] < len(
                rest
            ):
                required = rest
            else:
                at += size
    return InputError(
        f"the required nodes {named(labels, required)} conflict: no plan serves them all, which is proven"
    )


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
