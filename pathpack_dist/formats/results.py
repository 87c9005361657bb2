"""Result files: JSON, CSV and Parquet. docs/results.md describes them."""

import csv
import json
import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import MISSING, fields
from itertools import chain, groupby, islice
from pathlib import PurePath
from typing import IO, Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from partitioning import threads
from partitioning.runs import spread
from pathpack_dist.formats import label_types, storage
from pathpack_dist.formats.documents import parse_json
from pathpack_dist.formats.output_tables import csv_rows, write_csv, write_parquet
from pathpack_dist.formats.source import Source, decoded, load
from pathpack_dist.formats.tables.typed import parquet_table
from pathpack_dist.model.answer import Answer, held, tours
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import Labels, column, compact_column
from pathpack_dist.model.options import RULE_NOUNS, SHORTEST_PATH
from pathpack_dist.model.ragged import Ragged

FORMAT_VERSION = 5  # a result is written in the lowest version that holds it
_LISTS_AT_ONCE = 2**14
_METADATA_KEY = b"pathpack"
_PER_NODE = ("paths", "weights", "cycles", "cycle_weights", "transplants")
_OPTIONAL = ("levels", *_PER_NODE, "alternatives", "rules", "inputs", "changes", "price_bound", "usable_arcs")
_BASIC_RULES = {"require", "exclude", "forbid"}  # which any record of rules has
_BASIC_INPUTS = {"nodes", "success", "limit"}
_OF_CYCLES = ("max_cycle", "cycles", "cycle_weights")


def check_name(location: storage.Location) -> str:
    return storage.checked_suffix(location, list(_WRITERS))


def write(result: Answer, location: storage.Location) -> None:
    writer = _WRITERS[check_name(location)]
    with storage.atomic_output(location) as file:
        writer(result, file)


def _record(result: Answer) -> dict[str, Any]:
    """The short fields first, so that a person can read them off the top of the file. Long ones may be `Ragged`."""
    values = {field.name: held(result, field.name) for field in fields(Answer)}
    values |= {
        name: values.pop(name)
        for name in ("levels", *_PER_NODE, "alternatives", "rules", "inputs", "changes", "details")
    }
    unused = {name for name in _OPTIONAL if values[name] is None}
    if _version(result) == 1:
        unused.update(_OF_CYCLES)
    if result.min_nodes == SHORTEST_PATH:
        unused.add("min_nodes")
    if result.max_nodes == math.inf:  # which JSON lacks
        values["max_nodes"] = None
    if not result.change_cost:
        unused.add("change_cost")
    if result.change_cost == math.inf:
        values["change_cost"] = "inf"
    return {"format_version": _version(result), **{key: value for key, value in values.items() if key not in unused}}


def _version(result: Answer, has_place_for_rules: bool = True) -> int:
    """A release that knows of no rules or limits must refuse a result that has some, and not pass it unchecked."""
    if _needs_version_5(result) and has_place_for_rules:
        return 5
    if result.inputs is not None and has_place_for_rules:
        return 4
    if result.rules is not None and has_place_for_rules:
        return 3
    return 2 if result.max_cycle or result.levels is not None or result.alternatives is not None else 1


def _needs_version_5(result: Answer) -> bool:
    inputs = result.inputs or {}
    return (
        result.max_nodes == math.inf
        or result.min_nodes != SHORTEST_PATH
        or result.change_cost > 0
        or not (result.rules or {}).keys() <= _BASIC_RULES
        or not inputs.keys() <= _BASIC_INPUTS
        or "rules" in (inputs.get("nodes") or {})
    )


def _write_json(result: Answer, file: IO[bytes]) -> None:
    opening = "{"
    for key, value in label_types.to_file(_record(result)).items():
        file.write(f'{opening}\n  "{key}": '.encode())
        for text in _as_json(value):
            file.write(text.encode())
        opening = ","
    file.write(b"\n}\n")


def _as_json(value: Any) -> Iterator[str]:
    """A long field comes some lists at a time."""
    if not isinstance(value, Ragged):
        yield json.dumps(value, allow_nan=False, default=str)
        return
    yield "["
    for first in range(0, len(value), _LISTS_AT_ONCE):
        some = json.dumps(value[first : first + _LISTS_AT_ONCE].tolist(), allow_nan=False)
        yield ", " * bool(first) + some[1:-1]
    yield "]"


def label_array(labels: list[Any] | np.ndarray) -> Any:
    return _as_arrow(column(labels))


def _as_arrow(values: np.ndarray) -> Any:
    if values.dtype == object:
        return pa.array([str(label) for label in values], pa.string())
    return pa.array(column(values))


def table(result: Answer) -> Any:
    """A row per node. `weight` and `donor` belong to the arc into the node, so a root has none."""
    return pa.concat_tables(_Rows(result))


class _Rows:
    """A result's table, in pieces that are made as they are wanted. There is always at least one."""

    def __init__(self, result: Answer, version: int | None = None) -> None:
        """A `version` gets a column."""
        paths, cycles = tours(result)
        lists = paths + cycles
        self._lists = Ragged(compact_column(lists.values), lists.start)
        self.are_text = self._lists.values.dtype == object
        self._paths = len(paths)
        self._has_kinds = bool(result.max_cycle)
        self._version = version
        self._by_arc: dict[str, Any] = {}
        if held(result, "weights") is not None:
            weights = Ragged.of(held(result, "weights")) + Ragged.of(held(result, "cycle_weights") or [])
            self._by_arc["weight"] = pa.array(weights.values.astype(float, copy=False))
        if result.transplants is not None:
            self._by_arc["donor"] = label_array([gift["donor"] for gift in result.transplants])

    def __iter__(self) -> Iterator[Any]:
        return threads.lazily(self._piece, range(0, max(len(self._lists), 1), _LISTS_AT_ONCE))

    def _piece(self, first: int) -> Any:
        lists = self._lists[first : first + _LISTS_AT_ONCE]
        paths = max(self._paths - first, 0)
        number = spread(np.arange(first + 1, first + len(lists) + 1), lists.start)
        columns = {
            "path": number,
            "position": np.arange(1, len(number) + 1) - spread(lists.start[:-1], lists.start),
            "node": _as_arrow(lists.values),
        }
        if self._has_kinds:
            columns["kind"] = pa.array(["path", "cycle"]).take((number > self._paths).view(np.int8))
        arcs_before = int(self._lists.start[first]) - min(first, self._paths)
        arc = _arcs_into(lists[:paths], lists[paths:], arcs_before)
        columns |= {name: values.take(arc) for name, values in self._by_arc.items()}
        if self._version is not None:
            columns["format_version"] = np.full(len(number), self._version)
        return pa.table(columns)


def _arcs_into(paths: Ragged, cycles: Ragged, before: int) -> Any:
    """For each node, the number of the arc into it, or null. So many arcs come `before` these paths' and cycles'."""
    on_paths = len(paths.values)
    is_root = np.zeros(on_paths + len(cycles.values), np.bool_)
    is_root[paths.start[:-1]] = True
    arc = np.cumsum(~is_root, dtype=np.int32) + (before - 1)
    arc[on_paths:] -= 1
    arc[on_paths + cycles.start[:-1]] += cycles.lengths()
    return pa.array(arc, mask=is_root)


def _write_parquet(result: Answer, file: IO[bytes]) -> None:
    rows = _Rows(result)
    record = label_types.to_file(_record(result), as_text=rows.are_text)
    metadata = json.dumps({key: value for key, value in record.items() if key not in _PER_NODE}, default=str)
    write_parquet((some.replace_schema_metadata({_METADATA_KEY: metadata}) for some in rows), file)


def _write_csv(result: Answer, file: IO[bytes]) -> None:
    write_csv(_Rows(result, _version(result, has_place_for_rules=False)), file)


_WRITERS = {".json": _write_json, ".csv": _write_csv, ".parquet": _write_parquet}


def read_record(location: storage.Location) -> dict[str, Any]:
    """Whatever a result file holds: `paths` and `cycles` at least. The labels of a CSV file are text."""
    source = load(location)
    if source.data.startswith(b"PAR1") or source.suffix == ".parquet":
        record = _read_parquet(source)
    else:
        text = decoded(source)
        record = parse_json(text) if source.suffix == ".json" or text.data.lstrip()[:1] == b"{" else _read_csv(source)
    paths = record.get("paths") if isinstance(record, dict) else None
    if not isinstance(paths, list) or not all(isinstance(path, list) for path in paths):
        raise source.error("this is not a result: it has no list of paths")
    if record.get("format_version", 1) not in range(1, FORMAT_VERSION + 1):
        raise source.error(f"its format version is {record['format_version']}, which needs a later pathpack")
    cycles = record.get("cycles", [])
    if not isinstance(cycles, list) or not all(isinstance(cycle, list) for cycle in cycles):
        raise source.error("its cycles are not a list of lists")
    if not _is_well_formed(record):
        raise source.error("its levels, alternatives or transplants are not as a result has them")
    if not _has_its_rules(record):
        raise source.error("its rules are missing, or are not as a result has them")
    if not _has_its_inputs(record):
        raise source.error("its inputs are missing, or are not as a result has them")
    if record.get("format_version") == 5 and record.get("max_nodes", 0) is None:
        record["max_nodes"] = math.inf
    if record.get("change_cost") == "inf":
        record["change_cost"] = math.inf
    if not _has_its_changes(record):
        raise source.error("its changes are missing, or are not as a result has them")
    try:
        return label_types.from_file({**_from_details(record), **record, "cycles": cycles})
    except ValueError:
        raise source.error(f"its {label_types.KEY} are not as a result has them") from None


def short_fields(path: PurePath) -> dict[str, Any]:
    """Of a Parquet result that has just been written here, without reading its rows."""
    return dict(json.loads(parquet.read_schema(path).metadata[_METADATA_KEY]))


def _from_details(record: dict[str, Any]) -> dict[str, Any]:
    """The fields that a result with no `usable_arcs` has only among its details."""
    details = record.get("details")
    if "usable_arcs" in record or not isinstance(details, dict):
        return {}
    return {name: details[name] for name in ("price_bound", "usable_arcs") if name in details}


def _has_its_inputs(record: dict[str, Any]) -> bool:
    match record.get("inputs"):
        case {
            "nodes": None | {"rows": int(), "columns": None | dict()} as nodes,
            "success": None | str() | int(),
            "limit": dict(),
            **others,
        }:
            return isinstance(others.get("at_least", {}), dict) and isinstance((nodes or {}).get("rules", []), list)
        case inputs:
            return inputs is None and record.get("format_version") != 4


def _has_its_changes(record: dict[str, Any]) -> bool:
    match record.get("changes"):
        case {"kept": list(kept), "changed": list(changed), "dropped": list(dropped), "added": list(added)}:
            olds = [*changed, *dropped]
            if not all(
                isinstance(old, dict) and isinstance(old.get("nodes"), list) and "is_cycle" in old for old in olds
            ):
                return False
            numbers = [*kept, *added, *(old.get("now") for old in changed)]
            return all(type(number) is int for number in numbers)
        case changes:
            return changes is None and not record.get("change_cost")


def _has_its_rules(record: dict[str, Any]) -> bool:
    if (rules := record.get("rules")) is None:
        return bool(record.get("format_version") != 3)
    if not isinstance(rules, dict) or not _BASIC_RULES <= rules.keys() <= RULE_NOUNS.keys():
        return False
    return (
        all(isinstance(own, list) for own in rules.values())
        and all(isinstance(arc, list) and len(arc) == 2 for arc in rules["forbid"])
        and all(isinstance(exchange, list) for exchange in rules.get("ban", ()))
    )


def _is_well_formed(plan: dict[str, Any]) -> bool:
    def are(key: str, kind: type, *names: str) -> bool:
        items = [] if plan.get(key) is None else plan[key]
        return isinstance(items, list) and all(isinstance(x, kind) and all(name in x for name in names) for x in items)  # type: ignore[operator]

    lists = are("paths", list) and are("cycles", list) and are("transplants", dict, "donor", "recipient")
    levels = are("levels", dict, "name") and all(isinstance(level["name"], str) for level in plan.get("levels") or ())
    return (
        lists
        and levels
        and are("alternatives", dict, "paths", "cycles")
        and all(map(_is_well_formed, plan.get("alternatives") or ()))
    )


def typed(nodes: list[Any], labels: Labels) -> list[Any]:
    """A file can't always say whether 7 is a number or text, or what else it is; the graph can."""
    if labels.are_integers:
        return labels.from_text(nodes)
    found = labels.restored(nodes)
    for at in np.flatnonzero(labels.find(found) < 0).tolist():
        if type(found[at]) is not str and isinstance(found[at], Hashable):
            found[at] = str(found[at])
    return found


def as_labels(lists: list[list[Any]], labels: Labels, are_from_file: bool) -> list[list[Any]]:
    """Paths or cycles, with the graph's own labels. A Result's integers and strings are taken as they are."""
    nodes = [*chain(*lists)]
    found = iter(typed(nodes, labels) if are_from_file else labels.restored(nodes))
    return [list(islice(found, len(own))) for own in lists]


def read_answer(location: storage.Location) -> dict[str, Any]:
    """The fields of an Answer."""
    record = read_record(location)
    required = [field.name for field in fields(Answer) if field.default is field.default_factory is MISSING]
    if missing := [name for name in required if name not in record]:
        raise InputError(f"{location}: it has no {missing[0]!r}; only JSON and Parquet files hold a whole result")
    return {field.name: record[field.name] for field in fields(Answer) if field.name in record}


def _exchanges(source: Source, rows: list[tuple[int, int, Any, Any]]) -> tuple[list[list[Any]], list[list[Any]]]:
    """Paths and cycles, from rows of (path, position, kind, item) in any order."""
    found: dict[str, list[list[Any]]] = {"path": [], "cycle": []}
    for number, group in groupby(sorted(rows, key=lambda row: row[:2]), lambda row: row[0]):
        _, positions, kinds, items = zip(*group, strict=True)
        if list(positions) != list(range(1, len(positions) + 1)):
            raise source.error(f"the positions on path {number} don't run 1, 2, 3 and so on")
        if kinds[0] not in ("path", "cycle") or kinds.count(kinds[0]) != len(kinds):
            raise source.error(f"the kind of path {number} must be 'path' in all its rows, or 'cycle' in all")
        found[kinds[0]].append(list(items))
    return found["path"], found["cycle"]


def _read_parquet(source: Source) -> dict[str, Any]:
    rows = parquet_table(source)
    try:
        record = dict(json.loads((rows.schema.metadata or {}).get(_METADATA_KEY, "{}")))
        order = [rows[name].cast(pa.int64()).fill_null(0).to_pylist() for name in ("path", "position")]
        names = {"node"} | {"weight", "donor", "kind"} & set(rows.column_names)
        values = {name: rows[name].to_pylist() for name in names}
    except (KeyError, ValueError, TypeError, pa.ArrowException):
        raise source.error("this is not a result: it needs the columns path, position and node") from None
    return record | _from_rows(source, order, values)


def _from_rows(source: Source, order: list[list[int]], values: dict[str, list[Any]]) -> dict[str, Any]:
    """The fields that the table of a result holds. A weight or a donor beside a root is kept, for `verify` to see."""
    count = len(values["node"])
    paths, cycles = _exchanges(
        source, list(zip(*order, values.get("kind", ["path"] * count), range(count), strict=True))
    )

    def entered(name: str) -> list[list[int]]:
        return [path[values[name][path[0]] is None :] for path in paths] + [cycle[1:] + cycle[:1] for cycle in cycles]

    def cells(name: str, lists: list[list[int]]) -> list[list[Any]]:
        return [[values[name][row] for row in own] for own in lists]

    record: dict[str, Any] = {"paths": cells("node", paths), "cycles": cells("node", cycles)}
    if "weight" in values:
        weights = cells("weight", entered("weight"))
        record["weights"], record["cycle_weights"] = (
            weights[: len(paths)],
            weights[len(paths) :] if "kind" in values else None,
        )
    if "donor" in values:
        rows = chain(*entered("donor"))
        record["transplants"] = [{"donor": values["donor"][row], "recipient": values["node"][row]} for row in rows]
    return record


def _read_csv(source: Source) -> dict[str, Any]:
    reader = csv_rows(source, "path")
    order: list[list[int]] = [[], []]
    values: dict[str, list[Any]] = {}
    version = 1
    try:
        if not {"path", "position", "node"} <= set(reader.fieldnames or ()):
            raise source.error("this is not a result: it needs the columns path, position and node", 1)
        values = {name: [] for name in _CSV_CELLS if name in (reader.fieldnames or ())}
        for row in reader:
            for numbers, name in zip(order, ("path", "position"), strict=True):
                numbers.append(int(row[name]))
            for name, cells in values.items():
                cells.append(_CSV_CELLS[name](row[name]))
            version = max(version, int(row.get("format_version") or 1))
    except InputError:
        raise
    except (ValueError, TypeError, AttributeError, csv.Error):
        raise source.error("expected a path number, a position and a node", reader.line_num) from None
    return {"format_version": version, **_from_rows(source, order, values)}


def _csv_weight(cell: str | None) -> float | str | None:
    try:
        return float(cell.replace(",", ".")) if cell else None
    except ValueError:
        return cell


_CSV_CELLS: dict[str, Callable[[Any], Any]] = {
    "node": lambda cell: cell.removeprefix("'"),
    "kind": lambda cell: cell,
    "weight": _csv_weight,
    "donor": lambda cell: cell.removeprefix("'") if cell else None,
}
