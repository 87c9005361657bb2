"""What a table of nodes says of each: its priority, its chance of going ahead, its group, and its own rules."""

from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.model.caveats import Caveat
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import Labels

ATTRIBUTES = ("priority", "success", "group")
UNCAPPED = 2**31 - 1  # nodes or paths; no graph has so many
RULE_DEFAULTS = {"paths": 1, "max_nodes": UNCAPPED, "max_cycle": UNCAPPED}  # the columns that are rules, if blank
COLUMNS = (*ATTRIBUTES, *RULE_DEFAULTS)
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
    paths: np.ndarray | None = None  # int32: how many each root may start
    max_nodes: np.ndarray | None = None  # int32: the longest path that each may be on
    max_cycle: np.ndarray | None = None  # int32: and the longest cycle

    @property
    def rule_columns(self) -> list[str]:
        return [name for name in RULE_DEFAULTS if getattr(self, name) is not None]

    def among(self, nodes: np.ndarray) -> "NodeAttributes":
        """For a graph of only these nodes."""
        columns: dict[str, Any] = {name: own[nodes] for name in COLUMNS if (own := getattr(self, name)) is not None}
        return self._replace(listed=np.arange(len(nodes) if self.name else 0), **columns)

    def require(self, column: str, user: str) -> np.ndarray:
        if (values := getattr(self, column)) is None:
            why = f"{self.name} has no column {column!r}" if self.name else "none was given; give it with --nodes"
            raise InputError(f"{user} needs a table of each node's {column}, but {why}")
        return np.asarray(values)

    def members(self, group: str, is_floor: bool = False) -> np.ndarray:
        """Marks the nodes of a group that is given a limit, or a floor."""
        numbers = self.require("group", "--at-least" if is_floor else "a limit")
        if group not in self.groups:
            there = ", ".join(map(repr, self.groups[:_NAMED_GROUPS])) + ", ..." * (len(self.groups) > _NAMED_GROUPS)
            which = "--at-least names" if is_floor else "is limited"
            raise InputError(f"{self.name}: no node is in the group {group!r} that {which}; it has {there or 'none'}")
        return np.asarray(numbers == self.groups.index(group))

    def record(self, labels: Labels) -> dict[str, Any] | None:
        """As a result holds it: by columns, which can be read as a table again."""
        if not self.name:
            return None
        record: dict[str, Any] = {"rows": len(self.listed), "columns": None}
        if self.rule_columns:
            record["rules"] = self.rule_columns
        if len(self.listed) <= MOST_RECORDED:
            cells = {name: self._cells(name) for name in COLUMNS if getattr(self, name) is not None}
            record["columns"] = {"node": labels.take(self.listed), **cells}
        return record

    def _cells(self, name: str) -> list[Any]:
        values = getattr(self, name)[self.listed].tolist()
        if name == "group":
            return [self.groups[at] if at >= 0 else None for at in values]
        if name in RULE_DEFAULTS:
            return [None if value == RULE_DEFAULTS[name] else value for value in values]
        return list(values)
