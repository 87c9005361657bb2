"""What the user asks of a plan beside its value, by the graph's node numbers."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.options import SHORTEST_PATH
from pathpack_dist.model.terms import NOWHERE

_NONE = partial(np.empty, 0, np.int64)


class Earlier(NamedTuple):
    """A plan to start from."""

    paths: list[list[Any]]  # by their labels, some of which the graph may have lost
    cycles: list[list[Any]]
    child: np.ndarray  # (nodes,) int32: each node's next one then, or -1; one of them, for a root that had several
    parent: np.ndarray  # (nodes,) int32: the one before it
    size: np.ndarray  # (nodes,) that of its exchange then, or 0
    gap: float  # 0 if it is not known
    arcs: float  # how many were usable then; 0 if it is not known
    bonus: float  # its own finite change cost, or 0


class Origin(NamedTuple):
    """Where some rules came from."""

    kind: str  # a key of RULE_NOUNS
    file: str | None
    rules: int


class Limit(NamedTuple):
    """On how many nodes of a group are covered."""

    group: str
    is_member: np.ndarray  # (nodes,) bool
    most: int


class Floor(NamedTuple):
    """Under how many nodes of a group are covered."""

    name: str  # for messages
    is_member: np.ndarray  # (nodes,) bool
    least: int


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
    floors: tuple[Floor, ...] = ()
    banned: tuple[tuple[int, ...], ...] = ()  # paths, and cycles from their lowest nodes
    min_nodes: int = SHORTEST_PATH
    ends: np.ndarray | None = None  # None if a path may end anywhere
    paths: np.ndarray | None = None  # (nodes,) how many each root may start; None if every root may start one
    change_cost: float = 0.0  # finite, or infinite
    kept: np.ndarray | None = None  # (nodes,) each one's parent, by the earlier arcs that the change cost bears on
    warm_prices: np.ndarray | None = None  # (nodes,) to begin from
    missing: dict[str, int] = field(default_factory=dict)  # how many labels of each kind were passed over

    @property
    def bonus(self) -> float:
        """To charge for each of some arcs that is lost is to give this for each that is kept, less the `stake`."""
        return self.change_cost if self.change_cost < math.inf else 0.0

    @property
    def stake(self) -> float:
        return 0.0 if self.kept is None else self.bonus * int(np.count_nonzero(self.kept >= 0))

    def bonuses(self, tail: np.ndarray, head: np.ndarray) -> np.ndarray | float:
        return 0.0 if self.kept is None else self.bonus * (self.kept[head] == tail)

    def least_depths(self, is_root: np.ndarray) -> np.ndarray:
        """As `Terms.least_depth`."""
        if self.ends is None and self.min_nodes == SHORTEST_PATH:
            return np.empty(0, np.int32)
        least = np.full(len(is_root), NOWHERE, np.int32)
        least[slice(None) if self.ends is None else self.ends] = min(self.min_nodes, NOWHERE)
        least[is_root] = 1
        return least

    def bars(self, tail: np.ndarray, head: np.ndarray) -> np.ndarray:
        """Marks the arcs that may not be used."""
        is_barred = np.isin(tail, self.excluded) | np.isin(head, self.excluded)
        named = np.flatnonzero(np.isin(tail, self.forbidden >> 32))
        is_barred[named] |= np.isin(arc_keys(tail[named], head[named]), self.forbidden)
        if self.paths is not None:
            is_barred |= self.paths[tail] == 0
        if self.kept is not None and self.change_cost == math.inf:  # its nodes are required, and have no other arcs
            is_barred |= ((self.kept[tail] >= 0) | (self.kept[head] >= 0)) & (self.kept[head] != tail)
        return is_barred

    def applied_to(self, graph: Graph, with_paths: bool) -> Graph:
        """With only the arcs that may be used."""
        return graph.take(~self.bars(graph.tail, graph.head) & (with_paths | ~graph.is_root[graph.tail]))

    def digest(self) -> bytes:
        """Empty if nothing is asked."""
        arrays = [self.required, self.excluded, self.forbidden, self.earlier.child if self.earlier else _NONE()]
        if self.ends is not None or self.min_nodes != SHORTEST_PATH or self.paths is not None:
            arrays.append(np.array([self.min_nodes, self.ends is None]))
            arrays += [_NONE() if own is None else own for own in (self.ends, self.paths)]
        if self.change_cost:
            arrays.append(np.array([float(self.change_cost)]))
        if not any(map(len, arrays)):
            return b""
        return b"".join(hashlib.sha256(array.tobytes()).digest() for array in arrays)
