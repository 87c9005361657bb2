"""Writing a random graph a block at a time: as an edge list, or as a folder of Parquet parts."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from pathpack_dist.formats import folders, storage
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.generate import Recipe

_STYLE = csv.WriteOptions(include_header=False, delimiter="\t")
_PART = re.compile(r"part-\d{5}\.parquet|_temporary/unfinished")
_LEAST_BYTES_AN_ARC = 2  # low, so as to refuse only a graph that surely won't fit


def write(
    recipe: Recipe, prefix: str, parts: int | None, progress: Callable[[int, float], None]
) -> list[tuple[str, int]]:
    """Gives where the arcs and the roots went, and how many there are. Roots that get no arc are left out."""
    if parts is not None and not 1 <= parts <= folders.MAX_PARTS:
        raise InputError(f"--parts must be from 1 to {folders.MAX_PARTS:,}, not {parts}")
    prefix = prefix.rstrip("/") if parts else prefix
    graph, roots_name = prefix if parts else storage.suffixed(prefix, ".txt"), storage.suffixed(prefix, ".roots")
    storage.check_writable(roots_name, int(_LEAST_BYTES_AN_ARC * recipe.expected_arcs) + 1)
    _check_folder(graph) if parts else storage.check_writable(graph)
    arcs, roots, last_root = 0, 0, -1

    def tables() -> Iterator[Any]:
        nonlocal arcs, roots, last_root
        for tail, head in recipe.blocks():
            fresh = np.unique(tail[(tail > last_root) & (tail < recipe.roots)])
            csv.write_csv(pa.table({"root": fresh}), roots_file, _STYLE)
            weight = {"weight": recipe.weigh(tail, head)} if recipe.weights else {}
            yield pa.table({"source": tail.astype(np.int32), "target": head.astype(np.int32), **weight})
            arcs, roots, last_root = arcs + len(tail), roots + len(fresh), int(fresh.max(initial=last_root))
            progress(arcs, min(1.0, round(arcs / recipe.expected_arcs, 2)))
        roots_file.flush()

    with storage.atomic_output(roots_name) as roots_file:
        _write_parts(tables(), graph, recipe.nodes, parts) if parts else _write_text(tables(), graph, recipe)
    return [(graph, arcs), (roots_name, roots)]


def _check_folder(folder: str) -> None:
    files = storage.files_under(folder)
    if files is None and storage.exists(folder):
        raise InputError(f"{folder}: cannot write parts there: it is a file")
    for name in (name for name in files or () if not _PART.fullmatch(name)):
        raise InputError(f"{folder}: cannot write parts there: it holds {name}, which would be lost")


def _write_text(tables: Iterator[Any], location: str, recipe: Recipe) -> None:
    words = (
        f"--nodes {recipe.nodes} --root-fraction {recipe.root_fraction} --degree {recipe.degree} --seed {recipe.seed}"
    )
    words += " --weights {} {}".format(*recipe.weights) if recipe.weights else ""
    with storage.atomic_output(location) as file:
        file.write(f"# Directed graph: pathpack generate {words}\n".encode())
        for table in tables:
            csv.write_csv(table, file, _STYLE)


def _write_parts(tables: Iterator[Any], location: str, nodes: int, parts: int) -> None:
    """Each part holds the arcs out of one range of the nodes."""
    table = next(tables)
    with storage.atomic_folder(location) as folder:
        for part in range(parts):
            with (
                storage.atomic_output(storage.inside(folder, f"part-{part:05}.parquet")) as file,
                parquet.ParquetWriter(
                    file, table.schema, use_dictionary=["source", "weight"], write_page_checksum=True
                ) as writer,
            ):
                while True:
                    rows = int(np.searchsorted(table["source"].to_numpy(), nodes * (part + 1) // parts))
                    if rows:
                        writer.write_table(table[:rows])
                    if len(table := table[rows:]) or (following := next(tables, None)) is None:
                        break
                    table = following
