"""Load, run a method, verify: the wiring of a solve."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from pathpack_dist.cluster.loading import Loader
from pathpack_dist.formats import prices, storage
from pathpack_dist.instance import Instance, LazyInstance, unwrapped
from pathpack_dist.methods import auto, bp
from pathpack_dist.methods.baselines import greedy, kep, pcd, picef
from pathpack_dist.methods.warmup import rehearse, warm_up
from pathpack_dist.model.answer import Progress
from pathpack_dist.model.errors import PathpackError
from pathpack_dist.model.graph import Census
from pathpack_dist.model.interrupts import Interrupts
from pathpack_dist.model.log import log
from pathpack_dist.model.options import Options
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.run import Run
from pathpack_dist.recovery.supervisor import Method, supervised
from pathpack_dist.result import Result, attach_prices
from pathpack_dist.shard.ops import dealing
from pathpack_dist.verifier import checked

_COMPILING = 4.0  # a warm-up longer than this was compilation, which no time limit pays for
# Verifying and writing the answer take about this long. Reducing the graph shows how quick the machine is.
_SECONDS_PER_NODE, _RESERVE_PER_REDUCTION = 3e-6, 1.5


def _on_the_driver(baseline: Callable[[Run, Problem], str]) -> Method:
    return lambda run, shards: baseline(run, shards.gathered(dealing.queue_whole()))


_METHODS: dict[str, Method] = {
    "auto": auto.solve,
    "bp": bp.solve,
    "greedy": _on_the_driver(greedy.solve),
    "picef": picef.solve,
    "pcd": _on_the_driver(pcd.solve),
    "kep": _on_the_driver(kep.solve),
}


def solve(
    instance: Instance | LazyInstance,
    max_nodes: int = 5,
    *,
    progress: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Pack paths of 2 to `max_nodes` nodes, root included. Ctrl-C returns the best answer so far.

    Options, all by keyword:

    max_cycle            L: also form cycles of 2 to L non-root nodes. Then roots are optional, and `max_nodes` may be 1
    method               "auto" (default), "bp", "greedy", "picef", "pcd" or "kep"
    objective            "nodes" (default), "arcs" or "weight"
    success_probability  P: a path's i-th arc is worth P ** i of its weight, and a cycle of n arcs P ** n
    time_limit           seconds; `auto` fits its schedule to them
    gap                  stop at this proven relative gap; 0 asks for a proof of optimality, however long it takes
    iterations           message sweeps in all (`bp`: 50)
    orders               root orders to try (`bp`: 5 a sweep, `greedy`: 200)
    seed                 with no time limit, it fixes the paths, whatever the options below
    shards               1 runs in process; more run as Ray actors
    threads              threads a shard (1 if `shards` is given, else every core)
    partitioner          "auto", "metis" or "blobs"
    address              a Ray cluster; the default is RAY_ADDRESS, an open Ray session, or a private local Ray
    hosts, wait          how many cluster nodes to wait for, and for how many seconds (120)
    checkpoint           a folder to save the run in, and to resume it from
    checkpoint_every     seconds between checkpoints
    prices               a .csv or .parquet file for the prices that prove the bound; they are in `Result.prices` too
    progress             called with a Progress as the run goes
    """
    settings, interrupts = Options(max_nodes, **options), Interrupts()
    run = Run(settings, interrupts=interrupts, listener=progress)
    if settings.prices is not None:
        prices.check_name(settings.prices)
        storage.check_writable(settings.prices)
    with ExitStack() as stack:
        result = carry_out(run, instance, lambda _: stack.enter_context(interrupts.deferred()))
        try:
            if settings.prices is not None:
                prices.write(result.prices or {}, settings.prices)
        except PathpackError as error:  # raising it would lose the answer
            log.error(f"{error}; the prices are still in the result")
    return result


def carry_out(run: Run, instance: Instance | LazyInstance, on_loaded: Callable[[Census], object]) -> Result:
    """`on_loaded` is called once the input has been read. From then on there is always an answer to give."""
    options, earlier = run.options, run.elapsed
    loader = Loader(run, unwrapped(instance))
    read_before = max(0.0, run.seconds["read"] - (run.elapsed - earlier))
    with run.timing("compile"):
        warm_up(options.method, options.shards != 1 and bool(options.shards or options.address), options.max_cycle > 0)
    unpaid = run.seconds["compile"] * (run.seconds["compile"] > _COMPILING)
    run.discount(unpaid)

    def begin() -> None:
        run.reserve += min(_SECONDS_PER_NODE * run.outline.size.nodes, _RESERVE_PER_REDUCTION * run.seconds["reduce"])
        on_loaded(loader.census)

    method, rehearsal = _METHODS[options.method], partial(rehearse, options.method, options.max_cycle > 0)
    with supervised(method, run, loader, rehearsal, begin) as reason, run.timing("verify"):
        result = _verified_result(loader, run, reason)
    result.details.update(run.details)
    if options.method == "auto":
        _add_prices(result, loader.census, run)
    spent = {"sweeps": 0.0, **run.seconds, "total": run.elapsed + unpaid + read_before}
    result.seconds.update({phase: round(seconds, 6) for phase, seconds in spent.items()})
    return result


def _verified_result(loader: Loader, run: Run, reason: str) -> Result:
    options, state, labels = run.options, run.state, loader.census.labels
    tail, places = run.outline.steps(state.best.child)
    head, first = state.best.child[tail], np.flatnonzero(places == 0)
    paths = _split(labels.take(np.insert(head, first, tail[first])), first + np.arange(len(first)))

    closed = run.outline.cycles(state.best)
    starts, around = np.cumsum(closed.sizes()) - closed.sizes(), closed.arcs()
    cycles = _split(labels.take(around.tail), starts)

    value, found = checked(loader.census, loader.look_up, paths, cycles, options.rules)
    if not math.isclose(value, state.best.value, rel_tol=1e-9) or value > state.bound * (1 + 1e-9):
        raise PathpackError(f"internal error: verified {value}, but claimed {state.best.value} of {state.bound}")
    bound = value if run.is_optimal else type(value)(state.bound) if math.isfinite(state.bound) else None

    weights = cycle_weights = transplants = None
    if found.weight is not None:
        weights = _split(found.weight[: len(tail)].tolist(), first)
        cycle_weights = _split(found.weight[len(tail) :].tolist(), starts) if options.max_cycle else None
    if found.donor is not None:
        gifts = zip(found.donor.tolist(), labels.take(np.append(head, around.head)), strict=True)
        transplants = [{"donor": donor, "recipient": recipient} for donor, recipient in gifts]
    return Result(
        paths=paths,
        value=value,
        cycles=cycles,
        nodes=len(tail) + len(paths) + len(around.tail),
        arcs=len(tail) + len(around.tail),
        upper_bound=bound,
        gap=None if bound is None else (bound - value) / bound if bound else 0.0,
        status="optimal" if run.is_optimal else "feasible",
        stop_reason=reason,
        method=options.method,
        seed=options.seed,
        shards=run.shards,
        iterations=state.sweeps,
        seconds={},
        weights=weights,
        cycle_weights=cycle_weights,
        transplants=transplants,
        details={"trace": state.trace},
        **options.rules._asdict(),
    )


def _add_prices(result: Result, census: Census, run: Run) -> None:
    """And say whether they prove the bound, or the exact finish went further."""
    state, (bound, by_entries) = run.state, run.outline.counting_bound()
    if state.prices is not None and state.price_bound < bound:
        bound, values = state.price_bound, state.prices.astype(float) * run.terms.scale
    else:
        values = run.outline.best_entries * by_entries
    attach_prices(result, census.labels.values[values > 0], values[values > 0])
    bound = run.terms.round_down(bound)
    result.details.update(rounds=[earlier._asdict() for earlier in state.rounds], price_steps=state.price_steps)
    result.details.update(bound_from="exact finish" if state.bound < bound else "prices", price_bound=bound)


def _split(items: list[Any], starts: np.ndarray) -> list[list[Any]]:
    return [items[start:end] for start, end in pairwise([*starts.tolist(), len(items)])]
