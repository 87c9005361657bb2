"""Zero-half cuts, against every whole solution and against a matching algorithm."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathpack_dist as pp
from pathpack_dist.exact.cuts import tightenings
from pathpack_dist.exact.model import Builder
from pathpack_dist.model.errors import Stop
from pathpack_dist.model.summary import GraphSummary


def packing(members, cost):
    build = Builder()
    used = build.variables(np.asarray(cost, float))
    build.constraints(*((np.array(own), variable, 1) for own, variable in zip(members, used, strict=True)), upper=1)
    return build, used


def allowed(model, points):
    matrix = np.zeros((len(model.row_lower), len(model.cost)))
    matrix[np.repeat(np.arange(len(matrix)), np.diff(model.row_start)), model.column] = model.entry
    totals = points @ matrix.T
    return ((model.row_lower <= totals) & (totals <= model.row_upper)).all(axis=1)


@settings(max_examples=300)
@given(st.integers(0, 10**6))
def test_no_whole_solution_is_cut_off(seed):
    """With required nodes, and side rows of either sign, whole or not."""
    rng = np.random.default_rng(seed)
    members = [rng.choice(9, rng.choice([2, 2, 2, 3]), replace=False) for _ in range(12)]
    build, used = packing(members, rng.integers(2, 3 + seed % 2, 12))
    for _ in range(seed % 3):
        build.constraints((0, used, rng.integers(-1, 3, 12) / rng.choice([1, 1, 2])), lower=rng.integers(0, 9) / 2)
    model, points = build.model(), np.array(list(product((0, 1), repeat=12)))
    model.row_lower[: seed % 5] = 1
    is_solution = allowed(model, points)
    for cut, bound in tightenings(model, lambda: None):
        assert (allowed(cut, points) == is_solution).all()
        assert bound >= (points @ model.cost)[is_solution].max(initial=-np.inf)


def odd_cliques():
    """Four cliques of eleven around a hub that has two leaves. Each has very many ways to leave half a pair over."""
    graph = nx.disjoint_union_all([nx.complete_graph(11)] * 4)
    graph.add_edges_from((44, node) for node in [0, 11, 22, 33, 45, 46])
    return graph


def test_the_bound_falls_to_the_largest_matching():
    graph = odd_cliques()
    model = packing(graph.edges, np.ones(len(graph.edges)))[0].model()
    bounds = [bound for _, bound in tightenings(model, lambda: None)]
    assert bounds[0] == pytest.approx(23) and int(bounds[-1]) == len(nx.max_weight_matching(graph)) == 21


def test_a_stop_is_heard_inside_the_solver():
    def check():
        raise Stop("interrupted")

    graph = odd_cliques()
    with pytest.raises(Stop):
        next(tightenings(packing(graph.edges, np.ones(len(graph.edges)))[0].model(), check))


@pytest.fixture
def no_matching(monkeypatch):
    monkeypatch.setattr(GraphSummary, "is_matching", False)


@pytest.mark.parametrize("options", [{}, {"rank": ["nodes"]}])
def test_the_cuts_alone_prove_a_solve_optimal(as_if_large, monkeypatch, no_matching, options):
    monkeypatch.setattr("pathpack_dist.exact.tree.Tree._by_choice", None)
    result = pp.solve(pp.Instance.from_networkx(odd_cliques().to_directed()), 1, max_cycle=2, **options)
    assert (result.value, result.status) == (42, "optimal")


def test_a_dense_pool_of_two_way_swaps_is_proven(data, no_matching):
    result = pp.solve(pp.read(data / "kidney/preflib/00036-00000242.wmd.xz"), 1, max_cycle=2, objective="arcs")
    assert result.status == "optimal" and result.details["price_bound"] >= result.value + 1
