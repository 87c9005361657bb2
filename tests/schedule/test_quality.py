import networkx as nx
import numpy as np
import pytest

import pathpack_dist as pp
from pathpack_dist.model.generate import random_graph
from tests.support import random_instance, rows_of


def papers_graph(nodes, degree, seed):
    tail, head, roots = random_graph(nodes, 0.2, degree, seed)
    return pp.Instance.from_arcs(np.column_stack([tail, head]), roots)


@pytest.mark.parametrize(("degree", "gap"), [(2, 0.0005), (3, 0.007), (4, 0.01)])
def test_random_graphs_are_solved_within_their_gaps(degree, gap):
    assert pp.solve(papers_graph(10_000, degree, seed=7)).gap <= gap


@pytest.mark.parametrize(("method", "low", "high"), [("greedy", 0.98, 1.02), ("bp", 0.98, 1.1)])
def test_the_papers_means_are_reproduced(method, low, high):
    mean = np.mean([pp.solve(papers_graph(1000, 3, seed), method=method).value for seed in range(30)])
    assert low <= mean / {"greedy": 685.9, "bp": 746.3}[method] <= high


@pytest.mark.parametrize("seed", range(6))
def test_graphs_of_200_nodes_and_600_arcs_end_optimal(either_size, seed):
    graph = nx.gnm_random_graph(200, 600, seed, directed=True)
    nx.set_edge_attributes(
        graph, dict(zip(graph.edges, np.random.default_rng(seed).random(600), strict=True)), "weight"
    )
    instance = pp.Instance.from_networkx(graph, root_fraction=0.2, seed=seed)
    assert pp.solve(instance, 4 + seed % 3, objective=["nodes", "weight"][seed % 2]).status == "optimal"


def test_auto_agrees_with_the_integer_program_past_the_reach_of_brute_force():
    instance = random_instance(400, degree=2, weighted=True)
    ours, exact = (pp.solve(instance, objective="weight", method=method, gap=0) for method in ("auto", "picef"))
    assert ours.status == exact.status == "optimal"
    assert ours.value == pytest.approx(exact.value, rel=1e-9)


def test_hubs_and_dense_clusters():
    graph = nx.complete_graph(60, nx.DiGraph)
    graph.add_edges_from((hub, leaf) for hub in (0, 1) for leaf in range(100, 10_100))
    graph.add_edges_from((leaf, 1) for leaf in range(100, 10_100))
    graph.add_edges_from((-root, root) for root in range(1, 21))
    result = pp.solve(pp.Instance.from_networkx(graph, range(-20, 0)))
    assert (result.value, result.status) == (20 + 60 + 2, "optimal")


@pytest.mark.parametrize(("name", "value", "gap"), [("p2p-Gnutella08", 1936, 0), ("wiki-Vote", 2867, 0)])
def test_snap_graphs(data, name, value, gap):
    result = pp.solve(pp.read(data / f"snap/{name}.txt.gz", data / f"roots/{name}.roots"))
    assert result.value >= value and result.gap <= gap


def test_bp_covers_the_papers_count_on_amazon(data):
    instance = pp.read(data / "snap/amazon0302.txt.gz", data / "roots/amazon0302.roots")
    assert pp.solve(instance, method="bp", iterations=12, orders=1).value >= 180_903


@pytest.mark.parametrize("objective", ["nodes", "arcs", "weight"])
def test_kidney_pools_end_at_their_proven_optima(data, objective):
    rows = rows_of(data / "kidney/optima.tsv")
    results = [
        pp.solve(pp.read(data / "kidney" / row["file"]), int(row["max_nodes"]), objective=objective) for row in rows
    ]
    assert {result.status for result in results} == {"optimal"}
    assert [result.value for result in results] == pytest.approx([float(row[objective]) for row in rows], abs=1e-6)
