"""What a simulated programme does, against known answers and against its own log."""

import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

import pathpack_dist as pp
from pathpack_dist.simulation import policy
from pathpack_dist.simulation.summary import students_t
from tests.support import PROJECT

POOL = PROJECT / "examples/pool.json"


def simulate(instance, **options):
    return pp.simulate(instance, **{"processes": 1} | options)


def figure(simulation, measure, name="default", group=None):
    key = name, group, measure
    return next(row for row in simulation.summary if (row["policy"], row["group"], row["measure"]) == key)


def fates(simulation):
    return {row["node"]: (row["outcome"], row["day"]) for row in simulation.log.to_pylist()}


def from_the_start(nodes):
    return [(node, 0, None) for node in nodes]


def test_the_wait_for_swaps_is_that_of_the_birth_and_death_chain():
    """A newcomer finds no partner among n with the chance (1 - p^2)^n. Each replication needs a graph of its own."""
    chance, days, sizes = 0.5, 100, np.arange(60)
    grows = (1 - chance**2) ** sizes
    state, waited = np.eye(len(sizes))[0], 0.0
    for _ in range(days - 1):
        state = np.roll(state * grows, 1) + np.roll(state * (1 - grows), -1)
        waited += state @ sizes
    waits = []
    for seed in range(8):
        swaps = pp.Instance.from_networkx(nx.gnp_random_graph(days, chance, seed=seed, directed=True))
        events = [(node, node + 1, None) for node in range(days)]
        simulation = simulate(swaps, days=days, every=1, max_cycle=2, events=events)
        waits.append(figure(simulation, "mean_pool")["mean"])  # with one arrival a day, that is the mean wait
    low, high = stats.t.interval(0.95, len(waits) - 1, np.mean(waits), stats.sem(waits))
    assert low < waited / days < high < 1.5 * low


@pytest.mark.parametrize("options", [{"objective": "weight"}, {"rank": "uk"}, {"max_nodes": math.inf}])
def test_one_run_on_the_last_day_is_a_solve_of_those_present(options):
    pool, options = pp.read(POOL), {"max_cycle": 3, "seed": 3, **options}
    labels = pp.solve(pool, 2, objective="arcs").details["left_out"]
    absent = sorted(node for nodes in labels.values() for node in nodes)[:2]
    everyone = [row["node"] for row in simulate(pool, days=1, every=1, arrivals=1000).log.to_pylist()]
    events = [(node, 1, 9 if node in absent else 10) for node in everyone]
    log = simulate(pool, days=9, every=9, events=events, **options).log.to_pylist()
    arcs = {(row["giver"], row["node"]) for row in log if row["outcome"] == "transplanted"}
    best = pp.solve(pool, exclude=absent, **options)
    plan = nx.DiGraph(list(arcs))
    paths = [list(nx.dfs_preorder_nodes(plan, root)) for root in pool.roots if root in plan]
    value = pp.verify(pool, paths, cycles=list(nx.simple_cycles(plan)), **verified(best, options))
    assert arcs and value == pytest.approx([own["value"] for own in best.levels] if best.levels else best.value)


def verified(result, options):
    caps = {"max_nodes": result.max_nodes, "max_cycle": result.max_cycle}
    return caps | {key: options[key] for key in ("objective", "rank") if key in options}


@pytest.mark.parametrize("seed", range(12))
def test_the_log_breaks_no_rule(seed):
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(60, 0.12, seed=seed, directed=True)
    table = {node: {"success": 0.9, "group": rng.choice("ab")} for node in graph}
    table[0]["paths"] = 2
    rules = {"exclude": [7, 8], "forbid": [arc for arc in graph.edges if arc[1] == 9], "bridge": seed % 2 == 0}
    extras = [
        {"ends": range(5, 40)},
        {"limit": {"a": 3}},
        {"require": [10, 11], "at_least": {"b": 2}},
        {"min_nodes": 3},
    ]
    rules |= extras[seed % len(extras)] | {"fallbacks": seed % 3 == 0, "success_probability": 0.8}
    instance = pp.Instance.from_networkx(graph, range(5), nodes=table)
    simulation = simulate(instance, days=40, every=5, arrivals=1.4, mean_stay=25, max_cycle=3, seed=seed, **rules)
    rows = {row["node"]: row for row in simulation.log.to_pylist()}
    served = [row for row in rows.values() if row["outcome"] == "transplanted"]
    assert served and len(rows) == len(simulation.log) and not {7, 8, 9} & {row["node"] for row in served}
    for node, gifts in Counter(row["giver"] for row in served).items():
        assert gifts <= table[node].get("paths", 1)
    for row in served:
        giver = rows[row["giver"]]
        assert graph.has_edge(giver["node"], row["node"]) and not row["is_root"] and row["day"] % 5 == 0
        assert all(own["arrives"] <= row["day"] < own["leaves"] for own in (row, giver))
        assert giver["outcome"] == ("donated" if giver["is_root"] else "transplanted")
        assert giver["day"] == row["day"] or (giver["day"] < row["day"] and (rules["bridge"] or giver["node"] == 0))
    for row in rows.values():
        assert row["outcome"] != "left" or row["day"] == row["leaves"] <= 40
        assert row["outcome"] != "waiting" or (row["day"] is None and row["leaves"] > 40)
    if "limit" in rules:
        assert max(Counter(row["day"] for row in served if row["group"] == "a").values(), default=0) <= 3
    assert figure(simulation, "transplants", group="a")["mean"] == sum(row["group"] == "a" for row in served)


@pytest.mark.parametrize("objective", ["expected", "expected_with_fallbacks"])
def test_what_goes_ahead_is_what_solve_expects(objective):
    arcs = [("a", "b"), ("b", "c"), ("c", "a"), ("b", "a"), ("c", "b"), ("r", "x"), ("x", "y"), ("r", "y")]
    pool = pp.Instance.from_arcs(arcs, ["r"], nodes={"c": {"success": 0.9}, "x": {"success": 0.8}})
    options = {"max_cycle": 3, "objective": objective, "success_probability": 0.7}
    simulation = simulate(pool, days=1, every=1, events=from_the_start("abcrxy"), replications=250, **options)
    found = figure(simulation, "transplants")
    assert abs(found["mean"] - pp.solve(pool, **options).value) < found["high"] - found["low"] < 0.45


def test_a_failed_match_is_not_proposed_again_but_another_donor_is(monkeypatch):
    matches = {"source": ["a1", "a2", "b1"], "target": ["b", "b", "a"], "weight": [9, 1, 1], "p": [0.0, 1.0, 1.0]}
    pool = pp.Instance.from_arrow(pa.table(matches), pairs={"a1": "a", "a2": "a", "b1": "b"}, success="p")
    donors = []

    def noting(*args, **options):
        result = pp.solve(*args, **options)
        donors.append({gift["donor"] for gift in result.transplants})
        return result

    monkeypatch.setattr(policy, "solve", noting)
    simulation = simulate(pool, days=3, every=1, events=from_the_start("ab"), max_cycle=2, objective="weight")
    assert donors == [{"a1", "b1"}, {"a2", "b1"}] and fates(simulation)["a"] == ("transplanted", 2)


def test_a_path_goes_ahead_up_to_its_failure_and_its_last_node_may_bridge():
    line = pp.Instance.from_arcs(map(tuple, ["ra", "ab", "bc", "ad"]), ["r"], nodes={"b": {"success": 0}})
    options = {"days": 3, "every": 1, "events": [*from_the_start("rabc"), ("d", 2, None)]}
    common = {"r": ("donated", 1), "a": ("transplanted", 1), "b": ("failed", 1), "c": ("waiting", None)}
    assert fates(simulate(line, **options)) == common | {"d": ("waiting", None)}
    assert fates(simulate(line, bridge=True, **options)) == common | {"d": ("transplanted", 2)}


@pytest.mark.parametrize("rank", ["uk", "expected,priority"])
def test_bridges_in_a_pool_with_named_donors(rank):
    pool = pp.read(POOL, success="chance", nodes=PROJECT / "examples/nodes.csv")
    policies = {"plain": {}, "bridging": {"bridge": True}}
    options = {"days": 6, "every": 1, "arrivals": 9, "max_nodes": 2, "max_cycle": 2, "rank": rank, "replications": 4}
    assert figure(simulate(pool, policies=policies, **options), "transplants", "bridging")["difference"] > 0


def test_rules_wait_for_their_nodes_and_a_demand_that_cannot_be_met_is_passed_over(caplog):
    swaps = pp.Instance.from_arcs(map(tuple, ["ab", "ba", "ac", "ca", "ad", "da", "ze"]))
    events = [*from_the_start("abcdz"), ("e", 5, None)]
    rules = {"require": ["z", "d", "e"], "ban": [["a", "b"], ["z", "e"]], "max_cycle": 2}
    found = fates(simulate(swaps, days=5, every=1, events=events, **rules))
    assert {node for node in found if found[node] == ("transplanted", 1)} == {"a", "d"}
    assert caplog.text.count("could not meet every required node") == 1


def test_a_ban_whose_match_is_out_of_the_pool_is_no_cause_for_a_warning(caplog):
    swaps = pp.Instance.from_arcs(map(tuple, ["ab", "ba", "ac", "ca", "bd", "db"]))
    rules = {"forbid": [("a", "b")], "ban": [["a", "b"], ["a", "c"]], "max_cycle": 2}
    found = fates(simulate(swaps, days=1, every=1, events=from_the_start("abcd"), **rules))
    assert {node for node in found if found[node] == ("transplanted", 1)} == {"b", "d"}
    assert not caplog.text


def test_policies_meet_the_same_world_and_differences_are_paired():
    policies = {"often": {"every": 5}, "again": {"every": 5}, "seldom": {"every": 20}}
    options = {"days": 40, "arrivals": 2, "mean_stay": 20, "success_probability": 0.7, "replications": 4}
    simulation = simulate(pp.generate(200, 0.1, 10), policies=policies, **options)
    log = simulation.log.to_pandas()
    often, again, seldom = (log[log.policy == name].drop(columns="policy").reset_index(drop=True) for name in policies)
    assert often.equals(again) and often[["node", "arrives", "leaves"]].equals(seldom[["node", "arrives", "leaves"]])
    counts = [(own.outcome == "transplanted").groupby(own.replication).sum() for own in (seldom, often)]
    found = figure(simulation, "transplants", "seldom")
    paired = stats.ttest_rel(*counts).confidence_interval()
    assert (found["difference_low"], found["difference_high"]) == pytest.approx(paired, abs=1e-5)


def test_drawn_arrivals_have_their_rate_and_their_mean_stay():
    log = simulate(pp.generate(8000, 0.01, 2), days=100, every=100, arrivals=50, mean_stay=4).log.to_pandas()
    assert len(log) == pytest.approx(5000, rel=0.05) and log.arrives.min() == 1
    assert (log.leaves - log.arrives).mean() == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("freedom", [1, 2, 9, 5000])
def test_students_t(freedom):
    assert students_t(freedom) == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-6)
