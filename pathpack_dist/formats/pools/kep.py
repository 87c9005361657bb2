"""kep_solver's JSON, XML and YAML pools."""

import math
from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from pathpack_dist.formats.pools import pool
from pathpack_dist.formats.recognition import unread
from pathpack_dist.formats.source import Source
from pathpack_dist.formats.tables import chances
from pathpack_dist.formats.tables.flags import TRUTH
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.donors import Pairs
from pathpack_dist.model.errors import InputError

# The keys for a donor's paired recipients, their matches, and a match's recipient, in the three dialects.
_PAIRED = ("sources", "paired_recipients", "recipients")
_MATCHES = ("matches", "outgoing_transplants")
_RECIPIENT = ("recipient", "recipient_id")
_MISSPELT = 0.8  # how like one of those another key must be


class _Donor(NamedTuple):
    id: Any
    paired: list[Any]
    matches: list[tuple[Any, Any, Any]]  # recipient, score and chance, as text
    age: Any
    is_altruist: Any  # as the entry states it, if it does
    keys: list[str]


def from_document(source: Source, document: Any, success: str | int | None) -> Arcs:
    """From parsed JSON or YAML, whose scalars are text. `success` is the key of a match's chance."""
    chance_key = None if success is None else (str(success),)
    entries = None if _field(document, ("elements",)) else _field(document, ("data", "donors"))
    if isinstance(entries, list):
        entries = [(_field(entry, ("id",)), entry) for entry in entries]
    elif isinstance(entries, dict):
        entries = list(entries.items())
    elif _field(document, ("links", "edges", "elements", "adjacency")) is not None:
        raise unread(source, "a graph in node-link or Cytoscape form")
    else:
        raise source.error("this is not a kep_solver pool: it has no 'data' or 'donors'")
    donors = []
    for key, entry in entries:
        paired, matches = _field(entry, _PAIRED) or [], _field(entry, _MATCHES) or []
        if not (isinstance(entry, dict | None) and isinstance(paired, list) and isinstance(matches, list)):
            raise source.error(f"donor {key}: expected a list of paired recipients and a list of matches")
        scored = [(_field(x, _RECIPIENT), _field(x, ("score",)), chance_key and _field(x, chance_key)) for x in matches]
        stated = _field(entry, ("dage", "age")), _field(entry, ("altruistic",))
        donors.append(_Donor(key, paired, scored, *stated, list(entry or ())))
    listed = document.get("recipients")
    names = (
        [_field(item, ("id",)) if isinstance(item, dict) else item for item in listed]
        if isinstance(listed, list | dict)
        else []
    )
    return _pool(source, donors, [name for name in names if isinstance(name, str)], success)


def from_xml(source: Source, root: Element, success: str | int | None) -> Arcs:
    def text(element: Element | None) -> str | None:
        return None if element is None else (element.text or "").strip()

    def parts(match: Element) -> tuple[Any, Any, Any]:
        chance = next((child for child in match if child.tag == success), None)
        return text(match.find("recipient")), text(match.find("score")), text(chance)

    donors = [
        _Donor(
            entry.get("donor_id"),
            [text(paired) for paired in entry.findall("sources/source")],
            [parts(match) for match in entry.findall("matches/match")],
            text(entry.find("dage")),
            text(entry.find("altruistic")),
            [child.tag for child in entry],
        )
        for entry in root.findall("entry")
    ]
    return _pool(source, donors, [], success)


def _field(mapping: Any, keys: tuple[str, ...]) -> Any:
    return next((mapping[key] for key in keys if key in mapping), None) if isinstance(mapping, dict) else None


def _pool(source: Source, donors: list[_Donor], listed: list[str], success: str | int | None) -> Arcs:
    if not donors:
        raise source.error("this is neither GraphML nor a kep_solver pool with donors")
    warnings = [source.message(doubt) for donor in donors for doubt in _check(source, donor)][:1]
    rows = [
        (at, name, _score(source, donor, score)) for at, donor in enumerate(donors) for name, score, _ in donor.matches
    ]
    for name, count in Counter(pool.plain_id(donor.id) for donor in donors).most_common(1):
        if count > 1:
            raise source.error(f"donor {name} is listed twice")

    spelled = {*listed, *(name for donor in donors for name in donor.paired), *(name for _, name, _ in rows)}
    plain = {name: pool.plain_id(name) for name in spelled}
    if len(set(plain.values())) == len(plain):  # no recipient has two spellings, so each keeps their own
        plain = {name: name for name in spelled}
    own, others = (
        [plain[donor.paired[0]] if donor.paired else None for donor in donors],
        [plain[name] for name in listed],
    )
    for name in sorted({*filter(None, own)} - {*others})[:1] if listed else ():
        warnings.append(
            source.message(
                f"donor {donors[own.index(name)].id} is paired with {name}, who is not among the pool's recipients"
            )
        )
    warnings += [
        source.message(f"recipient {name} is listed twice")
        for name, count in Counter(others).most_common(1)
        if count > 1
    ]
    pairs = Pairs(
        [donor.id for donor in donors],
        own,
        [pool.age_of(donor.age) for donor in donors],
        others,
        bool(listed),
        warnings,
    )

    number = {name: at for at, name in enumerate(dict.fromkeys(plain[name] for _, name, _ in rows))}

    def blame(cause: str, at: int) -> InputError:
        return source.error(f"donor {donors[rows[at][0]].id}, in {success!r} of the match with {rows[at][1]}: {cause}")

    matches = pool.Matches(
        np.array([row[0] for row in rows], np.int64),
        np.array([number[plain[row[1]]] for row in rows], np.int64),
        list(number),
        np.array([row[2] for row in rows], float),
        lambda cause, at: source.message(f"under donor {donors[rows[at][0]].id}: {cause}"),
        None if success is None else chances.of((match[2] for donor in donors for match in donor.matches), blame),
    )
    return pool.build(source, pairs, matches)


def _check(source: Source, donor: _Donor) -> Iterator[str]:
    """Refuses an entry that could make an altruist of a paired donor, or lose their matches. Gives lesser doubts."""
    name, ids = f"donor {donor.id}", [donor.id, *donor.paired, *(recipient for recipient, *_ in donor.matches)]
    if not all(isinstance(own, str) and own for own in ids):
        raise source.error(f"{name}: an id of the donor or of a recipient is missing")
    if len({pool.plain_id(own) for own in donor.paired}) > 1:
        raise source.error(f"{name} is paired with {len(donor.paired)} recipients; at most one is allowed")
    for found, known in ((donor.paired, _PAIRED), (donor.matches, _MATCHES)):
        for key in donor.keys if not found and not set(known) & set(donor.keys) else ():
            for meant in get_close_matches(key.lower(), known, 1, _MISSPELT):
                raise source.error(f"{name} has the key {key!r}, which is not read; the key is {meant!r}")
    is_altruist = TRUTH.get(str(donor.is_altruist).lower())
    if is_altruist is False and not donor.paired:
        raise source.error(f"{name} is said to be no altruist, but is paired with no recipient")
    if is_altruist and donor.paired:
        yield f"{name} is said to be an altruist, but is paired with {donor.paired[0]}, and gives only if they receive"


def _score(source: Source, donor: _Donor, text: Any) -> float:
    try:
        if isinstance(text, str) and math.isfinite(score := float(text)):
            return score
    except ValueError:
        pass
    raise source.error(f"donor {donor.id}: the score {text!r} is not a finite number")
