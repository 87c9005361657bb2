"""The means for dense graphs, on graphs small enough for brute force."""

import random

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import pathpack_dist as pp
from pathpack_dist.cluster import cycles as driver
from pathpack_dist.cluster import dense_cycles
from pathpack_dist.dual.flow import solve_flow
from pathpack_dist.dual.lagrangian import dual_bound
from pathpack_dist.kernels.cycle_search import Query
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.model.summary import Size
from tests.dual.test_column_generation import by_set, pool, set_up
from tests.oracles import brute_force
from tests.support import WEIGHTS, Crash, crash_after, on_shards, skip_stages, small_graph, time_up_after


@pytest.fixture(autouse=True)
def all_are_dense(monkeypatch):
    monkeypatch.setattr(Size, "is_dense", property(lambda size: size.arcs > 0))


def hard_and_easy(pairs, seed, weighted=False):
    """Half of the recipients have about one donor, so that the caps bind."""
    source = np.random.default_rng(seed)
    arcs = np.argwhere(source.random((pairs + pairs // 10, pairs)) < np.where(np.arange(pairs) % 2, 0.3, 1.3 / pairs))
    arcs = np.column_stack([arcs, source.integers(1, 101, len(arcs))]) if weighted else arcs
    return pp.Instance.from_arcs(arcs, range(pairs, pairs + pairs // 10))


@pytest.mark.parametrize("seed", range(12))
def test_the_flow_is_the_best_assignment(seed):
    graph, roots = small_graph(seed, 40, 60 + 40 * seed)
    _, shards = on_shards(graph, roots, 1 + seed % 3, max_nodes=40, max_cycle=3, objective="weight")
    others = [node for node in graph if node not in roots]
    worth = nx.to_numpy_array(graph, range(40), nonedge=-1e6)
    np.fill_diagonal(worth, 0)
    best = worth[:, others][linear_sum_assignment(worth[:, others], maximize=True)].sum()
    flow = solve_flow(shards, 2, seed, bool)
    assert flow.is_solved and dual_bound(shards, flow.prices, 1e9) == pytest.approx(best, rel=1e-5)
    assert not solve_flow(shards, 2, seed, lambda: True).is_solved


@pytest.mark.parametrize("longest", range(2, 7))
def test_the_limits_drop_no_cycle_that_matters(longest):
    run, shards, values, prices = set_up(longest)
    wanted = {nodes: value for nodes, value in values.items() if value - prices[list(nodes)].sum() > -0.4}
    assert by_set(run, driver.every_cycle(shards, prices, 0.4, 10**4)) == pytest.approx(wanted)
    for least in 0.0, 0.3, 99.0:
        raised = driver.find_gaining_cycles(shards, prices, Query(2, 0.0, least, 0, 2))
        assert max(value - raised[list(nodes)].sum(dtype=float) for nodes, value in values.items()) < 1e-12
    assert 0 < len(dense_cycles.gaining_arcs(shards, prices, 0.3)[0].tail) < run.summary.size.arcs


def test_a_search_that_would_take_too_long_proves_nothing(monkeypatch):
    _, shards, _, prices = set_up(4)
    monkeypatch.setattr(driver, "_MOST_WORK", (10, 0))
    assert driver.find_gaining_cycles(shards, prices, Query(2, 0.0, 0.0, 0, 2)) is None
    assert driver.every_cycle(shards, prices, 0.4, 10**4) is None


@pytest.mark.parametrize("longest", [2, 3, 5])
def test_a_sample_has_true_cycles_and_the_same_on_any_shards(longest):
    samples = []
    for count in 1, 3:
        run, shards, values, prices = set_up(longest, count)
        along = dense_cycles.promising_arcs(shards, prices, 0.1, 1)
        dense_cycles.sample_cycles(shards, prices, Query(16, 99.0, 0.5, 1), along)
        driver.renew_working_set(shards, prices, 0.0, CycleList.joined([], longest))
        samples.append(pool(run, shards))
    assert samples[0] == samples[1] and max(values, key=lambda c: values[c] - prices[list(c)].sum()) in samples[0]
    assert all(value <= values[nodes] + 1e-12 for nodes, value in samples[0].items())


@pytest.mark.parametrize("seed", range(42))
def test_answers_and_prices_agree_with_brute_force(seed):
    rng, (graph, roots) = random.Random(seed), small_graph(seed, 9, 30, list(WEIGHTS)[seed % len(WEIGHTS)])
    cap, longest = rng.choice([(1, 2), (1, 3), (3, 0), (4, 0), (2, 2), (3, 3), (4, 4)])
    rules = {
        "objective": rng.choice(["nodes", "arcs", "weight", "weight"]),
        "success_probability": rng.choice([1, 0.6]),
    }
    instance, best = pp.Instance.from_networkx(graph, roots), brute_force(graph, roots, cap, *rules.values(), longest)
    result = pp.solve(instance, cap, max_cycle=longest, seed=seed, **rules)
    assert result.status == "optimal" and result.value == pytest.approx(best, rel=1e-9, abs=0)
    proven = pp.prove_bound(instance, result.prices, cap, max_cycle=longest, **rules)
    assert best * (1 - 1e-9) <= proven <= result.details["price_bound"] * (1 + 1e-9)


@pytest.mark.parametrize(("cap", "longest"), [(1, 3), (3, 2), (3, 0)])
def test_prices_alone_prove_a_pool_whose_caps_bind(monkeypatch, without_ray, cap, longest):
    instance, rules = hard_and_easy(300, 1), {"max_cycle": longest, "objective": "arcs"}
    skip_stages(monkeypatch, "_finish")
    result = pp.solve(instance, cap, **rules)
    assert result.status == "optimal" and result.value == pp.prove_bound(instance, result.prices, cap, **rules)
    assert result.value < pp.solve(instance, 12, max_cycle=6, objective="arcs", iterations=50).value
    sharded = pp.solve(instance, cap, shards=3, **rules)
    assert (sharded.paths, sharded.cycles) == (result.paths, result.cycles)


def test_a_run_that_crashes_again_and_again_ends_as_an_undisturbed_one(monkeypatch, tmp_path):
    skip_stages(monkeypatch, "_finish")
    instance, options = hard_and_easy(120, 2, True), {"max_cycle": 3, "objective": "weight", "iterations": 200}
    undisturbed, result, crashes = pp.solve(instance, 3, **options), None, 0
    while result is None:
        try:
            result = pp.solve(instance, 3, checkpoint=tmp_path, checkpoint_every=0, progress=crash_after(16), **options)
        except Crash:
            crashes += 1
    assert crashes > 1 and (result.paths, result.cycles) == (undisturbed.paths, undisturbed.cycles)
    assert result.upper_bound == undisturbed.upper_bound


@pytest.mark.parametrize("reports", [0, 30])
def test_a_time_limit_leaves_a_plan(monkeypatch, reports):
    skip_stages(monkeypatch, "_finish")
    options = {"max_cycle": 4, "objective": "weight", **time_up_after(monkeypatch, reports)}
    result = pp.solve(hard_and_easy(300, 3, True), 3, **options)
    assert result.stop_reason == "time_limit" and result.cycles and result.value < result.upper_bound


def test_rules_hold_from_a_start():
    instance = hard_and_easy(60, 4, True)
    first = pp.solve(instance, 3, max_cycle=3, objective="weight")
    rules = {"exclude": first.paths[0][1:2], "forbid": [first.cycles[0][:2]], "require": first.cycles[1][:1]}
    again = pp.solve(instance, 3, max_cycle=3, objective="weight", start=first, **rules)
    assert again.value == pp.solve(instance, 3, max_cycle=3, rank=["weight"], **rules).value < first.value
