"""A cost for giving up an earlier plan's arcs, and a start from its prices."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

import pathpack_dist as pp
from tests.exact.test_mixed_rules import ROUTES, follow, plan_of
from tests.oracles import every_plan, level_value
from tests.support import WEIGHTS, graph_files, small_graph


def arcs_of(plan):
    return {arc for nodes, is_cycle in plan for arc in pairwise(nodes + nodes[:is_cycle])}


def check(seed, route):
    rng = random.Random(seed)
    kind = rng.choice(["whole", "real", "signed", "cents"])
    graph, roots = small_graph(seed, 8, rng.randint(8, 16), kind)
    cap, longest = rng.choice([(3, 0), (3, 3), (4, 2), (5, 0), (7 if route == "assignment first" else math.inf, 2)])
    caps = {"max_nodes": cap, "max_cycle": longest}
    start = pp.solve(pp.Instance.from_networkx(graph, roots), objective="weight", **caps)
    earlier = plan_of(start)

    graph.remove_edges_from(rng.sample(list(graph.edges), 2))
    for arc in graph.edges.values():
        arc["weight"] = float(WEIGHTS[kind](rng))
    instance = pp.Instance.from_networkx(graph, roots)
    cost, objective = rng.choice([0.25, 1, 3, math.inf]), rng.choice(["weight", "weight", "nodes"])
    chance = rng.choice([1, 1, 1, 0.5])
    options = {"objective": objective, "success_probability": chance, "start": start, "change_cost": cost, **caps}
    options |= {"forbid": rng.sample(list(graph.edges), rng.randrange(2)), "shards": rng.choice([1, 2])}
    required = rng.sample(range(8), rng.choice([0, 0, 1]))
    graph.remove_edges_from(options["forbid"])
    for arc in graph.edges.values():
        arc["weight"] = Fraction(repr(arc["weight"]))

    usable = arcs_of(earlier) & set(graph.edges)
    whole = {exchange for exchange in earlier if arcs_of([exchange]) <= usable}

    def value(plan):
        worth = level_value(graph, plan, objective, Fraction(chance))
        if cost == math.inf:
            return worth if whole <= set(plan) else -math.inf
        return worth - Fraction(cost) * len(usable - arcs_of(plan))

    plans = [
        plan for plan in every_plan(graph, roots, cap, longest) if {*required} <= {x for own, _ in plan for x in own}
    ]
    best = max(map(value, plans), default=-math.inf)
    if best == -math.inf:
        with pytest.raises(pp.InputError, match="which is proven"):
            pp.solve(instance, require=required, **options)
        return
    result = pp.solve(instance, require=required, **options)
    assert result.status == "optimal"
    assert value(plan_of(result)) == pytest.approx(best, abs=1e-8) == result.value
    assert pp.verify(instance, result, prices=result.prices) == pp.verify(instance, result, start=start)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.usefixtures("without_ray")
def test_against_brute_force(monkeypatch, route):
    follow(route, monkeypatch)
    for seed in range(ROUTES.index(route), 160, len(ROUTES)):
        try:
            check(seed, route)
        except AssertionError as error:
            raise AssertionError(f"seed {seed}") from error


@pytest.fixture(scope="module")
def nights():
    """A graph's first result, and the graph a night later."""
    source = np.random.default_rng(1)
    rows = np.column_stack([source.integers(0, 6000, (30_000, 2)), source.integers(1, 100, 30_000)])
    roots = np.arange(1200)
    first = pp.solve(pp.Instance.from_arcs(rows, roots, ignore_missing=True), objective="weight", iterations=300)
    rows[:300, 1] = source.integers(0, 6000, 300)
    return first, pp.Instance.from_arcs(rows, roots, ignore_missing=True)


def test_a_warm_night_is_steady_cheap_and_the_same_on_any_shards(nights, without_ray, tmp_path):
    first, instance = nights
    options = {"objective": "weight", "change_cost": 10, "gap": 0.005}
    one, many = (pp.solve(instance, start=first, shards=shards, **options) for shards in (1, 3))
    assert (one.paths, one.upper_bound) == (many.paths, many.upper_bound) and one.gap <= 0.005
    assert len(one.changes["kept"]) > 0.8 * len(first.paths)
    assert pp.prove_bound(instance, one.prices, objective="weight", start=first, change_cost=10) == one.price_bound

    first.save(tmp_path / "first.parquet")
    cold = pp.solve(instance, start=tmp_path / "first.parquet", **options)
    assert one.details["price_steps"] < cold.details["price_steps"] / 2
    assert pp.solve(instance, start=tmp_path / "first.parquet", start_prices=first.prices, **options).paths == one.paths


def test_absurd_earlier_prices_cost_only_time(nights):
    instance = nights[1]
    prices = dict.fromkeys(range(0, 7000, 3), 1e200)
    result = pp.solve(instance, objective="weight", start_prices=prices, gap=0.02)
    assert result.gap <= 0.02
    pp.verify(instance, result, prices=result.prices)


def test_shards_that_read_the_input_price_the_changes(tmp_path, without_ray, small_pieces):
    graph, _, roots = graph_files(tmp_path, 3000)
    whole = pp.read(graph, roots)
    first = pp.solve(whole, iterations=5)
    for cost in 0.5, math.inf:
        options = {"start": first, "change_cost": cost, "exclude": [first.paths[0][1]], "iterations": 50}
        result = pp.solve(pp.open_graph(graph, roots), shards=3, **options)
        assert (result.paths, result.value) == ((own := pp.solve(whole, **options)).paths, own.value)
        assert pp.verify(pp.open_graph(graph, roots), result) == result.value
    assert len(result.changes["kept"]) == len(first.paths) - 1


def test_verify_holds_a_result_to_its_changes(tmp_path):
    before = pp.Instance.from_arcs([("r", "a", 5), ("s", "b", 5), ("t", "c", 1)], ["r", "s", "t"])
    after = pp.Instance.from_arcs([("r", "a", 5), ("s", "b", 5), ("s", "d", 9), ("t", "e", 1)], ["r", "s", "t"])
    start = pp.solve(before, objective="weight")
    result = pp.solve(after, objective="weight", start=start, change_cost=3)
    assert (result.value, result.changes["kept"], len(result.changes["changed"])) == (12, [1], 2)
    for suffix in "json", "parquet":
        result.save(tmp_path / f"r.{suffix}")
        assert pp.Result.load(tmp_path / f"r.{suffix}") == result

    free = pp.solve(after, objective="weight", start=start)
    forgeries = {
        "each of the plan's exchanges once": {"kept": []},
        "said to be kept": {"kept": [1, 2], "changed": free.changes["changed"][1:]},
        "that are gone": {"dropped": [{"nodes": ["r", "x"], "is_cycle": False}]},
    }
    for message, forgery in forgeries.items():
        with pytest.raises(pp.InvalidSolution, match=message):
            pp.verify(after, replace(free, changes=free.changes | forgery), start=start)
    with pytest.raises(pp.InvalidSolution, match="value is 15"):
        pp.verify(after, replace(result, value=15))
    with pytest.raises(pp.InvalidSolution, match="is still whole, but is not kept"):
        pp.verify(after, replace(free, change_cost=math.inf))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"change_cost": 1, "start": None}, "needs --start"),
        ({"change_cost": -1}, "at least 0, or inf"),
        ({"change_cost": math.nan}, "at least 0, or inf"),
        ({"change_cost": 1, "rank": "arcs,nodes"}, "only inf goes with it"),
        ({"start_prices": {"a": -1}}, "the price -1 of 'a'"),
    ],
)
def test_bad_options(options, message):
    instance = pp.Instance.from_arcs([("r", "a")], ["r"])
    with pytest.raises(pp.InputError, match=message):
        pp.solve(instance, **{"start": pp.solve(instance)} | options)
