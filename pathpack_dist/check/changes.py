"""A plan against an earlier one: what its changes cost, and whether a result tells them truly."""

import math
from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from pathpack_dist.model.errors import InvalidSolution
from pathpack_dist.model.graph import GraphInfo, LookUp
from pathpack_dist.model.options import Rules
from pathpack_dist.model.restrictions import Earlier, Restrictions

Tours = list[list[Any]]


def cost_of_changes(info: GraphInfo, look_up: LookUp, caps: Rules, asked: Restrictions, parent: np.ndarray) -> float:
    """`parent` is each node's in the plan. Under an infinite cost it raises, unless all that was whole is kept."""
    if not asked.change_cost or asked.earlier is None:
        return 0.0
    before = asked.earlier.parent
    head = np.flatnonzero(before >= 0).astype(np.int32)
    tail = before[head]
    is_usable = np.zeros(len(before), np.bool_)  # of the earlier arc into each node
    is_usable[head] = (
        look_up(head, before).is_arc
        & ~info.is_root[head]
        & ~np.isin(head, asked.excluded)
        & ~np.isin(tail, asked.excluded)
        & ~np.isin(tail.astype(np.int64) * 2**32 + head, asked.forbidden)
    )
    if asked.change_cost < math.inf:
        return asked.change_cost * int(np.count_nonzero(is_usable & (parent != before)))
    _check_kept(info, caps, asked, is_usable, parent)
    return 0.0


def _check_kept(info: GraphInfo, caps: Rules, asked: Restrictions, is_usable: np.ndarray, parent: np.ndarray) -> None:
    assert asked.earlier
    gives = np.isin(np.arange(len(parent)), parent)
    is_end = np.ones(len(parent), np.bool_) if asked.ends is None else np.isin(np.arange(len(parent)), asked.ends)
    every = iter(
        info.labels.find([label for own in asked.earlier.paths + asked.earlier.cycles for label in own]).tolist()
    )
    for is_cycle, tours in (False, asked.earlier.paths), (True, asked.earlier.cycles):
        for labels in tours:
            nodes = [next(every) for _ in labels]
            if not nodes or min(nodes) < 0:
                continue
            if is_cycle:
                arcs = list(pairwise(nodes + nodes[:1]))
                is_legal = len(nodes) <= caps.max_cycle
            else:
                arcs = list(pairwise(nodes))
                is_legal = (
                    asked.min_nodes <= len(nodes) <= caps.max_nodes and info.is_root[nodes[0]] and is_end[nodes[-1]]
                )
            is_kept = all(parent[head] == tail for tail, head in arcs) and (is_cycle or not gives[nodes[-1]])
            if is_legal and all(is_usable[head] for _, head in arcs) and not is_kept:
                raise InvalidSolution(
                    f"the earlier {'cycle' if is_cycle else 'path'} {labels} is still whole, but is not kept"
                )


def check_changes(changes: dict[str, list[Any]], paths: Tours, cycles: Tours, earlier: Earlier) -> None:
    """The labels in all three are the graph's, where it has them."""
    new = [*(_key(path, False) for path in paths), *(_key(cycle, True) for cycle in cycles)]
    old = [*(_key(path, False) for path in earlier.paths if path), *(_key(own, True) for own in earlier.cycles if own)]
    numbers = [*changes["kept"], *changes["added"], *(own["now"] for own in changes["changed"])]
    if sorted(numbers) != list(range(1, len(new) + 1)):
        raise InvalidSolution("the changes don't name each of the plan's exchanges once, as kept, changed or added")
    if {new[number - 1] for number in changes["kept"]} != set(old) & set(new):
        raise InvalidSolution("the exchanges that are said to be kept are not those that the earlier plan had too")
    gone = (_key(own["nodes"], own["is_cycle"]) for own in (*changes["changed"], *changes["dropped"]))
    if Counter(gone) != Counter(old) - Counter(new):
        raise InvalidSolution("the changed and the dropped exchanges are not those of the earlier plan that are gone")
    for own in changes["changed"]:
        if set(map(repr, own["nodes"])).isdisjoint(new[own["now"] - 1][1:]):
            raise InvalidSolution(f"exchange {own['now']} has no node of the one that it is said to have come from")


def _key(nodes: list[Any], is_cycle: bool) -> tuple[Any, ...]:
    """A cycle's is the same from any of its nodes."""
    names = list(map(repr, nodes))
    turn = names.index(min(names)) if is_cycle and names else 0
    return (bool(is_cycle), *names[turn:], *names[:turn])
