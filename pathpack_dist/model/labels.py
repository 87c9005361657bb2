"""The user's node labels, and the dense numbers that stand for them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from partitioning import NodeIndex, arrays, threads
from pathpack_dist.model.errors import InputError

PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,19}")
# A number as programs print a float: 2.0, 1e+05, 1.000e+00, or with a decimal comma. 007 and 1,000 are not among them.
FLOAT_SPELLING = r"-?(0|[1-9][0-9]{0,30})((\.[0-9]{0,40}|,0{1,2})|([.,][0-9]{1,40})?[eE][+-]?[0-9]{1,3})"
_SPARSEST_INDEX = 32  # times the labels that are wanted: up to this, an index is far quicker than a search
EXACT_FLOATS = 2**53  # below this, a float64 holds every whole number


class Labels:
    """Distinct labels, by node number: sorted integers, sorted strings, or any hashable values as first met."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values  # int32, int64, uint64 or object

    @classmethod
    def compact(cls, values: np.ndarray) -> "Labels":
        """With a copy of some sorted values, in half the memory if they are small integers."""
        limits = np.iinfo(np.int32)
        are_small = values.dtype == np.int64 and len(values) and limits.min <= values[0] and values[-1] <= limits.max
        return cls(values.astype(np.int32 if are_small else values.dtype))

    def __len__(self) -> int:
        return len(self.values)

    @property
    def are_integers(self) -> bool:
        return self.values.dtype != object

    def as_bytes(self) -> bytes:
        """For a checksum."""
        return self.values.astype("<i8").tobytes() if self.are_integers else repr(self.values.tolist()).encode()

    def take(self, numbers: np.ndarray) -> list[Any]:
        return list(self.values[numbers].tolist())

    def find(self, labels: Sequence[Any] | np.ndarray) -> np.ndarray:
        """Each label's number as an int64, or -1. A label must have the type that it was given with."""
        return self.numbers_of(labels).astype(np.int64)

    def numbers_of(self, labels: Sequence[Any] | np.ndarray) -> np.ndarray:
        """The same as int32, for very many labels."""
        if not self.are_integers:
            return self._find_objects(labels)
        wanted = compact_column(labels)
        if wanted.dtype.kind == self.values.dtype.kind:
            return self._find_integers(wanted)
        limits = np.iinfo(self.values.dtype)
        fits = [_is_integer(x) and limits.min <= x <= limits.max for x in labels]
        wanted = np.array([int(x) if ok else 0 for x, ok in zip(labels, fits, strict=True)], self.values.dtype)
        return np.where(fits, self._find_integers(wanted), np.int32(-1))

    def _find_integers(self, wanted: np.ndarray) -> np.ndarray:
        values = self.values
        if not len(values):
            return np.full(len(wanted), -1, np.int32)
        low, high = int(values[0]), int(values[-1])
        index = None
        if low >= 0 and high < min(_SPARSEST_INDEX * len(wanted), 2**31) and len(wanted) >= threads.GRAIN:
            index = NodeIndex.among([values])

        def numbers(some: np.ndarray) -> np.ndarray:
            near = np.clip(some, values[0], values[-1]).astype(values.dtype)
            place = index.find(near) if index else np.searchsorted(values, near).astype(np.int32)
            return np.where(values.take(place) == some, place, np.int32(-1))

        return arrays.mapped(numbers, wanted)

    def _find_objects(self, labels: Sequence[Any] | np.ndarray) -> np.ndarray:
        number = self._number_of.get
        try:
            return np.fromiter(map(number, labels, repeat(-1)), np.int32, len(labels))
        except TypeError:  # one can't be hashed
            return np.array([number(x, -1) if _is_hashable(x) else -1 for x in labels], np.int32)

    def from_text(self, texts: Iterable[Any]) -> list[Any]:
        """Labels read from a file, in the type that this graph uses. `007` stays text: it is not 7."""
        if self.are_integers:
            return [text if not isinstance(text, str) or (x := whole_number(text)) is None else x for text in texts]
        return self.restored(texts)

    def restored(self, names: Iterable[Any]) -> list[Any]:
        """The graph's own label for each name that equals one, or that is how a file writes one that is not text."""
        found = list(names)
        for at, node in () if self.are_integers else enumerate(self.find(found).tolist()):
            if node >= 0:
                found[at] = self.values[node]
            elif _is_hashable(found[at]):
                found[at] = self._by_writing.get(found[at], found[at])
        return found

    @cached_property
    def _by_writing(self) -> dict[Any, Any]:
        others = [label for label in self.values if not isinstance(label, str)]
        return {writing: label for label in others for writing in (str(label), with_tuples(as_json(label)))}

    @cached_property
    def _number_of(self) -> dict[Any, int]:
        return dict(zip(self.values.tolist(), range(len(self)), strict=True))


def as_json(label: Any) -> Any:
    """What a JSON file holds for a label."""
    if isinstance(label, tuple):
        return [as_json(part) for part in label]
    if isinstance(label, np.number | np.bool_):
        label = label.item()
    is_native = label is None or isinstance(label, int | str) or (isinstance(label, float) and math.isfinite(label))
    return label if is_native else str(label)


def with_tuples(written: Any) -> Any:
    """From JSON. No label is a list, so a list was a tuple."""
    return tuple(map(with_tuples, written)) if isinstance(written, list) else written


def whole_number(text: str) -> int | None:
    """The integer that some text spells, plainly or as a float that is too small to have been rounded."""
    if PLAIN_INTEGER.fullmatch(text):
        return int(text)
    if not re.fullmatch(FLOAT_SPELLING, text):
        return None
    value = Decimal(text.replace(",", "."))
    return int(value) if abs(value) < EXACT_FLOATS and value == int(value) else None


def likeness(label: Any) -> str:
    """The same for labels that a person might take for one: they differ in case, spacing, Unicode form or zeros."""
    text = " ".join(unicodedata.normalize("NFKC", str(label)).casefold().split())
    if text[:1].isdigit() and (number := whole_number(text)) is not None:
        return str(number)
    if re.fullmatch(r"[1-9][0-9]{0,2}([,. '][0-9]{3})+", text):
        return re.sub("[^0-9]", "", text)
    whole = re.fullmatch(r"\+?0*([0-9]+)(\.0*)?", text)
    return whole[1] if whole else text


def shape(label: str) -> str:
    """The same for labels that differ only in their numbers."""
    return re.sub("[0-9]+", "0", label)


def _is_hashable(label: Any) -> bool:
    try:
        hash(label)
    except TypeError:
        return False
    return True


def _is_integer(label: Any) -> bool:
    return isinstance(label, int | np.integer) and not isinstance(label, bool)


def column(labels: Iterable[Any]) -> np.ndarray:
    """Labels as an array, with no conversion that could merge two of them."""
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "iu":
        return labels if labels.dtype == np.uint64 else labels.astype(np.int64, copy=False)
    items = labels.tolist() if isinstance(labels, np.ndarray) else list(labels)
    kinds = set(map(type, items))
    if all(issubclass(kind, int | np.integer) and kind is not bool for kind in kinds):
        items = items if kinds <= {int} else [int(item) for item in items]
        for dtype in (np.int64, np.uint64):
            try:
                return np.array(items, dtype)
            except OverflowError:
                continue
    return np.fromiter(items, object, len(items))


def compact_column(labels: Iterable[Any]) -> np.ndarray:
    """The same, but an array of int32 stays as it is."""
    return labels if isinstance(labels, np.ndarray) and labels.dtype == np.int32 else column(labels)


def number(*columns: np.ndarray) -> tuple[Labels, list[np.ndarray]]:
    """Number the labels in some columns. Sorting them makes answers independent of the order of the rows."""
    kinds = {part.dtype for part in columns if len(part)} or {np.dtype(np.int64)}
    if len(kinds) > 1:
        merged = column(label for part in columns for label in part.tolist())
        return number(*np.split(merged, np.cumsum([len(part) for part in columns])[:-1]))
    kind = kinds.pop()
    columns = tuple(part.astype(kind, copy=False) for part in columns)
    return _number_objects(columns) if kind.kind == "O" else _number_integers(columns, kind)


def _number_integers(columns: Sequence[np.ndarray], kind: np.dtype) -> tuple[Labels, list[np.ndarray]]:
    filled = [part for part in columns if len(part)]
    low, high = min((int(x.min()) for x in filled), default=0), max((int(x.max()) for x in filled), default=0)
    if low >= 0 and high <= 4 * sum(map(len, columns)):  # a table is far quicker than a sort, and no larger here
        seen = np.zeros(high + 1, np.bool_)
        for part in columns:
            seen[part] = True
        table = np.cumsum(seen, dtype=np.int32) - 1
        return Labels(np.flatnonzero(seen).astype(kind)), [table[part] for part in columns]
    values, numbers = np.unique(np.concatenate(columns), return_inverse=True)
    return Labels(values), np.split(numbers.astype(np.int32), np.cumsum([len(part) for part in columns])[:-1])


def _number_objects(columns: Sequence[np.ndarray]) -> tuple[Labels, list[np.ndarray]]:
    distinct = list(dict.fromkeys(label for part in columns for label in part))
    if all(isinstance(label, str) for label in distinct):
        distinct.sort()
    labels = Labels(np.fromiter(distinct, object, len(distinct)))
    return labels, [labels.numbers_of(part) for part in columns]


def label_list(labels: Iterable[Any], what: str = "roots") -> list[Any]:
    """A collection of labels as plain Python values."""
    if isinstance(labels, str | bytes):
        raise InputError(f"{what} must be a collection of labels, not the string {labels!r}")
    for method in ("to_pylist", "tolist"):
        if hasattr(labels, method):
            return list(getattr(labels, method)())
    return list(labels)
