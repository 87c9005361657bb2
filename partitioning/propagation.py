"""Gathering nodes into clusters, by label propagation.

All nodes vote at once, on the labels of the round before, and ties go by a hash of the label. So the clusters depend on
the graph alone, and not on which part holds a node.
"""

from typing import NamedTuple

import numpy as np

from partitioning import threads
from partitioning.jit import int64, kernel
from partitioning.rows import Rows
from partitioning.runs import starts

_POLLED, _SEATS = 7, 16  # neighbours of a node, each way; and a fixed count of ballots, which are compared as vectors


class Voters(NamedTuple):
    """For each of some nodes: itself, and then a few of its neighbours."""

    start: np.ndarray  # (nodes + 1,) int32
    voter: np.ndarray  # int32

    @classmethod
    def of(cls, nodes: np.ndarray, out: Rows, into: Rows) -> "Voters":
        start = starts(1 + np.minimum(np.diff(out.start), _POLLED) + np.minimum(np.diff(into.start), _POLLED))
        voters = cls(start, np.empty(start[-1], np.int32))
        threads.over(threads.ranges(len(nodes), start), _list_voters, nodes, (out, into), voters)
        return voters


class Votes(NamedTuple):
    label: np.ndarray  # (nodes,) int32: the winner
    rival: np.ndarray  # (nodes,) int32: a voter for the runner-up; or, if there is none, the last voter
    won: int  # the neighbours' votes for the winners
    cast: int


def vote(voters: Voters, label: np.ndarray) -> Votes:
    """`label` is by the numbers that `voters` has."""
    winners, rivals = np.empty((2, len(voters.start) - 1), np.int32)

    def count(first: int, last: int) -> int:
        start = voters.start[first : last + 1]
        voter = voters.voter[start[0] : start[-1]]
        ballots = np.zeros(len(voter) + _SEATS, np.int32)
        label.take(voter, out=ballots[:-_SEATS], mode="clip")
        won = _vote(start - start[0], ballots, winners[first:last], rivals[first:last], np.empty(_SEATS, np.int64))
        rivals[first:last] = voter[rivals[first:last]]
        return won

    won = sum(threads.over(threads.ranges(len(winners), voters.start), count))
    return Votes(winners, rivals, won, len(voters.voter) - len(winners))


@kernel
def _list_voters(first_row: int, last_row: int, nodes: np.ndarray, sides: tuple[Rows, Rows], voters: Voters) -> None:
    voter = voters.voter
    count = voters.start[first_row]
    for row in range(first_row, last_row):
        voter[count], count = nodes[row], count + 1
        for rows in sides:
            first, size = int64(rows.start[row]), int64(rows.start[row + 1] - rows.start[row])
            for place in range(min(size, _POLLED)):
                voter[count], count = rows.far[first + place * max(size, _POLLED) // _POLLED], count + 1


@kernel
def _vote(start: np.ndarray, ballots: np.ndarray, winners: np.ndarray, rivals: np.ndarray, keys: np.ndarray) -> int:
    won = 0
    for row in range(len(winners)):
        own, size, best, second = ballots[start[row] :], start[row + 1] - start[row], 0, 0
        for one in range(size):
            votes = np.int32(0)
            for seat in range(_SEATS):
                votes = np.int32(votes + ((own[seat] == own[one]) & (np.int32(seat) < np.int32(size))))
            keys[one] = int64(votes) << 40 | (int64(own[one]) * 0x9E3779B1 & 0xFFFFFFFF) << 8 | one
            best = max(best, keys[one])
        for one in range(size):
            second = max(second, keys[one] if keys[one] >> 8 < best >> 8 else size - 1)
        winners[row], rivals[row] = own[best & 255], start[row] + (second & 255)
        won += (best >> 40) - (winners[row] == own[0])
    return won
