"""Weights that may say that a row is no arc, or that may be no weights at all."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pathpack_dist.model.arcs import Arcs, arc_keys
from pathpack_dist.model.caveats import Caveat, Use

_MANY_ZEROS = 0.25  # of the rows; a few are just the low end of a scale
_GLANCE = 10_000  # rows


class Signs(NamedTuple):
    """Counts of some weights."""

    total: int = 0
    negative: int = 0
    zero: int = 0

    @classmethod
    def of(cls, weights: np.ndarray | None) -> "Signs":
        if weights is None:
            return cls()
        return cls(len(weights), int(np.count_nonzero(weights < 0)), int(np.count_nonzero(weights == 0)))

    def plus(self, other: "Signs") -> "Signs":
        return Signs(*map(sum, zip(self, other, strict=True)))


def find(name: str, opening: Arcs, signs: Signs) -> Iterator[Caveat]:
    """`signs` are those of all the rows."""
    is_table = bool(opening.reading and opening.reading.reversal)
    has_many_zeros = opening.reading is not None and signs.zero >= _MANY_ZEROS * signs.total > 0
    if has_many_zeros and _are_keys(opening):
        advice = "name the weights' column with --weight" if is_table else 'give it edges(data="weight")'
        cause = "the weights are 0, or count each pair's repeats, as a multigraph's keys do"
        yield Caveat(Use.WEIGHTS, f"{name}: {cause}; if that is what they are, {advice}")
    elif signs.negative or has_many_zeros:
        count = signs.negative + signs.zero * has_many_zeros
        kind = "of 0 or less" if has_many_zeros else "below 0"
        cause = f"{count:,} of {signs.total:,} arcs have a weight {kind}, but count as much as any other"
        advice = "if such a score means no match, delete those arcs or use --objective weight"
        if is_table:
            advice = "if such a score means no match, name its column with --match, and if not, use --weight none"
        yield Caveat(Use.COUNT, f"{name}: {cause}; {advice}")


def _are_keys(arcs: Arcs) -> bool:
    """Whether the rows of each pair of ends have the weights 0, 1, 2 and so on."""
    assert arcs.weight is not None
    weight = arcs.weight[:_GLANCE]
    pair = arc_keys(arcs.tail[:_GLANCE], arcs.head[:_GLANCE])
    order = np.lexsort((weight, pair))
    repeats_before = np.arange(len(order)) - np.searchsorted(pair[order], pair[order])
    return bool((weight[order] == repeats_before).all())


def of_stored_zeros(arcs: Arcs, remedy: str) -> list[str]:
    """A warning, if a sparse matrix stores any. Most programs take them for no entry, and some for an arc."""
    if arcs.weight is None:
        return []
    rows = np.flatnonzero((arcs.weight == 0) & (arcs.tail != arcs.head))
    if not len(rows):
        return []
    cause = f"{len(rows):,} stored zero(s) were read as arcs, such as {arcs.in_words(rows[0])}"
    return [f"{cause}; if a zero means no arc, {remedy}"]
