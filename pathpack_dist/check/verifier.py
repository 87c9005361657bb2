"""The independent check of a solution. It works from labels and the instance, and shares no code with the methods."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from partitioning import arrays
from pathpack_dist.check.certificate import Prices, bound_of
from pathpack_dist.check.changes import cost_of_changes
from pathpack_dist.check.recount import Gifts, recount, refused
from pathpack_dist.cluster.loading import Loader, surveyed
from pathpack_dist.formats.lists.rules import GivenRules
from pathpack_dist.formats.prices import by_node
from pathpack_dist.instance import Instance, LazyInstance, in_memory, unwrapped
from pathpack_dist.model.errors import InputError, InvalidSolution
from pathpack_dist.model.graph import Found, Graph, GraphInfo, LookUp
from pathpack_dist.model.levels import EXPECTATIONS, name_of
from pathpack_dist.model.options import Options, Rules
from pathpack_dist.model.ragged import Lists, Ragged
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

    def check(self, paths: Lists, cycles: Lists, gifts: Gifts = None) -> tuple[float, Found]:
        """The value, and what the input says of each arc: path by path, and then cycle by cycle."""
        tours = _Tours(Ragged.of(paths) + Ragged.of(cycles), len(paths))
        value, cost, found = _checked(self.info, self._loader.look_up, tours, self._options.rules, self.restrictions)
        if self._options.allow is not None:
            for number in refused(self._loader.whole(), self.restrictions, self._options, ([*paths], [*cycles]), gifts):
                raise InvalidSolution(
                    f"{tours.name(number)} is not allowed by the function {name_of(self._options.allow)}"
                )
        if self._options.objective in EXPECTATIONS:
            value = float(self.levels(paths, cycles, gifts)[0])
        return value - cost if cost else value, found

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

    def levels(self, paths: Lists, cycles: Lists, gifts: Gifts = None) -> list[Fraction]:
        """Of a plan that has passed `check`."""
        graph, options = self._loader.whole(), self._options
        return recount(graph, self.restrictions, options.rules, options.criteria, ([*paths], [*cycles]), gifts)

    def bound(self, prices: Prices) -> float:
        """Prices know nothing of required nodes, groups, bans or nodes' caps, which can only lower the optimum."""
        rules = self._options.rules
        if rules.objective in EXPECTATIONS:
            raise InputError(f"the objective {rules.objective} has no prices to prove a bound with")
        usable = self.restrictions.applied_to(self._loader.whole(), True)
        return bound_of(usable, *by_node(prices, usable.labels), rules, self.restrictions) - self.restrictions.stake


def supports(proven: float, claimed: float) -> bool:
    """Whether a proven bound bears a claimed one out, to the tolerance of `optimal`."""
    return proven <= claimed + 2e-9 * abs(claimed)


class _Tours:
    """The paths and then the cycles. A *place* is one in the list of all their nodes."""

    def __init__(self, lists: Ragged, paths: int) -> None:
        self.lists = lists
        self.paths = paths
        self.first = lists.start[:-1]  # the place of each tour's first node
        self.last = lists.start[1:] - 1

    def name(self, number: int) -> str:
        return f"path {number + 1}" if number < self.paths else f"cycle {number - self.paths + 1}"

    def name_at(self, place: int) -> str:
        return self.name(int(np.searchsorted(self.last, place)))

    def givers(self) -> np.ndarray:
        """Marks the places that an arc leaves: all but the ends of the paths."""
        gives = np.ones(len(self.lists.values), np.bool_)
        gives[self.last[: self.paths]] = False
        return gives

    def receivers(self) -> np.ndarray:
        """The place that each arc enters, in the order of the arcs."""
        following = np.arange(1, len(self.lists.values) + 1, dtype=np.int32)
        following[self.last[self.paths :]] = self.first[self.paths :]
        return np.asarray(following[self.givers()])

    def label(self, place: int) -> Any:
        return self.lists.values[place : place + 1].tolist()[0]


def _checked(
    info: GraphInfo, look_up: LookUp, tours: _Tours, rules: Rules, asked: Restrictions
) -> tuple[float, float, Found]:
    """The objective, the cost of changes, and what the input says of the arcs."""
    info.require(rules.objective, rules.max_cycle)
    _check_lengths(tours, rules, asked.min_nodes)
    head, parent = _checked_arcs(info, tours, asked)

    def refusal(arc: int, what: str) -> InvalidSolution:
        ends = map(repr, info.labels.take(np.array([parent[head[arc]], head[arc]])))
        return InvalidSolution(f"{tours.name_at(np.flatnonzero(tours.givers())[arc])}: {what.format(*ends)}")

    found = look_up(head, parent)
    for arc in np.flatnonzero(~found.is_arc)[:1]:
        raise refusal(arc, "there is no arc from {} to {}")
    if len(asked.forbidden):
        for arc in np.flatnonzero(np.isin(parent[head].astype(np.int64) * 2**32 + head, asked.forbidden))[:1]:
            raise refusal(arc, "the arc from {} to {} is forbidden")
    cost = cost_of_changes(info, look_up, rules, asked, parent)
    if len(asked.required):
        for label in info.labels.take(asked.required[~np.isin(asked.required, np.append(head, parent[head]))][:1]):
            raise InvalidSolution(f"{label!r} is required, but is on no path or cycle")
    return _value(info, tours, head, parent, found, rules), cost, found


def _checked_arcs(info: GraphInfo, tours: _Tours, asked: Restrictions) -> tuple[np.ndarray, np.ndarray]:
    """The head of each arc in order, and the parent of each node or -1; once the nodes have kept all their rules."""
    node = _checked_nodes(info, tours)
    _check_asked(info, tours, node, asked)
    _check_exchanges(info, tours, node, asked)
    parent = np.full(len(info.labels), -1, np.int32)
    arrays.put(parent, node[1:], node[:-1])
    parent[node[tours.first[: tours.paths]]] = -1
    parent[node[tours.first[tours.paths :]]] = node[tours.last[tours.paths :]]
    return arrays.take(node, tours.receivers()), parent


def _check_asked(info: GraphInfo, tours: _Tours, node: np.ndarray, asked: Restrictions) -> None:
    if len(asked.excluded):
        for at in np.flatnonzero(np.isin(node, asked.excluded))[:1]:
            raise InvalidSolution(f"{tours.name_at(at)} uses {tours.label(at)!r}, which is excluded")
    for group, is_member, most in asked.limits:
        if (covered := np.count_nonzero(is_member[node])) > most:
            raise InvalidSolution(f"{covered:,} nodes of the group {group!r} are covered, and its limit is {most:,}")
    for name, is_member, least in asked.floors:
        if (covered := np.count_nonzero(is_member[node])) < least:
            raise InvalidSolution(f"{covered:,} nodes of {name} are covered, and its floor is {least:,}")


def _check_exchanges(info: GraphInfo, tours: _Tours, node: np.ndarray, asked: Restrictions) -> None:
    """Their ends, their nodes' own caps, and the bans."""
    if asked.ends is not None:
        path_ends = tours.last[: tours.paths]
        for at in path_ends[~np.isin(node[path_ends], asked.ends)][:1]:
            raise InvalidSolution(f"{tours.name_at(at)} ends at {tours.label(at)!r}, which is not one of the ends")
    for name, is_for_paths in ("max_nodes", True), ("max_cycle", False):
        if (cap := getattr(info.attributes, name)) is not None:
            length = tours.lists.lengths()
            is_held = (np.arange(len(length)) < tours.paths) == is_for_paths
            size = np.repeat(length * is_held, length)
            for at in np.flatnonzero(size > cap[node])[:1]:
                own = f"the {name} of {tours.label(at)!r} is {cap[node[at]]}"
                raise InvalidSolution(f"{tours.name_at(at)} has {size[at]} nodes, and {own}")
    banned = set(asked.banned)
    for number, nodes in enumerate(Ragged(node, tours.lists.start).tolist() if banned else ()):
        turns = range(1 if number < tours.paths else len(nodes))
        if any((*nodes[turn:], *nodes[:turn]) in banned for turn in turns):
            raise InvalidSolution(f"{tours.name(number)} is banned")


def _check_lengths(tours: _Tours, rules: Rules, min_nodes: int) -> None:
    length = tours.lists.lengths()
    for kind, first, last, least, cap, option in (
        ("path", 0, tours.paths, min_nodes, rules.max_nodes, "K"),
        ("cycle", tours.paths, len(length), 2, rules.max_cycle, "max cycle"),
    ):
        own = length[first:last]
        for at in np.flatnonzero(
            (own < min(least, len(tours.lists.values) + 1)) | (own > min(cap, len(tours.lists.values)))
        )[:1]:
            span = f"{least} or more" if cap == math.inf else f"{least} to {cap}"
            rule = f"a {kind} has {span}" if cap > 1 else f"with {option} {cap} there are no {kind}s"
            raise InvalidSolution(f"{tours.name(first + at)} has {own[at]} node(s); {rule}")


def _checked_nodes(info: GraphInfo, tours: _Tours) -> np.ndarray:
    """The number of the node at each place."""
    name, label = tours.name_at, tours.label
    node = info.labels.numbers_of(tours.lists.values)
    for at in np.flatnonzero(node < 0)[:1]:
        raise InvalidSolution(f"{name(at)}: {label(at)!r} is not a node of the graph")
    is_root = arrays.take(info.is_root, node)
    path_starts = tours.first[: tours.paths]
    for at in path_starts[~is_root[path_starts]][:1]:
        raise InvalidSolution(f"{name(at)} starts at {label(at)!r}, which is not a root")
    is_used = np.zeros(len(info.labels), np.bool_)
    arrays.in_slices(lambda own: is_used.put(own, True), node)
    if np.count_nonzero(is_used) < len(node) or info.attributes.paths is not None:
        _check_uses(info, tours, node)
    is_root[path_starts] = False
    for at in np.flatnonzero(is_root)[:1]:
        raise InvalidSolution(f"{name(at)} passes through {label(at)!r}, which is a root")
    return node


def _check_uses(info: GraphInfo, tours: _Tours, node: np.ndarray) -> None:
    """A node is used once, and a root as often as its `paths` say."""
    uses = np.bincount(node)[node]
    room = np.ones(len(node), np.int32) if info.attributes.paths is None else info.attributes.paths[node]
    for at in np.flatnonzero(uses > room)[:1]:
        label = tours.label(at)
        if room[at] != 1:
            raise InvalidSolution(f"{label!r} is on {uses[at]:,} path(s), and may start {room[at]:,}")
        again = np.flatnonzero(node == node[at])[1]
        raise InvalidSolution(f"{label!r} is used twice: on {tours.name_at(at)} and on {tours.name_at(again)}")


def _value(info: GraphInfo, tours: _Tours, head: np.ndarray, parent: np.ndarray, found: Found, rules: Rules) -> float:
    """A root counts as covered once its first arc succeeds. An arc of a cycle needs all the others to succeed too."""
    objective, probability = rules.objective, float(rules.success_probability)
    if objective in ("nodes", "arcs") and probability == 1:
        return len(tours.lists.values) if objective == "nodes" else len(head)
    tail = parent[head]
    worth: Any = found.weight if objective == "weight" else 1.0 + (objective == "nodes") * info.is_root[tail]
    if objective == "priority" and (priority := info.attributes.priority) is not None:
        worth = priority[head] + np.where(info.is_root[tail], priority[tail], 0.0)
    if probability == 1:
        return math.fsum(worth.data)
    length = tours.lists.lengths()
    path_arcs, cycle_arcs = length[: tours.paths] - 1, length[tours.paths :]
    on_paths = np.arange(1, path_arcs.sum() + 1) - np.repeat(np.cumsum(path_arcs) - path_arcs, path_arcs)
    return math.fsum(worth * probability ** np.append(on_paths, np.repeat(cycle_arcs, cycle_arcs)))
