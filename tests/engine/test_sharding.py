import networkx as nx
import numpy as np
import pytest

import pathpack_dist as pp
from partitioning import threads
from partitioning.partitioners import has_metis
from tests.support import change_settings, random_instance

SPLITS = [(2, "metis" if has_metis() else "blobs", 1), (3, "blobs", 2), (7, "auto", 1), (1, "auto", 3)]


def outcome(result):
    return result.paths, result.value, result.upper_bound, result.iterations, result.stop_reason


@pytest.mark.parametrize(
    "options",
    [
        {"method": "bp", "iterations": 12},
        {"iterations": 60},
        {"iterations": 40, "max_nodes": 7, "objective": "weight", "success_probability": 0.9},
        {"iterations": 30, "max_nodes": 3, "objective": "weight"},
    ],
)
def test_the_answer_is_the_same_for_any_shards_partitioner_and_threads(without_ray, monkeypatch, options):
    monkeypatch.setattr(threads, "GRAIN", 500)  # so that a small graph is threaded, and its interior deferred
    instance = random_instance(5000, weighted=True)
    expected = outcome(pp.solve(instance, shards=1, seed=3, **options))
    for shards, partitioner, team in SPLITS:
        result = pp.solve(instance, shards=shards, partitioner=partitioner, threads=team, seed=3, **options)
        assert outcome(result) == expected
    assert options.get("max_nodes") == 3 or pp.solve(instance, seed=4, **options).paths != expected[0]


def test_pricing_on_a_core_is_the_same_on_any_shards(without_ray, monkeypatch):
    change_settings(monkeypatch, small=0)
    instance = random_instance(2000, degree=12, weighted=True)
    one, many = (pp.solve(instance, objective="weight", iterations=200, shards=shards) for shards in (1, 3))
    assert (outcome(one), one.prices) == (outcome(many), many.prices)


@pytest.mark.parametrize("method", ["auto", "bp"])
def test_empty_shards_work(without_ray, method):
    instance = random_instance(12, weighted=True)
    one, many = (
        pp.solve(instance, method=method, objective="weight", iterations=20, shards=shards) for shards in (1, 14)
    )
    assert outcome(one) == outcome(many) and many.iterations
    assert 0 in [shard["arc_ends"] for shard in many.details["shards"]]


@pytest.mark.parametrize("objective", ["nodes", "weight"])
def test_search_over_regions_is_the_same_on_any_shards_and_loses_little(without_ray, monkeypatch, objective):
    instance, options = random_instance(6000, degree=6, weighted=True), {"objective": objective, "iterations": 170}
    whole = pp.solve(instance, **options)
    monkeypatch.setattr("pathpack_dist.primal.regions.MOST_ARCS", 2000)
    one, many = (pp.solve(instance, shards=shards, threads=shards, **options) for shards in (1, 3))
    assert outcome(one) == outcome(many) and one.paths != whole.paths and one.value > 0.995 * whole.value


@pytest.mark.parametrize("partitioner", ["auto", "blobs", *["metis"] * has_metis()])
def test_a_grid_with_shuffled_labels_is_cut_little_and_evenly(without_ray, partitioner, capfd):
    grid = nx.convert_node_labels_to_integers(nx.DiGraph(nx.grid_2d_graph(100, 100)))
    instance = pp.Instance.from_arcs(
        np.random.default_rng(0).permutation(10_000)[np.array(grid.edges)], root_fraction=0.1
    )
    split = pp.solve(instance, method="bp", iterations=1, shards=4, partitioner=partitioner).details["partition"]
    assert split["cut"] < 0.15 and split["balance"] < 1.1
    assert capfd.readouterr() == ("", "")
