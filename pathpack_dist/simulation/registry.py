"""Everyone who may ever take part, and the graph of those who do on one day."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from partitioning.runs import sorted_into_runs, spans
from pathpack_dist.model.arcs import Arcs, arc_keys
from pathpack_dist.model.attributes import NodeAttributes
from pathpack_dist.model.donors import Donors
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.labels import Labels


class Pool(NamedTuple):
    """Some of a registry's nodes, and matches among them. Both are sorted."""

    nodes: np.ndarray
    is_root: np.ndarray  # of each of those
    matches: np.ndarray


class Registry:
    """Its *matches* are the graph's arcs; but where donors are named, each donor's own, of which one arc may have
    several."""

    def __init__(self, graph: Graph, success_probability: float) -> None:
        self.graph = replace(graph, stored=None, into_roots=None)
        self.nodes = len(graph.labels)
        self.matches = graph.matches()
        self._giver = self.matches.tail if graph.donors is None else graph.donors.giver
        self._success_probability = success_probability
        self._by_tail: np.ndarray | None = None  # a graph's own arcs are in that order already
        if graph.donors is None:
            self._start = graph.tail.searchsorted(np.arange(self.nodes + 1, dtype=graph.tail.dtype))
        else:
            self._start, self._by_tail = sorted_into_runs(self.matches.tail, self.nodes)

    def among(self, is_member: np.ndarray) -> np.ndarray:
        """The matches between some nodes."""
        leaving = _in_runs(self._start, self._by_tail, np.flatnonzero(is_member))
        return np.asarray(leaving[is_member.take(self.matches.head.take(leaving))])

    def keys(self, matches: np.ndarray) -> np.ndarray:
        """By giver and recipient, so that a match which is listed twice has one."""
        return arc_keys(self._giver[matches], self.matches.head[matches])

    def chances(self, matches: np.ndarray) -> np.ndarray | float:
        return self._success_probability if self.matches.chance is None else self.matches.chance[matches]

    @cached_property
    def donor_numbers(self) -> dict[str, int]:
        """By their ids. It is empty unless donors are named."""
        ids = [] if self.graph.donors is None else self.graph.donors.id.tolist()
        return {name: number for number, name in enumerate(ids)}

    def graph_of(self, pool: Pool, attributes: NodeAttributes) -> Graph:
        """In time that goes with the pool's size alone. `attributes` are those of its own nodes."""
        own = self.matches.take(pool.matches)
        tail = np.searchsorted(pool.nodes, own.tail).astype(np.int32)
        head = np.searchsorted(pool.nodes, own.head).astype(np.int32)
        arcs = Arcs(
            Labels(self.graph.labels.values[pool.nodes]),
            tail,
            head,
            own.weight,
            no_weight=self.graph.no_weight or "",
            chance=own.chance,
            donor=own.donor,
            caveats=self.graph.caveats,
            donors=self._donors_of(pool, head),
        )
        graph = Graph.of(arcs, np.flatnonzero(pool.is_root))
        graph.attributes = attributes
        return graph

    def _donors_of(self, pool: Pool, head: np.ndarray) -> Donors | None:
        if (donors := self.graph.donors) is None:
            return None
        present = np.sort(_in_runs(*self.graph.donors_by_node, pool.nodes))
        own = donors.only(pool.matches)
        return own._replace(
            id=donors.id[present],
            node=np.searchsorted(pool.nodes, donors.node[present]).astype(donors.node.dtype),
            age=donors.age[present],
            giver=np.searchsorted(present, own.giver).astype(own.giver.dtype),
            head=head,
        )


def _in_runs(start: np.ndarray, order: np.ndarray | None, keys: np.ndarray) -> np.ndarray:
    places = spans(start[keys], start[keys + 1] - start[keys])
    return places if order is None else np.asarray(order[places])
