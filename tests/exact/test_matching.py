"""Two-way swaps alone, against networkx's matching."""

import networkx as nx
import pytest

import pathpack_dist as pp
from tests.support import change_settings


def swaps(seed, nodes=60):
    """Sparse enough for many blossoms, with some one-way arcs."""
    edges = nx.gnm_random_graph(nodes, nodes + seed % 30, seed)
    graph = nx.compose(edges.to_directed(), nx.gnm_random_graph(nodes, nodes // 3, seed, directed=True))
    return pp.Instance.from_networkx(graph), 2 * len(nx.max_weight_matching(graph.to_undirected(reciprocal=True)))


@pytest.mark.parametrize("seed", range(25))
def test_the_matching_is_the_largest_and_its_prices_prove_that(without_ray, seed):
    instance, most = swaps(seed)
    result = pp.solve(instance, 1, max_cycle=2)
    assert (result.value, result.status, result.iterations) == (most, "optimal", 0)
    assert pp.prove_bound(instance, result.prices, 1, max_cycle=2) == most
    assert pp.solve(instance, 1, max_cycle=2, shards=3).cycles == result.cycles


def test_equal_weights_are_a_matching_too():
    rings = nx.disjoint_union_all([nx.cycle_graph(size) for size in (3, 5, 9)]).to_directed()
    nx.set_edge_attributes(rings, 0.7, "weight")
    instance, rules = pp.Instance.from_networkx(rings), {"max_cycle": 2, "objective": "weight"}
    result = pp.solve(instance, 1, **rules)
    assert result.status == "optimal" and result.value == pytest.approx(14 * 0.7)
    assert sorted(len(nodes) for nodes, _ in result.prices.sets) == [3, 5, 9]
    assert pp.prove_bound(instance, result.prices, 1, **rules) == pytest.approx(14 * 0.7)
    assert pp.prove_bound(instance, dict(result.prices), 1, **rules) > 16 * 0.7


def test_swaps_too_many_for_the_driver_are_left_to_the_other_means(monkeypatch):
    change_settings(monkeypatch, swaps=3)
    instance, most = swaps(1)
    result = pp.solve(instance, 1, max_cycle=2)
    assert result.value == most and result.prices.sets is None
