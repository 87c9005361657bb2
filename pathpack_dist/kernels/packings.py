"""Passes over the columns of a set packing. A column's rows are its nodes, and then its side rows."""

from typing import NamedTuple

import numpy as np

from partitioning.jit import helper, int64, kernel

_MOST_PASSES = 40


class Matrix(NamedTuple):
    """By columns. A node's entry is 1."""

    members: np.ndarray  # (columns, width) int32: nodes, filled out with -1
    nodes: int  # side row i is row nodes + i
    start: np.ndarray  # (columns + 1,) int32: where each column's side entries begin
    side: np.ndarray  # (entries,) int32
    entry: np.ndarray  # (entries,) float64


@kernel
def charge(matrix: Matrix, duals: np.ndarray, columns: np.ndarray, paid: np.ndarray) -> None:
    """What each of some columns pays for its rows."""
    for at in range(len(columns)):
        column = columns[at]
        total = 0.0
        for place in range(matrix.members.shape[1]):
            if matrix.members[column, place] >= 0:
                total += duals[matrix.members[column, place]]
        for slot in range(matrix.start[column], matrix.start[column + 1]):
            total += duals[matrix.nodes + matrix.side[slot]] * matrix.entry[slot]
        paid[at] = total


class Forest(NamedTuple):
    """The rows, in disjoint sets."""

    parent: np.ndarray  # (rows,) int64: a set's leader is its own parent
    loss: np.ndarray  # (rows,) float64: each leader has its set's
    leaders: np.ndarray  # (rows of the longest column,) int64: room for those of one column


@helper
def _leader(parent: np.ndarray, row: int) -> int:
    while parent[row] != row:
        parent[row] = parent[parent[row]]
        row = parent[row]
    return row


@helper
def _list_leaders(matrix: Matrix, forest: Forest, column: int) -> int:
    """Of the sets that a column touches, each once. Gives their number."""
    width = matrix.members.shape[1]
    count = 0
    for place in range(width + matrix.start[column + 1] - matrix.start[column]):
        if place < width:
            row = int64(matrix.members[column, place])
        else:
            row = int64(matrix.nodes + matrix.side[matrix.start[column] + place - width])
        if row < 0:
            continue
        forest.leaders[count] = _leader(forest.parent, row)
        is_new = True
        for earlier in range(count):
            is_new &= forest.leaders[earlier] != forest.leaders[count]
        count += is_new
    return count


@kernel
def join(matrix: Matrix, forest: Forest, columns: np.ndarray, reduced_cost: np.ndarray, row_of: np.ndarray) -> None:
    """Each column joins the sets that it touches, once they lose more between them than its reduced cost.

    `row_of` must start at -1, and gets one of the rows of each column that has joined. Passes go back and forth until
    none does. If that takes too many, all the rest join too.
    """
    for number in range(_MOST_PASSES + 1):
        has_grown = False
        for turn in range(len(columns)):
            at = len(columns) - 1 - turn if number % 2 else turn
            if row_of[at] >= 0:
                continue
            count = _list_leaders(matrix, forest, columns[at])
            loss = 0.0
            for place in range(count):
                loss += max(forest.loss[forest.leaders[place]], 0.0)
            if reduced_cost[at] < loss or number == _MOST_PASSES:
                row_of[at] = forest.leaders[0]
                has_grown |= count > 1
                for place in range(1, count):
                    forest.parent[forest.leaders[place]] = row_of[at]
                    forest.loss[row_of[at]] += forest.loss[forest.leaders[place]]
        if not has_grown:
            break
    for row in range(len(forest.parent)):
        forest.parent[row] = _leader(forest.parent, row)
