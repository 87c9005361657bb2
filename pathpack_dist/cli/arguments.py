"""The command line's options and help."""

import argparse
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NoReturn

from pathpack_dist import __version__
from pathpack_dist.formats.fetch import GRAPHS, SNAP_URL
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.levels import LEVEL_NAMES, OBJECTIVES
from pathpack_dist.model.options import FORMATS, METHODS, PARTITIONERS

_SOLVE_EXAMPLES = """\
  pathpack solve graph.txt.gz --roots graph.roots -K 5 --output paths.json
  pathpack solve pool.wmd --max-arcs 3 --max-cycle 3 --objective arcs --report round.html
  pathpack solve pool.json --rank uk --forbid failed.txt --start round.json --output again.json
  pathpack solve matches.csv --success chance --nodes nodes.csv --rank expected,priority --limit north=5
  pathpack solve cycle_moves.csv --roots-from-sources --weight profit --objective weight --time-limit 30
  pathpack solve big.parquet --root-fraction 0.2 --shards 8 --checkpoint saved/"""
_VERIFY_EXAMPLE = "  pathpack verify graph.txt.gz paths.json --roots graph.roots -K 5"
_SIMULATE_EXAMPLE = "  pathpack simulate pool.json --max-cycle 3 --events events.csv --days 720 --every 30 -o log.csv"
_SCALE_EXAMPLE = "  pathpack scale graph.txt.gz --roots graph.roots --gap 0.01 --shards 1 2 4 8 --report scale.html"
_GENERATE_EXAMPLE = "  pathpack generate --nodes 10000 --root-fraction 0.2 --degree 3 --seed 1 --output graph"
_FETCH_EXAMPLE = '  pathpack solve "$(pathpack fetch wiki-Vote)" --root-fraction 0.2'
_JSON = "the summary or the error as one JSON object, and all else as JSON lines on standard error"
_STATUS = "exit status: 0 solved or valid, 1 invalid solution or failed run, 2 bad input, 130 Ctrl-C, 143 SIGTERM"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # No abbreviations: an option added later must not change what a script's command means.
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _Once(argparse.Action):
    """For an option that names an input, so that the first of two is never dropped."""

    def __call__(self, command: argparse.ArgumentParser, args: argparse.Namespace, value: Any, _: Any = None) -> None:
        if (first := getattr(args, self.dest)) is not None:
            command.error(f"{self.option_strings[-1]} takes one file, and was given both {first} and {value}")
        setattr(args, self.dest, value)


def _cap(word: str) -> float:
    try:
        return math.inf if word.lower() in ("inf", "infinity") else int(word)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a whole number, or inf, not {word!r}") from None


def parser() -> argparse.ArgumentParser:
    examples = "\n".join(
        [_GENERATE_EXAMPLE, _SOLVE_EXAMPLES, _VERIFY_EXAMPLE, _SIMULATE_EXAMPLE, _SCALE_EXAMPLE, _FETCH_EXAMPLE]
    )
    top = _Parser(
        prog="pathpack",
        description="Pack node-disjoint directed paths, each from a root, and cycles into a graph.",
        epilog=f"examples:\n{examples}\n\n{_STATUS}",
    )
    top.add_argument("--version", action="version", version=f"pathpack {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary, example, define in (
        ("solve", "find paths and cycles, and prove how good they are", _SOLVE_EXAMPLES, _solve),
        ("verify", "check a result against its graph", _VERIFY_EXAMPLE, _verify),
        ("simulate", "match a changing pool many times, to compare policies", _SIMULATE_EXAMPLE, _simulate),
        (
            "scale",
            "measure what a solve costs on more threads and shards, and say what to rent",
            _SCALE_EXAMPLE,
            _scale,
        ),
        ("generate", "write one of the paper's random graphs", _GENERATE_EXAMPLE, _generate),
        ("fetch", "download a SNAP graph, and print where it is", _FETCH_EXAMPLE, _fetch),
    ):
        define(
            commands.add_parser(name, help=summary, description=summary, epilog=f"examples:\n{example}\n\n{_STATUS}")
        )
    return top


def _graph(command: argparse.ArgumentParser) -> None:
    command.add_argument("graph", metavar="GRAPH", help="an edge list, graph file or pool: a file, folder, URI or -")
    roots = command.add_argument_group("roots (a kidney pool names its own, and cycles need none)")
    add = roots.add_mutually_exclusive_group().add_argument
    add("--roots", action=_Once, metavar="FILE", help="one label a line")
    add("--root-fraction", type=float, metavar="F", help="a random share of the nodes, drawn with --seed")
    add("--roots-from-sources", action="store_true", help="every node with no arc into it")

    problem = command.add_argument_group("the problem")
    add = problem.add_mutually_exclusive_group().add_argument
    add("-K", "--max-nodes", type=_cap, metavar="N", help="most nodes on a path, root included (default 5), or inf")
    add("--max-arcs", type=_cap, metavar="N", help="most arcs on a path: the same as -K N+1")
    add = problem.add_argument
    add("--min-nodes", type=int, metavar="N", help="fewest nodes on a path (default 2)")
    add("--ends", action=_Once, metavar="FILE", help="the nodes at which a path may end, one label a line")
    add("--max-cycle", type=int, metavar="L", help="also form cycles of 2 to L non-roots; with -K 1, cycles alone")
    add(
        "--objective",
        choices=OBJECTIVES,
        metavar="NAME",
        help=f"what to maximise: {', '.join(OBJECTIVES)} (default nodes)",
    )
    add("--rank", metavar="A,B,...", help=f"levels in order of precedence: uk, or of {', '.join(LEVEL_NAMES)}")
    add("--success-probability", type=float, metavar="P", help="a path's i-th arc is worth P^i, a cycle of n P^n")
    add("--success", metavar="COLUMN", help="the graph's column of each match's chance, such as 0.85 or 85%%")
    add(
        "--nodes",
        action=_Once,
        metavar="FILE",
        help="a table of node, and any of priority, success, group, paths, max_nodes and max_cycle",
    )
    add("--seed", type=int, metavar="S", help="fixes the paths and any random roots (default 0)")

    add = partial(command.add_argument_group("rules (each may be repeated)").add_argument, action="append")
    add("--require", metavar="FILE", help="nodes that must be covered, one label a line")
    add("--exclude", metavar="FILE", help="nodes that must not be used")
    add("--forbid", metavar="FILE", help="arcs that must not be used; in a pool, donor:ID names one donor")
    add("--limit", metavar="GROUP=N", help="cover at most N nodes of a group that --nodes names")
    add("--at-least", metavar="GROUP=N", help="cover at least N nodes of such a group")
    add("--ban", metavar="FILE", help="paths and cycles that must not be chosen, a line of labels each")

    add = command.add_argument_group("a changing graph").add_argument
    add("--ignore-missing", action="store_true", help="pass over labels that the graph lacks, unless they are required")
    add("--start", action=_Once, metavar="RESULT", help="an earlier result, to begin from and to count changes from")
    add("--change-cost", type=float, metavar="C", help="for each of its arcs that is given up; inf keeps what is whole")

    add = command.add_argument_group("reading (worked out from the file unless given)").add_argument
    add("--format", choices=FORMATS, metavar="NAME", help=", ".join(FORMATS))
    add("--source", metavar="COLUMN", help="a name, or a position from 1")
    add("--target", metavar="COLUMN")
    add("--weight", metavar="COLUMN", help="or an edge attribute, or none")
    add("--match", metavar="COLUMN", help="the one that says whether a row is a match, or none")
    add("--pairs", action=_Once, metavar="FILE", help="each donor's own recipient; GRAPH is then a pool's matches")
    add("--undirected", action="store_true", help="each row is an arc both ways")
    add("--delimiter", metavar="D", help="space, tab, comma, semicolon or any one character")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row names the columns")
    add("--skip-lines", type=int, default=0, metavar="N", help="lines to pass over at the top")
    add("--decimal", metavar="MARK", help="point or comma")
    add("--encoding", metavar="NAME", help="the code page of text that is not Unicode, such as cp1252")
    add("--transpose", action="store_true", help="the sources are one long row, and the targets the next")
    add("--sheet", metavar="NAME", help="of a workbook; or its position from 1")
    add("--node-label", metavar="ATTRIBUTE", help="what labels the nodes of GraphML, GML or Pajek, such as name or id")


def _solve(command: argparse.ArgumentParser) -> None:
    _graph(command)
    add = command.add_argument_group("a round").add_argument
    add("--start-prices", action=_Once, metavar="FILE", help="an earlier run's --prices, to begin from")
    add("--alternatives", type=int, metavar="N", help="also the next best N solutions")

    _effort(command)
    _place_and_output(command)


def _effort(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("effort").add_argument
    add("--method", choices=METHODS, help="default auto: near-optimal, with a proven bound")
    add("--time-limit", type=float, metavar="SECONDS", help="fit the work to this time")
    add("--gap", type=float, metavar="G", help="stop at this proven gap, such as 0.01; 0 insists on the optimum")
    add("--iterations", type=int, metavar="T", help="message sweeps in all (bp: 50)")
    add("--orders", type=int, metavar="N", help="root orders (bp: 5 a sweep, greedy: 200)")
    add("--damping", type=float, metavar="D", help="for bp: the share of each old message that a sweep keeps")


def _place_and_output(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("where it runs (the paths don't depend on it)").add_argument
    add("--shards", type=int, metavar="N", help="1 runs in process, more as Ray actors (default: the faster)")
    add("--threads", type=int, metavar="N", help="threads a shard (default 1 with --shards, else every core)")
    add("--partitioner", choices=PARTITIONERS)
    add("--address", metavar="RAY_ADDRESS", help="a Ray cluster, in place of a private local Ray")
    add("--hosts", type=int, metavar="N", help="cluster nodes that must have joined; the autoscaler is asked for them")
    add("--wait", type=float, metavar="SECONDS", help="how long to wait for them (default 120)")
    add("--checkpoint", metavar="DIR", help="save the run here, and resume from here")
    add("--checkpoint-every", type=float, metavar="SECONDS", help="default 60, or more on a very large graph")

    output = command.add_argument_group("output (each file option may be repeated)")
    add = partial(output.add_argument, action="append", default=[])
    add("-o", "--output", metavar="FILE", help="the paths, as .json, .csv or .parquet")
    add("--report", metavar="FILE.html", help="a page that shows the run and the paths")
    add("--prices", metavar="FILE", help="the node prices that prove the bound, as .csv or .parquet")
    add("--chosen", metavar="FILE", help="the input's own rows that the plan uses, as .csv or .parquet")
    _terminal(output.add_argument)


def _terminal(add: Callable[..., object]) -> None:
    add("--json", action="store_true", help=_JSON)
    add("-q", "--quiet", action="store_true", help="no progress; the summary and warnings stay")


def _verify(command: argparse.ArgumentParser) -> None:
    _graph(command)
    command.add_argument(
        "result", metavar="RESULT", help="a result file; its rules hold, and its caps and objective are the defaults"
    )
    command.add_argument(
        "--prices", action=_Once, metavar="FILE", help="prove the bound again from these, as solve --prices wrote them"
    )
    command.add_argument("--json", action="store_true", help=_JSON)


def _simulate(command: argparse.ArgumentParser) -> None:
    _graph(command)
    add = command.add_argument_group("who comes and goes").add_argument
    add("--days", type=int, required=True, metavar="N", help="how long the programme runs")
    add("--events", action=_Once, metavar="FILE", help="a table of node, arrives and leaves, as day numbers or dates")
    add("--arrivals", type=float, metavar="R", help="or else the nodes arrive in a random order, R a day on average")
    add("--mean-stay", type=float, metavar="DAYS", help="and each leaves at random (default never)")
    add("--replications", type=int, default=1, metavar="R", help="each with its own arrivals and luck (default 1)")

    add = command.add_argument_group("the policy, with the problem and the rules above").add_argument
    add("--every", type=int, metavar="D", help="match on days D, 2D and so on")
    add("--bridge", action="store_true", help="a path's last node becomes a root of later runs")
    add("--fallbacks", action=argparse.BooleanOptionalAction, help="whether a failed exchange may be replanned")
    add("--policies", action=_Once, metavar="FILE.toml", help="a table of options for each of several, to compare")
    _effort(command)

    add = command.add_argument_group("where it runs (the log doesn't depend on it)").add_argument
    add("--processes", type=int, metavar="N", help="replications at once on this machine (default a core each)")
    add("--address", metavar="RAY_ADDRESS", help="a Ray cluster to run them on instead")
    add("--threads", type=int, metavar="N", help="for each solve (default 1)")
    add("--shards", type=int, metavar="N", help="for each solve (default 1)")

    output = command.add_argument_group("output (each file option may be repeated)")
    add = partial(output.add_argument, action="append", default=[])
    add("-o", "--output", metavar="LOG", help="what became of each node, as .csv or .parquet")
    add("--report", metavar="FILE.html", help="a page that compares the policies")
    _terminal(output.add_argument)


def _scale(command: argparse.ArgumentParser) -> None:
    _graph(command)
    add = command.add_argument_group("each solve").add_argument
    add("--gap", type=float, metavar="G", help="stop at this proven gap, such as 0.01")
    add("--iterations", type=int, metavar="T", help="message sweeps in all")
    add("--partitioner", choices=PARTITIONERS)
    _scale_alone(command)


def _scale_alone(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("the test").add_argument
    add("--shards", type=int, nargs="+", default=[1, 2, 4, 8], metavar="N", help="the counts (default 1 2 4 8)")
    add("--threads", type=int, nargs="+", default=[1, 4, 16], metavar="N", help="on one shard (default 1 4 16)")
    add("-o", "--output", action="append", default=[], metavar="FILE.json", help="the figures")
    add("--report", action="append", default=[], metavar="FILE.html", help="a page that plots them")
    add("-q", "--quiet", action="store_true", help="no progress")


def for_each_solve(words: Sequence[str]) -> list[str]:
    """What `scale` passes on, of the words after its name."""
    _scale_alone(own := _Parser())
    return own.parse_known_args(words)[1]


def _generate(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--nodes", type=int, required=True, metavar="N")
    add("--root-fraction", type=float, default=0.2, metavar="F", help="default 0.2")
    add("--degree", type=float, default=3.0, metavar="C", help="each possible arc has probability C/N (default 3)")
    add("--seed", type=int, default=0, metavar="S")
    add("--weights", type=int, nargs=2, metavar=("LOW", "HIGH"), help="give each arc a whole weight in this range")
    add("--parts", type=int, metavar="N", help="write a folder PREFIX of N Parquet files, in place of PREFIX.txt")
    add("-q", "--quiet", action="store_true", help="no progress")
    add("-o", "--output", action="append", required=True, metavar="PREFIX", help="writes PREFIX.txt and PREFIX.roots")


def _fetch(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("name", metavar="NAME", help=", ".join(GRAPHS))
    add("--cache", metavar="DIR", help="default PATHPACK_CACHE, or ~/.cache/pathpack")
    add("--mirror", metavar="URL", help=f"default PATHPACK_MIRROR, or {SNAP_URL}")
    add("-q", "--quiet", action="store_true", help="no progress")
