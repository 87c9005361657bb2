"""Paths of any length, and paths that must end somewhere. Times are CPU seconds in `solve`, on one thread.

The graphs come from the folder `long` of PATHPACK_DATA. `--quick` uses small random graphs.
"""

import csv
import math
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from benchkit import KIDNEY, Bench, Row, available, generated, load, percent, snap_file

import pathpack_dist as pp
from pathpack_dist.exact.highs import Finding, Limits, branch_and_cut
from pathpack_dist.exact.program import position_indexed
from pathpack_dist.exact.walks import Walks
from pathpack_dist.formats.lists.rules import GivenRules
from pathpack_dist.instance import in_memory
from pathpack_dist.model.options import Options
from pathpack_dist.model.problem import Problem
from pathpack_dist.scaling.costs import whole_cost
from pathpack_dist.schedule.warmup import warm_up, warm_up_chains

LONG = KIDNEY.parent / "long"
POOL = KIDNEY / "uk_generated/uk2022-1000.json.xz"
EPINIONS, LEAST = "soc-Epinions1", 3
LOADS_CAP, TRUCKS = 7, 20
HOMEWARD = (3_000, 1_000_000)  # weights that stand in for `--ends`


def timed(name: str, instance: pp.Instance, cap: float, **options: Any) -> Row:
    began = time.process_time()
    result = pp.solve(instance, cap, shards=1, **options)
    seconds = time.process_time() - began
    longest = max(map(len, result.paths), default=0)
    figures = {"value": float(result.value), "bound": float(result.upper_bound or 0), "gap": result.gap}
    return {"input": name, "cap": float(cap), **figures, "longest": longest, "cpu": seconds}


def uncapped(quick: bool) -> Iterator[Row]:
    if quick:
        yield from (timed(f"random {n}", generated(n, 0.02, 3, 1), math.inf) for n in (200, 400))
        return
    for name in "hard-300", "hard-500":
        instance = pp.read(LONG / f"{name}.txt", LONG / f"{name}.roots")
        yield timed(f"{name}, L = 3, `arcs`", instance, math.inf, max_cycle=3, objective="arcs")
    timeline = pp.read(LONG / "timeline.txt", LONG / "timeline.roots", weight=3)
    yield from (timed("timeline, `weight`", timeline, cap, objective="weight") for cap in (math.inf, 100))
    pool = pp.read(POOL)
    for objective in "arcs", "weight":
        yield timed(f"uk2022-1000, L = 3, `{objective}`", pool, math.inf, max_cycle=3, objective=objective)
    for name in available(["amazon0302"]):
        instance = load(name)
        yield from (timed(f"{name}, `arcs`", instance, cap, objective="arcs") for cap in (5, math.inf))


def by_position(instance: pp.Instance, options: Options) -> Row:
    """The plain position-indexed program, on HiGHS's own search."""
    began = time.process_time()
    graph = in_memory(instance)
    problem = Problem.whole(graph, options.rules, GivenRules(options).resolve(graph))
    model = position_indexed(problem, Walks(problem).pairs(-math.inf)).model
    findings: list[Finding] = []
    branch_and_cut(model, Limits(), findings.append, lambda: None)
    value = float(model.cost[findings[-1].chosen].sum())
    name = "The position-indexed program on HiGHS"
    return {"input": name, "value": value, "bound": value, "gap": 0.0, "cpu": time.process_time() - began}


def with_copies(homeward: int) -> pp.Instance:
    """A root for each truck, and a weight on each arc into an end."""
    depots, ends = (set((LONG / f"loads.{kind}").read_text().split()) for kind in ("roots", "ends"))
    with (LONG / "loads.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    trucks = {depot: [f"{depot} {number}" for number in range(TRUCKS)] for depot in depots}
    arcs = [
        (truck, head, int(weight) + homeward * (head in ends))
        for tail, head, weight in rows
        for truck in trucks.get(tail, [tail])
    ]
    return pp.Instance.from_arcs(arcs, [truck for own in trucks.values() for truck in own])


def loads(quick: bool) -> Iterator[Row]:
    if quick:
        return
    instance = pp.read(LONG / "loads.csv", LONG / "loads.roots", nodes=LONG / "loads.nodes.csv")
    ends = LONG / "loads.ends"
    yield timed("With `--ends` and `paths`", instance, LOADS_CAP, objective="weight", ends=ends)
    yield by_position(instance, Options(LOADS_CAP, objective="weight", ends=ends))
    for weight in HOMEWARD:
        name = f"With copies, and a weight of {weight:,} for going home"
        yield timed(name, with_copies(weight), LOADS_CAP, objective="weight")


def ends(quick: bool) -> Iterator[Row]:
    """Whole runs of the command on two Ray shards, with the CPU of all processes."""
    for name in [] if quick else available([EPINIONS]):
        instance = load(name)
        others = np.setdiff1d(in_memory(instance).labels.values, instance.roots)
        chosen = np.random.default_rng(1).choice(others, instance.num_nodes // 3, replace=False)
        with tempfile.TemporaryDirectory() as folder:
            roots, listed, prices = (Path(folder, own) for own in ("roots", "ends", "prices.csv"))
            np.savetxt(roots, instance.roots, "%d")
            np.savetxt(listed, chosen, "%d")
            named = [snap_file(name), "--roots", roots, "--prices", prices]
            stated: dict[str, Any] = {"ends": listed, "min_nodes": LEAST}
            for title, rules in ("No rules", {}), ("With the rules", stated):
                flags = [word for name, value in rules.items() for word in (f"--{name.replace('_', '-')}", value)]
                cost = whole_cost([*named, *flags], 2, 1)
                bound = pp.prove_bound(instance, prices, **rules)
                yield {
                    "input": title,
                    "value": cost.value,
                    "bound": bound,
                    "gap": 1 - cost.value / bound,
                    "cpu": cost.cpu,
                }


def draw(name: str, bench: Bench, rows: list[Row]) -> None:
    columns = {
        "Input": lambda row: row["input"],
        "K": lambda row: f"{row['cap']:g}",
        "Value": lambda row: f"{row['value']:,.0f}",
        "Bound": lambda row: f"{row['bound']:,.0f}",
        "Gap": lambda row: percent(row["gap"], 3),
        "Longest path": lambda row: row["longest"],
        "CPU s": lambda row: f"{row['cpu']:.1f}",
    }
    if name != "uncapped":
        del columns["K"], columns["Longest path"]
    bench.table(name, list(columns), ([cell(row) for cell in columns.values()] for row in rows))


def main() -> None:
    parts = {"uncapped": uncapped, "loads": loads, "ends": ends}
    bench = Bench(__doc__, list(parts))
    warm_up("auto", with_cycles=True)
    warm_up_chains()
    for name, measure in parts.items():
        bench.part(name, partial(measure, bench.quick), partial(draw, name))


if __name__ == "__main__":
    main()
