"""The driver's view of its shards: batches of ops out, answers in the graph's own numbering back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from partitioning import partition
from pathpack_dist.cluster.engine import Engine
from pathpack_dist.kernels.sweep import lane_count
from pathpack_dist.model.run import Run
from pathpack_dist.shard.beliefs import ArcMessages
from pathpack_dist.shard.ops import Op
from pathpack_dist.shard.shard import Blueprint, Report, blueprints

Answers = list[tuple[Any, ...]]  # for each op that answers, every shard's answer
_PIECE_BYTES = 2**25  # messages pass through the driver, to and from a checkpoint, this much at a time


class Batch(NamedTuple):
    ops: Sequence[Op]
    consume: Callable[[Answers], None]  # the driver's work on the answers


class Shards:
    def __init__(self, run: Run, engine: Engine) -> None:
        self._run, self._engine = run, engine
        self.checkpoint_due: Callable[[], bool] = lambda: False
        self.save_checkpoint: Callable[[], None] = lambda: None
        self._loaded = False

    def start(self) -> None:
        """Ask for fresh shards. They come up while the driver goes on, until it first needs them."""
        self._loaded = False
        self._engine.start()

    def _load(self) -> None:
        if self._loaded:
            return
        run = self._run
        run.announce("partitioning")
        with run.timing("partition"):
            split = partition(run.problem.graph, run.shards, run.options.partitioner, ordered=True)
        self._owner = split.owner
        self._nodes: list[np.ndarray] = []
        self._out_slots: list[int] = []

        def noted(blueprint: Blueprint) -> Blueprint:
            self._nodes.append(blueprint.layout.nodes)
            self._out_slots.append(len(blueprint.layout.out_arc))
            return blueprint

        run.details["partition"] = {"partitioner": split.partitioner, "cut": split.cut, "balance": split.balance}
        run.details["shards"] = [{"arc_ends": load} for load in split.loads]
        run.check_clock()
        with run.timing("start"):
            self._engine.load(map(noted, blueprints(run.problem, split)))
        self.row_of = np.empty(run.problem.nodes, np.int32)  # each node's place when the shards are laid end to end
        self.row_of[np.concatenate(self._nodes)] = np.arange(run.problem.nodes, dtype=np.int32)
        self._loaded = True

    def pipeline(self, batches: Iterable[Batch]) -> None:
        """Run batches, with the shards one batch ahead of the driver. So none may depend on the one before it."""
        self._load()
        ahead: tuple[Callable[[], list[Report]], Batch] | None = None
        for batch in batches:
            behind, ahead = ahead, (self._engine.submit(batch.ops), batch)
            if behind:
                self._finish(*behind)
            if self.checkpoint_due():
                self._finish(*ahead)
                ahead = None
                self.save_checkpoint()
        if ahead:
            self._finish(*ahead)

    def _finish(self, pending: Callable[[], list[Report]], batch: Batch) -> None:
        reports = pending()
        self._account(reports)
        batch.consume(list(zip(*(report.answers for report in reports), strict=True)))
        self._run.check()

    def _account(self, reports: list[Report]) -> None:
        """A phase lasts as long as its slowest shard takes. Exchange is the part in which even the busiest waits."""
        run = self._run
        for phase in reports[0].seconds:
            seconds = max(report.seconds[phase] for report in reports)
            run.seconds[phase] += seconds
            ledger = run.details.setdefault("exchange", {}).setdefault(phase, {"seconds": 0.0, "bytes": 0})
            ledger["seconds"] += seconds - max(report.busy[phase] for report in reports)
            ledger["bytes"] += sum(report.sent[phase] for report in reports)
        for shard, report in zip(run.details["shards"], reports, strict=True):
            busy = shard.get("busy_seconds", 0.0) + sum(report.busy.values())
            shard.update(busy_seconds=busy, peak_memory=report.peak_memory, host=report.host)

    def by_node(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        """Put the shards' per-node arrays together."""
        return np.concatenate(parts)[self.row_of]

    def export_prices(self) -> np.ndarray | None:
        if not self._loaded:
            return None
        return self.by_node([self._engine.call(shard, "export_prices") for shard in range(self._run.shards)])

    def restore_prices(self, state: np.ndarray) -> None:
        self._load()
        for shard, nodes in enumerate(self._nodes):
            self._engine.call(shard, "restore_prices", state[nodes])

    def export_messages(self) -> Iterator[ArcMessages]:
        piece = max(1, _PIECE_BYTES // (8 * lane_count(self._run.problem.max_nodes)))
        for shard, slots in enumerate(self._out_slots):
            for first in range(0, slots, piece):
                yield self._engine.call(shard, "export_messages", first, first + piece)

    def restore_messages(self, pieces: Iterable[ArcMessages]) -> None:
        graph = self._run.problem.graph
        for piece in pieces:
            self._load()
            tail_owner, head_owner = self._owner[graph.tail[piece.arc]], self._owner[graph.head[piece.arc]]
            for shard in range(self._run.shards):
                rows = np.flatnonzero((tail_owner == shard) | (head_owner == shard))
                self._engine.call(shard, "restore_messages", ArcMessages(*(array[rows] for array in piece)))
