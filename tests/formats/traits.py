"""One graph, written with a seeded mix of the traits that other tools give their tables."""

import csv
import gzip
import random
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
from pyarrow import parquet

LABELS = {
    "counting": lambda node: node + 1,
    "sparse": lambda node: 1000 + 37 * node,
    "floats": lambda node: float(11 + node),
    "codes": lambda node: f"P{node}",
    "padded": lambda node: f"{node + 1:04}",
    "names": lambda node: f"Zo\xeb {node}b",
}
HEADERS = [None, ("source", "target"), ("from", "to"), ("V1", "V2"), ("u", "v"), ("Source", "Target"), ("src", "dst")]
INDEXES = [None, None, "", "Unnamed: 0", "edge_id", "row names"]


class Case(NamedTuple):
    traits: dict
    graph: Path
    roots: object
    arcs: dict  # with their weights
    options: dict


def write_case(seed, folder):
    rng = random.Random(seed)
    traits = {
        "labels": rng.choice(list(LABELS)),
        "header": rng.choice(HEADERS),
        "index": rng.choice(INDEXES),
        "quoting": rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC, csv.QUOTE_ALL]),
        "delimiter": rng.choice(",,;\t| "),
        "layout": rng.choice(
            ["file", "file", "file", "gzip", "parts", "keyed", "by source", "parquet", "parquet by source"]
        ),
        "weighted": rng.random() < 0.5,
        "roots": rng.choice(["list", "file", "file", "headed", "R", "pandas"]),
    }
    _reconcile(traits)
    label, nodes = LABELS[traits["labels"]], rng.choice([4, 9, 40])
    ends = [(node, node + 1) for node in range(nodes - 1)]
    ends += [(rng.randrange(nodes), rng.randrange(1, nodes)) for _ in range(nodes)]
    ends = [(tail, head) for tail, head in dict.fromkeys(ends) if tail != head]
    rows = [[label(tail), label(head), *[rng.randint(101, 999) / 4] * traits["weighted"]] for tail, head in ends]
    arcs = {(row[0], row[1]): row[2] if traits["weighted"] else None for row in rows}
    options = {}
    if isinstance(label(0), str) and traits["header"] in (("V1", "V2"), ("u", "v")) and not traits["weighted"]:
        options["header"] = True  # as such words above text could be an arc
    return Case(traits, _write_graph(rows, traits, folder), _write_roots(label(0), traits, folder), arcs, options)


def _reconcile(traits):
    """Away with the mixes that no tool writes, or that say two things at once."""
    if "by source" in traits["layout"]:
        traits["header"] = traits["header"] if traits["header"] not in (None, ("V1", "V2"), ("u", "v")) else HEADERS[1]
    if "parquet" in traits["layout"]:
        traits["header"] = traits["header"] or HEADERS[1]
    if traits["index"] == "row names":  # as R's write.table has them
        traits["quoting"] = csv.QUOTE_NONNUMERIC
    is_nameless = traits["index"] in ("", "row names")
    if not traits["header"] or (is_nameless and traits["layout"] not in ("file", "gzip")):
        traits["index"] = None
    if traits["index"] == "" and traits["delimiter"] == " ":
        traits["quoting"] = csv.QUOTE_NONNUMERIC


def _write_graph(rows, traits, folder):
    header = traits["header"] and [*traits["header"], *["weight"] * traits["weighted"]]
    layout, parts = traits["layout"], {}
    for number, row in enumerate(rows):
        place = {"parts": f"part-{number % 2}", "keyed": f"year={2024 + number % 2}/0"}.get(layout, "graph")
        if "by source" in layout:
            place, row = f"{header[0]}={row[0]}/0", row[1:]
        parts.setdefault(place, []).append([str(number + 1)] * (traits["index"] is not None) + row)
    if "by source" in layout:
        header = header[1:]
    if traits["index"] not in (None, "row names"):
        header = [traits["index"], *header]
    suffix = ".parquet" if "parquet" in layout else ".csv.gz" if layout == "gzip" else ".csv"
    for place, own in parts.items():
        path = folder / "data" / f"{place}{suffix}"
        path.parent.mkdir(parents=True, exist_ok=True)
        if "parquet" in layout:
            parquet.write_table(pa.table(list(map(list, zip(*own, strict=True))), header), path)
            continue
        with (gzip.open if layout == "gzip" else open)(path, "wt", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, delimiter=traits["delimiter"], quoting=traits["quoting"])
            writer.writerows([header, *own] if header else own)
    return path if list(parts) == ["graph"] else folder / "data"


def _write_roots(root, traits, folder):
    if traits["roots"] == "list":
        return [int(root) if isinstance(root, float) else root]
    quoted = f'"{root}"' if isinstance(root, str) else root
    text = {
        "file": f"{root}\n",
        "headed": f"root\n{root}\n",
        "R": f'"","x"\n"1",{quoted}\n',
        "pandas": f",0\n0,{root}\n",
    }
    (folder / "roots").write_text(text[traits["roots"]], encoding="utf-8")
    return folder / "roots"
