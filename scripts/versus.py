"""This checkout beside the last release, in CPU seconds from start to exit, to catch a change for the worse."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchkit import EXAMPLE, KIDNEY, SNAP, Bench, Row, available, last_release, percent
from hard import PROJECT, snap, solved

REPEATS, LONG = 3, 15  # a run of more seconds than this is not repeated
WAYS = ["-K 4 --objective weight", "-K 7 --objective weight", "--rank uk"]
WAYS += ["-K 3 --max-cycle 3 --objective arcs", "-K 4 --max-cycle 3 --objective weight"]


def cases(folder: Path, quick: bool) -> Iterator[tuple[str, list[str]]]:
    pools = [EXAMPLE] if quick else sorted((KIDNEY / "uk_generated").glob("*.json.xz"))
    for name in [] if quick else available(SNAP):
        for way in ("", "--max-cycle 3"):
            yield f"{name} {way}", [*snap(folder, name), *way.split()]
    yield from ((f"{pool.name.split('.')[0]} {way}", [str(pool), *way.split()]) for pool in pools for way in WAYS)


def side_by_side(folder: Path, quick: bool) -> Iterator[Row]:
    """Each takes its turn, and the least of its runs counts."""
    release = last_release(folder)
    for _, arguments in cases(folder, quick=True):  # compiles the kernels
        for code in (release, PROJECT):
            solved(code, folder, arguments)
    for name, arguments in cases(folder, quick):
        runs: list[list[Row]] = []
        while not runs or (len(runs) < REPEATS and runs[0][0]["cpu"] < LONG):
            runs.append([solved(code, folder, arguments) for code in (release, PROJECT)])
        old, new = (min(own, key=lambda run: run["cpu"]) for own in zip(*runs, strict=True))
        yield {"input": name, **new, **{f"old_{key}": value for key, value in old.items()}}


def draw(bench: Bench, rows: list[Row]) -> None:
    cells = (
        [
            row["input"],
            f"{row['cpu']:.1f} / {row['old_cpu']:.1f}",
            f"{row['cpu'] / row['old_cpu']:.2f}",
            f"{row['value']:,.0f} / {row['old_value']:,.0f}",
            f"{percent(row['gap'], 3)} / {percent(row['old_gap'], 3)}",
        ]
        for row in rows
    )
    bench.table("versus", ["Input", "CPU s: now / release", "Ratio", "Value", "Gap"], cells)


def main() -> None:
    bench = Bench(__doc__, ["versus"])
    with tempfile.TemporaryDirectory() as folder:
        bench.part("versus", partial(side_by_side, Path(folder), bench.quick), draw)


if __name__ == "__main__":
    main()
