"""Passes over a dense graph. Its nodes are few beside its arcs, so their values come and go as whole arrays."""

import numpy as np

from partitioning import ArcList, Side, threads
from pathpack_dist.kernels import dense_cycles, scan
from pathpack_dist.kernels.assignment import Potentials
from pathpack_dist.kernels.dense_cycles import Limits, Sampler, Walk
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.shard.scanner import least_costly, marked_arcs
from pathpack_dist.shard.shard import Shard, superstep


def _sides(shard: Shard, is_out: bool) -> tuple[Side, Side]:
    """One, and its opposite."""
    return (shard.whole.out, shard.whole.into) if is_out else (shard.whole.into, shard.whole.out)


def _chosen(shard: Shard, is_out: bool, loss: np.ndarray, ties: float, width: int, seed: int) -> ArcList:
    side = _sides(shard, is_out)[0]
    marks = least_costly(side, is_out, loss, 1e30, ties, width, 0, seed)
    return ArcList.joined([*marked_arcs(shard.whole, side, marks)])


@superstep("bound")
def list_tightest(shard: Shard, is_out: bool, duals: Potentials, unit: float, width: int, seed: int) -> ArcList:
    """Each node's few arcs on one side that have least slack. An arc that is worth more than its duals comes first."""
    side, (near, far) = _sides(shard, is_out)[0], duals if is_out else duals[::-1]
    slack = np.empty(len(side.worth), np.float32)
    threads.over(side.ranges(), scan.find_slacks, side, near[shard.whole.names], far[side.name], unit, slack)
    return _chosen(shard, is_out, slack, 0.5, width, seed)


@superstep("cycles")
def best_arcs(shard: Shard, is_out: bool, factor: float, values: np.ndarray) -> np.ndarray:
    """For each of its nodes, the most that an arc on one side adds to the value at its far end."""
    part, side = shard.whole, _sides(shard, is_out)[0]
    out, everybody, free = np.empty(len(side.name)), np.ones(len(part.names), np.bool_), np.zeros(len(part.names))
    scan.walk(0, len(free), side, part.mutual_start, everybody, factor, ~everybody, free, values[side.name], out)
    return out[: len(free)]


def _losses(shard: Shard, is_out: bool, limits: Limits) -> np.ndarray:
    side, opposite = _sides(shard, is_out)
    loss, closing = np.empty(len(side.worth), np.float32), np.full(len(shard.is_root), -np.inf)
    limits = limits if is_out else limits._replace(near=limits.far, far=limits.near)
    dense_cycles.find_losses(side, opposite, limits, closing, loss)
    return loss


@superstep("cycles")
def list_promising(shard: Shard, is_out: bool, limits: Limits, ties: float, width: int, seed: int) -> ArcList:
    """Each node's few arcs on one side whose cycles may lose least."""
    return _chosen(shard, is_out, _losses(shard, is_out, limits), ties, width, seed)


@superstep("cycles")
def list_gaining(shard: Shard, limits: Limits, least: float, most: int) -> tuple[ArcList | None, np.ndarray]:
    """The arcs whose cycles may gain more than `least`, unless they are more than `most`; and for each of its nodes,
    the most that a cycle may gain which leaves it by another arc."""
    part, loss = shard.whole, _losses(shard, True, limits)
    marks, gain, has_arcs = loss < -least, np.zeros(len(part.names)), np.diff(part.out.start) > 0
    loss[marks] = 0
    gain[has_arcs] = -np.minimum.reduceat(loss, part.out.start[:-1][has_arcs].astype(np.int64)) * (1 + 2.0**-22)
    fits = np.count_nonzero(marks) <= most
    return ArcList.joined([*marked_arcs(part, part.out, marks)]) if fits else None, np.maximum(gain, 0)


@superstep("cycles")
def sample_cycles(shard: Shard, is_out: bool, sampler: Sampler, cycles: int, reach: float) -> np.ndarray:
    """So many from each node, if they lose no more than `reach`. Answers with the best profit of each node's, for each
    of its members."""
    longest, nodes = shard.terms.max_cycle, len(shard.whole.names)
    members, worth = np.full((nodes, cycles, longest), -1, np.int32), np.zeros((nodes, cycles, longest))
    walk = Walk(np.full(len(shard.is_root), -np.inf), np.empty(longest, np.int32), np.empty(longest))
    dense_cycles.sample(_sides(shard, is_out)[1], sampler, walk, members, worth)
    walks = CycleList(members.reshape(-1, longest), worth.reshape(-1, longest))
    profit = walks.values(shard.terms.probability) / shard.terms.scale - walks.costs(sampler.price)
    shard.finder.found.append(walks.take((profit >= -reach) & (walks.sizes() > 0)).from_lowest(is_out).packed())
    return (profit / np.maximum(walks.sizes(), 1)).reshape(nodes, cycles).max(axis=1, initial=0)
