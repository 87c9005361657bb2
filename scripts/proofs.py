"""The stronger bounds on the SNAP graphs, on one thread. Every certificate is verified."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from benchkit import EXAMPLE, SNAP, SOLVE, Bench, Row, available, command_cpu, percent, snap_file
from hard import EPINIONS, PROJECT, saved, snap, solved, up_to_100

SWAPS = ["-K", "1", "--max-cycle", "2"]
LONGER = ["--gap 0.003", "--time-limit 491"]  # for the largest graph


def problems(folder: Path, quick: bool) -> Iterator[tuple[str, list[str], list[str], list[str]]]:
    """Each one's name, input and options, and the ways in which it is run."""
    if quick:
        yield "The example pool", [str(EXAMPLE)], SWAPS, ["", "--gap 0.003"]
        return
    for name in available(SNAP):
        yield name, snap(folder, name), [], ["", *LONGER] if name == "amazon0302" else [""]
    for name in available(SNAP):
        yield f"{name}, swaps alone", [str(snap_file(name))], SWAPS, [""]
        graph, _, _, *objective = saved(folder, np.loadtxt(snap_file(name), np.int64).T, np.empty(0), up_to_100)
        yield f"{name}, swaps alone, weights", [graph], [*SWAPS, *objective], [""]
    for name in available(["wiki-Vote"]):
        yield f"{name}, L = 4 alone", [str(snap_file(name))], ["-K", "1", "--max-cycle", "4"], [""]
    for name in available([EPINIONS]):
        ends = np.loadtxt(snap_file(name), np.int64).T
        few = np.random.default_rng(1).choice(np.unique(ends), len(np.unique(ends)) // 20, replace=False)
        yield f"{name}, K = 10, 5% roots", saved(folder, ends, few), ["-K", "10"], [""]


def measure(folder: Path, quick: bool) -> Iterator[Row]:
    prices = ["--prices", str(folder / "p.parquet")]
    solved(PROJECT, folder, [str(EXAMPLE), *SWAPS])  # compiles any kernels
    for name, graph, options, ways in problems(folder, quick):
        for way in ways:
            new = solved(PROJECT, folder, [*graph, *options, *way.split(), *prices, "--threads", "1"])
            command = [*SOLVE[:-1], "verify", graph[0], folder / "r.json", *graph[1:], *prices]
            seconds, done = command_cpu(command, cwd=PROJECT)
            done.check_returncode()
            checked = {"verify": seconds, "is_certified": "not proven again" not in done.stdout}
            yield {"input": name, "way": way, **new, **checked}


def draw(bench: Bench, rows: list[Row]) -> None:
    cells = (
        [
            row["input"] + f", `{row['way']}`" * bool(row["way"]),
            f"{row['value']:,.0f}",
            percent(row["gap"]),
            f"{row['cpu']:.1f}",
            f"{row['verify']:.1f}" if row["is_certified"] else "exact finish",
        ]
        for row in rows
    )
    bench.table("proofs", ["Input", "Value", "Gap", "CPU s", "`verify`: CPU s"], cells)


def main() -> None:
    bench = Bench(__doc__, ["proofs"])
    with tempfile.TemporaryDirectory() as folder:
        bench.part("proofs", partial(measure, Path(folder), bench.quick), draw)


if __name__ == "__main__":
    main()
