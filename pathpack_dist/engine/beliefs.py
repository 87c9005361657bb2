"""A shard's A-H messages."""

import numpy as np

from partitioning import Layout
from pathpack_dist.engine.crew import Crew
from pathpack_dist.hashing import noise
from pathpack_dist.messages.candidates import Candidates, list_candidates
from pathpack_dist.messages.sweep import BLOCK, RANKS, Messages, Worth, depth_tables, same_rows, sweep


class Beliefs:
    """Two generations of messages, and the arc worths that they are swept with."""

    def __init__(self, layout: Layout, is_root: np.ndarray, worth: np.ndarray, discount: np.ndarray, crew: Crew) -> None:
        self._layout, self._plain, self._crew = layout, worth, crew
        self._ranges = crew.share_nodes(layout.wiring)
        self._worth = Worth(is_root, worth.astype(np.float32), *depth_tables(discount))
        self._lanes = self._worth.discount.shape[1]
        self.current, self._spare = self._blank(), self._blank()

    def _blank(self) -> Messages:
        routes = self._layout.down, self._layout.up
        return Messages(*(np.zeros((route.ghost_start[-1] + 1, self._lanes), np.float32) for route in routes))

    def perturb(self, seed: int, size: float) -> None:
        self._worth.arc[:] = self._plain.astype(np.float32) + np.float32(size) * noise(seed, self._layout.out_arc)

    def restart(self) -> None:
        """The paper's start, A = B = H, with each node's own unit of value moved onto the arc into it."""
        self.current.down[:], self.current.up[:] = 1, -1

    def sweep(self, damping: float, reinforcement: float) -> bool:
        """Update the shard's own messages. True if none changed."""
        old, new = self.current, self._spare
        settings = (self._layout.wiring, self._worth, old, new, np.float32(damping), np.float32(reinforcement))
        scratch = RANKS * self._lanes
        self._crew.run(self._ranges, lambda first, last: sweep(first, last, *settings, np.empty(scratch, np.float32)))
        self.current, self._spare = new, old
        outs, ins = len(self._layout.out_arc), len(self._layout.in_arc)
        return same_rows(old.down, new.down, outs) and same_rows(old.up, new.up, ins)

    def candidates(self, reinforcement: float, shortlist: bool) -> Candidates:
        wiring, out_arc = self._layout.wiring, self._layout.out_arc
        runs = len(wiring.mutual) * self._lanes
        room = 1 + min(len(out_arc) * self._lanes, 2 * runs if shortlist else np.inf)
        out = Candidates(np.empty(runs + 1, np.int32), np.empty(int(room), np.int32), np.empty(int(room), np.float32))
        gains = np.empty((int(np.diff(wiring.out_start).max(initial=0)) + 1) * BLOCK, np.float32)
        count = list_candidates(
            wiring, self._worth, self.current, out_arc, np.float32(reinforcement), shortlist, gains, out
        )
        return Candidates(out.start, out.arc[:count], out.gain[:count])
