"""What a table of nodes says of each: its priority, its chance of going ahead, and its group."""

from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.model.caveats import Caveat
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import Labels

ATTRIBUTES = ("priority", "success", "group")
MOST_RECORDED = 100_000  # rows of a table that a result holds
_NAMED_GROUPS = 20


class NodeAttributes(NamedTuple):
    """Each array covers all the graph's nodes, and is None if the table has no such column."""

    name: str = ""  # of the table, for messages; empty if there is none
    listed: np.ndarray = np.empty(0, np.int64)  # the nodes that it has a row for
    priority: np.ndarray | None = None  # float64
    success: np.ndarray | None = None  # float64
    group: np.ndarray | None = None  # int32: a place in `groups`, or -1
    groups: tuple[str, ...] = ()
    caveats: tuple[Caveat, ...] = ()

    def require(self, column: str, user: str) -> np.ndarray:
        if (values := getattr(self, column)) is None:
            why = f"{self.name} has no column {column!r}" if self.name else "none was given; give it with --nodes"
            raise InputError(f"{user} needs a table of each node's {column}, but {why}")
        return np.asarray(values)

    def members(self, group: str) -> np.ndarray:
        """Marks the nodes of a group that is to be limited."""
        numbers = self.require("group", "a limit")
        if group not in self.groups:
            there = ", ".join(map(repr, self.groups[:_NAMED_GROUPS])) + ", ..." * (len(self.groups) > _NAMED_GROUPS)
            raise InputError(
                f"{self.name}: no node is in the group {group!r} that is limited; it has {there or 'none'}"
            )
        return np.asarray(numbers == self.groups.index(group))

    def record(self, labels: Labels) -> dict[str, Any] | None:
        """As a result holds it: by columns, which can be read as a table again."""
        if not self.name:
            return None
        if len(self.listed) > MOST_RECORDED:
            return {"rows": len(self.listed), "columns": None}
        columns = {"node": labels.take(self.listed)}
        for name in ATTRIBUTES:
            if (values := getattr(self, name)) is not None:
                cells = values[self.listed].tolist()
                columns[name] = [self.groups[at] if at >= 0 else None for at in cells] if name == "group" else cells
        return {"rows": len(self.listed), "columns": columns}
