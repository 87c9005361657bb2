"""One part of the graph with its messages and prices. The same class runs in process and as a Ray actor."""

import socket
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from partitioning import Layout, Partition, Route, Wiring, layouts
from pathpack_dist.kernels.sweep import LOOKAHEAD
from pathpack_dist.model.memory import peak_memory
from pathpack_dist.model.problem import Problem
from pathpack_dist.shard import ops
from pathpack_dist.shard.beliefs import ArcMessages, Beliefs
from pathpack_dist.shard.prices import Prices
from pathpack_dist.shard.threads import Threads

Parcel = bytes  # what one shard sends one peer after a superstep


class Blueprint(NamedTuple):
    """All that a shard is built from. Values are in units of the problem's scale, and the first discount is 1."""

    layout: Layout
    is_root: np.ndarray  # (nodes,) uint8
    worth: np.ndarray  # (out-slots,) float64
    best_in: np.ndarray  # (nodes,) float32: the most that an arc into the node can be worth
    discount: np.ndarray  # (K - 1,) float64


class Report(NamedTuple):
    """What a shard did since its last report."""

    answers: list[Any]  # those of the ops that have one
    seconds: dict[str, float]  # by phase, from each op's start to the next one's: waiting for peers included
    busy: dict[str, float]  # by phase, computing alone
    sent: dict[str, int]  # by phase, bytes to peers
    peak_memory: int = 0
    host: str = ""


def blueprints(problem: Problem, split: Partition) -> Iterator[Blueprint]:
    """One blueprint a part, made as it is asked for."""
    first = problem.discount[0]
    best_in = (problem.best_entries() / problem.scale).astype(np.float32)
    for layout in layouts(problem.graph, split):
        worth = problem.worth[layout.out_arc] * first / problem.scale
        yield Blueprint(layout, problem.is_root[layout.nodes], worth, best_in[layout.nodes], problem.discount / first)


def _owned(layout: Layout) -> Layout:
    """Writable copies, which also frees Ray's object, with the padding that the kernels read past the ends."""
    out_start, in_start, mutual, *far = layout.wiring
    arrays = (out_start, in_start, mutual, *(np.pad(slots, (0, LOOKAHEAD)) for slots in far))
    wiring = Wiring(*(array.astype(np.uint32) for array in arrays))  # unsigned: no test for negative indices
    down, up = (Route([slots.copy() for slots in send], start.copy()) for send, start in (layout.down, layout.up))
    return Layout(layout.nodes.copy(), layout.out_arc.copy(), layout.in_arc.copy(), layout.rim, wiring, down, up)


class Shard:
    """Takes supersteps: fill the ghosts from the peers' parcels, run one op, pack parcels for the peers."""

    def load(self, blueprint: Blueprint, threads: int = 1) -> None:
        """Take on a part of a graph, in place of any earlier one."""
        self.layout = layout = _owned(blueprint.layout)
        is_root, worth, best_in, discount = (np.require(array, requirements=["O", "W"]) for array in blueprint[1:])
        self._threads = pool = Threads(threads)
        self.beliefs = Beliefs(layout, is_root, worth, discount, pool)
        self.prices = Prices(layout, is_root, worth, best_in, discount, pool)
        self._shared: list[tuple[np.ndarray, Route]] = []
        self._report = Report([], {}, {}, {})
        self._last: tuple[str, float] | None = None

    def rehearse(self, blueprint: Blueprint, script: list[ops.Op]) -> None:
        """Run some ops on a toy graph, so that their kernels are compiled or loaded before any clock starts."""
        self.load(blueprint)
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
        outgoing = [self._pack(peer) for peer in range(len(self.layout.down.send))]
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
        return self.prices.state

    def restore_prices(self, state: np.ndarray) -> None:
        self.prices.state = state

    def _run(self, op: ops.Op) -> list[tuple[np.ndarray, Route]]:
        """Gives the arrays whose boundary rows the peers now need."""
        down, up, answers = self.layout.down, self.layout.up, self._report.answers
        match op:
            case ops.Sweep(damping, reinforcement):
                self.beliefs.sweep(damping, reinforcement)
                return [(self.beliefs.current.down, down), (self.beliefs.current.up, up)]
            case ops.LookAhead(place, temperature):
                return [self.prices.smoother.look_ahead(place, temperature)]
            case ops.Spread(place):
                return [self.prices.smoother.spread(place)]
            case ops.Reprice(step, momentum):
                return [self.prices.smoother.reprice(step, momentum)]
            case ops.EndWalks():
                return [self.prices.smoother.end_walks()]
            case ops.Evaluate(place, grid):
                outcome = self.prices.evaluate(place, grid)
                if isinstance(outcome, tuple):
                    return [outcome]
                answers.append(outcome)
            case ops.ListCandidates(reinforcement, shortlist):
                answers.append(self.beliefs.candidates(reinforcement, shortlist))
            case ops.CheckFixedPoint():
                answers.append(self.beliefs.unchanged())
            case ops.ListPrices():
                answers.append(self.prices.state[:, 0].copy())
            case ops.Perturb(seed, size):
                self.beliefs.perturb(seed, size)
            case ops.Restart():
                self.beliefs.restart()
                return [(self.beliefs.current.down, down)]
            case ops.ResetPrices(share):
                self.prices.reset(share)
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
