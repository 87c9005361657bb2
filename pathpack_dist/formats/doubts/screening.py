"""Passing an input through the nets, whether it was read whole or in pieces, and telling the user."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pathpack_dist.formats.doubts import labels as label_nets
from pathpack_dist.formats.doubts import shapes, weights
from pathpack_dist.formats.doubts.weights import Signs
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.labels import Labels
from pathpack_dist.model.log import warn

Roots = tuple[np.ndarray, str]  # their numbers, and what to say if there are none


class Whole(NamedTuple):
    """What is known of all the rows, wherever they are."""

    labels: Labels
    signs: Signs
    ends: Callable[[bool], np.ndarray]  # as `Arcs.ends`

    @classmethod
    def of(cls, arcs: Arcs) -> "Whole":
        return cls(arcs.labels, Signs.of(arcs.weight), arcs.ends)


def screen(name: str, opening: Arcs, whole: Whole, choose_roots: Callable[[], Roots], are_drawn: bool) -> Roots:
    """Adds to the opening's warnings and caveats, logs the warnings, and gives the roots.

    The warnings are logged even if the roots can't be found, since a misreading may be why. Roots bear a reading out,
    unless they `are_drawn` from that very reading.
    """
    is_root = np.zeros(len(whole.labels), np.bool_)
    try:
        roots = choose_roots()
        is_root[roots[0]] = True
    finally:
        is_named_root = is_root & (not are_drawn)
        if opening.roots is not None:  # a pool's altruists, whichever roots were chosen
            is_named_root[opening.roots] = True
        opening.warnings += _of_the_graph(name, opening, whole, is_root, is_named_root)
        opening.caveats += weights.find(name, opening, whole.signs)
        warn(opening.warnings)
        _screen_labels(name, opening, whole.labels, is_named_root)
    return roots


def _of_the_graph(
    name: str, opening: Arcs, whole: Whole, is_root: np.ndarray, is_named_root: np.ndarray
) -> Iterator[str]:
    reading = opening.reading
    if reading and reading.unless_undirected and not opening.undirected:
        yield reading.unless_undirected
    for cause in shapes.find(opening, whole.ends, is_named_root):
        yield f"{name}: {cause}"
    if len(opening.tail) and is_root.all():
        first = reading.first_arc if reading else opening.in_words(0)
        cause = f"every node is a root, and no arc may enter one, so none is left (the first was read as {first})"
        yield f"{name}: {cause}; list only the nodes that start paths with --roots"


def _screen_labels(name: str, opening: Arcs, labels: Labels, is_named_root: np.ndarray) -> None:
    """Only the log names a label's line, as that is not known past the opening."""
    reading = opening.reading
    for node, cause in label_nets.find(labels, is_named_root):
        opening.warnings.append(f"{name}: {cause}")
        line = reading and reading.line_of(labels.values[node])
        warn([reading.message(cause, line) if reading and line else opening.warnings[-1]])
