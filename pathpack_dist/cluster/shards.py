"""The driver's view of its shards: batches of ops out, and answers by the graph's own node numbers back."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from partitioning import arrays
from partitioning.runs import groups
from pathpack_dist.cluster.engine import Check, Engine, Pending, ShardLost
from pathpack_dist.model.clock import Clock
from pathpack_dist.model.copies import Copies
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.memory import release_free_memory
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.summary import GraphSummary, Size, Workload
from pathpack_dist.shard.ops import cycles as cycle_ops
from pathpack_dist.shard.ops import pricing, searching, shuffle
from pathpack_dist.shard.parcels import owned
from pathpack_dist.shard.shard import Familiar, Op, Report
from pathpack_dist.shard.working_set import holders

Answers = list[tuple[Any, ...]]  # for each op that answers, every shard's answer
_NO_OWNERS = np.empty(0, np.int16)
_DEALS = 3  # in a batch
_PATIENCE = 5.0  # seconds
_TIMED_BY_SHARDS = ("sweeps", "bound", "reconstruct")  # the driver times the other phases itself


class Batch(NamedTuple):
    ops: Sequence[Op]
    consume: Callable[[Answers], None]  # the driver's work on the answers
    is_alone: bool = False  # whether that work needs the shards, so that no batch may be under way


class PerShard(tuple[Any, ...]):
    """As an op's argument: one for each shard."""


class Saver(Protocol):
    def due(self) -> bool: ...

    def save(self, shards: "Shards") -> None: ...


class Shards:
    summary: GraphSummary  # of the graph that they hold, once it is loaded

    def __init__(self, engine: Engine, clock: Clock, check: Check | None = None, saver: Saver | None = None) -> None:
        """`check` is called after each batch of a pipeline, and raises to end it."""
        self.engine = engine
        self.count = engine.shards
        self.workload = Workload()
        self.details: dict[str, Any] = {}  # diagnostics: of each shard, and of their exchange
        self._clock = clock
        self._check = check or clock.check
        self._saver = saver
        self._can_stop = True
        self._given_up_at = 0.0
        self._told: list[Op] = []
        self.owner = _NO_OWNERS  # of each node, while the graph is being loaded
        self.positions: np.ndarray | None = None  # (nodes,) uint16, if the graph has locality: neighbours lie close
        self.keep_surroundings = True  # or else they borrow them for each batch of a search for cycles
        self.names: list[np.ndarray] = []  # each shard's nodes, in its own order
        self.searched: set[bool] = set()  # whether a shard still holds the core, or all the arcs, for local search
        self.next_host = 0  # of a region, so that the shards take turns

    @property
    def load(self) -> int:
        """The work of a price step or a sweep, in arcs."""
        return self.workload.arcs(self.summary)

    def start(self, check: Check = lambda: None) -> None:
        """Fresh shards, which hold nothing."""
        self.workload = Workload()
        self.searched = set()
        self._told = []
        self.details["shards"] = [{} for _ in range(self.count)]
        self.engine.start(check)

    @contextmanager
    def unstoppable(self) -> Iterator[None]:
        """Neither the clock nor an interrupt ends a batch meanwhile."""
        could_stop = self._can_stop
        self._can_stop = False
        try:
            yield
        finally:
            self._can_stop = could_stop

    def tell(self, *ops: Op) -> None:
        """Ops that give no answer ride with the next batch."""
        self._told += ops

    def ask(self, *ops: Op) -> Answers:
        """Run one batch, after which no checkpoint is taken."""
        return self._answers(self._submit(ops))

    def _submit(self, ops: Sequence[Op]) -> Pending:
        ops = [*self._told, *ops]
        self._told = []
        if not any(isinstance(arg, PerShard) for op in ops for arg in op.args):
            return self.engine.submit([ops] * self.count)

        def for_shard(op: Op, shard: int) -> Op:
            return op._replace(args=tuple(arg[shard] if isinstance(arg, PerShard) else arg for arg in op.args))

        return self.engine.submit([[for_shard(op, shard) for op in ops] for shard in range(self.count)])

    def each(self, arguments: Iterable[Any]) -> Any:
        """An argument that differs from shard to shard."""
        return PerShard(arguments)

    def own(self, values: np.ndarray) -> Any:
        """Of a value for every node, each shard gets those of its own."""
        return PerShard(arrays.take(values, names) for names in self.names)

    def quote(self, prices: np.ndarray | None) -> None:
        """Scans and searches for cycles will run at these prices. None leaves those that were last quoted."""
        if prices is not None:
            self.tell(pricing.quote(self.own(prices)))

    def quoted(self) -> np.ndarray:
        """(nodes,) float32, in units of the scale."""
        return self.by_node(self.poll(pricing.list_quoted()))

    def forget_owners(self) -> None:
        self.owner = _NO_OWNERS

    def remember(self, child: np.ndarray, max_cycle: int) -> None:
        """A plan to stay close to."""
        cycles = CycleList.of_solution(child, np.zeros(len(child)), max(max_cycle, 1))
        keys = (cycles.take(rows).keys() for rows in holders(cycles, self.owner, self.count))
        self.tell(searching.remember(self.each(map(Familiar, self.own(child), keys))))

    def poll(self, *ops: Op) -> tuple[Any, ...]:
        """Every shard's last answer."""
        return self.ask(*ops)[-1]

    def total(self, *ops: Op) -> Any:
        """The sum of the shards' last answers."""
        return sum(self.poll(*ops))

    def pipeline(self, batches: Iterable[Batch]) -> None:
        """Run batches, with the shards one batch ahead of the driver. So none may depend on the one before it."""
        ahead: tuple[Pending, Batch] | None = None
        for batch in batches:
            behind = ahead
            ahead = self._submit(batch.ops), batch
            if behind:
                self._finish(*behind)
            if batch.is_alone or (self._saver and self._saver.due()):
                self._finish(*ahead)
                ahead = None
                self.save_if_due()
        if ahead:
            self._finish(*ahead)

    def save_if_due(self) -> None:
        if self._saver and self._saver.due():
            self._saver.save(self)

    def _finish(self, pending: Pending, batch: Batch) -> None:
        batch.consume(self._answers(pending))
        self._check()

    def _answers(self, pending: Pending) -> Answers:
        reports = pending(self._clock.check if self._can_stop else self._check_pulse)
        self._account(reports)
        if self.engine.is_remote:  # or else the shards see to that
            release_free_memory()
        return list(zip(*(report.answers for report in reports), strict=True))

    def _check_pulse(self) -> None:
        """A signal to the whole job ends Ray too, which may then never report the shards as lost."""
        if self._clock.interrupted and self.engine.is_remote:
            self._given_up_at = self._given_up_at or time.monotonic() + _PATIENCE + self._clock.seconds["read"]
            if time.monotonic() > self._given_up_at:
                raise ShardLost("they have not answered since the interrupt")

    def _account(self, reports: list[Report]) -> None:
        """A phase lasts as long as its slowest shard takes. Exchange is the part in which even the busiest waits."""
        for phase in reports[0].seconds:
            seconds = max(report.seconds[phase] for report in reports)
            if phase in _TIMED_BY_SHARDS:
                self._clock.seconds[phase] += seconds
            ledgers = self.details.setdefault("exchange", {})
            ledger = ledgers.setdefault(phase, {"seconds": 0.0, "bytes": 0, "supersteps": 0})
            ledger["seconds"] += seconds - max(report.busy[phase] for report in reports)
            ledger["supersteps"] += reports[0].exchanges[phase]
            ledger["bytes"] += sum(report.sent[phase] for report in reports)
        for shard, report in zip(self.details["shards"], reports, strict=True):
            shard.update(report.facts, busy_seconds=shard.get("busy_seconds", 0.0) + sum(report.busy.values()))

    def shuffle_arcs(self) -> None:
        """Until no shard has arcs queued."""
        while any(self.poll(*[shuffle.send()] * _DEALS)):
            pass

    def install_core(self) -> None:
        """Make the arcs that have been dealt the shards' core."""
        nodes, arcs = zip(*self.poll(pricing.install_core()), strict=True)
        self.workload = self.workload._replace(core=Size(sum(nodes), sum(arcs)))
        self.searched.discard(True)

    def count_cycles(self) -> None:
        """Bring the workload up to date, after the working set has changed."""
        self.searched.clear()
        self.workload = self.workload._replace(cycles=self.total(cycle_ops.count_held()))

    def drop_core(self) -> None:
        self.tell(pricing.drop_core())
        self.workload = self.workload._replace(core=None)
        self.searched.discard(True)

    def gathered(self, *ops: Op, cycles: CycleList | None = None) -> Problem:
        """The arcs that are queued, after any ops, and any cycles, as a problem on the driver. A root's copies become
        one with it again."""
        lists = [owned(arcs) for queue in self.poll(*ops, shuffle.hand_over()) for arcs in queue]
        if cycles:
            lists.append(cycles.arcs())
        summary = self.summary
        copies = summary.copies if summary.are_copies_alike else Copies.none()
        lists[:] = [arcs._replace(tail=copies.originals(arcs.tail)) for arcs in lists]
        return replace(Problem.of(lists, summary.is_root, summary.terms, cycles), copies=copies)

    def by_owner(self, parts: Sequence[Sequence[np.ndarray]]) -> list[np.ndarray]:
        """Put together the shards' arrays. Each has some, with a value for each of its nodes from the lowest up."""
        fields = list(zip(*parts, strict=True))
        wholes = [np.empty(len(self.owner), np.result_type(*{own.dtype for own in field})) for field in fields]
        for nodes, part in zip(groups(self.owner, self.count), parts, strict=True):
            for whole, values in zip(wholes, part, strict=True):
                arrays.put(whole, nodes, values)
        return wholes

    def by_node(self, parts: Sequence[np.ndarray], missing: float = 0) -> np.ndarray:
        """Put together the shards' arrays with a row for each of their nodes."""
        whole = np.full((len(self.summary.is_root), *parts[0].shape[1:]), missing, parts[0].dtype)
        for names, part in zip(self.names, parts, strict=True):
            arrays.put(whole, names, part)
        return whole

    def forget_nodes(self) -> None:
        """Free what the driver knows of their nodes, once only their rows of the input will be asked about."""
        self.names = []
        self.positions = None
