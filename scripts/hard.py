"""The default method's gaps on hard inputs."""

import json
import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from benchkit import KIDNEY, SOLVE, Bench, Row, available, command_cpu, load, percent, snap_file
from pyarrow import csv

from pathpack_dist.model.generate import random_graph

PROJECT = Path(__file__).resolve().parents[1]
EPINIONS = "soc-Epinions1"
Weights = Callable[[np.random.Generator, int], np.ndarray]


def solved(code: Path, folder: Path, arguments: list[str]) -> Row:
    """One run of the command, with the code in a folder."""
    seconds, done = command_cpu([*SOLVE, *arguments, "--shards", 1, "--quiet", "--output", folder / "r.json"], cwd=code)
    done.check_returncode()
    result = json.loads((folder / "r.json").read_text())
    return {"cpu": seconds, **{key: float(result[key]) for key in ("value", "upper_bound", "gap")}}


def saved(
    folder: Path, ends: np.ndarray, roots: np.ndarray, weights: Weights | None = None, seed: int = 0
) -> list[str]:
    columns = {"tail": ends[0], "head": ends[1]}
    columns |= {"weight": weights(np.random.default_rng(seed), ends.shape[1])} if weights else {}
    csv.write_csv(pa.table(columns), folder / "g.txt", csv.WriteOptions(include_header=False, delimiter="\t"))
    np.savetxt(folder / "g.roots", roots, "%d")
    return [str(folder / "g.txt"), "--roots", str(folder / "g.roots"), *["--objective", "weight"] * bool(weights)]


def random(folder: Path, nodes: int, share: float, degree: float, weights: Weights | None, seed: int = 1) -> list[str]:
    tail, head, roots = random_graph(nodes, share, degree, seed)
    return saved(folder, np.stack([tail, head]), roots, weights, seed)


def snap(folder: Path, name: str) -> list[str]:
    np.savetxt(folder / "g.roots", load(name).roots, "%d")
    return [str(snap_file(name).resolve()), "--roots", str(folder / "g.roots")]


def up_to_100(source: np.random.Generator, count: int) -> np.ndarray:
    return source.integers(1, 101, count)


def hard_inputs(folder: Path, quick: bool) -> Iterator[Row]:
    def worst(name: str, draws: Iterable[list[str]], *options: str) -> Row:
        runs = [solved(PROJECT, folder, [*arguments, *options]) for arguments in draws]
        figures = {key: max(run[key] for run in runs) for key in ("gap", "cpu")}
        return {"input": name, "draws": len(runs), **figures}

    seeds, shrink = ([1], 20) if quick else ([1, 2, 3, 4, 5], 1)
    for name, nodes, share, degree, weights in (
        ("n = 10,000, c = 3, 8% roots, K = 10, weights 1 to 100", 10_000, 0.08, 3, up_to_100),
        ("n = 2,000, c = 50, 10% roots, K = 10, real weights", 2000, 0.1, 50, np.random.Generator.random),
    ):
        draws = (random(folder, nodes // shrink, share, degree, weights, seed) for seed in seeds)
        yield worst(f"Random, {name}", draws, "-K", "10", *["--gap", "0.1"] * quick)
    if quick:
        return
    for name in available([EPINIONS]):
        ends, roots = np.loadtxt(snap_file(name), np.int64).T, np.array(load(name).roots)
        draws = (saved(folder, ends, roots, lambda source, count: source.lognormal(0, 2.5, count), x) for x in seeds)
        yield worst(f"{name}, lognormal weights, sigma 2.5", draws)
        few = np.random.default_rng(1).choice(np.unique(ends), len(np.unique(ends)) // 20, replace=False)
        yield worst(f"{name}, K = 10, 5% roots", [saved(folder, ends, few)], "-K", "10")
    for name in available(["amazon0302"]):
        yield worst(f"{name}, `--time-limit 60`", [snap(folder, name)], "--time-limit", "60")
    for size, cap in ((1000, "4"), (500, "7"), (1000, "7")):
        pool = KIDNEY / f"uk_generated/uk2022-{size}.json.xz"
        if pool.exists():
            yield worst(f"Pool uk2022-{size}, K = {cap}", [[str(pool), "--objective", "weight"]], "-K", cap)


def draw_hard(bench: Bench, rows: list[Row]) -> None:
    cells = ([row["input"], row["draws"], percent(row["gap"], 3), f"{row['cpu']:.1f}"] for row in rows)
    bench.table("hard", ["Input", "Draws", "Worst gap", "Most CPU s"], cells)


def main() -> None:
    bench = Bench(__doc__, ["hard"])
    with tempfile.TemporaryDirectory() as folder:
        bench.part("hard", partial(hard_inputs, Path(folder), bench.quick), draw_hard)


if __name__ == "__main__":
    main()
