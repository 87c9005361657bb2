"""One part of the graph with its messages and prices. The same class runs in process and as a Ray actor."""

import socket
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.model.memory import peak_memory
from pathpack_dist.shard import ops
from pathpack_dist.shard.beliefs import ArcMessages, Beliefs
from pathpack_dist.shard.piece import Piece, Shared
from pathpack_dist.shard.prices import Prices
from pathpack_dist.shard.scanner import Scanner
from pathpack_dist.shard.threads import Threads

Parcel = bytes  # what one shard sends one peer after a superstep


class Report(NamedTuple):
    """What a shard did since its last report."""

    answers: list[Any]  # those of the ops that have one
    seconds: dict[str, float]  # by phase, from each op's start to the next one's: waiting for peers included
    busy: dict[str, float]  # by phase, computing alone
    sent: dict[str, int]  # by phase, bytes to peers
    peak_memory: int = 0
    host: str = ""


class Shard:
    """Takes supersteps: fill the ghosts from the peers' parcels, run one op, pack parcels for the peers."""

    def load(self, whole: Piece, threads: int = 1) -> None:
        """Take on a part of a graph, in place of any earlier one."""
        self.whole = self.active = whole.owned()
        self._threads = Threads(threads)
        self._prices = Prices(self.whole, self._threads)
        self._beliefs: Beliefs | None = None
        self._scanner: Scanner | None = None
        self._shared: list[Shared] = []
        self._report = Report([], {}, {}, {})
        self._last: tuple[str, float] | None = None

    def load_core(self, core: Piece | None) -> None:
        """Step and sweep on this from now on; or, given None, on the whole."""
        self._prices.rest()
        self.active, self._beliefs = core.owned() if core else self.whole, None

    @property
    def beliefs(self) -> Beliefs:
        """Made on first use, so that `auto` never holds messages for all arcs."""
        self._beliefs = self._beliefs or Beliefs(self.active, self._threads)
        return self._beliefs

    def rehearse(self, piece: Piece, script: list[ops.Op]) -> None:
        """Run some ops on a toy graph, so that their kernels are compiled or loaded before any clock starts."""
        self.load(piece)
        for op in script:
            self.step(op)

    def step(self, op: ops.Op | None, *parcels: Parcel) -> list[Parcel]:
        """One superstep. `parcels` and the result have one entry a shard. With no op it only takes delivery."""
        background = self._threads.settle()
        self._unpack(parcels)
        began = time.perf_counter()
        if self._last:
            _book(self._report.busy, self._last[0], background)
            _book(self._report.seconds, self._last[0], began - self._last[1])
        self._last = (op.phase, began) if op else None
        self._shared = self._run(op) if op else []
        outgoing = [self._pack(peer) for peer in range(len(self.whole.layout.down.send))]
        if op:
            _book(self._report.busy, op.phase, time.perf_counter() - began)
            _book(self._report.sent, op.phase, sum(map(len, outgoing)))
        return outgoing

    def report(self, *parcels: Parcel) -> Report:
        """End a batch of supersteps."""
        self.step(None, *parcels)
        report, self._report = self._report, Report([], {}, {}, {})
        return report._replace(peak_memory=peak_memory(), host=socket.gethostname())

    def export_messages(self, first: int, last: int) -> ArcMessages:
        return self.beliefs.export(first, last)

    def restore_messages(self, saved: ArcMessages) -> None:
        self.beliefs.restore(saved)

    def export_prices(self) -> np.ndarray:
        return self._prices.state

    def restore_prices(self, state: np.ndarray) -> None:
        self._prices.state = state

    def _run(self, op: ops.Op) -> list[Shared]:
        """Gives the arrays whose boundary rows the peers now need."""
        down, up, answers = self.active.layout.down, self.active.layout.up, self._report.answers
        match op:
            case ops.Sweep(damping, reinforcement):
                self.beliefs.sweep(damping, reinforcement)
                return [(self.beliefs.current.down, down), (self.beliefs.current.up, up)]
            case ops.LookAhead(place, temperature):
                return [self._prices.smoother(self.active).look_ahead(place, temperature)]
            case ops.Spread(place):
                return [self._prices.smoother(self.active).spread(place)]
            case ops.Reprice(step, momentum, trust):
                return [self._prices.smoother(self.active).reprice(step, momentum, trust)]
            case ops.EndWalks():
                return [self._prices.smoother(self.active).end_walks()]
            case ops.ListCandidates(reinforcement, shortlist):
                answers.append(self.beliefs.candidates(reinforcement, shortlist))
            case ops.CheckFixedPoint():
                answers.append(self.beliefs.unchanged())
            case ops.ListPrices():
                answers.append(self._prices.state[:, 0].copy())
            case ops.Perturb(seed, size):
                self.beliefs.perturb(seed, size)
            case ops.Restart():
                self.beliefs.restart()
                return [(self.beliefs.current.down, down)]
            case _:
                return self._scan(op)
        return []

    def _scan(self, op: ops.Op) -> list[Shared]:
        if self._scanner is None:
            self._scanner = Scanner(self.whole, self._prices.state[:, 0].copy(), self._threads)
            return [self._scanner.end_walks()]
        match op:
            case ops.Evaluate(0, grid):
                self._scanner.walk_back(0)
                self._report.answers.append(self._scanner.bound(grid))
            case ops.Evaluate(place):
                return [self._scanner.walk_back(place)]
            case ops.WalkOut(place):
                return [self._scanner.walk_out(place)]
            case ops.Choose(reach, ties, width, least, seed):
                self._report.answers.append(self._scanner.choose(reach, ties, width, least, seed))
                self._prices.drop_anchor()
            case ops.EndScan():
                self._scanner = None
        return []

    def _pack(self, peer: int) -> Parcel:
        return b"".join(values.take(route.send[peer], axis=0).tobytes() for values, route in self._shared)

    def _unpack(self, parcels: Sequence[Parcel]) -> None:
        for peer, parcel in enumerate(parcels):
            offset = 0
            for values, route in self._shared if parcel else ():
                ghosts = values[route.ghost_start[peer] : route.ghost_start[peer + 1]].reshape(-1)
                ghosts[:] = np.frombuffer(parcel, values.dtype, len(ghosts), offset)
                offset += ghosts.nbytes


def _book(ledger: dict[str, Any], phase: str, amount: float) -> None:
    ledger[phase] = ledger.get(phase, 0) + amount
