"""The UK's ranking beside kep_solver, a restart beside a fresh solve, and each level's check, in CPU seconds.

kep_solver is under the AGPL, so it runs from an environment of its own: set KEP_SOLVER_PYTHON to that one's Python.
"""

import json
import lzma
import os
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from benchkit import EXAMPLE, KIDNEY, SOLVE, Bench, Row, available, command_cpu, load, percent, snap_file

import pathpack_dist as pp
from pathpack_dist.model.levels import LEVEL_NAMES

POOLS = ["kep_solver/large-1.json", "kep_solver/large-6.json.xz"]
POOLS += [f"uk_generated/uk2022-{size}.json.xz" for size in (500, 1000, 2000)]
CHECKED = [name for name in LEVEL_NAMES if name != "fewest_N"]
RIVALLED = 3  # kep_solver takes many minutes on the others
RIVAL = """
import json, sys
from kep_solver import fileio, model, programme
levels = [model.EffectiveTwoWay(), model.TransplantCount(), model.ThreeWay(), model.BackArcs(), model.UKScore()]
uk = programme.Programme(levels, 3, 3, "UK", build_alt_embed=2, full_details=False)
print(json.dumps(uk.solve_single(fileio.read_json(sys.argv[1]))[0].values))
"""


def rankings(folder: Path, quick: bool) -> Iterator[Row]:
    pools = [EXAMPLE] * 2 if quick else [KIDNEY / name for name in POOLS if (KIDNEY / name).exists()]
    command = [*SOLVE, folder / "pool.json", "--rank", "uk", "--quiet", "--output", folder / "r.json"]
    command_cpu([*SOLVE, EXAMPLE, "--rank", "uk"])  # compiles the kernels
    for number, pool in enumerate(pools):
        data = pool.read_bytes()
        (folder / "pool.json").write_bytes(lzma.decompress(data) if pool.suffix == ".xz" else data)
        cpu, done = command_cpu(command)
        done.check_returncode()
        result = pp.Result.load(folder / "r.json")
        values = [float(level["value"]) for level in result.levels or ()]
        row = {"pool": pool.name.split(".")[0], "listed": result.details["exchanges_listed"], "values": values}
        if (python := os.environ.get("KEP_SOLVER_PYTHON")) and number < RIVALLED:
            row["rival_cpu"], done = command_cpu([python, "-c", RIVAL, folder / "pool.json"])
            row["agrees"] = bool(np.allclose(json.loads(done.stdout.splitlines()[-1]), values, rtol=0, atol=1e-4))
        yield row | {"status": result.status, "cpu": cpu}


def draw_rankings(bench: Bench, rows: list[Row]) -> None:
    def rival(row: Row) -> list[str]:
        if row.get("rival_cpu") is None:
            return ["not run", ""]
        return [
            f"{row['rival_cpu']:.1f}{'' if row['agrees'] else ' (other values)'}",
            f"{row['rival_cpu'] / row['cpu']:.1f}",
        ]

    def levels(row: Row) -> str:
        return " / ".join(f"{value:,.10g}" for value in row["values"])

    cells = (
        [row["pool"], f"{row['listed']:,}", levels(row), row["status"], f"{row['cpu']:.1f}", *rival(row)]
        for row in rows
    )
    bench.table("rankings", ["Pool", "Exchanges", "Levels", "Status", "CPU s", "kep_solver: CPU s", "Ratio"], cells)


def restarts(folder: Path) -> Iterator[Row]:
    """After excluding a node from every 200th path. Each takes its turn, and the least of three runs counts."""
    for name in available(["soc-Epinions1"]):
        instance = load(name)
        (earlier := pp.solve(instance, shards=1)).save(folder / "earlier.json")
        excluded, old = [path[len(path) // 2] for path in earlier.paths[::200]], set(map(tuple, earlier.paths))
        for file, nodes in (("roots", instance.roots), ("excluded", excluded)):
            np.savetxt(folder / file, nodes, "%d")
        command = [
            *SOLVE,
            snap_file(name),
            "--roots",
            folder / "roots",
            "--exclude",
            folder / "excluded",
            "--shards",
            1,
            "-q",
        ]
        ways: dict[str, dict[str, Any]] = {"Fresh": {}, "`--start`": {"start": folder / "earlier.json"}}
        runs: dict[str, list[Row]] = {way: [] for way in ways}
        for way, options in [*ways.items()] * 3:
            began = time.process_time()
            result = pp.solve(instance, exclude=excluded, shards=1, **options)
            solving, kept = time.process_time() - began, len(old.intersection(map(tuple, result.paths))) / len(old)
            whole = command_cpu([*command, *(word for file in options.values() for word in ("--start", file))])[0]
            runs[way].append(
                {"way": way, "value": result.value, "gap": result.gap, "kept": kept, "solving": solving, "whole": whole}
            )
        for own in runs.values():
            yield own[0] | {key: min(run[key] for run in own) for key in ("solving", "whole")}


def draw_restarts(bench: Bench, rows: list[Row]) -> None:
    cells = (
        [
            row["way"],
            f"{row['value']:,}",
            percent(row["gap"]),
            f"{row['kept']:.1%}",
            f"{row['solving']:.2f}",
            f"{row['whole']:.2f}",
        ]
        for row in rows
    )
    bench.table("restart", ["Solve", "Value", "Gap", "Paths unchanged", "CPU s: `solve`", "The whole command"], cells)


def sparse_pool(recipients: int) -> pp.Instance:
    """Each donor matches up to three recipients whose numbers are near their own recipient's. Some have two donors."""
    rng = np.random.default_rng(1)
    own = np.append(np.arange(recipients), rng.choice(recipients, recipients // 10))
    homes = np.append(own, rng.choice(recipients, recipients // 20))  # the last are altruists
    giver = np.repeat(np.arange(len(homes)), 3)
    taker = (homes[giver] + rng.choice([-4, -3, -2, -1, 1, 2, 3, 4], len(giver))) % recipients
    giver, taker = np.unique([giver, taker], axis=1)
    numbers = {"score": rng.integers(1, 100, len(giver)), "chance": rng.integers(5, 10, len(giver)) / 10}
    pairs = {
        "donor": np.arange(len(homes)),
        "recipient": [*own.tolist(), *[None] * (len(homes) - len(own))],
        "age": rng.integers(20, 70, len(homes)),
    }
    nodes = {"node": np.arange(recipients), "priority": rng.integers(0, 100, recipients)}
    matches = pa.table({"donor": giver, "recipient": taker, **numbers})
    return pp.Instance.from_arrow(matches, pairs=pa.table(pairs), success="chance", nodes=pa.table(nodes))


def checks(quick: bool) -> Iterator[Row]:
    """`verify` on one plan under each level, at two sizes ten times apart. The least of three runs counts."""
    for recipients in (60, 600) if quick else (6000, 60_000):
        pool = sparse_pool(recipients)
        plan = pp.solve(pool, 3, max_cycle=3, objective="arcs", gap=0.05)
        for level in CHECKED:
            seconds = []
            for _ in range(3):
                began = time.process_time()
                pp.verify(pool, plan.paths, 3, cycles=plan.cycles, max_cycle=3, rank=level)
                seconds.append(time.process_time() - began)
            yield {"recipients": recipients, "level": level, "cpu": min(seconds)}


def draw_checks(bench: Bench, rows: list[Row]) -> None:
    small, large = rows[: len(CHECKED)], rows[len(CHECKED) :]
    cells = (
        [f"`{one['level']}`", f"{one['cpu']:.3f}", f"{other['cpu']:.2f}", f"{other['cpu'] / one['cpu']:.0f}"]
        for one, other in zip(small, large, strict=True)
    )
    sizes = (f"CPU s: {own[0]['recipients']:,} recipients" for own in (small, large))
    bench.table("checks", ["Level", *sizes, "Ratio"], cells)


def main() -> None:
    bench = Bench(__doc__, ["rankings", "restart", "checks"])
    with tempfile.TemporaryDirectory() as folder:
        bench.part("rankings", partial(rankings, Path(folder), bench.quick), draw_rankings)
        bench.part("restart", partial(restarts, Path(folder)), draw_restarts)
    bench.part("checks", partial(checks, bench.quick), draw_checks)


if __name__ == "__main__":
    main()
