"""The options of a solve, and their checks."""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Integral, Real
from typing import Any, NamedTuple

from pathpack_dist.model import cgroups
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.levels import (
    ARC_SUMS,
    EXPECTATIONS,
    OBJECTIVES,
    OF_ATTRIBUTES,
    UK_CAP,
    Exchange,
    Level,
    Rank,
    is_uk,
    parse_rank,
)

METHODS = ("auto", "bp", "greedy", "picef", "pcd", "kep")
SHARDED_METHODS = ("auto", "bp")
UNBOUNDED_METHODS = ("bp", "greedy")
PARTITIONERS = ("auto", "metis", "blobs")
FORMATS = (
    *("edges", "parquet", "arrow", "orc", "jsonl", "xlsx"),
    *("mtx", "xml", "gml", "pajek", "dimacs", "sif"),
    *("json", "yaml", "wmd", "input"),
)
RULE_NOUNS = {
    "require": "required node",
    "exclude": "excluded node",
    "forbid": "forbidden arc",
    "ends": "end",
    "ban": "banned exchange",
}
SHORTEST_PATH = 2  # nodes
LONG_CHAIN = 16  # nodes: from this K on, `auto` starts from the problem with no cap
MAX_SHARDS = 1024
CYCLE_METHODS = ("auto", "picef")

_WHOLE_NUMBERS = {"iterations": 1, "orders": 1, "shards": 1, "threads": 1, "hosts": 1, "seed": -math.inf}
# What the paths depend on, and so what a checkpoint must agree on.
_DECISIVE = (
    "max_nodes",
    "max_cycle",
    "method",
    "objective",
    "success_probability",
    "iterations",
    "orders",
    "time_limit",
    "gap",
    "seed",
    "damping",
)


@dataclass(frozen=True)
class Several:
    """Files or lists of one kind of rule, all of which hold."""

    lists: tuple[Any, ...]


class Rules(NamedTuple):
    """The options that define the problem."""

    max_nodes: int  # or math.inf
    objective: str
    success_probability: float
    max_cycle: int

    def check(self) -> "Rules":
        max_nodes, objective, success_probability, max_cycle = self
        if not isinstance(max_cycle, Integral) or max_cycle < 0 or max_cycle == 1:
            raise InputError(
                f"the longest cycle must be a whole number of at least 2, or 0 for none, not {max_cycle!r}"
            )
        is_number = isinstance(max_nodes, Integral) or (isinstance(max_nodes, float) and max_nodes == math.inf)
        if not is_number or max_nodes < (1 if max_cycle else 2):
            least = "1 (no paths)" if max_cycle else "2 (a root and one more node)"
            advice = "; for cycles alone, add --max-cycle" * (isinstance(max_nodes, Integral) and max_nodes == 1)
            raise InputError(f"K must be a whole number of at least {least}, or inf, not {max_nodes!r}{advice}")
        _check_choice("objective", objective, OBJECTIVES)
        if not isinstance(success_probability, Real) or not 0 < success_probability <= 1:
            raise InputError(f"the success probability must be above 0 and at most 1, not {success_probability!r}")
        return self


@dataclass(frozen=True)
class Options:
    """`solve` describes each."""

    max_nodes: int = 5  # or math.inf
    method: str = "auto"
    objective: str = "nodes"
    success_probability: float = 1.0
    iterations: int | None = None
    orders: int | None = None
    time_limit: float | None = None
    gap: float | None = None
    seed: int = 0
    shards: int | None = None
    threads: int | None = None
    partitioner: str = "auto"
    address: str | None = None
    hosts: int | None = None
    wait: float = 120.0
    checkpoint: str | os.PathLike[str] | None = None
    checkpoint_every: float | None = None
    prices: str | os.PathLike[str] | None = None
    max_cycle: int = 0
    rank: Rank | None = None
    require: Any = None
    exclude: Any = None
    forbid: Any = None
    start: Any = None
    alternatives: int = 0
    limit: Any = None
    min_nodes: int = SHORTEST_PATH
    ends: Any = None
    at_least: Any = None
    ban: Any = None
    allow: Callable[[Exchange], bool] | None = None
    change_cost: float = 0.0
    start_prices: Any = None
    ignore_missing: bool = False
    chosen: str | os.PathLike[str] | None = None
    damping: float = 0.0

    @classmethod
    def of(cls, **given: Any) -> "Options":
        """A preset ranking brings its own caps, where none are given."""
        caps: dict[str, Any] = dict.fromkeys(("max_nodes", "max_cycle"), UK_CAP) if is_uk(given.get("rank")) else {}
        return cls(**caps | given)

    def __post_init__(self) -> None:
        self.rules.check()
        _check_choice("method", self.method, METHODS)
        _check_choice("partitioner", self.partitioner, PARTITIONERS)
        for name, least in _WHOLE_NUMBERS.items():
            value = getattr(self, name)
            if (value is not None or name == "seed") and not (isinstance(value, Integral) and int(value) >= least):
                raise InputError(f"{name} must be a whole number{' of at least 1' * (least == 1)}, not {value!r}")
        for name in ("time_limit", "gap", "wait", "checkpoint_every"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and 0 <= float(value) < math.inf):
                raise InputError(f"{name.replace('_', ' ')} must be a finite number of at least 0, not {value!r}")
        if self.address is not None and str(self.address).lower().startswith(("http://", "https://")):
            advice = "name the cluster as HOST:6379 or ray://HOST:10001, or send the job there with `ray job submit`"
            raise InputError(f"the address {self.address} is that of Ray's dashboard; {advice}")
        if self.time_limit == 0:
            raise InputError("the time limit must be above 0")
        if (self.gap or 0) >= 1:
            raise InputError(f"the gap is a fraction below 1, such as 0.01 for 1%, not {self.gap}")
        if (self.shards or 1) > MAX_SHARDS:
            raise InputError(f"shards must be at most {MAX_SHARDS}, not {self.shards}")
        if self.success_probability != 1 and self.method in ("pcd", "kep"):
            raise InputError(
                f"method {self.method} has no positions to discount by; use picef or auto with a probability"
            )
        if self.max_cycle and self.method not in CYCLE_METHODS:
            raise InputError(f"method {self.method} forms no cycles; use {' or '.join(CYCLE_METHODS)} with --max-cycle")
        if self.checkpoint is not None and self.method not in SHARDED_METHODS:
            raise InputError(f"method {self.method} can't be checkpointed; auto and bp can")
        if self.prices is not None and self.method != "auto":
            raise InputError(f"method {self.method} has no prices to write; auto has")
        self._check_round()
        self._check_paths()
        self._check_changes()
        if not isinstance(self.damping, Real) or not 0 <= self.damping < 1:
            raise InputError(f"the damping must be at least 0 and below 1, not {self.damping!r}")
        if self.damping and self.method != "bp":
            raise InputError(f"--damping is for the method bp, not {self.method}")
        for option in fields(self):  # numpy's scalars would not survive JSON
            value = getattr(self, option.name)
            if isinstance(value, Real):
                object.__setattr__(self, option.name, int(value) if isinstance(value, Integral) else float(value))

    def _check_round(self) -> None:
        if not isinstance(self.alternatives, Integral) or self.alternatives < 0:
            raise InputError(f"alternatives must be a whole number of at least 0, not {self.alternatives!r}")
        for name in "rank", "require", "start", "start_prices", "ends":
            if getattr(self, name) is not None:
                self.require_auto(f"--{name.replace('_', '-')}")
        if self.alternatives:
            self.require_auto("--alternatives")
        if self.listed_for:
            self.require_listing(self.listed_for)
        if self.levels and self.objective != "nodes":
            raise InputError("a ranking takes the place of the objective; give one of the two")
        if Level("weight") in self.levels and Level("score") in self.levels:
            raise InputError("a ranking can't have both weight and score, as the two may choose different donors")

    def _check_paths(self) -> None:
        least = self.min_nodes
        if not isinstance(least, Integral) or least < SHORTEST_PATH:
            raise InputError(f"--min-nodes must be a whole number of at least {SHORTEST_PATH}, not {least!r}")
        if least > SHORTEST_PATH:
            self.require_auto("--min-nodes")
            if least > self.max_nodes:
                raise InputError(f"--min-nodes is {least}, but no path has more than K = {self.max_nodes} nodes")
        if self.allow is not None and not callable(self.allow):
            raise InputError(f"allow must be a function of an Exchange, not {self.allow!r}")

    def _check_changes(self) -> None:
        cost = self.change_cost
        if not isinstance(cost, Real) or not 0 <= cost <= math.inf:
            raise InputError(f"the change cost must be a number of at least 0, or inf, not {cost!r}")
        if cost and self.start is None:
            raise InputError("--change-cost needs --start, the plan that changes are counted from")
        if self.has_finite_change_cost and self.levels:
            raise InputError("a ranking has no one objective to take a change cost from; only inf goes with it")

    @property
    def has_finite_change_cost(self) -> bool:
        return 0 < self.change_cost < math.inf

    def require_auto(self, what: str) -> None:
        if self.method != "auto":
            raise InputError(f"method {self.method} can't honour {what}; auto can")

    def require_listing(self, what: str) -> None:
        """Refuse the options that don't go with something that lists every exchange."""
        self.require_auto(what)
        for name in "prices", "checkpoint":
            if getattr(self, name) is not None:
                raise InputError(f"{what} is solved from a list of exchanges, which has no {name} to write")

    @property
    def threads_a_shard(self) -> int:
        """In this process."""
        return self.threads or (1 if self.shards else cgroups.cores())

    @cached_property
    def levels(self) -> tuple[Level, ...]:
        return () if self.rank is None else parse_rank(self.rank)

    @property
    def criteria(self) -> tuple[Level, ...]:
        """The ranking, or the objective as a ranking of one level."""
        return self.levels or (Level(self.objective),)

    def has_any(self, names: Iterable[str]) -> bool:
        return any(Level(name) in self.criteria for name in names)

    @property
    def limits(self) -> dict[str, int]:
        return parse_limits(self.limit)

    @property
    def floors(self) -> dict[str, int]:
        return parse_floors(self.at_least)

    @property
    def needs_attributes(self) -> bool:
        return bool(self.limits or self.floors) or self.has_any(OF_ATTRIBUTES)

    @property
    def listed_for(self) -> str:
        """What makes the solve list every exchange, if anything does."""
        reasons = {
            "a ranking": self.levels,
            "a limit on a group": self.limits,
            "a floor on a group": self.floors,
            "a ban": self.ban is not None and not (isinstance(self.ban, list | tuple) and not self.ban),
            "a function for allow": self.allow is not None,
            "a change cost under a success probability": self.has_finite_change_cost and self.success_probability != 1,
            f"the objective {self.objective}": self.objective in EXPECTATIONS,
        }
        return next((reason for reason, applies in reasons.items() if applies), "")

    @property
    def has_long_chains(self) -> bool:
        """Whether K is large, and a path is worth the sum of its arcs wherever they lie on it."""
        are_sums = all(level.name in ARC_SUMS and not level.function for level in self.criteria)
        return self.method == "auto" and self.max_nodes >= LONG_CHAIN and self.success_probability == 1 and are_sums

    @property
    def rules(self) -> Rules:
        return Rules(self.max_nodes, self.objective, self.success_probability, self.max_cycle)

    def decisive(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _DECISIVE}


def parse_limits(given: Any) -> dict[str, int]:
    """From a mapping, GROUP=N, or a list of those or of pairs. Of two limits on a group, the lower holds."""
    return _by_group(given, "limit", min)


def parse_floors(given: Any) -> dict[str, int]:
    """The same for --at-least, where the higher holds."""
    return _by_group(given, "floor", max)


def _by_group(given: Any, noun: str, stricter: Callable[[int, int], int]) -> dict[str, int]:
    items = given.items() if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else [given]
    counts: dict[str, int] = {}
    for item in () if given is None else items:
        match item.rsplit("=", 1) if isinstance(item, str) else item:
            case [group, count] if str(group).strip() and re.fullmatch(r"[0-9]{1,18}", str(count).strip()):
                name = str(group).strip()
                counts[name] = stricter(int(count), counts.get(name, int(count)))
            case _:
                raise InputError(f"a {noun} is a group and a whole number of at least 0, as in north=3, not {item!r}")
    return counts


def _check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
