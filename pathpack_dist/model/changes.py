"""What a change cost makes of an earlier plan: which of its arcs earn a bonus, or which of its exchanges must stay."""

import math
from dataclasses import replace
from itertools import chain

import numpy as np

from pathpack_dist.model.graph import GraphInfo, LookUp
from pathpack_dist.model.options import Options
from pathpack_dist.model.restrictions import Restrictions


def with_change_cost(rules: Restrictions, info: GraphInfo, options: Options, look_up: LookUp) -> Restrictions:
    if not options.change_cost or rules.earlier is None:
        return rules
    parent = np.where(info.is_root, np.int32(-1), rules.earlier.parent)
    head = np.flatnonzero(parent >= 0).astype(np.int32)
    is_usable = look_up(head, parent).is_arc & ~replace(rules, paths=None).bars(parent[head], head)
    parent[head[~is_usable]] = -1
    if options.change_cost < math.inf:
        prices = rules.warm_prices
        if prices is not None:  # a bonus on the arc into a node is as much more to pay for it
            prices = np.maximum(prices + (options.change_cost - rules.earlier.bonus) * (rules.earlier.parent >= 0), 0)
        return replace(rules, change_cost=options.change_cost, kept=parent, warm_prices=prices)
    is_held = _on_whole_exchanges(rules, info, options, parent)
    required = np.union1d(rules.required, np.flatnonzero(is_held))
    return replace(rules, change_cost=math.inf, kept=np.where(is_held, parent, np.int32(-1)), required=required)


def _on_whole_exchanges(rules: Restrictions, info: GraphInfo, options: Options, parent: np.ndarray) -> np.ndarray:
    """Marks the non-roots on the earlier exchanges that have all their arcs, and keep the run's caps and stops."""
    assert rules.earlier
    paths, cycles = ([own for own in lists if own] for lists in (rules.earlier.paths, rules.earlier.cycles))
    node = info.labels.find([*chain(*paths, *cycles)])
    size = np.fromiter(map(len, paths + cycles), np.int64)
    last = np.cumsum(size) - 1
    starts = (last - size + 1)[: len(paths)]
    is_entered = (node >= 0) & (parent[node] >= 0)
    is_sound = is_entered.copy()
    is_sound[starts] = (node[starts] >= 0) & info.is_root[node[starts]]
    is_sound[last[: len(paths)]] &= (size[: len(paths)] >= rules.min_nodes) & (size[: len(paths)] <= options.max_nodes)
    is_sound[last[len(paths) :]] &= size[len(paths) :] <= options.max_cycle
    if rules.ends is not None:
        is_sound[last[: len(paths)]] &= np.isin(node[last[: len(paths)]], rules.ends)
    exchange = np.repeat(np.arange(len(size)), size)
    is_whole = np.bincount(exchange, ~is_sound, len(size)) == 0
    is_held = np.zeros(len(parent), np.bool_)
    is_held[node[is_whole[exchange] & is_entered]] = True
    return is_held
