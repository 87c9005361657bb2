"""What happens in one replication whatever the policy: who comes and goes, and what would fail if it were tried."""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from pathpack_dist.model.hashing import shuffled, subseed, uniform
from pathpack_dist.model.stays import NEVER, Stays
from pathpack_dist.simulation.registry import Registry


class _Draw(IntEnum):
    """Each has a stream of its own. A new one goes last, or every seed would give another log."""

    ORDER = auto()
    GAPS = auto()
    STAYS = auto()
    NODES = auto()
    MATCHES = auto()


class Arrivals(NamedTuple):
    """A Poisson stream of nodes in a random order, each of which has the same chance of leaving on every day."""

    rate: float  # a day
    mean_stay: float | None  # days, and at least 1; None if nobody leaves

    def drawn(self, nodes: int, seed: int) -> Stays:
        every = np.arange(nodes)
        gaps = -np.log(uniform(subseed(seed, _Draw.GAPS), every)) / self.rate
        arrives = np.empty(nodes)
        arrives[shuffled(subseed(seed, _Draw.ORDER), every)] = np.ceil(np.cumsum(gaps))
        stay = np.full(nodes, np.inf if self.mean_stay is None else 1.0)
        if self.mean_stay is not None and self.mean_stay > 1:
            stay += np.floor(np.log(uniform(subseed(seed, _Draw.STAYS), every)) / np.log1p(-1 / self.mean_stay))
        leaves = arrives + stay
        return Stays(np.minimum(arrives, NEVER).astype(np.int64), np.minimum(leaves, NEVER).astype(np.int64))


class World:
    def __init__(self, registry: Registry, events: Stays | Arrivals, days: int, seed: int) -> None:
        self._registry = registry
        self._seed = subseed(seed, _Draw.MATCHES)
        stays = events if isinstance(events, Stays) else events.drawn(registry.nodes, seed)
        self.arrives, self.leaves = arrives, leaves = stays.arrives, stays.leaves

        arriving = np.flatnonzero(arrives <= days)
        self.nodes = arriving[np.argsort(arrives[arriving], stable=True)]  # in the order of arrival
        self._arrival_days = arrives[self.nodes]
        self.node_fails = np.zeros(registry.nodes, np.bool_)
        if (success := registry.graph.attributes.success) is not None:
            self.node_fails[arriving] = uniform(subseed(seed, _Draw.NODES), arriving) > success[arriving]

        matches = registry.among(arrives <= days)
        tail, head = registry.matches.tail[matches], registry.matches.head[matches]
        first_day = np.maximum(arrives[tail], arrives[head])
        meet = np.flatnonzero(first_day < np.minimum(leaves[tail], leaves[head]))
        meet = meet[np.argsort(first_day[meet])]
        self._matches, self._first_days = matches[meet], first_day[meet]

    def new_between(self, earlier: int, day: int) -> tuple[np.ndarray, np.ndarray]:
        """The nodes that arrive after one day and by another; and the matches whose ends first meet then."""
        nodes = slice(*np.searchsorted(self._arrival_days, [earlier, day], "right"))
        matches = slice(*np.searchsorted(self._first_days, [earlier, day], "right"))
        return self.nodes[nodes], self._matches[matches]

    def fail(self, matches: np.ndarray) -> np.ndarray:
        """Marks those of some matches that do."""
        return np.asarray(uniform(self._seed, self._registry.keys(matches)) > self._registry.chances(matches))
