"""The levels of chances and priorities beside the UK's ranking, and priorities beside weights, in CPU seconds."""

import json
import lzma
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from benchkit import EXAMPLE, KIDNEY, SOLVE, Bench, Row, available, command_cpu, load, percent

import pathpack_dist as pp
from pathpack_dist.instance import in_memory

POOL, DRAWS = KIDNEY / "uk_generated/uk2022-1000.json.xz", 5
GOALS = [
    "--rank uk",
    "--objective arcs",
    *(f"--rank {level}" for level in ("priority", "expected", "expected_with_fallbacks")),
]
GOALS += ["--rank expected --limit north=200"]
COARSE = "`--rank priority`, with priorities from 0 to 9"


def timed(commands: dict[str, list[Any]], folder: Path, repeats: int) -> Iterator[tuple[str, float, pp.Result]]:
    """Each takes its turn, and the least of its runs counts."""
    cpu: dict[str, list[float]] = {name: [] for name in commands}
    for number, (name, words) in [*enumerate(commands.items())] * repeats:
        seconds, done = command_cpu([*SOLVE, *words, "--quiet", "--output", folder / f"{number}.json"])
        done.check_returncode()
        cpu[name].append(seconds)
    return (
        (name, min(own), pp.Result.load(folder / f"{number}.json")) for number, (name, own) in enumerate(cpu.items())
    )


def write_pool(folder: Path, source: Path, seed: int) -> None:
    """Each match's chance is from 0.1 to 0.9, each node's priority from 0 to 100, and half the nodes are northern."""
    data, draw = source.read_bytes(), np.random.default_rng(seed)
    pool = json.loads(lzma.decompress(data) if source.suffix == ".xz" else data)
    for donor in (pool.get("data") or pool["donors"]).values():
        for match in donor.get("matches") or donor.get("outgoing_transplants") or ():
            match["chance"] = draw.uniform(0.1, 0.9)
    (folder / "pool.json").write_text(json.dumps(pool))
    labels = in_memory(pp.read(folder / "pool.json")).labels.values
    rows = (f"{label},{draw.integers(101)},{draw.choice(['north', 'south'])}\n" for label in labels)
    (folder / "nodes.csv").write_text("node,priority,group\n" + "".join(rows))
    (folder / "coarse.csv").write_text("node,priority\n" + "".join(f"{own},{draw.integers(10)}\n" for own in labels))


def levels(folder: Path, quick: bool) -> Iterator[Row]:
    plain = [folder / "pool.json", "-K", 3, "--max-cycle", 3, "--shards", 1]
    given = ["--success", "chance", "--nodes", folder / "nodes.csv"]
    commands = {goal: [*plain, *goal.split(), *given * (goal != GOALS[0])] for goal in (GOALS[::3] if quick else GOALS)}
    commands[COARSE] = [*plain, "--rank", "priority", *given[:-1], folder / "coarse.csv"]
    for seed in range(1 if quick else DRAWS):
        write_pool(folder, EXAMPLE if quick else POOL, seed)
        for goal, cpu, result in timed(commands, folder, 1):
            forecast = result.details.get("forecast", {})
            means = {key: forecast[key]["expected"] for key in ("planned", "with_fallbacks") if key in forecast}
            yield {"goal": goal, "arcs": result.arcs, "gap": float(result.gap or 0), "cpu": cpu, **means}


def draw_levels(bench: Bench, rows: list[Row]) -> None:
    def cells(goal: str) -> list[str]:
        own = {key: [row[key] for row in rows if row["goal"] == goal] for key in rows[0]}
        means = (
            "" if None in own[key] else f"{np.mean(own[key]):.0f}" for key in ("arcs", "planned", "with_fallbacks")
        )
        ratios = np.array(own["cpu"]) / np.median([row["cpu"] for row in rows if row["goal"] == GOALS[0]])
        spent = f"{np.median(own['cpu']):.1f}", f"{ratios.min():.1f} to {ratios.max():.1f}"
        return [goal if goal == COARSE else f"`{goal}`", *means, percent(max(own["gap"]), 3), *spent]

    header = [
        "Goal",
        "Transplants planned",
        "Expected",
        "With fall-backs",
        "Widest gap",
        "CPU s",
        "Times the first row",
    ]
    bench.table("chances", header, map(cells, dict.fromkeys(row["goal"] for row in rows)))


def priorities(folder: Path, quick: bool) -> Iterator[Row]:
    """From 1 to 100, beside a file in which each arc weighs what it is then worth."""
    for name in ["random 1000 3"] if quick else available(["amazon0302"]):
        graph = in_memory(load(name))
        labels, priority = graph.labels.values, np.random.default_rng(1).integers(1, 101, len(graph.labels))
        worth = priority[graph.head] + priority[graph.tail] * graph.is_root[graph.tail]
        arcs = np.column_stack([labels[graph.tail], labels[graph.head], worth])
        is_used = np.isin(labels, arcs[:, :2])
        for file, rows in (("plain", arcs[:, :2]), ("weighted", arcs), ("roots", labels[graph.is_root & is_used])):
            np.savetxt(folder / file, rows, "%d")
        np.savetxt(folder / "nodes", np.column_stack([labels, priority])[is_used], "%d", header="node priority")
        common = ["--roots", folder / "roots", "--shards", 1, "--objective"]
        commands = {
            "weight": [folder / "weighted", *common, "weight"],
            "priority": [folder / "plain", *common, "priority", "--nodes", folder / "nodes"],
        }
        for objective, cpu, result in timed(commands, folder, 1 if quick else 3):
            yield {"objective": objective, "value": result.value, "gap": result.gap, "cpu": cpu}


def draw_priorities(bench: Bench, rows: list[Row]) -> None:
    cells = (
        [
            f"`{row['objective']}`",
            f"{row['value']:,.0f}",
            percent(row["gap"]),
            f"{row['cpu']:.1f}",
            f"{row['cpu'] / rows[0]['cpu']:.2f}",
        ]
        for row in rows
    )
    bench.table("priorities", ["Objective", "Value", "Gap", "CPU s", "Ratio"], cells)


def main() -> None:
    bench = Bench(__doc__, ["chances", "priorities"])
    with tempfile.TemporaryDirectory() as folder:
        bench.part("chances", partial(levels, Path(folder), bench.quick), draw_levels)
        bench.part("priorities", partial(priorities, Path(folder), bench.quick), draw_priorities)


if __name__ == "__main__":
    main()
