"""Labels from Python that a result file has no type for, such as tuples and dates.

A file holds each as text, or in JSON as a list. Its `label_types` then pair what was written with what it stands for.
"""

import json
import sys
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from typing import Any
from uuid import UUID

import numpy as np

from pathpack_dist.model.labels import as_json, with_tuples
from pathpack_dist.model.ragged import Ragged

Record = dict[str, Any]
KEY = "label_types"

# Where a result has labels: the keys that lead there, and how many lists deep they then lie. A pool's are all text.
_OF_CHANGES = {"changed": {"nodes": 1}, "dropped": {"nodes": 1}}
_PLACES = {
    "paths": 2,
    "cycles": 2,
    "alternatives": {"paths": 2, "cycles": 2},
    "rules": {"require": 1, "exclude": 1, "forbid": 2, "ends": 1, "ban": 2},
    "inputs": {"nodes": {"columns": {"node": 1}}},
    "changes": _OF_CHANGES,
    "details": {
        "changes": _OF_CHANGES,
        "forecast": {"exchanges": {"fallbacks": {"nodes": 1}}},
    },
}
_PLAIN: set[type] = {int, str}
_COLLECTIONS: dict[str, Any] = {"tuple": tuple, "frozenset": frozenset}
# How a value is written, and read again. A datetime is a date too, so it comes first.
_SCALARS: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "datetime": (datetime, datetime.isoformat, datetime.fromisoformat),
    "date": (date, date.isoformat, date.fromisoformat),
    "time": (time, time.isoformat, time.fromisoformat),
    "timedelta": (timedelta, lambda span: [span.days, span.seconds, span.microseconds], lambda own: timedelta(*own)),
    "datetime64": (np.datetime64, str, np.datetime64),
    "float": (float, lambda number: repr(float(number)), float),
    "decimal": (Decimal, str, Decimal),
    "fraction": (Fraction, str, Fraction),
    "uuid": (UUID, str, UUID),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
}


def _tagged(label: Any) -> Any:
    """A label as JSON that says its type. One of a class that is not listed stays text."""
    if isinstance(label, np.number | np.bool_):
        label = label.item()
    for name, kind in _COLLECTIONS.items():
        if isinstance(label, kind):
            return {name: [_tagged(part) for part in label]}
    for name, (kind, write, _) in _SCALARS.items():
        if isinstance(label, kind) and _is_exact(label):
            return {name: write(label)}
    return as_json(label)


def _is_exact(label: Any) -> bool:
    """pandas has times that Python's own would round, and a missing one."""
    pandas = sys.modules.get("pandas")
    return not (pandas and label is pandas.NaT) and not getattr(label, "nanosecond", getattr(label, "nanoseconds", 0))


def _untagged(tagged: Any) -> Any:
    if not isinstance(tagged, dict):
        return with_tuples(tagged)
    ((name, value),) = tagged.items()
    if name in _COLLECTIONS:
        return _COLLECTIONS[name](map(_untagged, value))
    return _SCALARS[name][2](value)


def to_file(record: Record, as_text: bool = False) -> Record:
    """A result's fields with their labels as JSON, and with any `label_types`.

    `as_text` says that the labels of the paths and the cycles go into a column of text.
    """
    types: dict[str, list[Any]] = {}

    def written(label: Any, write: Callable[[Any], Any] = as_json) -> Any:
        own = write(label)
        if repr(with_tuples(own)) != repr(label) and (tagged := _tagged(label)) != own:
            types[json.dumps(own)] = [own, tagged]
        return own

    if as_text:
        for label in (Ragged.of(record["paths"]) + Ragged.of(record.get("cycles", []))).values.tolist():
            if type(label) is not str:
                written(label, str)
    record = _changed(record, _PLACES, written, _PLAIN)
    return record | {KEY: list(types.values())} if types else record


def from_file(record: Record) -> Record:
    """The reverse. Raises ValueError if the `label_types` are damaged."""
    try:
        types = {json.dumps(written): _untagged(tagged) for written, tagged in record.get(KEY) or ()}
    except (TypeError, KeyError, ArithmeticError) as error:
        raise ValueError(error) from None

    def label(written: Any) -> Any:
        return types.get(json.dumps(written), with_tuples(written))

    return dict(_changed(record, _PLACES, label, set() if types else _PLAIN))


def _changed(value: Any, place: Any, change: Callable[[Any], Any], kept: set[type]) -> Any:
    """A part of a result, with each label changed unless its type is `kept`. What has another form is left alone."""
    if place == 0:
        return value if type(value) in kept else change(value)
    if isinstance(value, dict) and isinstance(place, dict):
        return value | {key: _changed(value[key], inner, change, kept) for key, inner in place.items() if key in value}
    if isinstance(value, Ragged) and value.values.dtype == object and not {*map(type, value.values)} <= kept:
        value = value.tolist()
    if not isinstance(value, list):
        return value
    if place == 2 and _are_lists_of(value, kept):  # which spares a large plan a call for each label
        return value
    inner = place if isinstance(place, dict) else place - 1
    return [_changed(item, inner, change, kept) for item in value]


def _are_lists_of(lists: list[Any], kinds: set[type]) -> bool:
    return {*map(type, lists)} <= {list} and {*map(type, chain.from_iterable(lists))} <= kinds
