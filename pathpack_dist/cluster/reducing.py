"""Having the shards cut a graph down to its usable arcs, and working out the summary from what they report."""

import math
import sys
from dataclasses import replace

import numpy as np

from partitioning import arrays
from partitioning.rows import narrowed
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.model.copies import Copies
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.memory import require_memory
from pathpack_dist.model.options import Options
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.model.summary import GraphSummary, Size
from pathpack_dist.model.terms import Terms, finest_digit
from pathpack_dist.shard.ops import reducing, splitting
from pathpack_dist.shard.ops.reducing import Trimmed

LONGEST_CYCLE = 12
_STEPS_A_BATCH = 8
_BYTES_A_COPIED_ARC = 100


def reduce_graph(
    shards: Shards,
    options: Options,
    rules: Restrictions,
    is_root: np.ndarray,
    copies: Copies,
    most: float,
    bonus: float,
) -> tuple[GraphSummary, np.ndarray]:
    """`most` is the greatest worth but for any `bonus` on required nodes. Also gives each node's usable arcs."""
    max_nodes = min(options.max_nodes, len(is_root) + 1)
    least_depth = copies.extended(rules.least_depths(is_root))
    is_root = copies.extended(is_root)
    max_cycle = min(options.max_cycle, len(is_root) - int(np.count_nonzero(is_root)))
    if max_cycle > LONGEST_CYCLE:
        why = "the search for the best cycles grows exponentially with their length"
        raise InputError(f"--max-cycle is at most {LONGEST_CYCLE}, not {options.max_cycle:,}: {why}")
    max_cycle *= max_cycle > 1
    least = -max(max_nodes, max_cycle) * (most + bonus)  # nothing makes up for a loss above all that others earn
    least = max(least, -sys.float_info.max)
    if max_cycle or max_nodes == 1:
        shards.tell(reducing.begin_reaching(max_nodes > 1, max_cycle > 0))
    else:
        _reach(shards, max_nodes - 2, least)
    parts: tuple[Trimmed, ...] = shards.poll(reducing.bar_unreached(), reducing.trim(least))
    if max(part.most for part in parts) <= 0:
        parts = shards.poll(reducing.trim(math.inf))
    ends, from_others, from_roots = shards.by_owner([(part.ends, *part.best) for part in parts])

    size = Size(int(np.count_nonzero(ends)), sum(part.arcs for part in parts))
    roots = arrays.marked(is_root & (ends > 0))
    low, high = (min(part.least for part in parts), max(part.most for part in parts)) if size.arcs else (2.0, 0.0)
    max_nodes = max(2, min(max_nodes, size.nodes - len(roots) + 1 if len(roots) else 0))
    if not math.isfinite(high * max(max_nodes, max_cycle) * size.nodes):
        raise InputError("the weights are so large that their sum overflows; divide them by a constant")
    are_tied = 3 * sum(part.ties for part in parts) > sum(part.pairs for part in parts)
    best_in = np.maximum(from_others, from_roots)
    if bonus or rules.bonus:  # either makes weights of any objective
        options = replace(options, objective="weight")
    if bonus:  # its arcs are not typical
        best_in = np.where(best_in < np.float64(bonus / 2), best_in, 0)
    terms = _terms(shards, options, max_nodes, (low, high), best_in, are_tied)
    terms = terms._replace(max_cycle=max_cycle * bool(size.arcs), least_depth=least_depth)

    def best_entry(from_other: np.ndarray, from_root: np.ndarray) -> np.ndarray:
        later = from_other.astype(float) * terms.discount[min(1, max_nodes - 2)]
        return np.asarray(np.maximum(later, (from_root.astype(float) - terms.root_bonus) * terms.discount[0]))

    entries = narrowed(arrays.mapped(best_entry, from_others, from_roots))
    best_arc = max(float(from_others.max(initial=0)), float(from_roots.max(initial=0)) - terms.root_bonus)
    is_dense = options.method == "auto" and size.is_dense
    are_alike = not (bonus and copies.are_shared(rules.required).any())
    summary = GraphSummary(terms, size, is_root, roots, max(high, -low), best_arc, entries, is_dense, copies, are_alike)
    return summary, ends


def copy_roots(shards: Shards, is_root: np.ndarray, paths: np.ndarray | None) -> Copies:
    """Give each root a copy for every further path that it may start and has an arc for. The arcs are dealt again."""
    if paths is None:
        return Copies.none(len(is_root))
    roots = np.flatnonzero(paths > 1)
    degree = shards.total(reducing.count_children(roots))
    copies = Copies.of(len(is_root), roots, np.minimum(paths[roots], degree))
    if copies.number:
        arcs = int(degree @ (copies.room(roots) - 1))
        what = f"a copy of each root for each of its paths, with {arcs:,} arcs in all,"
        require_memory(_BYTES_A_COPIED_ARC * arcs, what, "lower the column paths", max(shards.engine.memory, 0))
        shards.owner = copies.extended(shards.owner)
        shards.tell(reducing.queue_with_copies(copies))
        shards.shuffle_arcs()
        shards.tell(splitting.file_again())
    return copies


def _reach(shards: Shards, steps: int, least: float) -> None:
    """The shards find the nodes at most so many arcs from a root."""
    shards.tell(reducing.begin_reaching(True, False))
    while steps > 0 and any(shards.poll(*[reducing.reach(least)] * min(steps, _STEPS_A_BATCH))):
        steps -= _STEPS_A_BATCH


def _terms(
    shards: Shards, options: Options, max_nodes: int, span: tuple[float, float], best_in: np.ndarray, are_tied: bool
) -> Terms:
    """`span` is the least and the greatest worth, and `best_in` each node's best arc. Ties are those at one node, as
    when the weights are really the nodes'."""
    is_certain, by_weight = options.success_probability == 1, options.objective in ("weight", "priority")
    discount, is_varied = options.success_probability ** np.arange(1.0, max_nodes), by_weight and span[0] < span[1]
    typical = (
        float(best_in[best_in > 0].mean(dtype=float) if best_in.any() else span[1])
        if by_weight and span[1] > 0
        else 1.0
    )
    scale = max(typical * float(discount[:4].mean()), float(np.finfo(float).tiny))
    unit = _common_unit(shards, max(span[1], -span[0])) if by_weight else span[0]
    spacing = max(unit, scale) if is_varied and are_tied else unit
    bonus = float(options.objective == "nodes")
    return Terms(discount, bonus, scale, unit if is_certain else 0.0, spacing, is_certain and not is_varied)


def _common_unit(shards: Shards, largest: float) -> float:
    """The greatest common divisor of worths written with at most ten digits on a common decimal scale; or 0."""
    if not (digit := finest_digit(largest)):
        return 0.0
    divisors = shards.poll(reducing.divide(digit))
    return 0.0 if min(divisors) < 0 else float(f"{math.gcd(*divisors) * digit:.10e}")
