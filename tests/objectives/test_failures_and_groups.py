"""Priorities, expected transplants and limits on groups, against brute force and simulation."""

import math
import random
from collections import Counter
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from scipy.optimize import LinearConstraint, milp

import pathpack_dist as pp
from pathpack_dist.model.answer import exchanges
from pathpack_dist.schedule import planner
from tests.oracles import cycles_of, every_plan, expectation, recourse, surviving
from tests.support import Crash, crash_after, random_instance

CHANCES = [["0.5", "0.8", "1"], ["0", "0.1", "0.35", "0.9", "1"], ["0.333333333"], ["1e-9", "0.999999", "0.123456789"]]
PRIORITIES = [["0", "1", "2"], ["0.1", "0.2", "0.3", "-0.3"], ["1e-7", "3", "1234567.5"]]
LEVELS = ["priority", "expected", "expected_with_fallbacks", "weight", "arcs"]


class Pool:
    """A random one in which some recipients have two donors, and its levels by their definitions."""

    def __init__(self, seed, recipients=5, density=0.3, caps=None):
        self.rng = rng = random.Random(seed)
        chances, priorities = rng.choice(CHANCES), rng.choice(PRIORITIES)
        self.cap, self.longest = caps or rng.choice([(3, 3), (2, 3), (3, 2), (1, 3), (4, 0), (4, 2), (2, 4)])
        self.pairs = {f"d{n}{x}": f"r{n}" for n in range(recipients) for x in "ab"[: rng.choice([1, 1, 2])]}
        takers, self.roots = sorted({*self.pairs.values()}), ["altruist:a0", "altruist:a1"]
        self.pairs |= {"a0": None, "a1": None}
        self.node = {donor: own or f"altruist:{donor}" for donor, own in self.pairs.items()}
        self.matches = {
            (donor, taker): {"weight": rng.randint(1, 3), "expected": Fraction(rng.choice(chances))}
            for donor in self.pairs
            for taker in takers
            if taker != self.node[donor] and (rng.random() < density or (donor, taker) == ("a0", "r0"))
        }
        self.graph = nx.DiGraph((self.node[donor], taker) for donor, taker in self.matches)
        self.graph.add_nodes_from(self.node.values())
        self.priority = {node: Fraction(rng.choice(priorities)) for node in self.graph}
        self.success = {node: Fraction(rng.choice([*chances, *"111"])) for node in self.graph}
        self.group = {node: rng.choice(["x", "y", None]) for node in self.graph} | {"r0": "x", "r1": "y"}
        self.adds, self.best_of = cache(self.adds), recourse(self.roots, self.cap, self.longest)

    def instance(self, age=None):
        rows = [
            {"donor": donor, "recipient": taker, "p": float(own["expected"]), "score": own["weight"]}
            for (donor, taker), own in self.matches.items()
        ]
        nodes = {
            node: {"priority": float(self.priority[node]), "success": float(self.success[node]), "group": group}
            for node, group in self.group.items()
        }
        pairs = age and pa.table({"donor": [*age], "recipient": [*self.pairs.values()], "age": [*age.values()]})
        return pp.Instance.from_arrow(pa.Table.from_pylist(rows), pairs=pairs or self.pairs, success="p", nodes=nodes)

    def serving(self, arc):
        return [own for (donor, taker), own in self.matches.items() if (self.node[donor], taker) == arc]

    def adds(self, exchange, level, by):
        """Each arc's donor is the best `by` some measures."""
        nodes, is_cycle = exchange
        arcs = {
            arc: max(self.serving(arc), key=lambda own: [own[x] for x in by])
            for arc in pairwise(nodes + nodes[:is_cycle])
        }
        if level == "expected":
            return expectation(exchange, surviving, self.success, {arc: own[level] for arc, own in arcs.items()})
        if level == "expected_with_fallbacks":
            within = self.graph.subgraph(nodes).edges
            chance = {arc: 1 - math.prod(1 - own["expected"] for own in self.serving(arc)) for arc in within}
            return expectation(exchange, self.best_of, self.success, chance)
        weight = sum(own["weight"] for own in arcs.values())
        return {"priority": sum(map(self.priority.get, nodes)), "weight": weight, "arcs": len(arcs)}[level]

    def ranked(self, rank, limit, required):
        """The levels of every plan that keeps the rules, the best first."""
        by, found = tuple(dict.fromkeys(x for x in [*rank, "weight", "expected"] if x in ("weight", "expected"))), []
        for plan in every_plan(self.graph, self.roots, self.cap, self.longest):
            covered = {node for nodes, _ in plan for node in nodes}
            counts = Counter(map(self.group.get, covered))
            if covered >= {*required} and all(counts[group] <= most for group, most in limit.items()):
                found.append([sum(self.adds(exchange, level, by) for exchange in plan) for level in rank])
        return sorted(found, reverse=True)


def values(plan):
    return [level["value"] for level in plan["levels"]] if plan.get("levels") else [plan["value"]]


def check_against_brute_force(seed):
    rng, instance = (pool := Pool(seed)).rng, pool.instance()
    rank, required = rng.sample(LEVELS, rng.randint(1, 3)), ["r0"] * (rng.random() < 0.2)
    limit = {group: rng.randint(0, 2) for group in "xy" if rng.random() < 0.4}
    goal = {"objective": rank[0]} if len(rank) == 1 else {"rank": rank}
    options = goal | {"max_cycle": pool.longest, "limit": limit, "require": required, "alternatives": 1}
    if not (plans := pool.ranked(rank, limit, required)):
        with pytest.raises(pp.InputError, match="proven"):
            pp.solve(instance, pool.cap, **options)
        return
    result = pp.solve(instance, pool.cap, **options)
    assert result.status == "optimal" and len(result.alternatives) == min(1, len(plans) - 1)
    pp.verify(instance, result)
    for plan, best in zip([vars(result), *result.alternatives], plans, strict=False):
        assert values(plan)[0] == pytest.approx(best[0], rel=1e-9, abs=0)
        are_clear = all(
            x == y or not math.isclose(x, y, rel_tol=1e-9) for own in plans for x, y in zip(own, best, strict=True)
        )
        assert not are_clear or values(plan) == pytest.approx(best, rel=1e-9, abs=0)


@pytest.mark.parametrize("block", range(4))
def test_against_brute_force(block):
    for seed in range(30 * block, 30 * block + 30):
        check_against_brute_force(seed)


@pytest.mark.parametrize("level", ["expected", "expected_with_fallbacks", "weight"])
def test_the_forecast_agrees_with_a_simulation(level):
    pool, rounds = Pool(10, 14, 0.22, (4, 3)), 4000
    result = pp.solve(pool.instance(), 4, max_cycle=3, objective=level)
    plan = [(tuple(own.nodes), own.is_cycle) for own in exchanges(result)]
    chosen, seen, whole = {(gift["donor"], gift["recipient"]) for gift in result.transplants}, [], []
    chances = {match: float(own["expected"]) for match, own in pool.matches.items()}
    for _ in range(rounds):
        alive = {node for node, chance in pool.success.items() if pool.rng.random() < float(chance)}
        held = {match for match, chance in chances.items() if pool.rng.random() < chance}
        planned, usable = ({(pool.node[donor], taker) for donor, taker in own} for own in (held & chosen, held))
        counts = [surviving(own, alive, planned) for own in plan]
        seen.append([sum(counts), sum(pool.best_of(own, alive, usable) for own in plan)])
        whole.append(
            [count == len(nodes) - 1 + is_cycle for count, (nodes, is_cycle) in zip(counts, plan, strict=True)]
        )
    forecast = result.details["forecast"]
    assert forecast["with_fallbacks"]["expected"] > forecast["planned"]["expected"] + 0.3 > 2
    for own, outcomes in zip((forecast["planned"], forecast["with_fallbacks"]), np.array(seen, int).T, strict=True):
        assert own["expected"] == pytest.approx(outcomes.mean(), abs=4 * outcomes.std() / rounds**0.5)
        shares = np.bincount(outcomes, minlength=99)[own["fewest"] :][: len(own["chances"])] / rounds
        assert own["chances"] == pytest.approx(shares, abs=0.03) and sum(own["chances"]) == pytest.approx(1, abs=1e-4)
    assert [own["chance"] for own in forecast["exchanges"]] == pytest.approx(np.mean(whole, axis=0), abs=0.03)
    if level != "weight":
        assert result.value == pytest.approx(
            forecast["planned" if level == "expected" else "with_fallbacks"]["expected"]
        )


def test_equal_chances_are_a_success_probability():
    graph = nx.gnp_random_graph(60, 0.06, seed=2, directed=True)
    nx.set_edge_attributes(graph, "70%", "chance")
    plain, with_chances = (pp.Instance.from_networkx(graph, range(5), success=own) for own in (None, "chance"))
    known = pp.solve(plain, 4, max_cycle=3, objective="arcs", success_probability=0.7, gap=0)
    for instance, options in ((plain, {"success_probability": 0.7}), (with_chances, {})):
        result = pp.solve(instance, 4, max_cycle=3, objective="expected", **options)
        assert (result.value, result.status) == (pytest.approx(known.value), "optimal")


def test_both_ways_round_a_triangle_tie_so_that_the_next_level_chooses():
    for seed in range(10):
        rng, graph = random.Random(seed), nx.complete_graph(3, nx.DiGraph)
        for tail, head, own in graph.edges(data=True):
            own.update(chance=rng.random(), weight=1 + ((head - tail) % 3 == 1 + seed % 2))
        instance = pp.Instance.from_networkx(graph, success="chance")
        assert values(vars(pp.solve(instance, max_cycle=3, rank="expected_with_fallbacks,weight")))[1] == 6


def test_of_the_ways_through_some_nodes_the_likeliest_is_planned():
    for likely in ([0, 1, 2], [0, 2, 1]):
        graph = nx.complete_graph(3, nx.DiGraph)
        nx.set_edge_attributes(graph, 0.2, "chance")
        nx.add_cycle(graph, likely, chance=0.9)
        instance = pp.Instance.from_networkx(graph, success="chance")
        assert pp.solve(instance, max_cycle=3, objective="expected_with_fallbacks").cycles == [likely]


def test_the_first_level_that_tells_donors_apart_chooses():
    columns = {"donor": ["old", "young", "other"], "recipient": [*"qqp"], "score": [20, 10, 5], "p": [0.5, 0.9, 1]}
    pairs = pa.table({"donor": columns["donor"], "recipient": [*"ppq"], "age": [50, 30, 40]})
    instance = pp.Instance.from_arrow(pa.table(columns), pairs=pairs, success="p")
    for rank, donor, levels in [
        ("expected,weight", "young", [1.8, 15]),
        ("weight,expected", "old", [25, 1]),
        ("expected,score", "young", [1.8, 21.072]),
        ("score,expected", "old", [31.072, 1]),
        ("expected_with_fallbacks,weight", "old", [1.9, 25]),
        ("expected_with_fallbacks,arcs", "young", [1.9, 2]),
    ]:
        result = pp.solve(instance, max_cycle=2, rank=rank)
        assert (result.transplants[0]["donor"], values(vars(result)), pp.verify(instance, result)) == (
            donor,
            levels,
            pytest.approx(levels),
        )
        assert result.details["forecast"]["planned"]["expected"] == {"old": 1, "young": 1.8}[donor]
    assert pp.solve(instance, max_cycle=2, objective="expected_with_fallbacks", forbid=[("young", "q")]).value == 1
    weights = {"expected": 15, "expected,score": 15, "score,expected": 25, "expected_with_fallbacks,score": 25}
    for rank, weight in weights.items():
        result = pp.solve(instance, max_cycle=2, rank=[*rank.split(","), lambda own: sum(own.weights)])
        assert result.levels[-1]["value"] == weight


@pytest.mark.parametrize("rank", [["score", "expected"], ["expected", "score"]])
def test_score_and_expected_against_every_choice_of_donors(rank):
    """Scores in tenths and two ages make many ties."""
    for seed in range(30):
        pool = Pool(seed, 4, 0.6, (3, 3))
        age = {donor: pool.rng.choice([30, 30, 30, 61]) for donor in pool.pairs}
        for own in pool.matches.values():
            own["weight"], own["expected"] = own["weight"] / 10, Fraction(pool.rng.randint(1, 9), 10)
        pool.success = {node: Fraction(pool.rng.randint(5, 10), 10) for node in pool.graph}
        best = cache(partial(best_with_donors, pool, age, rank))
        plans = every_plan(pool.graph, pool.roots, 3, 3)
        wanted = max([sum(best(own)[level] for own in plan) for level in (0, 1)] for plan in plans)
        result = pp.solve(instance := pool.instance(age), 3, max_cycle=3, rank=rank)
        assert result.status == "optimal" and values(vars(result)) == pytest.approx(wanted, rel=1e-9), seed
        assert result.details["forecast"]["planned"]["expected"] == pytest.approx(wanted[rank.index("expected")])
        pp.verify(instance, result)


def best_with_donors(pool, age, rank, exchange):
    (nodes, is_cycle), found = exchange, []
    arcs = list(pairwise(nodes + nodes[:is_cycle]))
    for donors in product(*([donor for donor in pool.pairs if pool.node[donor] == node] for node in nodes)):
        matches = [pool.matches.get((donor, taker)) for donor, (_, taker) in zip(donors, arcs, strict=False)]
        if all(matches):
            gaps = [abs(age[one] - age[other]) for one, other in pairwise(donors + donors[:is_cycle])]
            score = sum(Fraction(str(own["weight"])) for own in matches)
            score += sum(3 * (gap <= 20) + Fraction((70 - gap) ** 2, 10**5) for gap in gaps)
            chance = {arc: own["expected"] for arc, own in zip(arcs, matches, strict=True)}
            levels = {"score": score, "expected": expectation(exchange, surviving, pool.success, chance)}
            found.append([levels[name] for name in rank])
    return max(found)


@pytest.mark.parametrize("chances", [[0.5, 0.5, 1, 1], [1, 1, 0.5, 0.5]])
def test_scores_that_tie_as_decimals_leave_the_choice_to_the_chances(chances):
    pairs = pa.table({"donor": [*"abcd"], "recipient": [*"pqpq"], "age": [30, 30, 61, 61]})
    for tenths in range(1, 10):
        scores = [tenths / 10, (10 - tenths) / 10, 0.0, 1.0]
        matches = pa.table({"donor": [*"abcd"], "recipient": [*"qpqp"], "score": scores, "p": chances})
        result = pp.solve(pp.Instance.from_arrow(matches, pairs=pairs, success="p"), max_cycle=2, rank="score,expected")
        assert values(vars(result)) == [7.098, 2]


def test_a_forbidden_arc_is_no_fall_back():
    instance = pp.Instance.from_arcs([tuple(arc) for arc in ("ab", "bc", "ca", "ba")])
    options = {"max_cycle": 3, "objective": "expected_with_fallbacks", "success_probability": 0.5}
    result = pp.solve(instance, **options)
    assert result.value == 3 / 8 + 2 * (1 / 4) * (3 / 4)
    assert result.details["forecast"]["exchanges"][0]["fallbacks"] == [{"nodes": ["a", "b"], "is_cycle": True}]
    assert pp.solve(instance, forbid=[("b", "a")], **options).value == 3 / 8


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (nx.path_graph(12, nx.DiGraph), {"max_nodes": 12}, "up to 8 nodes, and some have 12"),
        (nx.complete_graph(7, nx.DiGraph), {"max_nodes": 7}, "up to 25 nodes and arcs .* one has (31|43)"),
        (nx.complete_graph(18, nx.DiGraph), {"max_cycle": 5}, r"would take about \de\+1\d steps for these 2"),
        (nx.complete_graph(200, nx.DiGraph), {"objective": "expected"}, "expected lists every exchange.* about 1,"),
        (nx.complete_graph(200, nx.DiGraph), {"objective": "arcs", "limit": "x=1"}, "limit on a group lists every"),
    ],
)
def test_what_is_too_large_is_refused_with_the_figure(graph, options, message):
    instance = pp.Instance.from_networkx(graph, [0], nodes={1: {"group": "x"}})
    with pytest.raises(pp.InputError, match=message):
        pp.solve(instance, **{"objective": "expected_with_fallbacks", "success_probability": 0.5} | options)


@pytest.mark.parametrize(("cap", "longest"), [(8, 0), (7, 3), (1, 8), (5, 5)])
def test_the_solver_and_the_verifier_agree_on_long_exchanges(cap, longest):
    """A solve raises unless they do."""
    rng, graph = random.Random(cap), nx.gnm_random_graph(9, 10, seed=cap, directed=True)
    nx.add_path(graph, [*range(9), 1])
    nx.set_edge_attributes(graph, {arc: rng.uniform(0.85, 1) for arc in graph.edges}, "p")
    nodes = {node: {"success": rng.choice([0.9, 1, 1])} for node in graph}
    instance = pp.Instance.from_networkx(graph, [0], success="p", nodes=nodes)
    result = pp.solve(instance, cap, max_cycle=longest, objective="expected_with_fallbacks")
    assert (
        max(map(len, result.paths + result.cycles)) >= 5
        and result.value > result.details["forecast"]["planned"]["expected"]
    )


def test_a_hard_level_agrees_with_an_integer_program_or_ends_near_a_true_bound(monkeypatch):
    monkeypatch.setattr("pathpack_dist.exact.search._FIRST_COLUMNS", 10)
    monkeypatch.setattr("pathpack_dist.exact.search._COLUMNS_A_PRICE", 0)
    graph, priority = (
        nx.gnp_random_graph(70, 0.075, seed=5, directed=True),
        np.random.default_rng(5).integers(1, 100, 70),
    )
    uses = np.array([np.isin(range(70), cycle) for cycle in cycles_of(graph, [], 4)], int).T
    rows = LinearConstraint(np.vstack([uses, uses[::2].sum(axis=0)]), ub=[1] * 70 + [30])
    best = -round(milp(-priority @ uses, constraints=rows, integrality=1, options={"mip_rel_gap": 0}).fun)
    instance = pp.Instance.from_networkx(graph, nodes={"node": range(70), "priority": priority, "group": [*"xy" * 35]})
    options = {"max_cycle": 4, "rank": "priority", "limit": {"x": 30}}
    result = pp.solve(instance, **options)
    assert (result.value, result.status) == (best, "optimal")
    monkeypatch.setattr(planner, "_EFFORT", planner._EFFORT._replace(patience=0))
    monkeypatch.setattr(planner, "_NEAR", 0.05)
    near = pp.solve(instance, **options)
    assert near.status == "feasible" and near.gap < 0.05 and near.value <= best <= near.upper_bound
    assert pp.solve(instance, **options, gap=0).status == "optimal"


@pytest.mark.parametrize("seed", range(20))
def test_a_search_that_widens_from_few_columns_keeps_a_true_bound_at_any_gap(monkeypatch, seed):
    monkeypatch.setattr("pathpack_dist.exact.search._FIRST_COLUMNS", 4)
    monkeypatch.setattr("pathpack_dist.exact.search._COLUMNS_A_PRICE", 0)
    monkeypatch.setattr(planner, "_EFFORT", planner._EFFORT._replace(dives=seed % 3 == 0))
    graph = nx.gnp_random_graph(40, 0.12, seed=seed, directed=True)
    priority = np.random.default_rng(seed).integers(1, (4, 20)[seed % 2], 40)
    uses = np.array([np.isin(range(40), cycle) for cycle in cycles_of(graph, [], 4)], int).T
    rows = LinearConstraint(uses, ub=1)
    best = -round(milp(-priority @ uses, constraints=rows, integrality=1, options={"mip_rel_gap": 0}).fun)
    instance = pp.Instance.from_networkx(graph, nodes={"node": range(40), "priority": priority})
    for gap in (0, 0.02, 0.1):
        result = pp.solve(instance, max_cycle=4, rank="priority", gap=gap)
        assert result.value <= best <= result.upper_bound and result.gap <= gap


def test_a_limit_holds_when_there_is_no_time_to_search():
    nodes = {node: {"group": node % 3} for node in range(100, 300, 7)}
    instance = pp.Instance.from_networkx(nx.gnp_random_graph(300, 0.015, seed=1, directed=True), range(60), nodes=nodes)
    result = pp.solve(instance, 4, limit={0: 2, 1: 0}, time_limit=1e-9)
    covered = [own["covered"] for own in result.details["groups"].values()]
    assert result.status == "feasible" and result.value > 100 and covered[0] <= 2 and 0 == covered[1] < covered[2]


class TestPriorityAtScale:
    @staticmethod
    def instances(nodes=300):
        """One with priorities, and one with the same worths as weights."""
        graph = random_instance(nodes)._graph
        labels, priority = graph.labels.values, np.random.default_rng(0).integers(-2, 20, len(graph.labels))
        worth = priority[graph.head] + priority[graph.tail] * graph.is_root[graph.tail]
        arcs, roots = np.column_stack([labels[graph.tail], labels[graph.head], worth]), labels[graph.is_root]
        is_used = np.isin(labels, arcs[:, :2])
        table = pa.table({"node": labels[is_used], "priority": priority[is_used]})
        return pp.Instance.from_arcs(arcs[:, :2], roots, nodes=table), pp.Instance.from_arcs(arcs, roots), table

    @pytest.mark.parametrize(
        "options", [{"shards": 3}, {"shards": 2, "max_cycle": 3, "success_probability": 0.8}, {"method": "bp"}]
    )
    def test_it_is_solved_as_the_same_weights_are(self, without_ray, options):
        by_priority, by_weight, _ = self.instances()
        result = pp.solve(by_priority, objective="priority", gap=0.1, **options)
        known = pp.solve(by_weight, objective="weight", gap=0.1, **options | {"shards": 1})
        assert (result.paths, result.cycles, result.value) == (known.paths, known.cycles, known.value)
        assert result.upper_bound == known.upper_bound and pp.verify(by_priority, result, prices=result.prices) > 1000
        if result.prices:
            caps = {name: getattr(result, name) for name in ("max_cycle", "success_probability")}
            assert pp.prove_bound(by_priority, result.prices, objective="priority", **caps) == pp.prove_bound(
                by_weight, known.prices, objective="weight", **caps
            )

    def test_a_checkpoint_is_for_its_own_priorities(self, tmp_path):
        instance, _, table = self.instances()
        options = {"objective": "priority", "gap": 0.1, "checkpoint": tmp_path, "checkpoint_every": 0}
        with pytest.raises(Crash):
            pp.solve(instance, progress=crash_after(12), **options)
        with pytest.raises(pp.InputError, match="another"):
            pp.solve(instance, nodes=table[1:], **options)
        assert pp.solve(instance, **options).paths == pp.solve(instance, objective="priority", gap=0.1).paths
