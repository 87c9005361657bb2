"""A shard's node prices, and the sweeps that move and evaluate them."""

from functools import cached_property

import numpy as np

from partitioning import Layout, Route
from pathpack_dist.engine.crew import Crew
from pathpack_dist.messages import smoothing
from pathpack_dist.messages.bound import best_walks, sum_upward
from pathpack_dist.messages.smoothing import WIDTH, Odds


def _slots(route: Route, dtype: type = np.float32) -> np.ndarray:
    return np.zeros(route.ghost_start[-1] + WIDTH, dtype)


class Prices:
    """Each sweep returns the array that it wrote, whose ghosts must be filled before the next one."""

    def __init__(
        self,
        layout: Layout,
        is_root: np.ndarray,
        worth: np.ndarray,
        best_in: np.ndarray,
        discount: np.ndarray,
        crew: Crew,
    ) -> None:
        self._layout, self._is_root, self._worth, self._best_in = layout, is_root, worth, best_in
        self._discount, self._crew, self._shape = discount, crew, (layout.wiring, is_root)
        self.price, self.anchor, self._loads = np.zeros((3, len(is_root)), np.float32)
        self._up, self._down = [_slots(layout.up) for _ in range(2)], [_slots(layout.down) for _ in range(3)]
        self._exact = np.empty(0)

    @cached_property
    def _arc(self) -> np.ndarray:
        return np.pad(self._worth.astype(np.float32), (0, WIDTH))

    @cached_property
    def _odds(self) -> list[Odds]:
        """By place. Only roots use place 0, and only other nodes the rest, so places 0 and 1 share their arrays."""
        nodes = len(self._is_root)
        odds = [
            Odds(np.zeros_like(self._arc), np.zeros(nodes, np.int32), *np.zeros((2, nodes), np.float32))
            for _ in range(max(1, len(self._discount) - 1))
        ]
        return [odds[0], *odds]

    def _flow(self, place: int) -> np.ndarray:
        """The roots' flow has an array to itself, so that no array ever needs clearing."""
        return self._down[place % 2 if place else 2]

    def reset(self, share: float) -> None:
        self.price[:] = self.anchor[:] = share * self._best_in

    def end_walks(self) -> np.ndarray:
        out = self._up[len(self._discount) % 2]
        self._crew.run(smoothing.end_walks, self._layout.wiring, self.price, out)
        return out

    def look_ahead(self, place: int, temperature: float) -> np.ndarray:
        up, settings = self._up[(place + 1) % 2], (np.float32(self._discount[place]), np.float32(temperature))
        if place == 0:
            self._crew.run(smoothing.set_out, *self._shape, self._arc, up, self._odds[0], *settings, self._flow(0))
            return self._flow(0)
        out = self._up[place % 2]
        self._crew.run(smoothing.look_ahead, *self._shape, self._arc, self.price, up, self._odds[place], *settings, out)
        return out

    def spread(self, place: int) -> np.ndarray:
        out = self._flow(place)
        self._crew.run(smoothing.spread, *self._shape, self._flow(place - 1), self._odds[place], self._loads, out)
        return out

    def reprice(self, step: float, momentum: float) -> np.ndarray:
        arriving = self._flow(len(self._discount) - 1)
        self._crew.run(smoothing.reprice, *self._shape, arriving, self._loads, self.price, self.anchor, step, momentum)
        return self.end_walks()

    def evaluate(self, place: int, grid: float) -> np.ndarray | int:
        """One place of the exact bound. At place 0, the shard's share of it in grid steps."""
        out, profit = _slots(self._layout.up, np.float64), np.empty(len(self.anchor))
        if place == len(self._discount):
            out[: len(self._layout.in_arc)] = np.repeat(-self.anchor, np.diff(self._layout.wiring.in_start))
        else:
            arrays = (self._layout.wiring, self._worth, self.anchor, self._exact)
            self._crew.run(best_walks, *arrays, float(self._discount[place]), profit, out)
        self._exact = out if place else np.empty(0)
        return out if place else sum_upward(np.where(self._is_root, profit, self.anchor), grid)
