"""Which of a table's columns hold the source, the target, the weight and the direction."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pathpack_dist.formats.hints import NO_COLUMN, Columns
from pathpack_dist.formats.tables import direction, headings
from pathpack_dist.formats.tables.sample import Sample
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.errors import InputError

Names = Sequence[str] | None
Ends = tuple[int, int]
Refuse = Callable[[str], InputError]

_CLEAR_OVERLAP = 0.25
_FEW_ROWS = 3


class Roles(NamedTuple):
    """Positions from 0."""

    source: int
    target: int
    weight: int | None
    weight_is_meant: bool  # it was asked for or is so named, and is not merely the next column
    direction: int | None
    doubt: str | None  # why other columns may be the ends


def assign(names: Names, sample: Sample, chosen: Columns, refuse: Refuse) -> Roles:
    """By the user's choice, then by name, then by position."""
    source, target = (_find(names, sample.width, getattr(chosen, end), end, refuse) for end in ("source", "target"))
    unweighted = chosen.weight == NO_COLUMN and NO_COLUMN not in (names or ())
    weight = None if unweighted else _find(names, sample.width, chosen.weight, "weight", refuse)
    given = [place for place in (source, target, weight) if place is not None]
    if len(set(given)) < len(given):
        raise refuse("the source, target and weight must be different columns")
    if names and not chosen.has_ends and (ends := headings.are_triples(names)):
        raise refuse(_triples(names, ends))

    others = [place for place in range(sample.width) if place not in given]
    free = [place for place in others if not sample.is_blank(place) and not (names and _is_nameless(names, place))]
    stated = direction.find_column(names, sample, free)
    if names:
        named = _named_ends(names, free, others)
        source, target = named[0] if source is None else source, named[1] if target is None else target
    free = [place for place in free if place not in (source, target)]
    unnamed = (source is None) + (target is None)
    if names and weight is None and not unweighted and len(free) > unnamed:
        plain = {headings.plain(names[place]): place for place in reversed(free)}
        weight = next((plain[name] for name in headings.WEIGHTS if name in plain), None)
    free = [place for place in free if place != weight]

    candidates = [place for place in free if place != stated]
    while names and len(candidates) > unnamed > 0 and headings.is_index(names[candidates[0]]):
        del candidates[0]
    if len(candidates) < unnamed:
        raise refuse("a graph needs a source column and a target column")
    (source, target), doubt = _by_position(names, sample, candidates, source, target, refuse)

    later = [place for place in free if place > max(source, target)]
    if weight is None and later and later[0] != stated and not unweighted:
        return Roles(source, target, later[0], False, stated, doubt)
    return Roles(source, target, weight, weight is not None, stated, doubt)


def _find(names: Names, width: int, choice: str | int | None, role: str, refuse: Refuse) -> int | None:
    if choice is None:
        return None
    matches = [place for place, name in enumerate(names or ()) if name == choice]
    matches = matches or [place for place, name in enumerate(names or ()) if name.lower() == str(choice).lower()]
    matches = matches or [place for place, name in enumerate(names or ()) if name.partition(":")[0] == choice]
    if len(matches) == 1 and isinstance(choice, str):
        return matches[0]
    if str(choice).isdecimal() and 1 <= int(choice) <= width:
        return int(choice) - 1
    there = ", ".join(map(repr, names[:30])) if names else f"1 to {width}, with no header"
    raise refuse(f"there is no single {role} column {choice!r}; the columns are {there}")


def _is_nameless(names: Sequence[str], place: int) -> bool:
    """As a data frame's index is."""
    return len(names) > 2 and not names[place]


def _named_ends(names: Sequence[str], free: list[int], others: list[int]) -> tuple[int | None, int | None]:
    """An empty column is taken only if no other has such a name, and then ends in an error."""
    filled, anywhere = (headings.named_ends({place: names[place] for place in places}) for places in (free, others))
    source, target = (anywhere[end] if filled[end] is None else filled[end] for end in (0, 1))
    is_period = None not in (source, target) and [headings.plain(names[place or 0]) for place in (source, target)]
    if is_period == ["start", "end"] and len(free) >= 4 and source not in free[:2]:
        return (None, None) if headings.couple(names[free[0]], names[free[1]]) else (source, target)
    return source, target


def _by_position(
    names: Names, sample: Sample, free: list[int], source: int | None, target: int | None, refuse: Refuse
) -> tuple[Ends, str | None]:
    """The first free columns, unless the table shows that they are not the ends; and any doubt that remains."""

    def filled(places: list[int]) -> Ends:
        rest = iter(places)
        ends = next(rest) if source is None else source, next(rest) if target is None else target
        backward = names and source is target is None and headings.couple(names[ends[0]], names[ends[1]]) < 0
        return (ends[1], ends[0]) if backward else ends

    first, unnamed = filled(free), (source is None) + (target is None)
    if not unnamed or len(free) == unnamed or (names and headings.couple(names[first[0]], names[first[1]])):
        return first, None
    if unnamed == 2 and (doubt := _middle_column(names, sample, free, refuse)):
        return first, doubt
    second, newcomer = filled(free[1:]), free[unnamed]
    if (names and headings.is_measure(names[newcomer])) or not all(map(sample.may_be_labels, second)):
        return first, None

    serial = bool(names and headings.may_be_serial(names[free[0]])) and sample.is_unique(free[0])
    if names and headings.couple(names[second[0]], names[second[1]]) and sample.is_unique(free[0]):
        return second, None
    ours, theirs = sample.overlap(*first), sample.overlap(*second)
    rows = f"{title(names, free[0])} may number the rows"
    if serial and theirs > 0 and theirs >= 2 * ours:
        return second, f"{rows}, so it was passed over; if it holds nodes, use {options(first)}"
    if serial and theirs > 0 and 2 * theirs >= ours:
        raise refuse(f"{rows}, or hold nodes; say which with {options(second)} or {options(first)}")
    if sample.rows > 1 and 2 * theirs >= ours and (serial or sample.counts_up(free[0])):
        return first, f"{rows}, but was read as nodes; to pass over it, use {options(second)}"
    if (not ours and theirs >= _CLEAR_OVERLAP) or (names and headings.couple(names[second[0]], names[second[1]])):
        return first, f"{title(names, free[0])} was read as nodes; if the next ones are the ends, use {options(second)}"
    return first, None


def _middle_column(names: Names, sample: Sample, free: list[int], refuse: Refuse) -> str | None:
    """Rows such as `a knows b` or `a 0.5 b` have their ends on the outside."""
    left, middle, right = free[:3]
    is_relation = sample.is_text(middle)
    if (not is_relation and sample.may_be_labels(middle)) or not sample.may_be_labels(right):
        return None
    if sample.overlap(left, middle) or sample.overlap(middle, right):
        return None
    linked, repeats = sample.overlap(left, right) > 0, 2 * len(set(sample.cells(middle))) <= sample.rows
    if is_relation and linked and (sample.is_text(right) or repeats):
        raise refuse(_triples(names, (left, right)))
    if linked or (repeats and sample.is_text(right) == sample.is_text(left) and sample.is_unique(right)):
        return f"{title(names, middle)} was read as the targets; if they come after it, use {options((left, right))}"
    return None


def _triples(names: Names, ends: Ends) -> str:
    advice = f"to read each as an arc from {title(names, ends[0])} to {title(names, ends[1])}, use {options(ends)}"
    return f"the rows look like triples, with a relation between the two nodes; {advice}"


def options(ends: Ends) -> str:
    return f"--source {ends[0] + 1} --target {ends[1] + 1}"


def title(names: Names, place: int) -> str:
    return f"column {place + 1}" + (f" ({names[place][:60]})" if names and names[place] else "")


def have_id_spaces(names: Names, roles: Roles) -> bool:
    """Whether the headings say that the same id means one node as a source, and another as a target."""
    return bool(names and headings.id_space(names[roles.source]) != headings.id_space(names[roles.target]))


def report(arcs: Arcs, names: Names, width: int, roles: Roles, message: Callable[[str], str]) -> None:
    """Tell the arcs which columns they came from, for the summary and the warnings."""
    arcs.reversal = options((roles.target, roles.source))
    if roles.doubt:
        arcs.warnings.append(message(roles.doubt))
    if len(arcs.tail) >= _FEW_ROWS and 2 * np.count_nonzero(arcs.tail == arcs.head) > len(arcs.tail):
        cause = "most rows have the same source and target; if other columns are the ends, use --source and --target"
        arcs.warnings.append(message(cause))
    if have_id_spaces(names, roles):
        for node in np.intersect1d(arcs.tail, arcs.head)[:1]:
            cause = f"the ends have different id spaces, so {arcs.labels.values[node]} stands for two nodes"
            raise InputError(message(f"{cause}; give each node an id of its own"))
    if names is None and width == 2 and roles.source == 0:
        return
    parts = [f"arcs run from {title(names, roles.source)} to {title(names, roles.target)}"]
    if roles.weight is not None:
        parts.append(f"weights are in {title(names, roles.weight)}")
    if ignored := [place for place in range(width) if place not in (*roles[:3], roles.direction)]:
        parts.append(
            f"ignored: {', '.join(title(names, place) for place in ignored[:8])}{', ...' * (len(ignored) > 8)}"
        )
    arcs.notes.append("; ".join(parts))
