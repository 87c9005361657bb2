"""A shard's A-H messages."""

import time
from collections.abc import Iterator
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from partitioning import Part, Place, arrays, slot_layout, threads
from partitioning.jit import float32
from partitioning.rows import for_rows, narrowed
from pathpack_dist.kernels.candidates import Candidates, list_candidates, mark_chosen
from pathpack_dist.kernels.sweep import BLOCK, SCRATCH, Messages, Worth, depth_tables, same_rows, sweep
from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.hashing import noise
from pathpack_dist.model.memory import huge_zeros
from pathpack_dist.model.terms import Terms, of_nodes
from pathpack_dist.shard.prices import Shared

PIECE_BYTES = 2**23  # of messages, on their way to a checkpoint
LIKING = 1.5  # in place of noise, which runs from -1 to 1, for what an earlier plan used


class ArcMessages(NamedTuple):
    """Messages by their arcs' ends, which mean the same under any partition."""

    tail: np.ndarray  # (arcs,) int32
    head: np.ndarray  # (arcs,) int32
    down: np.ndarray  # (arcs, lanes) float32
    up: np.ndarray  # (arcs, lanes) float32


class Beliefs:
    """Two generations of messages, and the arc worths that they are swept with, in units of the scale."""

    def __init__(self, place: Place, part: Part, is_root: np.ndarray, terms: Terms) -> None:
        self._part = part
        self._layout = slot_layout(place, part)
        self._unit = terms.discount[0] / terms.scale
        self._first, self._later = _rim_and_interior(part)
        self._background: Future[float] | None = None
        tables = depth_tables(terms.discount / terms.discount[0])
        rivals = (np.zeros(len(part.names) * bool(terms.max_cycle) * width, np.float32) for width in (1, BLOCK))
        least_depth = of_nodes(terms.least_depth, part.names).astype(np.float32)
        arc = np.empty(part.arcs, np.float32)
        self._worth = Worth(is_root[part.names].view(np.uint8), arc, *tables, least_depth, *rivals)
        np.multiply(part.out.worth, self._unit, out=self._worth.arc, casting="same_kind")
        self._lanes = self._worth.discount.shape[1]
        self.current, self._spare = self._blank(), self._blank()
        self._by_ends: list[tuple[np.ndarray, np.ndarray]] = []  # each side's sorted keys and slots, during a restore

    def _blank(self) -> Messages:
        routes = self._layout.down, self._layout.up
        return Messages(*(huge_zeros((int(route.ghost_start[-1]), self._lanes), np.float32) for route in routes))

    def perturb(self, seed: int, size: float, familiar: np.ndarray | None) -> None:
        """Light arcs get noise in proportion, which would otherwise drown their differences. `familiar` has a
        child for each of the part's nodes."""
        part = self._part

        def add_noise(row: np.ndarray, slots: slice) -> None:
            head = part.out.far(slots)
            plain = (part.out.worth[slots] * self._unit).astype(np.float32)
            push = noise(seed, arc_keys(part.names[row], head))
            if familiar is not None:
                push[familiar[row] == head] = LIKING
            self._worth.arc[slots] = plain + float32(size) * push * np.clip(abs(plain), 0.01, 1)

        for_rows(add_noise, part.out.start, np.arange(len(part.names)))

    def restart(self) -> Shared:
        """The paper's start, A = B = H, with each node's own unit of value moved onto the arc into it."""

        def start_down(is_root: np.ndarray, slots: slice) -> None:
            np.take(1 + self._worth.barrier, is_root, axis=0, out=self.current.down[slots], mode="clip")

        for_rows(start_down, self._part.out.start, self._worth.is_root)
        arrays.assign(self.current.up, -1)
        return [(self.current.down, self._layout.down)]

    def sweep(self, damping: float, reinforcement: float) -> Shared:
        """Update the shard's own messages. Those that no peer waits for are swept while the rest travel."""
        old, new = self.current, self._spare
        self._by_ends = []
        settings = (self._layout.wiring, self._worth, old, new, float32(damping), float32(reinforcement))

        def update(first: int, last: int) -> None:
            sweep(first, last, *settings, _on_cache_lines(SCRATCH * self._lanes))

        def update_interior() -> float:
            began = time.perf_counter()
            threads.over(self._later, update)
            return time.perf_counter() - began

        threads.over(self._first, update)
        if self._later:
            self._background = threads.current_team().in_background(update_interior)
        self.current, self._spare = new, old
        return self._tell()

    def settle(self) -> float:
        """Wait for the last sweep to end. Gives the seconds that it ran in the background."""
        background = self._background
        self._background = None
        return background.result() if background else 0.0

    def _tell(self) -> Shared:
        return [(self.current.down, self._layout.down), (self.current.up, self._layout.up)]

    def sweep_against(self, offered: np.ndarray, damping: float, reinforcement: float) -> tuple[Shared, np.ndarray]:
        """With the best that a cycle offers each node. Also gives the best that each can gain by a path."""
        self._worth.offered[:] = offered
        shared = self.sweep(damping, reinforcement) if self._part.arcs or len(self._part.into.worth) else self._tell()
        self.settle()
        return shared, self._worth.alone[::BLOCK]

    def unchanged(self) -> bool:
        """Whether the last sweep left the shard's own messages as they were."""
        old, new = self._spare, self.current
        return same_rows(old.down, new.down, self._part.arcs) and same_rows(old.up, new.up, len(self._part.into.worth))

    def choices(self) -> np.ndarray:
        """Marks the out-slots whose messages say that the arc is better used."""
        is_chosen = np.empty(self._part.arcs, np.bool_)
        threads.over(threads.ranges(self._part.arcs), mark_chosen, self._layout.wiring, self.current, is_chosen)
        return is_chosen

    def candidates(self, reinforcement: float, shortlist: bool) -> list[Candidates]:
        """Of its nodes in order, some at a time."""
        side = self._part.out
        settings = self._layout.wiring, self._worth, self.current, float32(reinforcement), shortlist

        def listed(first: int, last: int) -> Candidates:
            start = side.start[first : last + 1]
            runs = (last - first) * self._lanes
            room = 1 + int(min(int(start[-1] - start[0]) * self._lanes, 2 * runs if shortlist else np.inf))
            nodes = self._part.names[first:last]
            end = np.empty((last - first, self._lanes), np.int32)
            out = Candidates(nodes, end, np.empty(room, np.int32), np.empty(room, np.float32), side.worth)
            gains = np.empty((int(np.diff(start).max(initial=0)) + 1) * BLOCK, np.float32)
            count = list_candidates(first, last, *settings, gains, out)
            slots = out.child[:count]
            gain = out.gain[: 0 if shortlist else count].copy()
            if end.max(initial=0) <= np.iinfo(np.uint8).max:
                end = end.astype(np.uint8)
            return Candidates(nodes, end, side.far(slots), gain, narrowed(side.worth[slots]))

        return threads.over(side.ranges(), listed)

    def export(self) -> Iterator[ArcMessages]:
        """Both messages of the arcs whose tails are here."""
        part, rows = self._part, max(1, PIECE_BYTES // (8 * self._lanes))
        for first in range(0, part.arcs, rows):
            slots = np.arange(first, min(first + rows, part.arcs))
            messages = self.current.down[slots], self.current.up[self._layout.wiring.up_of[slots]]
            yield ArcMessages(part.near(part.out, slots), part.out.far(slots), *messages)

    def restore(self, saved: ArcMessages) -> None:
        """Take the messages of whichever of these arcs have an end here. Ghosts are filled too."""
        part, wiring, (down, up) = self._part, self._layout.wiring, self.current
        if not self._by_ends:
            tails, heads = (np.repeat(part.names, np.diff(side.start)) for side in (part.out, part.into))
            keys = arc_keys(tails, part.out.far()), arc_keys(part.into.far(), heads)
            self._by_ends = [(own[order], order) for own, order in zip(keys, map(np.argsort, keys), strict=True)]
        found, slots = _locate(arc_keys(saved.tail, saved.head), *self._by_ends[0])
        down[slots], up[wiring.up_of[slots]] = saved.down[found], saved.up[found]
        found, slots = _locate(arc_keys(saved.tail, saved.head), *self._by_ends[1])
        down[wiring.down_of[slots]], up[slots] = saved.down[found], saved.up[found]


def _rim_and_interior(part: Part) -> tuple[threads.Ranges, threads.Ranges]:
    """An interior that is too small to hide the exchange is swept with the rim."""
    starts = part.out.start, part.into.start
    nodes = len(part.names)
    if not part.rim or part.arcs - part.out.start[part.rim] < threads.GRAIN:
        return threads.ranges(nodes, *starts), []
    return threads.ranges(part.rim, *starts), threads.ranges(nodes, *starts, first=part.rim)


def _on_cache_lines(size: int) -> np.ndarray:
    """Scratch whose vectors straddle none."""
    block = np.empty(size + 16, np.float32)
    return block[-block.__array_interface__["data"][0] % 64 // 4 :]


def _locate(wanted: np.ndarray, held: np.ndarray, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of `wanted` are in the sorted `held`, and their slots."""
    place = np.searchsorted(held, wanted)
    found = np.flatnonzero(place < len(held))
    found = found[held[place[found]] == wanted[found]]
    return found, slots[place[found]]
