"""`read`: recognise a file's format, and make an Instance of it."""

import os
import re
import time
from collections.abc import Iterable
from typing import Any

from pathpack_dist.arcs import Arcs
from pathpack_dist.errors import InputError
from pathpack_dist.formats import columnar, documents, edgelist, graphml, kep, kidney_solver, matrixmarket, preflib
from pathpack_dist.formats.columns import Columns
from pathpack_dist.formats.dialect import Hints
from pathpack_dist.formats.roots import RootsFile
from pathpack_dist.formats.source import Source, decoded, load, marked_encoding
from pathpack_dist.instance import Instance, label_list
from pathpack_dist.options import FORMATS

_BY_SUFFIX = {
    ".parquet": "parquet",
    ".arrow": "arrow",
    ".arrows": "arrow",
    ".feather": "arrow",
    ".mtx": "mtx",
    ".graphml": "xml",
    ".xml": "xml",
    ".json": "json",
    ".yaml": "yaml",
    ".yml": "yaml",
    ".wmd": "wmd",
    ".input": "input",
    ".ndds": "input",
}
_BY_OPENING = {
    r"(?i)\s*%%MatrixMarket": "mtx",
    r"\s*<(\?xml|!DOCTYPE|graphml[\s>]|data[\s>])": "xml",
    r'\s*\{\s*"[^"]*"\s*:': "json",
    r"(---\s+)?(schema: *\d+|donors:)\s*\n": "yaml",
    r"(?s)#.*\n# NUMBER ALTERNATIVES:": "wmd",
}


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
) -> Instance:
    """Read a graph or a kidney pool from a path, a URI, or "-" for standard input.

    `roots` is a file with one label a line, or the labels themselves. `root_fraction` (drawn with `seed`) and
    `roots_from_sources` are its alternatives; a kidney pool needs none of the three. The other options are those of
    the command line, described in docs/formats.md, and are needed only where a file could be read two ways.
    """
    began = time.perf_counter()
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    if graph == "-" and isinstance(roots, str) and roots == "-":
        raise InputError("the graph and the roots can't both come from standard input")
    file = load(graph)
    roots_file = RootsFile(decoded(load(roots), encoding)) if isinstance(roots, str | os.PathLike) else None
    listed: Any = None if roots is None or isinstance(roots, str | os.PathLike) else label_list(roots)
    is_root = roots_file.may_name if roots_file else (listed or []).__contains__
    hints = Hints(Columns(source, target, weight), delimiter, header, skip_lines, decimal, encoding, is_root)
    arcs = _parse(file, format or _recognise(file), hints)
    del file
    if undirected and arcs.donor is not None:
        raise InputError("a kidney pool can't be undirected: a match runs from a donor to a recipient")
    if undirected and not arcs.undirected:
        arcs.undirected = True
        arcs.notes.append("read as undirected, so each edge is two arcs")
    if roots_file:
        listed = arcs.labels.values[roots_file.resolve(arcs.labels, arcs.notes)]
    instance = Instance._rooted(
        arcs, listed, root_fraction=root_fraction, roots_from_sources=roots_from_sources, seed=seed
    )
    instance._read_seconds = time.perf_counter() - began
    return instance


def _recognise(file: Source) -> str:
    if file.data.startswith(b"PAR1") and b"\x00" in file.data[:4096]:
        return "parquet"
    if file.data.startswith((b"ARROW1\x00", b"\xff\xff\xff\xff")):
        return "arrow"
    opening = file.data[:4096].decode(marked_encoding(file.data) or "utf-8", "replace").replace("\r\n", "\n")
    by_opening = (name for pattern, name in _BY_OPENING.items() if re.match(pattern, opening))
    return _BY_SUFFIX.get(file.suffix) or next(by_opening, "edges")


def _parse(file: Source, format: str, hints: Hints) -> Arcs:
    if format in ("parquet", "arrow"):
        table = columnar.parquet_table(file) if format == "parquet" else columnar.arrow_table(file)
        return columnar.from_table(table, hints.columns, file.name)
    if format != "edges" and (hints.columns.source or hints.columns.target):
        raise file.error("this format has no columns for --source and --target to choose")
    if format == "xml":
        root = documents.parse_xml(file)
        return graphml.read(file, root, hints.columns.weight) if root.tag == "graphml" else kep.from_xml(file, root)
    text = decoded(file, hints.encoding)
    if format == "edges":
        return edgelist.read(text, hints)
    if format == "json":
        return kep.from_document(text, documents.parse_json(text, numbers_as_text=True))
    if format == "yaml":
        return kep.from_document(text, documents.parse_yaml(text))
    return {"mtx": matrixmarket.read, "wmd": preflib.read, "input": kidney_solver.read}[format](text)
