"""Reduce, run a method, verify: the wiring of a solve."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from itertools import pairwise
from typing import Any

import numpy as np

from pathpack_dist.formats import prices, storage
from pathpack_dist.methods.warmup import warm_up
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.instance import Instance
from pathpack_dist.model.interrupts import Interrupts
from pathpack_dist.model.log import log
from pathpack_dist.model.options import SHARDED_METHODS, UNBOUNDED_METHODS, Options
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.result import Progress, Result, attach_prices
from pathpack_dist.model.run import Run, Stop
from pathpack_dist.verifier import verify

_COMPILING = 4.0  # a warm-up longer than this was compilation, which no time limit pays for
# Verifying and writing the answer take about this long. Reducing the graph shows how quick the machine is.
_SECONDS_PER_NODE, _RESERVE_PER_REDUCTION = 3e-6, 1.5


def solve(
    instance: Instance, max_nodes: int = 5, *, progress: Callable[[Progress], None] | None = None, **options: Any
) -> Result:
    """Pack paths of 2 to `max_nodes` nodes, root included. Ctrl-C returns the best answer so far.

    Options, all by keyword:

    method               "auto" (default), "bp", "greedy", "picef", "pcd" or "kep"
    objective            "nodes" (default), "arcs" or "weight"
    success_probability  P: a path's i-th arc is worth P ** i of its weight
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
    began, settings = time.perf_counter(), Options(max_nodes, **options)
    if settings.prices is not None:
        prices.check_name(settings.prices)
        storage.check_writable(settings.prices)
    with ExitStack() as stack:
        result = solve_from(began, instance, settings, progress, Interrupts(), stack)
        try:
            if settings.prices is not None:
                prices.write(result.prices or {}, settings.prices)
        except PathpackError as error:  # raising it would lose the answer
            log.error(f"{error}; the prices are still in the result")
    return result


def solve_from(
    began: float,
    instance: Instance,
    options: Options,
    progress: Callable[[Progress], None] | None,
    interrupts: Interrupts,
    scope: ExitStack,
) -> Result:
    """`solve`, with the time limit counting from an earlier moment. Interrupts are deferred until `scope` ends."""
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, not a {type(instance).__name__}; see read and Instance.from_arcs")
    entered = time.perf_counter()
    warm_up(options.method)
    warm = time.perf_counter()
    problem = Problem.of(instance, options.max_nodes, options.objective, options.success_probability)
    run = Run(problem, options, began + (warm - entered if warm - entered > _COMPILING else 0), interrupts, progress)
    run.seconds.update(read=instance._read_seconds, compile=warm - entered, reduce=time.perf_counter() - warm, sweeps=0)
    run.reserve = min(_SECONDS_PER_NODE * problem.nodes, _RESERVE_PER_REDUCTION * run.seconds["reduce"])
    scope.enter_context(interrupts.deferred())
    reason = _run_method(run, instance)
    with run.timing("verify"):
        result = _verified_result(instance, run, reason)
    if options.method == "auto":
        _add_prices(result, instance, run)
    total = time.perf_counter() - min(began, entered - instance._read_seconds)
    result.seconds.update({phase: round(seconds, 6) for phase, seconds in {**run.seconds, "total": total}.items()})
    return result


def _run_method(run: Run, instance: Instance) -> str:
    """Gives the reason that it stopped."""
    name = run.options.method
    if name not in UNBOUNDED_METHODS:
        run.prove(run.problem.counting_bound()[0])
    try:
        if name in SHARDED_METHODS:
            from pathpack_dist.recovery.supervisor import supervise

            return supervise(import_module(f"pathpack_dist.methods.{name}").solve, run, instance)
        return str(import_module(f"pathpack_dist.methods.baselines.{name}").solve(run))
    except Stop as stop:
        return str(stop)


def _verified_result(instance: Instance, run: Run, reason: str) -> Result:
    problem, options, state = run.problem, run.options, run.state
    roots = problem.roots
    arcs, places = problem.steps(state.best.next_arc, roots[np.argsort(problem.original[roots])])
    tail, head = problem.original[problem.graph.tail[arcs]], problem.original[problem.graph.head[arcs]]
    first = np.flatnonzero(places == 0)
    paths = _split(instance._labels.take(np.insert(head, first, tail[first])), first + np.arange(len(first)))

    rules: dict[str, Any] = {"objective": options.objective, "success_probability": options.success_probability}
    value = verify(instance, paths, options.max_nodes, **rules)
    if not math.isclose(value, state.best.value, rel_tol=1e-9) or value > state.bound * (1 + 1e-9):
        raise PathpackError(f"internal error: verified {value}, but claimed {state.best.value} of {state.bound}")
    bound = value if run.is_optimal else type(value)(state.bound) if math.isfinite(state.bound) else None

    weights = transplants = None
    given = None if instance._weight is None and instance._donor is None else instance._find_arcs(tail, head)
    if instance._weight is not None:
        weights = _split(instance._weight[given].tolist(), first)
    if instance._donor is not None:
        gifts = zip(instance._donor[given].tolist(), instance._labels.take(head), strict=True)
        transplants = [{"donor": donor, "recipient": recipient} for donor, recipient in gifts]
    return Result(
        paths=paths,
        value=value,
        nodes=len(arcs) + len(paths),
        arcs=len(arcs),
        max_nodes=options.max_nodes,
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
        transplants=transplants,
        details={"trace": state.trace, **run.details},
        **rules,
    )


def _add_prices(result: Result, instance: Instance, run: Run) -> None:
    """And say whether they prove the bound, or the exact finish went further."""
    problem, state = run.problem, run.state
    bound, values = problem.counting_bound()
    if state.prices is not None and state.price_bound < bound:
        bound, values = state.price_bound, state.prices.astype(float) * problem.scale
    priced = np.flatnonzero(values > 0)
    priced = priced[np.argsort(problem.original[priced])]
    attach_prices(result, instance._labels.values[problem.original[priced]], values[priced])
    bound = problem.round_down(bound)
    result.details.update(rounds=[earlier._asdict() for earlier in state.rounds], price_steps=state.price_steps)
    result.details.update(bound_from="exact finish" if state.bound < bound else "prices", price_bound=bound)


def _split(items: list[Any], starts: np.ndarray) -> list[list[Any]]:
    return [items[start:end] for start, end in pairwise([*starts.tolist(), len(items)])]
