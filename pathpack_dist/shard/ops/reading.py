"""Reading pieces of the input, numbering their labels, and checking an answer against the rows."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from partitioning import ArcList, NodeIndex, arrays, threads
from pathpack_dist.formats.pieces.plan import Batch, File, Piece, Remarks
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.memory import release_free_memory
from pathpack_dist.shard.intake import Intake, distinct, places_in
from pathpack_dist.shard.shard import Shard, superstep

_SAMPLED = 64  # labels a shard


@superstep("read")
def begin(shard: Shard, undirected: bool) -> None:
    shard.intake = Intake()
    shard.intake.undirected = undirected


@superstep("read")
def see(shard: Shard, files: list[File]) -> list[bool]:
    """Which of these files this host has, just as the driver has them."""
    return [file.is_here() for file in files]


@superstep("read")
def read(shard: Shard, parse: Callable[[Any], Batch], pieces: list[Piece]) -> list[Remarks | InputError]:
    """Answers for each piece. A fault is an answer too, so that the driver can report the first in the input."""

    def parsed(piece: Piece) -> list[Batch] | InputError:
        try:
            return [parse(block) for block in piece.blocks()]
        except InputError as error:
            return error

    def noted(batches: list[Batch]) -> Remarks:
        shard.intake.batches += batches
        remarks = Remarks()
        for batch in batches:
            remarks.add(batch.remarks)
        return remarks

    answers = [own if isinstance(own, InputError) else noted(own) for own in threads.each(parsed, pieces)]
    release_free_memory()
    return answers


@superstep("read")
def sample_labels(shard: Shard, kind: Any) -> list[Any]:
    shard.intake.find_labels(kind)
    labels = shard.intake.labels
    return list(labels.take(np.arange(0, len(labels), 1 + len(labels) // _SAMPLED)).to_pylist())


@superstep("read")
def sort_labels(shard: Shard, splitters: list[Any]) -> None:
    """Each shard gets the labels from one splitter up to the next."""
    labels = shard.intake.labels

    def receive(parcels: Sequence[Any]) -> None:
        shard.intake.asked = list(parcels)

    cuts = [0, *(bisect_left(labels, label, key=lambda scalar: scalar.as_py()) for label in splitters), len(labels)]
    shard.post([labels.take(np.arange(first, last)) for first, last in pairwise(cuts)], receive)


@superstep("read")
def merge_labels(shard: Shard) -> Any:
    """Answers with the graph's labels in its range."""
    intake = shard.intake
    intake.merged = distinct(intake.asked, intake.labels.type) if shard.count > 1 else intake.labels
    return intake.merged


@superstep("read")
def number(shard: Shard, first: int) -> None:
    """Tell each peer the numbers of the labels that it sent. Those of its range start at `first`."""
    intake, (asked, merged) = shard.intake, (shard.intake.asked, shard.intake.merged)
    del intake.asked, intake.merged

    def receive(parcels: Sequence[np.ndarray]) -> None:
        intake.number(intake.labels, np.concatenate(parcels))
        release_free_memory()

    numbers = first + (places_in(merged, asked) if shard.count > 1 else np.arange(len(merged), dtype=np.int32))
    shard.post(np.split(numbers, np.cumsum([*map(len, asked)])[:-1]), receive)


@superstep("read")
def list_ends(shard: Shard, are_heads: bool) -> np.ndarray:
    """The nodes that another points to, or else those that point to another."""

    def ends(arcs: ArcList) -> np.ndarray:
        return NodeIndex.among([(arcs.head if are_heads else arcs.tail)[arcs.tail != arcs.head]]).nodes

    return NodeIndex.among(threads.each(ends, shard.intake.rows())).nodes


def ends_by_block(lists: Iterable[ArcList], shift: int, blocks: int) -> np.ndarray:
    """How many ends of arcs lie in each block of 2 ** shift nodes."""

    def count(arcs: ArcList) -> np.ndarray:
        return np.bincount(arcs.tail >> shift, minlength=blocks) + np.bincount(arcs.head >> shift, minlength=blocks)

    counts = threads.lazily(count, lists)
    return sum(counts, np.zeros(blocks, np.int64))


@superstep("read")
def count_ends(shard: Shard, shift: int, blocks: int) -> np.ndarray:
    return ends_by_block(shard.intake.rows(), shift, blocks)


@superstep("verify")
def request_parents(shard: Shard, block: int) -> None:
    """Of its rows' heads. Each shard speaks for a block of so many nodes, whatever has become of the partition."""
    heads = NodeIndex.among(arcs.head for arcs in shard.intake.rows())
    shard.request(heads, heads.nodes // block)


@superstep("verify")
def supply_parents(shard: Shard, block: int, parent: np.ndarray) -> None:
    shard.post([arrays.take(parent, nodes - block * shard.index) for nodes in shard.halo.asked], shard.halo.fill)


@superstep("verify")
def find_rows(shard: Shard) -> ArcList:
    """The rows of the input that lead to a node from its parent."""
    return shard.intake.matching(shard.halo.index, shard.halo.values)
