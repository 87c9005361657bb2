"""For the verifier: an exchange's expected transplants with fall-backs, from a table of every way to fail."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pathpack_dist.model.errors import InputError
from pathpack_dist.model.levels import FALLBACK_NODES, FALLBACK_PARTS

Part = int | tuple[int, int]  # a node, or an arc


def with_fallbacks(nodes: list[int], chances: dict[Part, float], max_nodes: int, max_cycle: int) -> float:
    """`chances` are of the nodes, and of all the arcs among them. The first is a root, unless `max_nodes` is 0."""
    if len(nodes) > FALLBACK_NODES or len(chances) > FALLBACK_PARTS:
        limit = f"up to {FALLBACK_NODES} nodes and {FALLBACK_PARTS} nodes and arcs"
        raise InputError(f"fall-backs are worked out for {limit}, and an exchange has {len(nodes)} and {len(chances)}")

    def walks(walk: list[int], longest: int) -> Iterator[list[int]]:
        for node in nodes if len(walk) < longest else ():
            if node not in walk and (walk[-1], node) in chances:
                yield [*walk, node]
                yield from walks([*walk, node], longest)

    closed = (walk + walk[:1] for node in nodes for walk in walks([node], max_cycle) if node == min(walk))
    tours = [*walks(nodes[:1], max_nodes), *(walk for walk in closed if (walk[-2], walk[-1]) in chances)]
    doubtful = [part for part, chance in chances.items() if chance < 1]
    best = np.zeros((2,) * len(doubtful), np.int8)  # by whether each of those parts holds

    def pack(first: int, used: set[Part], arcs: int) -> None:
        survives = best[*(1 if part in used else slice(None) for part in doubtful), ...]
        np.maximum(survives, arcs, out=survives)
        for at, tour in enumerate(tours[first:], first):
            if used.isdisjoint(tour):
                pack(at + 1, used.union(tour, pairwise(tour)), arcs + len(tour) - 1)

    pack(0, set(), 0)
    mean: np.ndarray = best
    for part in doubtful:
        mean = (1 - chances[part]) * mean[0] + chances[part] * mean[1]
    return float(mean)
