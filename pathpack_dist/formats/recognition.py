"""Which format a file has, by its name and its opening. Formats that pathpack does not read are named."""

import re

from pathpack_dist.formats.source import Source, is_workbook, marked_encoding
from pathpack_dist.model.errors import InputError

_OPENING_BYTES = 2**16
_COMMENTS = r"(?:\s*+[#%].*+)*+\s*+"
_DIMACS_COMMENTS = r"(?:\s*+c(?:[ \t].*+)?\n)*+\s*+"

_BY_SUFFIX = {
    ".parquet": "parquet",
    ".arrow": "arrow",
    ".arrows": "arrow",
    ".feather": "arrow",
    ".orc": "orc",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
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
# Names such as .net, .gr and .graph are given to plain edge lists too, so for those only the content counts.
_BY_OPENING = {
    r"(?i)\s*%+ ?MatrixMarket\s+(matrix|vector)": "mtx",
    r"\s*<(\?xml|!DOCTYPE|!--|(graphml|data|gexf|graph)[\s>])": "xml",
    r'\s*(\[\s*)?\{\s*"[^"]*"\s*:': "json",
    r"(---\s+)?(schema: *\d+|donors:)\s*\n": "yaml",
    r"(?s)#.*\n# NUMBER ALTERNATIVES:": "wmd",
    rf"(?i){_COMMENTS}(?:\*network\b.*+{_COMMENTS})?\*vertices\b": "pajek",
    rf'(?i){_COMMENTS}(?:(?:creator|version)\s+(?:"[^"]*+"|\S++)\s++)*+graph\s*\[': "gml",
    rf"{_DIMACS_COMMENTS}p[ \t]+(sp|edges?|col|max|min|asn|mat|tw|td|ds|cep|aux|cnf)[ \t]+\w+[ \t]+\w": "dimacs",
    rf"{_DIMACS_COMMENTS}p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*\n{_DIMACS_COMMENTS}[ae][ \t]+\d+[ \t]+\d+": "dimacs",
    rf"{_COMMENTS}(?:\S++[ \t]++(?:pp|pd|pr|rc|cr|gl|pm|mp)[ \t]++\S.*+\s*+|[^\s,;]++[ \t]*+\n\s*+)++\Z": "sif",
}
# A line that is a whole object, with another after it or with nothing nested in it. Spark names such files .json.
_JSON_LINES = r'\s*\{[ \t]*"(?:.*\}[ \t]*[\r\n]\s*\{|[^{\[\n]*\}\s*\Z)'
POOL_END = rb"-1[ \t]+-1[ \t]+-1(\.0*)?"  # of each section of kidney_solver's files
_POOL_OPENING, _POOL_ENDING = rf"{_COMMENTS}\d+[ \t]+\d+[ \t]*\n", rb"\n[ \t]*%b\s*\Z" % POOL_END

DOT, METIS, TGF, TRIPLES = "a Graphviz DOT file", "a METIS graph", "Trivial Graph Format (TGF)", "RDF triples"
ADJACENCY_LIST, ADJACENCY_MATRIX = "an adjacency list", "an adjacency matrix"
_FOREIGN_SUFFIXES = {
    **dict.fromkeys((".dot", ".gv"), DOT),
    **dict.fromkeys((".nt", ".nq", ".ttl", ".n3"), TRIPLES),
    **dict.fromkeys((".adjlist", ".multiline_adjlist"), ADJACENCY_LIST),
    ".metis": METIS,
    ".tgf": TGF,
    ".lgl": "an LGL adjacency list",
    ".g6": "a graph6 file",
    ".s6": "a sparse6 file",
}
_DOT_COMMENTS = r"(?:\s*+(?:#.*+|//.*+|/\*(?s:.*?)\*/))*+\s*+"
_FOREIGN_OPENINGS = {
    rf'(?i){_DOT_COMMENTS}(strict\s+)?(di)?graph(\s+("[^"]*+"|[\w.-]++))?\s*\{{(?!\'|\}}\n\S)': DOT,
    rf"{_COMMENTS}(problemData|rootNodes[,;\t]\d+)[,;\t ]*\n": "a kepLib pool",
    rf"{_COMMENTS}(<[^\s>]*+>|_:\S++)[ \t]+<[^\s>]*+>[ \t]+\S.*\.[ \t]*(\n|\Z)": TRIPLES,
    rf"{_COMMENTS}((@prefix|PREFIX) +\w*: *|@base +)<": TRIPLES,
    r"#.*\n# GMT \w{3} \w{3} .*\n# ?.*\n": f"{ADJACENCY_LIST} as networkx writes it",
    r"(?i)\s*dl[\s,]+n[rc]?\s*=": "a UCINET DL file",
    rf"{_COMMENTS}LEDA\.GRAPH": "a LEDA graph",
    r"(?i)\s*nodedef>": "a GDF file",
    r"(?i)\s*\*node data": "a VNA file",
    r"\s*\(tlp ": "a Tulip file",
    r">>(di)?(graph|sparse)6<<": "a graph6 file",
    r"(?i)\s*33d32945 STP": "a SteinLib file",
    r"NAME\s*:.*\n(.*\n){0,3}TYPE\s*:": "a TSPLIB file",
    r"(?i)\s*(flowchart|graph) (TD|TB|LR|RL|BT);?\n.*-->": "a Mermaid diagram",
    r"(?i)\s*<(!doctype html|html[\s>])": "a web page",
}
_FOREIGN_MAGIC = {
    b"\xd0\xcf\x11\xe0": "an old or an encrypted Excel workbook",
    b"\x93NUMPY": "a numpy array",
    b"SQLite format 3": "an SQLite database",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"\x28\xb5\x2f\xfd": "a file packed with zstd",
    **dict.fromkeys((b"\x80\x02", b"\x80\x03", b"\x80\x04\x95", b"\x80\x05\x95"), "a Python pickle"),
}


def unread(source: Source, format: str, line: int | None = None) -> InputError:
    advice = "save the graph as an edge list, with one arc a line"
    return source.error(f"this looks like {format}, which pathpack does not read; {advice}", line)


def table_format(file: Source) -> str | None:
    """That of a table which is not delimited text, or None."""
    data = file.data
    if data.startswith(b"PAR1") and b"\x00" in data[:4096]:
        return "parquet"
    if data.startswith((b"ARROW1\x00", b"\xff\xff\xff\xff")):
        return "arrow"
    if data.startswith(b"ORC") and data[-4:-1] == b"ORC" and b"\x00" in data[-4096:]:
        return "orc"
    if is_workbook(data):
        return "xlsx"
    if re.match(_JSON_LINES, data[:_OPENING_BYTES].decode(marked_encoding(data) or "utf-8", "replace")):
        return "jsonl"
    named = _BY_SUFFIX.get(file.suffix)
    return named if named in ("parquet", "arrow", "orc", "jsonl") else None


def recognise(file: Source) -> str:
    """One of the values of `--format`."""
    if format := table_format(file):
        return format
    if file.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[file.suffix]
    encoding = marked_encoding(file.data) or "utf-8"
    opening = re.sub(r"\r+\n|\r", "\n", file.data[:_OPENING_BYTES].decode(encoding, "replace"))
    if len(file.data) > _OPENING_BYTES:
        opening = opening[: opening.rfind("\n") + 1] or opening
    foreign = [name for magic, name in _FOREIGN_MAGIC.items() if file.data.startswith(magic)]
    foreign += [name for pattern, name in _FOREIGN_OPENINGS.items() if re.match(pattern, opening)]
    if foreign:
        raise unread(file, foreign[0])
    for pattern, format in _BY_OPENING.items():
        if re.match(pattern, opening) and (format != "sif" or re.search(r"\S[ \t]+\S", opening)):
            return format
    if re.match(_POOL_OPENING, opening) and re.search(_POOL_ENDING, file.data[-200:].replace(b"\x00", b"")):
        return "input"
    if file.suffix in _FOREIGN_SUFFIXES:
        raise unread(file, _FOREIGN_SUFFIXES[file.suffix])
    return "sif" if file.suffix == ".sif" and re.search(r"(?m)^[^\s#%].*?[ \t]++\S++[ \t]++\S", opening) else "edges"
