"""Speed and memory as ratios within one run, and the default method's answers."""

import gzip
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from benchkit import SNAP, Bench, Row, apart, available, generated, load, medians, percent, problem_of, snap_file, title

import pathpack_dist as pp
from partitioning.threads import Team
from pathpack_dist.cluster.engine import Engine
from pathpack_dist.cluster.loading import loaded
from pathpack_dist.cluster.ray_session import ray_session
from pathpack_dist.formats import hints, source
from pathpack_dist.formats.tables import edgelist
from pathpack_dist.instance import in_memory
from pathpack_dist.model.memory import peak_memory
from pathpack_dist.model.options import Options
from pathpack_dist.schedule.warmup import rehearse, warm_up
from pathpack_dist.shard.ops import sweeping

AMAZON = "amazon0302"
SWEEPS = 30  # timed together


def gather_floor(instance: pp.Instance) -> Callable[[], Any]:
    """The least that a sweep must do: move 8 floats from each half-edge to its reverse, in the file's node order."""
    graph = in_memory(instance)
    tail, head = graph.tail.astype(np.int64), graph.head.astype(np.int64)
    halves = np.unique(np.concatenate([tail << 32 | head, head << 32 | tail]))
    reverse = np.searchsorted(halves, (halves & 0xFFFFFFFF) << 32 | halves >> 32)
    x, y = np.ones((2, len(halves), 8), np.float32)
    return lambda: np.take(x, reverse, axis=0, out=y, mode="clip")


def sweeper(instance: pp.Instance, engine: Engine | None = None, sweeps: int = SWEEPS) -> Callable[[], Any]:
    _, shards = loaded(in_memory(instance), Options(method="bp"), engine)
    shards.ask(sweeping.perturb(0, 0.05), sweeping.restart())
    return lambda: shards.ask(*[sweeping.sweep(0.1, 0.1)] * sweeps)


def ratio(what: str, top: float, bottom: float, unit: str) -> Row:
    return {"what": what, "top": top, "bottom": bottom, "unit": unit}


def kernel_ratios(name: str, repeats: int) -> Iterator[Row]:
    from pathpack_dist.cluster.actors import Actors

    instance = load(name)
    with ray_session(None, 2), closing(Actors(2, 1, partial(rehearse, "bp"), is_private=True)) as actors:
        took = medians(
            repeats,
            floor=gather_floor(instance),
            one=sweeper(instance),
            two=sweeper(instance, actors),
            threads=Team(2).at_work()(sweeper(instance)),
        )
    one, two = 1e3 * took["one"] / SWEEPS, 1e3 * took["two"] / SWEEPS
    yield ratio("One sweep on one core / the gather floor", one, 1e3 * took["floor"], "ms")
    yield ratio("A sweep on one shard / on two Ray shards", one, two, "ms")
    yield ratio("A sweep on one thread / on two threads", one, 1e3 * took["threads"] / SWEEPS, "ms")
    if name in SNAP:
        path = snap_file(name)
        took = medians(
            repeats,
            parse=lambda: edgelist.read(source.decoded(source.load(path)), hints.Hints()),
            unzip=lambda: gzip.decompress(path.read_bytes()),
        )
        yield ratio("Parsing the gzip file / decompressing it", 1e3 * took["parse"], 1e3 * took["unzip"], "ms")


def peak_of_a_solve(name: str) -> int:
    pp.solve(load(name), method="bp", iterations=2, orders=1, shards=1)
    return peak_memory()


def growth_ratios(nodes: int, repeats: int) -> Iterator[Row]:
    small, large = f"random {nodes} 4", f"random {10 * nodes} 4"
    what = f"{10 * nodes:,} / {nodes:,} generated nodes"
    peaks = [apart(peak_of_a_solve, name) / 1e6 for name in (large, small)]
    yield ratio(f"Peak memory, {what}", peaks[0], peaks[1], "MB")
    sweeps = {size: sweeper(load(name), sweeps=3) for size, name in (("small", small), ("large", large))}
    took = medians(min(repeats, 3), **sweeps)
    yield ratio(f"A sweep, {what}", 1e3 * took["large"] / 3, 1e3 * took["small"] / 3, "ms")

    leaves, hub = np.arange(2, 100_002), np.ones(100_000, int)
    star = pp.Instance.from_arcs(np.column_stack([np.r_[0, hub, leaves], np.r_[1, leaves, hub]]), [0])
    even = generated(62_500, 0.2, 4, 1)
    took = medians(repeats, hubbed=sweeper(star), even=sweeper(even))
    per_arc = [1e9 * took[name] / SWEEPS / problem_of(own)[0].arcs for name, own in (("hubbed", star), ("even", even))]
    yield ratio("Time per arc, a hub of 100,000 neighbours / a random graph", per_arc[0], per_arc[1], "ns")


def whole_run(name: str, options: dict[str, Any]) -> Row:
    """Everything from reading to verifying, in a process that has loaded nothing yet."""
    began = time.perf_counter()
    seen: list[tuple[float, float]] = []
    result = pp.solve(load(name), progress=lambda now: seen.append((time.perf_counter() - began, now.value)), **options)
    return {
        "graph": name,
        **{key: getattr(result, key) for key in ("value", "upper_bound", "gap", "iterations")},
        "seconds": time.perf_counter() - began,
        "to_220000": next((seconds for seconds, value in seen if value >= 220_000), None),
        "peak": peak_memory(),
        **{f"seconds_{phase}": seconds for phase, seconds in result.seconds.items()},
    }


def amazon_ratios() -> Iterator[Row]:
    floor = gather_floor(load(AMAZON))
    floors, runs = [], {}
    for shards in (None, 2, 1):
        floors.append(medians(9, floor=floor)["floor"])
        runs[shards] = apart(whole_run, AMAZON, {"shards": shards})
    unit = float(np.median(floors))
    for label, run in (("default", runs[None]), ("two Ray shards", runs[2])):
        yield ratio(f"The whole run, {label} / the gather floor", run["seconds"], unit, "s")
        yield ratio(f"Reaching 220,000 nodes, {label} / the gather floor", run["to_220000"], unit, "s")
    yield ratio("The whole run, one shard / two Ray shards", runs[1]["seconds"], runs[2]["seconds"], "s")
    yield ratio(
        "Peak memory, in process / the driver of two Ray shards", runs[None]["peak"] / 1e6, runs[2]["peak"] / 1e6, "MB"
    )


def draw_ratios(name: str, bench: Bench, rows: list[Row]) -> None:
    def short(number: float) -> str:
        return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"

    cells = (
        [
            row["what"],
            f"{short(row['top'])} / {short(row['bottom'])} {row['unit']}",
            short(row["top"] / row["bottom"]),
        ]
        for row in rows
    )
    bench.table(name, ["What", "Measured", "Ratio"], cells)


def answers(quick: bool) -> Iterator[Row]:
    names = ["random 1000 2"] if quick else [*available(SNAP), *(f"random 10000 {degree}" for degree in (2, 3, 4))]
    return (apart(whole_run, name, {}) for name in names)


def draw_answers(bench: Bench, rows: list[Row]) -> None:
    cells = (
        [title(r["graph"]), f"{r['value']:,}", f"{r['upper_bound']:,}", percent(r["gap"]), f"{r['seconds']:.1f}"]
        for r in rows
    )
    bench.table("answers", ["Graph", "Nodes covered", "Proven bound", "Gap", "Seconds"], cells)
    phases = ("read", "compile", "reduce", "partition", "sweeps", "bound", "core", "reconstruct", "search", "verify")
    profile = [f"{max(rows, key=lambda row: row['seconds'])[f'seconds_{phase}'] or 0:.1f}" for phase in phases]
    bench.table("profile", [f"`{phase}`" for phase in phases], [profile])


def kidney() -> Iterator[Row]:
    pool = Path(os.environ.get("PATHPACK_DATA", "")) / "kidney/preflib/00036-00000250.wmd.gz"
    for cap in (4, 7) if pool.exists() else ():
        result = pp.solve(pp.read(pool), cap, objective="arcs")
        yield {"cap": cap, "value": result.value, "gap": result.gap, "seconds": result.seconds["total"]}


def draw_kidney(bench: Bench, rows: list[Row]) -> None:
    cells = ([row["cap"], row["value"], percent(row["gap"]), f"{row['seconds']:.1f}"] for row in rows)
    bench.table("kidney", ["K", "Transplants", "Gap", "Seconds"], cells)


def main() -> None:
    bench = Bench(__doc__, ["kernel", "growth", "amazon", "answers", "kidney"])
    warm_up("auto")
    real, repeats = not bench.quick and bool(available([AMAZON])), 1 if bench.quick else 9
    ratios: dict[str, Callable[[], Iterable[Row]]] = {
        "kernel": partial(kernel_ratios, AMAZON if real else "random 20000 4", repeats),
        "growth": partial(growth_ratios, 2_600 if bench.quick else 260_000, repeats),
        "amazon": amazon_ratios if real else list,
    }
    for name, measure in ratios.items():
        bench.part(name, measure, partial(draw_ratios, name))
    bench.part("answers", partial(answers, bench.quick), draw_answers)
    bench.part("kidney", kidney, draw_kidney)


if __name__ == "__main__":
    main()
