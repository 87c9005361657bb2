"""KidneyExchange.jl's largest benchmark, on one thread. It needs PATHPACK_DATA, whose kidney/large has the published
figures and the program that draws the pools."""

import csv
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np
from benchkit import KIDNEY, Bench, Row, percent
from hard import PROJECT, solved, up_to_100
from pyarrow import parquet

LARGE = KIDNEY / "large"
DENSEST = "heterogeneous_10000_1"
SHORT_SECONDS = (8, 12, 16)  # time limits for that one
WEIGHTED_CAPS = [(2, 1), (2, 5), (3, 1), (3, 7), (4, 1), (4, 5)]  # L and K
WEIGHTED_LIMITS = ["--gap", "0.003", "--time-limit", "30"]


def published(quick: bool) -> list[Row]:
    if not LARGE.exists():
        print("skipping the large pools: set PATHPACK_DATA", file=sys.stderr)
        return []
    cases = list(csv.DictReader((LARGE / "published.tsv").read_text().splitlines(), delimiter="\t"))
    return cases[4:5] if quick else cases


def drawn(folder: Path, cases: list[Row]) -> list[str]:
    """The cases' pools, once they are in the folder, and the kernels are compiled."""
    pools = list(dict.fromkeys(case["pool"] for case in cases))
    if missing := [pool for pool in pools if not (folder / f"{pool}.parquet").exists()]:
        subprocess.run([sys.executable, LARGE / "make_pools.py", folder, *missing], check=True)
        for caps in (2, 1), (3, 5):
            solved(PROJECT, folder, arguments(folder, pools[0], *caps))
    return pools


def arguments(folder: Path, pool: str, max_cycle: int, max_nodes: int, is_weighted: bool = False) -> list[str]:
    graph = [str(folder / f"{pool}{'.weighted' * is_weighted}.parquet"), "--roots", str(folder / f"{pool}.roots")]
    problem = ["-K", str(max_nodes), "--max-cycle", str(max_cycle), "--objective", "weight" if is_weighted else "arcs"]
    return [*graph, *problem, "--threads", "1"]


def counted(folder: Path, cases: list[Row]) -> Iterator[Row]:
    drawn(folder, cases)
    for case in cases:
        caps = {name: int(case[name]) for name in ("max_cycle", "max_nodes")}
        known = {f"known_{name}": float(case[name]) for name in ("value", "upper_bound", "peer_seconds")}
        run = solved(PROJECT, folder, arguments(folder, case["pool"], caps["max_cycle"], caps["max_nodes"]))
        yield {"pool": case["pool"], **caps, **run, **known}


def weighted(folder: Path, cases: list[Row]) -> Iterator[Row]:
    """The first pool of each family and size, until it reaches the gap or the time limit."""
    for pool in drawn(folder, [case for case in cases if case["pool"].endswith("_1")]):
        arcs = parquet.read_table(folder / f"{pool}.parquet")
        weights = up_to_100(np.random.default_rng(1), len(arcs))
        parquet.write_table(arcs.append_column("weight", [weights]), folder / f"{pool}.weighted.parquet")
        for caps in WEIGHTED_CAPS[: len(cases)]:
            run = solved(PROJECT, folder, [*arguments(folder, pool, *caps, True), *WEIGHTED_LIMITS])
            yield {"pool": pool, "caps": list(caps), **run}


def timed(folder: Path, cases: list[Row]) -> Iterator[Row]:
    for case in cases:
        if (case["pool"], case["max_cycle"], case["max_nodes"]) == (DENSEST, "3", "7"):
            drawn(folder, [case])
            for seconds in SHORT_SECONDS:
                run = solved(PROJECT, folder, [*arguments(folder, DENSEST, 3, 7), "--time-limit", str(seconds)])
                yield {"limit": seconds, **run, "short": 1 - run["value"] / float(case["value"])}


def by_kind(rows: list[Row]) -> Iterator[tuple[list[str], list[Row]]]:
    """Of each family and size."""

    def kind(row: Row) -> tuple[str, int]:
        return row["pool"].split("_")[0], int(row["pool"].split("_")[1])

    for (family, size), own in groupby(sorted(rows, key=kind), kind):
        yield [family, f"{size:,}"], list(own)


def draw_counted(bench: Bench, rows: list[Row]) -> None:
    def figures(own: list[Row]) -> list[object]:
        cpu, peer = ([row[key] for row in own] for key in ("cpu", "known_peer_seconds"))
        proven = sum(not row["gap"] for row in own), sum(row["known_value"] == row["known_upper_bound"] for row in own)
        ours = f"{np.mean(cpu):.1f} / {max(cpu):.1f}"
        return [len(own), proven[0], ours, proven[1], f"{np.mean(peer):,.0f} / {max(peer):,.0f}"]

    if wrong := [r for r in rows if r["value"] > r["known_upper_bound"] or r["upper_bound"] < r["known_value"]]:
        raise SystemExit(f"these contradict the published figures: {wrong}")
    header = ["Family", "Pairs", "Cases", "Proven", "CPU s: mean / most"]
    cells = [[*kind, *figures(own)] for kind, own in [*by_kind(rows), (["All", ""], rows)]]
    bench.table("large", [*header, "Published: proven", "Its seconds, on other hardware"], cells)
    opened = (
        [
            f"`{row['pool']}`",
            row["max_cycle"],
            row["max_nodes"],
            f"{row['known_value']:,.0f} to {row['known_upper_bound']:,.0f}",
            f"{row['value']:,.0f}" + f" to {row['upper_bound']:,.0f}" * bool(row["gap"]),
        ]
        for row in rows
        if row["known_value"] < row["known_upper_bound"]
    )
    bench.table("large-open", ["Pool", "L", "K", "Published", "Optimum"], opened)


def draw_weighted(bench: Bench, rows: list[Row]) -> None:
    header = ["Family", "Pairs", *(f"L = {caps[0]}, K = {caps[1]}" for caps in WEIGHTED_CAPS)]
    cells = ([*kind, *(f"{percent(r['gap'])}, {r['cpu']:.0f}" for r in own)] for kind, own in by_kind(rows))
    bench.table("large-weighted", header, cells)


def draw_timed(bench: Bench, rows: list[Row]) -> None:
    cells = ([row["limit"], f"{row['value']:,.0f}", f"{row['short']:.2%}", f"{row['cpu']:.1f}"] for row in rows)
    bench.table("large-timed", ["Time limit", "Value", "Below the optimum", "CPU s"], cells)


def main() -> None:
    bench = Bench(__doc__, ["large", "large-weighted", "large-timed"])
    cases = published(bench.quick)
    with tempfile.TemporaryDirectory() as folder:
        bench.part("large", partial(counted, Path(folder), cases), draw_counted)
        bench.part("large-weighted", partial(weighted, Path(folder), cases), draw_weighted)
        bench.part("large-timed", partial(timed, Path(folder), cases), draw_timed)


if __name__ == "__main__":
    main()
