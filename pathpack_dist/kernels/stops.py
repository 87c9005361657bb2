"""Where a path may stop. `Terms.least_depth` says how that is written."""

import numpy as np

from partitioning.jit import helper


@helper
def may_stop(least_depth: np.ndarray, node: int, depth: int) -> bool:
    """Whether a path of `depth` nodes may have this one for its last."""
    return not len(least_depth) or depth >= least_depth[node]
