"""Inputs that fall into parts: each is proven as if alone, and fixing by a part's own gap loses no better plan."""

import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

import pathpack_dist as pp
from pathpack_dist.exact.components import by_own_gaps, components
from pathpack_dist.exact.enumeration import enumerate_columns
from pathpack_dist.exact.packing import SetPacking
from pathpack_dist.exact.walks import Walks
from pathpack_dist.instance import in_memory
from pathpack_dist.model.options import Rules
from pathpack_dist.model.problem import Problem
from tests.oracles import brute_force
from tests.support import small_graph


def union(parts):
    graph, roots = nx.DiGraph(), []
    for part, part_roots in parts:
        roots += [len(graph) + root for root in part_roots]
        graph = nx.disjoint_union(graph, part)
    return graph, roots


def packing_of(graph, roots):
    problem = Problem.whole(in_memory(pp.Instance.from_networkx(graph, roots)), Rules(3, "weight", 1.0, 3))
    return SetPacking.of(enumerate_columns(Walks(problem), 3, 10**4))


def every_choice(packing, chosen=(), first=0):
    yield np.array(chosen, int)
    for column in range(first, packing.columns.number):
        if packing.admits(np.array([*chosen, column])):
            yield from every_choice(packing, (*chosen, column), column + 1)


@pytest.mark.parametrize("options", [{}, {"gap": 0}])
def test_many_triangles_are_proven(either_size, options):
    """The relaxation takes half of each swap, and one tree over them all would need 2 ** 60 leaves."""
    rng, graph = random.Random(0), nx.disjoint_union_all([nx.complete_graph(3)] * 60).to_directed()
    nx.set_edge_attributes(graph, {arc: rng.randint(50, 99) for arc in graph.edges}, "weight")
    swaps = [combinations(range(first, first + 3), 2) for first in range(0, 180, 3)]
    best = sum(max(graph[a][b]["weight"] + graph[b][a]["weight"] for a, b in pairs) for pairs in swaps)
    result = pp.solve(pp.Instance.from_networkx(graph), 1, max_cycle=2, objective="weight", **options)
    assert (result.value, result.status) == (best, "optimal")


@pytest.mark.parametrize(("weights", "link"), [("whole", -1e6), ("real", -1e6), ("cents", None)])
@pytest.mark.parametrize("goal", [{"objective": "weight"}, {"rank": "weight,exchanges"}])
def test_a_union_is_worth_the_sum_of_its_parts(either_size, goal, weights, link):
    parts = [small_graph(seed, 8, 14, weights) for seed in range(90)]
    graph, roots = union(parts)
    if link:
        graph.add_weighted_edges_from((node, node + 8, link) for node in range(len(graph) - 8))
    result = pp.solve(pp.Instance.from_networkx(graph, roots), 3, max_cycle=3, **goal)
    assert result.value == pytest.approx(sum(brute_force(*part, 3, "weight", 1.0, 3) for part in parts), rel=1e-9)
    assert result.status == "optimal"


@pytest.mark.parametrize("seed", range(10))
def test_components_are_those_of_shared_nodes_and_side_rows(seed):
    packing = packing_of(*union(small_graph(seed + part, 5, 6) for part in range(6)))
    entry = np.random.default_rng(seed).random(packing.columns.number) < 0.05
    packing = packing.with_side(-1.0 * entry, -1)
    shared = nx.Graph((f"column {column}", row) for (column, _), row in np.ndenumerate(packing.members) if row >= 0)
    shared.add_edges_from((f"column {column}", "side") for column in np.flatnonzero(entry))
    expected = {frozenset(name for name in part if "column" in str(name)) for part in nx.connected_components(shared)}
    component, sizes = components(packing)
    assert {frozenset(f"column {at}" for at in np.flatnonzero(component == n)) for n in range(len(sizes))} == expected


@pytest.mark.parametrize("seed", range(40))
def test_fixing_by_any_prices_keeps_a_best_plan_and_a_true_bound(seed):
    rng, packing = np.random.default_rng(seed), packing_of(*union(small_graph(seed + part, 4, 4) for part in (0, 99)))
    cost, choices = packing.columns.values(), list(every_choice(packing))
    plan, duals = choices[rng.integers(len(choices))], rng.uniform(0, 8, packing.rows)
    while (profit := cost - packing.charges(duals, np.arange(len(cost)))).max(initial=0) > 0:
        duals[packing.members[profit.argmax(), 1]] += profit.max() + 1e-9
    split = by_own_gaps(packing, cost, packing.priced(cost, duals), plan, 1.0)

    def gain(part):
        return max(cost[choice].sum() for choice in choices if np.isin(choice, part.columns).all()) - part.value

    assert split.value + sum(map(gain, split.parts)) == max(cost[choice].sum() for choice in choices)
    assert all(gain(part) <= part.loss + split.margin for part in split.parts)
