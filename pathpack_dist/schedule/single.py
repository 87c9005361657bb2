"""One pass of a method over an input: load, run, verify."""

import math
from collections.abc import Callable
from functools import partial
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.baselines import greedy, kep, pcd, picef
from pathpack_dist.check.verifier import Checker
from pathpack_dist.cluster.loading import BigM, Loader
from pathpack_dist.formats.lists.rules import GivenRules
from pathpack_dist.formats.request import Request
from pathpack_dist.model.clock import Clock
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.graph import Graph, GraphInfo
from pathpack_dist.model.options import Options
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.model.run import Run
from pathpack_dist.recovery.supervisor import Method, supervised
from pathpack_dist.result import Result, attach_prices
from pathpack_dist.schedule import auto, bp
from pathpack_dist.schedule.warmup import rehearse, warm_up
from pathpack_dist.shard.ops import shuffle

# Verifying and writing the answer take about this long. Reducing the graph shows how quick the machine is.
_SECONDS_PER_NODE, _RESERVE_PER_REDUCTION = 3e-6, 1.5


def _on_the_driver(baseline: Callable[[Run, Problem], str]) -> Method:
    return lambda run, shards: baseline(run, shards.gathered(shuffle.queue_whole()))


_METHODS: dict[str, Method] = {
    "auto": auto.solve,
    "bp": bp.solve,
    "greedy": _on_the_driver(greedy.solve),
    "picef": picef.solve,
    "pcd": _on_the_driver(pcd.solve),
    "kep": _on_the_driver(kep.solve),
}


class Pass(NamedTuple):
    result: Result  # it may miss required nodes
    run: Run
    loader: Loader

    @property
    def missing(self) -> np.ndarray:
        child, required = self.run.state.best.child, self.loader.restrictions.required
        return required[(child[required] < 0) & ~np.isin(required, child)]


def make_pass(
    run: Run,
    given: Graph | Request,
    rules: GivenRules | Restrictions,
    on_loaded: Callable[[GraphInfo], object],
    big_m: BigM | None = None,
) -> Pass:
    """`on_loaded` is called once the input has been read. From then on there is always an answer to give.

    With a `big_m`, the result's bound and status are those of the run, which counts the bonus; its value is not.
    """
    options, earlier = run.options, run.clock.elapsed
    loader = Loader(run, given, rules, big_m)
    read_before = max(0.0, run.clock.seconds["read"] - (run.clock.elapsed - earlier))
    with run.clock.compiling():
        warm_up(options.method, options.shards != 1 and bool(options.shards or options.address), options.max_cycle > 0)

    def begin() -> None:
        run.clock.reserve += min(
            _SECONDS_PER_NODE * run.summary.size.nodes, _RESERVE_PER_REDUCTION * run.clock.seconds["reduce"]
        )
        on_loaded(loader.info)

    method, rehearsal = _METHODS[options.method], partial(rehearse, options.method, options.max_cycle > 0)
    with supervised(method, run, loader, rehearsal, begin) as reason, run.clock.timing("verify"):
        result = _verified_result(loader, run, reason, big_m is not None)
    loader.forget_shards()
    result.details.update(run.details)
    if options.method == "auto":
        _add_prices(result, loader.info, run)
    result.seconds.update(timings(run.clock, run.clock.unpaid + read_before))
    return Pass(result, run, loader)


def _verified_result(loader: Loader, run: Run, reason: str, has_bonus: bool) -> Result:
    options, state, labels = run.options, run.state, loader.info.labels
    tail, places = run.summary.steps(state.best.child)
    head, first = state.best.child[tail], np.flatnonzero(places == 0)
    paths = _split(labels.take(np.insert(head, first, tail[first])), first + np.arange(len(first)))
    closed = run.summary.cycles(state.best)
    cycles = _split(labels.take(closed.arcs().tail), np.cumsum(closed.sizes()) - closed.sizes())

    plan = described(Checker(loader, options), options, paths, cycles, may_miss=True)
    value = state.best.value if has_bonus else plan["value"]
    if not math.isclose(value, state.best.value, rel_tol=1e-9) or value > state.bound * (1 + 1e-9):
        raise PathpackError(f"internal error: verified {value}, but claimed {state.best.value} of {state.bound}")
    bound = value if run.is_optimal else type(value)(state.bound) if math.isfinite(state.bound) else None
    return Result(
        **plan,
        **judged(value, bound, run.is_optimal),
        **options.rules._asdict(),
        stop_reason=reason,
        method=options.method,
        seed=options.seed,
        shards=run.shards,
        iterations=state.sweeps,
        seconds={},
        details={"trace": state.trace, "usable_arcs": run.summary.size.arcs},
    )


def described(
    checker: Checker, options: Options, paths: list[list[Any]], cycles: list[list[Any]], may_miss: bool = False
) -> dict[str, Any]:
    """The fields of a result that follow from its plan, once that has passed the verifier."""
    value, found = checker.check(paths, cycles, may_miss)
    counts = np.array([*(len(path) - 1 for path in paths), *map(len, cycles)], np.int64)
    plan = {
        "paths": paths,
        "cycles": cycles,
        "value": value,
        "nodes": int(counts.sum()) + len(paths),
        "arcs": int(counts.sum()),
    }
    if found.weight is not None:
        weights = _split(found.weight.tolist(), np.cumsum(counts) - counts)
        plan |= {
            "weights": weights[: len(paths)],
            "cycle_weights": weights[len(paths) :] if options.max_cycle else None,
        }
    if found.donor is not None:
        recipients = chain(*(path[1:] for path in paths), *(cycle[1:] + cycle[:1] for cycle in cycles))
        gifts = zip(found.donor.tolist(), recipients, strict=True)
        plan["transplants"] = [{"donor": donor, "recipient": recipient} for donor, recipient in gifts]
    return plan


def judged(value: float, bound: float | None, is_optimal: bool) -> dict[str, Any]:
    """The fields that say how good a value is."""
    bound = value if is_optimal else bound
    gap = None if bound is None else abs(bound - value) / max(abs(bound), abs(value)) if bound != value else 0.0
    return {"upper_bound": bound, "gap": gap, "status": "optimal" if is_optimal else "feasible"}


def timings(clock: Clock, off_the_clock: float) -> dict[str, float]:
    """A result's `seconds`."""
    spent = {"sweeps": 0.0, **clock.seconds, "total": clock.elapsed + off_the_clock}
    return {phase: round(seconds, 6) for phase, seconds in spent.items()}


def _add_prices(result: Result, info: GraphInfo, run: Run) -> None:
    """And say whether they prove the bound, or the exact finish went further."""
    state, (bound, by_entries) = run.state, run.summary.counting_bound()
    values, sets, scale = run.summary.best_entries * by_entries, None, run.terms.scale
    if state.prices is not None and state.price_bound < bound:
        bound, values = state.price_bound, state.prices.astype(float) * scale
    if state.certificate and state.certificate.bound < bound:
        prices, (member, number, price), bound = state.certificate
        members = _split(info.labels.take(member), np.searchsorted(number, np.arange(len(price))))
        values, sets = (
            prices.astype(float) * scale,
            [*zip(members, (price.astype(float) * scale).tolist(), strict=True)],
        )
    attach_prices(result, info.labels.values[values > 0], values[values > 0], sets)
    bound = run.terms.round_down(bound)
    result.details.update(rounds=[earlier._asdict() for earlier in state.rounds], price_steps=state.price_steps)
    result.details.update(bound_from="exact finish" if state.bound < bound else "prices", price_bound=bound)


def _split(items: list[Any], starts: np.ndarray) -> list[list[Any]]:
    return [items[start:end] for start, end in pairwise([*starts.tolist(), len(items)])]
