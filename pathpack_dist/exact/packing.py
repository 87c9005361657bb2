"""A set packing: columns that may not share a node, nodes that must be covered, and side rows."""

from typing import NamedTuple

import numpy as np

from pathpack_dist.exact import duality
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.links import flow_rows
from pathpack_dist.exact.sides import Sides
from pathpack_dist.kernels.packings import Matrix, charge
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.restrictions import Floor, Limit


class SetPacking(NamedTuple):
    """Its rows are the nodes of its columns' problem, and then its side rows. A root with room for several paths has
    a side row, and is not among the members."""

    columns: Columns
    members: np.ndarray  # (columns, width) int32: each column's nodes, filled out with -1
    is_required: np.ndarray  # (nodes,) bool
    sides: Sides

    @classmethod
    def of(cls, columns: Columns) -> "SetPacking":
        problem = columns.problem
        members = columns.members()
        sides = Sides.none(columns.number)
        if problem.copies.number:
            roots = np.flatnonzero(problem.room > 1)
            is_shared = np.isin(members[:, 0], roots)
            sides = sides.with_rows(-1.0 * is_shared, -problem.room[roots], np.searchsorted(roots, members[:, 0]))
            members[is_shared, 0] = -1
        if columns.has_links:
            sides = sides.with_counts(flow_rows(problem))
        return cls(columns, members, np.zeros(problem.nodes, np.bool_), sides)

    @property
    def nodes(self) -> int:
        return len(self.is_required)

    @property
    def rows(self) -> int:
        return self.nodes + len(self.sides.floor)

    @property
    def matrix(self) -> Matrix:
        return Matrix(self.members, self.nodes, self.sides.start, self.sides.row, self.sides.entry)

    def take(self, columns: np.ndarray) -> "SetPacking":
        """The same rows, over the columns with these numbers."""
        return SetPacking(self.columns.take(columns), self.members[columns], self.is_required, self.sides.take(columns))

    def part(self, columns: np.ndarray) -> tuple["SetPacking", np.ndarray]:
        """A packing of some columns alone, with only the rows that they have; and those rows' numbers here. A node
        where a column begins without covering it keeps an empty row."""
        problem = self.columns.problem
        members = self.members[columns]
        arcs = self.columns.arcs[columns]
        sides = self.sides.take(columns)
        own_nodes, numbers = _renumbered(np.column_stack([problem.graph.tail[arcs[:, 0]], members]))
        own_arcs, arcs = _renumbered(arcs)
        own_sides, row = _renumbered(sides.row)
        own_columns = Columns(problem.part(own_arcs, own_nodes), arcs)
        is_required = self.is_required[own_nodes] & np.isin(own_nodes, members)
        sides = sides._replace(row=row, floor=self.sides.floor[own_sides])
        packing = SetPacking(own_columns, np.ascontiguousarray(numbers[:, 1:]), is_required, sides)
        return packing, np.append(own_nodes, self.nodes + own_sides)

    def uncovered(self) -> np.ndarray:
        """The nodes whose rows are empty."""
        return np.setdiff1d(np.arange(self.nodes), self.members)

    def requiring(self, nodes: np.ndarray) -> "SetPacking":
        is_required = self.is_required.copy()
        is_required[nodes] = True
        return self._replace(is_required=is_required)

    def with_side(self, entry: np.ndarray, floor: float) -> "SetPacking":
        """With one more side row, in which each column has this entry."""
        return self._replace(sides=self.sides.with_rows(entry, np.array([floor])))

    def counts(self, is_member: np.ndarray) -> np.ndarray:
        """How many nodes of a group each column covers."""
        return row_sums(np.append(is_member, False)[self.columns.members()])

    def limited(self, limit: Limit) -> "SetPacking":
        return self.with_side(-self.counts(limit.is_member), -limit.most)

    def floored(self, floor: Floor) -> "SetPacking":
        return self.with_side(self.counts(floor.is_member), floor.least)

    def barring(self, plan: np.ndarray) -> "SetPacking":
        """Every other choice drops one of the plan's columns, or adds another."""
        entry = np.ones(self.columns.number)
        entry[plan] = -1
        return self.with_side(entry, 1.0 - len(plan))

    def admits(self, chosen: np.ndarray) -> bool:
        """Whether some columns use each node at most once, cover each required one, and meet the side rows."""
        uses = np.bincount(self.members[chosen].ravel() + 1, minlength=self.nodes + 1)[1:]
        if uses.max(initial=0) > 1 or (uses < self.is_required).any():
            return False
        return not len(self.sides.floor) or bool(self.sides.are_met(chosen).all())

    def row_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each row may sum to."""
        lower = np.append(np.where(self.is_required, 1, -np.inf), self.sides.floor)
        upper = np.append(np.ones(self.nodes), np.full(len(self.sides.floor), np.inf))
        return lower, upper

    def charges(self, duals: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """What each of some columns pays for its rows."""
        paid = np.empty(len(columns))
        charge(self.matrix, duals, columns, paid)
        return paid

    def priced(self, cost: np.ndarray, duals: np.ndarray) -> duality.Priced:
        """The bound and the reduced costs that any duals prove."""
        duals, limits = duality.signed(duals, *self.row_bounds())
        every = np.arange(len(cost))
        unsigned = self._replace(sides=self.sides._replace(entry=np.abs(self.sides.entry)))
        magnitude = np.abs(cost) + unsigned.charges(np.abs(duals), every)
        return duality.priced(duals, limits, cost - self.charges(duals, every), magnitude)


def _renumbered(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct ones, sorted, and each one's place among those. A -1 stays, and is not among them."""
    distinct = np.unique(numbers)
    distinct = distinct[distinct >= 0]
    return distinct, np.where(numbers < 0, -1, np.searchsorted(distinct, numbers)).astype(np.int32)
