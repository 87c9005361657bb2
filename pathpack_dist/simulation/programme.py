"""One policy in one world, run by run."""

from enum import IntEnum, auto
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from pathpack_dist.model.stays import NEVER
from pathpack_dist.simulation.policy import Planned, Policy
from pathpack_dist.simulation.registry import Pool, Registry
from pathpack_dist.simulation.world import World


class Fate(IntEnum):
    """The log's `outcome`."""

    WAITING = 0
    TRANSPLANTED = auto()
    DONATED = auto()  # of a root
    LEFT = auto()
    FAILED = auto()  # it was planned for, did not go ahead, and has withdrawn


class History(NamedTuple):
    """What became of each node that arrived, in the order of arrival."""

    node: np.ndarray
    arrives: np.ndarray
    leaves: np.ndarray  # or would have; NEVER if it has no such day
    fate: np.ndarray
    day: np.ndarray  # of that; NEVER if it is still waiting
    giver: np.ndarray  # the node that gave to it, or -1


class Programme:
    def __init__(self, registry: Registry, policy: Policy, world: World) -> None:
        self._registry, self._policy, self._world = registry, policy, world
        self._tail, self._head = registry.matches.tail, registry.matches.head
        self._today = -NEVER
        self._nodes = np.empty(0, np.int64)  # of the pool
        self._matches = np.empty(0, np.int32)
        self._room = policy.room.copy()  # 0 once a node is out of the pool for good
        self._is_root = registry.graph.is_root.copy()
        self._fate = np.full(registry.nodes, Fate.WAITING, np.int8)
        self._day = np.full(registry.nodes, NEVER)
        self._giver = np.full(registry.nodes, -1, np.int32)

    def run(self, day: int) -> None:
        """Plan, test every node and match of the plan, and carry out what is left."""
        pool = self._pool_on(day)
        plan = self._policy.plan(pool, self._room[pool.nodes], day - self._world.arrives[pool.nodes])
        keys = [key for exchange in plan for key in exchange.keys]
        failed = self._test(pool.matches[np.isin(self._registry.keys(pool.matches), keys)])
        cut_off = set(self._head[failed].tolist())
        for exchange in plan:
            for nodes, is_cycle, _ in self._going_ahead(exchange, cut_off):
                self._carry_out(nodes, is_cycle)

    def history(self, last_day: int) -> History:
        nodes = self._world.nodes
        fate, day, leaves = self._fate[nodes], self._day[nodes], self._world.leaves[nodes]
        has_left = (fate == Fate.WAITING) & (leaves <= last_day)
        fate[has_left] = Fate.LEFT
        day[has_left] = leaves[has_left]
        return History(nodes, self._world.arrives[nodes], leaves, fate, day, self._giver[nodes])

    def _pool_on(self, day: int) -> Pool:
        new_nodes, new_matches = self._world.new_between(self._today, day)
        self._today = day
        nodes = np.append(self._nodes, new_nodes)
        matches = np.append(self._matches, new_matches[~self._policy.bars(new_matches)])
        tail, head = self._tail[matches], self._head[matches]
        self._nodes = np.sort(nodes[self._are_present(nodes)])
        self._matches = np.sort(matches[self._are_present(tail) & self._are_present(head) & ~self._is_root[head]])
        return Pool(self._nodes, self._is_root[self._nodes], self._matches)

    def _are_present(self, nodes: np.ndarray) -> np.ndarray:
        """Of some that have arrived."""
        return np.asarray((self._room[nodes] > 0) & (self._world.leaves[nodes] > self._today))

    def _test(self, matches: np.ndarray) -> np.ndarray:
        """Gives those that fail, which are never proposed again."""
        failed = matches[self._world.fail(matches)]
        self._matches = np.delete(self._matches, np.searchsorted(self._matches, failed))
        return np.asarray(failed)

    def _going_ahead(self, exchange: Planned, cut_off: set[int]) -> list[Planned]:
        """`cut_off` are the nodes whose planned match has failed."""
        fails = self._world.node_fails
        intact = list(takewhile(lambda node: not fails[node] and node not in cut_off, exchange.nodes))
        if intact == exchange.nodes:
            return [exchange]
        nodes = np.sort(exchange.nodes)
        self._room[nodes[fails[nodes]]] = 0
        self._settle(nodes[fails[nodes]], Fate.FAILED)
        beginning = exchange._replace(nodes=intact, keys=exchange.keys[: len(intact) - 1])
        choices = [[beginning] if len(intact) > 1 and not exchange.is_cycle else []]
        if self._policy.falls_back:
            choices.append(self._policy.fall_back(self._tested_among(nodes[~fails[nodes]])))
        return max(choices, key=lambda choice: sum(len(own.keys) for own in choice))

    def _tested_among(self, nodes: np.ndarray) -> Pool:
        matches = self._matches[np.isin(self._tail[self._matches], nodes)]
        matches = matches[np.isin(self._head[matches], nodes)]
        return Pool(nodes, self._is_root[nodes], np.setdiff1d(matches, self._test(matches)))

    def _carry_out(self, nodes: list[int], is_cycle: bool) -> None:
        givers = nodes if is_cycle else nodes[:-1]
        served = [*nodes[1:], nodes[0]] if is_cycle else nodes[1:]
        self._room[nodes] -= 1
        self._giver[served] = givers
        self._settle(served, Fate.TRANSPLANTED)
        if not is_cycle and self._fate[nodes[0]] == Fate.WAITING:  # which a bridge is not, nor a root that has given
            self._settle(nodes[:1], Fate.DONATED)
        if not is_cycle and self._policy.bridges:
            self._is_root[nodes[-1]] = True
            self._room[nodes[-1]] = 1

    def _settle(self, nodes: list[int] | np.ndarray, fate: Fate) -> None:
        self._fate[nodes] = fate
        self._day[nodes] = self._today
