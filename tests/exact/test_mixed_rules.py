"""Every rule at once, on every route, against a list of every plan.

PATHPACK_CASES=20000 tries that many cases, in place of a few.
"""

import math
import os
import random
from collections import Counter
from fractions import Fraction
from itertools import pairwise

import pytest

import pathpack_dist as pp
from pathpack_dist.schedule.listing import Listing
from tests.oracles import cycles_of, level_value, paths_from
from tests.support import WEIGHTS, change_settings, small_graph, treat_as_large

CASES, BATCHES = int(os.environ.get("PATHPACK_CASES", 360)), 12
NODES = 8
ROUTES = ["listed", "shards", "links", "assignment first"]
SUMS = ["nodes", "arcs", "weight", "exchanges"]


def follow(route, monkeypatch):
    if route != "listed":
        treat_as_large(monkeypatch)
    if route in ("links", "assignment first"):
        monkeypatch.setattr("pathpack_dist.model.options.LONG_CHAIN", 2)
    if route == "links":
        change_settings(monkeypatch, by_position=0)
        listed = Listing._within_memory
        monkeypatch.setattr(Listing, "_within_memory", lambda own: own.linked(999) if own._can_link else listed(own))
    if route == "assignment first":
        change_settings(monkeypatch, linked=0)


class Case:
    def __init__(self, seed, route):
        self.rng = rng = random.Random(seed)
        self.graph, self.roots = small_graph(seed, NODES, rng.randint(6, 16), rng.choice(list(WEIGHTS)))
        self.filters = 0.3 if route == "listed" else 0.04  # any of them sends a case to the list
        cap, longest = rng.choice([(2, 2), (3, 0), (3, 3), (4, 0), (5, 2), (math.inf, 0), (math.inf, 3), (99, 2)])
        if route == "assignment first":  # which only a cap below the number of nodes goes on from
            cap = min(cap, NODES - 1)
        chance = rng.choice([1, 1, 1, 1, 0.5])
        self.options = {"max_nodes": cap, "max_cycle": longest, "success_probability": chance}
        self.table = {node: {"group": rng.choice("ab") if node > 1 else "ab"[node]} for node in range(NODES)}
        self._draw_paths()
        self.instance = pp.Instance.from_networkx(self.graph, self.roots, nodes=self.table)
        if rng.random() < 0.2:
            self.options["start"] = pp.solve(self.instance, cap, max_cycle=longest, seed=seed)
        self._draw_rules()
        self.levels = [rng.choice(["nodes", "arcs", "weight", "weight"])]
        if rng.random() < 0.3:
            self.levels = rng.choices(SUMS + ["fewest_2"] * (route == "listed"), k=rng.randint(1, 3))
            self.options["rank"] = self.levels
        else:
            self.options["objective"] = self.levels[0]
        if route == "shards":
            self.options["shards"] = rng.choice([1, 2, 3])
        for arc in self.graph.edges.values():
            arc["weight"] = Fraction(repr(float(arc["weight"])))

    def _draw_paths(self):
        rng = self.rng
        for root in self.roots if rng.random() < 0.5 else ():
            self.table[root]["paths"] = rng.choice([0, 1, 2, 2, 3, 1000])
        for column, caps in ("max_nodes", [1, 2, 3, 4]), ("max_cycle", [0, 2, 3]):
            for node in rng.sample(range(NODES), 3) if rng.random() < self.filters else ():
                self.table[node][column] = rng.choice(caps)

    def _draw_rules(self):
        rng, options = self.rng, self.options
        if rng.random() < 0.5:
            options["ends"] = rng.sample(sorted(set(range(NODES)) - set(self.roots)), rng.randint(1, 4))
        if rng.random() < 0.4:
            options["min_nodes"] = min(rng.choice([3, 3, 4]), options["max_nodes"])
        if rng.random() < 0.3:
            options["require"] = rng.sample(range(NODES - 1), rng.choice([1, 1, 2]))
        if rng.random() < 0.15:
            options["exclude"] = [NODES - 1]
        if rng.random() < 0.15:
            options["forbid"] = rng.sample(list(self.graph.edges), 1)
        if rng.random() < 0.15:
            options["limit"] = {"a": rng.randint(0, 4)}
        if rng.random() < 0.15:
            options["at_least"] = {group: rng.randint(0, 3) for group in rng.choice(["a", "b", "ab"])}
        if rng.random() < 0.2:
            options["alternatives"] = 2
        if rng.random() < self.filters and (exchanges := self.exchanges()):
            banned = rng.sample(exchanges, min(3, len(exchanges)))
            options["ban"] = [[*nodes[is_cycle:], *nodes[:is_cycle]] for nodes, is_cycle in banned]
        if rng.random() < self.filters:
            options["allow"] = lambda exchange: sum(exchange.nodes) % 3 > 0

    def exchanges(self):
        cap, longest = self.options["max_nodes"], self.options["max_cycle"]
        paths = [(path, False) for root in self.roots for path in paths_from(self.graph, self.roots, (root,), cap)]
        return paths + [(lowest_first(cycle), True) for cycle in cycles_of(self.graph, self.roots, longest)]

    def is_legal(self, nodes, is_cycle):
        options = self.options
        column = "max_cycle" if is_cycle else "max_nodes"
        banned = [lowest_first(own) if is_cycle else tuple(own) for own in options.get("ban", ())]
        return (
            all(len(nodes) <= self.table[node].get(column, NODES) for node in nodes)
            and (is_cycle or (len(nodes) >= options.get("min_nodes", 2) and nodes[-1] in options.get("ends", nodes)))
            and not set(nodes) & set(options.get("exclude", ()))
            and not set(pairwise(nodes + nodes[:is_cycle])) & set(options.get("forbid", ()))
            and nodes not in banned
            and ("allow" not in options or sum(nodes) % 3 > 0)
        )

    def plans(self):
        legal = [exchange for exchange in self.exchanges() if self.is_legal(*exchange)]

        def extended(plan, uses, first):
            yield plan, uses
            for at, (nodes, _) in enumerate(legal[first:], first):
                if all(uses[node] < self.table[node].get("paths", 1) for node in nodes):
                    yield from extended(plan | {legal[at]}, uses + Counter(nodes), at + 1)

        return [plan for plan, uses in extended(frozenset(), Counter(), 0) if self.meets_the_rows(uses)]

    def meets_the_rows(self, uses):
        covered = Counter(self.table[node]["group"] for node in uses.elements())
        return (
            all(uses[node] for node in self.options.get("require", ()))
            and all(covered[group] <= most for group, most in self.options.get("limit", {}).items())
            and all(covered[group] >= least for group, least in self.options.get("at_least", {}).items())
        )

    def values(self, plan):
        chance = Fraction(self.options["success_probability"])
        return [level_value(self.graph, plan, level, chance) for level in self.levels]


def lowest_first(cycle):
    turn = cycle.index(min(cycle))
    return (*cycle[turn:], *cycle[:turn])


def plan_of(found):
    found = found if isinstance(found, dict) else {"paths": found.paths, "cycles": found.cycles}
    return frozenset((tuple(nodes), key == "cycles") for key in ("paths", "cycles") for nodes in found[key])


def check(seed, route, folder):
    case = Case(seed, route)
    plans = case.plans()
    if not plans:
        with pytest.raises(pp.InputError, match="which is proven"):
            pp.solve(case.instance, **case.options)
        return
    result = pp.solve(case.instance, **case.options)
    found = [plan_of(own) for own in (result, *(result.alternatives or ()))]
    assert result.status == "optimal" and set(found) <= set(plans) and len(set(found)) == len(found)
    best = sorted(map(case.values, plans), reverse=True)[: case.options.get("alternatives", 0) + 1]
    assert len(found) == len(best)
    for plan, values in zip(found, best, strict=True):
        assert case.values(plan) == (values if "rank" in case.options else pytest.approx(values, rel=1e-9, abs=0))

    result.save(folder / "result.json")
    loaded = pp.Result.load(folder / "result.json")
    assert loaded == result
    bare = pp.Instance.from_networkx(case.graph, case.roots)
    pp.verify(bare, loaded, prices=result.prices, allow=case.options.get("allow"))


@pytest.mark.timeout(420 + CASES / 10)
@pytest.mark.parametrize("batch", range(BATCHES))
@pytest.mark.usefixtures("without_ray")
def test_against_brute_force(monkeypatch, tmp_path, batch):
    route = ROUTES[batch % len(ROUTES)]
    follow(route, monkeypatch)
    failures = {}
    for seed in range(batch, CASES, BATCHES):
        try:
            check(seed, route, tmp_path)
        except Exception as error:
            failures[seed] = repr(error)[:200]
    assert not failures


def test_a_part_keeps_the_root_that_its_paths_share(tmp_path):
    check(17416, "listed", tmp_path)
