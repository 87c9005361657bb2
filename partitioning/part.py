"""One part of a graph: its nodes, with all their arcs, wired for passing values of nodes.

Each arc has an *out-slot* at its tail and an *in-slot* at its head. An arc whose reverse is an arc too is *mutual*.
A node tells all its neighbours one value, but each mutual one a value of its own, which leaves that neighbour out. So
an array of values has an *entry* for each node, then one for each mutual slot, then ghosts. Values travel *up* to the
out-slots or *down* to the in-slots, and only the ghosts differ between the two.

A node's mutual slots come first, and lead to the same neighbours on both sides. Otherwise slots are in the order of
the far ends' numbers, so that no result depends on the partition.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from partitioning import arrays, threads
from partitioning.index import NodeIndex, place_of, rising_order
from partitioning.jit import kernel
from partitioning.locality import blob_order
from partitioning.routes import Place, Route, pair_up
from partitioning.rows import ArcList, Rows, map_rows
from partitioning.runs import groups, sorted_into_runs, spans, spread, starts

LOOKAHEAD = 96  # slots between a prefetch and its use; arrays of indices are padded by this
WINDOW = 2048  # nodes sorted by degree together: loop lengths become predictable, and locality is kept
_DEGREE_BITS = 10


class Side(NamedTuple):
    """The out-slots, or the in-slots. Indices are uint32, which spares the kernels a test for negative ones."""

    start: np.ndarray  # (nodes + 1,)
    at: np.ndarray  # (slots + LOOKAHEAD,) the entry that the far end writes for this slot
    worth: np.ndarray  # (slots,) float64
    name: np.ndarray  # (entries,) int32: the graph's number for the node that writes each entry

    def ranges(self) -> threads.Ranges:
        """Of its nodes, for a pass over their slots."""
        return threads.ranges(len(self.start) - 1, self.start)

    def far(self, slots: slice | np.ndarray = slice(None)) -> np.ndarray:
        at = self.at[: len(self.worth)]
        return arrays.take(self.name, at[slots] if isinstance(slots, slice) else arrays.take(at, slots))


class Part(NamedTuple):
    names: np.ndarray  # (nodes,) int32: the graph's number for each node.
    rim: int  # the first so many nodes have a neighbour in another part
    mutual_start: np.ndarray  # (nodes + 1,) int32: the entry of each node's first mutual slot
    out: Side
    into: Side
    up: tuple[Route, Route]  # for the mutual slots' entries, and for the nodes'
    down: tuple[Route, Route]

    @property
    def arcs(self) -> int:
        """Those whose tails it holds."""
        return len(self.out.worth)

    def lists(self) -> Iterator[ArcList]:
        """Those arcs, a chunk at a time, in the order of the out-slots."""
        out = self.out
        return map_rows(lambda tail, slots: ArcList(tail, out.far(slots), out.worth[slots]), out.start, self.names)

    def near(self, side: Side, slots: np.ndarray) -> np.ndarray:
        """The nodes that hold some slots."""
        return self.names[np.searchsorted(side.start, slots.astype(np.uint32), "right") - 1]


def lay_out(place: Place, sides: list[Rows], wanted: NodeIndex | None = None, pairs: bool = True) -> Part:
    """From the out-rows and the in-rows of all the part's nodes. `sides` is emptied, so as to free each when done.

    A node with no arcs is left out, unless it is `wanted`. Without `pairs`, no arc counts as mutual.
    """
    nodes = place.own.nodes
    mutual = np.zeros(len(nodes), np.int32)
    is_mutual = [np.zeros(len(rows.far), np.bool_) for rows in sides]
    if pairs:
        threads.over(
            threads.ranges(len(nodes), sides[0].start, sides[1].start), _mark_mutual, *sides, *is_mutual, mutual
        )
    order, rim = _order(place, sides[0], sides[1], wanted)
    names = arrays.take(nodes, order)
    mutual = arrays.take(mutual, order)
    out, into = (_arranged(sides.pop(0), order, is_mutual.pop(0), mutual) for _ in range(2))

    rising = rising_order(names)
    entries, shared = _entries(place, out, names, rising, mutual)
    sends = [_needed_by_peers(place, rows, rising, mutual) for rows in (into, out)]
    out_side, up = _wired(place, out, names, entries, sends[0])
    in_side, down = _wired(place, into, names, entries, sends[1])
    return Part(names, rim, entries.mutual_start, out_side, in_side, (shared, up), (shared, down))


class _Entries(NamedTuple):
    """Those that both sides share: all but the nodes' ghosts."""

    mutual_start: np.ndarray
    heard: np.ndarray  # for each mutual slot, the entry that its far end writes for it
    name: np.ndarray


def _entries(
    place: Place, out: Rows, names: np.ndarray, rising: np.ndarray, mutual: np.ndarray
) -> tuple[_Entries, Route]:
    """With the route for the mutual slots' entries. Two parts agree to list those by the far end, and then the near."""
    start = starts(mutual)
    counts = arrays.take(mutual, rising)
    slots = spans(arrays.take(start, rising), counts)
    neighbour = arrays.take(out.far, spans(arrays.take(out.start, rising), counts))
    turned = rising_order(neighbour)
    speaker = arrays.take(neighbour, turned)
    read, route = pair_up(place, speaker, slots + len(names), neighbour, len(names) + len(slots))
    heard = np.empty(len(slots), np.int32)
    arrays.put(heard, arrays.take(slots, turned), read)
    name = arrays.joined([names, spread(names, start), np.empty(np.ptp(route.ghost_start), np.int32)])
    arrays.put(name, read, speaker)
    return _Entries(len(names) + start, heard, name), route


def _order(place: Place, out: Rows, into: Rows, wanted: NodeIndex | None) -> tuple[np.ndarray, int]:
    """The rim first; neighbours close together; and, within a window, like shapes in a row."""
    outs = np.diff(out.start)
    ins = np.diff(into.start)
    is_kept = (outs + ins > 0) | (wanted is not None and wanted.has(place.own.nodes))
    on_rim = crossing(place, out) + crossing(place, into) > 0
    jobs = len(out.ranges()) if threads.count() > 1 else 1
    order = blob_order(out[:2], into[:2], place.own, jobs)

    def shapes(nodes: np.ndarray) -> np.ndarray:
        most = 2**_DEGREE_BITS - 1
        degrees = np.minimum(outs[nodes], most) << _DEGREE_BITS | np.minimum(ins[nodes], most)
        return np.asarray(degrees | (ins[nodes] > 0) << 2 * _DEGREE_BITS)

    def arranged(is_chosen: np.ndarray) -> np.ndarray:
        nodes = arrays.take(order, arrays.marked(arrays.take(is_chosen, order)))
        return sorted_in_windows(nodes, shapes)

    rim = arranged(on_rim)
    return arrays.joined([rim, arranged(is_kept & ~on_rim)]), len(rim)


def sorted_in_windows(nodes: np.ndarray, key: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Each WINDOW of them is sorted by a key below 2 ** 32."""

    def sort(first: int, last: int) -> np.ndarray:
        own = nodes[first * WINDOW : last * WINDOW]
        place = np.arange(len(own))
        keyed = (place // WINDOW << 32 | key(own)) * WINDOW + place % WINDOW
        keyed.sort()
        return np.asarray(own[place - place % WINDOW + keyed % WINDOW])

    window_start = np.arange(0, len(nodes) + WINDOW, WINDOW)
    return arrays.joined(threads.over(threads.ranges(len(window_start) - 1, window_start), sort))


def crossing(place: Place, rows: Rows) -> np.ndarray:
    """How many of each row's arcs lead to another part."""
    counts = np.zeros(len(rows.start) - 1, np.int32)
    if place.parts > 1:
        threads.over(rows.ranges(), _count_crossing, rows, place.owner, place.part, counts)
    return counts


def _arranged(rows: Rows, order: np.ndarray, is_mutual: np.ndarray, mutual: np.ndarray) -> Rows:
    size = len(rows.far)
    start = starts(arrays.take(np.diff(rows.start), order))
    arranged = Rows(start, np.zeros(size + LOOKAHEAD, np.int32), np.empty(size))
    threads.over(arranged.ranges(), _arrange, rows, order, is_mutual, mutual, arranged)
    return arranged


def _needed_by_peers(place: Place, rows: Rows, rising: np.ndarray, mutual: np.ndarray) -> list[np.ndarray]:
    """Per peer, the nodes that have a one-way arc in these rows to one of its nodes."""
    if place.parts == 1:
        return [rising[:0].copy()]

    def find(nodes: np.ndarray) -> list[np.ndarray]:
        node, peer = np.empty((2, min(len(rows.worth), len(nodes) * (place.parts - 1)) + 1), np.int32)
        seen = np.full(place.parts, -1, np.int32)
        count = _list_peers(rows, nodes, mutual, place.owner, place.part, seen, node, peer)
        return [node[group] for group in groups(peer[:count], place.parts)]

    return [np.concatenate(own) for own in zip(*arrays.in_slices(find, rising), strict=True)]


def _wired(
    place: Place, rows: Rows, names: np.ndarray, entries: _Entries, send: list[np.ndarray]
) -> tuple[Side, Route]:
    """Turn the far ends into entries, in place."""
    ranges = rows.ranges()

    def foreign(first: int, last: int) -> np.ndarray:
        found = np.empty(rows.start[last] - rows.start[first] + 1, np.int32)
        count = _list_foreign(first, last, rows, entries.mutual_start, place.owner, place.part, found)
        return found[:count].copy()

    ghosts = NodeIndex.among(threads.over(ranges, foreign) if place.parts > 1 else []).nodes
    ghost_start, order = sorted_into_runs(place.owner[ghosts], place.parts)
    ghosts = ghosts[order]
    index = NodeIndex.of(np.append(names, ghosts))
    index.place[index.place >= len(names)] += len(entries.name) - len(names)
    threads.over(ranges, _point, rows, entries, index)
    side = Side(rows.start.view(np.uint32), rows.far.view(np.uint32), rows.worth, arrays.joined([entries.name, ghosts]))
    return side, Route(send, len(entries.name) + ghost_start)


@kernel
def _mark_mutual(
    first: int, last: int, out: Rows, into: Rows, out_marks: np.ndarray, in_marks: np.ndarray, mutual: np.ndarray
) -> None:
    for node in range(first, last):
        out_slot, in_slot = out.start[node], into.start[node]
        while out_slot < out.start[node + 1] and in_slot < into.start[node + 1]:
            child, parent = out.far[out_slot], into.far[in_slot]
            if child == parent:
                out_marks[out_slot] = in_marks[in_slot] = True
                mutual[node] += 1
            out_slot += child <= parent
            in_slot += parent <= child


@kernel
def _count_crossing(first: int, last: int, rows: Rows, owner: np.ndarray, part: int, counts: np.ndarray) -> None:
    for row in range(first, last):
        for slot in range(rows.start[row], rows.start[row + 1]):
            counts[row] += owner[rows.far[slot]] != part


@kernel
def _arrange(
    first: int, last: int, rows: Rows, order: np.ndarray, is_mutual: np.ndarray, mutual: np.ndarray, arranged: Rows
) -> None:
    for node in range(first, last):
        front, back = arranged.start[node], arranged.start[node] + mutual[node]
        for slot in range(np.uint32(rows.start[order[node]]), np.uint32(rows.start[order[node] + 1])):
            place = np.uint32(front if is_mutual[slot] else back)
            arranged.far[place], arranged.worth[place] = rows.far[slot], rows.worth[slot]
            front, back = front + is_mutual[slot], back + (not is_mutual[slot])


@kernel
def _list_peers(
    rows: Rows,
    rising: np.ndarray,
    mutual: np.ndarray,
    owner: np.ndarray,
    part: int,
    seen: np.ndarray,
    nodes: np.ndarray,
    peers: np.ndarray,
) -> int:
    count = 0
    for node in rising:
        seen[part] = node
        for slot in range(rows.start[node] + mutual[node], rows.start[node + 1]):
            peer = owner[rows.far[slot]]
            nodes[count], peers[count] = node, peer
            count += seen[peer] != node
            seen[peer] = node
    return count


@kernel
def _list_foreign(
    first: int, last: int, rows: Rows, mutual_start: np.ndarray, owner: np.ndarray, part: int, foreign: np.ndarray
) -> int:
    """The far ends of one-way arcs, in other parts."""
    count = 0
    for node in range(first, last):
        for slot in range(rows.start[node] + mutual_start[node + 1] - mutual_start[node], rows.start[node + 1]):
            foreign[count] = rows.far[slot]
            count += owner[rows.far[slot]] != part
    return count


@kernel
def _point(first: int, last: int, rows: Rows, entries: _Entries, index: NodeIndex) -> None:
    for node in range(first, last):
        mutual = entries.mutual_start[node + 1] - entries.mutual_start[node]
        before = entries.mutual_start[node] - entries.mutual_start[0]
        for step in range(mutual):
            rows.far[rows.start[node] + step] = entries.heard[before + step]
        for slot in range(rows.start[node] + mutual, rows.start[node + 1]):
            rows.far[slot] = place_of(index, rows.far[slot])
