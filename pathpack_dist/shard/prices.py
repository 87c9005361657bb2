"""A shard's node prices, and the steps that move them."""

import numpy as np

from partitioning import Route
from partitioning.jit import float32
from pathpack_dist.kernels import smoothing
from pathpack_dist.kernels.smoothing import Odds, PriceState
from pathpack_dist.kernels.squads import WIDTH, seat_nodes
from pathpack_dist.kernels.sweep import NEVER
from pathpack_dist.model.memory import huge_zeros
from pathpack_dist.shard.piece import Piece, Shared
from pathpack_dist.shard.threads import Threads


def _blank(route: Route, dtype: type = np.float32) -> np.ndarray:
    return huge_zeros((int(route.ghost_start[-1]),), dtype)


class Smoother:
    """The price sweeps, on squads."""

    def __init__(self, piece: Piece, threads: Threads) -> None:
        layout, _, is_root, worth, discount = piece
        self._squads, self.seat, cell, rim_end, self._down_route, self._up_route = seat_nodes(layout, is_root)
        squads, self._discount, self._threads = self._squads, discount, threads
        cells, seats = int(squads.cell_start[-1]), len(squads.mutual)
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

    def reprice(self, step: float, momentum: float, trust: float) -> Shared:
        places = len(self._discount)
        flow, out = (self._squads, self._flow(places - 1), self._entering), self._up[places % 2]

        def work(first: int, last: int) -> None:
            smoothing.collect(first, last, *flow)
            smoothing.reprice(first, last, *flow, self._loads, self._state, *map(float32, (step, momentum, trust)))
            smoothing.end_walks(first, last, self._squads, self._state.ahead, out)

        self._threads.run(self._others, work)
        return out, self._up_route


def at_rest(price: np.ndarray) -> np.ndarray:
    """(nodes, 5) float32: the PriceState of prices that have taken no step."""
    return np.stack(PriceState(price, price, np.ones_like(price), np.zeros_like(price), price), axis=1)


class Prices:
    """The state of each of the shard's nodes. While a smoother is at work, it holds the state of its own nodes."""

    def __init__(self, whole: Piece, threads: Threads) -> None:
        self._whole, self._threads = whole, threads
        self._state = at_rest(np.zeros(len(whole.names), np.float32))
        self._by_name = np.argsort(whole.names)
        self._at_work: tuple[Piece, Smoother, np.ndarray] | None = None  # with its nodes' rows in the whole

    def smoother(self, piece: Piece) -> Smoother:
        """It is built on first use, as `bp` and easy inputs never need one."""
        if self._at_work is None or self._at_work[0] is not piece:
            self.rest()
            rows = self._by_name[np.searchsorted(self._whole.names[self._by_name], piece.names)]
            self._at_work = piece, Smoother(piece, self._threads), rows
            self.state = self._state
        return self._at_work[1]

    def rest(self) -> None:
        """Take the state back from the smoother, and free that."""
        self._state, self._at_work = self.state, None

    @property
    def state(self) -> np.ndarray:
        """(nodes, 5) float32: each node's PriceState."""
        if self._at_work:
            _, smoother, rows = self._at_work
            self._state[rows] = smoother.state[:, smoother.seat].T
        return self._state

    @state.setter
    def state(self, state: np.ndarray) -> None:
        self._state = np.array(state, np.float32)
        if self._at_work:
            _, smoother, rows = self._at_work
            smoother.state[:, smoother.seat] = self._state[rows].T

    def drop_anchor(self) -> None:
        self.rest()
        columns = PriceState(*self._state.T)
        columns.anchor[:] = columns.price
