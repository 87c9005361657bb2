"""The shards' search for cycles and their messages, against a plain list of every cycle."""

import networkx as nx
import numpy as np
import pytest

import pathpack_dist as pp
from pathpack_dist.cluster import cycles as driver
from pathpack_dist.kernels.cycle_search import Query
from pathpack_dist.model.cycles import CycleList
from pathpack_dist.shard.ops import sweeping
from tests.oracles import cycle_value, cycles_of
from tests.support import on_shards, small_graph


@pytest.fixture(params=["kept", "borrowed", "hubs"])
def layout(request, monkeypatch):
    if request.param != "kept":
        monkeypatch.setattr(driver, "BORROWED_ARCS", 0)
        monkeypatch.setattr("pathpack_dist.shard.cycle_finder.BORROWED_ARCS", 60)
        monkeypatch.setattr("pathpack_dist.shard.cycle_finder._FIRST_BATCH", 2)
    if request.param == "hubs":
        monkeypatch.setattr(driver, "_PLAIN_WORK", (150, 0))
    return request.param


def set_up(longest, shards=3, cap=3):
    """Also gives the best value through each set of nodes, in units of the scale."""
    graph, roots = small_graph(longest, 30, 70, "signed")
    rules = {"objective": "weight", "success_probability": 0.9, "max_cycle": longest}
    run, shards = on_shards(graph, roots[:3], shards, max_nodes=cap, **rules)
    values = {}
    for cycle in cycles_of(graph, roots[:3], longest):
        value = cycle_value(graph, cycle, "weight", 0.9) / run.terms.scale
        values[frozenset(cycle)] = max(value, values.get(frozenset(cycle), -np.inf))
    return run, shards, values, np.random.default_rng(longest).random(30).astype(np.float32) / 2


def by_set(run, cycles):
    values = cycles.values(0.9) / run.terms.scale
    return {frozenset(row[row >= 0].tolist()): value for row, value in zip(cycles.members, values, strict=True)}


def pool(run, shards):
    return by_set(run, CycleList.joined([shard.cycles for shard in shards.engine.members], run.terms.max_cycle))


@pytest.mark.parametrize("longest", range(2, 8))
def test_a_listing_has_every_cycle_within_the_reach(layout, longest):
    run, shards, values, prices = set_up(longest)
    wanted = {nodes: value for nodes, value in values.items() if value - prices[list(nodes)].sum() > -0.4}
    assert 2 < len(wanted) < len(values)
    assert by_set(run, driver.every_cycle(shards, prices, 0.4, 10**4)) == pytest.approx(wanted)
    assert driver.every_cycle(shards, prices, 0.4, len(wanted) - 1) is None


@pytest.mark.parametrize("longest", range(2, 8))
def test_raised_prices_leave_no_cycle_a_profit_and_each_node_keeps_its_best(layout, longest):
    run, shards, values, prices = set_up(longest)
    raised = driver.find_cycles(shards, prices, Query(2, 9.0, 0.0, 0, 2))
    driver.renew_working_set(shards, prices, 0.0, CycleList.joined([], longest))
    profits = {nodes: value - prices[list(nodes)].sum() for nodes, value in values.items()}
    assert max(profits.values()) > 0.1 and (raised >= prices).all()
    assert max(value - raised[list(nodes)].sum(dtype=float) for nodes, value in values.items()) < 1e-12
    held = pool(run, shards)
    assert len(held) == shards.workload.cycles and max(profits, key=profits.get) in held
    best = [sorted((nodes for nodes in profits if node in nodes), key=profits.get)[-2:] for node in range(30)]
    assert layout == "hubs" or set(held) == {nodes for own in best for nodes in own}


def test_offers_follow_the_equations():
    run, shards, values, prices = set_up(4, cap=1)
    driver.find_cycles(shards, prices, Query(100, 99.0, 0.0, 0, 100))
    driver.renew_working_set(shards, prices, 0.0, CycleList.joined([], 4))
    assert pool(run, shards) == pytest.approx(values)
    shards.ask(sweeping.restart(), *[sweeping.sweep(0.0, 0.0)] * 6)
    offers = {(nodes, node): 0.0 for nodes in values for node in nodes}
    for _ in range(6):
        costs = {(c, j): max([0, *(x for (d, k), x in offers.items() if k == j and d != c)]) for c, j in offers}
        offers = {(c, j): (x + values[c] - sum(costs[c, k] for k in c - {j})) / 2 for (c, j), x in offers.items()}
    for shard in shards.engine.members:
        for members, own in zip(shard.cycles.members.tolist(), shard.offers.export(), strict=True):
            nodes = [node for node in members if node >= 0]
            assert own[: len(nodes)] == pytest.approx([offers[frozenset(nodes), node] for node in nodes], abs=1e-5)


def test_a_dense_graph_is_solved_from_a_sliver_of_its_cycles():
    """It has some 24 million of four nodes."""
    instance = pp.Instance.from_networkx(nx.gnp_random_graph(200, 0.5, seed=1, directed=True))
    result = pp.solve(instance, 1, max_cycle=4)
    assert (result.value, result.status) == (200, "optimal")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(pp.InputError, match="picef lists every cycle"):
        patch.setattr("pathpack_dist.exact.model.available_memory", lambda: 2**30)
        pp.solve(instance, 1, max_cycle=4, method="picef")


def test_a_cap_that_would_take_too_long_is_refused(monkeypatch):
    instance = pp.Instance.from_networkx(nx.gnp_random_graph(300, 0.03, seed=1, directed=True))
    monkeypatch.setattr(driver, "_MOST_WORK", (10**6, 0))
    assert pp.solve(instance, 1, max_cycle=3, iterations=1).cycles
    with pytest.raises(pp.InputError, match=r"cycles of up to 9 nodes are too many .* about \de\+06 arcs"):
        pp.solve(instance, 1, max_cycle=9)
    with pytest.raises(pp.InputError, match="max-cycle is at most 12, not 13"):
        pp.solve(instance, 1, max_cycle=13)
    assert pp.solve(pp.Instance.from_arcs([(1, 2), (2, 3), (3, 1)]), max_cycle=10**30).cycles == [[1, 2, 3]]
