"""The relaxation of a set packing with very many exchanges, solved over a few of them at a time."""

from typing import NamedTuple

import numpy as np

from partitioning.runs import starts
from pathpack_dist.exact.model import Builder, Model
from pathpack_dist.exact.relaxation import Meter
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.hashing import noise

_GAIN, _SLICE = 1e-7, 5000  # the least that brings an exchange in; iterations between looks at the clock
_AT_ONCE = 2  # exchanges that come in together, for each node


class Packings(NamedTuple):
    """Exchanges that may not share a node, and what else a choice of them must meet."""

    members: np.ndarray  # (exchanges, width) int32, filled out with -1
    is_required: np.ndarray  # (nodes,) bool
    sides: np.ndarray  # (sides, exchanges): each row's sum over the chosen must reach its floor
    floors: np.ndarray  # (sides,)

    def take(self, which: np.ndarray) -> "Packings":
        return self._replace(members=self.members[which], sides=self.sides[:, which])

    def allows(self, chosen: np.ndarray) -> bool:
        uses = np.bincount(self.members[chosen].ravel() + 1, minlength=len(self.is_required) + 1)[1:]
        return bool(
            (uses >= self.is_required).all()
            and uses.max(initial=0) < 2
            and (self.sides[:, chosen].sum(axis=1) >= self.floors).all()
        )

    def model(self, cost: np.ndarray) -> Model | None:
        """Its first rows are its nodes'. None if a required node is on no exchange."""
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
        return model


class Priced(NamedTuple):
    """Every choice falls below the bound by its exchanges' losses and its free nodes' prices, at the least."""

    bound: float
    loss: np.ndarray  # (exchanges,)
    price: np.ndarray  # (nodes,)
    share: np.ndarray  # (exchanges,) in the relaxation's optimum; -1 for those that it never looked at


def sift(packings: Packings, cost: np.ndarray, feasible: np.ndarray | None, meter: Meter) -> Priced | None:
    """From the exchanges of a feasible choice, if one is known. None if there is none."""
    import highspy

    highs, known, (members, is_required, sides, floors) = highspy.Highs(), highspy.HighsModelStatus, packings
    for name, value in {"output_flag": False, "presolve": "off", "parallel": "off", "simplex_strategy": 1}.items():
        highs.setOptionValue(name, value)
    highs.setOptionValue("simplex_iteration_limit", _SLICE)
    nodes, none = len(is_required), np.empty(0, np.int32)
    lower = np.append(np.where(is_required, 1, -np.inf), floors)
    upper = np.append(np.ones(nodes), np.full(len(floors), np.inf))
    highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), none, np.empty(0))
    held, loss, duals, ties = none, -cost, np.zeros(len(lower)), noise(0, np.arange(len(cost)))
    new = np.arange(len(cost)) if feasible is None else feasible
    while True:
        gaining = np.setdiff1d(np.flatnonzero(loss < -_GAIN), np.append(held, new))
        keys = loss[gaining] * (1 + 0.1 * ties[gaining])
        new = np.append(new, gaining[np.argsort(keys)[: _AT_ONCE * nodes]])
        if not len(new):
            break
        rows = np.column_stack([members[new], np.where(sides[:, new].T != 0, nodes + np.arange(len(floors)), -1)])
        entries = np.column_stack([np.ones(members[new].shape), sides[:, new].T])[rows >= 0]
        start, index = starts(np.count_nonzero(rows >= 0, axis=1))[:-1], rows[rows >= 0].astype(np.int32)
        highs.addCols(
            len(new), -cost[new], np.zeros(len(new)), np.full(len(new), np.inf), len(index), start, index, entries
        )
        held, new, status = np.append(held, new), none, known.kIterationLimit
        while status == known.kIterationLimit:
            meter.check()
            highs.run()
            status = highs.getModelStatus()
            highs.setOptionValue(
                "simplex_iteration_limit", max(_SLICE, highs.getInfo().simplex_iteration_count * 3 // 2)
            )
        if status == known.kInfeasible and feasible is None:
            return None
        if status != known.kOptimal:
            raise PathpackError(f"HiGHS failed: {highs.modelStatusToString(status)}")
        duals = -np.array(highs.getSolution().row_dual)
        loss = row_sums(np.append(duals[:nodes], 0)[members]) + duals[nodes:] @ sides - cost
    if not len(held) and not packings.allows(held):
        return None
    share = np.full(len(cost), -1.0)
    share[held] = highs.getSolution().col_value if len(held) else 0
    return Priced(float(duals[:nodes].sum() + duals[nodes:] @ floors), loss, duals[:nodes], share)
