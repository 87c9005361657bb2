"""A shard's node prices, and the steps that move them."""

from collections.abc import Callable

import numpy as np

from partitioning import NodeIndex, Part, Route, Side, arrays, threads
from partitioning.jit import float32
from partitioning.runs import spread
from pathpack_dist.kernels import smoothing
from pathpack_dist.kernels.sliced_ell import WIDTH, sliced
from pathpack_dist.kernels.smoothing import Heat, PriceState
from pathpack_dist.kernels.sweep import NEVER
from pathpack_dist.model.memory import huge_zeros
from pathpack_dist.model.terms import Terms, of_nodes

Shared = list[tuple[np.ndarray, Route]]  # arrays just written, whose ghosts must be filled before the next superstep
_CELLS_A_SLOT = 2  # that take as long as a slot does in other kernels


class _Pass:
    """Some nodes, seated for a pass over one side of their arcs."""

    def __init__(self, part: Part, side: Side, nodes: np.ndarray, is_heard: np.ndarray, unit: float) -> None:
        self._ell = sliced(part, side, arrays.marked(nodes), is_heard, unit)
        cell_start = self._ell.cell_start
        self._widest = int(np.diff(cell_start).max(initial=0))
        self._ranges = threads.ranges(len(cell_start) - 1, cell_start // _CELLS_A_SLOT)

    def run(self, kernel: Callable[..., None], *args: object) -> None:
        def work(first: int, last: int) -> None:
            kernel(first, last, self._ell, *args, np.empty(2 * self._widest, np.float32))

        threads.over(self._ranges, work)


class Smoother:
    """The price steps on one graph. Values are in units of the scale."""

    def __init__(self, part: Part, is_root: np.ndarray, terms: Terms) -> None:
        self._part, self._discount = part, terms.discount / terms.discount[0]
        unit = terms.discount[0] / terms.scale
        roots = arrays.take(is_root, part.names)
        self._least_depth = of_nodes(terms.least_depth, part.names)
        self._no_ends = np.flatnonzero(self._least_depth > terms.max_nodes)
        from_root = arrays.take(is_root, part.into.name)
        anybody = np.ones(len(part.out.name), np.bool_)
        self._first_out = _Pass(part, part.out, roots, anybody, unit)
        self._first_in = _Pass(part, part.into, ~roots, from_root, unit)
        self._later_out = _Pass(part, part.out, ~roots, anybody, unit)
        self._later_in = _Pass(part, part.into, ~roots, ~from_root, unit)
        self._mutual_node = spread(np.arange(len(part.names), dtype=np.uint32), part.mutual_start - len(part.names))
        self._mutual_ranges = threads.ranges(len(self._mutual_node))
        seats = -(-len(part.names) // WIDTH) * WIDTH
        self._seat_ranges = threads.ranges(seats // WIDTH, range(0, seats + 1, WIDTH))
        self.state = np.zeros((len(PriceState._fields), seats), np.float32)
        self._state, self._loads = PriceState(*self.state), np.zeros(seats, np.float32)
        self._up = huge_zeros((len(self._discount), len(part.out.name)), np.float32)  # by place
        self._down = huge_zeros((2, len(part.into.name)), np.float32)  # by the parity of the place

    def _heat(self, place: int, temperature: float) -> Heat:
        return Heat(float32(self._discount[place]), float32(temperature), float32(1 / temperature))

    def _tell_all_alike(self, values: np.ndarray) -> None:
        nodes = len(self._part.names)
        threads.over(self._mutual_ranges, smoothing.tell_all_alike, self._mutual_node, nodes, values)

    def end_walks(self) -> Shared:
        """After the last place, a node's profit is minus its price, if a path may end there."""
        nodes = len(self._part.names)
        np.negative(self._state.ahead[:nodes], out=self._up[-1, :nodes])
        self._up[-1, self._no_ends] = NEVER
        self._tell_all_alike(self._up[-1])
        return [(self._up[-1], route) for route in self._part.up]

    def look_ahead(self, place: int, temperature: float) -> Shared:
        heat, up = self._heat(place, temperature), self._up[place]
        if place == 0:
            self._first_out.run(smoothing.set_out, heat, up, self._down[0])
            return [(self._down[0], self._part.down[1])]  # no root has a mutual arc
        stops = self._least_depth, place + 1
        self._later_out.run(smoothing.look_ahead, heat, self._state.ahead, *stops, up, self._up[place - 1])
        return [(self._up[place - 1], route) for route in self._part.up]

    def spread(self, place: int, temperature: float) -> Shared:
        down, out, goes_on = self._down[place % 2], self._down[1 - place % 2], place + 1 < len(self._discount)
        values = (self._state.ahead, down, self._up[place], self._loads, goes_on, out)
        (self._later_in if place else self._first_in).run(smoothing.spread, self._heat(place, temperature), *values)
        if goes_on and place == 0:
            self._tell_all_alike(out)
        return [(out, route) for route in self._part.down]

    @property
    def ahead(self) -> np.ndarray:
        """The prices at which loads are measured."""
        return self._state.ahead

    def add_loads(self, loads: np.ndarray) -> None:
        self._loads[: len(loads)] += loads

    def reprice(self, step: float, momentum: float, trust: float) -> None:
        settings = map(float32, (step, momentum, trust))
        threads.over(self._seat_ranges, smoothing.reprice, self._loads, self._state, *settings)


def at_rest(price: np.ndarray) -> np.ndarray:
    """(nodes, 5) float32: the PriceState of prices that have taken no step."""
    return np.stack(PriceState(price, price, np.ones_like(price), np.zeros_like(price), price), axis=1)


def raised(prices: np.ndarray, rise: np.ndarray) -> np.ndarray:
    """Rounded up, to float32."""
    rounded = (exact := prices + rise).astype(np.float32)
    return np.where(rounded < exact, np.nextafter(rounded, np.float32(np.inf)), rounded)


class Prices:
    """The state of each of the shard's nodes. While a smoother is at work, it holds the state of its own nodes."""

    def __init__(self, rows_of: NodeIndex, is_root: np.ndarray, terms: Terms) -> None:
        self.quoted = np.zeros(len(rows_of.nodes), np.float32)  # at which scans and searches for cycles run
        self._rows_of, self._settings = rows_of, (is_root, terms)
        self._state = at_rest(self.quoted)
        self._at_work: tuple[Part, Smoother, np.ndarray] | None = None  # with its nodes' rows in the whole

    def smoother(self, part: Part) -> Smoother:
        """It is built on first use, as `bp` and easy inputs never need one."""
        if self._at_work is None or self._at_work[0] is not part:
            self.rest()
            self._at_work = part, Smoother(part, *self._settings), self._rows_of.find(part.names)
            self._at_work[1].state[:, : len(part.names)] = arrays.take(self._state, self._at_work[2]).T
        return self._at_work[1]

    def rest(self) -> np.ndarray:
        """Take the state back from the smoother, and free that. The state may then be changed in place."""
        self._state, self._at_work = self.state, None
        return self._state

    @property
    def state(self) -> np.ndarray:
        """(nodes, 5) float32: each node's PriceState."""
        if self._at_work:
            _, smoother, rows = self._at_work
            arrays.put(self._state, rows, smoother.state[:, : len(rows)].T)
        return self._state

    def drop_anchor(self) -> None:
        columns = PriceState(*self.rest().T)
        columns.anchor[:] = columns.price
