from itertools import pairwise

import numpy as np
import pytest

from pathpack_dist.exact.enumeration import enumerate_columns
from pathpack_dist.exact.walks import Walks
from pathpack_dist.shard.ops import pricing, shuffle
from tests.bench import Bench
from tests.oracles import best_walks_bound, path_value, paths_from
from tests.support import small_graph

GRID = 2.0**-40


def priced(seed, cap, objective, probability):
    """A bench with random prices, and those prices by label."""
    graph, roots = small_graph(seed, nodes=12, arcs=26, weights="signed")
    graph.add_edge(roots[0], min(set(graph) - set(roots)), weight=1.0)
    bench = Bench(graph, roots, cap, objective, probability)
    price = (np.random.default_rng(seed).random(len(graph)) * ~bench.shard.is_root).astype(np.float32)
    bench.run(pricing.set_prices(bench.shards.own(price)), pricing.quote_current())
    return bench, {
        bench.input_label[node]: float(price[node]) * bench.shard.terms.scale for node in bench.shard.whole.names
    }


@pytest.mark.parametrize("cap", range(2, 8))
@pytest.mark.parametrize(("objective", "probability"), [("nodes", 1.0), ("weight", 1.0), ("weight", 0.7)])
def test_the_bound_is_that_of_all_walks_listed(cap, objective, probability):
    bench, prices = priced(cap, cap, objective, probability)
    cap = bench.problem.max_nodes
    (steps,) = bench.run(*pricing.evaluation(cap, GRID))
    expected = best_walks_bound(bench.graph, bench.roots, cap, prices, objective, probability)
    assert steps * GRID * bench.shard.terms.scale == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("temperature", [1.0, 0.05, 0.002])
@pytest.mark.parametrize("cap", [2, 3, 5, 7])
def test_loads_are_those_of_all_walks_listed(cap, temperature):
    bench, prices = priced(cap + 10, cap, "weight", 0.9)
    cap, heat = bench.problem.max_nodes, temperature * bench.shard.terms.scale

    def walks(walk):
        yield walk
        for node in bench.graph.successors(walk[-1]) if len(walk) < cap else ():
            if [node] != walk[-2:-1]:
                yield from walks([*walk, node])

    loads = dict.fromkeys(prices, 0.0)
    for root in bench.roots:
        listed = list(walks([root]))
        profit = np.array([path_value(bench.graph, w, "weight", 0.9) - sum(prices[node] for node in w) for w in listed])
        odds = np.exp2((profit - profit.max()) / heat)
        for walk, chance in zip(listed, odds / odds.sum(), strict=True):
            for node in walk[1:]:
                loads[node] += chance

    bench.run(pricing.end_walks(), *pricing.price_step(cap, temperature, 0.0, 0.0))
    for node, excess in zip(bench.shard.whole.names, bench.shard.prices.state[:, 3], strict=True):
        if not bench.shard.is_root[node]:
            assert 2**excess == pytest.approx(max(loads[bench.input_label[node]], 1 / 16), rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_pruning_keeps_every_path_that_falls_short_by_no_more_than_the_gap(seed):
    bench, prices = priced(seed, 5, "weight", 1.0)
    cap, slack = bench.problem.max_nodes, 1.5
    bound = best_walks_bound(bench.graph, bench.roots, cap, prices, "weight", 1.0)
    pairs = Walks(bench.problem, np.array([prices[label] for label in bench.label])).pairs(bound - slack)
    for root in bench.roots:
        best = best_walks_bound(
            bench.graph.subgraph(set(bench.graph) - set(bench.roots) | {root}), [root], cap, prices, "weight", 1.0
        )
        for path in paths_from(bench.graph, bench.roots, (root,), cap):
            profit = path_value(bench.graph, path, "weight") - sum(prices[node] for node in path)
            if best - sum(prices.values()) - profit <= slack:
                assert all(pairs[place, bench.arcs.index(path[place : place + 2])] for place in range(len(path) - 1))
    assert (
        pairs.sum() < Walks(bench.problem, np.zeros(bench.problem.nodes)).pairs(-np.inf).sum() or bench.problem.arcs < 4
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_core_is_the_arcs_on_walks_within_reach_and_listed_paths_are_those_within_the_slack(seed):
    bench, prices = priced(seed, 3 + seed % 4, "weight", 0.9)
    cap, reach = bench.problem.max_nodes, 0.8
    near = []
    for root in bench.roots:
        walks = [[root]]
        for walk in walks:
            walks += [[*walk, node] for node in bench.graph[walk[-1]] if len(walk) < cap and [node] != walk[-2:-1]]
        profit = [path_value(bench.graph, w, "weight", 0.9) - sum(prices[node] for node in w) for w in walks]
        near += [walk for walk, own in zip(walks[1:], profit[1:], strict=True) if max(profit) - own <= reach]

    limit, child = reach / bench.shard.terms.scale, np.full(len(bench.input_label), -1, np.int32)
    for choice in (
        pricing.queue_core(limit, 0.0, 99, 0, 0, None),
        pricing.queue_within(limit, bench.shards.own(child)),
    ):
        kept = bench.run(*pricing.evaluation(cap, GRID), *pricing.reduced_costs(cap), choice, shuffle.hand_over())[-1]
        assert {arc for arcs in kept for arc in bench.named(arcs)} == {arc for walk in near for arc in pairwise(walk)}
    walks = Walks(bench.problem, np.array([prices[label] for label in bench.label]))
    paths = enumerate_columns(walks, 0, 10_000, walks.bound - reach)
    listed = [[bench.arcs[arc] for arc in row if arc >= 0] for row in paths.arcs]
    assert sorted(listed) == sorted(list(pairwise(walk)) for walk in near if len(set(walk)) == len(walk))
