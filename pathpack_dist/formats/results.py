"""Result files: JSON, CSV and Parquet. docs/results.md describes them."""

import csv
import io
import json
from dataclasses import MISSING, fields
from itertools import chain, groupby
from pathlib import PurePosixPath
from typing import IO, Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from pathpack_dist.formats import storage
from pathpack_dist.formats.documents import parse_json
from pathpack_dist.formats.source import Source, decoded, load
from pathpack_dist.formats.tables.columnar import parquet_table
from pathpack_dist.model.answer import Answer
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import column

FORMAT_VERSION = 1
_METADATA_KEY = b"pathpack"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", " ", "'")  # the last, so that the guard itself reads back
_PER_NODE = ("paths", "weights", "transplants")


def check_name(location: storage.Location) -> str:
    """The suffix, if it is one that can be written."""
    suffix = PurePosixPath(storage.file_name(location)).suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"{location}: a result's name must end in {', '.join(_WRITERS)}")
    return suffix


def write(result: Answer, location: storage.Location) -> None:
    writer = _WRITERS[check_name(location)]
    with storage.atomic_output(location) as file:
        writer(result, file)


def _record(result: Answer) -> dict[str, Any]:
    """The short fields first, so that a person can read them off the top of the file."""
    values = {field.name: getattr(result, field.name) for field in fields(Answer)}
    long = {name: values.pop(name) for name in (*_PER_NODE, "details")}
    return {
        "format_version": FORMAT_VERSION,
        **values,
        **{key: value for key, value in long.items() if value is not None},
    }


def _write_json(result: Answer, file: IO[bytes]) -> None:
    items = (f'  "{key}": {json.dumps(value, allow_nan=False, default=str)}' for key, value in _record(result).items())
    file.write(("{\n" + ",\n".join(items) + "\n}\n").encode())


def label_array(labels: list[Any]) -> Any:
    values = column(labels)
    return pa.array([str(label) for label in labels], pa.string()) if values.dtype == object else pa.array(values)


def table(result: Answer) -> Any:
    """A row per node. `weight` and `donor` belong to the arc into the node, so a root has none."""
    length = np.array([len(path) for path in result.paths], np.int64)
    place = np.arange(length.sum()) - np.repeat(np.cumsum(length) - length, length)
    columns = {
        "path": np.repeat(np.arange(1, len(length) + 1), length),
        "position": place + 1,
        "node": label_array(list(chain.from_iterable(result.paths))),
    }
    arc = pa.array(np.cumsum(place > 0) - 1, mask=place == 0)
    if result.weights is not None:
        columns["weight"] = pa.array(list(chain.from_iterable(result.weights)), pa.float64()).take(arc)
    if result.transplants is not None:
        columns["donor"] = label_array([gift["donor"] for gift in result.transplants]).take(arc)
    return pa.table(columns)


def _write_parquet(result: Answer, file: IO[bytes]) -> None:
    record = {key: value for key, value in _record(result).items() if key not in _PER_NODE}
    parquet.write_table(table(result).replace_schema_metadata({_METADATA_KEY: json.dumps(record)}), file)


def _write_csv(result: Answer, file: IO[bytes]) -> None:
    rows = table(result)
    write_csv(rows.append_column("format_version", pa.array([FORMAT_VERSION] * len(rows), pa.int64())), file)


def write_csv(rows: Any, file: IO[bytes]) -> None:
    """With no cell that a spreadsheet would run."""

    def guarded(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    writer = csv.writer(text := io.StringIO(newline=""))
    writer.writerow(rows.column_names)
    writer.writerows(zip(*(map(guarded, values.to_pylist()) for values in rows.columns), strict=True))
    whole = text.getvalue()
    file.write(whole.encode("ascii" if whole.isascii() else "utf-8-sig"))  # spreadsheets need the mark to see UTF-8


_WRITERS = {".json": _write_json, ".csv": _write_csv, ".parquet": _write_parquet}


def read_record(location: storage.Location) -> dict[str, Any]:
    """Whatever a result file holds, with `paths` at least. A CSV file has nothing else, and its labels are text."""
    source = load(location)
    if source.data.startswith(b"PAR1") or source.suffix == ".parquet":
        record = _read_parquet(source)
    else:
        text = decoded(source)
        record = parse_json(text) if source.suffix == ".json" or text.data.lstrip()[:1] == b"{" else _read_csv(source)
    paths = record.get("paths") if isinstance(record, dict) else None
    if not isinstance(paths, list) or not all(isinstance(path, list) for path in paths):
        raise source.error("this is not a result: it has no list of paths")
    if record.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise source.error(f"its format version is {record['format_version']}, which needs a later pathpack")
    return dict(record)


def read_answer(location: storage.Location) -> dict[str, Any]:
    """The fields of an Answer."""
    record = read_record(location)
    required = [field.name for field in fields(Answer) if field.default is field.default_factory is MISSING]
    if missing := [name for name in required if name not in record]:
        raise InputError(f"{location}: it has no {missing[0]!r}; only JSON and Parquet files hold a whole result")
    return {field.name: record[field.name] for field in fields(Answer) if field.name in record}


def _paths(source: Source, rows: list[tuple[int, int, Any]]) -> list[list[Any]]:
    """Rows of (path, position, item), in any order."""
    paths = []
    for number, group in groupby(sorted(rows, key=lambda row: row[:2]), lambda row: row[0]):
        members = list(group)
        if [row[1] for row in members] != list(range(1, len(members) + 1)):
            raise source.error(f"the positions on path {number} don't run 1, 2, 3 and so on")
        paths.append([row[2] for row in members])
    return paths


def _read_parquet(source: Source) -> dict[str, Any]:
    rows = parquet_table(source)
    try:
        record = dict(json.loads((rows.schema.metadata or {}).get(_METADATA_KEY, "{}")))
        order = [rows[name].cast(pa.int64()).fill_null(0).to_pylist() for name in ("path", "position")]
        values = {name: rows[name].to_pylist() for name in {"node"} | {"weight", "donor"} & set(rows.column_names)}
    except (KeyError, ValueError, TypeError, pa.ArrowException):
        raise source.error("this is not a result: it needs the columns path, position and node") from None
    paths = _paths(source, list(zip(*order, range(len(rows)), strict=True)))
    node = values["node"]
    record["paths"] = [[node[row] for row in path] for path in paths]
    if "weight" in values:
        record["weights"] = [[values["weight"][row] for row in path[1:]] for path in paths]
    if "donor" in values:
        record["transplants"] = [
            {"donor": values["donor"][row], "recipient": node[row]} for path in paths for row in path[1:]
        ]
    return record


def csv_rows(source: Source, first_name: str) -> "csv.DictReader[str]":
    """Of a file that `write_csv` wrote, and that a spreadsheet may have saved again."""
    # Decoding mends lone carriage returns, which a quoted label may hold; so take UTF-8 as it is.
    data = source.data.removeprefix(b"\xef\xbb\xbf")
    is_ours = data.startswith(f"{first_name},".encode()) and b"\r\n" in data
    body = (data if is_ours else decoded(source).data).decode(errors="replace")
    mark = body[len(first_name) :][:1]
    return csv.DictReader(io.StringIO(body, newline=""), delimiter=mark if mark in (";", "\t") else ",")


def _read_csv(source: Source) -> dict[str, Any]:
    reader = csv_rows(source, "path")
    rows, version = [], FORMAT_VERSION
    try:
        if not {"path", "position", "node"} <= set(reader.fieldnames or ()):
            raise source.error("this is not a result: it needs the columns path, position and node", 1)
        for row in reader:
            rows.append((int(row["path"]), int(row["position"]), row["node"].removeprefix("'")))
            version = max(version, int(row.get("format_version") or FORMAT_VERSION))
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError, csv.Error):
        raise source.error("expected a path number, a position and a node", reader.line_num) from None
    return {"format_version": version, "paths": _paths(source, rows)}
