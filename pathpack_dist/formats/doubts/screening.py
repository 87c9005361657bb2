"""Passing an input through the nets, whether it was read whole or in pieces, and telling the user."""

from collections.abc import Callable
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


def screen(name: str, opening: Arcs, whole: Whole, choose_roots: Callable[[], Roots]) -> Roots:
    """Adds to the opening's warnings and caveats, logs the warnings, and gives the roots.

    The warnings are logged even if the roots can't be found, since a misreading may be why.
    """
    reading = opening.reading
    if reading and reading.unless_undirected and not opening.undirected:
        opening.warnings.append(reading.unless_undirected)
    opening.warnings += (f"{name}: {cause}" for cause in shapes.find(opening, whole.ends))
    opening.caveats += weights.find(name, opening, whole.signs)
    warn(opening.warnings)
    is_root = np.zeros(len(whole.labels), np.bool_)
    try:
        roots = choose_roots()
        is_root[roots[0]] = True
    finally:
        _screen_nodes(name, opening, whole.labels, is_root)
    return roots


def _screen_nodes(name: str, opening: Arcs, labels: Labels, is_root: np.ndarray) -> None:
    """Only the log names a label's line, as that is not known past the opening."""
    reading = opening.reading
    is_special = is_root.copy()
    if opening.roots is not None:  # a pool's altruists, whichever roots were chosen
        is_special[opening.roots] = True
    for node, cause in label_nets.find(labels, is_special):
        opening.warnings.append(f"{name}: {cause}")
        line = reading and reading.line_of(labels.values[node])
        warn([reading.message(cause, line) if reading and line else opening.warnings[-1]])
    if len(opening.tail) and is_root.all():
        first = reading.first_arc if reading else opening.in_words(0)
        cause = f"every node is a root, and no arc may enter one, so none is left (the first was read as {first})"
        opening.warnings.append(f"{name}: {cause}; list only the nodes that start paths with --roots")
        warn(opening.warnings[-1:])
