"""Strong and weak scaling on a local Ray, one very large run, and a cost model fitted to them."""

import tempfile
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from benchkit import Bench, Row, apart, load, panels

import pathpack_dist as pp
from pathpack_dist.model.memory import peak_memory
from pathpack_dist.model.problem import Problem

DEGREE = 5  # with 20% roots, four arcs a node
SWEEPS = 12
DRIVER_PHASES = ("reduce", "partition", "core", "reconstruct", "search", "verify")
BILLION, DEFAULT_SWEEPS, DEFAULT_PRICE_STEPS = 1e9, 546, 97


def run(series: str, nodes: int, options: dict[str, Any]) -> Row:
    instance = load(f"random {nodes} {DEGREE}")
    result = pp.solve(instance, **options)
    seconds, details, peak = result.seconds, result.details, peak_memory()
    return {
        "series": series,
        "nodes": nodes,
        "arcs": instance.num_arcs,
        "usable_arcs": Problem.of(instance, 5, "nodes").arcs,
        **{key: getattr(result, key) for key in ("shards", "value", "upper_bound", "gap", "iterations")},
        "core_arcs": details["core"]["arcs"],
        "price_step": seconds["bound"] / details["price_steps"],
        "cut": details["partition"]["cut"],
        "sweep": seconds["sweeps"] / result.iterations,
        "boundary_bytes": details["exchange"]["sweeps"]["bytes"] / result.iterations,
        "driver": sum(seconds.get(phase, 0) for phase in DRIVER_PHASES),
        "checkpoint": seconds.get("checkpoint", 0),
        "total": seconds["total"],
        "actor_peak": max(shard["peak_memory"] for shard in details["shards"]),
        "driver_peak": peak,
    }


def scaling(quick: bool) -> Iterator[Row]:
    total, each = (20_000, 5_000) if quick else (1_000_000, 125_000)
    options = {"iterations": 5 if quick else SWEEPS, "partitioner": "blobs"}
    for shards in (1, 2) if quick else (1, 2, 4, 8):
        strong = apart(run, "strong", total, {"shards": shards, **options})
        yield strong
        same = each * shards == total
        yield strong | {"series": "weak"} if same else apart(run, "weak", each * shards, {"shards": shards, **options})


def large(quick: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        options = {"shards": 2, "time_limit": 20 if quick else 480, "checkpoint": folder}
        yield apart(run, "large", 20_000 if quick else 10_000_000, options)


def draw_scaling(bench: Bench, rows: list[Row]) -> None:
    columns = {
        "Sweep, ms": lambda row: 1e3 * row["sweep"],
        "Price step, ms": lambda row: 1e3 * row["price_step"],
        "Boundary, MB a sweep": lambda row: row["boundary_bytes"] / 1e6,
        "Driver's share, %": lambda row: 100 * row["driver"] / row["total"],
        "Peak per actor, MB": lambda row: row["actor_peak"] / 1e6,
        "Peak on the driver, MB": lambda row: row["driver_peak"] / 1e6,
    }
    rows = sorted(rows, key=lambda row: (row["series"], row["shards"]))
    cells = (
        [r["series"], r["shards"], f"{r['arcs']:,}", *(f"{value(r):,.0f}" for value in columns.values())] for r in rows
    )
    bench.table("scaling", ["Series", "Shards", "Arcs", *columns], cells)
    figure, axes = panels(2, 3)
    for panel, (name, value) in zip(axes, columns.items(), strict=True):
        for series in ("strong", "weak"):
            own = [row for row in rows if row["series"] == series]
            panel.plot([row["shards"] for row in own], [value(row) for row in own], "o-", label=series)
        panel.set_xscale("log", base=2)
        panel.set(title=name, xlabel="shards", ylim=0, xticks=[1, 2, 4, 8], xticklabels=["1", "2", "4", "8"])
    axes[0].legend(frameon=False)
    bench.plot("scaling", figure)


def draw_large(bench: Bench, rows: list[Row]) -> None:
    row, driver = rows[0], rows[0]["driver_peak"]
    figures = {
        "Nodes, arcs": f"{row['nodes']:,}, {row['arcs']:,}",
        "Value, bound, gap": f"{row['value']:,}, {row['upper_bound']:,}, {row['gap']:.2%}",
        "Time": f"{row['total']:.0f} s, with {row['iterations']} sweeps of {row['sweep']:.2f} s",
        "Peak per actor": f"{row['actor_peak'] / 2**30:.1f} GiB",
        "Peak on the driver": f"{driver / 2**30:.1f} GiB, or {driver / row['arcs']:.0f} bytes an arc",
        "Checkpoints": f"{row['checkpoint']:.1f} s, or {row['checkpoint'] / row['total']:.1%} of the run",
    }
    bench.table("large", ["What", "Measured"], figures.items())


def _fit(rows: list[Row], terms: list[list[float]], key: str) -> tuple[np.ndarray, float]:
    """Least squares on relative errors. Gives the coefficients and the worst relative error."""
    measured = np.array([row[key] for row in rows])
    scaled = np.array(terms) / measured[:, None]
    coefficients = np.linalg.lstsq(scaled, np.ones(len(rows)))[0]
    return coefficients, float(np.abs(scaled @ coefficients - 1).max())


def draw_model(bench: Bench, rows: list[Row]) -> None:
    """Fitted to the runs on Ray. All shards share two cores here, so time is fitted as work per core."""
    rows = [row for row in rows if row["shards"] > 1]
    sweep, sweep_error = _fit(rows, [[r["core_arcs"] / 2, r["shards"] ** 2] for r in rows], "sweep")
    step, step_error = _fit(rows, [[r["arcs"] / 2, r["shards"] ** 2] for r in rows], "price_step")
    actor, actor_error = _fit(rows, [[1, r["arcs"] / r["shards"]] for r in rows], "actor_peak")
    driver, driver_error = _fit(rows, [[1, r["arcs"]] for r in rows], "driver_peak")
    bytes_per_core_arc = max(r["boundary_bytes"] / r["core_arcs"] for r in rows)
    model = [
        [
            "Sweep",
            f"{1e9 * sweep[0]:.0f} ns x core arcs / cores + {1e3 * sweep[1]:.2f} ms x shards^2",
            f"{sweep_error:.0%}",
        ],
        [
            "Price step",
            f"{1e9 * step[0]:.0f} ns x arcs / cores + {1e3 * step[1]:.2f} ms x shards^2",
            f"{step_error:.0%}",
        ],
        ["Actor memory", f"{actor[0] / 1e6:.0f} MB + {actor[1]:.0f} B x arcs / shards", f"{actor_error:.0%}"],
        ["Driver memory", f"{driver[0] / 1e6:.0f} MB + {driver[1]:.0f} B x arcs", f"{driver_error:.0%}"],
        ["Boundary", f"up to {bytes_per_core_arc:.0f} B x core arcs, a sweep", ""],
    ]
    bench.table("model", ["Quantity", "Model", "Worst error"], model)

    biggest, hosts, cores, link = max(rows, key=lambda row: row["arcs"]), 16, 16, 1.25e9
    core = BILLION * biggest["core_arcs"] / biggest["arcs"]
    compute = sweep[0] * core / (hosts * cores) + sweep[1] * hosts**2
    transfer = bytes_per_core_arc * core / hosts / link
    pricing = DEFAULT_PRICE_STEPS * (step[0] * BILLION / (hosts * cores) + step[1] * hosts**2)
    projection = {
        "Memory per host": f"{(actor[0] + actor[1] * BILLION / hosts) / 2**30:.0f} GiB",
        "Memory on the driver": f"{(driver[0] + driver[1] * BILLION) / 2**30:.0f} GiB",
        "A sweep": f"{compute:.1f} s of work and {transfer:.1f} s of transfer, on {core / BILLION:.0%} of the arcs",
        f"The default {DEFAULT_PRICE_STEPS} price steps, without their transfers": f"{pricing / 60:.0f} min",
        f"The default {DEFAULT_SWEEPS} sweeps": f"{DEFAULT_SWEEPS * (compute + transfer) / 60:.0f} min",
        "The driver's own work, as in the largest run": f"{biggest['driver'] * BILLION / biggest['arcs'] / 60:.0f} min",
    }
    bench.table("projection", ["What", f"Projected on {hosts} hosts of {cores} cores, 10 Gbit/s"], projection.items())


def main() -> None:
    bench, seen = Bench(__doc__, ["scaling", "large"]), []

    def remember(draw: Any, bench: Bench, rows: list[Row]) -> None:
        seen.extend(rows)
        draw(bench, rows)

    bench.part("scaling", partial(scaling, bench.quick), partial(remember, draw_scaling))
    bench.part("large", partial(large, bench.quick), partial(remember, draw_large))
    if len(bench.args.only) == 2:
        draw_model(bench, seen)


if __name__ == "__main__":
    main()
