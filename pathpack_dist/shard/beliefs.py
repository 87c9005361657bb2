"""A shard's A-H messages."""

from typing import NamedTuple

import numpy as np

from partitioning.jit import float32
from pathpack_dist.kernels.candidates import Candidates, list_candidates
from pathpack_dist.kernels.sweep import BLOCK, SCRATCH, Messages, Worth, depth_tables, same_rows, sweep
from pathpack_dist.model.hashing import noise
from pathpack_dist.model.memory import huge_zeros
from pathpack_dist.shard.piece import Piece
from pathpack_dist.shard.threads import Threads


class ArcMessages(NamedTuple):
    """Messages by arc number, which means the same under any partition."""

    arc: np.ndarray  # (arcs,) int32
    down: np.ndarray  # (arcs, lanes) float32
    up: np.ndarray  # (arcs, lanes) float32


class Beliefs:
    """Two generations of messages, and the arc worths that they are swept with."""

    def __init__(self, piece: Piece, threads: Threads) -> None:
        layout, _, is_root, worth, discount = piece
        self._layout, self._plain, self._threads = layout, worth, threads
        self._shares = threads.share_nodes(layout)
        self._worth = Worth(is_root, worth.astype(np.float32), *depth_tables(discount))
        self._lanes = self._worth.discount.shape[1]
        self.current, self._spare = self._blank(), self._blank()
        self._by_arc: list[np.ndarray] = []  # out-slots and in-slots by arc number, while messages are being restored

    def _blank(self) -> Messages:
        routes = self._layout.down, self._layout.up
        return Messages(*(huge_zeros((int(route.ghost_start[-1]), self._lanes), np.float32) for route in routes))

    def perturb(self, seed: int, size: float) -> None:
        """Light arcs get noise in proportion, which would otherwise drown their differences."""
        plain = self._plain.astype(np.float32)
        self._worth.arc[:] = plain + float32(size) * noise(seed, self._layout.out_arc) * np.clip(abs(plain), 0.01, 1)

    def restart(self) -> None:
        """The paper's start, A = B = H, with each node's own unit of value moved onto the arc into it."""
        is_root = np.repeat(self._worth.is_root, np.diff(self._layout.wiring.out_start))
        np.take(1 + self._worth.barrier, is_root, axis=0, out=self.current.down[: len(is_root)], mode="clip")
        self.current.up[:] = -1

    def sweep(self, damping: float, reinforcement: float) -> None:
        """Update the shard's own messages."""
        old, new, self._by_arc = self.current, self._spare, []
        settings = (self._layout.wiring, self._worth, old, new, float32(damping), float32(reinforcement))
        size = SCRATCH * self._lanes
        self._threads.run(self._shares, lambda first, last: sweep(first, last, *settings, _on_cache_lines(size)))
        self.current, self._spare = new, old

    def unchanged(self) -> bool:
        """Whether the last sweep left the shard's own messages as they were."""
        old, new = self._spare, self.current
        outs, ins = len(self._layout.out_arc), len(self._layout.in_arc)
        return same_rows(old.down, new.down, outs) and same_rows(old.up, new.up, ins)

    def candidates(self, reinforcement: float, shortlist: bool) -> Candidates:
        wiring, out_arc = self._layout.wiring, self._layout.out_arc
        runs = len(wiring.mutual) * self._lanes
        room = 1 + min(len(out_arc) * self._lanes, 2 * runs if shortlist else np.inf)
        out = Candidates(np.empty(runs + 1, np.int32), np.empty(int(room), np.int32), np.empty(int(room), np.float32))
        gains = np.empty((int(np.diff(wiring.out_start).max(initial=0)) + 1) * BLOCK, np.float32)
        count = list_candidates(
            wiring, self._worth, self.current, out_arc, float32(reinforcement), shortlist, gains, out
        )
        return Candidates(out.start, out.arc[:count], out.gain[:count])

    def export(self, first: int, last: int) -> ArcMessages:
        """Both messages of the arcs at some out-slots."""
        arc = self._layout.out_arc[first:last]
        slots = slice(first, first + len(arc))
        return ArcMessages(arc, self.current.down[slots], self.current.up[self._layout.wiring.up_of[slots]])

    def restore(self, saved: ArcMessages) -> None:
        """Take the messages of whichever of these arcs have an end here. Ghosts are filled too."""
        layout, (down, up) = self._layout, self.current
        self._by_arc = self._by_arc or [np.argsort(arc) for arc in (layout.out_arc, layout.in_arc)]
        found, slots = _locate(saved.arc, layout.out_arc, self._by_arc[0])
        down[slots], up[layout.wiring.up_of[slots]] = saved.down[found], saved.up[found]
        found, slots = _locate(saved.arc, layout.in_arc, self._by_arc[1])
        down[layout.wiring.down_of[slots]], up[slots] = saved.down[found], saved.up[found]


def _on_cache_lines(size: int) -> np.ndarray:
    """Scratch whose vectors straddle none."""
    block = np.empty(size + 16, np.float32)
    return block[-block.__array_interface__["data"][0] % 64 // 4 :]


def _locate(wanted: np.ndarray, held: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of `wanted` are in `held`, and where. `order` sorts `held`."""
    place = np.searchsorted(held, wanted, sorter=order)
    found = np.flatnonzero(place < len(held))
    found = found[held[order[place[found]]] == wanted[found]]
    return found, order[place[found]]
