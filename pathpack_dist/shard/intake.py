"""A shard's share of the input's rows. They are kept as they were read, so that the answer is checked against them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from partitioning import ArcList
from pathpack_dist.formats.pieces.plan import Batch


class Intake:
    def __init__(self) -> None:
        self.batches: list[Batch] = []
        self.labels: Any = None  # an Arrow array, sorted and distinct, while the labels are being numbered
        self.undirected = False
        self.loops = self.into_roots = 0  # rows dropped so far

    def _ends(self) -> list[Any]:
        return [end for batch in self.batches if len(batch.tail) for end in batch[:2]]

    def find_labels(self, kind: Any) -> None:
        """`kind` is their Arrow type."""
        ends = self._ends()
        if ends and pa.types.is_integer(kind):
            low, high = min(int(end.min()) for end in ends), max(int(end.max()) for end in ends)
            if low >= 0 and high <= 4 * sum(map(len, ends)):  # a table is far quicker than hashing, and no larger
                seen = np.zeros(high + 1, np.bool_)
                for end in ends:
                    seen[end] = True
                self.labels = pa.array(np.flatnonzero(seen), kind)
                return
        self.labels = distinct(_values(ends, kind), kind)

    def number(self, labels: Any) -> None:
        """Replace each label by its place among all the graph's."""
        self.batches, self.labels = [batch for batch in self.batches if len(batch.tail)], None
        if pa.types.is_integer(labels.type) and labels[0].as_py() >= 0 and labels[-1].as_py() <= 8 * len(labels):
            table = np.empty(labels[-1].as_py() + 1, np.int32)
            table[labels.to_numpy()] = np.arange(len(labels), dtype=np.int32)
            for at, batch in enumerate(self.batches):
                self.batches[at] = batch._replace(tail=table[batch.tail], head=table[batch.head])
            return
        places, done = pc.index_in(pa.chunked_array(_values(self._ends(), labels.type), labels.type), labels), 0
        for at, batch in enumerate(self.batches):
            ends = []
            for end in batch[:2]:
                size = len(getattr(end, "dictionary", end))
                own, done = places.slice(done, size).to_numpy(), done + size
                ends.append(np.array(own) if isinstance(end, np.ndarray) else own[end.indices.to_numpy()])
            self.batches[at] = batch._replace(tail=ends[0], head=ends[1])

    def rows(self) -> Iterator[ArcList]:
        """Numbered, and both ways round if the graph is undirected. With no weights each is worth 1."""
        for tail, head, weight, _ in self.batches:
            arcs = ArcList(tail, head, np.ones(len(tail), np.uint8) if weight is None else weight)
            yield arcs
            if self.undirected:
                yield arcs.take(tail != head).turned()

    def arcs(self, is_root: np.ndarray) -> Iterator[ArcList]:
        """The rows that are no loop and enter no root."""
        for arcs in self.rows():
            is_loop = arcs.tail == arcs.head
            is_dropped = is_loop | is_root[arcs.head]
            loops, dropped = np.count_nonzero(is_loop), np.count_nonzero(is_dropped)
            self.loops, self.into_roots = self.loops + int(loops), self.into_roots + int(dropped - loops)
            yield arcs.take(~is_dropped) if dropped else arcs

    def matching(self, child: np.ndarray) -> ArcList:
        """The rows that lead from a node to its child."""
        return ArcList.joined([arcs.take(child[arcs.tail] == arcs.head) for arcs in self.rows()])


def _values(ends: list[Any], kind: Any) -> list[Any]:
    return [pa.array(end).cast(kind) if isinstance(end, np.ndarray) else end.dictionary for end in ends]


def distinct(arrays: list[Any], kind: Any) -> Any:
    """Sorted."""
    return pc.unique(pa.chunked_array(arrays, kind)).sort()
