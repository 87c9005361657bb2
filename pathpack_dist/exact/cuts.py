"""Zero-half cuts, for a gap that is made of odd parts: 2n + 1 nodes hold n two-way swaps, not n and a half.

Half the sum of some rows, rounded down, holds for every whole solution. To cut off one optimum of the relaxation is of
little use where many tie, as the odd part only moves. So these cuts are chosen against all optima at once. An interior
point shows the rows that every optimum fills, and the variables that any uses. If some of those rows sum to an even
number at each of those variables, and their limits to an odd one, then every optimum breaks their cut.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from partitioning.runs import sorted_into_runs
from pathpack_dist.exact.duality import dual_bound
from pathpack_dist.exact.highs import Centre, interior_point
from pathpack_dist.exact.model import Model

_MOST_ROWS = 10_000
_ROUNDS, _STALLS, _PROGRESS = 10, 2, 1e-3  # rounds in all, and in a row that lower the bound by less than the last
_GROWTH, _FEW_ENTRIES = 2, 1000  # one round's cuts may have so many entries for each of the model's own, and a few


def tightenings(model: Model, check: Callable[[], None]) -> Iterator[tuple[Model, float]]:
    """The model with ever more rows after its own, and the bound so far. Its variables must all be whole numbers,
    which its rows alone keep in bounds."""
    if len(model.row_lower) > _MOST_ROWS:
        return
    room, bound, stalls = _GROWTH * len(model.entry) + _FEW_ENTRIES, np.inf, 0
    for _ in range(_ROUNDS):
        if (centre := interior_point(model, check)) is None:
            yield model, bound
            return
        proven = dual_bound(model, centre.duals).bound
        stalls, bound = stalls + 1 if proven > bound - _PROGRESS else 0, min(bound, proven)
        yield model, bound
        if stalls == _STALLS or (cut := _with_cuts(model, centre, room)) is model:
            return
        model = cut


def _with_cuts(model: Model, centre: Centre, room: int) -> Model:
    """Those of the smallest odd sets of rows, up to so many entries."""
    row, column, count = model.rows(), model.column, len(model.cost)
    sign = np.where(np.isfinite(model.row_upper), 1, -1)  # which turns each row into an upper limit
    entry, limit = sign[row] * model.entry, np.floor(np.where(sign > 0, model.row_upper, -model.row_lower))
    is_allowed = centre.is_full & (np.bincount(row, entry % 1, len(sign)) == 0)
    is_odd = is_allowed[row] & centre.is_used[column] & (entry % 2 == 1)
    sets = _even_sets(np.flatnonzero(is_allowed).tolist(), row[is_odd], column[is_odd], count)
    for rows in sorted((rows for rows in sets if limit[rows].sum() % 2), key=len):
        is_summed = np.isin(row, rows, kind="table")
        halves = np.bincount(column[is_summed], entry[is_summed], count) // 2
        if (room := room - len(columns := np.flatnonzero(halves))) < 0:
            break
        model = model._replace(
            row_lower=np.append(model.row_lower, -np.inf),
            row_upper=np.append(model.row_upper, limit[rows].sum() // 2),
            row_start=np.append(model.row_start, np.int32(len(model.entry) + len(columns))),
            column=np.append(model.column, columns.astype(np.int32)),
            entry=np.append(model.entry, halves[columns]),
        )
    return model


def _even_sets(allowed: list[int], row: np.ndarray, column: np.ndarray, columns: int) -> list[list[int]]:
    """A basis, modulo 2, of the sets of allowed rows in which each column is named an even number of times."""
    start, order = sorted_into_runs(column, columns)
    named = row[order].tolist()
    rows_of, sets_of = {own: {own} for own in allowed}, {own: {own} for own in allowed}
    for first, last in pairwise(np.unique(start).tolist()):
        uneven: set[int] = set()
        for own in named[first:last]:
            uneven ^= sets_of[own]
        if uneven:  # add the smallest such set to them all, which evens the others and does away with it
            smallest = min(uneven, key=lambda other: (len(rows_of[other]), other))
            for own in (rows := rows_of.pop(smallest)):
                sets_of[own] ^= uneven
            for other in uneven - {smallest}:
                rows_of[other] ^= rows
    return [sorted(rows) for rows in rows_of.values()]
