"""Answers and bounds with cycles, against brute force, a matching algorithm and published optima."""

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathpack_dist as pp
from tests.oracles import brute_force, cycle_value, path_value
from tests.support import WEIGHTS, random_instance, rows_of, small_graph

PROBLEMS = {
    "seed": st.integers(0, 10**6),
    "cap": st.integers(1, 5),
    "longest": st.integers(2, 4),
    "objective": st.sampled_from(["nodes", "arcs", "weight"]),
    "probability": st.sampled_from([1, 1, 0.5, 0.93]),
    "weights": st.sampled_from(sorted(WEIGHTS)),
}


@pytest.mark.parametrize("method", ["auto", "picef"])
@settings(max_examples=150)
@given(**PROBLEMS)
def test_small_graphs_end_optimal(method, seed, cap, longest, objective, probability, weights):
    graph, roots = small_graph(seed, 10, 12 + seed % 17, weights)
    roots = roots[: seed % 4]
    instance = pp.Instance.from_networkx(graph, roots)
    rules = {"max_cycle": longest, "objective": objective, "success_probability": probability}
    result, best = (
        pp.solve(instance, cap, method=method, **rules),
        brute_force(graph, roots, cap, objective, probability, longest),
    )
    found = [path_value(graph, path, objective, probability) for path in result.paths]
    found += [cycle_value(graph, cycle, objective, probability) for cycle in result.cycles]
    assert result.status == "optimal" and [result.value, sum(found)] == pytest.approx([best] * 2, rel=1e-8, abs=0)
    assert result.cycles == sorted(result.cycles) and all(cycle[0] == min(cycle) for cycle in result.cycles)
    if method == "auto":
        proven = pp.prove_bound(instance, result.prices, cap, **rules)
        assert best * (1 - 1e-9) <= proven <= result.details["price_bound"] * (1 + 2e-9)


@settings(max_examples=100)
@given(**PROBLEMS | {"longest": st.integers(2, 7)}, prices=st.lists(st.floats(0, 3), min_size=9, max_size=9))
def test_any_prices_prove_a_true_bound(seed, cap, longest, objective, probability, weights, prices):
    graph, roots = small_graph(seed, weights=weights)
    rules = {"max_cycle": longest, "objective": objective, "success_probability": probability}
    proven = pp.prove_bound(pp.Instance.from_networkx(graph, roots), dict(enumerate(prices)), cap, **rules)
    assert proven >= brute_force(graph, roots, cap, objective, probability, longest) * (1 - 1e-9)


@pytest.mark.parametrize(("seed", "objective"), [(1, "weight"), (2, "weight"), (3, "nodes"), (4, "nodes")])
def test_two_way_cycles_alone_are_a_maximum_weight_matching(seed, objective):
    graph, _ = small_graph(seed, 150, 500)
    pairs = [(a, b, cycle_value(graph, [a, b], objective)) for a, b in graph.edges if graph.has_edge(b, a)]
    (mutual := nx.Graph()).add_weighted_edges_from(pairs)
    best = sum(mutual.edges[pair]["weight"] for pair in nx.max_weight_matching(mutual))
    instance, rules = pp.Instance.from_networkx(graph), {"max_cycle": 2, "objective": objective}
    result = pp.solve(instance, 1, **rules)
    assert result.value == result.upper_bound == best <= pp.prove_bound(instance, result.prices, 1, **rules)


@pytest.mark.parametrize("lists_paths", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_trees_alone_find_and_prove_the_optimum(as_if_large, monkeypatch, seed, lists_paths):
    """After one sweep, so that they have a gap to close, and with relaxations that are rebuilt at every chance."""
    monkeypatch.setattr("pathpack_dist.exact.tree._SMALL", 0)
    if not lists_paths:
        monkeypatch.setattr("pathpack_dist.exact.finish.enumerate_columns", lambda *_: None)
    instance = random_instance(70, degree=7, seed=seed, mutual=0.1, weighted=True)
    rules = {"max_nodes": 3, "max_cycle": 4, "objective": "weight"}
    result, exact = pp.solve(instance, iterations=1, **rules), pp.solve(instance, method="picef", **rules)
    assert result.status == exact.status == "optimal" and result.value == pytest.approx(exact.value, rel=1e-8)
    assert result.details["bound_from"] == "exact finish"


def test_a_proof_adds_up_many_small_odd_parts(either_size):
    """Each ring of five leaves half a pair in the relaxation, which branching alone would take 2 ** 40 tries over."""
    rings = [(5 * ring + at, 5 * ring + (at + way) % 5) for ring in range(40) for at in range(5) for way in (1, 4)]
    result = pp.solve(pp.Instance.from_arcs(rings), 1, max_cycle=2, gap=0)
    assert (result.value, result.status) == (160, "optimal")


def test_published_optima(data):
    rows = rows_of(data / "kidney/cycle_optima.tsv")
    assert len(rows) > 60
    pools = {name: pp.read(data / "kidney" / name) for name in {row["file"] for row in rows}}
    for row in rows:
        rules = {"max_cycle": int(row["max_cycle"]), "success_probability": float(row["success_probability"])}
        result = pp.solve(pools[row["file"]], int(row["max_nodes"]), objective=row["objective"], **rules)
        assert (result.value, result.status) == (float(row["optimum"]), "optimal"), row


def test_prices_settle_in_one_pass_on_a_dense_pool_with_no_chains(data):
    pool = pp.read(data / "kidney/preflib/00036-00000211.wmd.xz")
    result = pp.solve(pool, 1, max_cycle=4, objective="arcs", iterations=42)
    assert result.details["price_bound"] < 1.01 * pp.solve(pool, 1, max_cycle=3, objective="arcs").value


def test_a_snap_graph_comes_close_to_a_bound_that_its_prices_prove(data):
    instance = pp.read(data / "snap/soc-Epinions1.txt.gz", data / "roots/soc-Epinions1.roots")
    result = pp.solve(instance, 5, max_cycle=3)
    assert result.gap < 0.002 and pp.prove_bound(instance, result.prices, 5, max_cycle=3) == result.upper_bound
