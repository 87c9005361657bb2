"""A shard's share of the input's rows. They are kept as they were read, so that the answer is checked against them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from partitioning import ArcList, NodeIndex, arrays, threads
from pathpack_dist.formats.pieces.plan import Batch


class Intake:
    asked: list[Any]  # by each peer: those of its labels that this shard numbers
    merged: Any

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
            lows, highs = zip(*threads.each(lambda end: (int(end.min()), int(end.max())), ends), strict=True)
            low, high = min(lows), max(highs)
            if _suit_an_index(low, high, sum(map(len, ends))):
                self.labels = pa.array(NodeIndex.among(ends).nodes).cast(kind)
                return
        self.labels = distinct(_values(ends, kind), kind)

    def number(self, labels: Any, numbers: np.ndarray) -> None:
        """Replace each label by its number. The labels are sorted."""
        self.batches, self.labels = [batch for batch in self.batches if len(batch.tail)], None
        is_integer = pa.types.is_integer(labels.type) and len(labels)
        if is_integer and _suit_an_index(labels[0].as_py(), labels[-1].as_py(), len(labels)):
            index = NodeIndex.among([labels.to_numpy()])._replace(place=numbers)

            def renumber(at: int) -> None:
                batch = self.batches[at]
                self.batches[at] = batch._replace(tail=index.find(batch.tail), head=index.find(batch.head))

            threads.each(renumber, range(len(self.batches)))
            return
        places, done = numbers[places_in(labels, _values(self._ends(), labels.type))], 0
        for at, batch in enumerate(self.batches):
            ends = []
            for end in batch[:2]:
                size = len(getattr(end, "dictionary", end))
                own, done = places[done : done + size], done + size
                ends.append(own if isinstance(end, np.ndarray) else arrays.take(own, end.indices.to_numpy()))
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

        def sift(rows: ArcList) -> tuple[ArcList, int, int]:
            is_loop = rows.tail == rows.head
            is_dropped = is_loop | is_root.take(rows.head)
            dropped = int(np.count_nonzero(is_dropped))
            return rows.take(~is_dropped) if dropped else rows, int(np.count_nonzero(is_loop)), dropped

        for arcs, loops, dropped in threads.lazily(sift, self.rows()):
            self.loops += loops
            self.into_roots += dropped - loops
            yield arcs

    def matching(self, heads: NodeIndex, parent: np.ndarray) -> ArcList:
        """The rows that lead to each of some nodes from its parent. The nodes must include all its heads."""

        def matches(rows: ArcList) -> ArcList:
            return rows.take(parent.take(heads.find(rows.head)) == rows.tail)

        return ArcList.joined(list(threads.lazily(matches, self.rows())))


def _suit_an_index(low: int, high: int, count: int) -> bool:
    """Whether whole numbers lie so close that a bit for each is far quicker than hashing, and no larger."""
    return low >= 0 and high < min(256 * count, 2**31)


def _values(ends: list[Any], kind: Any) -> list[Any]:
    return [pa.array(end).cast(kind) if isinstance(end, np.ndarray) else end.dictionary for end in ends]


def _shares(lists: list[Any], kind: Any) -> list[Any]:
    """All their values, end to end, cut into a share for each thread."""
    values = pa.chunked_array(lists, kind)
    size = max(len(values) // threads.count() + 1, threads.GRAIN)
    return [values.slice(first, size) for first in range(0, len(values), size)] or [values]


def places_in(labels: Any, lists: list[Any]) -> np.ndarray:
    """Of all the arrays' values, end to end."""
    places = threads.each(lambda own: np.array(pc.index_in(own, labels), np.int32), _shares(lists, labels.type))
    return arrays.joined(places)


def distinct(lists: list[Any], kind: Any) -> Any:
    """Sorted."""
    found = threads.each(pc.unique, _shares(lists, kind))
    return (found[0] if len(found) == 1 else pc.unique(pa.chunked_array(found))).sort()
