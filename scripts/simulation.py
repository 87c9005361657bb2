"""What a simulated day costs beside its bare solve, and a whole simulation beside kep_solver's, in CPU seconds.

kep_solver is under the AGPL, so it runs from an environment of its own: set KEP_SOLVER_PYTHON to that one's Python.
"""

import json
import lzma
import os
import subprocess
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from benchkit import Bench, Row, medians

import pathpack_dist as pp
from pathpack_dist.simulation import policy

DAYS, MEAN_STAY, ARC_CHANCE, ROOTS, REPEATS = 360, 365, 0.03, 0.02, 3
POLICY: dict[str, Any] = {"max_nodes": 3, "max_cycle": 3, "objective": "arcs"}
POOLS = {"uk2022-500": 1, "uk2022-1000": 2, "uk2022-2000": 4}  # and their arrivals a day
RIVALLED: dict[str, dict[str, Any]] = {"most": POLICY, "uk": {"rank": "uk"}}
RIVAL = """
import json, os, sys
from kep_solver import entities, fileio, model, programme

pool, (days, every, stays) = fileio.read_json(sys.argv[1]), json.load(sys.stdin)
dynamic = entities.DynamicInstance(recipients=pool.recipients, donors=pool.donors)
for kind, prefix, people in ("recipient", "", pool.allRecipients()), ("ndd", "altruist:", pool.allNDDs()):
    for person in people:
        arrives, leaves = stays.get(prefix + person.id, (days + 1, days + 2))
        getattr(dynamic, kind + "_arrivals")[person.id] = arrives
        getattr(dynamic, kind + "_departures")[person.id] = leaves
        getattr(dynamic, kind + "_temporary_departures")[person.id] = []
rules = programme.Programme([model.TransplantCount()], 3, 3, "most", full_details=False)
if sys.argv[2] == "uk":
    levels = [model.EffectiveTwoWay(), model.TransplantCount(), model.ThreeWay(), model.BackArcs(), model.UKScore()]
    rules = programme.Programme(levels, 3, 3, "UK", build_alt_embed=2, full_details=False)
is_run = lambda day, _: day > 0 and day % every == 0
simulation = programme.DynamicSimulation(lambda *_: rules, days + 1, dynamic, is_run, lambda _: 0, recourse="None")
began = sum(os.times()[:4])
performed = simulation.run()[1]
cpu = sum(os.times()[:4]) - began
print(json.dumps([cpu, sum(len(own.allRecipients()) for exchanges in performed.values() for own in exchanges)]))
"""


def days(quick: bool) -> Iterator[Row]:
    for nodes in (100, 1000) if quick else (1000, 10_000):
        registry = pp.generate(nodes, ROOTS, ARC_CHANCE * nodes)
        for every in (30,) if quick else (1, 30):
            world: dict[str, Any] = {"days": 90 if quick else DAYS, "arrivals": 1, "mean_stay": MEAN_STAY}
            world |= {"replications": 1 if quick or every == 1 else 10, "processes": 1}
            simulate = partial(pp.simulate, registry, every=every, **world, **POLICY)
            with patch.object(policy, "solve", wraps=pp.solve) as solve:
                simulate()
            solves = [partial(pp.solve, *call.args, **call.kwargs) for call in solve.call_args_list]
            cpu = medians(1 if quick else REPEATS, whole=simulate, bare=partial(run_all, solves))
            yield {"nodes": nodes, "arcs": registry.num_arcs, "every": every, "runs": len(solves), **cpu}


def run_all(solves: list[Any]) -> None:
    for solve in solves:
        solve()


def draw_days(bench: Bench, rows: list[Row]) -> None:
    cells = [
        [
            *(f"{row[key]:,}" for key in ("nodes", "arcs", "every")),
            *(f"{1000 * row[key] / row['runs']:.1f}" for key in ("whole", "bare")),
            f"{row['whole'] / row['bare']:.2f}",
        ]
        for row in rows
    ]
    header = ["Registry: nodes", "Arcs", "Days between runs", "CPU ms a run", "Of a bare solve", "Ratio"]
    bench.table("simulated-day", header, cells)


def rival() -> Iterator[Row]:
    python, data = os.environ.get("KEP_SOLVER_PYTHON"), os.environ.get("PATHPACK_DATA")
    if not python or not data:
        return
    for (name, rate), (kind, options) in product(POOLS.items(), RIVALLED.items()):
        packed = Path(data, "kidney/uk_generated", f"{name}.json.xz")
        world: dict[str, Any] = {"days": DAYS, "every": 30, "arrivals": rate, "mean_stay": MEAN_STAY}
        simulate = partial(pp.simulate, pp.read(packed), **world, **options)
        log = simulate().log.to_pylist()
        stays = {row["node"]: (row["arrives"], row["leaves"]) for row in log}
        with TemporaryDirectory() as folder:
            (pool := Path(folder, "pool.json")).write_bytes(lzma.decompress(packed.read_bytes()))
            given = json.dumps([DAYS, world["every"], stays]).encode()
            printed = subprocess.check_output([python, "-c", RIVAL, pool, kind], input=given)
        rival_cpu, rival_served = json.loads(printed.splitlines()[-1])
        served = sum(row["outcome"] == "transplanted" for row in log)
        cpu = medians(REPEATS, cpu=simulate)
        theirs = {"rival_served": rival_served, "rival": rival_cpu}
        yield {"pool": name, "rate": rate, "policy": kind, "served": served, **cpu, **theirs}


def draw_rival(bench: Bench, rows: list[Row]) -> None:
    cells = [
        [
            row["pool"],
            f"{row['rate']:g}",
            row["policy"],
            f"{row['served']} / {row['rival_served']}",
            f"{row['cpu']:.2f} / {row['rival']:.1f}",
            f"1/{row['rival'] / row['cpu']:.0f}",
        ]
        for row in rows
    ]
    header = ["Pool", "Arrivals a day", "Policy", "Transplants: pathpack / kep_solver", "CPU s", "Ratio"]
    bench.table("simulated-rival", header, cells)


def main() -> None:
    bench = Bench(__doc__, ["simulated-day", "simulated-rival"])
    bench.part("simulated-day", partial(days, bench.quick), draw_days)
    bench.part("simulated-rival", rival, draw_rival)


if __name__ == "__main__":
    main()
