"""Formats whose nodes have an id and may have a name: which of them become the labels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pathpack_dist.formats.hints import Hints
from pathpack_dist.formats.source import Source
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.labels import PLAIN_INTEGER, Labels, column, number

ID = "id"
MAX_UNLISTED_NODES = 10_000_000
Naming = Sequence[Any] | np.ndarray  # by node number; None where a node has no such attribute


def check_node_count(source: Source, nodes: int, line: int) -> None:
    """A count costs memory even if no line bears it out."""
    if nodes > (limit := min(2**31 - 1, max(MAX_UNLISTED_NODES, len(source.data)))):
        raise source.error(f"{nodes:,} nodes are past the limit of {limit:,} for a file of this size", line)


def as_integers(names: list[str | None]) -> list[Any]:
    """As in an edge list: integers if all are plain ones."""
    if all(name is not None and PLAIN_INTEGER.fullmatch(name) and len(name) < 19 for name in names):
        return [int(name or 0) for name in names]
    return list(names)


def relabelled(source: Source, arcs: Arcs, namings: dict[str, Naming], preferred: list[str], hints: Hints) -> Arcs:
    """`arcs` is labelled by id. The user decides; or else the roots do; or else the order of `preferred`."""
    if (wanted := hints.node_label) is not None:
        key = next((key for key in [*namings, ID] if key.lower() == wanted.lower()), None)
        if key is None:
            there = ", ".join(map(repr, [ID, *namings]))
            raise source.error(f"the nodes have no attribute {wanted!r}; --node-label can be {there}")
        if key in namings and (fault := _fault(arcs.labels, namings[key])):
            raise source.error(f"the attribute {key!r} can't label the nodes, as {fault}")
        return _labelled(arcs, namings[key], key) if key in namings else arcs

    choices, notes = {}, []
    for key in preferred:
        if key == ID:
            choices[key] = arcs
        elif key in namings and (fault := _fault(arcs.labels, namings[key])):
            notes.append(f"the attribute {key!r} can't label the nodes, as {fault}")
        elif key in namings:
            choices[key] = _labelled(arcs, namings[key], key)
    key = next((key for key, choice in choices.items() if hints.hold_the_roots(choice.labels)), next(iter(choices)))
    chosen = choices.pop(key)
    if key == ID and (others := [other for other in choices if list(namings[other]) != arcs.labels.values.tolist()]):
        notes.append(f"labels are the nodes' ids; --node-label {others[0]} takes that attribute instead")
    chosen.notes += notes * (key == ID)
    return chosen


def _fault(ids: Labels, naming: Naming) -> str | None:
    for node, name in enumerate(naming):
        if name is None or name == "":
            return f"node {ids.values[node]} has none"
    name, count = Counter(naming).most_common(1)[0] if len(naming) else (None, 0)
    return f"{count} nodes share {name!r}" if count > 1 else None


def _labelled(arcs: Arcs, naming: Naming, key: str) -> Arcs:
    labels, (new,) = number(column(naming))
    notes = [*arcs.notes, f"labels are the nodes' attribute {key!r}"]
    return replace(arcs, labels=labels, tail=new[arcs.tail], head=new[arcs.head], notes=notes)
