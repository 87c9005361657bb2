"""What each listed exchange adds to a level."""

import math
from numbers import Real

import numpy as np

from partitioning.runs import sorted_into_runs, spans
from pathpack_dist.model.cycles import row_sums
from pathpack_dist.model.donors import Donors
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.levels import Exchange, Level
from pathpack_dist.rounds.listing import Listing, find_arcs, worths

_CLOSE_AGES, _CLOSE_BONUS, _WIDEST_AGES, _AGE_UNIT = 20, 3, 70, 1e-5
_CHUNK = 2**17  # exchanges whose donors are chosen at a time


def values(graph: Graph, listing: Listing, level: Level, probability: float) -> np.ndarray:
    """As natural counts, also where fewer is better."""
    sizes, is_cycle = listing.sizes(), listing.are_cycles()
    if level.function:
        return _by_function(graph, listing, level)
    if level.size or level.name == "exchanges":
        return (sizes == level.size) * 1.0 if level.size else np.ones(len(sizes))
    if level.name in ("nodes", "arcs", "weight"):
        return _expected(graph, listing, level.name, probability)
    if level.name == "transplants":
        return sizes - ~is_cycle * 1.0  # each altruist adds 1 more, on a chain or not
    if level.name == "score":
        return np.concatenate([np.empty(0), *(best_donors(graph, part)[0] for part in _parts(listing))])
    back_arcs = _back_arcs(listing)
    return back_arcs if level.name == "back_arcs" else ((sizes == 2) | (back_arcs > 0)) * 1.0


def _parts(listing: Listing) -> list[Listing]:
    return [listing._replace(arcs=listing.arcs[at : at + _CHUNK]) for at in range(0, len(listing.arcs), _CHUNK)]


def _expected(graph: Graph, listing: Listing, objective: str, probability: float) -> np.ndarray:
    cells = np.append(worths(graph, objective), 0)[listing.arcs]
    on_path = row_sums(cells * probability ** np.arange(1.0, cells.shape[1] + 1))
    return np.where(listing.are_cycles(), row_sums(cells) * probability ** listing.sizes(), on_path)


def _back_arcs(listing: Listing) -> np.ndarray:
    problem, counts, rows = listing.problem, np.zeros(len(listing.arcs)), np.flatnonzero(listing.sizes() == 3)
    if len(rows):
        tail, head, arcs, is_cycle = (
            problem.graph.tail,
            problem.graph.head,
            listing.arcs[rows],
            listing.are_cycles()[rows],
        )
        is_mutual = np.append(find_arcs(problem, head, tail) >= 0, False)
        skips = find_arcs(problem, tail[arcs[:, 0]], head[arcs[:, 1]]) >= 0
        counts[rows] = row_sums(is_mutual[arcs]) + np.where(is_cycle, 0, 1 + skips)
    return counts


def _by_function(graph: Graph, listing: Listing, level: Level) -> np.ndarray:
    assert level.function
    labels, weight = graph.labels.values.tolist(), None if graph.weight is None else graph.weight.tolist()
    found: list[float] = []
    for part in _parts(listing):
        for nodes, arcs, is_cycle in zip(part.nodes(), part.arcs.tolist(), part.are_cycles().tolist(), strict=True):
            weights = None if weight is None else tuple(weight[arc] for arc in arcs if arc >= 0)
            exchange = Exchange(nodes=tuple(labels[node] for node in nodes), is_cycle=is_cycle, weights=weights)
            value = level.function(exchange)
            if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
                raise InputError(f"the level {level.name} must give a finite number, not {value!r}, for {exchange}")
            found.append(float(value))
    return np.array(found)


def check_ages(graph: Graph, is_used: np.ndarray) -> None:
    """Of every donor at a node that some exchange uses."""
    if graph.donors is None:
        who = f"donor {graph.donor[0]} has" if graph.donor is not None and len(graph.donor) else "this input has"
        raise InputError(f"the level score needs each donor's age, and {who} none; kep_solver's formats hold them")
    for donor in np.flatnonzero(np.isnan(graph.donors.age) & is_used[graph.donors.node])[:1]:
        raise InputError(f"the level score needs each donor's age, and donor {graph.donors.id[donor]} has no valid one")


def best_donors(graph: Graph, listing: Listing) -> tuple[np.ndarray, np.ndarray]:
    """Each exchange's best score, and the match that serves each of its arcs then.

    A transplant's age terms depend on who gives next, so donors are chosen together: every choice so far is extended
    by each match on the next arc.
    """
    assert graph.donors
    donors, (count, width) = graph.donors, listing.arcs.shape
    arc_of = find_arcs(listing.problem, donors.node[donors.giver], donors.head)
    start, by_arc = sorted_into_runs(np.where(arc_of < 0, graph.arcs, arc_of), graph.arcs + 1)
    row, matches, score = np.arange(count), np.empty((count, 0), np.int32), np.zeros(count)
    for place in range(width):
        arc = listing.arcs[row, place]
        options = np.where(arc < 0, 1, np.diff(start)[arc])
        match, earlier = by_arc[spans(start[np.maximum(arc, 0)], options)], np.repeat(np.arange(len(row)), options)
        is_arc, row, matches, score = arc[earlier] >= 0, row[earlier], matches[earlier], score[earlier]
        ages = _age_terms(donors, donors.giver[matches[:, -1]], donors.giver[match]) if place else 0.0
        score = score + is_arc * (donors.score[match] + np.nan_to_num(ages))
        matches = np.column_stack([matches, np.where(is_arc, match, -1)])
    last = matches[np.arange(len(row)), np.count_nonzero(matches >= 0, axis=1) - 1]
    closing = _age_terms(donors, donors.giver[last], donors.giver[matches[:, 0]])
    score = score + np.where(listing.are_cycles()[row], closing, _ending_terms(donors, len(graph.labels), last))
    order = np.lexsort((-score, row))
    best = order[np.searchsorted(row[order], np.arange(count))]
    return score[best], matches[best]


def _age_terms(donors: Donors, giver: np.ndarray, following: np.ndarray) -> np.ndarray:
    gap = np.abs(donors.age[giver] - donors.age[following])
    return _CLOSE_BONUS * (gap <= _CLOSE_AGES) + np.round(_AGE_UNIT * (_WIDEST_AGES - gap) ** 2, 5)


def _ending_terms(donors: Donors, nodes: int, match: np.ndarray) -> np.ndarray:
    """At the end of a chain, with whichever of the recipient's donors suits best."""
    (start, by_node), best = sorted_into_runs(donors.node, nodes), np.zeros(len(match))
    counts = np.diff(start)[donors.head[match]]
    for number in range(counts.max(initial=0)):
        rows = np.flatnonzero(counts > number)
        following = by_node[start[donors.head[match[rows]]] + number]
        best[rows] = np.maximum(best[rows], _age_terms(donors, donors.giver[match[rows]], following))
    return best
