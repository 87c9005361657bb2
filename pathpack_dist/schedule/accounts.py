"""Accounting for a plan: what changed since an earlier one, who is served in each group, and who was left out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from partitioning import digraph
from pathpack_dist.cluster.loading import Loader
from pathpack_dist.kernels.reaching import mark_on_cycles
from pathpack_dist.model.answer import Chosen
from pathpack_dist.model.graph import Graph, GraphInfo
from pathpack_dist.model.levels import EXPECTATIONS, MARKED, name_of, renamed
from pathpack_dist.model.options import Options, Rules
from pathpack_dist.model.restrictions import Earlier
from pathpack_dist.schedule.answering import Fields
from pathpack_dist.schedule.forecast import forecast
from pathpack_dist.schedule.listing import Listing


def of_the_question(fields: Fields, loader: Loader, options: Options) -> Fields:
    """The fields that record what was asked and what has changed, beside those of a verified plan."""
    rules, info = loader.restrictions, loader.info
    recorded: Fields = {}
    if rules.earlier:
        recorded["changes"] = changes(rules.earlier, Chosen(fields["paths"], fields["cycles"], None))
    if rules.origins and (any(rules.record.values()) or rules.ends is not None):
        recorded["rules"] = rules.record
    if info.attributes.name or info.conventions.success is not None or options.needs_attributes or options.allow:
        nodes = info.attributes.record(info.labels)
        recorded["inputs"] = {"nodes": nodes, "success": info.conventions.success, "limit": options.limits}
        if options.floors:
            recorded["inputs"]["at_least"] = options.floors
        if options.allow is not None:
            recorded["inputs"]["allow"] = name_of(options.allow)
        return recorded
    return recorded | renamed(fields, {marked: name for name, marked in MARKED.items()})


def of_the_plan(fields: Fields, loader: Loader, listing: Listing, options: Options) -> Fields:
    """The details that a reader of a verified plan will want."""
    rules, info = loader.restrictions, loader.info
    answer = Chosen(fields["paths"], fields["cycles"], fields.get("transplants"))
    details: Fields = {}
    if rules.origins:
        details["rules"] = [origin._asdict() for origin in rules.origins]
    if rules.earlier:
        details["changes"] = fields["changes"]
    if missing := Counter(info.missing) + Counter(rules.missing):
        details["ignored"] = dict(missing)
    if info.attributes.groups:
        details["groups"] = groups(info, answer)
    if isinstance(info, Graph) and info.donor is not None:
        details["left_out"] = left_out(info, listing.graph, rules.excluded, options.rules, answer)
    if info.conventions.success is not None or info.attributes.success is not None or options.has_any(EXPECTATIONS):
        details["forecast"] = forecast(listing.graph if isinstance(info, Graph) else info, options.rules, answer)
    return details


def changes(earlier: Earlier, answer: Chosen) -> dict[str, list[Any]]:
    """New exchanges are named by their numbers, from 1, and old ones by their nodes. An old one has changed into a
    path from the same root, or else into whichever new exchange is still unclaimed and has the most of its nodes."""
    new = (answer.paths + answer.cycles).tolist()
    paths = len(answer.paths)
    number = {repr(label): at for at, nodes in enumerate(new, 1) for label in nodes}
    from_root = defaultdict(list)
    for at, nodes in enumerate(new[:paths], 1):
        from_root[repr(nodes[0])].append(at)
    old = [*((own, False) for own in earlier.paths if own), *((own, True) for own in earlier.cycles if own)]
    unclaimed = set(range(1, len(new) + 1))

    def claim(choices: Iterable[int]) -> int:
        """The first that is unclaimed, or 0."""
        at = next((at for at in choices if at in unclaimed), 0)
        unclaimed.discard(at)
        return at

    def same(nodes: list[Any], is_cycle: bool) -> Iterator[int]:
        at = number.get(repr(nodes[-1]), 0)
        now = new[at - 1] if at and (at > paths) == is_cycle else []
        turn = now.index(nodes[-1]) + 1 if now and is_cycle else 0
        if now[turn:] + now[:turn] == nodes:
            yield at

    def sharing(nodes: list[Any]) -> list[int]:
        return [at for at, _ in Counter(number.get(repr(label), 0) for label in nodes).most_common()]

    def of_its_root(nodes: list[Any], is_cycle: bool) -> Iterator[int]:
        if not is_cycle:
            yield from (at for at in sharing(nodes[1:]) if 0 < at <= paths and new[at - 1][0] == nodes[0])
            yield from from_root[repr(nodes[0])]

    kept = [claim(same(*exchange)) for exchange in old]
    others = [exchange for exchange, at in zip(old, kept, strict=True) if not at]
    found: dict[str, list[Any]] = {"kept": [at for at in kept if at], "changed": [], "dropped": []}
    homeless = []
    for nodes, is_cycle in others:
        if at := claim(of_its_root(nodes, is_cycle)):
            found["changed"].append({"nodes": nodes, "is_cycle": False, "now": at})
        else:
            homeless.append((nodes, is_cycle))
    for nodes, is_cycle in homeless:
        if at := claim(sharing(nodes)):
            found["changed"].append({"nodes": nodes, "is_cycle": is_cycle, "now": at})
        else:
            found["dropped"].append({"nodes": nodes, "is_cycle": is_cycle})
    return found | {"added": sorted(unclaimed)}


def groups(info: GraphInfo, answer: Chosen) -> dict[str, dict[str, int]]:
    """How many nodes each has, and how many of them are covered."""
    group, names = info.attributes.group, info.attributes.groups
    assert group is not None
    served = info.labels.find((answer.paths + answer.cycles).values)
    nodes, covered = (np.bincount(own + 1, minlength=len(names) + 1)[1:].tolist() for own in (group, group[served]))
    return {name: {"nodes": nodes[at], "covered": covered[at]} for at, name in enumerate(names)}


def left_out(given: Graph, usable: Graph, excluded: np.ndarray, rules: Rules, answer: Chosen) -> dict[str, list[Any]]:
    """The recipients who get nothing, by the reason. `usable` is the graph under the round's rules."""

    def marked(nodes: np.ndarray) -> np.ndarray:
        marks = np.zeros(len(given.labels), np.bool_)
        marks[nodes] = True
        return marks

    served = given.labels.find((answer.paths + answer.cycles).values)
    is_left = ~given.is_root & ~marked(served)
    is_possible = on_exchanges(usable, rules, is_left)
    reasons = {
        "excluded": marked(excluded),
        "no_match": ~marked(given.head),
        "no_exchange": ~is_possible,
        "displaced": is_possible,
    }
    found = {}
    for reason, applies in reasons.items():
        found[reason] = given.labels.take(np.flatnonzero(is_left & applies))
        is_left = is_left & ~applies
    return found


def on_exchanges(graph: Graph, rules: Rules, is_asked: np.ndarray) -> np.ndarray:
    """Marks, of the nodes that are asked about at least, those that are on some path or cycle within the caps."""
    is_on = graph.is_root.copy()
    nodes = len(is_on)
    for _ in range(min(rules.max_nodes - 1, nodes)):
        if is_on[found := graph.head[is_on[graph.tail]]].all():
            break
        is_on[found] = True
    if rules.max_cycle:
        asked = np.flatnonzero(is_asked & ~is_on)
        scratch = np.full((3, nodes), -1, np.int32)
        mark_on_cycles(digraph(nodes, graph.tail, graph.head), asked, min(rules.max_cycle, nodes), scratch, is_on)
    return is_on
