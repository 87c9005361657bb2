"""A shard's passes over all its arcs: the exact bound, and the choice of its part of a core."""

from collections.abc import Callable

import numpy as np

from partitioning import Route
from pathpack_dist.kernels import scan
from pathpack_dist.model.memory import huge_zeros
from pathpack_dist.shard.piece import Piece, Shared
from pathpack_dist.shard.threads import Threads


class Scanner:
    """One scan, at fixed prices: back from the walks' ends to the roots and then, to choose a core, out again."""

    def __init__(self, piece: Piece, price: np.ndarray, threads: Threads) -> None:
        self._piece, self._layout, self._threads = piece, piece.layout, threads
        self._graph = scan.Priced(piece.layout.wiring, piece.is_root, piece.worth, price)
        self._shares = threads.share_nodes(piece.layout)
        self._profit = np.zeros(len(price))
        self._onward = huge_zeros((len(piece.discount), len(piece.worth)), np.float32)
        self._passing = self._pair(piece.layout.up, np.float64)  # what travels, by the parity of the place
        self._shortfall = np.empty(0, np.float32)

    @staticmethod
    def _pair(route: Route, dtype: type) -> np.ndarray:
        return huge_zeros((2, int(route.ghost_start[-1])), dtype)

    def end_walks(self) -> Shared:
        out = self._passing[len(self._piece.discount) % 2]
        out[: len(self._layout.in_arc)] = np.repeat(-self._graph.price, np.diff(self._layout.wiring.in_start))
        return out, self._layout.up

    def _walk(self, kernel: Callable[..., None], place: int, *more: np.ndarray) -> np.ndarray:
        arrays = (self._passing[1 - place % 2], self._onward[place], self._profit, *more, self._passing[place % 2])
        self._threads.run(self._shares, kernel, self._graph, place, float(self._piece.discount[place]), *arrays)
        return arrays[-1]

    def walk_back(self, place: int) -> Shared:
        return self._walk(scan.walk_back, place), self._layout.up

    def bound(self, grid: float) -> int:
        """The shard's share, in grid steps, once the walks are back at the roots."""
        self._threads.settle()
        return scan.sum_upward(np.where(self._piece.is_root, self._profit, self._graph.price), grid)

    def walk_out(self, place: int) -> Shared:
        """After the last place it is the shortfalls that travel."""
        if place == 0:
            self._passing = self._pair(self._layout.down, np.float32)
            self._shortfall = np.full(self._passing.shape[1], np.inf, np.float32)
        out = self._walk(scan.walk_out, place, self._shortfall)
        return out if place + 1 < len(self._piece.discount) else self._shortfall, self._layout.down

    def choose(self, reach: float, ties: float, width: int, least: int, seed: int) -> np.ndarray:
        """The arcs that the shard's nodes keep, by their number in the graph. An arc may be listed twice."""
        layout, wiring = self._layout, self._layout.wiring
        arriving = self._shortfall[wiring.down_of[: len(layout.in_arc)]]
        lists, keys, best = [], np.empty(width), np.empty(width, np.int32)
        for start, arc, shortfall in (
            (wiring.out_start, layout.out_arc, self._shortfall),
            (wiring.in_start, layout.in_arc, arriving),
        ):
            out = np.empty(min(len(arc), width * len(layout.nodes)), np.int32)
            lists.append(out[: scan.choose(start, arc, shortfall, reach, ties, least, seed, keys, best, out)])
        return np.concatenate(lists)
