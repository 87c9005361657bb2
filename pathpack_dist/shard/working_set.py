"""The cycles that a shard steps and sweeps on.

Every shard that owns a member holds a copy of the cycle, and works out its flow or its offers for itself. So only
values of nodes travel: a price in a price step, and two bids in a sweep.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from partitioning import NodeIndex, Part, Place, Route, arrays, threads
from partitioning.jit import float32
from partitioning.runs import groups, sorted_into_runs, starts
from pathpack_dist.kernels import cycle_steps
from pathpack_dist.kernels.cycle_steps import FLOW_UNIT, Block
from pathpack_dist.kernels.sliced_ell import WIDTH
from pathpack_dist.kernels.sweep import NEVER
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.hashing import noise
from pathpack_dist.model.terms import Terms
from pathpack_dist.shard.beliefs import LIKING
from pathpack_dist.shard.prices import Shared

_CYCLES_A_THREAD = 100_000


class Believed(NamedTuple):
    cycles: CycleList
    belief: np.ndarray  # (cycles,) float32


def holders(cycles: CycleList, owner: np.ndarray, shards: int) -> list[np.ndarray]:
    """For each shard, the rows of the cycles that have a member there."""
    owners = owner[np.where(cycles.members < 0, cycles.members[:, :1], cycles.members).T]
    is_new = np.array([(owners[:place] != own).all(axis=0) for place, own in enumerate(owners)], np.bool_)
    rows = np.nonzero(is_new)[-1]
    return [rows[group] for group in groups(owners[is_new], shards)]


def led_from(cycles: CycleList, place: Place) -> np.ndarray:
    """A mask of the cycles whose first member is here: the one copy that speaks for each."""
    return place.owner[cycles.members[:, 0]] == place.part


class WorkingSet:
    """Cycles, wired to a part: an array of values has an entry for each of its nodes, and then ghosts."""

    def __init__(self, cycles: CycleList, place: Place, part: Part, terms: Terms) -> None:
        self.cycles, self.part, self.is_led = cycles, part, led_from(cycles, place)
        entry, self.route = _wire(cycles, place, part.names)
        self.entries = int(self.route.ghost_start[-1])
        sizes, values = cycles.sizes(), cycles.values(terms.probability) / terms.scale
        order = sorted_into_runs(entry[:, 0], self.entries)[1]  # neighbours lie close in memory
        self.rows = [order[sizes[order] == size] for size in range(2, terms.max_cycle + 1)]  # of each block's cycles
        self.blocks = []
        for size, rows in enumerate(self.rows, 2):
            padded = -(-len(rows) // WIDTH) * WIDTH
            self.blocks.append(block := Block(np.zeros((size, padded), np.uint32), np.full(padded, NEVER)))
            block.entry[:, : len(rows)], block.worth[: len(rows)] = entry[rows, :size].T, values[rows]
        self.shares = max(1, min(threads.count(), cycles.number // _CYCLES_A_THREAD))
        self._price = np.zeros(self.entries, np.float32)

    def run(self, work: Callable[[int, int, int, int], None]) -> None:
        """Call `work(share, block, first, last)` for each thread's share of each block's vectors."""

        def one(share: int) -> None:
            for number, block in enumerate(self.blocks):
                first, last = (len(block.worth) // WIDTH * end // self.shares for end in (share, share + 1))
                work(share, number, first, last)

        threads.each(one, range(self.shares))

    def tell_prices(self, price: np.ndarray) -> Shared:
        self._price[: len(self.part.names)] = price[: len(self.part.names)]
        return [(self._price, self.route)]

    def loads(self, temperature: float) -> np.ndarray:
        """The flow through each of the part's nodes, at the prices last told."""
        loads, coldness = np.zeros((self.shares, self.entries), np.int64), float32(1 / temperature)

        def add(share: int, number: int, first: int, last: int) -> None:
            scratch = np.empty(WIDTH, np.float32)
            cycle_steps.add_flows(first, last, self.blocks[number], self._price, coldness, scratch, loads[share])

        self.run(add)
        return sum(loads[1:], loads[0])[: len(self.part.names)].astype(np.float32) * np.float32(FLOW_UNIT)


def _wire(cycles: CycleList, place: Place, names: np.ndarray) -> tuple[np.ndarray, Route]:
    """Each member's entry. Two shards both hold the cycles that they share, so they agree on the route unasked."""
    nothing, ghosts, send = np.empty(0, np.int32), [], []
    for peer, shared in enumerate(holders(cycles, place.owner, place.parts) if place.parts > 1 else [nothing]):
        nodes = NodeIndex.among([cycles.members[shared]]).nodes if peer != place.part else nothing
        ghosts.append(nodes[place.owner[nodes] == peer])
        send.append(nodes[place.owner[nodes] == place.part])
    entries = NodeIndex.of(np.concatenate([names, *ghosts]))
    route = Route([*map(entries.find, send)], len(names) + starts(np.array([*map(len, ghosts)])))
    return entries.find(cycles.members), route


class Offers:
    """The messages of a working set's cycles, in units of the scale."""

    def __init__(self, working_set: WorkingSet) -> None:
        self._working_set, self._blocks, self._nodes = working_set, working_set.blocks, len(working_set.part.names)
        self._offers = [np.zeros(block.entry.shape, np.float32) for block in working_set.blocks]
        self.bids = np.zeros((working_set.entries, 2), np.float32)

    def perturb(self, seed: int, size: float, familiar: np.ndarray | None) -> None:
        """`familiar` has the keys of some cycles."""
        push, self._blocks = noise(seed, self._working_set.cycles.keys()), []
        if familiar is not None:
            push[np.isin(self._working_set.cycles.keys(), familiar)] = LIKING
        for block, rows in zip(self._working_set.blocks, self._working_set.rows, strict=True):
            self._blocks.append(block._replace(worth=(worth := block.worth.copy())))
            worth[: len(rows)] += float32(size) * push[rows] * np.clip(abs(worth[: len(rows)]), 0.01, 1)

    def restart(self, price: np.ndarray) -> None:
        """Every option of a node starts out as good as its price."""
        self.bids[: self._nodes] = price[:, None]
        for offers in self._offers:
            offers[:] = 0

    def tell_bids(self) -> Shared:
        return [(self.bids, self._working_set.route)]

    def sweep(self, reinforcement: float) -> np.ndarray:
        """Gives the best offer to each node. `compare` must follow."""
        new = np.zeros((self._working_set.shares, *self.bids.shape), np.float32)

        def offer(share: int, number: int, first: int, last: int) -> None:
            messages = self._blocks[number], self._offers[number], self.bids
            cycle_steps.make_offers(first, last, *messages, float32(reinforcement), new[share])

        self._working_set.run(offer)
        self.bids = new[0]
        for other in new[1:]:
            cycle_steps.merge_bids(self.bids, other[:, 0], other[:, 1])
        return self.bids[: self._nodes, 0]

    def compare(self, alone: np.ndarray) -> Shared:
        """With what each node can gain by a path."""
        cycle_steps.merge_bids(self.bids, alone, alone)
        return self.tell_bids()

    def beliefs(self, reinforcement: float) -> np.ndarray:
        """How much better each cycle is than its members' other options; or -1, if another shard speaks for it."""
        belief = np.empty(self._working_set.cycles.number, np.float32)
        for block, offers, rows in zip(self._blocks, self._offers, self._working_set.rows, strict=True):
            own = np.empty(len(rows), np.float32)
            weigh = block, offers, self.bids, float32(reinforcement), own
            threads.over(threads.ranges(len(rows)), cycle_steps.weigh_beliefs, *weigh)
            arrays.put(belief, rows, own)
        return np.where(self._working_set.is_led, belief, np.float32(-1))

    def believed(self, reinforcement: float) -> Believed:
        """The cycles that are at least as good as their members' other options."""
        belief = self.beliefs(reinforcement)
        chosen = np.flatnonzero(belief >= 0)
        return Believed(self._working_set.cycles.take(chosen), belief[chosen])

    def export(self) -> np.ndarray:
        """(cycles, L) float32, in the order of the working set."""
        table = np.zeros(self._working_set.cycles.members.shape, np.float32)
        for offers, rows in zip(self._offers, self._working_set.rows, strict=True):
            table[rows, : len(offers)] = offers[:, : len(rows)].T
        return table

    def restore(self, saved: CycleList) -> None:
        """From some of the working set's cycles, with offers in place of worths."""
        table = self.export()
        table[np.searchsorted(self._working_set.cycles.keys(), saved.keys())] = saved.worth
        for offers, rows in zip(self._offers, self._working_set.rows, strict=True):
            offers[:, : len(rows)] = table[rows, : len(offers)].T
