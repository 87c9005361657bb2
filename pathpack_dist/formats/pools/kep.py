"""kep_solver's JSON, XML and YAML pools.

A node is a recipient, who stands for all their paired donors, or an altruist. Where two of a recipient's donors
could give to the same person, the better match is the arc.
"""

import math
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from pathpack_dist.formats.recognition import unread
from pathpack_dist.formats.source import Source
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.donors import Donors

# The keys for a donor's paired recipients, their matches, and a match's recipient, in the three dialects.
_PAIRED = ("sources", "paired_recipients", "recipients")
_MATCHES = ("matches", "outgoing_transplants")
_RECIPIENT = ("recipient", "recipient_id")


class _Donor(NamedTuple):
    id: Any
    paired: list[Any]
    matches: list[tuple[Any, Any]]  # recipient and score, as text
    age: Any


def altruist_label(donor: str) -> str:
    """Donors and recipients are numbered apart, so an altruist's id may also be a recipient's."""
    return f"altruist:{donor}"


def from_document(source: Source, document: Any) -> Arcs:
    """From parsed JSON or YAML, whose scalars are text."""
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
        scored = [(_field(match, _RECIPIENT), _field(match, ("score",))) for match in matches]
        donors.append(_Donor(key, paired, scored, _field(entry, ("dage", "age"))))
    listed = document.get("recipients") or ()
    recipients = [_field(item, ("id",)) for item in listed] if isinstance(listed, list) else list(listed)
    return _pool(source, donors, [] if isinstance(listed, str) else recipients)


def from_xml(source: Source, root: Element) -> Arcs:
    def text(element: Element | None) -> str | None:
        return None if element is None else (element.text or "").strip()

    donors = [
        _Donor(
            entry.get("donor_id"),
            [text(paired) for paired in entry.findall("sources/source")],
            [(text(match.find("recipient")), text(match.find("score"))) for match in entry.findall("matches/match")],
            text(entry.find("dage")),
        )
        for entry in root.findall("entry")
    ]
    return _pool(source, donors, [])


def _field(mapping: Any, keys: tuple[str, ...]) -> Any:
    return next((mapping[key] for key in keys if key in mapping), None) if isinstance(mapping, dict) else None


def _pool(source: Source, donors: list[_Donor], recipients: list[Any]) -> Arcs:
    if not donors:
        raise source.error("this is neither GraphML nor a kep_solver pool with donors")
    altruists: list[str] = []
    nodes: list[str] = []
    rows, seen = [], {}
    for donor in donors:
        ids = [donor.id, *donor.paired, *(recipient for recipient, _ in donor.matches)]
        if not all(isinstance(name, str) and name for name in ids):
            raise source.error(f"donor {donor.id}: an id of the donor or of a recipient is missing")
        if donor.id in seen:
            raise source.error(f"donor {donor.id} is listed twice")
        if len(donor.paired) > 1:
            raise source.error(
                f"donor {donor.id} is paired with {len(donor.paired)} recipients; at most one is allowed"
            )
        seen[donor.id] = len(nodes)
        node = donor.paired[0] if donor.paired else altruist_label(donor.id)
        nodes.append(node)
        (recipients if donor.paired else altruists).append(node)
        rows += [(node, recipient, _score(source, donor, score), donor.id) for recipient, score in donor.matches]
    rows.sort()  # so that a tie between two donors does not depend on the file's order
    tails, heads, scores, givers = ([row[column] for row in rows] for column in range(4))
    arcs = Arcs.of(tails, heads, scores, [*altruists, *(name for name in recipients if isinstance(name, str))])
    arcs.roots, arcs.donor = arcs.labels.find(altruists), np.array(givers, object)
    people = np.array(list(seen), object), arcs.labels.find(nodes), np.array([_age(donor.age) for donor in donors])
    arcs.donors = Donors(*people, np.array([seen[name] for name in givers], np.int64), arcs.head, np.array(scores))
    return arcs


def _age(text: Any) -> float:
    """Only a ranking needs ages, so only a ranking complains of one that is missing or makes no sense."""
    try:
        return age if 0 <= (age := float(text)) < math.inf else math.nan
    except (TypeError, ValueError):
        return math.nan


def _score(source: Source, donor: _Donor, text: Any) -> float:
    try:
        if isinstance(text, str) and math.isfinite(score := float(text)):
            return score
    except ValueError:
        pass
    raise source.error(f"donor {donor.id}: the score {text!r} is not a finite number")
