"""Accounting for a plan: what changed since an earlier one, who is served in each group, and who was left out."""

from collections import Counter
from typing import Any

import numpy as np

from pathpack_dist.model.answer import Answer
from pathpack_dist.model.graph import Graph, GraphInfo
from pathpack_dist.model.options import Rules
from pathpack_dist.model.restrictions import Earlier

_SOURCES = 512  # nodes that are followed round cycles together, a bit each


def changes(earlier: Earlier, answer: Answer) -> dict[str, list[Any]]:
    """New exchanges are named by their numbers, from 1, and old ones by their nodes. An old one has changed into the
    path from the same root, or else into whichever new exchange is still unclaimed and has the most of its nodes."""
    new, paths = answer.paths + answer.cycles, len(answer.paths)
    number = {repr(label): at for at, nodes in enumerate(new, 1) for label in nodes}
    found: dict[str, list[Any]] = {"kept": [], "changed": [], "dropped": []}
    unclaimed, homeless = set(range(1, len(new) + 1)), []
    for is_cycle, nodes in [
        *((False, own) for own in earlier.paths if own),
        *((True, own) for own in earlier.cycles if own),
    ]:
        at = number.get(repr(nodes[0]), 0)
        now = new[at - 1] if at and (at > paths) == is_cycle else []
        turn = now.index(nodes[0]) if now and is_cycle else 0
        if now[turn:] + now[:turn] == nodes:
            found["kept"].append(at)
        elif now[:1] == nodes[:1] and not is_cycle:
            found["changed"].append({"nodes": nodes, "is_cycle": False, "now": at})
        else:
            homeless.append((nodes, is_cycle))
            continue
        unclaimed.remove(at)
    for nodes, is_cycle in homeless:
        shared = Counter(number.get(repr(label), 0) for label in nodes)
        at = next((other for other, _ in shared.most_common() if other in unclaimed), 0)
        unclaimed.discard(at)
        found["changed" if at else "dropped"].append(
            {"nodes": nodes, "is_cycle": is_cycle} | ({"now": at} if at else {})
        )
    return found | {"added": sorted(unclaimed)}


def groups(info: GraphInfo, answer: Answer) -> dict[str, dict[str, int]]:
    """How many nodes each has, and how many of them are covered."""
    group, names = info.attributes.group, info.attributes.groups
    assert group is not None
    served = info.labels.find([label for own in answer.paths + answer.cycles for label in own])
    nodes, covered = (np.bincount(own + 1, minlength=len(names) + 1)[1:].tolist() for own in (group, group[served]))
    return {name: {"nodes": nodes[at], "covered": covered[at]} for at, name in enumerate(names)}


def left_out(given: Graph, usable: Graph, excluded: np.ndarray, rules: Rules, answer: Answer) -> dict[str, list[Any]]:
    """The recipients who get nothing, by the reason. `usable` is the graph under the round's rules."""
    nodes = np.arange(len(given.labels))
    served = given.labels.find([label for own in answer.paths + answer.cycles for label in own])
    is_left = ~given.is_root & ~np.isin(nodes, served)
    is_possible = on_exchanges(usable, rules, np.flatnonzero(is_left))
    reasons = {
        "excluded": np.isin(nodes, excluded),
        "no_match": ~np.isin(nodes, given.head),
        "no_exchange": ~is_possible,
        "displaced": is_possible,
    }
    found = {}
    for reason, applies in reasons.items():
        found[reason], is_left = given.labels.take(np.flatnonzero(is_left & applies)), is_left & ~applies
    return found


def on_exchanges(graph: Graph, rules: Rules, asked: np.ndarray) -> np.ndarray:
    """Marks, of the `asked` nodes at least, those that are on some path or cycle within the caps."""
    is_reached = graph.is_root.copy()
    for _ in range(min(rules.max_nodes - 1, len(is_reached))):
        if is_reached[found := graph.head[is_reached[graph.tail]]].all():
            break
        is_reached[found] = True
    if not rules.max_cycle or not graph.arcs:
        return is_reached
    order, asked = np.argsort(graph.head, stable=True), asked[~is_reached[asked]]
    tails, (heads, starts) = graph.tail[order], np.unique(graph.head[order], return_index=True)
    for sources in np.split(asked, range(_SOURCES, len(asked), _SOURCES)) if len(asked) else ():
        bit, own = np.arange(len(sources)), np.zeros((len(is_reached), _SOURCES // 8), np.uint8)
        own[sources, bit // 8] = 1 << bit % 8
        own = own.view(np.uint64)
        reached = np.zeros_like(own)
        for _ in range(min(rules.max_cycle, len(is_reached))):
            reached[heads] = np.bitwise_or.reduceat((reached | own)[tails], starts)
        is_reached[sources] = (reached & own)[sources].any(axis=1)
    return is_reached
