"""`read`: a file or a folder, through the reader of its format, to an Instance."""

import os
import time
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

from pathpack_dist.formats import documents, folders, storage
from pathpack_dist.formats.graphs import dimacs, gml, graphml, matrixmarket, pajek, sif
from pathpack_dist.formats.hints import Columns, Hints
from pathpack_dist.formats.pools import kep, kidney_solver, preflib
from pathpack_dist.formats.recognition import recognise, unread
from pathpack_dist.formats.roots import RootsFile, RootsList
from pathpack_dist.formats.source import Source, decoded, is_workbook, load
from pathpack_dist.formats.tables import columnar, edgelist, xlsx
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.instance import Instance
from pathpack_dist.model.log import log
from pathpack_dist.model.options import FORMATS

_TABLES = ("edges", "parquet", "arrow", "xlsx")
_TEXT_READERS: dict[str, Callable[[Source, Hints], Arcs]] = {
    "edges": edgelist.read,
    "sif": sif.read,
    "dimacs": dimacs.read,
    "pajek": pajek.read,
    "gml": gml.read,
    "mtx": lambda text, _: matrixmarket.read(text),
    "wmd": lambda text, _: preflib.read(text),
    "input": lambda text, _: kidney_solver.read(text),
    "json": lambda text, _: kep.from_document(text, documents.parse_json(text, numbers_as_text=True)),
    "yaml": lambda text, _: kep.from_document(text, documents.parse_yaml(text)),
}
_FOREIGN_XML = {"gexf": "a GEXF file", "graph": "an XGMML file", "RDF": "RDF triples", "gxl": "a GXL file"}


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
) -> Instance:
    """Read a graph or a kidney pool from a file, a folder of parts, a URI, or "-" for standard input.

    `roots` is a file with one label a line, or the labels themselves. `root_fraction` (drawn with `seed`) and
    `roots_from_sources` are its alternatives; a kidney pool needs none of the three. The other options are those of
    the command line, described in docs/formats.md, and are needed only where a file could be read two ways.
    """
    began = time.perf_counter()
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    if graph == "-" and isinstance(roots, str) and roots == "-":
        raise InputError("the graph and the roots can't both come from standard input")
    given = _roots(roots, encoding)
    hints = Hints(
        columns=Columns(source, target, weight),
        delimiter=delimiter,
        header=header,
        skip_lines=skip_lines,
        decimal=decimal,
        encoding=encoding,
        transpose=transpose,
        sheet=sheet,
        node_label=node_label,
        insist=format is not None,
        is_root=given.may_name,
        hold_the_roots=given.are_among,
    )
    arcs = read_graph(graph, format, hints)
    if undirected and arcs.donor is not None:
        raise InputError("a kidney pool can't be undirected: a match runs from a donor to a recipient")
    if undirected and not arcs.undirected:
        arcs.undirected = True
        arcs.notes.append("read as undirected, so each edge is two arcs")
    labels = None if roots is None else given.labels(arcs.labels, arcs.notes)
    instance = Instance._rooted(
        arcs, labels, root_fraction=root_fraction, roots_from_sources=roots_from_sources, seed=seed
    )
    if not instance._is_root[instance._tail].any() and arcs.donor is None:
        turned = f"; if the arcs run the other way, use {arcs.reversal}, or --undirected if they run both ways"
        warning = "no arc leaves any root" + turned * bool(arcs.reversal and instance.dropped["arcs_into_roots"])
        instance.notes.append(f"warning: {warning}")
        log.warning(f"warning: {graph}: {warning}")
    instance._read_seconds = time.perf_counter() - began
    return instance


def _roots(roots: storage.Location | Iterable[Any] | None, encoding: str | None) -> RootsFile | RootsList:
    if not isinstance(roots, str | os.PathLike):
        return RootsList(() if roots is None else roots)
    if parts := folders.list_parts(roots):
        return RootsFile(folders.joined(roots, folders.load_parts(parts), encoding))
    file = load(roots)
    return RootsFile(xlsx.roots_text(file) if is_workbook(file.data) else decoded(file, encoding))


def read_graph(location: storage.Location, format: str | None, hints: Hints) -> Arcs:
    """Doubts are logged here, before the roots are looked up, since a misreading may be why that fails."""
    parts = folders.list_parts(location)
    files = folders.load_parts(parts) if parts else iter([load(location)])
    if (file := next(files, None)) is None:
        raise InputError(f"{location}: all its files are empty")
    format = format or recognise(file)
    if format == "sif" and not hints.insist and (hints.columns.has_ends or sif.has_header(file, hints)):
        format = "edges"
    _check_options(file, format, hints)
    if format in ("parquet", "arrow"):
        arcs = columnar.read(chain([file], files), format, hints.columns, str(location) if parts else file.name)
    elif parts and format == "edges":
        arcs = edgelist.read(folders.joined(location, chain([file], files), hints.encoding, hints.skip_lines), hints)
    elif parts:
        raise file.error("only edge lists, Parquet and Arrow files are read as a folder of parts; name one file")
    elif format == "xlsx":
        arcs = xlsx.read(file, hints)
    elif format == "xml":
        arcs = _from_xml(file, hints)
    else:
        arcs = _TEXT_READERS[format](decoded(file, hints.encoding), hints)
    if parts:
        arcs.notes.insert(0, f"a folder of {len(parts):,} part(s)")
    for warning in arcs.warnings:
        log.warning(f"warning: {warning}")
    return arcs


def _check_options(file: Source, format: str, hints: Hints) -> None:
    if format not in _TABLES and (hints.columns.source or hints.columns.target):
        raise file.error("this format has no columns for --source and --target to choose")
    for option, value, formats, kinds in (
        ("--transpose", hints.transpose or None, ("edges", "xlsx"), "delimited text and sheets"),
        ("--sheet", hints.sheet, ("xlsx",), ".xlsx workbooks"),
        ("--node-label", hints.node_label, ("xml", "gml", "pajek"), "GraphML, GML and Pajek"),
    ):
        if value is not None and format not in formats:
            raise file.error(f"{option} is for {kinds}, and this file's format is {format}")


def _from_xml(file: Source, hints: Hints) -> Arcs:
    root = documents.parse_xml(file)
    if root.tag in _FOREIGN_XML:
        raise unread(file, _FOREIGN_XML[root.tag])
    return graphml.read(file, root, hints) if root.tag == "graphml" else kep.from_xml(file, root)
