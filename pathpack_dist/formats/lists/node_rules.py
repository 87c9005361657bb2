"""The columns of `--nodes` that are rules: a root's `paths`, and a node's own caps."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from pathpack_dist.model.attributes import UNCAPPED
from pathpack_dist.model.errors import InputError

_LEAST = {"paths": 0, "max_nodes": 1, "max_cycle": 0}
_WHOLE = re.compile(r"\+?([0-9]{1,30})([.,]0{1,2})?")  # a column with blanks often gains a decimal; 1,000 is in doubt
_ENDLESS = re.compile(r"(?i)\+?inf(inity)?")


def read(name: str, text: Any, is_root: np.ndarray, blame: Callable[[str, int], InputError]) -> np.ndarray:
    """(rows,) int32, from a column of text with no blanks. `is_root` says which rows are of roots."""
    cells = text.to_pylist()
    count_of = {cell: _count(cell) for cell in set(cells)}
    counts = np.array([count_of[cell] for cell in cells], np.int32)
    for row in np.flatnonzero(counts < _LEAST[name])[:1].tolist():
        raise blame(f"{name} must be a whole number of at least {_LEAST[name]}, not {cells[row][:60]!r}", row)
    if name != "paths":
        return counts
    for row in np.flatnonzero((counts > 1) & ~is_root)[:1].tolist():
        raise blame(f"paths is {cells[row]}, but this node is not a root, and only a root starts paths", row)
    return np.where(is_root, counts, 1)


def _count(cell: str) -> int:
    """Or -1."""
    if whole := _WHOLE.fullmatch(cell):
        return min(int(whole[1]), UNCAPPED)
    return UNCAPPED if _ENDLESS.fullmatch(cell) else -1
