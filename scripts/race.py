"""Value against time: `auto`, the position-indexed program on HiGHS and on CP-SAT, Greedy, and local search alone."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from importlib.util import find_spec
from itertools import count, pairwise

import numpy as np
from benchkit import SNAP, Bench, Row, apart, available, load, panels, problem_of, title

import pathpack_dist as pp
from pathpack_dist.exact.program import position_indexed
from pathpack_dist.exact.walks import Walks
from pathpack_dist.schedule.warmup import warm_up
from pathpack_dist.shard.local_search import LocalSearch

Trace = list[tuple[float, float]]  # seconds and value, at each improvement
SOLVER_SECONDS, HEURISTIC_SECONDS = 30.0, 3.0
_HEAT, _COOLING_STEPS = 0.25, 8


def method(name: str, limited: bool, instance: pp.Instance, seconds: float) -> Trace:
    result = pp.solve(instance, method=name, time_limit=seconds if limited else None)
    return [(point[0], point[1]) for point in result.details["trace"]]


def search_alone(instance: pp.Instance, seconds: float) -> Trace:
    """Simulated annealing from no paths at all, in rounds that double in length."""
    began, trace = time.perf_counter(), [(0.0, 0.0)]
    problem, terms = problem_of(instance)
    search = LocalSearch(problem, terms, problem.empty_packing().next_arc, 0)
    for step in count():
        doublings, cooled = divmod(step, _COOLING_STEPS)
        search.run(problem.nodes * 2**doublings, _HEAT * (1 - cooled / (_COOLING_STEPS - 1)))
        trace.append((time.perf_counter() - began, max(trace[-1][1], search.packing().value)))
        if trace[-1][0] > seconds:
            break
    return trace


def cp_sat(instance: pp.Instance, seconds: float) -> Trace:
    """The clock starts once the model is built, as building it in Python is slow through no fault of the solver."""
    from ortools.sat.python import cp_model

    problem, terms = problem_of(instance)
    matrix = position_indexed(problem, Walks(problem).pairs(-np.inf)).model
    model, trace = cp_model.CpModel(), []
    used = [model.new_bool_var("") for _ in matrix.cost]
    for (start, end), upper in zip(pairwise(matrix.row_start.tolist()), matrix.row_upper, strict=True):
        row = [used[column] for column in matrix.column[start:end].tolist()]
        if upper:
            model.add_at_most_one(row)
        else:
            model.add(cp_model.LinearExpr.weighted_sum(row, matrix.entry[start:end].astype(int).tolist()) <= 0)
    model.maximize(cp_model.LinearExpr.weighted_sum(used, matrix.cost.astype(int).tolist()))

    class Recorder(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            trace.append((self.wall_time, self.objective_value * terms.grain))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, os.cpu_count()
    solver.solve(model, Recorder())
    return trace


RUNNERS: dict[str, Callable[[pp.Instance, float], Trace]] = {
    "auto": partial(method, "auto", False),
    "HiGHS": partial(method, "picef", True),
    "CP-SAT": cp_sat,
    "greedy": partial(method, "greedy", True),
    "local search": search_alone,
}
SOLVERS = ("HiGHS", "CP-SAT")


def contend(graph: str, runner: str, seconds: float) -> Row:
    instance, began = load(graph), time.perf_counter()
    warm_up("greedy" if runner == "greedy" else "auto")
    loading = time.perf_counter() - began
    trace = [point for point in RUNNERS[runner](instance, seconds) if point[0] <= seconds or runner == "auto"]
    return {"loading": loading, "seconds": [point[0] for point in trace], "values": [point[1] for point in trace]}


def measure(quick: bool) -> Iterator[Row]:
    graphs = ["random 500 3"] if quick else [*available(SNAP), *(f"random 10000 {degree}" for degree in (2, 3, 4))]
    for graph in graphs:
        for runner in RUNNERS:
            if runner == "CP-SAT" and not find_spec("ortools"):
                print("skipping CP-SAT: run `make bench-tools`", file=sys.stderr)
                continue
            seconds = 0.5 if quick else SOLVER_SECONDS if runner in SOLVERS else HEURISTIC_SECONDS
            try:  # a process each: HiGHS and OR-Tools can't share one, and a solver may run out of memory
                outcome = apart(contend, graph, runner, seconds)
            except BrokenProcessPool:
                outcome = {"died": True, "seconds": [], "values": []}
            yield {"graph": graph, "runner": runner, "limit": seconds, **outcome}


def best(row: Row) -> float:
    return float(max(row["values"], default=0))


def time_to(row: Row, value: float) -> float | None:
    return next(
        (seconds for seconds, reached in zip(row["seconds"], row["values"], strict=True) if reached >= value), None
    )


def line(graph: str, runs: dict[str, Row]) -> list[str]:
    values = [
        "not run" if name not in runs else "died" if runs[name].get("died") else f"{best(runs[name]):,.0f}"
        for name in RUNNERS
    ]
    goal = max(best(runs[name]) for name in SOLVERS if name in runs)
    if not goal:
        return [title(graph), *values, "no solution", "", ""]
    theirs = min(seconds for name in SOLVERS if name in runs and (seconds := time_to(runs[name], goal)) is not None)
    ours = time_to(runs["auto"], goal)
    verdict = ["never", "lost"] if ours is None else [f"{ours:.2f} s", f"{theirs / ours:,.0f}x"]
    return [title(graph), *values, f"{theirs:.1f} s", *verdict]


def draw(bench: Bench, rows: list[Row]) -> None:
    graphs = {row["graph"]: {run["runner"]: run for run in rows if run["graph"] == row["graph"]} for row in rows}
    header = ["Graph", "`auto`", *list(RUNNERS)[1:], "Best solver's value: it took", "`auto` took", "Sooner by"]
    bench.table("race", header, (line(graph, runs) for graph, runs in graphs.items()))

    figure, axes = panels(2, 4)
    for panel, (graph, runs) in zip(axes, graphs.items(), strict=False):
        top = max(map(best, runs.values()))
        for colour, name in enumerate(RUNNERS):
            run = runs.get(name, {"seconds": [], "values": [], "limit": 0})
            seconds = [*run["seconds"], max([*run["seconds"], run["limit"] * (name in SOLVERS)])]
            shares = [100 * value / top for value in [*run["values"], best(run)]]
            width = 2.4 if name == "auto" else 1.3
            panel.step(
                seconds,
                shares,
                where="post",
                label=name,
                color=f"C{colour}",
                linewidth=width,
                marker="o",
                markevery=[-1],
                markersize=4,
            )
        panel.set(xscale="log", xlim=(0.01, 90), ylim=(70, 101), title=title(graph))
    figure.supxlabel("seconds")
    figure.supylabel("% of the best value found")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(RUNNERS), frameon=False)
    bench.plot("race", figure)


def main() -> None:
    bench = Bench(__doc__, ["race"])
    bench.part("race", partial(measure, bench.quick), draw)


if __name__ == "__main__":
    main()
