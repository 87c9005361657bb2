"""The driver's view of its shards: batches of ops out, answers in the graph's own numbering back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from partitioning import Partition, partition
from pathpack_dist.cluster.engine import Engine
from pathpack_dist.kernels.sweep import lane_count
from pathpack_dist.model.core import Core
from pathpack_dist.model.run import Run
from pathpack_dist.shard.beliefs import ArcMessages
from pathpack_dist.shard.ops import Op
from pathpack_dist.shard.piece import Piece, pieces
from pathpack_dist.shard.prices import at_rest
from pathpack_dist.shard.shard import Report

Answers = list[tuple[Any, ...]]  # for each op that answers, every shard's answer
_CHUNK_BYTES = 2**25  # messages pass through the driver, to and from a checkpoint, this much at a time


class Batch(NamedTuple):
    ops: Sequence[Op]
    consume: Callable[[Answers], None]  # the driver's work on the answers


class Saver(Protocol):
    def due(self) -> bool: ...

    def save(self, shards: "Shards") -> None: ...


class _Loaded(NamedTuple):
    """A graph that the shards hold: the whole, or a core."""

    core: Core
    owner: np.ndarray  # (nodes,)
    nodes: list[np.ndarray]  # by shard, in its own order
    out_slots: list[int]
    row_of: np.ndarray  # (nodes,) each node's place when the shards are laid end to end


class Shards:
    """They are brought in line with `run.state.core` whenever they are used."""

    def __init__(self, run: Run, engine: Engine, saver: Saver) -> None:
        self._run, self._engine, self._saver = run, engine, saver
        self._loaded: tuple[_Loaded, _Loaded] | None = None  # the whole, and what they step and sweep on

    def start(self) -> None:
        """Ask for fresh shards. They come up while the driver goes on, until it first needs them."""
        self._loaded = None
        self._engine.start()

    def _whole(self) -> _Loaded:
        if self._loaded is None:
            run = self._run
            run.announce("partitioning")
            with run.timing("partition"):
                self._split = split = partition(run.problem.graph, run.shards, run.options.partitioner, ordered=True)
            run.details["partition"] = {"partitioner": split.partitioner, "cut": split.cut, "balance": split.balance}
            run.details["shards"] = [{"arc_ends": load} for load in split.loads]
            run.check_clock()
            with run.timing("start"):
                whole = self._send(Core.of(run.problem, None), split, self._engine.load)
            self._loaded = whole, whole
        return self._loaded[0]

    def _active(self) -> _Loaded:
        whole, wanted = self._whole(), self._run.state.core
        active = self._loaded[1] if self._loaded else whole
        if wanted is None and active is not whole:
            self._engine.deal("load_core", [None] * self._run.shards)
            active = whole
        elif wanted is not None and wanted is not active.core.arcs:
            with self._run.timing("core"):
                core = Core.of(self._run.problem, wanted)
                order = np.arange(len(core.nodes), dtype=np.int32)
                split = replace(self._split, owner=whole.owner[core.nodes], order=order)
                active = self._send(core, split, partial(self._engine.deal, "load_core"))
        self._loaded = whole, active
        return active

    def _send(self, core: Core, split: Partition, deliver: Callable[[Iterable[Piece]], None]) -> _Loaded:
        loaded = _Loaded(core, split.owner, [], [], np.empty(len(core.nodes), np.int32))

        def noted(piece: Piece) -> Piece:
            loaded.nodes.append(piece.layout.nodes)
            loaded.out_slots.append(len(piece.worth))
            return piece

        deliver(map(noted, pieces(core, split)))
        loaded.row_of[np.concatenate(loaded.nodes)] = np.arange(len(core.nodes), dtype=np.int32)
        return loaded

    @property
    def core(self) -> Core:
        return self._active().core

    @property
    def row_of(self) -> np.ndarray:
        """Where each of the core's nodes is, when the shards' candidates are laid end to end."""
        return self._active().row_of

    def ask(self, ops: Sequence[Op]) -> Answers:
        """Run one batch, after which no checkpoint is taken."""
        self._active()
        return self._answers(self._engine.submit(ops))

    def pipeline(self, batches: Iterable[Batch]) -> None:
        """Run batches, with the shards one batch ahead of the driver. So none may depend on the one before it."""
        self._active()
        ahead: tuple[Callable[[], list[Report]], Batch] | None = None
        for batch in batches:
            behind, ahead = ahead, (self._engine.submit(batch.ops), batch)
            if behind:
                self._finish(*behind)
            if self._saver.due():
                self._finish(*ahead)
                ahead = None
                self._saver.save(self)
        if ahead:
            self._finish(*ahead)

    def _finish(self, pending: Callable[[], list[Report]], batch: Batch) -> None:
        batch.consume(self._answers(pending))
        self._run.check()

    def _answers(self, pending: Callable[[], list[Report]]) -> Answers:
        reports = pending()
        self._account(reports)
        return list(zip(*(report.answers for report in reports), strict=True))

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
        """Put together the shards' arrays with an entry for each of their nodes."""
        return np.concatenate(parts)[self._whole().row_of]

    def export_prices(self) -> np.ndarray | None:
        if self._loaded is None:
            return None
        return self.by_node([self._engine.call(shard, "export_prices") for shard in range(self._run.shards)])

    def restore_prices(self, state: np.ndarray) -> None:
        parts = [state[nodes] for nodes in self._whole().nodes]
        self._engine.deal("restore_prices", parts)

    def set_prices(self, prices: np.ndarray) -> None:
        self.restore_prices(at_rest(prices))

    def export_messages(self) -> Iterator[ArcMessages]:
        """By the core's arc numbers."""
        rows = max(1, _CHUNK_BYTES // (8 * lane_count(self._run.problem.max_nodes)))
        for shard, slots in enumerate(self._active().out_slots):
            for first in range(0, slots, rows):
                yield self._engine.call(shard, "export_messages", first, first + rows)

    def restore_messages(self, chunks: Iterable[ArcMessages]) -> None:
        for chunk in chunks:
            graph, owner = self.core.problem.graph, self._active().owner
            tail_owner, head_owner = owner[graph.tail[chunk.arc]], owner[graph.head[chunk.arc]]
            for shard in range(self._run.shards):
                rows = np.flatnonzero((tail_owner == shard) | (head_owner == shard))
                self._engine.call(shard, "restore_messages", ArcMessages(*(array[rows] for array in chunk)))
