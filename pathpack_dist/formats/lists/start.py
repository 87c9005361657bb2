"""An earlier result to start from."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from pathpack_dist.formats import results
from pathpack_dist.formats.lists.listed import is_file
from pathpack_dist.model.answer import Answer
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.labels import Labels, as_json, with_tuples
from pathpack_dist.model.options import RULE_NOUNS
from pathpack_dist.model.restrictions import Earlier


class Start:
    def __init__(self, given: Any) -> None:
        if not isinstance(given, Answer) and not is_file(given):
            raise InputError(f"the start must be a Result or a result file, not a {type(given).__name__}")
        self._is_file, self._name = is_file(given), str(given) if is_file(given) else "the start"
        self._record = results.read_record(given) if self._is_file else vars(given)

    def lost_rules(self, rules: dict[str, list[Any]], limits: dict[str, int]) -> Iterator[str]:
        """Warnings of the rules that the earlier plan kept, and that were not given again."""
        for kind, earlier in (self._record.get("rules") or {}).items():
            now = set(map(_written, rules[kind]))
            if lost := [rule for rule in earlier if _written(rule) not in now]:
                count, advice = (
                    f"{len(lost):,} {RULE_NOUNS[kind]}(s)",
                    f"give them to --{kind} again if they still hold",
                )
                yield f"warning: {self._name} had {count} that this run lacks, such as {lost[0]!r}; {advice}"
        for group, most in (self._record.get("inputs") or {}).get("limit", {}).items():
            if group not in limits:
                yield f"warning: {self._name} had --limit {group}={most}, and this run has none on that group"

    def resolve(self, labels: Labels) -> Earlier:
        paths, cycles = (results.as_labels(self._record[key], labels, self._is_file) for key in ("paths", "cycles"))
        length = np.fromiter(map(len, paths + cycles), np.int64)
        node, ends = labels.find(every := [*chain(*paths, *cycles)]), np.cumsum(length)[length > 0]
        if len(node) and (node < 0).all():
            raise InputError(f"{self._name} has no node in common with the graph")
        for at in np.flatnonzero((node >= 0) & (np.bincount(node + 1)[node + 1] > 1))[:1]:
            raise InputError(f"{self._name} is no valid result: it uses {every[at]!r} twice")
        following, is_cycle = np.roll(node, -1), (np.arange(len(length)) >= len(paths))[length > 0]
        following[ends - 1] = np.where(is_cycle, node[ends - length[length > 0]], -1)
        child, size = np.full(len(labels) + 1, -1, np.int32), np.zeros(len(labels) + 1, np.int64)
        child[node], size[node] = np.where(following == node, -1, following), np.repeat(length, length)
        stated = self._record.get("gap"), self._record.get("usable_arcs")
        return Earlier(paths, cycles, child[:-1], size[:-1], *(x if isinstance(x, int | float) else 0 for x in stated))


def _written(rule: Any) -> str:
    """A label, or a pair of them, as any result file has it."""
    return str(as_json(with_tuples(rule)))
