import networkx as nx
import numpy as np
import pytest

import pathpack_dist as pp
from pathpack_dist.model.generate import random_graph
from tests.support import change_settings


def weighted(nodes, fraction, degree, weights):
    tail, head, roots = random_graph(nodes, fraction, degree, seed=2)
    return pp.Instance.from_arcs(np.column_stack([tail, head, weights(np.random.default_rng(0), len(tail))]), roots)


def test_the_core_is_bounded_by_the_nodes_when_every_arc_ties():
    graph = nx.complete_graph(300, nx.DiGraph)
    graph.add_edges_from((300 + leaf, leaf % 7) for leaf in range(30))  # out of reach, so that counting proves nothing
    graph.add_edges_from((leaf, 400 + leaf) for leaf in range(0, 300, 2))
    result = pp.solve(pp.Instance.from_networkx(graph, range(100)), iterations=200)
    core = result.details["core"]
    assert core["of"] > 50_000 and core["arcs"] <= 20 * 450


def test_a_dense_weighted_graph_is_solved_on_a_sliver_of_its_arcs():
    result = pp.solve(weighted(10_000, 0.1, 20, lambda rng, n: rng.integers(1, 101, n)), objective="weight")
    assert result.gap < 0.001 and result.details["core"]["arcs"] < 0.25 * result.details["core"]["of"]


@pytest.mark.parametrize(
    "weights", [lambda rng, n: rng.lognormal(0, 2.5, n), lambda rng, n: 10 ** rng.uniform(0, 6, n)]
)
def test_weights_that_span_orders_of_magnitude(weights):
    assert pp.solve(weighted(5000, 0.15, 4, weights), objective="weight").gap < 0.001


def test_a_core_that_starts_too_thin_is_widened(monkeypatch):
    instance = weighted(3000, 0.15, 4, lambda rng, n: rng.random(n))
    usual = pp.solve(instance, objective="weight")
    change_settings(monkeypatch, first_reach=1e-4, width=1)
    assert pp.solve(instance, objective="weight").value > 0.999 * usual.value


def test_effort_follows_progress():
    easy = pp.solve(weighted(3000, 0.3, 2, lambda rng, n: rng.random(n)), objective="weight")
    hard = pp.solve(weighted(1500, 0.08, 3, lambda rng, n: rng.integers(1, 101, n)), 10, objective="weight")
    assert hard.iterations > 3 * easy.iterations and hard.gap < 0.017


def test_more_sweeps_bring_more_pricing_too():
    instance = weighted(1500, 0.2, 3, lambda rng, n: rng.random(n))
    short, long = (pp.solve(instance, objective="weight", iterations=sweeps) for sweeps in (45, 20_000))
    assert long.details["price_bound"] < short.details["price_bound"] and long.value > short.value


@pytest.mark.parametrize(("name", "cap", "optimum"), [("1000", 4, 13_208), ("500", 7, 12_546)])
def test_generated_uk_pools_end_optimal(data, name, cap, optimum):
    result = pp.solve(pp.read(data / f"kidney/uk_generated/uk2022-{name}.json.xz"), cap, objective="weight")
    assert (result.value, result.status) == (optimum, "optimal")
