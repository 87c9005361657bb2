"""Two-way swaps alone, all worth the same, are a matching. Its proof is the Tutte-Berge formula, put as prices."""

from collections.abc import Callable

import numpy as np

from partitioning import Rows
from partitioning.rows import for_rows
from pathpack_dist.kernels.blossom import EVEN, ODD, UNREACHED, Forest, phase
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.odd_sets import Certificate, OddSets


def maximum_matching(swaps: Rows, mate: np.ndarray, offer: Callable[[np.ndarray], None]) -> Certificate:
    """From some matching, whose nodes all stay matched. Each better one is offered, which may raise to stop it.

    The certificate is for swaps that are worth 2, and is checked against every one.
    """
    forest = Forest.of(mate)
    while phase(swaps, forest):
        offer(forest.mate.copy())
    prices = np.select([forest.label == ODD, forest.label == UNREACHED], [2.0, 1.0])
    blossom = np.where(forest.label == EVEN, forest.base, -1)

    def check(near: np.ndarray, slots: slice) -> None:
        far = swaps.far[slots]
        if ((prices[near] + prices[far] < 2) & ((blossom[near] < 0) | (blossom[near] != blossom[far]))).any():
            raise PathpackError("internal error: the prices of a matching leave a swap a profit")

    for_rows(check, swaps.start, np.arange(len(mate)))
    member = np.flatnonzero((blossom >= 0) & (np.bincount(blossom + 1)[blossom + 1] > 1)).astype(np.int32)
    member = member[np.argsort(blossom[member], stable=True)]
    bases, number = np.unique(blossom[member], return_inverse=True)
    sets = OddSets(member, number.astype(np.int32), np.full(len(bases), 2.0))
    return Certificate(prices, sets, float(prices.sum() + sets.price @ sets.room()))
