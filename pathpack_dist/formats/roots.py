"""The roots that the user names: a file with one label a line, or a list."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pathpack_dist.formats import folders, storage
from pathpack_dist.formats.source import Source, decoded, is_workbook, load
from pathpack_dist.formats.tables import xlsx
from pathpack_dist.formats.tables.cells import plain_integers
from pathpack_dist.formats.tables.table import COMMENT_MARKS, check_line_lengths, content, split
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import PLAIN_INTEGER, Labels, label_list, likeness, whole_number

_HEADER = re.compile(
    r"(?i)((root|node|id|label|name|source|start|vertex|vertices|altruist|donor|ndd|recipient|patient)s?[\s_.-]*)+|sep=."
)
_TITLE_LINES = 10
_SEARCHED = 200_000  # labels looked through for one like an unknown root


class RootsList:
    """Roots given as labels."""

    def __init__(self, roots: Iterable[Any]) -> None:
        self._roots = label_list(roots)

    def may_name(self, label: str) -> bool:
        return label in self._roots or (label.isdecimal() and whole_number(label) in self._roots)

    def are_among(self, labels: Labels) -> bool:
        return bool(self._roots) and bool((labels.find(self.labels(labels, [])) >= 0).all())

    def labels(self, labels: Labels, _: list[str]) -> list[Any]:
        """A root may be spelled as its file spells it, such as "2.0"."""
        if not labels.are_integers:
            return self._roots
        spelled = (isinstance(root, str) and not PLAIN_INTEGER.fullmatch(root) for root in self._roots)
        return [labels.from_text([root])[0] if own else root for root, own in zip(self._roots, spelled, strict=True)]


class RootsFile:
    """Or any other file of nodes, which its errors call by another noun."""

    def __init__(self, source: Source, noun: str = "root") -> None:
        check_line_lengths(source)
        self._source, self._noun = source, noun
        text, self._numbers = content(source)
        self._text = pc.utf8_trim_whitespace(text)
        if not len(text) and noun == "root":
            raise source.error("no roots: the file has no labels")

    @cached_property
    def _readings(self) -> list[list[str]]:
        return [_readings(line) for line in self._text.to_pylist()]

    def may_name(self, label: str) -> bool:
        return not _HEADER.fullmatch(label) and any(label in readings for readings in self._readings)

    def are_among(self, labels: Labels) -> bool:
        with suppress(InputError):
            return bool(len(self._resolve(labels, [])))
        return False

    def labels(self, labels: Labels, notes: list[str]) -> np.ndarray:
        return np.asarray(labels.values[self._resolve(labels, notes) if len(self._text) else []])

    def _resolve(self, labels: Labels, notes: list[str]) -> np.ndarray:
        """The roots' node numbers. The graph's labels settle how each line is to be read."""
        whole = plain_integers(pa.chunked_array([self._text])) if labels.are_integers else None
        if whole is not None:
            found = labels.find(whole)
        else:
            counts = np.array([len(readings) for readings in self._readings])
            options = labels.find(labels.from_text(text for readings in self._readings for text in readings))
            found = np.full(len(counts), -1)
            hits = np.flatnonzero(options >= 0)[::-1]  # backward, so that a line's first reading wins
            found[np.repeat(np.arange(len(counts)), counts)[hits]] = options[hits]
            self._check_comments(labels)

        skipped = 0
        for row in range(min(_TITLE_LINES, len(found)) if whole is None else 0):
            if found[row] >= 0:
                break
            if any(map(_HEADER.fullmatch, self._readings[row])):
                skipped = row + 1
        if skipped:
            notes.append(f"line {self._numbers[skipped - 1]} of the {self._noun}s file is its header")
            is_header = pc.equal(self._text, self._text[skipped - 1]).to_numpy(zero_copy_only=False)
            found[is_header] = found.max()  # joined parts repeat it
        for row in np.flatnonzero(found[skipped:] < 0)[:1] + skipped:
            text = self._text[row].as_py()
            advice = "one label a line" + "; if it is a heading, start it with #" * bool(row == 0 and whole is None)
            alike = likeness(text)
            if (
                near := next((label for label in labels.values[:_SEARCHED] if likeness(label) == alike), None)
            ) is not None:
                advice = f"it has {str(near)!a}, and this is {text!a}"
            cause = f"{self._noun} {text[:60]!r} is not a node of the graph ({advice})"
            raise self._source.error(cause, int(self._numbers[row]))
        if skipped == len(found) and self._noun == "root":
            raise self._source.error(
                f"no roots: {self._text[skipped - 1].as_py()!r} is not a node, and no line follows"
            )
        return found[skipped:]

    def _check_comments(self, labels: Labels) -> None:
        for comment in re.finditer(rb"(?m)^[ \t]*[#%].*", self._source.data):
            text = comment[0].decode().strip()
            if text not in COMMENT_MARKS and labels.find([text])[0] >= 0:
                cause = f"this may be a comment, or the node {text!r}; put such labels in double quotes"
                raise self._source.error(cause, self._source.line_at(comment.start()))


def named_nodes(
    nodes: storage.Location | Iterable[Any], encoding: str | None, noun: str = "root"
) -> RootsFile | RootsList:
    if not isinstance(nodes, str | os.PathLike):
        return RootsList(nodes)
    if parts := folders.list_parts(nodes):
        return RootsFile(folders.joined(nodes, folders.load_parts(parts), encoding), noun)
    file = load(nodes)
    return RootsFile(xlsx.roots_text(file) if is_workbook(file.data) else decoded(file, encoding), noun)


def _readings(line: str) -> list[str]:
    """What a line could mean: its one cell, in a sheet saved with any delimiter, or else itself."""
    if not re.search(r'[",;\t]', line):
        return [line]
    readings = [] if line.startswith('"') else [line]
    for delimiter in ",;\t":
        with suppress(ValueError):
            cells = [cell for cell in split(line, delimiter) if cell]
            readings += cells * (len(cells) == 1)
    return [*readings, line]
