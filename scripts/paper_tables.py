"""The four result tables of Eschenfeldt and Gamarnik, with their published means beside ours."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import mean
from typing import NamedTuple

from benchkit import Bench, Row, available, generated, snap_file

import pathpack_dist as pp


class Case(NamedTuple):
    """A row of the paper."""

    graph: int | str  # nodes, or a SNAP graph
    root_fraction: float
    degree: int
    cap: int
    kep: float | None
    greedy: float
    bp: float
    pcd: float | None = None
    kep_optimal: bool = False

    @property
    def name(self) -> str:
        return (
            self.graph
            if isinstance(self.graph, str)
            else f"{self.root_fraction:.0%}, c = {self.degree}, K = {self.cap}"
        )


class Table(NamedTuple):
    cases: list[Case]
    samples: int
    programs: tuple[str, ...]  # run on the first few samples
    program_samples: int
    program_seconds: float


TABLES = {
    "paper1": Table(
        [
            Case(1000, 0.10, 2, 5, 384.9, 364.4, 376.6, kep_optimal=True),
            Case(1000, 0.10, 3, 5, 460.8, 446.4, 457.8, kep_optimal=True),
            Case(1000, 0.10, 4, 5, 426.4, 480.4, 469.2),
            Case(1000, 0.20, 2, 5, 641.6, 554.6, 603.4, kep_optimal=True),
            Case(1000, 0.20, 3, 5, 813.6, 685.9, 746.3),
            Case(1000, 0.20, 4, 5, 721.8, 763.1, 769.0),
            Case(1000, 0.25, 2, 5, 700.7, 600.3, 654.5, kep_optimal=True),
            Case(1000, 0.25, 3, 5, 893.7, 726.6, 787.0),
            Case(1000, 0.25, 4, 5, 818.7, 801.3, 834.9),
        ],
        samples=30,
        programs=("kep",),
        program_samples=1,
        program_seconds=10,
    ),
    "paper2": Table(
        [
            Case(10_000, 0.2, 2, 5, 6426.0, 5371.5, 5973.7, kep_optimal=True),
            Case(10_000, 0.2, 3, 5, 6792.8, 6640.2, 7332.5),
            Case(10_000, 0.2, 4, 5, 7199.9, 7413.1, 7492.0),
        ],
        samples=4,
        programs=("kep",),
        program_samples=1,
        program_seconds=30,
    ),
    "paper3": Table(
        [
            Case(1000, 0.15, 2, 10, 656.1, 571.3, 671.7, 418.3),
            Case(1000, 0.15, 3, 10, 784.3, 715.9, 758.2, 9.0),
            Case(1000, 0.15, 4, 10, 830.2, 796.5, 812.6, 0),
            Case(1000, 0.15, 5, 10, 841.2, 845.5, 852.6, 0),
            Case(1000, 0.15, 2, 15, 686.3, 584.9, 684.7, 709.9),
            Case(1000, 0.15, 3, 15, 868.0, 728.6, 789.7, 779.7),
            Case(1000, 0.15, 4, 15, 921.0, 806.6, 835.6, 760.2),
            Case(1000, 0.15, 5, 15, 938.0, 855.0, 869.6, 693.8),
        ],
        samples=12,
        programs=("kep", "pcd"),
        program_samples=1,
        program_seconds=10,
    ),
    "paper4": Table(
        [
            Case("p2p-Gnutella08", 0.2, 0, 5, 1889.6, 1610.8, 1708.2),
            Case("wiki-Vote", 0.2, 0, 5, None, 2045.0, 2173.0),
            Case("soc-Epinions1", 0.2, 0, 5, None, 21219.4, 24347.4),
            Case("soc-Slashdot0811", 0.2, 0, 5, None, 36770.8, 31266.8),
            Case("amazon0302", 0.2, 0, 5, None, 174035.8, 180902.6),
        ],
        samples=1,
        programs=("kep",),
        program_samples=1,
        program_seconds=20,
    ),
}
_LARGE = 50_000  # nodes; on larger graphs the paper tries fewer root orders
_FEWER_ORDERS = {"greedy": 50, "bp": 2}


def run(case: Case, sample: int, method: str, seconds: float | None) -> Row:
    if isinstance(case.graph, str):
        instance = pp.read(snap_file(case.graph), root_fraction=case.root_fraction, seed=sample)
    else:
        instance = generated(case.graph, case.root_fraction, case.degree, sample)
    orders = _FEWER_ORDERS.get(method) if instance.num_nodes > _LARGE else None
    row = {"case": case.name, "sample": sample, "method": method, "value": None, "bound": None, "seconds": None}
    try:
        result = pp.solve(instance, case.cap, method=method, orders=orders, time_limit=seconds, shards=1)
    except pp.InputError:  # the model won't fit
        return row
    return row | {
        "value": result.value,
        "bound": result.upper_bound,
        "seconds": result.seconds["total"] - result.seconds["compile"],
    }


def measure(table: Table, quick: bool) -> Iterator[Row]:
    if quick:
        table = table._replace(cases=table.cases[:1], samples=1, program_samples=1, program_seconds=0.5)
    cases = [case for case in table.cases if not isinstance(case.graph, str) or available([case.graph])]
    heuristics = [(method, sample, None) for method in ("auto", "bp", "greedy") for sample in range(table.samples)]
    programs = [
        (method, sample, table.program_seconds) for method in table.programs for sample in range(table.program_samples)
    ]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        jobs = [
            pool.submit(run, case, sample, method, limit)
            for case in cases[::-1]
            for method, sample, limit in [*programs, *heuristics]
        ]
        yield from (job.result() for job in jobs)


def cells(table: Table, case: Case, rows: list[Row]) -> list[str]:
    def of(method: str, key: str = "value") -> list[float]:
        return [row[key] for row in rows if row["method"] == method]

    def published(figure: float | None) -> str:
        return "none" if figure is None else f"{figure:,.1f}"

    line = [case.name]
    for method, figure in (("greedy", case.greedy), ("bp", case.bp)):
        line.append(f"{published(figure)} / {mean(of(method)):,.1f} ({mean(of(method)) / figure - 1:+.1%})")
    for method in table.programs:
        values = of(method)
        share = "too large" if None in values else f"{sum(values) / sum(of('auto')[: len(values)]):.1%}"
        ours_proven = "\\*" * (values == of(method, "bound") and None not in values)
        theirs_proven = "\\*" * (case.kep_optimal and method == "kep")
        line.append(f"{published(getattr(case, method))}{theirs_proven} / {share}{ours_proven}")
    auto, bound = mean(of("auto")), mean(of("auto", "bound"))
    return [*line, f"**{auto:,.1f}**", f"{bound:,.1f}", f"{1 - auto / bound:.2%}", f"{mean(of('auto', 'seconds')):.1f}"]


def draw(name: str, bench: Bench, rows: list[Row]) -> None:
    table = TABLES[name]
    programs = [f"{method.upper()}: paper / ours as a share of `auto`" for method in table.programs]
    header = ["Graph", "Greedy: paper / ours", "BP: paper / ours", *programs, "`auto`", "Its bound", "Gap", "Seconds"]
    groups = [(case, [row for row in rows if row["case"] == case.name]) for case in table.cases]
    bench.table(name, header, (cells(table, case, own) for case, own in groups if own))


def main() -> None:
    bench = Bench(__doc__, list(TABLES))
    for name, table in TABLES.items():
        bench.part(name, partial(measure, table, bench.quick), partial(draw, name))


if __name__ == "__main__":
    main()
