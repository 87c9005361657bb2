import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathpack_dist as pp
from tests.oracles import brute_force, path_value
from tests.support import WEIGHTS, change_settings, skip_stages, small_graph, treat_as_large


@st.composite
def cases(draw, discounted=True):
    nodes = draw(st.integers(2, 11))
    graph, roots = small_graph(draw(st.integers(0, 10**6)), nodes, 2 * nodes, draw(st.sampled_from(list(WEIGHTS))))
    rules = {
        "max_nodes": draw(st.integers(2, 7)),
        "objective": draw(st.sampled_from(["weight", "nodes", "arcs"])),
        "success_probability": draw(st.sampled_from([1.0, 0.9, 0.3])) if discounted else 1.0,
    }
    return graph, roots, rules


def solved(case, **options):
    """Checks value <= optimum <= bound, and that `optimal` is true if claimed. Gives the result."""
    graph, roots, rules = case
    optimum = brute_force(graph, roots, *rules.values())
    result = pp.solve(pp.Instance.from_networkx(graph, roots), **rules, **options)
    slack = 1e-9 * optimum
    worth = sum(path_value(graph, path, rules["objective"], rules["success_probability"]) for path in result.paths)
    assert result.value == pytest.approx(worth, rel=1e-9, abs=0)
    assert 0 <= result.value <= optimum + slack
    assert result.upper_bound is None or optimum <= result.upper_bound + slack
    assert result.status == "feasible" or result.value >= optimum - slack
    if result.prices is not None:
        proven = pp.prove_bound(pp.Instance.from_networkx(graph, roots), result.prices, **rules)
        claimed = result.upper_bound if result.details["bound_from"] == "prices" else result.details["price_bound"]
        assert optimum - slack <= proven <= claimed * (1 + 2e-9)
    return result


@pytest.mark.parametrize("is_small", [True, False])
@settings(max_examples=300)
@given(case=cases())
def test_auto_ends_optimal(is_small, case):
    with pytest.MonkeyPatch.context() as patch:
        if not is_small:
            treat_as_large(patch)
        assert solved(case).status == "optimal"


@settings(max_examples=150)
@given(cases())
def test_the_prices_alone_never_claim_too_much(case):
    with pytest.MonkeyPatch.context() as patch:
        skip_stages(patch, "_finish")
        assert solved(case, iterations=30).upper_bound is not None


@pytest.mark.parametrize("exact", [True, False])
@settings(max_examples=75)
@given(case=cases())
def test_a_tiny_core_never_makes_it_claim_too_much(exact, case):
    tiny = {"width": 1, "pricing_width": 1, "sparse": 0, "small": 0, "pricing_reach": 1e-3}
    with pytest.MonkeyPatch.context() as patch:
        change_settings(patch, **tiny, first_reach=1e-9, reach_per_slack=1e-9)
        skip_stages(patch, "_search")  # or the opening's search would solve most cases
        if not exact:
            skip_stages(patch, "_finish")
        assert solved(case, iterations=200).status == "optimal" or not exact


@settings(max_examples=150)
@given(cases())
def test_the_search_over_listed_paths_ends_optimal_by_itself(case):
    with pytest.MonkeyPatch.context() as patch:
        skip_stages(patch, "_sweep", "_search")
        assert solved(case).status == "optimal"


@pytest.mark.parametrize("method", ["picef", "pcd", "kep"])
@settings(max_examples=80)
@given(data=st.data())
def test_the_integer_programs_end_optimal(method, data):
    """Unless a weight so dwarfs the answer that HiGHS's tolerances can't be trusted with it."""
    result = solved(case := data.draw(cases(discounted=method == "picef")), method=method)
    graph, roots, rules = case
    optimum = brute_force(graph, roots, *rules.values())
    largest = max(abs(weight) for *_, weight in graph.edges(data="weight")) if rules["objective"] == "weight" else 1
    assert result.value >= optimum - 1e-6 * largest
    assert result.status == "optimal" or largest > 5 * optimum


@pytest.mark.parametrize("method", ["bp", "greedy"])
@settings(max_examples=80)
@given(case=cases())
def test_the_papers_heuristics_are_valid_and_claim_no_bound(method, case):
    result = solved(case, method=method, orders=3)
    assert (result.upper_bound, result.gap, result.status) == (None, None, "feasible")
    graph, roots, rules = case
    if rules["objective"] != "weight":  # then any path gains, so a root that could reach a free node is not left idle
        used = {node for path in result.paths for node in path} | set(roots)
        idle = set(roots) - {path[0] for path in result.paths}
        assert not [root for root in idle if set(graph[root]) - used] or method == "bp"
        assert result.paths or not any(set(graph[root]) - set(roots) for root in roots)


@settings(max_examples=80)
@given(cases())
def test_greedy_is_exhaustive_for_one_root(case):
    graph, roots, rules = case
    optimum = brute_force(graph, roots[:1], *rules.values())
    assert solved((graph, roots[:1], rules), method="greedy", orders=1).value == pytest.approx(optimum, rel=1e-9, abs=0)
