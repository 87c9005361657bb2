"""An earlier result to start from."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pathpack_dist.formats import results
from pathpack_dist.formats.lists.listed import is_file
from pathpack_dist.model.answer import Answer
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import GraphInfo
from pathpack_dist.model.labels import Labels, as_json, with_tuples
from pathpack_dist.model.options import RULE_NOUNS, SHORTEST_PATH, Options
from pathpack_dist.model.restrictions import Earlier

_OF_LISTS = ("forbid", "ban")  # the kinds of rule that name several nodes each


class Recalled(NamedTuple):
    """An earlier plan, as a later result's changes tell it."""

    paths: list[list[Any]]
    cycles: list[list[Any]]


class Start:
    def __init__(self, given: Any) -> None:
        self._name = str(given) if is_file(given) else "the start"
        self._is_file = is_file(given)
        if self._is_file:
            self._record = results.read_record(given)
        elif isinstance(given, Answer | Recalled):
            self._record = vars(given) if isinstance(given, Answer) else given._asdict()
        else:
            raise InputError(f"the start must be a Result or a result file, not a {type(given).__name__}")

    def lost_rules(self, rules: dict[str, list[Any]], options: Options, labels: Labels) -> Iterator[str]:
        """Warnings of the rules that the earlier plan kept, and that were not given again."""
        for kind, earlier in (self._record.get("rules") or {}).items():
            if kind == "ends" and kind in rules:  # fewer of them are a stricter rule
                continue
            now = set(map(_written, rules.get(kind, ())))
            lost = [rule for rule in earlier if _written(rule) not in now]
            if options.ignore_missing:  # a rule on a node that has left is not lost
                lost = [rule for rule in lost if (labels.find(rule if kind in _OF_LISTS else [rule]) >= 0).all()]
            if lost:
                count, advice = (
                    f"{len(lost):,} {RULE_NOUNS[kind]}(s)",
                    f"give them to --{kind} again if they still hold",
                )
                yield f"warning: {self._name} had {count} that this run lacks, such as {lost[0]!r}; {advice}"
        inputs = self._record.get("inputs") or {}
        for key, now_given in ("limit", options.limits), ("at_least", options.floors):
            for group, number in inputs.get(key, {}).items():
                if group not in now_given:
                    option = f"--{key.replace('_', '-')} {group}={number}"
                    yield f"warning: {self._name} had {option}, and this run has none on that group"
        least = self._record.get("min_nodes", SHORTEST_PATH)
        if least != SHORTEST_PATH == options.min_nodes:
            yield f"warning: {self._name} had --min-nodes {least}, and this run has none"
        if "allow" in inputs and options.allow is None:
            yield f"warning: {self._name} had the function {inputs['allow']} for allow, and this run has none"

    def resolve(self, info: GraphInfo) -> Earlier:
        labels = info.labels
        paths, cycles = (results.as_labels(self._record[key], labels, self._is_file) for key in ("paths", "cycles"))
        every = [*chain(*paths, *cycles)]
        node = labels.find(every)
        if len(node) and (node < 0).all():
            raise InputError(f"{self._name} has no node in common with the graph")
        length = np.fromiter(map(len, paths + cycles), np.int64)
        is_cycle = (np.arange(len(length)) >= len(paths))[length > 0]
        ends = np.cumsum(length)[length > 0]
        firsts = ends - length[length > 0]
        uses = np.bincount(node + 1)
        starts = np.bincount(node[firsts[~is_cycle]] + 1, minlength=len(uses))  # a root may have had several paths
        for at in np.flatnonzero((node >= 0) & (uses > np.maximum(starts, 1))[node + 1])[:1]:
            raise InputError(f"{self._name} is no valid result: it uses {every[at]!r} twice")

        following = np.roll(node, -1)
        following[ends - 1] = np.where(is_cycle, node[firsts], -1)
        following[following == node] = -1
        child, parent = np.full((2, len(labels) + 1), -1, np.int32)  # the last is for the nodes that are lost
        child[node] = following
        parent[following] = node
        size = np.zeros(len(labels) + 1, np.int64)
        size[node] = np.repeat(length, length)
        stated = (self._record.get(name) for name in ("gap", "usable_arcs", "change_cost"))
        figures = (number if isinstance(number, int | float) and number < math.inf else 0 for number in stated)
        return Earlier(paths, cycles, child[:-1], parent[:-1], size[:-1], *figures)


def _written(rule: Any) -> str:
    """A label, or a pair of them, as any result file has it."""
    return str(as_json(with_tuples(rule)))
