"""`close`, the one way into the engine."""

from collections.abc import Sequence

import numpy as np

from pathpack_dist.exact.cut_sets import CutSets
from pathpack_dist.exact.levels import Allowance, Closed, Listener, Objective, close_levels
from pathpack_dist.exact.packing import SetPacking

_NONE = np.empty(0, np.int64)


def close(
    packing: SetPacking,
    objectives: Sequence[Objective],
    known: np.ndarray | None,
    allowance: Allowance,
    promising: np.ndarray = _NONE,
    listener: Listener | None = None,
) -> Closed:
    """The best plan that the allowance finds, and a bound on each level.

    `known` is a plan that the packing admits, if there is one. The first relaxation also holds the `promising` columns.
    Of a packing of links the listener hears nothing, as a choice of those may be no plan.
    """
    if packing.columns.has_links:
        return CutSets(packing, objectives, known, allowance).close()
    return close_levels(packing, objectives, known, allowance, promising, listener)
