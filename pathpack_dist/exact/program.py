"""The two integer programs over paths and cycles: the set packing, and the position-indexed one."""

from typing import NamedTuple

import numpy as np

from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.model import Builder, Model, require_room
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.model.problem import Problem


class Program(NamedTuple):
    """The model's first rows are those of the nodes that it covers, in order; but for roots with room for more."""

    columns: Columns  # the arcs of the model's first variables; any others only serve them
    model: Model
    numbers: np.ndarray  # by which the caller knows those columns

    @classmethod
    def of(cls, columns: Columns, model: Model) -> "Program":
        return cls(columns, model, np.arange(columns.number))

    def in_units(self, grain: float) -> "Program":
        """With whole costs, if all are multiples of the grain."""
        return self._replace(model=self.model._replace(cost=np.rint(self.model.cost / grain))) if grain else self


def set_packing(packing: SetPacking, cost: np.ndarray, columns: np.ndarray) -> Program | None:
    """Of the columns with these numbers. None if it plainly has no solution, or no column."""
    own = packing.take(columns)
    nodes = own.members[own.members >= 0]
    present = np.unique(nodes)
    filled = np.unique(own.sides.row)
    if not len(columns) or np.count_nonzero(own.is_required[present]) < np.count_nonzero(own.is_required):
        return None
    if (np.delete(own.sides.floor, filled) > 0).any():
        return None
    build = Builder()
    used = build.variables(cost[columns])
    build.constraints((nodes, used[np.nonzero(own.members >= 0)[0]], 1), upper=1)
    build.constraints((own.sides.row, used[own.sides.columns()], own.sides.entry))
    model = build.model()
    model.row_lower[: len(present)][own.is_required[present]] = 1
    model.row_lower[len(present) :] = own.sides.floor[filled]
    return Program(own.columns, model, columns)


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
    shared = first & (problem.room[tail] > 1)
    alone = first & ~shared
    build.constraints((head, used, 1), passing, (tail[alone], used[alone], 1), upper=1)  # each node is used once
    build.constraints((tail[shared], used[shared], 1), upper=problem.room[np.unique(tail[shared])])
    leaving, entering = place * problem.nodes + tail, (place + 1) * problem.nodes + head
    is_after_stop, may_stop = problem.may_stop(tail, place + 1), problem.may_stop(head, place + 2)
    for leaves, enters, lower in (
        (is_after_stop & ~first, may_stop & np.isin(entering, leaving), -np.inf),
        (~is_after_stop, ~may_stop, 0),
    ):
        build.constraints(
            (leaving[leaves], used[leaves], 1), (entering[enters], used[enters], -1), lower=lower, upper=0
        )
    return Program.of(Columns.joined(problem, arc[:, None], cycles.arcs), build.model())
