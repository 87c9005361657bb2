"""The rules of a round as the user gave them. Their files are loaded at once, and the graph settles what they mean."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from pathpack_dist.formats import storage
from pathpack_dist.formats.lists.banned import Banned, Tour
from pathpack_dist.formats.lists.finder import DONOR, Finder
from pathpack_dist.formats.lists.forbidden import Forbidden, Resolver
from pathpack_dist.formats.lists.listed import is_file
from pathpack_dist.formats.lists.nodes import Remarks, named_nodes
from pathpack_dist.formats.lists.start import Start
from pathpack_dist.formats.prices import EarlierPrices, LabelledProof
from pathpack_dist.formats.tables import stored, xlsx
from pathpack_dist.model.arcs import arc_keys
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.graph import Graph, GraphInfo
from pathpack_dist.model.options import RULE_NOUNS, Options, Several
from pathpack_dist.model.restrictions import Floor, Limit, Origin, Restrictions

_SHEETS = {"require": xlsx.REQUIRE, "exclude": xlsx.EXCLUDE}


def several(kind: str, given: Any) -> tuple[Any, ...]:
    """A list holds files if its items can be nothing else: paths, tables, or strings in the place of pairs."""
    if given is None or isinstance(given, Several):
        return given.lists if given else ()
    if not isinstance(given, Iterable | os.PathLike) and not stored.is_table(given):
        raise InputError(f"the {RULE_NOUNS[kind]}s must be a file or a list, not {given!r}")
    if kind == "ends":  # of which there is one list
        return (given,)
    files = str | os.PathLike if kind in ("forbid", "ban") else os.PathLike
    if isinstance(given, list | tuple) and given and all(isinstance(x, files) or stored.is_table(x) for x in given):
        return tuple(given)
    return (given,)


class GivenRules:
    def __init__(self, options: Options, earlier_prices: LabelledProof | None = None) -> None:
        """`earlier_prices` are those that came with the start."""
        self._prices = earlier_prices if options.start_prices is None else EarlierPrices(options.start_prices)
        lists = {kind: several(kind, getattr(options, kind)) for kind in RULE_NOUNS}
        self._nodes = [
            (kind, own, named_nodes(own, RULE_NOUNS[kind], sheets))
            for kind, sheets in _SHEETS.items()
            for own in lists[kind]
        ]
        self._arcs = [(own, Forbidden(own)) for own in lists["forbid"]]
        self._ends = [(own, named_nodes(own, RULE_NOUNS["ends"], xlsx.ENDS)) for own in lists["ends"]]
        self._bans = [(own, Banned(own)) for own in lists["ban"]]
        self._start = None if options.start is None else Start(options.start)
        self.options = options

    def resolve(self, info: GraphInfo) -> Restrictions:
        graph, labels = info if isinstance(info, Graph) else None, info.labels
        finder = Finder(labels, graph.donors if graph else None)
        remarks = Remarks(self.options.ignore_missing)
        origins = []
        nodes = dict.fromkeys(_SHEETS, np.empty(0, np.int64))
        for kind, given, listed in self._nodes:
            found = _known(listed.numbers(finder, info.conventions, remarks))
            nodes[kind] = np.union1d(nodes[kind], found).astype(np.int64)
            origins.append(Origin(kind, _name(given), len(found)))
        for label in labels.take(np.intersect1d(nodes["require"], nodes["exclude"])[:1]):
            raise InputError(f"{label!r} is both required and excluded")

        resolver, arcs, matches = Resolver(finder, graph), set[int](), set[int]()
        for given, forbidden in self._arcs:
            own = resolver.resolve(forbidden.rows(finder, info.conventions, remarks), remarks)
            arcs, matches = arcs | own[0], matches | own[1]
            origins.append(Origin("forbid", _name(given), sum(map(len, own))))
        keys, failed = np.array(sorted(arcs), np.int64), np.empty(0, np.int64)
        pairs = [list(pair) for pair in zip(labels.take(keys >> 32), labels.take(keys & 0xFFFFFFFF), strict=True)]
        if donors := finder.donors:
            failed = np.flatnonzero(np.isin(arc_keys(donors.giver, donors.head), list(matches)))
            pairs += [[DONOR + donors.id[key >> 32], labels.values[key & 0xFFFFFFFF]] for key in sorted(matches)]
        record = {**{kind: labels.take(own) for kind, own in nodes.items()}, "forbid": pairs}

        if (ends := self._resolve_ends(info, finder, remarks, origins)) is not None:
            record["ends"] = labels.take(ends)
        if banned := self._resolve_bans(info, finder, remarks, origins):
            record["ban"] = [labels.take(np.array(tour)) for tour in banned]

        options, attributes = self.options, info.attributes
        floors = [
            Floor(f"the group {group!r} in {attributes.name}", attributes.members(group, is_floor=True), least)
            for group, least in options.floors.items()
        ]
        remarks += self._start.lost_rules(record, options, labels) if self._start else ()
        remarks.log()
        return Restrictions(
            required=nodes["require"],
            excluded=nodes["exclude"],
            forbidden=keys,
            failed=failed,
            limits=tuple(Limit(group, attributes.members(group), most) for group, most in options.limits.items()),
            earlier=self._start.resolve(info) if self._start else None,
            record=record,
            origins=tuple(origins),
            floors=tuple(floors),
            banned=banned,
            min_nodes=options.min_nodes,
            ends=ends,
            paths=attributes.paths,
            warm_prices=self._prices.on(labels) if self._prices else None,
            missing=remarks.missing,
        )

    def _resolve_ends(
        self, info: GraphInfo, finder: Finder, remarks: Remarks, origins: list[Origin]
    ) -> np.ndarray | None:
        """Those that every list has."""
        ends = None
        for given, listed in self._ends:
            found = _known(listed.numbers(finder, info.conventions, remarks)).astype(np.int64)
            ends = found if ends is None else np.intersect1d(ends, found)
            origins.append(Origin("ends", _name(given), len(found)))
        if ends is not None and info.is_root[ends].any():
            root = info.labels.take(ends[info.is_root[ends]][:1])[0]
            remarks.warn(
                f"the end {root!r} is a root, which no path enters; to go back to a root, give it a second node"
            )
        if ends is not None and not len(ends):
            remarks.warn("the list of ends is empty, so there can be no path")
        return ends

    def _resolve_bans(
        self, info: GraphInfo, finder: Finder, remarks: Remarks, origins: list[Origin]
    ) -> tuple[Tour, ...]:
        banned: set[Tour] = set()
        for given, listed in self._bans:
            found = listed.resolve(info, finder, remarks)
            banned |= found
            origins.append(Origin("ban", _name(given), len(found)))
        return tuple(sorted(banned))


def _known(nodes: np.ndarray) -> np.ndarray:
    return np.unique(nodes[nodes >= 0])


def _name(given: Any) -> str | None:
    """No result holds a URI."""
    if not is_file(given):
        return None
    return os.fspath(given) if storage.local_path(given) else storage.file_name(given)
