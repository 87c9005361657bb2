"""`pp.sweeps`, `pp.generate` and `with_roots`."""

import math

import networkx as nx
import numpy as np
import pytest

import pathpack_dist as pp
from pathpack_dist.instance import in_memory
from tests.oracles import END, OUT, PlainMinSum
from tests.support import small_graph


@pytest.mark.parametrize("cap", [2, 3, 5, 6])
@pytest.mark.parametrize("seed", range(4))
def test_the_messages_give_the_papers_max_marginals(seed, cap):
    graph, roots = small_graph(seed, nodes=9, arcs=16)
    graph.add_edge(roots[0], min(set(graph) - set(roots)), weight=1)
    history = list(pp.sweeps(pp.Instance.from_networkx(graph, roots), cap, iterations=6))
    row = {arc: at for at, arc in enumerate(history[0].arcs)}
    depths = history[0].down.shape[1] + 1
    plain = PlainMinSum(list(row), roots, depths)

    def gain(sweep, node, depth, parent, child):
        if (parent != END and (parent, node) not in row) or (
            child != END and ((node, child) not in row or depth == depths)
        ):
            return -math.inf
        from_parent = 0 if parent == END else sweep.down[row[parent, node], depth - 2]
        return from_parent + (0 if child == END else sweep.up[row[node, child], depth - 1] + 1 + (depth == 1))

    for sweep in history:
        plain.sweep()
        for node, states in plain.states.items():
            for state in set(states) - {OUT}:
                assert gain(sweep, node, *state) == plain.cost(node, OUT) - plain.cost(node, state)


@pytest.mark.parametrize("options", [{}, {"damping": 0.4, "objective": "weight", "seed": 3}])
def test_the_best_sweep_is_what_bp_gives(options):
    instance = pp.generate(400, seed=2, weights=(1, 9))
    history = list(pp.sweeps(instance, 4, iterations=15, **options))
    result = pp.solve(instance, 4, method="bp", iterations=15, **options)
    best = max(history, key=lambda sweep: sweep.value)
    assert best.value == result.value and result.details["trace"][-1][1::2] == [best.value, best.number]


def test_damping_keeps_its_share_and_messages_settle_on_a_tree():
    instance = pp.Instance.from_networkx(nx.balanced_tree(2, 4, nx.DiGraph), [0])
    (plain, *_, settled), (damped, *_) = (list(pp.sweeps(instance, iterations=12, damping=own)) for own in (0, 0.25))
    is_finite = np.isfinite(plain.up)
    assert np.array_equal(damped.up[is_finite], 0.75 * plain.up[is_finite] - 0.25)  # they start at -1
    assert plain.change > 0 == settled.change and settled.value == 5
    with pytest.raises(pp.InputError, match="for the method bp"):
        pp.solve(instance, damping=0.5)


def arrays_of(instance):
    graph = in_memory(instance)
    return [own.tolist() for own in (graph.labels.values, graph.is_root, graph.tail, graph.head, graph.weight)]


def test_a_generated_graph_and_its_other_roots_are_those_of_the_files(cli):
    cli("generate", "--nodes", 500, "--degree", 2, "--seed", 4, "--weights", 1, 9, "--output", "g")
    instance = pp.generate(500, degree=2, seed=4, weights=(1, 9))
    assert arrays_of(instance) == arrays_of(pp.read("g.txt", "g.roots"))
    for choice in {"root_fraction": 0.3, "seed": 1}, {"roots": instance.roots[:5]}, {"roots_from_sources": True}:
        instance = instance.with_roots(**choice)
        fresh = pp.read("g.txt", **choice)
        assert arrays_of(instance) == arrays_of(fresh) and instance.dropped == fresh.dropped
