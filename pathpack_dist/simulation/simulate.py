"""The public `simulate`, and what it gives back."""

import math
import os
import signal
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from numbers import Integral, Real
from typing import Any

from pathpack_dist.formats.lists import events as event_tables
from pathpack_dist.formats.lists import policies as policy_lists
from pathpack_dist.formats.output_tables import write_table
from pathpack_dist.instance import Instance, LazyInstance, in_memory, with_nodes
from pathpack_dist.model.answer import Progress
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.interrupts import Terminated
from pathpack_dist.model.keywords import check_keywords
from pathpack_dist.model.log import log, warn
from pathpack_dist.model.options import Options
from pathpack_dist.model.stays import LAST_DAY, Stays
from pathpack_dist.simulation import logs
from pathpack_dist.simulation.policy import KEYS, Policy
from pathpack_dist.simulation.registry import Registry
from pathpack_dist.simulation.replicating import replicate
from pathpack_dist.simulation.study import Study
from pathpack_dist.simulation.summary import summary
from pathpack_dist.simulation.world import Arrivals

_MOST_WARNINGS = 10  # of those that the solves give
_RIVALS = {"rank": "objective", "objective": "rank"}  # a policy's one takes the place of the study's other


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """docs/simulation.md has the columns of the log and the keys of the summary."""

    log: Any = field(repr=False)  # a pyarrow table
    summary: list[dict[str, Any]] = field(repr=False)
    days: int
    replications: int  # that finished
    day_zero: date | None  # where the events were dates
    interrupted_by: int | None  # the signal that stopped the others

    def save(self, location: str | os.PathLike[str]) -> None:
        """Write the log as `.csv` or `.parquet`, atomically, to a path or a URI."""
        write_table(self.log, location)


def simulate(
    instance: Instance | LazyInstance,
    *,
    days: int,
    events: Any = None,
    arrivals: float | None = None,
    mean_stay: float | None = None,
    policies: Mapping[str, Mapping[str, Any]] | str | os.PathLike[str] | None = None,
    replications: int = 1,
    seed: int = 0,
    nodes: Any = None,
    processes: int | None = None,
    address: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Simulation:
    """Run a programme for so many days, as the graph's nodes come and go. Ctrl-C keeps the finished replications.

    events               a table or a file of node, arrives and leaves
    arrivals, mean_stay  or else how many nodes arrive a day, and for how many days each stays, on average
    policies             a TOML file, or a mapping from names to options, which take the place of those below
    processes            how many replications run at once on this machine (a core each)
    address              a Ray cluster to run them on instead

    The other options are those of `solve`, and:

    every                the days between runs
    bridge               whether a path's last node becomes a root
    fallbacks            whether an exchange that fails falls back on another among its own nodes
    priority             a function of a node's label and the days that it has waited
    """
    check_keywords(simulate, options, KEYS)
    _check_counts(days=days, replications=replications, processes=1 if processes is None else processes)
    if processes is not None and address is not None:
        raise InputError("--processes is for this machine, and --address for a cluster; give one of the two")
    shared = {key: value for key, value in options.items() if value is not None} | {"seed": seed}
    of_the_world = Options(seed=seed, address=address, success_probability=shared.get("success_probability", 1.0))
    drawn = _arrivals(events, arrivals, mean_stay)
    listed = policy_lists.read(policies, KEYS)

    ignores_missing = bool(shared.get("ignore_missing"))
    graph = in_memory(with_nodes(instance, nodes, True, ignores_missing))
    registry = Registry(graph, of_the_world.success_probability)
    stays = drawn or event_tables.read(events, graph, days, ignores_missing)
    study = Study(registry, stays, [_policy(own, shared, registry, days) for own in listed], int(days), int(seed))
    _warn_of(study, of_the_world.success_probability)

    finished, ending = replicate(study, replications, processes, address, progress)
    if not finished:
        raise Terminated if ending == signal.SIGTERM else KeyboardInterrupt
    for warning in list(dict.fromkeys(warning for own in finished for warning in own.warnings))[:_MOST_WARNINGS]:
        log.warning(warning)
    return Simulation(
        log=logs.table(study, finished),
        summary=summary(study, finished),
        days=study.days,
        replications=len(finished),
        day_zero=stays.day_zero if isinstance(stays, Stays) else None,
        interrupted_by=ending,
    )


def _check_counts(**counts: Any) -> None:
    for name, count in counts.items():
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"{name} must be a whole number of at least 1, not {count!r}")
    if counts["days"] > LAST_DAY:
        raise InputError(f"days must be at most {LAST_DAY:,}, not {counts['days']:,}")


def _arrivals(events: Any, rate: Any, mean_stay: Any) -> Arrivals | None:
    if events is not None:
        if rate is not None or mean_stay is not None:
            raise InputError("--events says who comes and goes, so it can't go with --arrivals or --mean-stay")
        return None
    if rate is None:
        raise InputError("say who comes and goes: with --events FILE, or with --arrivals R and --mean-stay DAYS")
    if not isinstance(rate, Real) or not 0 < float(rate) < math.inf:
        raise InputError(f"the arrivals a day must be a finite number above 0, not {rate!r}")
    if mean_stay is not None and not (isinstance(mean_stay, Real) and float(mean_stay) >= 1):
        raise InputError(f"the mean stay must be at least 1 day, not {mean_stay!r}")
    return Arrivals(float(rate), None if mean_stay in (None, math.inf) else float(mean_stay))


def _policy(given: policy_lists.Given, shared: dict[str, Any], registry: Registry, days: int) -> Policy:
    displaced = {_RIVALS[key] for key in given.settings if key in _RIVALS}
    settings = {key: value for key, value in shared.items() if key not in displaced} | given.settings
    try:
        policy = Policy(given.name, {key: value for key, value in settings.items() if value is not None}, registry)
        if policy.every > days:
            raise InputError(f"there would be no run, as the first is on day {policy.every} and the last day is {days}")
    except InputError as error:
        raise InputError(f"{given.place}{error}") from None
    return policy


def _warn_of(study: Study, success_probability: float) -> None:
    nodes, events = study.registry.nodes, study.events
    if isinstance(events, Arrivals) and events.rate * study.days > nodes:
        warn([f"the graph's {nodes:,} nodes will all have arrived by about day {nodes / events.rate:,.0f}"])
    for policy in study.policies:
        if policy.options.success_probability != success_probability == 1 and study.registry.matches.chance is None:
            advice = "for matches to fail, give --success-probability to the whole simulation"
            warn([f"the policy {policy.name!r} only plans by its success probability; {advice}"])
