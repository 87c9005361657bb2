"""The independent check of a solution. It works from labels and the instance, and shares no code with the methods."""

import math
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from pathpack_dist.check.certificate import Prices, prove_bound
from pathpack_dist.check.recount import Gifts, recount
from pathpack_dist.cluster.loading import Loader, surveyed
from pathpack_dist.formats.lists.rules import GivenRules
from pathpack_dist.instance import Instance, LazyInstance, in_memory, unwrapped
from pathpack_dist.model.errors import InvalidSolution
from pathpack_dist.model.graph import Found, Graph, GraphInfo, LookUp
from pathpack_dist.model.levels import EXPECTATIONS
from pathpack_dist.model.options import Options, Rules
from pathpack_dist.model.restrictions import Restrictions


class Checker:
    """Holds plans to an input and to the user's rules."""

    def __init__(self, loader: Loader, options: Options) -> None:
        self.info, self.restrictions, self._loader, self._options = (
            loader.info,
            loader.restrictions,
            loader,
            options,
        )

    @classmethod
    def of(cls, instance: Instance | LazyInstance, options: Options, needs_all: bool = False) -> "Checker":
        given_rules = GivenRules(options)
        return cls(
            surveyed(in_memory(instance) if needs_all or options.listed_for else unwrapped(instance), given_rules),
            options,
        )

    def check(self, paths: list[list[Any]], cycles: list[list[Any]], gifts: Gifts = None) -> tuple[float, Found]:
        """The value, and what the input says of each arc: path by path, and then cycle by cycle."""
        value, found = _checked(self.info, self._loader.look_up, paths, cycles, self._options.rules, self.restrictions)
        return float(self.levels(paths, cycles, gifts)[0]) if self._options.objective in EXPECTATIONS else value, found

    def under(self, options: Options) -> "Checker":
        """For another objective or ranking."""
        return Checker(self._loader, options)

    def score_of(self, donor: str, tail: Any, head: Any) -> float:
        """Of a donor who is to give along an arc, in a pool that names its donors."""
        if (donor, head) not in self._matches:
            raise InvalidSolution(f"donor {donor} has no match with recipient {head}, or it is forbidden")
        own, score = self._matches[donor, head]
        if own != tail:
            raise InvalidSolution(f"donor {donor} belongs to {own}, but gives to {head} on behalf of {tail}")
        return score

    @cached_property
    def _matches(self) -> dict[tuple[str, Any], tuple[Any, float]]:
        """The donor's own node, and the score. Of a match that is listed twice, the better comes last."""
        pool = self.info
        assert isinstance(pool, Graph) and pool.donors
        donors = pool.donors
        ends = zip(donors.id[donors.giver], pool.labels.take(donors.head), strict=True)
        return dict(
            zip(ends, zip(pool.labels.take(donors.node[donors.giver]), donors.score.tolist(), strict=True), strict=True)
        )

    def levels(self, paths: list[list[Any]], cycles: list[list[Any]], gifts: Gifts = None) -> list[Fraction]:
        """Of a plan that has passed `check`."""
        graph, options = self._loader.whole(), self._options
        return recount(graph, self.restrictions, options.rules, options.criteria, (paths, cycles), gifts)

    def bound(self, prices: Prices) -> float:
        """Prices know nothing of required nodes or limits, which can only lower the optimum."""
        usable = self.restrictions.applied_to(self._loader.whole(), True)
        return prove_bound(Instance(usable), prices, **self._options.rules._asdict())


def supports(proven: float, claimed: float) -> bool:
    """Whether a proven bound bears a claimed one out, to the tolerance of `optimal`."""
    return proven <= claimed + 2e-9 * abs(claimed)


def _checked(
    info: GraphInfo, look_up: LookUp, paths: list[list[Any]], cycles: list[list[Any]], rules: Rules, asked: Restrictions
) -> tuple[float, Found]:
    max_nodes, objective, probability, max_cycle = rules
    info.require(objective, max_cycle)
    listed, first_cycle = paths + cycles, len(paths)
    labels = list(chain.from_iterable(listed))
    length = np.fromiter(map(len, listed), np.int64, len(listed))
    row = np.repeat(np.arange(len(listed)), length)
    place, on_cycle = np.arange(len(labels)) - np.repeat(np.cumsum(length) - length, length), row >= first_cycle

    def name(number: int) -> str:
        return f"path {number + 1}" if number < first_cycle else f"cycle {number - first_cycle + 1}"

    caps = np.where(np.arange(len(listed)) < first_cycle, min(max_nodes, 2**62), min(max_cycle, 2**62))
    for at in np.flatnonzero((length < 2) | (length > caps))[:1]:
        kind, cap, option = ("path", max_nodes, "K") if at < first_cycle else ("cycle", max_cycle, "max cycle")
        rule = f"a {kind} has 2 to {cap}" if cap > 1 else f"with {option} {cap} there are no {kind}s"
        raise InvalidSolution(f"{name(at)} has {length[at]} node(s); {rule}")
    node = info.labels.find(labels)
    for at in np.flatnonzero(node < 0)[:1]:
        raise InvalidSolution(f"{name(row[at])}: {labels[at]!r} is not a node of the graph")
    for at in np.flatnonzero((place == 0) & ~on_cycle & ~info.is_root[node])[:1]:
        raise InvalidSolution(f"{name(row[at])} starts at {labels[at]!r}, which is not a root")
    for at in np.flatnonzero(np.bincount(node)[node] > 1)[:1]:
        again = np.flatnonzero(node == node[at])[1]
        raise InvalidSolution(f"{labels[at]!r} is used twice: on {name(row[at])} and on {name(row[again])}")
    for at in np.flatnonzero(((place > 0) | on_cycle) & info.is_root[node])[:1]:
        raise InvalidSolution(f"{name(row[at])} passes through {labels[at]!r}, which is a root")
    is_last = place == length[row] - 1
    tail = np.flatnonzero(~is_last | on_cycle)
    head = np.where(is_last[tail], tail - place[tail], tail + 1)
    found = look_up(node[tail], node[head])
    for one, other in zip(tail[~found.is_arc][:1], head[~found.is_arc], strict=False):
        raise InvalidSolution(f"{name(row[one])}: there is no arc from {labels[one]!r} to {labels[other]!r}")
    for at in np.flatnonzero(np.isin(node, asked.excluded))[:1]:
        raise InvalidSolution(f"{name(row[at])} uses {labels[at]!r}, which is excluded")
    for at in np.flatnonzero(np.isin(node[tail] * 2**32 + node[head], asked.forbidden))[:1]:
        raise InvalidSolution(
            f"{name(row[tail[at]])}: the arc from {labels[tail[at]]!r} to {labels[head[at]]!r} is forbidden"
        )
    for label in info.labels.take(asked.required[~np.isin(asked.required, node)][:1]):
        raise InvalidSolution(f"{label!r} is required, but is on no path or cycle")
    for group, is_member, most in asked.limits:
        if (covered := np.count_nonzero(is_member[node])) > most:
            raise InvalidSolution(f"{covered:,} nodes of the group {group!r} are covered, and its limit is {most:,}")

    if objective in ("nodes", "arcs") and probability == 1:
        return len(labels) if objective == "nodes" else len(tail), found
    # A root counts as covered once its first arc succeeds. An arc of a cycle needs all the others to succeed too.
    worth: Any = found.weight if objective == "weight" else 1.0 + (objective == "nodes") * info.is_root[node[tail]]
    if objective == "priority" and (priority := info.attributes.priority) is not None:
        worth = priority[node[head]] + np.where(info.is_root[node[tail]], priority[node[tail]], 0.0)
    return math.fsum(worth * float(probability) ** np.where(on_cycle[tail], length[row[tail]], place[head])), found
