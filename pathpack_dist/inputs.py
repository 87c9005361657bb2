"""`read`, `open_graph` and `generate`: from the name of a graph, or its recipe, to an instance."""

import os
import sys
from collections.abc import Iterable
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from pathpack_dist.formats.hints import Columns, Hints
from pathpack_dist.formats.lists import pairs as pair_lists
from pathpack_dist.formats.lists.nodes import are_among, named_nodes
from pathpack_dist.formats.request import Files, Origin, Request
from pathpack_dist.formats.tables import xlsx
from pathpack_dist.instance import Instance, LazyInstance, in_memory, with_nodes
from pathpack_dist.model.arcs import Arcs, Conventions
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.generate import Recipe
from pathpack_dist.model.graph import Graph, RootRule
from pathpack_dist.model.keywords import check_keywords
from pathpack_dist.model.options import FORMATS

_DIALECT = ("delimiter", "header", "skip_lines", "decimal", "encoding", "transpose", "sheet", "node_label")


def read(
    graph: str | os.PathLike[str],
    roots: str | os.PathLike[str] | Iterable[Any] | None = None,
    *,
    root_fraction: float | None = None,
    roots_from_sources: bool = False,
    seed: int = 0,
    format: str | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    undirected: bool = False,
    delimiter: str | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    decimal: str | None = None,
    encoding: str | None = None,
    transpose: bool = False,
    sheet: str | int | None = None,
    node_label: str | None = None,
    match: str | int | None = None,
    pairs: Any = None,
    success: str | int | None = None,
    nodes: Any = None,
    ignore_missing: bool = False,
) -> Instance:
    """Read a graph or a kidney pool from a file, a folder of parts, a URI, or "-" for standard input.

    `roots` is a file with one label a line, or the labels themselves. `root_fraction` (drawn with `seed`) and
    `roots_from_sources` are its alternatives; a kidney pool needs none of the three. `pairs` gives each donor's own
    recipient, and makes a pool of a table of matches. `success` is the column of each match's chance, and `nodes` a
    table of each node's priority, chance and group. `ignore_missing` passes over the roots and the rows of that table
    that the graph lacks. The other options are those of the command line, described in docs/formats.md, and are needed
    only where a file could be read two ways.
    """
    return Instance(in_memory(open_graph(**locals())))


def open_graph(
    graph: Any,
    roots: str | os.PathLike[str] | Iterable[Any] | None = None,
    *,
    root_fraction: float | None = None,
    roots_from_sources: bool = False,
    seed: int = 0,
    format: str | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    undirected: bool = False,
    match: str | int | None = None,
    pairs: Any = None,
    success: str | int | None = None,
    nodes: Any = None,
    ignore_missing: bool = False,
    **dialect: Any,
) -> LazyInstance:
    """Like `read`, with the same options, but only the roots are read now. `solve` has its shards read the arcs.

    `graph` may also be a Ray Dataset with a row for each arc.
    """
    check_keywords(open_graph, dialect, _DIALECT)
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    if all(isinstance(name, str) and name == "-" for name in (graph, roots)):
        raise InputError("the graph and the roots can't both come from standard input")
    rule = RootRule(
        root_fraction=root_fraction, roots_from_sources=roots_from_sources, seed=seed, ignore_missing=ignore_missing
    )
    rule.check(roots is not None)
    conventions = Conventions(dialect.get("encoding"), dialect.get("delimiter"))
    listed = named_nodes(() if roots is None else roots, "root", xlsx.ROOTS)
    hints = Hints(
        columns=Columns(source, target, weight, match, success),
        pairs=None if pairs is None else pair_lists.read(pairs, conventions),
        insist=format is not None,
        is_root=partial(listed.may_name, conventions),
        hold_the_roots=partial(are_among, listed, conventions, ignore_missing),
        **dialect,
    )
    request = Request(_origin(graph, format), hints, undirected, None if roots is None else listed, rule)
    return with_nodes(LazyInstance(request), nodes, ignores_missing=ignore_missing)


def generate(
    nodes: int,
    root_fraction: float = 0.2,
    degree: float = 3.0,
    seed: int = 0,
    *,
    weights: tuple[int, int] | None = None,
) -> Instance:
    """The paper's random graph, as `pathpack generate` writes it.

    Each arc into a non-root exists with probability `degree / nodes`. `weights` are the least and the greatest of
    uniform whole weights. Nodes that get no arc are left out.
    """
    whole = (nodes, seed, *(weights or ()))
    if not all(isinstance(number, Integral) for number in whole) or (weights is not None and len(weights) != 2):
        raise InputError("nodes and seed must be whole numbers, and weights a pair of them")
    recipe = Recipe(int(nodes), root_fraction, degree, int(seed), weights)
    tail, head = map(np.concatenate, zip(*recipe.blocks(), strict=True))
    arcs = Arcs.of(tail, head, recipe.weigh(tail, head) if weights else None)
    return Instance(Graph.of(arcs, np.flatnonzero(arcs.labels.values < recipe.roots), "no root has an arc"))


def _origin(graph: Any, format: str | None) -> Origin:
    if isinstance(graph, str | os.PathLike):
        return Files(graph, format)
    if "ray.data" not in sys.modules or not isinstance(graph, sys.modules["ray.data"].Dataset):
        kind = type(graph).__name__
        raise InputError(f"the graph must be a path, a URI or a Ray Dataset, not a {kind}; see Instance.from_arcs")
    from pathpack_dist.cluster.datasets import Dataset

    return Dataset(graph)
