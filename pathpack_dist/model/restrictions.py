"""What the user asks of a plan beside its value, by the graph's node numbers."""

import hashlib
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.graph import Graph

_NONE = partial(np.empty, 0, np.int64)


class Earlier(NamedTuple):
    """A plan to start from."""

    paths: list[list[Any]]  # by their labels, some of which the graph may have lost
    cycles: list[list[Any]]
    child: np.ndarray  # (nodes,) int32: each node's next one then, or -1
    size: np.ndarray  # (nodes,) that of its exchange then, or 0
    gap: float  # 0 if it is not known
    arcs: float  # how many were usable then; 0 if it is not known


class Origin(NamedTuple):
    """Where some rules came from."""

    kind: str  # require, exclude or forbid
    file: str | None
    rules: int


class Limit(NamedTuple):
    """On how many nodes of a group are covered."""

    group: str
    is_member: np.ndarray  # (nodes,) bool
    most: int


@dataclass(frozen=True)
class Restrictions:
    """The arrays are sorted."""

    required: np.ndarray = field(default_factory=_NONE)
    excluded: np.ndarray = field(default_factory=_NONE)
    forbidden: np.ndarray = field(default_factory=_NONE)  # arcs, by their keys
    failed: np.ndarray = field(default_factory=_NONE)  # single donors' matches; another donor may still serve the arc
    limits: tuple[Limit, ...] = ()
    earlier: Earlier | None = None
    record: dict[str, list[Any]] = field(default_factory=dict)  # the rules by their labels, as a result gives them
    origins: tuple[Origin, ...] = ()

    def bars(self, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
        """Marks the arcs that may not be used."""
        is_barred = np.isin(tail, self.excluded) | np.isin(head, self.excluded)
        named = np.flatnonzero(np.isin(tail, self.forbidden >> 32))
        is_barred[named] |= np.isin(arc_keys(tail[named], head[named]), self.forbidden)
        return is_barred

    def applied_to(self, graph: Graph, with_paths: bool) -> Graph:
        """With only the arcs that may be used."""
        return graph.take(~self.bars(graph.tail, graph.head) & (with_paths | ~graph.is_root[graph.tail]))

    def digest(self) -> bytes:
        """Empty if nothing is asked."""
        arrays = [self.required, self.excluded, self.forbidden, self.earlier.child if self.earlier else _NONE()]
        return b"".join(hashlib.sha256(array.tobytes()).digest() for array in arrays) * any(map(len, arrays))
