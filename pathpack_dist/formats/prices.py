"""Price files: CSV or Parquet, with the columns `node` and `price`, and `set` if the bound is over true paths."""

import csv
import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from partitioning import arrays
from pathpack_dist.formats import storage
from pathpack_dist.formats.output_tables import csv_rows, write_table
from pathpack_dist.formats.results import label_array, typed
from pathpack_dist.formats.source import load
from pathpack_dist.formats.tables.typed import parquet_table
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.findings import Proof
from pathpack_dist.model.labels import Labels
from pathpack_dist.model.odd_sets import OddSets

_NOT_PRICES = "this is not a price file: it needs the columns node and price"


class PriceList(dict[Any, float]):
    """The prices of nodes, by label. If the bound is over true paths, `sets` lists the odd sets, each as its nodes and
    its price; otherwise it is None."""

    def __init__(self, nodes: Iterable[tuple[Any, float]], sets: list[tuple[list[Any], float]] | None = None) -> None:
        super().__init__(nodes)
        self.sets = sets


class LabelledProof(NamedTuple):
    """The prices that a solve has found, as arrays."""

    labels: Labels
    proof: Proof

    def as_list(self) -> PriceList:
        prices, sets = self.proof.prices, self.proof.sets
        priced = np.flatnonzero(prices > 0)
        nodes = zip(self.labels.take(priced), prices[priced].tolist(), strict=True)
        if sets is None:
            return PriceList(nodes)
        members = np.split(sets.member, np.searchsorted(sets.number, np.arange(1, len(sets.price))))
        return PriceList(nodes, list(zip(map(self.labels.take, members), sets.price.tolist(), strict=False)))

    def on(self, labels: Labels) -> np.ndarray:
        """For the nodes of a later graph, with the sets' prices moved onto their members. A new node costs 0."""
        return _carried_over(self.labels.values, self.proof.on_nodes(), labels)

    def as_table(self) -> Any:
        """The nodes' own prices, and then a row for each member of each set."""
        prices, sets = self.proof.prices, self.proof.sets
        priced = arrays.marked(prices > 0)
        if sets is None:
            return pa.table({"node": label_array(self.labels.values[priced]), "price": prices[priced]})
        nodes = np.append(priced, sets.member)
        number = np.append(np.zeros(len(priced), np.int64), sets.number + 1)
        columns = {
            "node": label_array(self.labels.values[nodes]),
            "price": np.append(prices[priced], sets.price[sets.number]),
            "set": pa.array(number, mask=number == 0),
        }
        return pa.table(columns)


_DEAREST = 1e300
_NO_PRICES = LabelledProof(Labels(np.empty(0, np.int64)), Proof(np.empty(0), None, math.inf))


class _Rows(NamedTuple):
    node: list[Any]
    price: list[Any]
    set: list[Any] | None  # with None where the price is the node's own


_Blame = Callable[[str, int], InputError]  # for a cause, and a row


def _rows_of(prices: Mapping[Any, float]) -> _Rows:
    if not isinstance(prices, PriceList) or prices.sets is None:
        return _Rows(list(prices), list(prices.values()), None)
    rows: list[tuple[Any, float, int | None]] = [(node, price, None) for node, price in prices.items()]
    rows += [(node, price, number) for number, (nodes, price) in enumerate(prices.sets, 1) for node in nodes]
    return _Rows(*([row[column] for row in rows] for column in range(3)))


def write(prices: LabelledProof | None, location: storage.Location) -> None:
    write_table((prices or _NO_PRICES).as_table(), location)


class EarlierPrices:
    """A file or a mapping, to begin from. It is loaded at once, and understood once the graph is known."""

    def __init__(self, prices: storage.Location | Mapping[Any, float]) -> None:
        self._is_file = isinstance(prices, str | os.PathLike)
        self._rows, self._blame = _rows_and_blame(prices)

    def on(self, labels: Labels) -> np.ndarray:
        """As `LabelledProof.on`."""
        rows = self._rows
        price = np.array([_as_number(value) for value in rows.price], float)
        for row in np.flatnonzero(~((price >= 0) & (price < _DEAREST)))[:1].tolist():
            raise self._blame(_bad_price(rows.price[row], rows.node[row]), row)
        if rows.set is not None:  # a column pays a set's price for every two of its nodes
            price[[name is not None for name in rows.set]] /= 2
        return _carried_over(typed(rows.node, labels) if self._is_file else rows.node, price, labels)


def _carried_over(nodes: Any, price: np.ndarray, labels: Labels) -> np.ndarray:
    return np.bincount(labels.find(nodes) + 1, price, len(labels) + 1)[1:]


def _rows_and_blame(prices: storage.Location | Mapping[Any, float]) -> tuple[_Rows, _Blame]:
    if isinstance(prices, str | os.PathLike):
        return _read(prices)
    if isinstance(prices, Mapping):
        return _rows_of(prices), lambda cause, _: InputError(f"the prices: {cause}")
    raise InputError(f"prices must be a file, or a mapping from labels, not a {type(prices).__name__}")


def _bad_price(value: Any, node: Any) -> str:
    return f"the price {value!r} of {node!r} is not a finite number of at least 0"


def by_node(prices: storage.Location | Mapping[Any, float], labels: Labels) -> tuple[np.ndarray, OddSets | None]:
    """Each node's price, or 0 if it is not listed; and the sets, if there is such a column."""
    rows, blame = _rows_and_blame(prices)
    if isinstance(prices, str | os.PathLike):
        rows = rows._replace(node=typed(rows.node, labels))
    own: dict[int, float] = {}
    sets: dict[Any, dict[int, float]] = {}
    numbers, names = labels.find(rows.node).tolist(), rows.set or [None] * len(rows.node)
    for row, (number, node, value, name) in enumerate(zip(numbers, rows.node, rows.price, names, strict=True)):
        listed = own if name is None else sets.setdefault(name, {})
        if number < 0 or number in listed:
            raise blame(f"{node!r} {'is not a node of the graph' if number < 0 else 'is listed twice'}", row)
        listed[number] = price = _as_number(value)
        if not 0 <= price < _DEAREST:
            raise blame(_bad_price(value, node), row)
        if name is not None and price != next(iter(listed.values())):
            raise blame(f"the set {name} has another price in an earlier row", row)
    result = np.zeros(len(labels))
    result[list(own)] = list(own.values())
    if rows.set is None:
        return result, None
    return result, OddSets(
        np.array([number for members in sets.values() for number in members], np.int32),
        np.repeat(np.arange(len(sets), dtype=np.int32), [len(members) for members in sets.values()]),
        np.array([next(iter(members.values())) for members in sets.values()], float),
    )


def _as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _read(location: storage.Location) -> tuple[_Rows, _Blame]:
    source = load(location)
    if source.data.startswith(b"PAR1"):
        table = parquet_table(source)
        if any(table.column_names.count(name) != 1 for name in ("node", "price")):
            raise source.error(_NOT_PRICES)
        names = [*map(_set_name, table["set"].to_pylist())] if table.column_names.count("set") == 1 else None
        listed = _Rows(table["node"].to_pylist(), table["price"].to_pylist(), names)
        return listed, lambda cause, row: InputError(f"{source.name}, row {row + 1}: {cause}")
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
    names = [_set_name(row["set"]) for row, _ in rows] if "set" in (reader.fieldnames or ()) else None
    return _Rows(nodes, values, names), lambda cause, row: source.error(cause, rows[row][1])


def _set_name(cell: Any) -> str | None:
    """A data frame may have made NaN of a blank."""
    return None if cell is None or cell != cell else str(cell).strip() or None
