"""A file or a folder, through the reader of its format, to arcs."""

from collections.abc import Callable
from dataclasses import replace

from pathpack_dist.formats import documents, storage
from pathpack_dist.formats.folders import Folder
from pathpack_dist.formats.graphs import dimacs, gml, graphml, matrixmarket, pajek, sif
from pathpack_dist.formats.hints import NO_COLUMN, Hints
from pathpack_dist.formats.pieces import columns, text
from pathpack_dist.formats.pieces.plan import File, Plan
from pathpack_dist.formats.pools import kep, kidney_solver, matrix, preflib
from pathpack_dist.formats.recognition import recognise, unread
from pathpack_dist.formats.source import Source, is_packed
from pathpack_dist.formats.streams import codec_of
from pathpack_dist.formats.tables import columnar, edgelist, typed, xlsx
from pathpack_dist.formats.tables.columns import Roles
from pathpack_dist.formats.tables.stored import Stored
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.model.arcs import Arcs

_TABLES = ("edges", "xlsx", *typed.READERS)
_WITH_KEYS = ("xml", "gml", "json", "yaml")
_TEXT_READERS: dict[str, Callable[[Source, Hints], Arcs]] = {
    "edges": edgelist.read,
    "sif": sif.read,
    "dimacs": dimacs.read,
    "pajek": pajek.read,
    "gml": gml.read,
    "mtx": lambda file, _: matrixmarket.read(file),
    "wmd": lambda file, _: preflib.read(file),
    "input": lambda file, _: kidney_solver.read(file),
    "json": lambda file, hints: kep.from_document(
        file, documents.parse_json(file, numbers_as_text=True), hints.columns.success
    ),
    "yaml": lambda file, hints: kep.from_document(file, documents.parse_yaml(file), hints.columns.success),
}
_FOREIGN_XML = {"gexf": "a GEXF file", "graph": "an XGMML file", "RDF": "RDF triples", "gxl": "a GXL file"}


def read_graph(location: storage.Location, format: str | None, hints: Hints) -> Arcs:
    """All of it, in this process."""
    stored = Stored.at(location)
    file = stored.files[0]
    format = _format_of(file, format, hints)
    if format in typed.READERS:
        arcs = columnar.read(stored.columns(format, hints), hints)
    elif stored.folder and format != "edges":
        raise file.error("only tables of text or of typed columns are read as a folder of parts; name one file")
    elif format == "xlsx":
        sheet = xlsx.of_arcs(file, hints.sheet)
        arcs = edgelist.read(sheet.text, replace(hints, delimiter=sheet.delimiter or hints.delimiter))
        arcs.notes.insert(0, f"the arcs are on the sheet {sheet.title!r}")
        arcs.warnings += sheet.warnings
    elif format == "xml":
        arcs = _from_xml(file, hints)
    else:
        arcs = _TEXT_READERS[format](stored.text(hints), hints)
    arcs.are_rows = format in _TABLES
    if stored.folder:
        stored.folder.describe(arcs)
    return arcs


def read_table(location: storage.Location, format: str | None, hints: Hints) -> tuple[Table, Roles] | None:
    """The whole table that `read_graph` takes its arcs from; or None, unless it is one with a row for each."""
    stored = Stored.at(location)
    format = _format_of(stored.files[0], format, hints)
    if format in typed.READERS:
        table = stored.columns(format, hints)
        is_matrix = hints.pairs and matrix.in_columns(table, hints.pairs) is not None
        return None if is_matrix else (table, columnar.survey(table, hints)[1])
    if format == "xlsx":
        sheet = xlsx.of_arcs(stored.files[0], hints.sheet)
        return edgelist.table_of(sheet.text, replace(hints, delimiter=sheet.delimiter or hints.delimiter))
    return edgelist.table_of(stored.text(hints), hints) if format == "edges" else None


def plan_pieces(location: storage.Location, format: str | None, hints: Hints) -> Plan | None:
    """None if it is small, or of a kind that is always read whole."""
    folder = Folder.at(location)
    parts = list(folder.parts) if folder else [str(location)]
    files = [file for part in parts if part != "-" and (file := File.at(part))]
    if len(files) < len(parts) or hints.needs_whole or not (opening := text.first_parts(files)):
        return None
    if is_packed(opening[0].data) or not (opening[-1].is_cut or opening[0].data.startswith(b"PAR1")):
        return None
    format, plan = _format_of(opening[0], format, hints), None
    if format == "parquet" and not any(map(_is_compressed, files)):
        plan = columns.plan_parquet(str(location), files, hints, folder)
    elif format == "edges" and opening[-1].is_cut:
        plan = text.plan(files, opening, hints, folder)
    if plan and folder:
        folder.describe(plan.opening)
    return plan


def _is_compressed(file: File) -> bool:
    with file.open() as stream:
        return codec_of(stream.read(16)) is not None


def _format_of(file: Source, named: str | None, hints: Hints) -> str:
    format = named or recognise(file)
    if format == "sif" and not hints.insist and (hints.columns.has_ends or hints.pairs or sif.has_header(file, hints)):
        format = "edges"
    _check_options(file, format, hints)
    return format


def _check_options(file: Source, format: str, hints: Hints) -> None:
    if format not in _TABLES and (hints.columns.source or hints.columns.target):
        raise file.error("this format has no columns for --source and --target to choose")
    for option, value, formats, kinds in (
        ("--transpose", hints.transpose or None, ("edges", "xlsx"), "delimited text and sheets"),
        ("--pairs", hints.pairs, _TABLES, "tables of matches"),
        ("--match", None if hints.columns.match == NO_COLUMN else hints.columns.match, _TABLES, "tables"),
        ("--success", hints.columns.success, (*_TABLES, *_WITH_KEYS), "tables, GraphML, GML and kep_solver's pools"),
        ("--sheet", hints.sheet, ("xlsx",), ".xlsx workbooks"),
        ("--node-label", hints.node_label, ("xml", "gml", "pajek"), "GraphML, GML and Pajek"),
    ):
        if value is not None and format not in formats:
            raise file.error(f"{option} is for {kinds}, and this file's format is {format}")


def _from_xml(file: Source, hints: Hints) -> Arcs:
    root = documents.parse_xml(file)
    if root.tag in _FOREIGN_XML:
        raise unread(file, _FOREIGN_XML[root.tag])
    return graphml.read(file, root, hints) if root.tag == "graphml" else kep.from_xml(file, root, hints.columns.success)
