import sys

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse

import pathpack_dist as pp
from pathpack_dist.model.generate import random_graph
from tests.support import run

ROWS = [(0, 1, 1.0), (1, 2, 2.0), (0, 3, 2.5), (2, 4, 1.0)]
COLUMNS = dict(zip(["source", "target", "weight"], zip(*ROWS, strict=True), strict=True))


@pytest.mark.parametrize(
    "make",
    [
        lambda: pp.Instance.from_arcs(iter(ROWS), {0}),
        lambda: pp.Instance.from_arcs(np.array(ROWS), np.array([0])),
        lambda: pp.Instance.from_arrow(pa.table(COLUMNS), roots_from_sources=True),
        lambda: pp.Instance.from_dataframe(
            pd.DataFrame(COLUMNS, index=list("abcd"))[["weight", "target", "source"]], [0]
        ),
        lambda: pp.Instance.from_networkx(nx.DiGraph([(a, b, {"w": w}) for a, b, w in ROWS]), [0], weight="w"),
        lambda: pp.Instance.from_scipy(
            scipy.sparse.csr_array((COLUMNS["weight"], (COLUMNS["source"], COLUMNS["target"])), (5, 5)), [0]
        ),
    ],
)
def test_every_way_in_gives_the_same_answer(make):
    result = pp.solve(make(), 3, objective="weight")
    assert (result.paths, result.value) == ([[0, 1, 2]], 3.0)
    assert list(result.to_networkx().edges(data="weight")) == [(0, 1, 1.0), (1, 2, 2.0)]
    expected = {"path": [1, 1, 1], "position": [1, 2, 3], "node": [0, 1, 2], "weight": [None, 1.0, 2.0]}
    assert result.to_arrow().to_pydict() == expected


@pytest.mark.parametrize(
    "labels",
    [[-(2**63), 2**63 - 1, 2**53 + 1], [2**64 - 1, 0, 5], [-1, 2**64, 3], ["7", 7, "007"], [(0, 1), (0, 2), "x"]],
)
def test_labels_come_back_as_given(labels):
    a, b, c = labels
    (path,) = pp.solve(pp.Instance.from_arcs([(a, b), (b, c)], [a])).paths
    assert path == labels and list(map(type, path)) == list(map(type, labels))


def test_dropped_arcs_are_counted_and_the_heaviest_repeat_stays():
    instance = pp.Instance.from_arcs([(0, 1, 1), (0, 1, 5), (0, 1, 2), (1, 1, 9), (1, 0, 9), (0, 0, 9)], [0])
    assert instance.dropped == {"self_loops": 2, "repeated_arcs": 2, "arcs_into_roots": 1}
    assert pp.solve(instance, objective="weight").value == 5


def test_an_undirected_graph_is_walked_both_ways():
    assert pp.solve(pp.Instance.from_networkx(nx.path_graph(4), [3])).paths == [[3, 2, 1, 0]]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: pp.solve(pp.Instance.from_arcs(ROWS)), "no roots"),
        (lambda: pp.solve(pp.Instance.from_arcs(ROWS, [])), "no roots"),
        (lambda: pp.Instance.from_arcs(ROWS, [9]), "root 9 is not a node"),
        (lambda: pp.Instance.from_arcs(ROWS, [0], root_fraction=0.5), "one way only"),
        (lambda: pp.Instance.from_arcs([(0, 1), (1, 2, 3)], [0]), "arc 2"),
        (lambda: pp.Instance.from_arcs([(0, 1, float("nan"))], [0]), "finite"),
        (lambda: pp.Instance.from_arrow(pa.table({"a": [0, None], "b": [1, 2]}), [0]), "row 2: the source is missing"),
        (lambda: pp.Instance.from_arrow(pa.table({"a": [0.5], "b": [1.0]}), [0]), "integers or strings"),
        (lambda: pp.solve(pp.Instance.from_arcs([(0, 1)], [0]), objective="weight"), "needs arc weights"),
    ],
)
def test_bad_input_is_refused(make, cause):
    with pytest.raises(pp.InputError, match=cause):
        make()


def test_the_generator_follows_the_papers_model():
    tail, head, roots = random_graph(50_000, 0.2, 3, seed=1)
    assert len(tail) == pytest.approx(50_000 * 0.8 * 3, rel=0.01)
    assert head.min() >= 10_000 and not (tail == head).any() and len(set(zip(tail, head, strict=True))) == len(tail)
    assert len(roots) == pytest.approx(10_000 * (1 - np.exp(-2.4)), rel=0.01)
    assert np.bincount(head)[10_000:].var() == pytest.approx(3, rel=0.05)
    assert len(random_graph(6, 0.5, 6, seed=0)[0]) == 6 * 3 - 3


def test_importing_and_help_load_nothing_heavy():
    heavy = {"ray", "numba", "numpy", "pyarrow", "networkx", "highspy"}
    program = "import sys, pathpack_dist.cli.arguments as a; a.parser().format_help(); "
    run([sys.executable, "-c", f"{program}assert not {heavy} & set(sys.modules)"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda own: pp.solve(own, timelimit=3), r"solve\(\) has no option 'timelimit'; did you mean 'time_limit'"),
        (lambda own: pp.solve(own, K=3), r"solve\(\) has no option 'K'; it takes .*max_nodes"),
        (lambda _: pp.open_graph("g", delimeter=","), r"open_graph\(\) .* 'delimiter'"),
        (lambda _: pp.Instance.from_arcs([], root=[1]), r"from_arcs\(\) .* 'roots'"),
    ],
)
def test_an_unknown_keyword_is_named_with_the_nearest(call, message):
    with pytest.raises(TypeError, match=message) as refusal:
        call(pp.Instance.from_arcs([(1, 2)], [1]))
    assert isinstance(refusal.value, pp.InputError)
