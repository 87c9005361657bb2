"""Finding the nodes that a list names, as people write them."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pathpack_dist.formats.pools.pool import plain_id
from pathpack_dist.formats.tables import headings
from pathpack_dist.formats.tables.cells import plain_integers
from pathpack_dist.model.donors import Donors, altruist_label
from pathpack_dist.model.labels import PLAIN_INTEGER, Labels, likeness

DONOR = "donor:"
_SEARCHED = 200_000  # labels looked through for one like an unknown name


class Finder:
    """Each method gives numbers, with -1 for none."""

    def __init__(self, labels: Labels, donors: Donors | None = None) -> None:
        self.labels, self.donors = labels, donors

    def exactly(self, names: Sequence[Any]) -> np.ndarray:
        """Labels from Python keep their types, though a number may be spelled as its file spells it, such as "2.0"."""
        if self.labels.are_integers:
            is_spelled = (isinstance(name, str) and not PLAIN_INTEGER.fullmatch(name) for name in names)
            names = [self.labels.from_text([x])[0] if own else x for x, own in zip(names, is_spelled, strict=True)]
        found = self.labels.find(names)
        return found if (found >= 0).all() else self.labels.find(self.labels.restored(names))

    def in_column(self, column: Any) -> np.ndarray:
        """Of text."""
        whole = plain_integers(column) if self.labels.are_integers and len(column) else None
        return self.in_text(column.to_pylist()) if whole is None else self.labels.find(whole)

    def in_text(self, cells: Sequence[str]) -> np.ndarray:
        found = self.labels.find(self.labels.from_text(cells))
        for at in np.flatnonzero(found < 0).tolist() if not self.labels.are_integers else ():
            if (name := plain_id(cells[at]))[-1:].isdigit():  # 1 and 1.0 are one id
                found[at] = self.labels.find([name, f"{name}.0"]).max()
        return found

    def altruists(self, names: Sequence[Any]) -> np.ndarray:
        """By their bare ids."""
        if self.labels.are_integers or not len(names) or not self.has_altruists:
            return np.full(len(names), -1)
        spellings = (
            [altruist_label(spelled(x)) if isinstance(x, str) else None for x in names] for spelled in (plain_id, str)
        )
        return np.max([self.labels.find(labels) for labels in spellings], axis=0, initial=-1)

    @cached_property
    def has_altruists(self) -> bool:
        prefix = altruist_label("")
        return any(isinstance(label, str) and label.startswith(prefix) for label in self.labels.values.tolist())

    def donor(self, name: Any) -> int:
        """By their id, with or without `donor:`. It is a place among the donors, and no node."""
        if not isinstance(name, str):
            return -1
        return self._donors.get(plain_id(name.removeprefix(DONOR)), -1)

    @cached_property
    def _donors(self) -> dict[str, int]:
        return {plain_id(name): at for at, name in enumerate(() if self.donors is None else self.donors.id.tolist())}

    def knows(self, cell: str) -> bool:
        return bool(self.in_text([cell])[0] >= 0 or self.altruists([cell])[0] >= 0 or self.donor(cell) >= 0)

    def may_be_mistyped(self, cell: str) -> bool:
        """Whether a word that could be a heading is also like the graph's labels."""
        if self.labels.are_integers:
            return False
        if cell.casefold() in self._folded:
            return True
        first, *others = headings.words(cell) or [""]
        pattern = re.compile(rf"{first}[\W\d_]+\w*")
        return bool(others) and not headings.is_filler(others[-1]) and any(map(pattern.fullmatch, self._folded))

    @cached_property
    def _folded(self) -> set[str]:
        return {str(label).casefold() for label in self.labels.values[:_SEARCHED]}

    def advice(self, cell: str) -> str | None:
        """For a name that is no node."""
        alike = likeness(cell)
        near = next((label for label in self.labels.values[:_SEARCHED] if likeness(label) == alike), None)
        return None if near is None else f"it has {str(near)!a}, and this is {cell!a}"
