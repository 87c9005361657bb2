import json
import math
import random

import networkx as nx
import pyarrow as pa
import pytest
from pyarrow import parquet

import pathpack_dist as pp
from tests.oracles import best_walks_bound, brute_force
from tests.support import PROJECT, graph_files, small_graph

RELEASED = PROJECT / "tests/releases/1"
TRIANGLE = "r a\na b\nb c\nc a\n"


@pytest.mark.parametrize("seed", range(30))
def test_any_prices_prove_the_bound_of_all_walks_listed(seed):
    rng, (graph, roots) = random.Random(seed), small_graph(seed, 12, 40, "real")
    prices, cap = {node: rng.random() / 2 for node in graph if node not in roots}, 2 + seed % 4
    rules = {"objective": rng.choice(["nodes", "arcs", "weight"]), "success_probability": 0.9}
    proven = pp.prove_bound(pp.Instance.from_networkx(graph, roots), prices, cap, **rules)
    graph.remove_edges_from(list(graph.in_edges(roots)))
    assert proven == pytest.approx(
        best_walks_bound(graph, roots, cap, prices | dict.fromkeys(roots, 0), *rules.values())
    )
    assert proven >= brute_force(graph, roots, cap, *rules.values())


@pytest.mark.parametrize("name", ["p.csv", "p.parquet"])
def test_solve_then_verify(cli, tmp_path, name):
    graph, *roots = graph_files(tmp_path, 6000)
    assert cli("solve", graph, *roots, "--iterations", 50, "-o", "r.json", "--prices", name)[0] == 0
    result = pp.Result.load("r.json")
    status, out, _ = cli("verify", graph, "r.json", *roots, "--prices", name)
    assert status == 0 and f"worth more than {result.upper_bound:,}," in out and "not proven" not in out
    assert pp.prove_bound(pp.read(graph, roots[1]), name) == result.upper_bound > result.value

    record = json.loads((tmp_path / "r.json").read_text())
    lower = dict.fromkeys(["upper_bound", "price_bound"], result.upper_bound - 1)
    (tmp_path / "r.json").write_text(json.dumps(record | lower))
    status, _, err = cli("verify", graph, "r.json", *roots, "--prices", name)
    assert status == 1 and "prove only" in err


def test_a_bound_from_the_exact_finish_is_told_apart(as_if_large, cli, write, tmp_path):
    problem = [RELEASED / "graph.txt", "--roots", RELEASED / "graph.roots", "--objective", "weight"]
    assert cli("solve", *problem, "-o", "r.json", "--prices", "p.csv")[0] == 0
    status, out, _ = cli("verify", problem[0], "r.json", *problem[1:], "--prices", "p.csv")
    assert status == 0 and "came from the exact finish; the prices prove less" in out
    assert cli("verify", problem[0], "r.json", *problem[1:], "--prices", write("none.csv", "node,price\n"))[0] == 1

    record = json.loads((tmp_path / "r.json").read_text())
    for change, status in ({"details": {"price_bound": 0}}, 0), ({"price_bound": record["upper_bound"]}, 1):
        write("r.json", json.dumps(record | change))
        assert cli("verify", problem[0], "r.json", *problem[1:], "--prices", "p.csv")[0] == status


def test_python_has_both(tmp_path):
    graph = nx.DiGraph([("r", "=a"), ("s", "=a"), ("=a", "007"), ("t", "007"), ("t", "x,y")])
    instance = pp.Instance.from_networkx(graph, ["r", "s", "t"])
    result = pp.solve(instance, prices=tmp_path / "p.csv")
    for prices in (result.prices, tmp_path / "p.csv"):
        assert pp.verify(instance, result.paths, prices=prices, upper_bound=result.upper_bound) == result.value == 5
        with pytest.raises(pp.InvalidSolution, match="prove only 5"):
            pp.verify(instance, result.paths, prices=prices, upper_bound=4)
    assert pp.solve(instance, method="greedy").prices is None
    with pytest.raises(pp.InputError, match="no prices to write"):
        pp.solve(instance, method="bp", prices=tmp_path / "p.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,price\na,1\nb,-1\n", "line 3: the price '-1'"),
        ("node;price\na;nan\n", "line 2: the price 'nan'"),
        ("node,price\nz,1\n", "line 2: 'z' is not a node"),
        ("node,price\na,1\na,2\n", "line 3: 'a' is listed twice"),
        ("node,price\na,1,5\n", "line 2: expected a node and its price"),
        ("node,price,set\na,1,x\na,1,x\n", "line 3: 'a' is listed twice"),
        ("node,price,set\na,1,x\nb,2,x\n", "line 3: the set x has another price"),
        ("a,1\n", "line 1: this is not a price file"),
    ],
)
def test_bad_price_files(write, text, message):
    with pytest.raises(pp.InputError, match=f"p.csv, {message}"):
        pp.prove_bound(pp.read(write("g.txt", TRIANGLE), ["r"]), write("p.csv", text))


@pytest.mark.parametrize("name", ["prices.csv", "prices.parquet"])
def test_released_prices_prove_what_they_did(name):
    instance = pp.read(RELEASED / "graph.txt", RELEASED / "graph.roots")
    assert pp.prove_bound(instance, RELEASED.with_name("2") / name, 8, objective="weight") == 20_579


def test_a_missing_price_in_parquet_is_refused(write, tmp_path):
    parquet.write_table(pa.table({"node": ["a", "b"], "price": [math.pi, None]}), tmp_path / "p.parquet")
    with pytest.raises(pp.InputError, match="row 2: the price None"):
        pp.prove_bound(pp.read(write("g.txt", TRIANGLE), ["r"]), tmp_path / "p.parquet")


@pytest.mark.parametrize("name", ["p.csv", "p.parquet"])
def test_a_price_file_with_odd_sets_is_written_from_arrays_and_proves_the_bound(tmp_path, name):
    triangles = [(f"{one}{n}", f"{other}{n}") for n in range(20) for one in "abc" for other in "abc" if one != other]
    star = [arc for leaf in "xyz" for arc in (("hub", leaf), (leaf, "hub"))]
    instance = pp.Instance.from_arcs(triangles + star, [])
    result = pp.solve(instance, 1, max_cycle=2, prices=tmp_path / name)
    assert "prices" not in vars(result)
    assert (result.value, len(result.prices), len(result.prices.sets)) == (42, 1, 20)
    assert pp.prove_bound(instance, tmp_path / name, 1, max_cycle=2) == 42
