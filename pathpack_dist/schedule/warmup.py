"""Compile or load a method's kernels on a toy graph, so that timings and time limits leave that out.

The build runs this module, to compile all those of `auto`.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from partitioning import NodeIndex, kernel_cache
from partitioning.propagation import Voters, vote
from partitioning.rows import NARROW_TYPES, file_by_tail
from partitioning.runs import sorted_into_runs
from partitioning.threads import GRAIN, Team
from pathpack_dist.baselines.greedy import greedy_packings
from pathpack_dist.baselines.kep import arcs_in_reach
from pathpack_dist.check.certificate import bound_of
from pathpack_dist.cluster.engine import InProcess
from pathpack_dist.cluster.loading import loaded
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.exact.chains import Chains
from pathpack_dist.exact.columns import Columns
from pathpack_dist.exact.components import components
from pathpack_dist.exact.enumeration import enumerate_columns
from pathpack_dist.exact.links import broken_rows
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.exact.walks import Walks
from pathpack_dist.kernels.candidates import Candidates
from pathpack_dist.kernels.greedy import take_free
from pathpack_dist.kernels.reduction import common_divisor
from pathpack_dist.kernels.sweep import lane_count
from pathpack_dist.model.arcs import Arcs
from pathpack_dist.model.copies import Copies
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.errors import Stop
from pathpack_dist.model.findings import Plan
from pathpack_dist.model.graph import Graph
from pathpack_dist.model.log import log
from pathpack_dist.model.odd_sets import OddSets
from pathpack_dist.model.options import Options, Rules
from pathpack_dist.model.problem import Problem
from pathpack_dist.model.restrictions import Restrictions
from pathpack_dist.model.run import Run
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.stages import (
    Core,
    Matching,
    Narrowing,
    Opening,
    PriceSteps,
    Sifting,
    Stage,
    Sweeps,
    Tightening,
)
from pathpack_dist.model.summary import GraphSummary
from pathpack_dist.objectives import fallbacks
from pathpack_dist.primal.reconstruct import Builder
from pathpack_dist.schedule import bp
from pathpack_dist.schedule.accounts import on_exchanges
from pathpack_dist.schedule.settings import SETTINGS
from pathpack_dist.schedule.stages import StageRunner
from pathpack_dist.schedule.tours import tours_of
from pathpack_dist.shard.ops import searching, shuffle

_NOTICE_SECONDS = 4
_TOY_COLUMNS = 99
_is_told = threading.Event()  # that kernels can't be kept


@contextmanager
def _noticed() -> Iterator[None]:
    """Tell the user if kernels are being compiled, and if they can't be kept."""
    notice = threading.Timer(_NOTICE_SECONDS, _announce_compiling)
    notice.start()
    try:
        yield
    finally:
        notice.cancel()
    if kernel_cache.unsaved and not _is_told.is_set():
        _is_told.set()
        why = f"the compiled kernels can't be kept ({kernel_cache.unsaved[0]})"
        advice = "try another" if "version of numba" in why else "set NUMBA_CACHE_DIR to a writable folder"
        log.warning(f"{why}, so every run compiles them; {advice}")


@cache
def warm_up(method: str, is_sharded: bool = False, with_cycles: bool = False) -> None:
    with _noticed():
        cycles = CycleList(np.array([[1, 2]], np.int32), np.array([[2.0, 3.0]])).distinct() if with_cycles else None
        shards = rehearse(method, with_cycles, 1 + is_sharded)
        _exercise(method, shards.gathered(shuffle.queue_whole(), cycles=cycles))
        tours_of(_no_plan(4), _toy_graph())
        _rehearse_building(shards.summary, method)
    if method == "auto":
        warm_up_engine()


@cache
def warm_up_engine() -> None:
    """Listing and closing, which is all that a ranking or a small input needs."""
    with _noticed():
        graph = Graph.of(Arcs.of([0, 1, 2, 3, 2, 3, 1], [1, 2, 3, 1, 1, 2, 3]), np.array([0]))
        rules = Rules(3, "arcs", 1.0, 2)
        problem = Problem.whole(graph, rules)
        columns = enumerate_columns(Walks(problem), problem.max_cycle, _TOY_COLUMNS)
        assert columns
        packing = SetPacking.of(columns.undominated())
        components(packing)
        packing.priced(np.ones(packing.columns.number), np.ones(packing.rows))
        for sets in None, OddSets.none():
            bound_of(graph, np.ones(problem.nodes), sets, rules, Restrictions())
        tours_of(_no_plan(problem.nodes), graph)
        on_exchanges(graph, rules, ~graph.is_root)


@cache
def warm_up_chains() -> None:
    warm_up_engine()
    with _noticed():
        problem = Problem.whole(_toy_graph(), Rules(4, "weight", 1.0, 2))
        chains = Chains(problem, problem.worth, 1.0, np.empty(0, np.int64), lambda: False)
        chains.spliced(np.full(problem.nodes, -1, np.int32), _TOY_COLUMNS, np.inf, lambda: False)
        broken_rows(problem, np.full(problem.arcs, 0.5))
        take_free(np.zeros((1, 1), np.int32), np.arange(1), np.zeros(1, np.bool_))
        common_divisor(problem.worth, 1.0)


def _no_plan(nodes: int) -> Plan:
    return Plan(np.full(nodes, -1, np.int32), Copies.none(nodes), [])


def warm_up_for(stage: Stage, summary: GraphSummary) -> None:
    """Few runs come to these stages, so their kernels wait until one does."""
    if isinstance(stage, Matching | Tightening) or (summary.is_dense and isinstance(stage, Opening)):
        _rehearse_stage(type(stage).__name__, summary.terms.max_cycle > 0)


@cache
def _rehearse_stage(kind: str, with_cycles: bool) -> None:
    run, shards = _toy("auto", with_cycles, 1)
    stages: list[Stage] = [Matching()] if kind == "Matching" else [Tightening(1, 1, 1.0, 1.0, 1, 3)]
    if kind == "Opening":
        run.summary = replace(run.summary, is_dense=True)
        stages = [Opening(), Sifting(1.0, 1e6, 2, 0, 2), Narrowing(1.0, 1e6, 0, 0, 2)]
    run.state.prices = np.ones(4, np.float32)
    _carry_out(run, shards, stages)


def _rehearse_building(summary: GraphSummary, method: str) -> None:
    """For worths of each type, and for the long runs of candidates that `bp` has."""
    end_types = (np.uint8, np.int32) if method == "bp" else (np.uint8,)
    builder = Builder(summary, lambda: None)
    shape = len(summary.roots), lane_count(summary.terms.max_nodes)
    children, gains = np.empty(0, np.int32), np.empty(0, np.float32)
    for end_type, worth_type in product(end_types, (*NARROW_TYPES, np.float64)):
        candidates = Candidates(summary.roots, np.zeros(shape, end_type), children, gains, np.empty(0, worth_type))
        builder.build([candidates], 0, 1)


def _rehearse_fallbacks() -> None:
    graph = Graph.of(Arcs.of([0], [1]), np.array([0]))
    fallbacks.at_least(graph, Columns(Problem.whole(graph, Options().rules), np.zeros((1, 1), np.int32)))


def _announce_compiling() -> None:
    once = "" if kernel_cache.unsaved else " happens once, and"
    log.info(f"compiling the kernels for this machine; this{once} takes up to a minute")


def rehearse(method: str, with_cycles: bool = False, count: int = 2) -> Shards:
    """All that shards do, on so many of them in this process."""
    run, shards = _toy(method, with_cycles, count)
    run.summary.steps(run.state.best.child)
    vote(Voters.of(np.zeros(1, np.int32), *[file_by_tail([], NodeIndex.all(1))] * 2), np.zeros(1, np.int32))
    with Team(2).at_work():
        sorted_into_runs(np.zeros(2 * GRAIN, np.int32), 1)
    if method == "bp":
        with suppress(Stop):
            bp.solve(run, shards)
    if method == "auto":
        shards.ask(searching.name_parents(False, 0))
        _carry_out(run, shards, [Opening(), PriceSteps(1, 1.0, 1.0), Core(0.0, 1e6, 1, 0, 2), Sweeps(1)])
        shards.tell(searching.gather(False, 1, 0, True), searching.request_plan(False))
        shards.tell(searching.tell_plan(shards.own(run.state.best.child)))
        shards.ask(searching.begin(False, 0, True), searching.search(1.0, 0.0, True), searching.end(False, False))
    return shards


def _toy_graph() -> Graph:
    return Graph.of(Arcs.of([0, 1, 2, 2], [1, 2, 1, 3], [1, 2, 3, 4]), np.array([0]))


def _toy(method: str, with_cycles: bool, count: int) -> tuple[Run, Shards]:
    options = Options(4, method, "weight", iterations=1, partitioner="blobs", max_cycle=2 * with_cycles)
    return loaded(_toy_graph(), options, InProcess(count))


def _carry_out(run: Run, shards: Shards, stages: list[Stage]) -> None:
    runner = StageRunner(run, shards, SETTINGS)
    for stage in stages:
        run.state.step, run.state.fraction = 0, 0.0
        run.state.best, run.state.bound = Solution.empty(4), 100.0  # so that the toy is never solved
        with suppress(Stop):
            runner.carry_out(stage)


def _exercise(method: str, toy: Problem) -> None:
    """What the driver alone does."""
    toy.packing(toy.empty_packing().next_arc)
    if method in ("auto", "picef"):
        Walks(toy).pairs(-np.inf)
    if method == "greedy":
        list(greedy_packings(toy, 0, 1))
    if method == "kep":
        arcs_in_reach(toy, toy.roots)


if __name__ == "__main__":
    for with_cycles in False, True:
        warm_up("auto", True, with_cycles)
        for kind in "Opening", "Tightening", *["Matching"] * with_cycles:
            _rehearse_stage(kind, with_cycles)
    warm_up_chains()
    _rehearse_fallbacks()
