"""Which of a table's columns hold the source, the target, the weight, the chance, and whatever else bears on a row."""

from collections.abc import Callable, Container, Sequence
from typing import Any, NamedTuple

from pathpack_dist.formats.hints import NO_COLUMN, Columns
from pathpack_dist.formats.tables import direction, flags, headings
from pathpack_dist.formats.tables.flags import Flag
from pathpack_dist.formats.tables.sample import Sample
from pathpack_dist.formats.tables.table import Table
from pathpack_dist.model.errors import InputError

Names = Sequence[str] | None
Ends = tuple[int, int]
Refuse = Callable[[str], InputError]

_CLEAR_OVERLAP = 0.25


class Roles(NamedTuple):
    """Positions from 0."""

    source: int
    target: int
    weight: int | None
    weight_is_meant: bool  # it was asked for or is so named, and is not merely the next column
    direction: int | None
    doubts: list[str]  # other readings that may be the right one
    flags: list[Flag]  # the columns that say whether a row is a match
    own: int | None  # in a pool, the recipient whom the row's donor came with
    success: int | None
    unnamed: int  # how many of the ends were taken by their position
    chosen: Columns

    @property
    def used(self) -> set[int | None]:
        return {*self[:3], self.direction, self.own, self.success, *(flag.place for flag in self.flags)}


def assign(table: Table, chosen: Columns) -> Roles:
    """By the user's choice, then by name, then by position."""
    names, sample, refuse = table.names, Sample(table.columns), table.source.error
    source, target, weight, match, success = _given(table, chosen)
    if names and not chosen.has_ends and (ends := headings.are_triples(names)):
        raise refuse(_triples(names, ends))

    others = [place for place in range(sample.width) if place not in (source, target, weight, match, success)]
    own, target = _pool_columns(names or (), others, source, target)
    others = [place for place in others if place not in (own, target)]
    free = [place for place in others if not sample.is_blank(place) and not (names and _is_aside(names, place))]
    stated = direction.find_column(names, sample, free)
    if names:
        named = _named_ends(names, sample, free, others)
        source, target = named[0] if source is None else source, named[1] if target is None else target
    free, unnamed = [place for place in free if place not in (source, target)], (source is None) + (target is None)

    spare = [place for place in [*(free if names else free[unnamed:]), weight] if place not in (None, stated)]
    found, doubtful = _flags(table, sample, chosen, match, spare if len(free) > unnamed or chosen.weight else [])
    free = [place for place in free if place not in (flag.place for flag in found)]
    first_key = sample.width - table.keys
    free = [place for place in free if place < first_key or not (names and headings.is_period(names[place]))]
    if names and chosen.weight is None and len(free) > unnamed:
        plain = {headings.plain(names[place]): place for place in reversed(free)}
        weight = next((plain[name] for name in headings.WEIGHTS if name in plain), None)
    keys = [place for place in free if place >= first_key and place not in (weight, stated)]
    free = [place for place in free if place < first_key and place != weight]

    candidates = [place for place in free if place != stated]
    while names and len(candidates) > unnamed > 0 and headings.is_index(names[candidates[0]]):
        del candidates[0]
    if len(candidates := keys[: max(0, unnamed - len(candidates))] + candidates) < unnamed:
        raise refuse("a graph needs a source column and a target column")
    (source, target), doubt = _by_position(names, sample, candidates, source, target, refuse)
    if unnamed and keys and names and not headings.couple(names[source], names[target]):
        doubt = doubt or _key_as_end(names, keys[0], (source, target))
    doubts = [*filter(None, [doubt]), *(words for place, words in doubtful.items() if place not in (source, target))]

    later = [place for place in free if all(place > end for end in (source, target) if end < first_key)]
    later = [place for place in later if not (names and headings.is_key(names[place]))]
    is_meant = weight is not None
    if not is_meant and later and later[0] != stated and chosen.weight is None:
        weight = later[0]
    return Roles(source, target, weight, is_meant, stated, doubts, found, own, success, unnamed, chosen)


def _given(table: Table, chosen: Columns) -> list[int | None]:
    """The columns that the user chose."""
    places = [
        None
        if choice == NO_COLUMN and role in ("weight", "match") and NO_COLUMN not in (table.names or ())
        else _find(table.names, len(table.columns), choice, role, table.source.error)
        for role, choice in chosen._asdict().items()
    ]
    for last in (2, 3, 4):  # but those three may be one column
        if len({*(given := [place for place in (*places[:2], places[last]) if place is not None])}) < len(given):
            raise table.source.error(f"the source, target and {chosen._fields[last]} must be different columns")
    return places


def _flags(
    table: Table, sample: Sample, chosen: Columns, match: int | None, spare: list[Any]
) -> tuple[list[Flag], dict[int, str]]:
    """Those that are obeyed, and a warning for each column that only may be one."""
    if chosen.match is not None:
        name = table.names[match] if table.names and match is not None else ""
        return [] if match is None else [Flag(match, flags.meanings(name, True), True)], {}
    found, doubtful = flags.find(table.names, sample, spare)
    named = [place for place, name in enumerate(table.names or ()) if headings.match_sense(name) is not None]
    doubtful += filter(sample.is_blank, named)
    doubt = "{} may say whether a row is a match, but was not obeyed; use --match {} or --match none"
    return found, {place: doubt.format(title(table.names, place), place + 1) for place in doubtful}


def _pool_columns(
    names: Sequence[str], places: list[int], source: int | None, target: int | None
) -> tuple[int | None, int | None]:
    """The column of the recipient whom a donor came with, and the target. Either may be called just `recipient`."""
    own, matched, plain = (
        next((place for place in places if names and test(names[place])), None)
        for test in (headings.is_own_recipient, headings.is_matched_recipient, headings.is_recipient)
    )
    taker = matched if target is None else target
    if own is None and names and taker is not None and headings.is_matched_recipient(names[taker]):
        own = plain
    named = headings.named_ends({place: names[place] for place in places if place not in (own, taker)} if names else {})
    if own is None or (source is None and named[0] is None) or (taker is None and named[1] is None):
        return None, target
    return own, taker


def _key_as_end(names: Sequence[str], key: int, ends: Ends) -> str:
    said = f"{title(names, key)} comes from the folders' names"
    if key not in ends:
        return f"{said}, and may be an end; if so, use {options((key, ends[0]))}, and if not, {options(ends)}"
    return f"{said}, and was read as an end; settle it with --source and --target, as in {options(ends)}"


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


def _is_aside(names: Sequence[str], place: int) -> bool:
    """Nameless, as a data frame's index is, or a fact about a donor."""
    name = names[place]
    return len(names) > 2 and (not name or headings.is_donors_age(name) or headings.is_altruists_flag(name))


def _named_ends(
    names: Sequence[str], sample: Sample, free: list[int], others: list[int]
) -> tuple[int | None, int | None]:
    """An empty column is taken only if no other has such a name, and then ends in an error."""
    filled, anywhere = (headings.named_ends({place: names[place] for place in places}) for places in (free, others))
    source, target = (anywhere[end] if filled[end] is None else filled[end] for end in (0, 1))
    if source is target is None:
        return _graph_theory_ends(names, sample, free)
    is_period = None not in (source, target) and [headings.plain(names[place or 0]) for place in (source, target)]
    if is_period == ["start", "end"] and len(free) >= 4 and source not in free[:2]:
        return (None, None) if headings.couple(names[free[0]], names[free[1]]) else (source, target)
    return source, target


def _graph_theory_ends(names: Sequence[str], sample: Sample, free: list[int]) -> Ends | tuple[None, None]:
    """The columns u and v, if they hold nodes at least as plainly as the first two do: they might be velocities."""
    places = {headings.plain(names[place]): place for place in free}
    if "u" not in places or "v" not in places:
        return None, None
    ends = places["u"], places["v"]
    is_plain = all(map(sample.may_be_labels, ends)) and sample.overlap(*ends) >= sample.overlap(*free[:2])
    return ends if is_plain and set(ends) != set(free[:2]) else (None, None)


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


def ignored(table: Table, used: Container[int | None]) -> str:
    """The end of a note, which names the other columns if there are any."""
    others = [title(table.names, place) for place in range(len(table.columns)) if place not in used]
    return f"; ignored: {', '.join(others[:8])}{', ...' * (len(others) > 8)}" * bool(others)


def have_id_spaces(names: Names, roles: Roles) -> bool:
    """Whether the headings say that the same id means one node as a source, and another as a target."""
    return bool(names and headings.id_space(names[roles.source]) != headings.id_space(names[roles.target]))
