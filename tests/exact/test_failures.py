"""HiGHS only proposes. Whether it fails or lies, no plan is lost and no false claim is made."""

import numpy as np
import pytest

import pathpack_dist as pp
from pathpack_dist.exact import highs
from tests.oracles import brute_force
from tests.support import random_instance, small_graph

RULES = {"max_nodes": 3, "max_cycle": 3}


def fail(monkeypatch, seed):
    monkeypatch.setattr(highs, "_run", lambda *_, **__: "kSolveError")


def cry_infeasible(monkeypatch, seed):
    rng, run = np.random.default_rng(seed), highs._run
    monkeypatch.setattr(highs, "_run", lambda *own, **on: rng.choice([run(*own, **on), "kInfeasible"]))


def garble(monkeypatch, seed):
    rng, solution = np.random.default_rng(seed), highs.Simplex.solution

    def garbled(simplex):
        values, duals = solution(simplex)
        return rng.permutation(values), duals * rng.uniform(-0.5, 1.5, len(duals))

    monkeypatch.setattr(highs.Simplex, "solution", garbled)
    monkeypatch.setattr(highs.Simplex, "duals", lambda simplex: garbled(simplex)[1])


@pytest.mark.parametrize("fault", [fail, cry_infeasible, garble])
@pytest.mark.parametrize("seed", range(8))
def test_a_ranking_is_still_exact(monkeypatch, fault, seed):
    graph, roots = small_graph(seed, 9, 15)
    fault(monkeypatch, seed)
    result = pp.solve(pp.Instance.from_networkx(graph, roots), rank="weight,exchanges", **RULES)
    assert (result.value, result.status) == (brute_force(graph, roots, 3, "weight", 1.0, 3), "optimal")


@pytest.mark.parametrize("fault", [fail, cry_infeasible, garble])
def test_auto_keeps_its_plan_and_a_true_bound(as_if_large, monkeypatch, fault):
    instance, options = random_instance(60, degree=6, weighted=True), RULES | {"objective": "weight", "iterations": 42}
    best = pp.solve(instance, method="picef", **options).value
    fault(monkeypatch, 0)
    result = pp.solve(instance, **options)
    assert 0.97 * best < result.value <= best * (1 + 1e-9) and best <= result.upper_bound * (1 + 1e-9)
    assert "exact" in result.seconds


@pytest.mark.parametrize("fault", [fail, cry_infeasible, garble])
def test_a_small_input_still_gets_a_fair_plan_and_a_true_bound(monkeypatch, fault):
    instance, options = random_instance(60, degree=6, weighted=True), RULES | {"objective": "weight"}
    best = pp.solve(instance, method="picef", **options).value
    fault(monkeypatch, 0)
    result = pp.solve(instance, time_limit=2, **options)
    assert 0.7 * best < result.value <= best * (1 + 1e-9) and best <= result.upper_bound * (1 + 1e-9)


def test_a_program_that_ends_by_itself_does_not_blame_the_clock():
    arcs = [(0, 1, 1 + 1e-12), (0, 2, 1.0), (1, 2, -1e12), (2, 1, 1e-9)]
    assert pp.solve(pp.Instance.from_arcs(arcs, [0]), objective="weight", method="picef").stop_reason != "time_limit"
