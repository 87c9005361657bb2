"""The two integer programs over paths and cycles: the set packing, and the position-indexed one."""

import math
from typing import NamedTuple

import numpy as np

from pathpack_dist.exact import duality
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.model import Builder, Model, require_room
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.restrictions import Limit

_LARGEST_ENTRY = 2**16  # a row with a larger one is scaled down


class Program(NamedTuple):
    """The model's first rows are those of the nodes that it covers, in order."""

    columns: Columns  # the arcs of the model's first variables; any others only serve them
    model: Model
    numbers: np.ndarray  # by which the caller knows those columns

    @classmethod
    def of(cls, columns: Columns, model: Model) -> "Program":
        return cls(columns, model, np.arange(columns.number))

    def in_units(self, grain: float) -> "Program":
        """With whole costs, if all are multiples of the grain."""
        return self._replace(model=self.model._replace(cost=np.rint(self.model.cost / grain))) if grain else self


class SetPacking(NamedTuple):
    """Columns that may not share a node, and what else a choice of them must meet."""

    columns: Columns
    members: np.ndarray  # the columns' own
    is_required: np.ndarray  # (nodes,) bool
    sides: np.ndarray  # (sides, columns): each row's sum over the chosen must reach its floor
    floors: np.ndarray  # (sides,)
    limits: tuple[Limit, ...] = ()  # on groups. Each is a side too, but is checked in whole numbers

    @classmethod
    def of(cls, columns: Columns) -> "SetPacking":
        nothing = np.zeros(columns.problem.nodes, np.bool_), np.empty((0, columns.number)), np.empty(0)
        return cls(columns, columns.members(), *nothing)

    def take(self, which: np.ndarray) -> "SetPacking":
        return self._replace(columns=self.columns.take(which), members=self.members[which], sides=self.sides[:, which])

    def requiring(self, nodes: np.ndarray) -> "SetPacking":
        is_required = self.is_required.copy()
        is_required[nodes] = True
        return self._replace(is_required=is_required)

    def with_side(self, side: np.ndarray, floor: float) -> "SetPacking":
        """Scaled by a power of two, which rounds nothing."""
        largest = float(np.abs(side).max(initial=0))
        scale = (
            1.0
            if not largest or 1 <= largest <= _LARGEST_ENTRY
            else math.ldexp(_LARGEST_ENTRY, -math.frexp(largest)[1])
        )
        return self._replace(sides=np.vstack([self.sides, side * scale]), floors=np.append(self.floors, floor * scale))

    def limited(self, limit: Limit) -> "SetPacking":
        return self.with_side(-self._covered(limit, slice(None)), -limit.most)._replace(limits=(*self.limits, limit))

    def _covered(self, limit: Limit, which: np.ndarray | slice) -> np.ndarray:
        return row_sums(np.append(limit.is_member, False)[self.members[which]])

    def within_limits(self, chosen: np.ndarray) -> np.ndarray:
        """Some columns, without those of a group that come after its limit is reached."""
        for limit in self.limits:
            counts = self._covered(limit, chosen)
            chosen = chosen[(counts == 0) | (np.cumsum(counts) <= limit.most)]
        return chosen

    def covers(self, chosen: np.ndarray) -> bool:
        """Whether some columns use each node at most once, and each required one, and keep the limits."""
        uses = np.bincount(self.members[chosen].ravel() + 1, minlength=len(self.is_required) + 1)[1:]
        return bool(
            (uses >= self.is_required).all()
            and uses.max(initial=0) < 2
            and len(self.within_limits(chosen)) == len(chosen)
        )

    def row_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Of a row for every node, and then of the sides."""
        lower = np.append(np.where(self.is_required, 1, -np.inf), self.floors)
        return lower, np.append(np.ones(len(self.is_required)), np.full(len(self.floors), np.inf))

    def charges(self, duals: np.ndarray, which: np.ndarray | slice = slice(None)) -> np.ndarray:
        """What some columns pay for their rows."""
        prices, weights = np.split(duals, [len(self.is_required)])
        return row_sums(np.append(prices, 0)[self.members[which]]) + weights @ self.sides[:, which]

    def priced(self, cost: np.ndarray, duals: np.ndarray) -> duality.Priced:
        duals, paid = duality.signed(duals, *self.row_bounds())
        magnitude = np.abs(cost) + self._replace(sides=np.abs(self.sides)).charges(np.abs(duals))
        return duality.priced(duals, paid, cost - self.charges(duals), magnitude)

    def program(self, cost: np.ndarray) -> Program | None:
        """None if it plainly has no solution, or no column."""
        build, nodes = Builder(), self.members[self.members >= 0]
        used, present = build.variables(cost), np.unique(nodes)
        if not len(cost) or np.count_nonzero(self.is_required[present]) < np.count_nonzero(self.is_required):
            return None
        build.constraints((nodes, used[np.nonzero(self.members >= 0)[0]], 1), upper=1)
        for side, floor in zip(self.sides, self.floors, strict=True):
            if side.any():
                build.constraints((0, used[side != 0], side[side != 0]), lower=floor)
            elif floor > 0:
                return None
        model = build.model()
        model.row_lower[: len(present)][self.is_required[present]] = 1
        return Program.of(self.columns, model)


def position_indexed(problem: Problem, pairs: np.ndarray) -> Program:
    """PICEF (Dickerson et al. 2016), for when the paths are too many to list: a variable for each pair in a
    (places, arcs) mask, in its own order, and then one for each of the problem's cycles."""
    count, cycles = int(np.count_nonzero(pairs)), Columns.joined(problem, problem.cycles)
    require_room("picef", count + cycles.number, 3 * count + cycles.arcs.size)
    place, arc = np.nonzero(pairs)
    tail, head, first = problem.graph.tail[arc], problem.graph.head[arc], place == 0

    build = Builder()
    used = build.variables(problem.worth[arc] * problem.discount[place])
    closed, members = build.variables(cycles.values()), cycles.members()
    passing = members[members >= 0], closed[np.nonzero(members >= 0)[0]], 1
    build.constraints((head, used, 1), passing, (tail[first], used[first], 1), upper=1)  # each node is used once
    leaving, entering = place * problem.nodes + tail, (place + 1) * problem.nodes + head
    feeds = np.isin(entering, leaving)
    build.constraints((leaving[~first], used[~first], 1), (entering[feeds], used[feeds], -1), upper=0)
    return Program.of(Columns.joined(problem, arc[:, None], cycles.arcs), build.model())
