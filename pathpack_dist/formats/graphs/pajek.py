"""Pajek's `.net`. networkx's reader is not used, as it passes over lines that it can't read."""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from pathpack_dist.formats.graphs import naming
from pathpack_dist.formats.hints import NO_COLUMN, Hints
from pathpack_dist.formats.recognition import ADJACENCY_MATRIX, unread
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables.table import Line, check_line_lengths, is_comment, lines
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.labels import Labels

_WORD = re.compile(r'"((?:\\"(?=[^"]*")|[^"])*)"|(\S+)')
_ARC_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist")
_ABOUT_NODES = ("partition", "vector", "permutation", "cluster", "hierarchy")  # in a project file, after the network


@dataclass
class _Section:
    kind: str
    line: Line
    words: list[str]  # after the keyword
    rows: list[Line] = field(default_factory=list)


def read(source: Source, hints: Hints) -> Arcs:
    check_line_lengths(source)
    vertices, *sections = _sections(source)
    if not vertices.words or not re.fullmatch("[0-9]{1,18}", vertices.words[0]):
        raise source.error("expected the number of vertices", vertices.line.number)
    nodes = int(vertices.words[0])
    naming.check_node_count(source, nodes, vertices.line.number)
    rows = [row for section in sections for row in _rows(source, section, nodes)]
    if not rows:
        raise source.error("the file has no arcs")
    tail, head, weight, is_edge = map(np.array, zip(*rows, strict=True))
    arcs = Arcs(Labels(np.arange(1, nodes + 1)), tail.astype(np.int32), head.astype(np.int32))
    arcs.no_weight = f"{source.name} has no weights"
    if not np.isnan(weight).all() and hints.columns.weight != NO_COLUMN:
        arcs.weight = np.nan_to_num(weight, nan=1.0)  # Pajek's default
    arcs = arcs.with_undirected(is_edge, "the file")
    names = _names(source, vertices, nodes)
    return naming.relabelled(source, arcs, {"label": names} if names else {}, ["label", naming.ID], hints)


def _words(text: str) -> list[str]:
    if '"' not in text:
        return text.split()
    return [word or inside.replace('\\"', '"') for inside, word in _WORD.findall(text)]


def _sections(source: Source) -> list[_Section]:
    """The network's vertices, and then its arcs and edges."""
    sections: list[_Section] = []
    for line in lines(source):
        if (text := line.text.strip()).startswith("*"):
            keyword, *words = _words(text)
            sections.append(_Section(keyword[1:].lower(), line, words))
        elif not is_comment(text):
            if not sections or sections[-1].kind == "network":
                raise source.error("expected *Vertices", line.number)
            sections[-1].rows.append(line)
    sections = sections[1:] if sections and sections[0].kind == "network" else sections
    end = next((place for place, section in enumerate(sections) if section.kind in _ABOUT_NODES), len(sections))
    if not end or sections[0].kind != "vertices":
        raise source.error("expected *Vertices", sections[0].line.number if sections else None)
    for place, section in enumerate(sections[1:], 1):
        if section.kind == "matrix":
            raise unread(source, f"{ADJACENCY_MATRIX} in a Pajek file", section.line.number)
        if section.kind not in (_ARC_SECTIONS if place < end else (*_ABOUT_NODES, "vertices")):
            raise source.error(f"expected one network of *Arcs and *Edges, not *{section.kind}", section.line.number)
    return sections[:end]


def _node(source: Source, word: str, nodes: int, line: Line) -> int:
    if not re.fullmatch("[0-9]{1,18}", word) or not 1 <= int(word) <= nodes:
        raise source.error(f"{word[:60]!r} is not a vertex number from 1 to {nodes}", line.number)
    return int(word) - 1


def _names(source: Source, vertices: _Section, nodes: int) -> list[str | None]:
    """A vertex with no label goes by its number."""
    names: dict[int, str] = {}
    for line in vertices.rows:
        first, *rest = _words(line.text) or [""]
        if (node := _node(source, first, nodes, line)) in names:
            raise source.error(f"vertex {first} is listed twice", line.number)
        names[node] = rest[0] if rest else first
    return naming.as_integers([names.get(node) or str(node + 1) for node in range(nodes)]) if names else []


def _rows(source: Source, section: _Section, nodes: int) -> list[tuple[int, int, float, bool]]:
    """Tail, head, weight or NaN, and whether it is undirected."""
    rows, is_edge, is_list = [], section.kind.startswith("edges"), section.kind.endswith("list")
    for line in section.rows:
        words = _words(re.sub(r"^\s*\d+:", "", line.text))  # the number of a relation
        if len(words) < 2 - is_list:
            raise source.error("expected two vertex numbers", line.number)
        tail, *heads = (_node(source, word, nodes, line) for word in (words if is_list else words[:2]))
        weight = math.nan if is_list or len(words) < 3 else _weight(source, words[2], line)
        rows += [(tail, head, weight, is_edge) for head in heads]
    count = "".join(section.words[:1])
    if re.fullmatch("[0-9]{1,18}", count) and not is_list and int(count) != len(rows):
        cause = f"the header promises {int(count):,} {section.kind}, but the file has {len(rows):,}"
        raise source.error(cause, section.line.number)
    return rows


def _weight(source: Source, word: str, line: Line) -> float:
    try:
        if math.isfinite(weight := float(word)):
            return weight
    except ValueError:
        if re.fullmatch(r"[A-Za-z]+\d?|\[.*", word):  # a drawing parameter, or a span of time
            return math.nan
    raise source.error(f"the weight {word[:60]!r} is not a finite number", line.number)
