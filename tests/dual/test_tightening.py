"""Bounds over true paths and with odd sets, in the solver and in the certificate, against lists of every column."""

import csv
import random

import networkx as nx
import numpy as np
import pytest

import pathpack_dist as pp
from pathpack_dist.dual.tightening import tighten
from pathpack_dist.formats.prices import PriceList
from pathpack_dist.kernels import path_search
from pathpack_dist.model.odd_sets import Certificate, OddSets
from pathpack_dist.model.stages import Tightening
from pathpack_dist.schedule import certificates
from tests.oracles import brute_force, true_profits
from tests.support import WEIGHTS, Crash, change_settings, on_shards, skip_stages, small_graph


def drawn(seed, weights="real"):
    """A graph, its rules, and any prices."""
    rng, (graph, roots) = random.Random(seed), small_graph(seed, 10, 26, weights)
    caps = rng.choice([(5, 0), (7, 0), (1, 2), (1, 4), (4, 3), (3, 5)])
    rules = rng.choice(["nodes", "arcs", "weight", "weight"]), rng.choice([1, 0.9])
    prices = {node: rng.random() / 2 for node in graph if node not in roots}
    sets = [(rng.sample(range(10), rng.choice([3, 3, 4, 5, 7])), rng.random() / 3) for _ in range(6)]
    return graph, roots, caps, rules, prices, sets


def keywords(caps, rules):
    return dict(zip(("max_nodes", "max_cycle", "objective", "success_probability"), (*caps, *rules), strict=True))


def as_prices(run, proof):
    scale, (member, number, price) = run.terms.scale, proof.sets
    sets = [(member[number == at].tolist(), float(own) * scale) for at, own in enumerate(price)]
    return PriceList(enumerate((proof.prices.astype(float) * scale).tolist()), sets)


def proofs(graph, roots, caps, rules, count, stage, prices=(), sets=()):
    run, shards = on_shards(graph, roots, count, **keywords(caps, rules))
    members = np.array([[*nodes, *[-1] * (7 - len(nodes))] for nodes, _ in sets], np.int32).reshape(-1, 7)
    start = OddSets.none().with_new(members)._replace(price=np.array([price for _, price in sets], np.float32))
    found, values = [], np.array([dict(prices).get(node, 0) for node in graph], np.float32)
    if run.summary.size.arcs:
        tighten(shards, stage, Certificate(values, start, 1e3 * run.terms.scale), lambda proof, _: found.append(proof))
    return [(proof.bound, as_prices(run, proof)) for proof in found]


@pytest.mark.parametrize("seed", range(40))
def test_the_certificate_takes_the_best_of_every_true_column(seed):
    graph, roots, caps, (objective, _), prices, sets = drawn(seed)
    paths, cycles = true_profits(graph, roots, *caps, prices, sets, objective, 0.9)
    paid = sum(prices.values()) + sum(len(nodes) // 2 * price for nodes, price in sets) + sum(paths)
    instance = pp.Instance.from_networkx(graph, roots)
    proven = pp.prove_bound(instance, PriceList(prices.items(), sets), **keywords(caps, (objective, 0.9)))
    at_most = sum(max([0, *(profit for nodes, profit in cycles.items() if node in nodes)]) for node in graph)
    assert paid + max([0, *cycles.values()]) - 1e-9 <= proven <= paid + at_most + 1e-9
    assert proven >= brute_force(graph, roots, caps[0], objective, 0.9, caps[1])


@pytest.mark.parametrize("seed", range(42))
def test_every_turn_proves_a_true_bound_and_the_same_on_any_shards(seed):
    graph, roots, caps, rules, *start = drawn(seed, list(WEIGHTS)[seed % len(WEIGHTS)])
    stage, best = Tightening(3, 15, 0.1, 0.01, 3, 5), brute_force(graph, roots, caps[0], *rules, caps[1])
    found = proofs(graph, roots, caps, rules, 1, stage, *start)
    for bound, prices in found:
        paths, cycles = true_profits(graph, roots, *caps, prices, prices.sets, *rules)
        paid = sum(prices.values()) + sum(len(nodes) // 2 * price for nodes, price in prices.sets)
        assert bound == pytest.approx(paid + sum(paths), rel=1e-9, abs=0) and bound >= best
        assert max([0, *cycles.values()]) <= 1e-12 * bound
        proven = pp.prove_bound(pp.Instance.from_networkx(graph, roots), prices, **keywords(caps, rules))
        assert best * (1 - 1e-9) <= proven <= bound * (1 + 1e-9)
    assert [(bound, own, own.sets) for bound, own in proofs(graph, roots, caps, rules, 3, stage, *start)] == [
        (bound, own, own.sets) for bound, own in found
    ]


def test_a_search_that_gives_up_still_gives_a_true_bound():
    """Every walk may go round and round a clique, but no path can be as long."""
    graph = nx.complete_graph(range(1, 12), nx.DiGraph)
    graph.add_edge(0, 1)
    graph, stage = nx.compose(nx.empty_graph(26, nx.DiGraph), graph), Tightening(1, 1, 0.1, 0.1, 3, 3)
    nx.add_path(graph, [0, *range(12, 20)])
    (bound, prices), _ = proofs(graph, [0], (16, 0), ("arcs", 1), 1, stage)
    proven = pp.prove_bound(pp.Instance.from_networkx(graph, [0]), prices, 16, objective="arcs")
    assert path_search.TRIES < 10**4 and 11 < proven <= bound < 16


def rings(sizes=(3, 5, 7) * 4):
    """Two-way swaps round odd rings, which node prices take to be covered whole."""
    graph = nx.disjoint_union_all([nx.cycle_graph(size) for size in sizes]).to_directed()
    source = np.random.default_rng(0)
    nx.set_edge_attributes(graph, {arc: int(source.integers(20, 23)) for arc in graph.edges}, "weight")
    worths = nx.Graph((a, b, {"weight": w + graph[b][a]["weight"]}) for a, b, w in graph.edges(data="weight"))
    return graph, sum(worths[a][b]["weight"] for a, b in nx.max_weight_matching(worths))


RINGS = {"max_nodes": 1, "max_cycle": 2, "objective": "weight"}


@pytest.fixture
def brief(monkeypatch):
    """The first rounds, and then cuts."""
    skip_stages(monkeypatch, "_finish")
    change_settings(monkeypatch, free_work=0, paying=1)


@pytest.mark.parametrize("name", ["p.csv", "p.parquet"])
def test_a_gap_that_is_asked_for_brings_in_odd_sets(brief, tmp_path, name):
    graph, best = rings()
    result = pp.solve(instance := pp.Instance.from_networkx(graph), gap=0.003, prices=tmp_path / name, **RINGS)
    assert result.stop_reason in ("gap", "optimal") and result.value <= best <= result.upper_bound
    assert sorted(len(nodes) for nodes, _ in result.prices.sets) == sorted((3, 5, 7) * 4)
    assert pp.prove_bound(instance, tmp_path / name, **RINGS) == result.upper_bound == result.details["price_bound"]
    assert pp.solve(instance, iterations=200, **RINGS).upper_bound > 1.1 * best


def test_a_run_that_ends_short_says_so(brief, monkeypatch, caplog):
    change_settings(monkeypatch, most_pairs=0)
    result = pp.solve(pp.Instance.from_networkx(rings()[0]), gap=0.003, **RINGS)
    assert result.stop_reason == "iterations" and "short of the gap of 0.3%" in caplog.text


@pytest.mark.parametrize(
    "tamper",
    [
        lambda row: row | {"price": float(row["price"]) / 2} if row["set"] == "1" else row,
        lambda row: row | {"set": "1", "price": 1} if row["set"] in ("1", "2") else row,
        lambda row: None if row["set"] == "3" else row,
        lambda row: None if row["set"] and row["node"] == "0" else row,
        lambda row: row | {"node": "59"} if row["set"] and row["node"] == "0" else row,
    ],
)
def test_a_certificate_that_was_tampered_with_proves_less(brief, cli, write, tamper):
    path = write("g.txt", "".join(f"{a} {b} {w}\n" for a, b, w in rings()[0].edges(data="weight")))
    problem = ["-K", 1, "--max-cycle", 2, "--objective", "weight"]
    assert cli("solve", path, *problem, "--gap", 0.003, "-o", "r.json", "--prices", "p.csv")[0] == 0
    assert cli("verify", path, "r.json", "--prices", "p.csv")[0] == 0
    rows = filter(None, map(tamper, csv.DictReader(path.with_name("p.csv").read_text().splitlines())))
    write("p.csv", "node,price,set\n" + "".join("{node},{price},{set}\n".format(**row) for row in rows))
    status, _, err = cli("verify", path, "r.json", "--prices", "p.csv")
    assert status == 1 and "prove only" in err


def test_a_checkpoint_keeps_the_certificate(brief, tmp_path):
    instance = pp.Instance.from_networkx(rings((3, 5, 7, 9, 11))[0])
    undisturbed, original = pp.solve(instance, gap=0.003, **RINGS), certificates.tighten

    def crash_in_the_second(shards, stage, start, offer):
        if len(start.sets.price):
            raise Crash
        original(shards, stage, start, offer)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Crash):
        patch.setattr(certificates, "tighten", crash_in_the_second)
        pp.solve(instance, gap=0.003, checkpoint=tmp_path, checkpoint_every=0, **RINGS)
    for _ in "resumed", "finished":
        result = pp.solve(instance, gap=0.003, checkpoint=tmp_path, **RINGS)
        assert (result.cycles, result.upper_bound) == (undisturbed.cycles, undisturbed.upper_bound)
        assert (result.prices, result.prices.sets) == (undisturbed.prices, undisturbed.prices.sets)
