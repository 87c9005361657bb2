"""Readings of a table that make no sense as a graph."""

from collections.abc import Callable, Iterator

import numpy as np

from pathpack_dist.model.arcs import Arcs, Reading

_FEW_ROWS = 3  # with fewer, a shape may well be chance
_GLANCE = 2**16  # rows
_OTHER_ENDS = "if other columns are the ends, use --source and --target"
_PAIRS = "if the rows are matches from donors to recipients, give each donor's own recipient with --pairs"


def find(opening: Arcs, ends: Callable[[bool], np.ndarray], is_named_root: np.ndarray) -> Iterator[str]:
    """From the first rows, or all of them. Only if those look wrong does it ask for the `ends` of the whole."""
    reading = opening.reading
    if reading is None or opening.donor is not None:
        return
    rows = len(opening.tail)
    cause = None
    if rows >= _FEW_ROWS and 2 * np.count_nonzero(opening.tail == opening.head) > rows:
        cause = f"most rows have the same source and target; {_OTHER_ENDS}"
    elif rows > 1 and not opening.undirected and not _leads_on(opening):
        cause = _without_onward_arc(reading, rows, ends, is_named_root)
    if cause:
        yield f"{cause} (the first arc was read as {reading.first_arc})"


def _leads_on(arcs: Arcs) -> bool:
    """Whether one of the first targets is also a source."""
    first = arcs.take(slice(_GLANCE))
    return bool((first.ends(True) & first.ends(False)).any())


def _without_onward_arc(
    reading: Reading, rows: int, ends: Callable[[bool], np.ndarray], is_named_root: np.ndarray
) -> str | None:
    is_source = ends(False)
    if not is_source.any() or (is_source & ends(True)).any():
        return None
    if rows < _FEW_ROWS and (reading.reversal is None or is_named_root[is_source].all()):
        return None
    if np.count_nonzero(is_source) == 1:
        if reading.are_chosen or (reading.are_plain and rows < _FEW_ROWS):
            return None
        advice = f"{_OTHER_ENDS}, and if labels were cut in two, put them in double quotes or use --delimiter"
        return f"every arc leaves one node; {advice if reading.reversal else _OTHER_ENDS}"
    advice = _PAIRS if reading.are_plain or reading.are_chosen else f"{_PAIRS}, and {_OTHER_ENDS}"
    return f"no target is ever a source, so no path has more than one arc; {advice}"
