"""The UK's score: each match's own, and two terms for the gap between its donors' ages."""

import numpy as np

from partitioning.runs import spans
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.costs import Summands
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.donors import Donors
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph
from pathpack_dist.objectives import expected

_CLOSE_AGES, _CLOSE_BONUS, _WIDEST_AGES, _AGE_UNIT = 20, 3, 70, 1e-5
_CHUNK = 2**17  # columns whose donors are chosen at a time
_DUST = 1e-14  # of the size of a sum's terms: what their order may change


def summands(graph: Graph, columns: Columns) -> Summands:
    """The matches' scores, and then the age terms together."""
    if graph.donors is None or not columns.number:
        return Summands.of(np.zeros(columns.number))
    totals, matches = best_donors(graph, columns)
    scores = _scores(graph.donors, matches)
    return Summands(np.column_stack([scores, np.round(totals - row_sums(scores), 5)]))


def chances(graph: Graph, columns: Columns) -> np.ndarray | None:
    """(columns, width): of the matches that the score chooses, if matches have any."""
    if graph.donors is None or graph.donors.chance is None or not columns.number:
        return None
    return graph.donors.chance[best_donors(graph, columns)[1]]


def check_ages(graph: Graph, is_used: np.ndarray) -> None:
    """Of every donor at a node that some exchange uses."""
    if graph.donors is None:
        who = f"donor {graph.donor[0]} has" if graph.donor is not None and len(graph.donor) else "this input has"
        raise InputError(f"the level score needs each donor's age, and {who} none; kep_solver's formats hold them")
    for donor in np.flatnonzero(np.isnan(graph.donors.age) & is_used[graph.donors.node])[:1]:
        raise InputError(f"the level score needs each donor's age, and donor {graph.donors.id[donor]} has no valid one")


def best_donors(graph: Graph, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Each exchange's best score, and the match that serves each of its arcs then. Of choices that tie, it is the one
    with the most expected transplants."""
    parts = [_choose(graph, columns.take(slice(at, at + _CHUNK))) for at in range(0, columns.number, _CHUNK)]
    totals, matches = map(np.concatenate, zip(*parts, strict=True))
    return totals, matches


def _choose(graph: Graph, columns: Columns) -> tuple[np.ndarray, np.ndarray]:
    """A transplant's age terms depend on who gives next, so donors are chosen together: every choice so far is extended
    by each match on the next arc."""
    assert graph.donors
    donors, (count, width) = graph.donors, columns.arcs.shape
    start, by_arc = graph.matches_by_arc
    row, matches, score = np.arange(count), np.empty((count, 0), np.int32), np.zeros(count)
    for place in range(width):
        arc = columns.arcs[row, place]
        options = np.where(arc < 0, 1, start[arc + 1] - start[arc])
        match, earlier = by_arc[spans(start[np.maximum(arc, 0)], options)], np.repeat(np.arange(len(row)), options)
        is_arc, row, matches, score = arc[earlier] >= 0, row[earlier], matches[earlier], score[earlier]
        ages = _age_terms(donors, donors.giver[matches[:, -1]], donors.giver[match]) if place else 0.0
        score = score + np.where(is_arc, donors.score[match] + np.nan_to_num(ages), 0.0)
        matches = np.column_stack([matches, np.where(is_arc, match, -1)])
    last = matches[np.arange(len(row)), np.count_nonzero(matches >= 0, axis=1) - 1]
    closing = _age_terms(donors, donors.giver[last], donors.giver[matches[:, 0]])
    score = score + np.where(columns.are_cycles()[row], closing, _ending_terms(graph, last))
    first = np.searchsorted(row, np.arange(count))
    best = np.lexsort((-score, row))[first]
    if donors.chance is not None:
        size = np.abs(score[best]) + row_sums(np.abs(_scores(donors, matches[best])))
        transplants = row_sums(expected.at_least(graph, columns.take(row), donors.chance[matches]))
        best = np.lexsort((-transplants, score < (score[best] - _DUST * size)[row], row))[first]
    return score[best], matches[best]


def _scores(donors: Donors, matches: np.ndarray) -> np.ndarray:
    return np.where(matches >= 0, donors.score[matches], 0.0)


def _age_terms(donors: Donors, giver: np.ndarray, following: np.ndarray) -> np.ndarray:
    gap = np.abs(donors.age[giver] - donors.age[following])
    return _CLOSE_BONUS * (gap <= _CLOSE_AGES) + np.round(_AGE_UNIT * (_WIDEST_AGES - gap) ** 2, 5)


def _ending_terms(graph: Graph, match: np.ndarray) -> np.ndarray:
    """At the end of a chain, with whichever of the recipient's donors suits best."""
    assert graph.donors
    donors = graph.donors
    start, by_node = graph.donors_by_node
    counts = start[donors.head[match] + 1] - start[donors.head[match]]
    best = np.zeros(len(match))
    for number in range(counts.max(initial=0)):
        rows = np.flatnonzero(counts > number)
        following = by_node[start[donors.head[match[rows]]] + number]
        best[rows] = np.maximum(best[rows], _age_terms(donors, donors.giver[match[rows]], following))
    return best
