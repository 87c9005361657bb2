import math
import random

import networkx as nx
import pytest

from pathpack_dist.shard.ops import sweeping
from tests.bench import Bench
from tests.oracles import END, OUT, PlainMinSum, brute_force
from tests.support import small_graph


def kernel_gains(bench):
    """A function from a node's state to how much better the kernel's messages find it than staying out."""
    (messages,) = bench.shard.beliefs.export()
    row = {arc: index for index, arc in enumerate(bench.named(messages))}
    cap = bench.problem.max_nodes

    def gain(node, state):
        if state == OUT:
            return 0
        depth, parent, child = state
        total = 0.0
        if parent != END:
            if (parent, node) not in row or (depth == 2) != (parent in bench.roots):
                return -math.inf
            total += messages.down[row[parent, node], depth - 3]
        if child != END:
            if (node, child) not in row or depth == cap:
                return -math.inf
            total += messages.up[row[node, child], depth - 1] + (2 if depth == 1 else 1)
        return total if total > -1e20 else -math.inf

    return gain


@pytest.mark.parametrize("cap", [2, 3, 4, 5, 6, 10])
@pytest.mark.parametrize("seed", range(5))
def test_max_marginals_equal_the_papers_plain_min_sum(seed, cap):
    graph, roots = small_graph(seed, nodes=8 if cap < 10 else 14, arcs=13 if cap < 10 else 24)
    graph.add_edge(roots[0], min(set(graph) - set(roots)))
    bench = Bench(graph, roots, cap)
    plain = PlainMinSum(bench.arcs, bench.roots, bench.problem.max_nodes)
    bench.run(sweeping.restart())
    for _ in range(cap + 2):
        bench.run(sweeping.sweep(0.0, 0.0))
        plain.sweep()
        gain = kernel_gains(bench)
        for node, states in plain.states.items():
            expected = {state: plain.cost(node, OUT) - plain.cost(node, state) for state in states}
            assert {state: gain(node, state) for state in states} == expected


@pytest.mark.parametrize("seed", range(20))
def test_on_a_tree_the_max_marginals_are_exact(seed):
    rng, cap = random.Random(seed), 2 + seed % 6
    graph = nx.DiGraph()
    for node in range(1, 14):
        other = rng.randrange(max(0, node - 3), node)
        graph.add_edges_from(
            rng.choice([[(other, node)], [(other, node), (node, other)]]) + [(node, other)] * (node % 4 == 0)
        )
    roots = [0, 4, 8, 12]
    bench = Bench(graph, roots, cap)
    assert bench.run(sweeping.restart(), *[sweeping.sweep(0.0, 0.0)] * 30, sweeping.check_fixed_point()) == [True]
    gain, optimum = kernel_gains(bench), brute_force(graph, roots, cap)
    for node, states in PlainMinSum(bench.arcs, bench.roots, bench.problem.max_nodes).states.items():
        without = brute_force(graph.subgraph(set(graph) - {node}), [root for root in roots if root != node], cap)
        assert without + max(gain(node, state) for state in states) == optimum
