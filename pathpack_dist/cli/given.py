"""The graph and the options that a command was given, as the library takes them."""

from argparse import Namespace
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from pathpack_dist.model.errors import InputError
from pathpack_dist.model.options import RULE_NOUNS, Options, Several

if TYPE_CHECKING:
    from pathpack_dist.instance import LazyInstance

_READ_OPTIONS = (
    *("root_fraction", "roots_from_sources", "format", "source", "target", "weight", "undirected"),
    *("delimiter", "header", "skip_lines", "decimal", "encoding", "transpose", "sheet", "node_label", "match", "pairs"),
    *("success", "nodes", "ignore_missing"),
)


def instance(args: Namespace, seed: int) -> "LazyInstance":
    from pathpack_dist.formats.arrow_setup import spare_pandas
    from pathpack_dist.inputs import open_graph

    if args.is_alone:
        spare_pandas()
    return open_graph(args.graph, args.roots, seed=seed, **{name: getattr(args, name) for name in _READ_OPTIONS})


def options(args: Namespace) -> dict[str, Any]:
    """The solver options that the user set."""
    if args.max_arcs is not None:
        if args.max_arcs < (least := 0 if args.max_cycle or args.rank else 1):
            raise InputError(f"--max-arcs must be at least {least}, not {args.max_arcs}")
        args.max_nodes = args.max_arcs + 1
    values = {option.name: getattr(args, option.name, None) for option in fields(Options)}
    values["prices"] = next(iter(values["prices"] or ()), None)  # which tells the solve that some are wanted
    values["chosen"] = None  # as there may be several
    values |= {kind: Several(files) for kind in RULE_NOUNS if (files := rule_files(args, kind))}
    return {name: value for name, value in values.items() if value is not None}


def rule_files(args: Namespace, kind: str) -> tuple[str, ...]:
    files = getattr(args, kind)
    return (files,) if isinstance(files, str) else tuple(files or ())
