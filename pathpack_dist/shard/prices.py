"""A shard's node prices, and the sweeps that move and evaluate them."""

import numpy as np

from partitioning import Layout, Route
from partitioning.jit import float32
from pathpack_dist.kernels import smoothing
from pathpack_dist.kernels.bound import best_walks, sum_upward
from pathpack_dist.kernels.smoothing import Odds, PriceState
from pathpack_dist.kernels.squads import WIDTH, seat_nodes
from pathpack_dist.kernels.sweep import NEVER
from pathpack_dist.model.memory import huge_zeros
from pathpack_dist.shard.threads import Threads

Shared = tuple[np.ndarray, Route]  # an array just written, whose ghosts must be filled before the next sweep


def _blank(route: Route, dtype: type = np.float32) -> np.ndarray:
    return huge_zeros((int(route.ghost_start[-1]),), dtype)


class Smoother:
    """The price sweeps, on squads."""

    def __init__(
        self, layout: Layout, is_root: np.ndarray, worth: np.ndarray, discount: np.ndarray, threads: Threads
    ) -> None:
        self._squads, self.seat, cell, rim_end, self._down_route, self._up_route = seat_nodes(layout, is_root)
        squads, self._discount, self._threads = self._squads, discount, threads
        cells, seats = len(squads.up_of), len(squads.mutual)
        self._arc = np.full(cells, NEVER)
        self._arc[cell] = worth
        self._loads, self._entering = np.zeros((2, seats), np.float32)
        self.state = np.zeros((len(PriceState._fields), seats), np.float32)
        self._state = PriceState(*self.state)
        self._up = [_blank(self._up_route) for _ in range(2)]
        self._down = [_blank(self._down_route) for _ in range(3)]
        odds = [
            Odds(huge_zeros((cells,), np.float32), np.zeros(seats, np.int32), *np.zeros((2, seats), np.float32))
            for _ in range(max(1, len(discount) - 1))
        ]
        self._odds = [odds[0], *odds]  # by place; only roots use place 0, and only other nodes the rest
        cost = (WIDTH * np.arange(len(squads.cell_start)) + squads.cell_start + squads.entry_start[::WIDTH]) // 4
        self._roots = threads.share(cost, 0, 0, squads.roots)
        self._others = threads.share(cost, squads.roots, rim_end, len(cost) - 1)

    def _flow(self, place: int) -> np.ndarray:
        """The roots' flow has an array to itself, so that no array ever needs clearing."""
        return self._down[place % 2 if place else 2]

    def end_walks(self) -> Shared:
        out = self._up[len(self._discount) % 2]
        self._threads.run(self._others, smoothing.end_walks, self._squads, self._state.ahead, out)
        return out, self._up_route

    def look_ahead(self, place: int, temperature: float) -> Shared:
        up, odds, heat = self._up[(place + 1) % 2], self._odds[place], float32(temperature)
        if place == 0:
            self._threads.run(self._roots, smoothing.set_out, self._squads, self._arc, up, odds, heat, self._flow(0))
            return self._flow(0), self._down_route
        arrays, out = (self._squads, self._arc, self._state.ahead, up, odds), self._up[place % 2]
        self._threads.run(self._others, smoothing.look_ahead, *arrays, float32(self._discount[place]), heat, out)
        return out, self._up_route

    def spread(self, place: int) -> Shared:
        flow, out = (self._squads, self._flow(place - 1), self._entering), self._flow(place)

        def work(first: int, last: int) -> None:
            smoothing.collect(first, last, *flow)
            smoothing.spread(first, last, *flow, self._odds[place], self._loads, out)

        self._threads.run(self._others, work)
        return out, self._down_route

    def reprice(self, step: float, momentum: float) -> Shared:
        places = len(self._discount)
        flow, out = (self._squads, self._flow(places - 1), self._entering), self._up[places % 2]

        def work(first: int, last: int) -> None:
            smoothing.collect(first, last, *flow)
            smoothing.reprice(first, last, *flow, self._loads, self._state, float32(step), float32(momentum))
            smoothing.end_walks(first, last, self._squads, self._state.ahead, out)

        self._threads.run(self._others, work)
        return out, self._up_route


class Prices:
    """The prices by node. The smoother is built on first use, as `bp` and easy inputs never need it."""

    def __init__(
        self,
        layout: Layout,
        is_root: np.ndarray,
        worth: np.ndarray,
        best_in: np.ndarray,
        discount: np.ndarray,
        threads: Threads,
    ) -> None:
        self._layout, self._is_root, self._worth, self._best_in = layout, is_root, worth, best_in
        self._discount, self._threads, self._shares = discount, threads, threads.share_nodes(layout)
        self._state = np.zeros((len(is_root), len(PriceState._fields)), np.float32)
        self._smoother: Smoother | None = None
        self._exact = self._frozen = np.empty(0)

    @property
    def smoother(self) -> Smoother:
        if self._smoother is None:
            state = self._state
            self._smoother = Smoother(self._layout, self._is_root, self._worth, self._discount, self._threads)
            self.state = state
        return self._smoother

    @property
    def state(self) -> np.ndarray:
        """(nodes, 4) float32: each node's PriceState."""
        if self._smoother is None:
            return self._state.copy()
        return self._smoother.state[:, self._smoother.seat].T

    @state.setter
    def state(self, state: np.ndarray) -> None:
        if self._smoother is None:
            self._state = state
        else:
            self._smoother.state[:, self._smoother.seat] = state.T

    def reset(self, share: float) -> None:
        price = float32(share) * self._best_in
        self.state = np.stack(PriceState(price, price, np.ones_like(price), np.zeros_like(price)), axis=1)

    def evaluate(self, place: int, grid: float) -> Shared | int:
        """One place of the exact bound. At place 0, the shard's share of it in grid steps."""
        out, profit = _blank(self._layout.up, np.float64), np.empty(len(self._is_root))
        if place == len(self._discount):
            self._frozen = self.state[:, 0].copy()
            out[: len(self._layout.in_arc)] = np.repeat(-self._frozen, np.diff(self._layout.wiring.in_start))
        else:
            arrays = (self._layout.wiring, self._worth, self._frozen, self._exact)
            self._threads.run(self._shares, best_walks, *arrays, float(self._discount[place]), profit, out)
        self._exact = out if place else np.empty(0)
        if place:
            return out, self._layout.up
        self._threads.settle()
        return sum_upward(np.where(self._is_root, profit, self._frozen), grid)
