"""Paths of any length, and ends and shared roots on the shards: on graphs that brute force can't reach."""

import math

import networkx as nx
import numpy as np
import pytest

import pathpack_dist as pp
from pathpack_dist.exact.links import broken_rows
from pathpack_dist.instance import in_memory
from tests.support import Crash, change_settings, crash_after, graph_files, random_instance, rows_of, time_up_after


def with_weights(graph, seed):
    weights = np.random.default_rng(seed).integers(1, 100, len(graph.edges)).tolist()
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    return graph


@pytest.mark.parametrize("cap", [math.inf, 10**9, 100])
def test_with_no_cycle_the_answer_is_the_best_matching(cap):
    graph = nx.DiGraph((a, b) for a, b in nx.gnm_random_graph(120, 1500, seed=1).edges)
    roots = [node for node, degree in with_weights(graph, 1).in_degree if not degree]
    # Each non-root receives from one node, which is itself if it stays out.
    pairs = nx.Graph(((a, "gives"), b, {"weight": 10**6 + weight}) for a, b, weight in graph.edges(data="weight"))
    pairs.add_edges_from((((node, "gives"), node) for node in set(graph) - set(roots)), weight=10**6)
    best = sum(pairs.edges[pair]["weight"] - 10**6 for pair in nx.max_weight_matching(pairs))
    instance = pp.Instance.from_networkx(graph, roots)
    result = pp.solve(instance, cap, objective="weight")
    assert (result.value, result.status, result.iterations) == (best, "optimal", 0)
    assert pp.prove_bound(instance, result.prices, cap, objective="weight") == best


@pytest.mark.parametrize("seed", range(3))
def test_cut_sets_prove_what_highs_does(seed):
    graph = with_weights(nx.gnm_random_graph(40, 110, seed=seed, directed=True), seed)
    graph.add_weighted_edges_from([(head, tail, 90) for tail, head in list(graph.edges)[::4]])
    instance = pp.Instance.from_networkx(graph, [0, 1])
    result = pp.solve(instance, math.inf, objective="weight")
    assert result.status == "optimal" and result.price_bound > result.value
    assert result.value == pp.solve(instance, 40, objective="weight", method="kep").value


@pytest.mark.parametrize("seed", [4, 8, 15, 16])
def test_no_row_is_added_that_the_relaxation_already_meets(monkeypatch, seed):
    """It would change nothing, and so be added for ever."""
    seen = set()

    def only_new_rows(problem, share):
        rows = broken_rows(problem, share)
        assert rows.column.tobytes() not in seen or not len(rows.column)
        seen.add(rows.column.tobytes())
        return rows

    monkeypatch.setattr("pathpack_dist.exact.cut_sets.broken_rows", only_new_rows)
    graph = with_weights(nx.gnm_random_graph(80, 220, seed=seed, directed=True), seed)
    instance = pp.Instance.from_networkx(graph, [0, 1, 2])
    result = pp.solve(instance, math.inf, objective="weight", ends=range(3, 80, 3), gap=0)
    assert result.status == "optimal" and len(seen) > 1


def neighbours_on_a_map(nodes, radius, seed):
    """Every arc is two-way, so the relaxation is far from whole."""
    return with_weights(nx.random_geometric_graph(nodes, radius, seed=seed).to_directed(), seed)


@pytest.mark.parametrize("seed", [1, 3, 6])
def test_a_dive_gains_what_splicing_leaves(monkeypatch, seed):
    instance = pp.Instance.from_networkx(neighbours_on_a_map(200, 0.11, seed), range(3))
    monkeypatch.setattr("pathpack_dist.exact.cut_sets._CLOSINGS", 0)
    dived = pp.solve(instance, math.inf, objective="weight")
    monkeypatch.setattr("pathpack_dist.exact.cut_sets._DIVING", 0)
    assert dived.gap < pp.solve(instance, math.inf, objective="weight").gap / 2


@pytest.mark.parametrize("seed", [195, 221])
def test_a_part_is_not_split_into_itself(seed):
    """Here a part has a link from a node that only another part covers."""
    instance = pp.Instance.from_networkx(neighbours_on_a_map(150, 0.085, seed), range(10))
    assert pp.solve(instance, math.inf, objective="weight", min_nodes=5, max_cycle=3).status == "optimal"


def test_splicing_alone_comes_near_the_bound_from_few_roots(monkeypatch):
    change_settings(monkeypatch, linked=0)
    instance = pp.Instance.from_networkx(nx.gnm_random_graph(4000, 16_000, seed=1, directed=True), [0, 1])
    result = pp.solve(instance, math.inf)
    assert result.gap < 0.005 and max(map(len, result.paths)) > 1000
    pp.verify(instance, result, prices=result.prices, upper_bound=result.upper_bound)


def test_a_large_cap_starts_from_the_plan_with_none(without_ray):
    instance = pp.Instance.from_networkx(nx.gnm_random_graph(2000, 6000, seed=1, directed=True), range(60))
    one, many = (pp.solve(instance, 20, iterations=5, shards=shards) for shards in (1, 3))
    assert one.paths == many.paths and many.iterations == 5 and many.shards == 3
    assert next(point[1] for point in one.details["trace"] if point[1]) > 0.9 * one.upper_bound
    pp.verify(instance, one, prices=one.prices)


@pytest.mark.parametrize("reports", [0, 1, 2, 3])
def test_a_time_limit_leaves_a_legal_plan_and_a_true_bound(monkeypatch, reports):
    instance = random_instance(800, weighted=True)
    best = pp.solve(instance, math.inf, objective="weight").value
    result = pp.solve(instance, math.inf, objective="weight", **time_up_after(monkeypatch, reports))
    assert result.stop_reason == "time_limit" and result.value <= best <= result.upper_bound


def test_no_cap_is_refused_at_once_where_one_process_lacks_the_memory(cli, tmp_path, monkeypatch):
    files = graph_files(tmp_path, 100)
    monkeypatch.setattr("pathpack_dist.formats.request.Files.size", lambda _: 10**15)
    status, _, error = cli("solve", *files, "-K", "inf")
    assert status == 2 and "solved in one process" in error and "needs about" in error


def with_rules(nodes):
    instance = random_instance(nodes, degree=4, weighted=True)
    graph = in_memory(instance)
    table = {root: {"paths": 3} for root in instance.roots[::4]}
    return instance, {"ends": graph.labels.values[~graph.is_root][::3], "min_nodes": 3, "nodes": table}


@pytest.mark.parametrize("options", [{}, {"objective": "weight", "max_cycle": 3, "max_nodes": 7}])
def test_ends_and_shared_roots_are_the_same_on_any_shards(without_ray, options):
    instance, rules = with_rules(4000)
    one, many = (pp.solve(instance, shards=shards, iterations=300, **rules, **options) for shards in (1, 3))
    assert (one.paths, one.prices) == (many.paths, many.prices)
    assert one.gap < 0.02 and len({path[0] for path in one.paths}) < len(one.paths)
    assert pp.prove_bound(instance, one.prices, **rules, **options) <= one.price_bound * (1 + 1e-9)


def test_cuts_know_the_rules(monkeypatch):
    monkeypatch.setattr("pathpack_dist.schedule.stages.finish", lambda *_: None)
    change_settings(monkeypatch, free_work=0, least_progress=0.2)
    instance = pp.Instance.from_networkx(nx.powerlaw_cluster_graph(600, 3, 0.9, seed=1), range(500, 560))
    rules = {"ends": range(0, 500, 3), "min_nodes": 4, "nodes": {root: {"paths": 2} for root in range(500, 520)}}
    result = pp.solve(instance, 6, max_cycle=2, gap=1e-4, **rules)
    assert result.prices.sets is not None
    pp.verify(instance, result, prices=result.prices, upper_bound=result.price_bound)


def test_a_run_with_rules_resumes_and_is_held_to_them(tmp_path):
    instance, rules = with_rules(3000)
    options = {"iterations": 100, "checkpoint": tmp_path, **rules}
    with pytest.raises(Crash):
        pp.solve(instance, **options, checkpoint_every=0, progress=crash_after(25))
    for other in {"min_nodes": 4}, {"ends": None}, {"nodes": None}:
        with pytest.raises(pp.InputError, match="other roots or rules"):
            pp.solve(instance, **options | other)
    assert pp.solve(instance, **options).paths == pp.solve(instance, iterations=100, **rules).paths


def test_shards_that_read_the_input_take_the_rules(tmp_path, without_ray, small_pieces):
    graph, _, roots = graph_files(tmp_path, 3000)
    whole = pp.read(graph, roots)
    options = {"nodes": {root: {"paths": 2} for root in whole.roots}, "min_nodes": 4, "iterations": 50}
    result = pp.solve(pp.open_graph(graph, roots), shards=3, **options)
    assert result.paths == pp.solve(whole, **options).paths and "pieces_read" in result.details["shards"][0]
    again = pp.solve(pp.open_graph(graph, roots), shards=2, start=result, exclude=[result.paths[0][1]], **options)
    assert len(again.details["changes"]["kept"]) > 0.7 * len(result.paths)


def test_collected_optima(data, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(data / "long")
    for row in rows_of("optima.tsv"):
        (graph,) = (path for suffix in ("txt", "csv") for path in (data / "long").glob(f"{row['graph']}.{suffix}"))
        options = ["--roots", f"{row['graph']}.roots", "-K", "inf", *row["options"].split()]
        assert cli("solve", graph, *options, "-o", tmp_path / "r.json")[0] == 0
        result = pp.Result.load(tmp_path / "r.json")
        assert (result.value, result.status) == (int(row["optimum"]), "optimal")
