"""A file or a folder, through the reader of its format, to arcs."""

from collections.abc import Callable
from itertools import chain

from pathpack_dist.formats import documents, folders, storage
from pathpack_dist.formats.graphs import dimacs, gml, graphml, matrixmarket, pajek, sif
from pathpack_dist.formats.hints import Hints
from pathpack_dist.formats.pieces import columns, text
from pathpack_dist.formats.pieces.plan import File, Plan
from pathpack_dist.formats.pools import kep, kidney_solver, preflib
from pathpack_dist.formats.recognition import recognise, unread
from pathpack_dist.formats.source import Source, codec_of, decoded, is_packed, load
from pathpack_dist.formats.tables import columnar, edgelist, xlsx
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError

_TABLES = ("edges", "parquet", "arrow", "xlsx")
_TEXT_READERS: dict[str, Callable[[Source, Hints], Arcs]] = {
    "edges": edgelist.read,
    "sif": sif.read,
    "dimacs": dimacs.read,
    "pajek": pajek.read,
    "gml": gml.read,
    "mtx": lambda file, _: matrixmarket.read(file),
    "wmd": lambda file, _: preflib.read(file),
    "input": lambda file, _: kidney_solver.read(file),
    "json": lambda file, _: kep.from_document(file, documents.parse_json(file, numbers_as_text=True)),
    "yaml": lambda file, _: kep.from_document(file, documents.parse_yaml(file)),
}
_FOREIGN_XML = {"gexf": "a GEXF file", "graph": "an XGMML file", "RDF": "RDF triples", "gxl": "a GXL file"}


def read_graph(location: storage.Location, format: str | None, hints: Hints) -> Arcs:
    """All of it, in this process."""
    parts = folders.list_parts(location)
    files = folders.load_parts(parts) if parts else iter([load(location)])
    if (file := next(files, None)) is None:
        raise InputError(f"{location}: all its files are empty")
    format = _format_of(file, format, hints)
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
    arcs.notes[:0] = _folder_notes(parts)
    return arcs


def plan_pieces(location: storage.Location, format: str | None, hints: Hints) -> Plan | None:
    """None if it is small, or of a kind that is always read whole."""
    parts = folders.list_parts(location)
    files = [file for part in parts or [str(location)] if part != "-" and (file := File.at(part))]
    if len(files) < len(parts or [location]) or hints.transpose or not (opening := text.first_parts(files)):
        return None
    if is_packed(opening[0].data) or not (opening[-1].is_cut or opening[0].data.startswith(b"PAR1")):
        return None
    format, plan = _format_of(opening[0], format, hints), None
    if format == "parquet" and not any(map(_is_compressed, files)):
        plan = columns.plan_parquet(str(location), files, hints.columns, bool(parts))
    elif format == "edges" and opening[-1].is_cut:
        plan = text.plan(location, files, opening, hints, bool(parts))
    if plan:
        plan.opening.notes[:0] = _folder_notes(parts)
    return plan


def _is_compressed(file: File) -> bool:
    with file.open() as stream:
        return codec_of(stream.read(16)) is not None


def _folder_notes(parts: list[str] | None) -> list[str]:
    return [f"a folder of {len(parts):,} part(s)"] if parts else []


def _format_of(file: Source, named: str | None, hints: Hints) -> str:
    format = named or recognise(file)
    if format == "sif" and not hints.insist and (hints.columns.has_ends or sif.has_header(file, hints)):
        format = "edges"
    _check_options(file, format, hints)
    return format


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
