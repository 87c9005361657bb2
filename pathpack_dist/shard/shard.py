"""One part of the graph, and the supersteps that it takes. The same class runs in process and in a Ray actor."""

import socket
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import wraps
from pickle import PickleBuffer
from typing import Any, Concatenate, NamedTuple, ParamSpec

import numpy as np

from partitioning import ArcList, NodeIndex, Part, Place, Route, Rows, arrays, threads
from partitioning.propagation import Voters, Votes
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.memory import peak_memory
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.terms import Terms
from pathpack_dist.shard.beliefs import Beliefs
from pathpack_dist.shard.cycle_finder import Finder
from pathpack_dist.shard.halo import Halo
from pathpack_dist.shard.intake import Intake
from pathpack_dist.shard.listed import ColumnList, PricedColumns
from pathpack_dist.shard.local_search import LocalSearch
from pathpack_dist.shard.parcels import Parcel, owned, size
from pathpack_dist.shard.prices import Prices
from pathpack_dist.shard.scanner import Scanner
from pathpack_dist.shard.working_set import Offers, WorkingSet

P = ParamSpec("P")


class Op(NamedTuple):
    """A superstep. All shards take the same ones in the same order, though their arguments may differ."""

    phase: str  # where its time is booked
    maker: Any  # a function that `superstep` has wrapped, which travels by its name
    args: tuple[Any, ...]


def superstep(phase: str) -> Callable[[Callable[Concatenate["Shard", P], Any]], Callable[P, Op]]:
    """Turn a function of a shard into a maker of ops. What it returns, unless None, is the op's answer."""

    def decorate(function: Callable[Concatenate["Shard", P], Any]) -> Callable[P, Op]:
        @wraps(function)
        def maker(*args: Any) -> Op:
            return Op(phase, maker, args)

        return maker  # type: ignore[return-value]

    return decorate


class Report(NamedTuple):
    """What a shard did since its last report."""

    answers: list[Any]
    seconds: dict[str, float]  # by phase, waiting for peers included
    busy: dict[str, float]  # by phase, computing alone
    sent: dict[str, int]  # by phase, bytes to peers
    exchanges: dict[str, int]  # by phase, supersteps that ended in one
    facts: dict[str, Any]  # of its process


class Familiar(NamedTuple):
    """A shard's share of a plan to stay close to."""

    child: np.ndarray  # of each of its nodes
    cycles: np.ndarray  # the keys of those that have a member here


class Shard:
    """What the ops work on. Each attribute is set by the op that makes it.

    Of all the graph's nodes it knows only the owners and which are roots. An array of values for its own nodes is in
    the order of `whole`.
    """

    place: Place
    is_root: np.ndarray  # (all nodes,) bool
    terms: Terms
    whole: Part  # its part of the usable graph
    rows_of: NodeIndex  # of the nodes of that part
    halo: Halo  # the last that it asked for
    voters: Voters
    votes: Votes
    is_reached: np.ndarray  # for each of its nodes, whether an exchange may go on from it
    frontier: np.ndarray  # the rows of those that were reached last
    unreached: NodeIndex  # its nodes' parents that were not
    prices: Prices
    scanner: Scanner
    choices: np.ndarray  # marks the arcs and cycles that it believed in before the last sweep
    finder: Finder
    columns: list[ColumnList]  # true paths and cycles, to be listed for the next steps on odd sets
    listed: PricedColumns
    flows: ColumnList  # of all shards, with their flows for values
    cycles: CycleList  # those of the working set that have a member here, in the order of their keys

    def __init__(self, index: int = 0, count: int = 1) -> None:
        self.index = index
        self.count = count
        self.intake = Intake()  # its share of the input, as it was read
        self.outgoing: Iterator[Any] = iter(())  # what it has yet to deal out or hand over
        self.received: tuple[list[ArcList], list[ArcList]] = ([], [])  # for its tails; and, turned, for its heads
        self.rows: list[Rows] = []  # those, filed
        self.familiar: Familiar | None = None
        self.core: Part | None = None
        self.regions: dict[bool, dict[int, Problem]] = {}  # for local search: of the core, or not; by their numbers
        self.searches: dict[int, LocalSearch] = {}
        self._beliefs: Beliefs | None = None
        self._working_set: WorkingSet | None = None
        self._offers: Offers | None = None
        self._mail: tuple[list[Parcel], Callable[[Sequence[Parcel]], None]] | None = None
        self._last: tuple[str, float] | None = None
        self._report = _blank_report()

    @property
    def active(self) -> Part:
        """What it steps and sweeps on."""
        return self.core or self.whole

    @property
    def beliefs(self) -> Beliefs:
        """Made on first use, so that `auto` never holds messages for all arcs."""
        self._beliefs = self._beliefs or Beliefs(self.place, self.active, self.is_root, self.terms)
        return self._beliefs

    @property
    def working_set(self) -> WorkingSet:
        if self._working_set is None or self._working_set.part is not self.active:
            self._working_set = WorkingSet(self.cycles, self.place, self.active, self.terms)
        return self._working_set

    @property
    def offers(self) -> Offers:
        self._offers = self._offers or Offers(self.working_set)
        return self._offers

    def hold(self, cycles: CycleList) -> None:
        self.cycles, self._working_set, self._offers = cycles, None, None
        self.regions.clear()

    def drop_beliefs(self) -> None:
        self._beliefs = self._offers = None

    def post(self, parcels: list[Parcel], receive: Callable[[Sequence[Parcel]], None]) -> None:
        """Send every shard a parcel, itself included. `receive` gets theirs before the next superstep."""
        self._mail = [*parcels], lambda arrived: receive(owned(arrived))

    def on(self, part: Part, values: np.ndarray) -> np.ndarray:
        """Those of its nodes' values that a part has, in that part's order."""
        return values if part is self.whole else arrays.take(values, self.rows_of.find(part.names))

    def request(self, nodes: NodeIndex, owners: np.ndarray | None = None) -> Halo:
        """Tell the owners of some nodes that their values will be wanted."""
        self.halo = Halo(nodes, arrays.take(self.place.owner, nodes.nodes) if owners is None else owners, self.count)
        self.post(self.halo.requests(), self.halo.connect)
        return self.halo

    def supply(self, halo: Halo, values: np.ndarray, rows_of: NodeIndex | None = None) -> None:
        """Send the values that were asked of it. The halo has those that it asked for before the next superstep."""
        self.post([arrays.take(values, (rows_of or self.rows_of).find(own)) for own in halo.asked], halo.fill)

    def share(self, *shared: tuple[np.ndarray, Route]) -> None:
        """Fill the ghosts of some arrays before the next superstep. This is the common case, so the values travel as
        bare bytes, and a peer that needs none gets no parcel."""

        def parcel(peer: int) -> list[PickleBuffer] | None:
            if not any(len(route.send[peer]) for _, route in shared):
                return None
            return [PickleBuffer(values.take(route.send[peer], axis=0).ravel().data) for values, route in shared]

        def receive(parcels: Sequence[Parcel]) -> None:
            for peer, parcel in enumerate(parcels):
                for (values, route), data in zip(shared, parcel or (), strict=False):
                    ghosts = values[route.ghost_start[peer] : route.ghost_start[peer + 1]]
                    ghosts.ravel()[:] = np.frombuffer(data, values.dtype)

        if self.count > 1:
            self._mail = [*map(parcel, range(self.count))], receive

    def step(self, op: Op) -> list[Parcel] | None:
        """Gives a parcel for each shard, if the op sends any."""
        self._close_books()
        began, self._mail = time.perf_counter(), None
        self._last = op.phase, began
        if (answer := op.maker.__wrapped__(self, *op.args)) is not None:
            self._report.answers.append(answer)
        self._report.busy[op.phase] += time.perf_counter() - began
        return self._outbox(op.phase)

    def _outbox(self, phase: str) -> list[Parcel] | None:
        if self._mail is None:
            return None
        parcels, receive = self._mail
        self._mail = [], receive
        self._report.sent[phase] += size(parcels) - size(parcels[self.index])
        self._report.exchanges[phase] += 1
        return parcels

    def receive(self, parcels: Sequence[Parcel]) -> None:
        """The parcels of the last superstep, by sender."""
        if self._mail:
            self._mail[1](parcels)
        self._mail = None

    def _close_books(self) -> None:
        background = self._beliefs.settle() if self._beliefs else 0.0
        if self._last:
            self._report.busy[self._last[0]] += background
            self._report.seconds[self._last[0]] += time.perf_counter() - self._last[1]
        self._last = None

    def report(self) -> Report:
        """End a batch of supersteps."""
        self._close_books()
        report, self._report = self._report, _blank_report()
        report.facts.update(peak_memory=peak_memory(), cpu_seconds=time.process_time(), host=socket.gethostname())
        report.facts.update(threads=threads.count(), overlap_seconds=threads.overlap())
        return report


def _blank_report() -> Report:
    return Report([], defaultdict(float), defaultdict(float), defaultdict(int), defaultdict(int), {})
