"""`sweeps`: the paper's algorithm, one sweep at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pathpack_dist.check.verifier import Checker
from pathpack_dist.cluster.loading import loaded
from pathpack_dist.instance import Instance, LazyInstance, in_memory
from pathpack_dist.kernels.sweep import NEVER, lane_count
from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.findings import Plan
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.options import Options
from pathpack_dist.model.terms import Terms
from pathpack_dist.primal.reconstruct import Builder
from pathpack_dist.schedule import bp
from pathpack_dist.schedule.tours import tours_of
from pathpack_dist.shard.beliefs import ArcMessages
from pathpack_dist.shard.ops import sweeping

_IMPOSSIBLE = NEVER / 1e10  # a lower message stands for minus infinity


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep:
    """The messages after one sweep, and the plan that they lead to.

    `down` and `up` have a row for each arc. Column d - 1 is for the arc's use with its tail at depth d, where a root
    has depth 1. They are gains in the objective's units, with minus infinity where that use is impossible.
    """

    number: int  # from 1
    arcs: list[tuple[Any, Any]] = field(repr=False)  # those that some path can use, in the order of their labels
    down: np.ndarray = field(repr=False)  # from the tail to the head: what the tail's side gains, with the arc's worth
    up: np.ndarray = field(repr=False)  # from the head to the tail: what the head's side gains
    change: float  # the largest since the sweep before, among the messages that are finite in both
    paths: list[list[Any]] = field(repr=False)
    value: float


def sweeps(
    instance: Instance | LazyInstance,
    max_nodes: int = 5,
    *,
    objective: str = "nodes",
    success_probability: float = 1.0,
    iterations: int = bp.SWEEPS,
    damping: float = 0.0,
    orders: int = bp.ORDERS,
    seed: int = 0,
) -> Iterator[Sweep]:
    """Yield after each sweep of the method `bp`. The best of their plans is worth what `solve` gives."""
    effort: dict[str, Any] = {"iterations": iterations, "damping": damping, "orders": orders, "seed": seed}
    options = Options(max_nodes, "bp", objective, success_probability, **effort)
    graph = in_memory(instance)
    graph.require(objective, 0)
    return _swept(graph, options)


def _swept(graph: Graph, options: Options) -> Iterator[Sweep]:
    run, shards = loaded(graph, options)
    checker = Checker.of(Instance(graph), options)
    builder = Builder(run.summary, lambda: None)
    messages = _by_depth(shards.poll(sweeping.restart(), sweeping.list_messages())[0], run.terms, graph)
    arcs = list(zip(graph.labels.take(messages.tail), graph.labels.take(messages.head), strict=True))
    script = sweeping.sweep(float(options.damping), 0.0), sweeping.list_candidates(0.0, False), sweeping.list_messages()
    for number in range(1, (options.iterations or bp.SWEEPS) + 1):
        (candidates,), (pieces,) = shards.ask(*script)
        before, messages = messages, _by_depth(pieces, run.terms, graph)
        built = builder.build(candidates, subseed(options.seed, number), options.orders or bp.ORDERS)
        assert built  # no path is laid at a loss
        paths, cycles = tours_of(Plan(built.child, run.summary.copies, []), graph)
        yield Sweep(
            number=number,
            arcs=arcs,
            down=messages.down.copy(),
            up=messages.up.copy(),
            change=max(_change(before.down, messages.down), _change(before.up, messages.up)),
            paths=paths.tolist(),
            value=checker.check(paths, cycles)[0],
        )


def _by_depth(pieces: list[ArcMessages], terms: Terms, graph: Graph) -> ArcMessages:
    """From the kernel's ring of lanes, and its units."""
    lanes = lane_count(terms.max_nodes)
    nothing = ArcMessages(*np.empty((2, 0), np.int32), *np.empty((2, 0, lanes), np.float32))
    tail, head, down, up = map(np.concatenate, zip(nothing, *pieces, strict=True))
    order = np.argsort(arc_keys(tail, head))
    depth = np.arange(1, terms.max_nodes)
    is_possible = graph.is_root[tail[order], None] == (depth == 1)

    def gains(messages: np.ndarray) -> np.ndarray:
        return np.where(is_possible & (messages > _IMPOSSIBLE), messages.astype(float) * terms.scale, -np.inf)

    return ArcMessages(tail[order], head[order], gains(down[order][:, depth - 2]), gains(up[order][:, depth - 1]))


def _change(before: np.ndarray, after: np.ndarray) -> float:
    is_finite = np.isfinite(before) & np.isfinite(after)
    return float(np.abs(after[is_finite] - before[is_finite]).max(initial=0))
