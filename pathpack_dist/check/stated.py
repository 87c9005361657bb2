"""The problem that a result states: its options, its rules, and the inputs that it records."""

from dataclasses import replace
from typing import Any

from pathpack_dist.formats.lists.rules import several
from pathpack_dist.formats.lists.start import Recalled
from pathpack_dist.instance import Instance, LazyInstance, has_nodes, with_nodes
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.levels import EXPECTATIONS, MARKED, is_built_in, renamed
from pathpack_dist.model.options import RULE_NOUNS, SHORTEST_PATH, Options, Several, parse_floors, parse_limits

Record = dict[str, Any]  # a result's fields, or an alternative's

_STATED = ("max_nodes", "max_cycle", "objective", "success_probability", "seed", "change_cost")


def current(record: Record) -> Record:
    """In a result with no `inputs`, a level that is named as one of attributes is the program's own."""
    return record if record.get("inputs") else record | renamed(record, MARKED)


def options_for(record: Record, given: dict[str, Any]) -> Options:
    """The record's, but for those that were given. Rules and limits that are given are added to its own."""
    stated = {name: record[name] for name in _STATED if name in record}
    if stated.get("objective") == "rank" or "rank" in given:
        stated.pop("objective", None)
        stated |= {} if {"rank", "objective"} & given.keys() else {"rank": built_in_levels(record) or None}
    if stated.get("change_cost") and record.get("changes"):
        stated["start"] = _earlier_plan(record)
    recorded = record.get("rules") or {}
    rules: dict[str, Any] = {
        kind: Several((recorded[kind], *several(kind, given.get(kind)))) for kind in RULE_NOUNS if kind in recorded
    }
    rules["limit"] = [*_input(record, "limit", {}).items(), *parse_limits(given.get("limit")).items()]
    rules["at_least"] = [*_input(record, "at_least", {}).items(), *parse_floors(given.get("at_least")).items()]
    options = Options.of(**stated | given | rules)
    as_recorded = replace(options, min_nodes=record.get("min_nodes", SHORTEST_PATH))
    return as_recorded if as_recorded.min_nodes > options.min_nodes else options


def _earlier_plan(record: Record) -> Recalled:
    """As the record's changes tell it."""
    changes, paths = record["changes"], len(record["paths"])
    tours = [*record["paths"], *record["cycles"]]
    olds = [(tours[number - 1], number > paths) for number in changes["kept"] if 0 < number <= len(tours)]
    olds += [(old["nodes"], bool(old["is_cycle"])) for old in (*changes["changed"], *changes["dropped"])]
    return Recalled(*([nodes for nodes, is_cycle in olds if is_cycle == kind] for kind in (False, True)))


def unchecked_function(record: Record, options: Options) -> str | None:
    """What to say if the record's exchanges had to pass a function that was not given."""
    if (name := _input(record, "allow")) is None or options.allow is not None:
        return None
    return f"the function {name!r} for allow is not checked, as it is a program's own; give it to pp.verify as allow"


def rule_columns(record: Record) -> list[str]:
    """Those of its table of nodes."""
    return list((_input(record, "nodes") or {}).get("rules", ()))


def _input(record: Record, name: str, default: Any = None) -> Any:
    return (record.get("inputs") or {}).get(name, default)


def success_column(record: Record, options: Options) -> Any:
    """The record's, if the check needs its chances."""
    names = [record.get("objective"), *built_in_levels(record)]
    is_needed = options.has_any(EXPECTATIONS) or any(name in EXPECTATIONS for name in names)
    return _input(record, "success") if is_needed else None


def with_its_nodes(instance: Instance | LazyInstance, record: Record, options: Options) -> Instance | LazyInstance:
    """The table that the record holds, unless the instance has one."""
    instance = with_nodes(instance, None, options.needs_attributes, options.ignore_missing)
    table = _input(record, "nodes")
    if has_nodes(instance) or table is None:
        return instance
    if table["columns"] is None and (options.needs_attributes or rule_columns(record)):
        raise InputError(f"the result's table of {table['rows']:,} nodes was too long to record; give it with --nodes")
    return with_nodes(instance, table["columns"])


def built_in_levels(record: Record) -> list[str]:
    """Those that can be worked out again: not a program's own functions."""
    return [level["name"] for level in record.get("levels") or () if is_built_in(level["name"])]


def is_own_problem(record: Record, options: Options) -> bool:
    stated = {"max_cycle": 0} | record
    return all(stated.get(name, rule) == rule for name, rule in options.rules._asdict().items())
