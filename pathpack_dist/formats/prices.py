"""Price files: CSV or Parquet, with the columns `node` and `price`."""

import csv
import math
import os
from collections.abc import Callable, Mapping
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from pathpack_dist.formats import storage
from pathpack_dist.formats.results import csv_rows, label_array, write_csv
from pathpack_dist.formats.source import load
from pathpack_dist.formats.tables.typed import parquet_table
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import Labels

_Rows = tuple[list[Any], list[Any], Callable[[str, int], InputError]]  # nodes, prices, and an error for a row
_NOT_PRICES = "this is not a price file: it needs the columns node and price"


def check_name(location: storage.Location) -> str:
    suffix = PurePosixPath(storage.file_name(location)).suffix.lower()
    if suffix not in (".csv", ".parquet"):
        raise InputError(f"{location}: a price file's name must end in .csv or .parquet")
    return suffix


def write(prices: Mapping[Any, float], location: storage.Location) -> None:
    table = pa.table({"node": label_array(list(prices)), "price": pa.array(list(prices.values()), pa.float64())})
    with storage.atomic_output(location) as file:
        (write_csv if check_name(location) == ".csv" else parquet.write_table)(table, file)


def by_node(prices: storage.Location | Mapping[Any, float], labels: Labels) -> np.ndarray:
    """Each node's price; 0 if it is not listed."""
    if isinstance(prices, str | os.PathLike):
        nodes, values, blame = _read(prices)
        nodes = labels.from_text(str(node) if type(node) is int else node for node in nodes)
    elif isinstance(prices, Mapping):
        nodes, values, blame = list(prices), list(prices.values()), lambda cause, _: InputError(f"the prices: {cause}")
    else:
        raise InputError(f"prices must be a file, or a mapping from labels, not a {type(prices).__name__}")
    numbers, result = labels.find(nodes).tolist(), np.full(len(labels), np.nan)
    for row, (node, number, value) in enumerate(zip(nodes, numbers, values, strict=True)):
        if number < 0 or not math.isnan(result[number]):
            raise blame(f"{node!r} {'is not a node of the graph' if number < 0 else 'is listed twice'}", row)
        try:
            result[number] = price = float(value)
        except (TypeError, ValueError, OverflowError):
            price = math.nan
        if not 0 <= price < 1e300:
            raise blame(f"the price {value!r} of {node!r} is not a finite number of at least 0", row)
    return np.nan_to_num(result)


def _read(location: storage.Location) -> _Rows:
    source = load(location)
    if source.data.startswith(b"PAR1"):
        table = parquet_table(source)
        if any(table.column_names.count(name) != 1 for name in ("node", "price")):
            raise source.error(_NOT_PRICES)
        nodes, values = table["node"].to_pylist(), table["price"].to_pylist()
        return nodes, values, lambda cause, row: InputError(f"{source.name}, row {row + 1}: {cause}")
    reader = csv_rows(source, "node")
    try:
        if not {"node", "price"} <= set(reader.fieldnames or ()):
            raise source.error(_NOT_PRICES, 1)
        rows = [(row, reader.line_num) for row in reader]
    except csv.Error as error:
        raise source.error(str(error), reader.line_num) from None
    for row, line in rows:
        if None in row or row["node"] is None:
            raise source.error("expected a node and its price", line)
    nodes, values = [row["node"].removeprefix("'") for row, _ in rows], [row["price"] for row, _ in rows]
    return nodes, values, lambda cause, row: source.error(cause, rows[row][1])
