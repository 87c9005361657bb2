"""Having the shards bound and sample the cycles of a dense graph. `kernels/dense_cycles.py` has the method."""

from functools import cache

import numpy as np

from partitioning import ArcList, NodeIndex
from partitioning.rows import file_by_tail
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.kernels.cycle_search import Query
from pathpack_dist.kernels.dense_cycles import Limits, Sampler
from pathpack_dist.shard.cycle_finder import BORROWED_ARCS
from pathpack_dist.shard.ops import dense as ops

_THIN, _WALKS = 16, 8  # arcs that a node keeps, each way; and walks for each cycle that is sampled
_THINNING = 2  # the least factor by which the limits must cut a large graph's arcs, for them to be searched


def _terms(shards: Shards, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What a unit of worth adds to a cycle of each size; and the prices, with the roots priced out."""
    terms = shards.summary.terms
    factor = terms.probability ** np.arange(terms.max_cycle + 1.0) / terms.scale
    return factor, np.where(shards.summary.is_root, np.inf, prices.astype(float))


def _limits(shards: Shards, prices: np.ndarray) -> Limits:
    """`near` is for an arc's tail."""
    factor, price = _terms(shards, prices)

    @cache
    def walk(is_out: bool, arcs: int, factor: float) -> np.ndarray:
        """The best of so many arcs on from each node, or into it. One that goes on ends in the joining arc."""
        if not arcs:
            return np.where(np.isfinite(price), 0.0, -np.inf) if is_out else -price
        best = shards.poll(ops.best_arcs(is_out, factor, walk(is_out, arcs - 1, factor)))
        return shards.by_node(best, -np.inf) - price

    joins = [(size, after) for size in range(3, len(factor)) for after in range(1, size)]
    near, far = np.empty((2, len(price), len(joins)))
    for column, (size, after) in enumerate(joins):
        near[:, column], far[:, column] = walk(False, size - 1 - after, factor[size]), walk(True, after, factor[size])
    return Limits(factor, price, near, far)


def promising_arcs(shards: Shards, prices: np.ndarray, ties: float, seed: int) -> tuple[ArcList, ArcList]:
    """Each node's few whose cycles may gain most: out, and in."""
    limits = _limits(shards, prices)
    outs, ins = (
        ArcList.joined(shards.poll(ops.list_promising(out, limits, ties, _THIN, seed))) for out in (True, False)
    )
    return outs, ins


def sample_cycles(shards: Shards, prices: np.ndarray, query: Query, along: tuple[ArcList, ArcList]) -> np.ndarray:
    """By walks along some arcs out, and back along some arcs in. The shards keep what they find. Gives the rise in each
    price that would leave none of those a profit."""
    nodes, rise = NodeIndex.all(len(prices)), np.zeros(len(prices))
    for is_out, arcs in (True, along[0]), (False, along[1].turned()):
        thin = file_by_tail([arcs], nodes)
        sampler = Sampler(thin, *_terms(shards, prices), query.ties, _WALKS, query.seed + is_out)
        found = shards.poll(ops.sample_cycles(is_out, sampler, query.width // 2, query.reach))
        rise = np.maximum(rise, shards.by_node(found))
    return rise


def gaining_arcs(shards: Shards, prices: np.ndarray, least: float) -> tuple[ArcList | None, np.ndarray]:
    """Those of every cycle whose profit is above `least`, unless they are too many; and the rise in each price that
    leaves no profit to a cycle with any other arc."""
    most = max(BORROWED_ARCS, shards.summary.size.arcs // _THINNING)
    lists, rise = zip(*shards.poll(ops.list_gaining(_limits(shards, prices), least, most)), strict=True)
    fits = all(lists) and sum(len(arcs.tail) for arcs in lists) <= most
    return ArcList.joined(lists) if fits else None, shards.by_node(rise)
