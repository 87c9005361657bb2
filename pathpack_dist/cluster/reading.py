"""Having the shards read an input in pieces and number its labels; and, in the end, look an answer up in its rows."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate, islice

import numpy as np
import pyarrow as pa

from partitioning import ArcList, NodeIndex, threads
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.formats.doubts.screening import Whole, screen
from pathpack_dist.formats.pieces.plan import Piece, Plan, Remarks
from pathpack_dist.formats.request import Request, with_attributes
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import MAX_NODES, Found, GraphInfo
from pathpack_dist.model.labels import Labels
from pathpack_dist.shard.intake import Intake
from pathpack_dist.shard.ops import reading

_PIECES_AT_ONCE = 16  # when the driver must read them itself


def read_rows(
    shards: Shards, plan: Plan, announce: Callable[[str, float], None]
) -> tuple[Labels, Remarks, Counter[int]]:
    """Leaves the rows on the shards, numbered. Also gives how many pieces each has read."""
    remarks, done, read_by = Remarks(), 0.0, Counter[int]()
    shards.tell(reading.begin(plan.opening.undirected))
    for jobs in _rounds(shards, plan.pieces):
        announce("reading", max(done, min(remarks.rows / max(plan.rows, 1), 0.99)))
        shares = ([piece for owner, piece in jobs if owner == shard] for shard in range(shards.count))
        answers = [*map(iter, shards.poll(reading.read(plan.parse, shards.each(shares))))]
        for shard, piece in jobs:  # in the order of the input
            answer = next(answers[shard])
            if isinstance(answer, InputError):
                raise answer
            remarks.add(answer)
            done += piece.share
            read_by[shard] += piece.share > 0
    announce("numbering", 0.0)
    return _number(shards, plan.opening.labels), remarks, read_by


def _rounds(shards: Shards, pieces: list[Piece]) -> Iterator[list[tuple[int, Piece]]]:
    """Pieces with their shards, at most one for each thread at a time. What no shard can see, or one thread would
    choke on, is read here and sent in blocks."""
    at_once = shards.engine.threads
    everybody = list(range(shards.count))
    files = list(dict.fromkeys(piece.file for piece in pieces if piece.file))
    sights = shards.poll(reading.see(files)) if shards.engine.is_remote else [[True] * len(files)] * shards.count
    viewers = {file: [shard for shard in everybody if sights[shard][at]] for at, file in enumerate(files)}

    def jobs() -> Iterator[tuple[Piece, list[int]]]:
        for piece in pieces:
            able = viewers[piece.file] if piece.file else everybody
            if able and (piece.is_bounded or 2 * shards.count * at_once * piece.share <= 1):
                yield piece, able
            else:
                yield from ((Piece.carrying(block), everybody) for block in piece.blocks())

    taken = Counter[int]()
    busy = Counter[int]()
    chosen: list[tuple[int, Piece]] = []
    for piece, able in jobs():
        if all(busy[shard] == at_once for shard in able):
            yield chosen
            chosen = []
            busy.clear()
        shard = min((shard for shard in able if busy[shard] < at_once), key=taken.__getitem__)
        chosen.append((shard, piece))
        taken[shard] += 1
        busy[shard] += 1
    yield chosen


def _arrow_type(labels: Labels) -> pa.DataType:
    if not labels.are_integers:
        return pa.large_string()
    return pa.uint64() if labels.values.dtype == np.uint64 else pa.int64()


def _number(shards: Shards, like: Labels) -> Labels:
    """A sample sort: each shard merges one range of the labels, and numbers it for its peers."""
    sample = sorted(label for own in shards.poll(reading.sample_labels(_arrow_type(like))) for label in own)
    splitters = [sample[len(sample) * shard // shards.count] for shard in range(1, shards.count)]
    labels = pa.concat_arrays(ranges := shards.poll(reading.sort_labels(splitters), reading.merge_labels()))
    if len(labels) > MAX_NODES:
        raise InputError(f"the graph has {len(labels):,} nodes, and the limit is {MAX_NODES:,}")
    shards.tell(reading.number(shards.each(accumulate(map(len, ranges[:-1]), initial=0))))
    return Labels.compact(labels.to_numpy(zero_copy_only=False))


def describe_graph(shards: Shards, request: Request, plan: Plan, labels: Labels, remarks: Remarks) -> GraphInfo:
    """Make the checks that need all the rows, and find the roots. Arcs are counted later, once they are filed."""
    plan.conclude(labels, remarks)
    notes = [note for note in remarks.notes if note not in plan.opening.notes] + plan.opening.notes
    warnings = list(dict.fromkeys(plan.opening.warnings + remarks.warnings))
    opening = replace(plan.opening, warnings=warnings, caveats=[*plan.opening.caveats])

    def ends(are_heads: bool) -> np.ndarray:
        marks = np.zeros(len(labels), np.bool_)
        for nodes in shards.poll(reading.list_ends(are_heads)):
            marks[nodes] = True
        return marks

    missing: dict[str, int] = {}
    choose_roots = partial(request.roots_among, labels, opening.conventions, notes, missing, partial(ends, True))
    whole = Whole(labels, remarks.signs, ends)
    roots, no_roots = screen(request.origin.name, opening, whole, choose_roots, request.rule.draws)
    is_root = np.zeros(len(labels), np.bool_)
    is_root[roots] = True
    notes += [f"warning: {warning}" for warning in opening.warnings]
    no_weight = opening.no_weight if opening.weight is None else None
    info = GraphInfo(
        labels=labels,
        is_root=is_root,
        arcs=remarks.rows,
        dropped={},
        notes=notes,
        no_weight=no_weight,
        no_roots=no_roots,
        conventions=opening.conventions,
        caveats=opening.caveats,
        missing=missing,
        stored=request.stored(opening.undirected),
    )
    return with_attributes(info, request.nodes, request.rule.ignore_missing)


def look_up(shards: Shards, info: GraphInfo, head: np.ndarray, parent: np.ndarray) -> Found:
    """In the rows as the shards read them, which no step of the solver has touched."""
    block = len(info.labels) // shards.count + 1
    blocks = shards.each(parent[block * shard : block * (shard + 1)] for shard in range(shards.count))
    with shards.unstoppable():
        script = reading.request_parents(block), reading.supply_parents(block, blocks), reading.find_rows()
        return _found(info, head, parent, shards.poll(*script))


def look_up_afresh(plan: Plan, info: GraphInfo, head: np.ndarray, parent: np.ndarray) -> Found:
    """With no shards left: by reading the input again here, a little at a time."""
    labels = pa.array(info.labels.values, _arrow_type(info.labels))
    batches = (plan.parse(block) for piece in plan.pieces for block in piece.blocks())

    def matches() -> Iterator[ArcList]:
        while some := list(islice(batches, _PIECES_AT_ONCE)):
            intake = Intake()
            intake.batches, intake.undirected = some, plan.opening.undirected
            intake.number(labels, everybody.nodes)
            yield intake.matching(everybody, parent)

    everybody = NodeIndex.all(len(parent))
    return _found(info, head, parent, matches())


def _found(info: GraphInfo, head: np.ndarray, parent: np.ndarray, matches: Iterable[ArcList]) -> Found:
    """Of repeated rows, the heaviest counts."""
    arc = np.empty(len(parent), np.int32)  # of each head
    threads.over(threads.ranges(len(head)), lambda first, last: arc.put(head[first:last], np.arange(first, last)))
    weight = np.full(len(head), -np.inf)

    def located(rows: ArcList) -> tuple[np.ndarray, np.ndarray]:
        rows = rows.take(parent.take(rows.head) == rows.tail)
        return arc.take(rows.head), rows.worth.astype(float)

    for arcs, worths in threads.lazily(located, (piece for own in matches for piece in own.in_pieces())):
        np.maximum.at(weight, arcs, worths)
    is_arc = weight > -np.inf
    return Found(is_arc, None if info.no_weight else weight if is_arc.all() else weight[is_arc])
