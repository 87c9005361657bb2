"""Rankings, rules, restarts and alternatives, against a list of every plan."""

import ast
import random
import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pathpack_dist as pp
from pathpack_dist.exact import search
from pathpack_dist.exact.master import Master
from pathpack_dist.exact.neighbourhoods import improve
from tests.oracles import every_plan, level_value
from tests.support import change_settings, random_instance, small_graph, treat_as_large

LEVELS = ["nodes", "arcs", "weight", "exchanges", "fewest_2", "three_ways", "back_arcs", "effective_two_ways"]
ROUND = {
    "seed": st.integers(0, 10**6),
    "caps": st.sampled_from([(1, 3), (2, 2), (3, 0), (3, 3), (4, 0), (4, 4)]),
    "probability": st.sampled_from([1, 1, 0.6]),
    "weights": st.sampled_from(["whole", "real", "signed", "cents"]),
}
OBJECTIVES = st.sampled_from(LEVELS[:3])


class Round:
    """A small graph with random rules, and every plan that they allow."""

    def __init__(self, seed, caps, probability, weights):
        self.graph, roots = small_graph(seed, 9, 17, weights)
        rng, self.probability, self.roots, self.caps = random.Random(seed), probability, roots, caps
        self.instance, chosen = pp.Instance.from_networkx(self.graph, roots), rng.sample(range(9), 5)
        self.required, excluded = chosen[: rng.choice([0, 1, 2, 4])], chosen[4 : 4 + rng.randrange(2)]
        forbidden = rng.sample(list(self.graph.edges), rng.randrange(3))
        self.graph.remove_edges_from([*forbidden, *self.graph.in_edges(excluded), *self.graph.out_edges(excluded)])
        self.options = {"max_nodes": caps[0], "max_cycle": caps[1], "success_probability": probability}
        self.options |= {"require": self.required, "exclude": excluded, "forbid": forbidden}

    def plans(self, required):
        return [
            plan
            for plan in every_plan(self.graph, self.roots, *self.caps)
            if set(required) <= {n for own, _ in plan for n in own}
        ]

    def key(self, plan, levels):
        return tuple(round(level_value(self.graph, plan, level, self.probability), 8) for level in levels)

    def best(self, levels):
        return sorted((self.key(plan, levels) for plan in self.plans(self.required)), reverse=True)

    def solve(self, **options):
        """Or check that it names nodes that do conflict, and give None."""
        if self.plans(self.required):
            return pp.solve(self.instance, **self.options, **options)
        with pytest.raises(pp.InputError, match="which is proven") as caught:
            pp.solve(self.instance, **self.options, **options)
        if named := re.search("nodes (.*) conflict", str(caught.value)):
            nodes = set(ast.literal_eval(f"[{named[1]}]"))
            assert not self.plans(nodes) and all(self.plans(nodes - {node}) for node in nodes)
        return None


def plan_of(found):
    found = found if isinstance(found, dict) else vars(found)
    return frozenset((tuple(nodes), key == "cycles") for key in ("paths", "cycles") for nodes in found[key])


def check_in_order(round, result, levels, wanted):
    plans = [plan_of(own) for own in (result, *result.alternatives)]
    assert [round.key(plan, levels) for plan in plans] == round.best(levels)[: wanted + 1]
    assert len(set(plans)) == len(plans) and set(plans) <= set(map(frozenset, round.plans(round.required)))
    assert result.status == "optimal" and "alternatives_out_of_reach" not in result.details


@settings(max_examples=150)
@given(**ROUND, levels=st.lists(st.sampled_from(LEVELS), min_size=1, max_size=4))
def test_rankings(levels, **case):
    if result := (round := Round(**case)).solve(rank=levels, alternatives=3):
        check_in_order(round, result, levels, 3)
        natural = [
            abs(x) if name in ("fewest_2", "three_ways") else x
            for name, x in zip(levels, round.best(levels)[0], strict=True)
        ]
        assert (
            [own["value"] for own in result.levels]
            == [own["bound"] for own in result.levels]
            == pytest.approx(natural, abs=1e-7)
        )


@settings(max_examples=100)
@given(**ROUND, objective=OBJECTIVES)
def test_rules_and_alternatives_for_one_objective(objective, **case):
    if result := (round := Round(**case)).solve(objective=objective, alternatives=4):
        check_in_order(round, result, [objective], 4)
        assert result.upper_bound == result.value == pytest.approx(round.best([objective])[0][0], abs=1e-7)


@settings(max_examples=60)
@given(**ROUND, objective=OBJECTIVES)
def test_the_same_where_the_exchanges_are_too_many_to_list(objective, **case):
    with pytest.MonkeyPatch.context() as patch:
        treat_as_large(patch)
        patch.setattr("pathpack_dist.schedule.refinement._FEW_EXCHANGES", 0)
        result = (round := Round(**case)).solve(objective=objective, alternatives=2)
    if result:
        best = [value for (value,) in round.best([objective])]
        assert plan_of(result) in map(frozenset, round.plans(round.required))
        assert result.value - 1e-7 <= best[0] <= result.upper_bound + 1e-7
        assert result.status == "optimal" or (round.probability < 1 and round.required)
        assert result.status != "optimal" or result.value == pytest.approx(best[0], abs=1e-7)
        values = [own["value"] for own in result.alternatives]
        assert values == pytest.approx(best[1 : len(values) + 1], abs=1e-7)
        assert len(values) == len(best[1:3]) or result.details["alternatives_out_of_reach"]
        assert len(values) == len(best[1:3]) or round.probability < 1


@pytest.mark.parametrize("way", ["rank", "small", "objective", "prices"])
@settings(max_examples=40)
@given(**ROUND | {"weights": st.just("whole")}, objective=OBJECTIVES)
def test_of_equally_good_plans_a_restart_keeps_the_most_exchanges(way, objective, **case):
    round = Round(**case)
    round.required.clear()
    earlier = pp.solve(round.instance, round.caps[0], max_cycle=round.caps[1], objective="weight", seed=case["seed"])
    with pytest.MonkeyPatch.context() as patch:
        if way != "small":
            treat_as_large(patch)
            change_settings(patch, paying=1)  # on so few arcs, ever longer passes of prices would seem to pay
        patch.setattr("pathpack_dist.schedule.refinement._FEW_EXCHANGES", 0 if way == "prices" else 10**4)
        result = round.solve(start=earlier, **{"rank" if way == "rank" else "objective": objective})
    old, new, changes = plan_of(earlier), plan_of(result), result.details["changes"]
    best = max((round.key(plan, [objective]), len(old & set(plan))) for plan in round.plans([]))
    assert (round.key(new, [objective]), len(old & new)) == best and len(changes["kept"]) == best[1]
    assert [len(changes["kept"] + changes["changed"] + changes[key]) for key in ("dropped", "added")] == [
        len(old),
        len(new),
    ]


def test_a_later_level_improves_the_plan_in_hand_where_trees_and_fresh_dives_fail(monkeypatch):
    instance, complete = random_instance(300, degree=10, weighted=True), Master.complete
    monkeypatch.setattr(search, "cut_and_branch", lambda *_: False)
    monkeypatch.setattr(Master, "complete", lambda own, plan, *rest: complete(own, plan, *rest) if len(plan) else None)
    arcs, weight = pp.solve(instance, 3, max_cycle=3, rank="arcs,weight").levels
    assert arcs["status"] == "optimal" and weight["value"] > 0.99 * weight["bound"]


def test_the_neighbourhood_search_offers_only_gains_as_each_offer_is_recounted_on_every_level(monkeypatch):
    values = []

    def watched(packing, cost, relaxed, plan, gap, *rest):
        def judge(chosen):
            values.append(cost[chosen].sum())
            gap.offer(chosen)
            return gap.value

        values.clear()
        improve(packing, cost, relaxed, plan, replace(gap, judge=judge), *rest)

    monkeypatch.setattr(search, "cut_and_branch", lambda *_: False)
    monkeypatch.setattr(search, "improve", watched)
    pp.solve(random_instance(300, degree=10, weighted=True), 3, max_cycle=3, rank="arcs,weight")
    assert len(values) > 1 and values == sorted(set(values))
