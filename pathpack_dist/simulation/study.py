"""A study: some policies, and the worlds that they are tried in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pathpack_dist.model.errors import InputError
from pathpack_dist.model.hashing import subseed
from pathpack_dist.model.log import silenced
from pathpack_dist.model.stays import Stays
from pathpack_dist.simulation.policy import Policy
from pathpack_dist.simulation.programme import History, Programme
from pathpack_dist.simulation.registry import Registry
from pathpack_dist.simulation.world import Arrivals, World


class Replication(NamedTuple):
    number: int  # from 1
    histories: list[History]  # one for each policy
    warnings: list[str]  # that its solves gave, each once


@dataclass(frozen=True)
class Study:
    registry: Registry
    events: Stays | Arrivals
    policies: list[Policy]
    days: int
    seed: int

    def replicate(self, number: int, on_run: Callable[[float], None] = lambda _: None) -> Replication:
        """It depends on the seed and the number alone. `on_run` is told what share of it is done."""
        world = World(self.registry, self.events, self.days, subseed(self.seed, number))
        histories = []
        with silenced() as warnings:
            for place, policy in enumerate(self.policies):
                programme = Programme(self.registry, policy, world)
                for day in range(policy.every, self.days + 1, policy.every):
                    try:
                        programme.run(day)
                    except InputError as error:
                        where = f"policy {policy.name!r}, replication {number}, day {day}"
                        raise InputError(f"{where}: {error}") from None
                    on_run((place + day / self.days) / len(self.policies))
                histories.append(programme.history(self.days))
        return Replication(number, histories, list(warnings))
