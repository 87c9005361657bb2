"""One part of a graph: its nodes, with all their arcs, wired for passing values of nodes.

Each arc has an *out-slot* at its tail and an *in-slot* at its head. An arc whose reverse is an arc too is *mutual*.
A node tells all its neighbours one value, but each mutual one a value of its own, which leaves that neighbour out. So
an array of values has an *entry* for each node, then one for each mutual slot, then ghosts. Values travel *up* to the
out-slots or *down* to the in-slots, and only the ghosts differ between the two.

A node's mutual slots come first, and lead to the same neighbours on both sides. Otherwise slots are in the order of
the far ends' numbers, so that no result depends on the partition.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from partitioning.index import NodeIndex, place_of, rising_order
from partitioning.jit import kernel
from partitioning.locality import blob_order
from partitioning.routes import Place, Route, pair_up
from partitioning.rows import ArcList, Rows, chunks
from partitioning.runs import groups, sorted_into_runs, spans, starts

LOOKAHEAD = 96  # slots between a prefetch and its use; arrays of indices are padded by this
WINDOW = 2048  # nodes sorted by degree together: loop lengths become predictable, and locality is kept


class Side(NamedTuple):
    """The out-slots, or the in-slots. Indices are uint32, which spares the kernels a test for negative ones."""

    start: np.ndarray  # (nodes + 1,)
    at: np.ndarray  # (slots + LOOKAHEAD,) the entry that the far end writes for this slot
    worth: np.ndarray  # (slots,) float64
    name: np.ndarray  # (entries,) int32: the graph's number for the node that writes each entry

    def far(self, slots: slice | np.ndarray = slice(None)) -> np.ndarray:
        return self.name[self.at[: len(self.worth)][slots]]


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
        for tail, slots in chunks(self.out.start, self.names):
            yield ArcList(tail, self.out.far(slots), self.out.worth[slots])

    def near(self, side: Side, slots: np.ndarray) -> np.ndarray:
        """The nodes that hold some slots."""
        return self.names[np.searchsorted(side.start, slots.astype(np.uint32), "right") - 1]


def lay_out(place: Place, sides: list[Rows], wanted: NodeIndex | None = None, pairs: bool = True) -> Part:
    """From the out-rows and the in-rows of all the part's nodes. `sides` is emptied, so as to free each when done.

    A node with no arcs is left out, unless it is `wanted`. Without `pairs`, no arc counts as mutual.
    """
    nodes = place.own.nodes
    mutual, is_mutual = np.zeros(len(nodes), np.int32), [np.zeros(len(rows.far), np.bool_) for rows in sides]
    if pairs:
        _mark_mutual(sides[0], sides[1], is_mutual[0], is_mutual[1], mutual)
    order, rim = _order(place, sides[0], sides[1], wanted)
    names, mutual = nodes[order], mutual[order]
    out, into = (_arranged(sides.pop(0), order, is_mutual.pop(0), mutual) for _ in range(2))

    mutual_start, rising = len(names) + starts(mutual), rising_order(names)
    entries, neighbour = spans(mutual_start[rising], mutual[rising]), out.far[spans(out.start[rising], mutual[rising])]
    turned = rising_order(neighbour)
    heard, shared = pair_up(place, neighbour[turned], entries, neighbour, int(mutual_start[-1]))
    mutual_at = np.empty(len(entries), np.int32)
    mutual_at[entries[turned] - len(names)] = heard
    name = np.concatenate([names, np.repeat(names, mutual), np.empty(np.ptp(shared.ghost_start), np.int32)])
    name[heard] = neighbour[turned]

    sends = [_needed_by_peers(place, rows, rising, mutual) for rows in (into, out)]
    (out_side, up), (in_side, down) = (
        _wired(place, rows, names, mutual, mutual_at, name, send) for rows, send in zip((out, into), sends, strict=True)
    )
    return Part(names, rim, mutual_start, out_side, in_side, (shared, up), (shared, down))


def _order(place: Place, out: Rows, into: Rows, wanted: NodeIndex | None) -> tuple[np.ndarray, int]:
    """The rim first; neighbours close together; and, within a window, like shapes in a row."""
    outs, ins = np.diff(out.start), np.diff(into.start)
    order = blob_order(out[:2], into[:2], place.own)
    is_wanted = wanted is not None and wanted.has(place.own.nodes)
    order = order[((outs + ins > 0) | is_wanted)[order]]
    on_rim = (crossing(place, out) + crossing(place, into))[order] > 0
    window = np.where(on_rim, np.cumsum(on_rim), np.cumsum(~on_rim) + len(on_rim) + WINDOW) // WINDOW
    shape = np.minimum(outs[order], 1023) << 10 | np.minimum(ins[order], 1023) | (ins[order] > 0) << 20
    return order[np.argsort(window << 21 | shape, kind="stable")], int(on_rim.sum())


def crossing(place: Place, rows: Rows) -> np.ndarray:
    """How many of each row's arcs lead to another part."""
    counts = np.zeros(len(rows.start) - 1, np.int32)
    if place.parts > 1:
        _count_crossing(rows, place.owner, place.part, counts)
    return counts


def _arranged(rows: Rows, order: np.ndarray, is_mutual: np.ndarray, mutual: np.ndarray) -> Rows:
    size = len(rows.far)
    arranged = Rows(starts(np.diff(rows.start)[order]), np.zeros(size + LOOKAHEAD, np.int32), np.empty(size))
    _arrange(rows, order, is_mutual, mutual, arranged)
    return arranged


def _needed_by_peers(place: Place, rows: Rows, rising: np.ndarray, mutual: np.ndarray) -> list[np.ndarray]:
    """Per peer, the nodes that have a one-way arc in these rows to one of its nodes."""
    node, peer = np.empty((2, min(len(rows.worth), len(rising) * (place.parts - 1)) + 1), np.int32)
    seen = np.full(place.parts, -1, np.int32)
    count = _list_peers(rows, rising, mutual, place.owner, place.part, seen, node, peer) if place.parts > 1 else 0
    return [node[group] for group in groups(peer[:count], place.parts)]


def _wired(
    place: Place,
    rows: Rows,
    names: np.ndarray,
    mutual: np.ndarray,
    mutual_at: np.ndarray,
    name: np.ndarray,
    send: list[np.ndarray],
) -> tuple[Side, Route]:
    """Turn the far ends into entries, in place. `name` holds the entries before the nodes' ghosts."""
    foreign = np.empty(len(rows.far) * (place.parts > 1) + 1, np.int32)  # only the pages that are filled take memory
    count = _list_foreign(rows, mutual, place.owner, place.part, foreign) if place.parts > 1 else 0
    ghosts = NodeIndex.among([foreign[:count]]).nodes
    ghost_start, order = sorted_into_runs(place.owner[ghosts], place.parts)
    index = NodeIndex.of(np.append(names, ghosts[order]))
    index.place[index.place >= len(names)] += len(name) - len(names)
    _point(rows, mutual, mutual_at, index)
    side = Side(rows.start.view(np.uint32), rows.far.view(np.uint32), rows.worth, np.concatenate([name, ghosts[order]]))
    return side, Route(send, len(name) + ghost_start)


@kernel
def _mark_mutual(out: Rows, into: Rows, out_marks: np.ndarray, in_marks: np.ndarray, mutual: np.ndarray) -> None:
    for node in range(len(mutual)):
        out_slot, in_slot = out.start[node], into.start[node]
        while out_slot < out.start[node + 1] and in_slot < into.start[node + 1]:
            child, parent = out.far[out_slot], into.far[in_slot]
            if child == parent:
                out_marks[out_slot] = in_marks[in_slot] = True
                mutual[node] += 1
            out_slot += child <= parent
            in_slot += parent <= child


@kernel
def _count_crossing(rows: Rows, owner: np.ndarray, part: int, counts: np.ndarray) -> None:
    for row in range(len(counts)):
        for slot in range(rows.start[row], rows.start[row + 1]):
            counts[row] += owner[rows.far[slot]] != part


@kernel
def _arrange(rows: Rows, order: np.ndarray, is_mutual: np.ndarray, mutual: np.ndarray, arranged: Rows) -> None:
    for node in range(len(order)):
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
def _list_foreign(rows: Rows, mutual: np.ndarray, owner: np.ndarray, part: int, foreign: np.ndarray) -> int:
    """The far ends of one-way arcs, in other parts."""
    count = 0
    for node in range(len(mutual)):
        for slot in range(rows.start[node] + mutual[node], rows.start[node + 1]):
            foreign[count] = rows.far[slot]
            count += owner[rows.far[slot]] != part
    return count


@kernel
def _point(rows: Rows, mutual: np.ndarray, mutual_at: np.ndarray, entries: NodeIndex) -> None:
    done = 0
    for node in range(len(mutual)):
        for row in range(mutual[node]):
            rows.far[rows.start[node] + row] = mutual_at[done + row]
        done += mutual[node]
        for slot in range(rows.start[node] + mutual[node], rows.start[node + 1]):
            rows.far[slot] = place_of(entries, rows.far[slot])
