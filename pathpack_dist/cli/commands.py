"""What each command does. Heavy modules are imported by the command that needs them."""

import json
import os
import secrets
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout, suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pathpack_dist.cli.arguments import for_each_solve
from pathpack_dist.cli.terminal import Terminal
from pathpack_dist.cluster import addresses
from pathpack_dist.formats import storage
from pathpack_dist.model.credentials import redacted
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.interrupts import Interrupts
from pathpack_dist.model.levels import EXPECTATIONS
from pathpack_dist.model.options import RULE_NOUNS, Options, Several
from pathpack_dist.report import figures, wording

if TYPE_CHECKING:
    from pathpack_dist.instance import LazyInstance
    from pathpack_dist.model.graph import GraphInfo

_READ_OPTIONS = (
    *("root_fraction", "roots_from_sources", "format", "source", "target", "weight", "undirected"),
    *("delimiter", "header", "skip_lines", "decimal", "encoding", "transpose", "sheet", "node_label", "match", "pairs"),
    *("success", "nodes", "ignore_missing"),
)
_SIMULATE_OPTIONS = (
    *("days", "events", "arrivals", "mean_stay", "replications"),
    *("every", "bridge", "fallbacks", "policies", "processes"),
)
_RESULT_BYTES_PER_NODE = 8  # a low guess: it should refuse only a disk that is as good as full


def _open(args: Namespace, seed: int) -> "LazyInstance":
    from pathpack_dist.formats.arrow_setup import spare_pandas
    from pathpack_dist.inputs import open_graph

    if args.is_alone:
        spare_pandas()
    return open_graph(args.graph, args.roots, seed=seed, **{name: getattr(args, name) for name in _READ_OPTIONS})


def _given(args: Namespace) -> dict[str, Any]:
    """The solver options that the user set."""
    if args.max_arcs is not None:
        if args.max_arcs < (least := 0 if args.max_cycle or args.rank else 1):
            raise InputError(f"--max-arcs must be at least {least}, not {args.max_arcs}")
        args.max_nodes = args.max_arcs + 1
    values = {option.name: getattr(args, option.name, None) for option in fields(Options)}
    values["prices"] = next(iter(values["prices"] or ()), None)  # which tells the solve that some are wanted
    values["chosen"] = None  # as there may be several
    values |= {kind: Several(files) for kind in RULE_NOUNS if (files := _rule_files(args, kind))}
    return {name: value for name, value in values.items() if value is not None}


def _rule_files(args: Namespace, kind: str) -> tuple[str, ...]:
    given = getattr(args, kind)
    return (given,) if isinstance(given, str) else tuple(given or ())


def _outputs(args: Namespace, kind: str) -> list[str]:
    """The places that an option names, each once."""
    return list(dict.fromkeys(filter(None, getattr(args, kind, ()))))


def _check_outputs(args: Namespace, size: int) -> None:
    rules = (file for kind in RULE_NOUNS for file in _rule_files(args, kind))
    others = (getattr(args, name, None) for name in ("graph", "roots", "pairs", "nodes", "events", "policies"))
    inputs = filter(None, (*others, *rules))
    paths = [path and os.path.realpath(path) for path in map(storage.local_path, inputs)]
    for location in (own for kind in ("output", "report", "prices", "chosen") for own in _outputs(args, kind)):
        path = storage.local_path(location)
        if path and os.path.realpath(path) in paths:
            raise InputError(f"{location}: writing there would replace an input or another output")
        paths.append(path and os.path.realpath(path))
        storage.check_writable(location, size)


def solve(args: Namespace, terminal: Terminal) -> int:
    if args.attach and not args.address and not addresses.from_environment():
        args.address = addresses.running_cluster()
    options = Options.of(**_given(args))
    if args.rank and args.objective:
        raise InputError("a ranking takes the place of the objective; give one of the two")
    if options.checkpoint_every is not None and options.checkpoint is None:
        raise InputError("--checkpoint-every needs --checkpoint DIR")

    from pathpack_dist.formats import chosen, prices, results
    from pathpack_dist.result import proof_of

    for location in _outputs(args, "output"):
        results.check_name(location)
    for location in _outputs(args, "prices"):
        prices.check_name(location)
    for location in _outputs(args, "chosen"):
        chosen.check_name(location)
    _check_outputs(args, 1)
    instance = _open(args, options.seed)

    from pathpack_dist.model.run import Run
    from pathpack_dist.report.page import write_report
    from pathpack_dist.solver import carry_out

    interrupts, loaded = Interrupts(), []

    def on_loaded(info: "GraphInfo") -> None:
        loaded.append(info)
        if args.chosen:
            chosen.check_input(info)
        _check_outputs(args, _RESULT_BYTES_PER_NODE * min(len(info.labels), info.roots * options.max_nodes))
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
        written, failures = _write_all(args, writers)
        if args.json:
            terminal.summary = figures.of_solve(loaded[0], result, written)
        else:
            rows = wording.summary(args.graph, loaded[0], result) + [("Wrote", location) for location in written]
            if not args.output:
                rows.append(("", "(--output FILE saves the paths)"))
            print("\n".join(f"{title:<9}{text}" for title, text in rows), flush=True)
    if failures:
        raise PathpackError(". ".join(failures))
    if interrupts.received and result.stop_reason == "interrupted":
        return 128 + interrupts.received
    return int(result.stop_reason == "failed")


def _write_all(args: Namespace, writers: dict[str, Callable[[Any], None]]) -> tuple[list[str], list[str]]:
    """To the places that each option names. Gives those that were written, and a message for each of the others."""
    written, failures = [], []
    for kind, write in writers.items():
        for location in _outputs(args, kind):
            try:
                write(location)
                written.append(redacted(location))
            except PathpackError as error:
                failures.append(f"{error}; {_write_elsewhere(storage.file_name(location), write)}")
    return written, failures


def _write_elsewhere(name: str, write: Callable[[Path], None]) -> str:
    """So that a finished answer is not lost with its destination. Says what became of it."""
    for folder in (os.path.curdir, tempfile.gettempdir()):
        path = Path(os.path.abspath(folder), f"pathpack-{secrets.token_hex(3)}-{name[-100:]}")
        with suppress(PathpackError):
            write(path)
            return f"it was saved as {path} instead"
    return "nor could it be saved in the current or the temporary folder"


def verify(args: Namespace, terminal: Terminal) -> int:
    from pathpack_dist.check.claims import check_result
    from pathpack_dist.check.stated import current, options_for, success_column
    from pathpack_dist.cli.checking import lines
    from pathpack_dist.formats.results import read_record

    record, prices, args.prices = current(read_record(args.result)), args.prices, None
    options = options_for(record, _given(args))
    args.success = args.success or success_column(record, options)
    checked = check_result(_open(args, options.seed), record, options, prices)
    said = list(lines(checked, record, options, args.nodes is not None, args.start is not None))
    if args.json:
        terminal.summary = {"valid": True, "value": checked.value, "proven_bound": checked.proven, "remarks": said}
    else:
        print("\n".join(said))
    return 0


def simulate(args: Namespace, terminal: Terminal) -> int:
    from pathpack_dist.instance import Instance, in_memory
    from pathpack_dist.report import simulation as report
    from pathpack_dist.simulation import logs
    from pathpack_dist.simulation.simulate import simulate

    options = _given(args) | {name: getattr(args, name) for name in _SIMULATE_OPTIONS}
    for location in _outputs(args, "output"):
        logs.check_name(location)
    _check_outputs(args, 1)
    graph = in_memory(_open(args, args.seed or 0))
    with redirect_stdout(sys.stderr):
        simulation = simulate(Instance(graph), progress=terminal.solving, **options)
    terminal.clear()
    writers: dict[str, Callable[[Any], None]] = {
        "output": simulation.save,
        "report": lambda to: report.write_report(to, storage.file_name(args.graph), simulation),
    }
    with Interrupts().deferred():
        written, failures = _write_all(args, writers)
    if args.json:
        totals = {name: getattr(simulation, name) for name in ("days", "replications", "summary")}
        day_zero = simulation.day_zero and simulation.day_zero.isoformat()
        terminal.summary = totals | {"day_zero": day_zero, "written": written}
    else:
        read = [f"{title:<9}{text}" for title, text in wording.what_was_read(args.graph, graph)]
        print("\n".join([*read, *report.lines(simulation), *(f"Wrote {place}" for place in written)]), flush=True)
    if failures:
        raise PathpackError(". ".join(failures))
    return 128 + simulation.interrupted_by if simulation.interrupted_by else 0


def scale(args: Namespace, _: Terminal) -> int:
    from pathpack_dist.report import scaling
    from pathpack_dist.scaling import advice, costs

    least = min(*args.shards, *args.threads)
    is_listed = args.rank or args.limit or args.at_least or args.ban or args.objective in EXPECTATIONS
    if args.graph == "-" or is_listed or least < 1:
        needs = "a graph that it can read again, no ranking, limit, floor, ban or expectation"
        raise InputError(f"scale needs {needs}, and --shards and --threads of at least 1")
    _check_outputs(args, 1)
    fewest = min(args.threads)
    by_shards = {(shards, fewest) for shards in args.shards}
    by_threads = {(1, threads) for threads in args.threads if len(set(args.threads)) > 1 and 1 in args.shards}
    wanted = sorted(by_shards | by_threads)
    found = costs.measured(for_each_solve(args.words), wanted, args.max_cycle or 0)
    projected = costs.projected(found)
    print("\n".join(scaling.lines([*found, *projected])), flush=True)
    for location in _outputs(args, "report"):
        scaling.write_report(location, redacted(args.graph), [*found, *projected])
    record = {
        "format_version": 1,
        "measured": [cost.known() for cost in found if (cost.shards, cost.threads) in by_shards],
        "by_threads": [cost.known() for cost in found if (cost.shards, cost.threads) in by_threads],
        "projected": [cost.known() for cost in projected],
        "advice": advice.advise(found)._asdict(),
    }
    for location in _outputs(args, "output"):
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
