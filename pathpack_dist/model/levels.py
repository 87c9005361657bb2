"""The levels of a ranking: their names, and what a user's own level is told of an exchange."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from pathpack_dist.model.errors import InputError

UK = ("effective_two_ways", "transplants", "three_ways", "back_arcs", "score")
UK_CAP = 3  # on paths and cycles alike
EXPECTATIONS = ("expected", "expected_with_fallbacks")
OF_ATTRIBUTES = ("priority", *EXPECTATIONS)  # the levels that read a table of nodes
OBJECTIVES = ("nodes", "arcs", "weight", *OF_ATTRIBUTES)
ARC_SUMS = ("nodes", "arcs", "weight", "priority", "transplants", "exchanges")  # which need no path listed whole
LEVEL_NAMES = (*OBJECTIVES, "exchanges", "fewest_N", *UK)
# A function with a level's name gets () after it. These names need that only in a result that has `inputs`.
MARKED = {name: f"{name}()" for name in OF_ATTRIBUTES}
FALLBACK_NODES, FALLBACK_PARTS = 8, 25  # the most nodes, and nodes and arcs, whose fall-backs are worked out
_FEWEST = re.compile(r"fewest[_:]?([1-9][0-9]{0,5})(_ways?)?")


@dataclass(frozen=True, kw_only=True)
class Exchange:
    """A path or a cycle, as a program's own function sees it."""

    nodes: tuple[Any, ...]  # labels, in the order of giving
    is_cycle: bool
    weights: tuple[float, ...] | None  # of its arcs, if the graph has any


class Level(NamedTuple):
    name: str
    size: int = 0  # if it counts the exchanges of one size, of which fewer is better
    function: Callable[[Exchange], float] | None = None

    @property
    def sign(self) -> int:
        return -1 if self.size else 1


Rank = str | Iterable[str | Callable[[Exchange], float]]


def is_uk(rank: object) -> bool:
    """Whether a ranking has the preset in it."""
    items = rank.split(",") if isinstance(rank, str) else rank if isinstance(rank, list | tuple) else ()
    return any(isinstance(item, str) and item.strip().lower() == "uk" for item in items)


def is_built_in(name: str) -> bool:
    """For the name of a level, as a result gives it."""
    return name in LEVEL_NAMES or bool(_FEWEST.fullmatch(name))


def parse_rank(rank: Rank) -> tuple[Level, ...]:
    rank = [rank] if callable(rank) else rank
    if not isinstance(rank, str | list | tuple) or not rank:
        raise InputError(f"a ranking is a list of levels, or their names with commas between, not {rank!r}")
    return tuple(level for item in (rank.split(",") if isinstance(rank, str) else rank) for level in _levels(item))


def name_of(function: object) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def _levels(item: object) -> list[Level]:
    if callable(item):
        name = name_of(item)
        return [Level(name + "()" * is_built_in(name), function=item)]
    name = str(item).strip().lower().replace("-", "_").removeprefix("most_")
    if name == "uk":
        return [level for own in UK for level in _levels(own)]
    if (fewest := _FEWEST.fullmatch(name)) and int(fewest[1]) > 1:
        return [Level(f"fewest_{fewest[1]}", int(fewest[1]))]
    if name not in LEVEL_NAMES:
        raise InputError(f"unknown level {item!r}; choose from uk, {', '.join(LEVEL_NAMES)}")
    return [Level(name, 3 * (name == "three_ways"))]


def renamed(plan: dict[str, Any], names: dict[str, str]) -> dict[str, Any]:
    """A result's `levels` and `alternatives`, if it has any levels, with some of their names changed."""
    if not plan.get("levels"):
        return {}
    others = plan.get("alternatives")
    return {
        "levels": [level | {"name": names.get(level["name"], level["name"])} for level in plan["levels"]],
        "alternatives": others and [own | renamed(own, names) for own in others],
    }
