"""A pool of named donors and recipients, whatever file it came from, as arcs.

A node is a recipient, who stands for all their paired donors, or an altruist. Where two of a recipient's donors
could give to the same person, the better match is the arc.
"""

import math
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.formats.source import Source
from pathpack_dist.model.arcs import Arcs, arc_keys
from pathpack_dist.model.donors import Donors, Pairs, altruist_label
from pathpack_dist.model.labels import Labels, column, whole_number


class Matches(NamedTuple):
    donor: np.ndarray  # by their place in the pairs
    recipient: np.ndarray  # by their place in `names`
    names: list[str]
    score: np.ndarray | None
    message: Callable[[str, int], str]  # a cause and a match, to words that name its place
    chance: np.ndarray | None = None


def plain_id(name: str) -> str:
    """1.0 and 1e+05 are how programs write the ids 1 and 100000 once they have held them as floats."""
    is_float = re.fullmatch(r"-?[0-9]+(\.[0-9]*|,0{1,2})|-?[0-9](\.[0-9]+)?[eE]\+[0-9]+", name)
    return str(number) if is_float and (number := whole_number(name)) is not None else name


def age_of(text: Any) -> float:
    """Only a ranking needs ages, so only a ranking complains of one that is missing or makes no sense."""
    try:
        return age if 0 <= (age := float(text)) < math.inf else math.nan
    except (TypeError, ValueError):
        return math.nan


def build(source: Source, pairs: Pairs, matches: Matches) -> Arcs:
    nodes = [
        altruist_label(donor) if own is None else own for donor, own in zip(pairs.donor, pairs.recipient, strict=True)
    ]
    known = {*filter(None, pairs.recipient), *pairs.others}
    altruists = {node for node, own in zip(nodes, pairs.recipient, strict=True) if own is None}
    for name in sorted(altruists & {*known, *matches.names})[:1]:
        raise source.error(f"the recipient {name} has the id that stands for an altruist; give them another")
    labels = Labels(column(sorted({*nodes, *known, *matches.names})))
    node, ids = labels.find(nodes), np.array(pairs.donor, object)
    tail, head = node[matches.donor].astype(np.int32), labels.find(matches.names)[matches.recipient].astype(np.int32)
    score = np.zeros(len(tail)) if matches.score is None else matches.score

    warnings = [*pairs.warnings, *_repeats(pairs, matches, score), *_strangers(matches, known, pairs.is_complete)]
    by_id = np.argsort(np.argsort(ids))  # so that a tie between two donors does not depend on the file's order
    order = np.lexsort((by_id[matches.donor], score, arc_keys(tail, head)))
    if matches.chance is not None:  # of a match that is listed twice, the better stays, and then the likelier
        by_merit = np.lexsort((-matches.chance, -score))
        first = np.unique(arc_keys(matches.donor, matches.recipient)[by_merit], return_index=True)[1]
        order = order[np.isin(order, by_merit[first])]
    chance = None if matches.chance is None else matches.chance[order]
    giver, tail, head, score = matches.donor[order].astype(np.int64), tail[order], head[order], score[order]
    return Arcs(
        labels,
        tail,
        head,
        None if matches.score is None else score,
        chance=chance,
        roots=labels.find(sorted(altruists)),
        donor=ids[giver],
        donors=Donors(ids, node, np.array(pairs.age, float), giver, head, score, chance),
        warnings=warnings,
    )


def _repeats(pairs: Pairs, matches: Matches, score: np.ndarray) -> Iterable[str]:
    order = np.argsort(key := arc_keys(matches.donor, matches.recipient), stable=True)
    for at in np.flatnonzero((np.diff(key[order]) == 0) & (np.diff(score[order]) != 0))[:1]:
        first, again = order[at : at + 2]
        match = f"donor {pairs.donor[matches.donor[again]]} matches {matches.names[matches.recipient[again]]}"
        yield matches.message(
            f"{match} twice, with the scores {score[first]:g} and {score[again]:g}; the better counts", int(again)
        )


def _strangers(matches: Matches, known: set[str], is_complete: bool) -> Iterable[str]:
    is_stranger = np.array([is_complete and name not in known for name in matches.names], np.bool_)
    for at in np.flatnonzero(is_stranger[matches.recipient])[:1].tolist():
        name, more = matches.names[matches.recipient[at]], np.count_nonzero(is_stranger) - 1
        cause = (
            f"recipient {name}{f' and {more:,} more' * bool(more)} of the matches is not among the pool's recipients"
        )
        yield matches.message(f"{cause}, so is taken to have no donor; if that is so, list them", at)
