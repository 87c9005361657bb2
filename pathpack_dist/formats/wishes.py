"""The rules of a round as the user gave them: files, lists of labels, and an earlier result."""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from pathpack_dist.formats import folders, reading, results
from pathpack_dist.formats.hints import Hints
from pathpack_dist.formats.roots import RootsFile, RootsList, named_nodes
from pathpack_dist.formats.source import decoded, is_workbook, load
from pathpack_dist.formats.tables.table import check_line_lengths, content, split
from pathpack_dist.model.answer import Answer
from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.donors import Donors
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Census, Graph
from pathpack_dist.model.labels import Labels, label_list
from pathpack_dist.model.log import log
from pathpack_dist.model.options import Options
from pathpack_dist.model.restrictions import Earlier, Restrictions

DONOR = "donor:"
_HEADING = re.compile(r"(?i).*(source|target|from|to|tail|head|src|dst|donor|recipient|patient|node).*")


class Wishes:
    """Their files are read at once. The graph's labels, which come later, settle what they mean."""

    def __init__(self, options: Options) -> None:
        self._require = _Nodes(options.require, "required node")
        self._exclude = _Nodes(options.exclude, "excluded node")
        self._forbid = _Arcs(options.forbid)
        self._start = None if options.start is None else _Start(options.start)

    def resolve(self, census: Census) -> Restrictions:
        required, excluded = self._require.numbers(census.labels), self._exclude.numbers(census.labels)
        for label in census.labels.take(np.intersect1d(required, excluded)[:1]):
            raise InputError(f"{label!r} is both required and excluded")
        pool = census if isinstance(census, Graph) and census.donor is not None else None
        forbidden, failed = self._forbid.resolve(census.labels, pool)
        earlier = self._start.resolve(census.labels) if self._start else None
        return Restrictions(required, excluded, forbidden, failed, earlier)


def _is_file(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def _items(given: Any, what: str) -> list[Any]:
    if given is not None and not isinstance(given, Iterable):
        raise InputError(f"the {what} must be a file or a list, not {given!r}")
    return [] if given is None else label_list(given, f"the {what}")


class _Nodes:
    def __init__(self, given: Any, noun: str) -> None:
        self._noun = noun
        self._listed: RootsFile | RootsList = named_nodes(
            given if _is_file(given) else _items(given, f"{noun}s"), None, noun
        )

    def numbers(self, labels: Labels) -> np.ndarray:
        found = labels.find(wanted := self._listed.labels(labels, []))
        for at in np.flatnonzero(found < 0)[:1]:
            raise InputError(f"{self._noun} {wanted[at]!r} is not a node of the graph")
        return np.unique(found).astype(np.int64)


class _Arcs:
    """Rows that begin with a tail and a head. In a pool, the tail may be one donor."""

    def __init__(self, given: Any) -> None:
        self._rows: list[list[tuple[Any, Any]]] = []  # each one's possible readings
        self._blame: Callable[[str, int], InputError] = lambda cause, row: InputError(
            f"forbidden arc {row + 1}: {cause}"
        )
        self._is_text = _is_file(given)
        if not self._is_text:
            rows = [
                label_list(row, "an arc") if isinstance(row, Iterable) else []
                for row in _items(given, "forbidden arcs")
            ]
            self._rows = [[(row[0], row[1])] if len(row) > 1 else [] for row in rows]
        elif (
            folders.list_parts(given)
            or (file := load(given)).data.startswith((b"PAR1", b"ARROW1"))
            or is_workbook(file.data)
        ):
            arcs = reading.read_graph(given, None, Hints())
            ends = (map(str, arcs.labels.take(end)) for end in (arcs.tail, arcs.head))
            self._rows = [[pair] for pair in zip(*ends, strict=True)]
            self._blame = lambda cause, row: InputError(f"{given}, row {row + 1}: {cause}")
        else:
            check_line_lengths(source := decoded(file))
            text, numbers = content(source)
            self._rows = [_readings(line.strip()) for line in text.to_pylist()]
            self._blame = lambda cause, row: source.error(cause, int(numbers[row]))

    def resolve(self, labels: Labels, graph: Graph | None) -> tuple[np.ndarray, np.ndarray]:
        """The arcs' keys, and the single donors' matches. `graph` is given if it is a pool."""
        spelled = [label for readings in self._rows for pair in readings for label in pair]
        numbers = iter(labels.find(labels.from_text(spelled) if self._is_text else spelled).reshape(-1, 2).tolist())
        pool, keys, failed = _Matches(graph.donors if graph else None), [], []
        known = arc_keys(graph.tail, graph.head) if graph and self._rows else None
        for row, readings in enumerate(self._rows):
            found = [(pair, next(numbers)) for pair in readings]
            if not found:
                raise self._blame("expected a source and a target", row)
            (source, target), (tail, head) = max(found, key=lambda own: (own[1][0] >= 0) + (own[1][1] >= 0))
            donor, is_idle = pool.donor(source, tail), False
            if head >= 0 and donor >= 0:
                failed += (matches := pool.of(donor, head))
                is_idle = not matches
            elif head >= 0 and tail >= 0:
                if pool.is_meant_as_donor(source, tail, head):
                    raise self._blame(
                        f"recipient {source} has no such match; for the donor, write {DONOR}{source}", row
                    )
                keys.append(tail << 32 | head)
                is_idle = known is not None and keys[-1] not in known[known.searchsorted(keys[-1]) :][:1]
            elif not (self._is_text and not row and max(tail, head, donor) < 0 and _HEADING.fullmatch(str(source))):
                raise self._blame(f"{target if max(tail, donor) >= 0 else source!r} is not a node of the graph", row)
            if is_idle:
                log.warning(
                    f"warning: {self._blame(f'the pool has no match from {source} to {target} to forbid', row)}"
                )
        return np.unique(np.array(keys, np.int64)), np.unique(np.array(failed, np.int64))


def _readings(line: str) -> list[tuple[str, str]]:
    readings = []
    for delimiter in ("\t", ",", ";", " "):
        with suppress(ValueError):
            cells = [cell.strip() for cell in split(line, delimiter) if cell or delimiter != " "]
            readings += [(cells[0], cells[1])] if len(cells) > 1 else []
    return readings


class _Matches:
    """Finding a pool's matches by their donors' ids."""

    def __init__(self, donors: Donors | None) -> None:
        self._donors = donors
        self._number = {} if donors is None else {name: number for number, name in enumerate(donors.id.tolist())}

    def donor(self, name: Any, node: int) -> int:
        """The one that a source names, or -1. A node's label comes before a donor's id."""
        return self._number.get(name.removeprefix(DONOR), -1) if node < 0 and isinstance(name, str) else -1

    def of(self, donor: int, head: int) -> list[int]:
        assert self._donors
        return list(np.flatnonzero((self._donors.giver == donor) & (self._donors.head == head)))

    def is_meant_as_donor(self, name: Any, tail: int, head: int) -> bool:
        if (donors := self._donors) is None or name not in self._number or not self.of(self._number[name], head):
            return False
        return tail << 32 | head not in arc_keys(donors.node[donors.giver], donors.head)


class _Start:
    def __init__(self, given: Any) -> None:
        if not isinstance(given, Answer) and not _is_file(given):
            raise InputError(f"the start must be a Result or a result file, not a {type(given).__name__}")
        self._is_file, self._name = _is_file(given), str(given) if _is_file(given) else "the start"
        self._record = results.read_record(given) if self._is_file else vars(given)

    def resolve(self, labels: Labels) -> Earlier:
        paths, cycles = (
            [results.typed(own, labels) for own in self._record[key]] if self._is_file else self._record[key]
            for key in ("paths", "cycles")
        )
        length = np.fromiter(map(len, paths + cycles), np.int64)
        node, ends = labels.find(every := [*chain(*paths, *cycles)]), np.cumsum(length)[length > 0]
        if len(node) and (node < 0).all():
            raise InputError(f"{self._name} has no node in common with the graph")
        for at in np.flatnonzero((node >= 0) & (np.bincount(node + 1)[node + 1] > 1))[:1]:
            raise InputError(f"{self._name} is no valid result: it uses {every[at]!r} twice")
        following, is_cycle = np.roll(node, -1), (np.arange(len(length)) >= len(paths))[length > 0]
        following[ends - 1] = np.where(is_cycle, node[ends - length[length > 0]], -1)
        child, size = np.full(len(labels) + 1, -1, np.int32), np.zeros(len(labels) + 1, np.int64)
        child[node], size[node] = np.where(following == node, -1, following), np.repeat(length, length)
        details = self._record.get("details")
        stated = self._record.get("gap"), details.get("usable_arcs") if isinstance(details, dict) else None
        return Earlier(paths, cycles, child[:-1], size[:-1], *(x if isinstance(x, int | float) else 0 for x in stated))
