"""Which of a table's columns hold the source, the target and the weight."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pathpack_dist.errors import InputError

_FILLER = r"(node|vertex|user|id|label|name|pair)*"
_SOURCE = re.compile(f"{_FILLER}(source|src|from|tail|origin|start|parent|sender|donor){_FILLER}|(node|vertex|id)[1a]")
_TARGET = re.compile(
    f"{_FILLER}(target|tgt|dst|dest|destination|to|head|end|child|receiver|recipient|patient){_FILLER}|(node|vertex|id)[2b]"
)
_WEIGHTS = ("weight", "weights", "w", "score", "value", "rating")
NO_COLUMN = "none"


class Columns(NamedTuple):
    """The user's choice: a name, a position from 1, or None to go by the header and the order."""

    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None


class Roles(NamedTuple):
    """Positions from 0."""

    source: int
    target: int
    weight: int | None
    weight_is_meant: bool  # it was asked for or is so named, and is not merely the next column


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _named(names: Sequence[str], pattern: re.Pattern[str]) -> int | None:
    return next((place for place, name in enumerate(names) if pattern.fullmatch(_plain(name))), None)


def names_the_ends(cells: Sequence[str], chosen: Columns) -> bool:
    """Whether a row names a source and a target column, or a column that the user asked for by name."""
    asked = [name for name in chosen if isinstance(name, str) and not name.isdigit() and name != NO_COLUMN]
    return any(name in cells for name in asked) or None not in (_named(cells, _SOURCE), _named(cells, _TARGET))


def assign(
    names: Sequence[str] | None,
    width: int,
    chosen: Columns,
    blame: Callable[[str], InputError],
    blank: Sequence[int] = (),
) -> Roles:
    """`blank` columns, which have no values, get no role that the user did not give them."""

    def find(choice: str | int | None, role: str) -> int | None:
        if choice is None:
            return None
        matches = [place for place, name in enumerate(names or ()) if name == choice]
        matches = matches or [place for place, name in enumerate(names or ()) if name.lower() == str(choice).lower()]
        if len(matches) == 1 and isinstance(choice, str):
            return matches[0]
        if str(choice).isdecimal() and 1 <= int(choice) <= width:
            return int(choice) - 1
        there = ", ".join(map(repr, names)) if names else f"1 to {width}, with no header"
        raise blame(f"there is no single {role} column {choice!r}; the columns are {there}")

    source, target = find(chosen.source, "source"), find(chosen.target, "target")
    unweighted = chosen.weight == NO_COLUMN and NO_COLUMN not in (names or ())
    weight = None if unweighted else find(chosen.weight, "weight")
    given = [place for place in (source, target, weight) if place is not None]
    if len(set(given)) < len(given):
        raise blame("the source, target and weight must be different columns")

    # A column with an empty name is a data frame's index.
    free = [
        place
        for place in range(width)
        if place not in (*given, *blank) and not (names and width > 2 and not names[place])
    ]

    def claim(pattern: re.Pattern[str]) -> int | None:
        place = _named([names[place] for place in free], pattern) if names else None
        return None if place is None else free.pop(place)

    source, target = (claim(_SOURCE) if source is None else source), (claim(_TARGET) if target is None else target)
    for name in _WEIGHTS:
        if weight is None and not unweighted and len(free) > (source is None) + (target is None):
            weight = claim(re.compile(name))
    if len(free) < (source is None) + (target is None):
        raise blame("a graph needs a source column and a target column")
    source = free.pop(0) if source is None else source
    target = free.pop(0) if target is None else target
    later = [place for place in free if place > max(source, target)]
    if weight is None and later and not unweighted:
        return Roles(source, target, later[0], False)
    return Roles(source, target, weight, weight is not None)


def title(names: Sequence[str] | None, place: int) -> str:
    return f"column {place + 1}" + (f" ({names[place]})" if names and names[place] else "")


def describe(names: Sequence[str] | None, width: int, roles: Roles) -> list[str]:
    """For the summary."""
    if names is None and width == 2 and roles.source == 0:
        return []
    parts = [f"arcs run from {title(names, roles.source)} to {title(names, roles.target)}"]
    if roles.weight is not None:
        parts.append(f"weights are in {title(names, roles.weight)}")
    if ignored := [title(names, place) for place in range(width) if place not in roles[:3]]:
        parts.append(f"ignored: {', '.join(ignored[:8])}{', ...' * (len(ignored) > 8)}")
    return ["; ".join(parts)]
