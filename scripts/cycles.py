"""`auto` with cycles beside `picef`, on kidney pools and SNAP graphs, in CPU seconds from start to exit."""

import csv
import json
import resource
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from benchkit import EXAMPLE, KIDNEY, SOLVE, Bench, Row, available, command_cpu, load, percent, snap_file

PICEF_SECONDS, MOST_BYTES = 30, 8 * 2**30
POOLS = [
    ("preflib/00036-00000161.wmd.xz", 3, 4, "arcs"),
    ("preflib/00036-00000250.wmd.gz", 3, 4, "arcs"),
    ("preflib/00036-00000250.wmd.gz", 4, 7, "arcs"),
    ("uk_generated/uk2022-500.json.xz", 3, 4, "weight"),
    ("uk_generated/uk2022-1000.json.xz", 3, 4, "weight"),
]
GRAPHS = [("soc-Epinions1", 3, 5), ("soc-Epinions1", 3, 1), ("amazon0302", 3, 5), ("amazon0302", 3, 1)]


def solved(folder: Path, arguments: list[object], longest: int, cap: int, *options: object) -> Row:
    """One run of the command, under a cap on memory. With no value, it refused or failed."""
    words = [*arguments, "--max-cycle", longest, "-K", cap, *options, "--shards", 1, "--quiet", "-o", folder / "r.json"]
    limit = partial(resource.setrlimit, resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    cpu, done = command_cpu([*SOLVE, *words], preexec_fn=limit)
    result = {} if done.returncode else json.loads((folder / "r.json").read_text())
    figures = {key: float(result[key]) if result else None for key in ("value", "upper_bound", "gap")}
    return {"cpu": cpu, **figures}


def side_by_side(folder: Path, quick: bool) -> Iterator[Row]:
    def both(name: str, arguments: list[object], longest: int, cap: int) -> Row:
        ours = solved(folder, arguments, longest, cap)
        rival = solved(folder, arguments, longest, cap, "--method", "picef", "--time-limit", PICEF_SECONDS)
        return {"input": name, "L": longest, "K": cap, **ours, **{f"picef_{key}": x for key, x in rival.items()}}

    example = [both("examples/pool.json", [EXAMPLE], 3, cap) for cap in (4, 1)]  # which compiles the kernels too
    if quick:
        yield from example
        return
    for file, longest, cap, objective in (pool for pool in POOLS if (KIDNEY / pool[0]).exists()):
        yield both(
            f"{Path(file).name.split('.')[0]}, `{objective}`", [KIDNEY / file, "--objective", objective], longest, cap
        )
    for name, longest, cap in (graph for graph in GRAPHS if available(graph[:1])):
        np.savetxt(folder / "roots", load(name).roots, "%d")
        arguments: list[object] = [snap_file(name), *["--roots", folder / "roots"] * (cap > 1)]
        chains = {"chains_cpu": solved(folder, arguments, 0, cap)["cpu"]} if cap > 1 else {}
        yield both(name, arguments, longest, cap) | chains


def draw_side_by_side(bench: Bench, rows: list[Row]) -> None:
    def outcome(row: Row, prefix: str) -> list[str]:
        value, gap, cpu = (row[prefix + key] for key in ("value", "gap", "cpu"))
        return ["none", "", f"{cpu:.1f}"] if not value else [f"{value:,.0f}", percent(gap), f"{cpu:.1f}"]

    def ratio(row: Row) -> str:
        return f"{row['cpu'] / row['chains_cpu']:.1f}" if row.get("chains_cpu") else ""

    cells = ([row["input"], row["L"], row["K"], *outcome(row, ""), ratio(row), *outcome(row, "picef_")] for row in rows)
    header = ["Input", "L", "K", "Value", "Gap", "CPU s", "Times that of paths alone", "`picef`: value", "Gap", "CPU s"]
    bench.table("cycles", header, cells)


def published(folder: Path) -> Iterator[Row]:
    """Every known optimum, and the proof that takes longest."""
    if not (KIDNEY / "cycle_optima.tsv").exists():
        return
    with (KIDNEY / "cycle_optima.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            rules = ["--objective", row["objective"], "--success-probability", row["success_probability"]]
            run = solved(folder, [KIDNEY / row["file"], *rules], int(row["max_cycle"]), int(row["max_nodes"]))
            is_large = Path(row["file"]).name.startswith(("00036-0000024", "00036-0000025", "00036-0000026"))
            group = f"PrefLib, 1,024 pairs, L = {row['max_cycle']}" if is_large else "All other known optima"
            yield {"group": group, "is_right": run["value"] == float(row["optimum"]) and run["gap"] == 0, **run}
    run = solved(folder, [KIDNEY / POOLS[-1][0], "--objective", "weight"], 3, 4, "--gap", 0)
    yield {"group": f"uk2022-1000, L = 3, K = 4, `--gap 0`: {run['value']:,.0f}", "is_right": run["gap"] == 0, **run}


def draw_published(bench: Bench, rows: list[Row]) -> None:
    groups = {name: [row for row in rows if row["group"] == name] for name in sorted({row["group"] for row in rows})}
    cells = (
        [name, len(own), sum(row["is_right"] for row in own), f"{max(row['cpu'] for row in own):.1f}"]
        for name, own in groups.items()
    )
    bench.table("optima", ["Pools", "Runs", "Proven optimal", "Most CPU s"], cells)


def main() -> None:
    bench = Bench(__doc__, ["cycles", "optima"])
    with tempfile.TemporaryDirectory() as folder:
        bench.part("cycles", partial(side_by_side, Path(folder), bench.quick), draw_side_by_side)
        bench.part("optima", partial(published, Path(folder)), draw_published)


if __name__ == "__main__":
    main()
