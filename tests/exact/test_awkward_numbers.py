"""Every option at once, on weights that floats handle badly, against a list of every plan in exact fractions.

PATHPACK_CASES=20000 tries that many cases, in place of a few.
"""

import os
import random
from fractions import Fraction

import networkx as nx
import pytest

import pathpack_dist as pp
from tests.oracles import every_plan, level_value
from tests.support import rows_of, small_graph, treat_as_large

CASES, BATCHES = int(os.environ.get("PATHPACK_CASES", 400)), 10
LEVELS = ["weight", "weight", "nodes", "arcs", "exchanges", "fewest_2", "three_ways", "back_arcs", "effective_two_ways"]
WEIGHTS = {
    "barred": lambda rng: rng.choice([-1e12, -1e30, *range(1, 10)]),
    "two scales": lambda rng: rng.randint(1, 9) * rng.choice([1, 1e12]),
    "three scales": lambda rng: rng.randint(1, 3) * rng.choice([1e-9, 1, 1e15]),
    "ten digits": lambda rng: (rng.choice([1, 9]) * 10**9 + rng.randint(0, 3)) / rng.choice([1000]),
    "near ties": lambda rng: 1 + rng.randint(0, 3) * rng.choice([1e-12, 2**-52]),
    "tenths": lambda rng: rng.randint(-2, 4) / 10,
    "tiny": lambda rng: rng.choice([1, 2, rng.random()]) * 1e-30,
    "huge": lambda rng: rng.uniform(-1, 3) * 1e15,
    "cancelling": lambda rng: rng.choice([-1e15, 1e15, 1, 2]),
    "negative": lambda rng: -rng.random(),
    "wide": lambda rng: rng.choice([1, 1, -1]) * 10 ** rng.uniform(-9, 12),
}


def plan_of(found):
    found = found if isinstance(found, dict) else vars(found)
    return frozenset((tuple(nodes), key == "cycles") for key in ("paths", "cycles") for nodes in found[key])


def union(rng):
    """Two or three components, of 8 or 9 nodes in all, and sometimes an arc that joins two."""
    graph, roots = nx.DiGraph(), []
    for nodes in rng.choice([(4, 4), (3, 5), (3, 3, 3), (2, 3, 4)]):
        part, part_roots = small_graph(rng.random(), nodes, rng.randint(2, 2 * nodes))
        roots += [len(graph) + root for root in part_roots if not roots or rng.random() < 0.5]
        graph = nx.disjoint_union(graph, part)
    if rng.random() < 0.3:
        graph.add_edge(0, 7)
    return graph, roots


def check(seed):
    rng = random.Random(seed)
    graph, roots = small_graph(seed, 8, rng.randint(4, 15)) if rng.random() < 0.6 else union(rng)
    weigh, caps = rng.choice(list(WEIGHTS.values())), rng.choice([(1, 3), (2, 2), (3, 0), (3, 3), (4, 0), (5, 4)])
    for arc in graph.edges.values():
        arc["weight"] = float(weigh(rng))
    instance, chance = pp.Instance.from_networkx(graph, roots), rng.choice([1, 1, 1, 0.9, 0.3, 1 / 3])
    for arc in graph.edges.values():
        arc["weight"] = Fraction(repr(arc["weight"]))

    *required, excluded = rng.sample(range(8), rng.choice([1, 1, 2, 3]))
    options = {"max_nodes": caps[0], "max_cycle": caps[1], "success_probability": chance}
    start = pp.solve(instance, **options, seed=seed) if rng.random() < 0.3 else None
    options |= {"require": required, "exclude": [excluded] * rng.randint(0, 1), "start": start}
    options |= {"forbid": rng.sample(list(graph.edges), rng.randrange(2)), "alternatives": rng.choice([0, 0, 3])}
    graph.remove_edges_from(
        [*options["forbid"], *graph.in_edges(options["exclude"]), *graph.out_edges(options["exclude"])]
    )
    levels = rng.choices(LEVELS, k=rng.randint(1, 3)) if rng.random() < 0.6 else None
    options |= {"rank": levels} if levels else {"objective": "weight"}

    def key(plan):
        values = [level_value(graph, plan, level, Fraction(repr(chance))) for level in levels or ["weight"]]
        return *values, len(plan_of(start) & plan) if start else 0

    plans = [frozenset(plan) for plan in every_plan(graph, roots, *caps)]
    plans = [plan for plan in plans if set(required) <= {node for nodes, _ in plan for node in nodes}]
    if not plans:
        with pytest.raises(pp.InputError, match="which is proven"):
            pp.solve(instance, **options)
        return
    result = pp.solve(instance, **options)
    pp.verify(instance, result)
    found, best = (
        [plan_of(own) for own in (result, *(result.alternatives or ()))],
        sorted(map(key, plans), reverse=True),
    )
    assert result.status == "optimal" and set(found) <= set(plans)
    if levels or start or options["alternatives"]:
        assert list(map(key, found)) == best[: options["alternatives"] + 1]
    else:  # one objective alone is promised to a relative 1e-9, where its weights have more than ten digits
        assert best[0][0] - key(found[0])[0] <= abs(best[0][0]) / 10**9 * (
            weigh is not WEIGHTS["ten digits"] or chance < 1
        )


@pytest.mark.timeout(420 + CASES / 20)
@pytest.mark.parametrize("batch", range(BATCHES))
def test_against_exact_brute_force(monkeypatch, batch):
    if batch % 3 == 1:
        treat_as_large(monkeypatch)
    failures = {}
    for seed in range(batch, CASES, BATCHES):
        try:
            check(seed)
        except Exception as error:
            failures[seed] = repr(error)[:200]
    assert not failures


@pytest.mark.timeout(120)
def test_an_interior_point_search_that_never_converges_is_given_up():
    check(15371)


def test_collected_numbers(data, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(data / "numbers")
    for row in rows_of("expected.tsv"):
        assert cli("solve", *row["arguments"].split(), "-q", "-o", tmp_path / "r.json")[::2] == (0, ""), row
        result = pp.Result.load(tmp_path / "r.json")
        values = [result.value, *((own.get("levels") or [own])[0]["value"] for own in result.alternatives or ())]
        assert values == pytest.approx([*map(float, row["values"].split())], rel=1e-14, abs=0), row
        assert result.status == "optimal"
