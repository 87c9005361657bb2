"""A policy: how often to match, and what to ask of `solve`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.formats.lists.attributes import GivenAttributes
from pathpack_dist.formats.lists.rules import GivenRules
from pathpack_dist.formats.request import with_attributes
from pathpack_dist.instance import Instance
from pathpack_dist.model.answer import exchanges
from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.attributes import NodeAttributes
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.log import log
from pathpack_dist.model.options import RULE_NOUNS, Options
from pathpack_dist.result import Result
from pathpack_dist.simulation.registry import Pool, Registry
from pathpack_dist.solver import solve

_OF_ONE_SOLVE = ("checkpoint", "checkpoint_every", "prices", "chosen", "address", "hosts", "wait")
_OF_FALLBACKS = ("max_nodes", "max_cycle", "min_nodes", "allow", "seed")
_IN_PROCESS = {"shards": 1}  # and so on one thread
_OWN = ("every", "bridge", "fallbacks", "priority", "nodes")
KEYS = (*_OWN, *(option.name for option in fields(Options) if option.name not in _OF_ONE_SOLVE))


class Planned(NamedTuple):
    """A path or a cycle, by the registry's numbers."""

    nodes: list[int]
    is_cycle: bool
    keys: list[int]  # of its matches


class Policy:
    """Its rules are read once, against the whole registry, and each run is given those that bear on its pool."""

    def __init__(self, name: str, settings: Mapping[str, Any], registry: Registry) -> None:
        if "rank" in settings and "objective" in settings:
            raise InputError("a ranking takes the place of the objective; give one of the two")
        self.name = name
        self._registry = registry
        self.every = _checked_interval(settings.get("every"))
        self.bridges = _flag(settings, "bridge", False)
        self._priority: Callable[[Any, int], float] | None = settings.get("priority")
        given = {key: value for key, value in settings.items() if key not in _OWN}
        if self._priority is not None and "rank" not in given:
            given.setdefault("objective", "priority")
        self.options = options = Options.of(**given)
        self.falls_back = _flag(settings, "fallbacks", options.has_any(["expected_with_fallbacks"]))
        self._check_priority()

        table = None if settings.get("nodes") is None else GivenAttributes(settings["nodes"])
        graph = with_attributes(registry.graph, table, options.ignore_missing)
        for level in options.criteria:
            is_supplied = level.name == "priority" and self._priority is not None
            graph.require("nodes" if is_supplied else level.name, options.max_cycle)
        self._attributes = graph.attributes
        self._rules = rules = GivenRules(options).resolve(graph)
        self._asked = _IN_PROCESS | {key: given[key] for key in given if key not in (*RULE_NOUNS, "at_least")}

        # How many paths each node may be on.
        self.room = np.ones(registry.nodes, np.int32) if rules.paths is None else rules.paths.copy()
        self.room[rules.excluded] = 0

    def _check_priority(self) -> None:
        if self._priority is None:
            return
        if not callable(self._priority):
            raise InputError(f"priority must be a function of a node and the days waited, not {self._priority!r}")
        if not self.options.has_any(["priority"]):
            raise InputError("a function for the priority needs the objective priority, or a ranking with that level")

    def bars(self, matches: np.ndarray) -> np.ndarray:
        """Marks those of some matches that may not be used."""
        arcs = arc_keys(self._registry.matches.tail[matches], self._registry.matches.head[matches])
        return np.isin(arcs, self._rules.forbidden) | np.isin(matches, self._rules.failed)

    def plan(self, pool: Pool, room: np.ndarray, waited: np.ndarray) -> list[Planned]:
        """The arrays are by the pool's nodes."""
        is_bridge = pool.is_root & ~self._registry.graph.is_root[pool.nodes]
        attributes = self._attributes.among(pool.nodes)
        if attributes.paths is not None:
            attributes = attributes._replace(paths=room)
        if (priority := self._priorities(pool, attributes, waited)) is not None:
            attributes = attributes._replace(priority=np.where(is_bridge, 0.0, priority))  # they have been served
        required = np.flatnonzero(np.isin(pool.nodes, self._rules.required) & ~is_bridge)
        longest_first = pool.nodes[required[np.argsort(-waited[required], stable=True)]]
        return self._solved(pool, attributes, self._asked, longest_first, self.options.floors)

    def fall_back(self, pool: Pool) -> list[Planned]:
        """The most transplants among the nodes of one exchange, by matches that are known to hold."""
        asked = _IN_PROCESS | {name: getattr(self.options, name) for name in _OF_FALLBACKS} | {"objective": "arcs"}
        attributes = self._attributes.among(pool.nodes)._replace(paths=None, success=None)
        return self._solved(pool, attributes, asked, np.empty(0, np.int64), {})

    def _priorities(self, pool: Pool, attributes: NodeAttributes, waited: np.ndarray) -> np.ndarray | None:
        if self._priority is None:
            return attributes.priority
        values = list(map(self._priority, self._labels(pool.nodes), waited.tolist()))
        with suppress(TypeError, ValueError):
            if np.isfinite(found := np.fromiter(values, np.float64)).all():
                return found
        raise InputError("the function for the priority must give a finite number for each node")

    def _labels(self, nodes: np.ndarray) -> list[Any]:
        return self._registry.graph.labels.take(nodes)

    def _solved(
        self, pool: Pool, attributes: NodeAttributes, asked: dict[str, Any], required: np.ndarray, floors: dict
    ) -> list[Planned]:
        has_exchanges = self.options.max_cycle or pool.is_root.any()
        if not has_exchanges or not len(pool.matches):
            return []
        instance = Instance(self._registry.graph_of(pool, attributes))
        result = _within_reach(instance, asked | self._filters(pool), self._labels(required), floors)
        number = dict(zip(self._labels(pool.nodes), pool.nodes.tolist(), strict=True))
        planned = []
        for exchange in exchanges(result):
            tour = [number[label] for label in exchange.tour]
            givers = tour[:-1]
            if donors := self._registry.donor_numbers:
                givers = [donors[gift["donor"]] for gift in exchange.transplants]
            keys = arc_keys(np.array(givers), np.array(tour[1:])).tolist()
            planned.append(Planned(tour[: len(exchange.nodes)], exchange.is_cycle, keys))
        return planned

    def _filters(self, pool: Pool) -> dict[str, Any]:
        """The ends and the bans that bear on a pool."""
        rules, filters = self._rules, dict[str, Any]()
        if rules.ends is not None:
            filters["ends"] = self._labels(np.intersect1d(rules.ends, pool.nodes[~pool.is_root]))
        if rules.banned:
            matches = self._registry.matches
            arcs = set(zip(matches.tail[pool.matches].tolist(), matches.head[pool.matches].tolist(), strict=True))
            possible = (tour for tour in rules.banned if arcs.issuperset(self._arcs_of(tour)))
            filters["ban"] = [self._labels(np.array(tour)) for tour in possible]
        return filters

    def _arcs_of(self, tour: tuple[int, ...]) -> Iterator[tuple[int, int]]:
        return pairwise(tour if self._registry.graph.is_root[tour[0]] else (*tour, tour[0]))


def _within_reach(instance: Instance, asked: dict[str, Any], required: list[Any], floors: dict[str, int]) -> Result:
    """A programme doesn't stop on a day when it can't meet every demand. It takes each in turn that it still can."""
    demands = [*(("require", label) for label in required), *(("at_least", floor) for floor in floors.items())]

    def meeting(some: list[tuple[str, Any]]) -> Result:
        kinds: dict[str, Any] = {kind: [what for own, what in some if own == kind] for kind, _ in some}
        return solve(instance, **asked, **kinds)

    if demands:
        with suppress(InputError):
            return meeting(demands)
        log.warning("warning: some runs could not meet every required node and floor, and met those that they could")
    result, met = meeting([]), list[tuple[str, Any]]()
    for demand in demands if len(demands) > 1 else ():
        with suppress(InputError):
            result = meeting([*met, demand])
            met.append(demand)
    return result


def _checked_interval(every: Any) -> int:
    if every is None:
        raise InputError("say how many days lie between runs, with --every")
    if not isinstance(every, Integral) or isinstance(every, bool) or every < 1:
        raise InputError(f"every must be a whole number of days, and at least 1, not {every!r}")
    return int(every)


def _flag(settings: Mapping[str, Any], name: str, default: bool) -> bool:
    if not isinstance(value := settings.get(name, default), bool):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value
