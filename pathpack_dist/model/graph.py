"""A graph with its roots: what is known of its nodes, and, where one process holds them, its arcs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from partitioning.runs import sorted_into_runs
from pathpack_dist.model.arcs import Arcs, Conventions, arc_keys, by_arc
from pathpack_dist.model.attributes import NodeAttributes
from pathpack_dist.model.caveats import Caveat
from pathpack_dist.model.donors import Donors
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.hashing import shuffled
from pathpack_dist.model.labels import Labels, label_list

MAX_NODES = 2**31 - 2**10
MAX_HELD_ARCS = 2**31 - 2**10  # by one process, which numbers them in int32


@dataclass(kw_only=True)
class GraphInfo:
    """All that a driver knows of a graph, wherever its arcs are."""

    labels: Labels
    is_root: np.ndarray  # (nodes,) bool
    arcs: int  # those kept
    dropped: dict[str, int]
    notes: list[str]
    no_weight: str | None  # why the arcs have no weights; None if they have
    no_roots: str = ""  # why there are none, if so
    conventions: Conventions = field(default_factory=Conventions)
    attributes: NodeAttributes = field(default_factory=NodeAttributes)
    caveats: list[Caveat] = field(default_factory=list)
    missing: dict[str, int] = field(default_factory=dict)  # how many labels of each kind were passed over
    stored: Any = None  # where its own rows can be read again, if anywhere; only `formats` knows how

    @property
    def roots(self) -> int:
        return int(np.count_nonzero(self.is_root))

    def require(self, objective: str, max_cycle: int) -> None:
        """Roots, weights and priorities, where the problem needs them."""
        if not max_cycle and not self.is_root.any():
            raise InputError(f"no roots: {self.no_roots}; for cycles alone, use --max-cycle")
        if objective == "weight" and self.no_weight is not None:
            raise InputError(f"the objective 'weight' needs arc weights, but {self.no_weight}")
        if objective == "priority":
            self.attributes.require("priority", "the objective 'priority'")


class Found(NamedTuple):
    """What the input says of some pairs of nodes."""

    is_arc: np.ndarray
    weight: np.ndarray | None
    donor: np.ndarray | None = None


LookUp = Callable[[np.ndarray, np.ndarray], Found]  # from some heads, and the parent of every node


@dataclass(kw_only=True)
class Graph(GraphInfo):
    """Arcs are in (tail, head) order, with no loops, repeats or arcs into roots."""

    tail: np.ndarray
    head: np.ndarray
    weight: np.ndarray | None
    chance: np.ndarray | None
    donor: np.ndarray | None
    donors: Donors | None = None
    read_seconds: float = 0.0
    into_roots: Arcs | None = None  # the arcs that were dropped for that, which other roots may let in

    @classmethod
    def of(cls, arcs: Arcs, roots: np.ndarray, no_roots: str = "") -> "Graph":
        if arcs.undirected:
            arcs = arcs.both_ways()
        if len(arcs.tail) > MAX_HELD_ARCS:
            advice = "solve it from an edge list or Parquet files, on shards"
            raise InputError(
                f"the graph has {len(arcs.tail):,} arcs, and one process holds {MAX_HELD_ARCS:,}; {advice}"
            )
        is_root = np.zeros(len(arcs.labels), np.bool_)
        is_root[roots] = True

        loop = arcs.tail == arcs.head
        into_root = is_root[arcs.head] & ~loop
        rows = np.flatnonzero(~(loop | into_root))
        key = arc_keys(arcs.tail[rows], arcs.head[rows])
        candidates = len(rows)
        if not (key[1:] > key[:-1]).all():
            if merits := [-values[rows] for values in (arcs.chance, arcs.weight) if values is not None]:
                order = np.lexsort((*merits, key))
                rows, key = rows[order], key[order]
            else:
                key.sort()
            first = np.concatenate([[True], key[1:] != key[:-1]])
            rows, key = rows[first], key[first]
        return cls(
            labels=arcs.labels,
            is_root=is_root,
            arcs=len(key),
            dropped=dropped_arcs(int(loop.sum()), candidates - len(key), int(into_root.sum())),
            notes=[*arcs.notes, *(f"warning: {warning}" for warning in arcs.warnings)],
            no_weight=arcs.no_weight if arcs.weight is None else None,
            no_roots=no_roots,
            conventions=arcs.conventions,
            caveats=arcs.caveats,
            donors=arcs.donors,
            into_roots=Arcs(arcs.labels, arcs.tail, arcs.head, arcs.weight, chance=arcs.chance, donor=arcs.donor).take(
                np.flatnonzero(into_root)
            ),
            tail=(key >> 32).astype(np.int32),
            head=key.astype(np.int32),
            **by_arc(arcs, lambda values: values[rows]),
        )

    def with_roots(self, roots: np.ndarray, no_roots: str) -> "Graph":
        """The same arcs, with other roots."""
        spare = self.into_roots
        assert spare is not None
        fields = {name: getattr(self, name) for name in ("tail", "head", "weight", "chance", "donor")}
        joined: dict[str, Any] = {
            name: own if own is None else np.append(own, getattr(spare, name)) for name, own in fields.items()
        }
        fresh = Graph.of(replace(spare, **joined), roots, no_roots)
        dropped = self.dropped | {"arcs_into_roots": fresh.dropped["arcs_into_roots"]}
        dropped["repeated_arcs"] += fresh.dropped["repeated_arcs"]
        changed = {name: getattr(fresh, name) for name in (*fields, "is_root", "arcs", "no_roots", "into_roots")}
        return replace(self, **changed, dropped=dropped, read_seconds=0.0)

    def take(self, is_kept: np.ndarray) -> "Graph":
        """With only some of its arcs."""
        tail, head, others = self.tail[is_kept], self.head[is_kept], by_arc(self, lambda values: values[is_kept])
        return replace(self, arcs=len(tail), tail=tail, head=head, **others)

    def without_matches(self, failed: np.ndarray) -> "Graph":
        """Each arc that loses its match falls to the next best donor, if there is one."""
        if self.donors is None or not len(failed):
            return self
        return self._served_by(self.donors.only(np.delete(np.arange(len(self.donors.giver)), failed)))

    def likeliest(self) -> "Graph":
        """Each arc falls to the donor whose match is the likeliest, and the others score minus infinity."""
        if (donors := self.donors) is None or donors.chance is None:
            return self
        arc = np.unique(arc_keys(donors.node[donors.giver], donors.head), return_inverse=True)[1]
        np.maximum.at(best := np.zeros(len(arc)), arc, donors.chance)
        return self._served_by(donors._replace(score=np.where(donors.chance == best[arc], donors.score, -np.inf)))

    def matches(self) -> Arcs:
        """Each donor's own, in a pool that names its donors; and otherwise the arcs."""
        if self.donors is None:
            return Arcs(self.labels, self.tail, self.head, self.weight, chance=self.chance, donor=self.donor)
        arcs = self._matches_of(self.donors)
        return replace(arcs, weight=None) if self.weight is None else arcs

    def _matches_of(self, donors: Donors) -> Arcs:
        tail, givers = donors.node[donors.giver].astype(np.int32), donors.id[donors.giver]
        return Arcs(self.labels, tail, donors.head, donors.score, chance=donors.chance, donor=givers)

    def _served_by(self, donors: Donors) -> "Graph":
        fresh = Graph.of(self._matches_of(donors), np.flatnonzero(self.is_root))
        served = replace(
            self, arcs=fresh.arcs, tail=fresh.tail, head=fresh.head, chance=fresh.chance, donor=fresh.donor
        )
        return replace(served, weight=None if self.weight is None else fresh.weight, donors=donors)

    @cached_property
    def matches_by_arc(self) -> tuple[np.ndarray, np.ndarray]:
        """In a pool that names its donors: where each arc's matches start in an order of them, and that order."""
        assert self.donors
        keys = np.append(arc_keys(self.tail, self.head), np.iinfo(np.int64).max)
        wanted = arc_keys(self.donors.node[self.donors.giver], self.donors.head)
        arc = np.searchsorted(keys, wanted)
        return sorted_into_runs(np.where(keys[arc] == wanted, arc, self.arcs), self.arcs + 1)

    @cached_property
    def donors_by_node(self) -> tuple[np.ndarray, np.ndarray]:
        """The same for each node's donors."""
        assert self.donors
        return sorted_into_runs(self.donors.node, len(self.labels))

    def chances(self, default: float) -> np.ndarray:
        """Of each arc: its own, if the arcs have any."""
        return np.full(self.arcs, default) if self.chance is None else self.chance

    def worths(self, objective: str) -> np.ndarray:
        """Of each arc. Where nodes count, one from a root also covers that."""
        if objective == "priority" and (priority := self.attributes.priority) is not None:
            return np.asarray(priority[self.head] + priority[self.tail] * self.is_root[self.tail])
        if objective == "weight" and self.weight is not None:
            return self.weight
        return 1.0 + (objective == "nodes") * self.is_root[self.tail]

    def look_up(self, head: np.ndarray, parent: np.ndarray) -> Found:
        arc = np.full(len(self.labels), -1, np.int32)
        used = np.flatnonzero(parent[self.head] == self.tail)
        arc[self.head[used]] = used
        is_arc = arc[head] >= 0
        rows = arc[head][is_arc]
        return Found(is_arc, *(None if values is None else values[rows] for values in (self.weight, self.donor)))


def dropped_arcs(loops: int, repeats: int, into_roots: int) -> dict[str, int]:
    return {"self_loops": loops, "repeated_arcs": repeats, "arcs_into_roots": into_roots}


@dataclass(frozen=True, kw_only=True)
class RootRule:
    """The ways to choose roots other than by their labels."""

    root_fraction: float | None = None
    roots_from_sources: bool = False
    seed: int = 0
    ignore_missing: bool = False  # of the roots that are listed, and the rows of a table of nodes

    @property
    def draws(self) -> bool:
        """Whether the roots are drawn from the graph, and not named."""
        return self.root_fraction is not None or self.roots_from_sources

    def check(self, has_list: bool) -> None:
        if has_list + (self.root_fraction is not None) + self.roots_from_sources > 1:
            raise InputError("choose the roots in one way only: a list, a fraction, or the sources")
        if self.root_fraction is not None and not 0 < self.root_fraction <= 1:
            raise InputError(f"the root fraction must be above 0 and at most 1, not {self.root_fraction}")

    def choose(
        self,
        labels: Labels,
        listed: Iterable[Any] | None,
        entered: Callable[[], np.ndarray],
        named: np.ndarray | None = None,
    ) -> tuple[np.ndarray, str]:
        """The roots' numbers, and what to say if there are none and paths need them.

        `entered` marks the nodes that another points to; `named` are a format's own roots.
        """
        self.check(listed is not None)
        if listed is not None:
            wanted = listed if isinstance(listed, np.ndarray) else label_list(listed)
            chosen, why_none = labels.find(wanted), "the list of roots is empty"
            if (chosen < 0).any():
                label = label_list(wanted)[int(np.argmin(chosen))]
                raise InputError(f"root {label!r} is not a node of the graph; --ignore-missing passes over such labels")
        elif self.root_fraction is not None:
            chosen = shuffled(self.seed, np.arange(len(labels)))[: round(self.root_fraction * len(labels))]
            why_none = f"{self.root_fraction} of {len(labels):,} nodes rounds to none"
        elif self.roots_from_sources:
            chosen, why_none = np.flatnonzero(~entered()), "every node has an arc into it; use --roots FILE"
        elif named is not None:
            chosen, why_none = named, "the pool has no altruist to start a chain"
        else:
            chosen, why_none = np.empty(0, int), "give --roots FILE, --root-fraction F or --roots-from-sources"
        return chosen, why_none
