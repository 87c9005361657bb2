"""What each command does. Heavy modules are imported by the command that needs them."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pathpack_dist.cli import given, outputs
from pathpack_dist.cli.arguments import for_each_solve
from pathpack_dist.cli.terminal import Terminal
from pathpack_dist.cluster import addresses
from pathpack_dist.formats import storage
from pathpack_dist.model.credentials import redacted
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.interrupts import Interrupts
from pathpack_dist.model.options import Options
from pathpack_dist.report import figures, wording

if TYPE_CHECKING:
    from pathpack_dist.model.graph import GraphInfo

_SIMULATE_OPTIONS = (
    *("days", "events", "arrivals", "mean_stay", "replications"),
    *("every", "bridge", "fallbacks", "policies", "processes"),
)
_TITLE_WIDTH = 9
_RESULT_BYTES_PER_NODE = 8  # a low guess: it should refuse only a disk that is as good as full


def _titled(rows: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{title:<{_TITLE_WIDTH}}{text}" for title, text in rows]


def solve(args: Namespace, terminal: Terminal) -> int:
    if args.attach and not args.address and not addresses.from_environment():
        args.address = addresses.running_cluster()
    options = Options.of(**given.options(args))
    if args.rank and args.objective:
        raise InputError("a ranking takes the place of the objective; give one of the two")
    if options.checkpoint_every is not None and options.checkpoint is None:
        raise InputError("--checkpoint-every needs --checkpoint DIR")

    from pathpack_dist.formats import chosen, output_tables, prices, results
    from pathpack_dist.result import proof_of

    for location in outputs.places(args, "output"):
        results.check_name(location)
    for location in outputs.places(args, "prices") + outputs.places(args, "chosen"):
        output_tables.check_name(location)
    outputs.check(args)
    instance = given.instance(args, options.seed)

    from pathpack_dist.model.run import Run
    from pathpack_dist.report.page import write_report
    from pathpack_dist.solver import carry_out

    interrupts, loaded = Interrupts(), []

    def on_loaded(info: "GraphInfo") -> None:
        loaded.append(info)
        if args.chosen:
            chosen.check_input(info)
        outputs.check(args, _RESULT_BYTES_PER_NODE * min(len(info.labels), info.roots * options.max_nodes))
        until_written.enter_context(interrupts.deferred())

    with ExitStack() as until_written:
        with redirect_stdout(sys.stderr):  # Ray prints its own notices, and standard output is for the summary
            result = carry_out(Run(options, args.began, interrupts, terminal.solving), instance, on_loaded)
        terminal.clear()
        writers: dict[str, Callable[[Any], None]] = {
            "output": result.save,
            "prices": lambda to: prices.write(proof_of(result), to),
            "chosen": lambda to: chosen.write(loaded[0], result, to),
            "report": lambda to: write_report(to, args.graph, loaded[0], result),
        }
        written, failures = outputs.write_all(args, writers)
        if args.json:
            terminal.summary = figures.of_solve(loaded[0], result, written)
        else:
            rows = wording.summary(args.graph, loaded[0], result) + [("Wrote", location) for location in written]
            if not args.output:
                rows.append(("", "(--output FILE saves the paths)"))
            print("\n".join(_titled(rows)), flush=True)
    if failures:
        raise PathpackError(". ".join(failures))
    if interrupts.received and result.stop_reason == "interrupted":
        return 128 + interrupts.received
    return int(result.stop_reason == "failed")


def verify(args: Namespace, terminal: Terminal) -> int:
    from pathpack_dist.check.claims import check_result
    from pathpack_dist.check.stated import current, options_for, success_column
    from pathpack_dist.cli.checking import lines
    from pathpack_dist.formats.results import read_record

    record, prices, args.prices = current(read_record(args.result)), args.prices, None
    options = options_for(record, given.options(args))
    args.success = args.success or success_column(record, options)
    checked = check_result(given.instance(args, options.seed), record, options, prices)
    said = list(lines(checked, record, options, args.nodes is not None, args.start is not None))
    if args.json:
        terminal.summary = {"valid": True, "value": checked.value, "proven_bound": checked.proven, "remarks": said}
    else:
        print("\n".join(said))
    return 0


def simulate(args: Namespace, terminal: Terminal) -> int:
    from pathpack_dist.formats import output_tables
    from pathpack_dist.instance import Instance, in_memory
    from pathpack_dist.report import simulation as report
    from pathpack_dist.simulation.simulate import simulate

    options = given.options(args) | {name: getattr(args, name) for name in _SIMULATE_OPTIONS}
    for location in outputs.places(args, "output"):
        output_tables.check_name(location)
    outputs.check(args)
    graph = in_memory(given.instance(args, args.seed or 0))
    with redirect_stdout(sys.stderr):
        simulation = simulate(Instance(graph), progress=terminal.solving, **options)
    terminal.clear()
    writers: dict[str, Callable[[Any], None]] = {
        "output": simulation.save,
        "report": lambda to: report.write_report(to, storage.file_name(args.graph), simulation),
    }
    with Interrupts().deferred():
        written, failures = outputs.write_all(args, writers)
    if args.json:
        totals = {name: getattr(simulation, name) for name in ("days", "replications", "summary")}
        day_zero = simulation.day_zero and simulation.day_zero.isoformat()
        terminal.summary = totals | {"day_zero": day_zero, "written": written}
    else:
        read = _titled(wording.what_was_read(args.graph, graph))
        print("\n".join([*read, *report.lines(simulation), *(f"Wrote {place}" for place in written)]), flush=True)
    if failures:
        raise PathpackError(". ".join(failures))
    return 128 + simulation.interrupted_by if simulation.interrupted_by else 0


def scale(args: Namespace, _: Terminal) -> int:
    from pathpack_dist.report import scaling
    from pathpack_dist.scaling import advice, costs

    least = min(*args.shards, *args.threads)
    if args.graph == "-" or least < 1:
        raise InputError("scale needs a graph that it can read again, and --shards and --threads of at least 1")
    if reason := Options.of(**given.options(args) | {"shards": None, "threads": None}).listed_for:
        raise InputError(f"scale needs a problem that runs on shards, and {reason} is solved in one process")
    outputs.check(args)
    fewest = min(args.threads)
    by_shards = {(shards, fewest) for shards in args.shards}
    by_threads = {(1, threads) for threads in args.threads if len(set(args.threads)) > 1 and 1 in args.shards}
    wanted = sorted(by_shards | by_threads)
    found = costs.measured(for_each_solve(args.words), wanted, args.max_cycle or 0)
    projected = costs.projected(found)
    print("\n".join(scaling.lines([*found, *projected])), flush=True)
    for location in outputs.places(args, "report"):
        scaling.write_report(location, redacted(args.graph), [*found, *projected])
    record = {
        "format_version": 1,
        "measured": [cost.known() for cost in found if (cost.shards, cost.threads) in by_shards],
        "by_threads": [cost.known() for cost in found if (cost.shards, cost.threads) in by_threads],
        "projected": [cost.known() for cost in projected],
        "advice": advice.advise(found)._asdict(),
    }
    for location in outputs.places(args, "output"):
        with storage.atomic_output(location) as file:
            file.write(json.dumps(record, indent=2).encode())
    return int(len(found) < len(wanted))


def generate(args: Namespace, terminal: Terminal) -> int:
    from pathpack_dist.formats.random_graphs import write
    from pathpack_dist.model.generate import Recipe

    recipe = Recipe(args.nodes, args.root_fraction, args.degree, args.seed, args.weights and tuple(args.weights))
    for prefix in dict.fromkeys(args.output):
        written = write(recipe, prefix, args.parts, terminal.generating)
        terminal.clear()
        for (location, count), noun in zip(written, ("arc", "root"), strict=True):
            print(f"Wrote {wording.count(count, noun)} to {redacted(location)}")
    return 0


def fetch(args: Namespace, terminal: Terminal) -> int:
    from pathpack_dist.formats.fetch import SNAP_URL, cache_folder, fetch

    url = args.mirror or os.environ.get("PATHPACK_MIRROR") or SNAP_URL
    path = fetch(args.name, Path(args.cache) if args.cache else cache_folder(), url, terminal.downloading)
    terminal.clear()
    print(path)
    return 0


COMMANDS: dict[str, Callable[[Namespace, Terminal], int]] = {
    "solve": solve,
    "verify": verify,
    "simulate": simulate,
    "scale": scale,
    "generate": generate,
    "fetch": fetch,
}
