"""Labels that are unlike their neighbours, or too like one of them. Each net gives the first that it catches."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats.tables.cells import MISSING, SHEET_ERRORS
from pathpack_dist.formats.tables.table import raw_bytes
from pathpack_dist.model.labels import FLOAT_SPELLING, Labels, likeness

_MARKS = [*MISSING, *map(str.lower, SHEET_ERRORS), "nat", "?", "(null)", "<null>", "(blank)", "undefined", "missing"]
_NUMBER_MARK = re.compile("-(1|9+)")  # where every other id is at least 0
_SPELLED_NUMBER = rf"^([+-][0-9]+|\+?[0-9]+\.0*|{FLOAT_SPELLING}|[1-9][0-9]{{0,2}}([,. '][0-9]{{3}})+)$"
_PUNCTUATION = " .,;:!?*'\"`"  # that a label may pick up at either end
_BRACKETS = ("()", "[]", "{}")
_LIST_MARKS = ";|"  # which hardly occur in a name
_LIST_OR_NAME_MARKS = ",["
_NAME_MARKS = " /"
_BETWEEN_ITEMS = r"""\s*[;|,\[\](){}'"]+\s*"""
_SAMPLE = 200  # labels with a mark that are split into their parts


class Doubt(NamedTuple):
    node: int
    cause: str


class _Texts:
    """Labels as Arrow text, with what several nets ask of it."""

    def __init__(self, labels: Sequence[Any] | np.ndarray) -> None:
        self.written = _as_text(labels)
        self._bytes = raw_bytes(self.written)[0].tobytes()
        self.plain = self._plain()
        self._is_digits = _mask(pc.ascii_is_decimal(self.plain))
        self._is_spelled = self._spelled()
        self.is_number = self._is_digits | self._is_spelled

    def has(self, characters: str) -> bool:
        """Whether any label has one of them. It spares most graphs most passes."""
        return any(character.encode() in self._bytes for character in characters)

    def holding(self, character: str) -> np.ndarray:
        """The numbers of the labels that have it."""
        if not self.has(character):
            return np.empty(0, np.int64)
        return np.flatnonzero(_mask(pc.match_substring(self.written, character)))

    def _plain(self) -> Any:
        """In lower case, in one Unicode form, and with single spaces."""
        is_ascii = self._bytes.isascii()
        is_tidy = is_ascii or _is_tidy(self._bytes.decode())
        text = self.written
        if not is_tidy:
            text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), r"\p{Cf}", "")  # as spaces of no width
        if not is_tidy or self.has("\t\n\r") or b"  " in self._bytes:
            text = pc.replace_substring_regex(text, r"\s\s+|[\t\n\r]", " ")
        if not is_tidy or self.has(" \t\n\r"):
            text = pc.ascii_trim_whitespace(text)
        return pc.ascii_lower(text) if is_ascii else pc.utf8_lower(text)

    def _spelled(self) -> np.ndarray:
        """Marks the numbers that are more than digits."""
        data, starts = raw_bytes(self.plain)
        first = np.append(data, np.uint8(0))[starts[:-1]]
        is_spelled = (first >= ord("+")) & (first <= ord("9")) & ~self._is_digits
        if is_spelled.any():
            is_spelled[is_spelled] = _mask(pc.match_substring_regex(self.plain.filter(is_spelled), _SPELLED_NUMBER))
        return np.asarray(is_spelled)

    def likenesses(self) -> Any:
        """The same for labels that differ only in case, spacing, Unicode form, zeros, or punctuation at their ends."""
        keys = self.plain
        if self.has(_PUNCTUATION):
            keys = pc.ascii_trim(keys, _PUNCTUATION)
        if self._is_spelled.any():
            numbers = [likeness(label) for label in self.plain.filter(self._is_spelled).to_pylist()]
            keys = pc.replace_with_mask(keys, pa.array(self._is_spelled), pa.array(numbers, keys.type))
        if self.is_number.any():
            keys = pc.if_else(pa.array(self.is_number), pc.ascii_ltrim(keys, "0"), keys)
        return keys


def _is_tidy(text: str) -> bool:
    return text.isprintable() and unicodedata.is_normalized("NFKC", text)


def _as_text(labels: Sequence[Any] | np.ndarray) -> Any:
    try:
        text = pa.array(labels, pa.large_string())
        if not text.null_count:
            return text
    except (pa.ArrowException, UnicodeError):
        pass
    return pa.array([str(label).encode(errors="replace") for label in labels], pa.large_string())


def _mask(flags: Any) -> np.ndarray:
    return np.asarray(flags.to_numpy(zero_copy_only=False))


def find(labels: Labels, is_root: np.ndarray) -> list[Doubt]:
    """At most one doubt for a label."""
    if labels.are_integers:
        return list(_number_marks(labels.values))
    texts = _Texts(labels.values)
    found: dict[int, Doubt] = {}
    for doubt in (
        *_missing_marks(labels.values, texts),
        *_lists(labels.values, texts),
        *_pieces(labels.values, texts),
        *_look_alikes(labels.values, texts),
        *_text_among_numbers(labels.values, texts, is_root),
    ):
        found.setdefault(doubt.node, doubt)
    return list(found.values())


def look_alikes(names: Sequence[str]) -> list[Doubt]:
    """For names other than a graph's labels."""
    return list(_look_alikes(names, _Texts(names), "groups"))


def _shown(label: Any) -> str:
    """With whatever can't be seen spelled out."""
    return f"{label!a:.60}"


def _as_missing(node: int, label: Any) -> Doubt:
    written = f"'{label}'" if isinstance(label, str) and label.isprintable() else _shown(label)
    return Doubt(node, f"{written} was read as a node, but may mark a missing value; if so, delete its rows")


def _number_marks(values: np.ndarray) -> Iterator[Doubt]:
    """The values are sorted."""
    if len(values) > 2 and _NUMBER_MARK.fullmatch(str(values[0])) and values[1] >= 0:
        yield _as_missing(0, int(values[0]))


def _missing_marks(values: np.ndarray, texts: _Texts) -> Iterator[Doubt]:
    is_mark = pc.is_in(texts.plain, pa.array(_MARKS, texts.plain.type))
    for node in pc.indices_nonzero(is_mark)[:1].to_pylist():
        yield _as_missing(node, values[node])


def _lists(values: np.ndarray, texts: _Texts) -> Iterator[Doubt]:
    """A list is known by a mark that few labels have, or by parts that are labels themselves."""
    for mark in _LIST_MARKS + _LIST_OR_NAME_MARKS + _NAME_MARKS:
        nodes = texts.holding(mark)
        if not len(nodes):
            continue
        sample = texts.written.take(nodes[:_SAMPLE]).to_pylist()
        between = re.escape(mark) if mark in _NAME_MARKS else _BETWEEN_ITEMS
        parts = [{*re.split(between, label)} - {"", label} for label in sample]
        known = _among(texts, set().union(*parts))
        if mark in _NAME_MARKS:
            are_lists = [len(own) > 1 and own <= known for own in parts]
        else:
            is_rare = mark in _LIST_MARKS and 2 * len(nodes) <= len(values)
            are_lists = [is_rare or bool(own & known) for own in parts]
        if 2 * sum(are_lists) >= len(sample):
            node = int(nodes[are_lists.index(True)])
            cause = f"{_shown(values[node])} was read as one node, but may be a list; if so, give each arc its own row"
            yield Doubt(node, cause)
            return


def _among(texts: _Texts, words: set[str]) -> set[str]:
    """Those of some words that are labels."""
    is_wanted = pc.is_in(texts.written, pa.array(list(words), texts.written.type))
    return set(texts.written.filter(is_wanted).to_pylist())


def _pieces(values: np.ndarray, texts: _Texts) -> Iterator[Doubt]:
    """A bracket with no partner is left where the delimiter has cut a label in two."""
    for pair in filter(texts.has, _BRACKETS):
        opened, closed = (pc.count_substring(texts.written, bracket) for bracket in pair)
        for node in pc.indices_nonzero(pc.not_equal(opened, closed))[:1].to_pylist():
            advice = "if so, put labels in double quotes, or name the delimiter with --delimiter"
            yield Doubt(node, f"{_shown(values[node])} was read as a node, but may be part of a label; {advice}")
            return


def _look_alikes(values: Sequence[Any] | np.ndarray, texts: _Texts, noun: str = "nodes") -> Iterator[Doubt]:
    numbers = texts.likenesses().dictionary_encode().indices.to_numpy()  # which count up until one is repeated
    for node in np.flatnonzero(numbers != np.arange(len(numbers)))[:1].tolist():
        pair = f"{_shown(values[numbers[node]])} and {_shown(values[node])}"
        yield Doubt(node, f"{pair} look alike, but are separate {noun}; if they are one, write them alike")


def _text_among_numbers(values: np.ndarray, texts: _Texts, is_root: np.ndarray) -> Iterator[Doubt]:
    """Roots often have names of their own kind."""
    is_odd = ~texts.is_number & ~is_root
    if 0 < np.count_nonzero(is_odd) < np.count_nonzero(texts.is_number):
        node = int(np.argmax(is_odd))
        yield Doubt(
            node, f"{_shown(values[node])} was read as a node, but most labels are numbers; if it is a slip, mend it"
        )
