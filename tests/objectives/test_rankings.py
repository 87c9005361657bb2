"""The UK's ranking, donors, and a program's own levels."""

import csv
import json

import networkx as nx
import pytest

import pathpack_dist as pp
from tests.support import PROJECT, random_instance

POOL = PROJECT / "examples/pool.json"


def pool(write, **donors):
    """Each donor is (their recipient or None, age, {recipient: score})."""
    data = {
        name: {
            "sources": [own] * bool(own),
            "dage": age,
            "matches": [{"recipient": r, "score": s} for r, s in to.items()],
        }
        for name, (own, age, to) in donors.items()
    }
    return write("pool.json", json.dumps({"data": data}))


def values(result):
    return [level["value"] for level in result.levels]


def test_known_optima(data):
    with (data / "kidney/uk_optima.tsv").open() as file:
        rows = list(csv.reader(file, delimiter="\t"))
    assert len(rows) > 10
    for name, *optima in rows[1:]:
        result = pp.solve(pp.read(data / "kidney" / name), rank="uk")
        assert [level["name"] for level in result.levels] == rows[0][1:] and result.status == "optimal"
        assert values(result) == pytest.approx([float(x) for x in optima], abs=1e-6), name


def test_a_recipients_donors_are_chosen_together(write):
    """The older donor's match is the better by 1, but the younger is near the other pair's age, which gains 3 twice."""
    file = pool(write, old=("p", 70, {"q": 11}), young=("p", 30, {"q": 10}), other=("q", 32, {"p": 5}))
    result = pp.solve(instance := pp.read(file), rank="uk")
    assert values(result) == [1, 2, 0, 0, pytest.approx(15 + 2 * (3 + 68**2 / 1e5))]
    assert (result.transplants[0]["donor"], result.cycle_weights) == ("young", [[10, 5]])
    assert pp.verify(instance, [], cycles=result.cycles, rank="uk") == pytest.approx(values(result))
    assert pp.solve(instance, rank="weight", max_cycle=2).transplants[0]["donor"] == "old"
    for failed in ("young", "donor:young"):
        assert pp.solve(instance, rank="uk", forbid=[(failed, "q")]).transplants[0]["donor"] == "old"
    assert pp.solve(instance, max_cycle=2, objective="weight", forbid=[("old", "q")]).value == 15
    assert pp.solve(instance, rank="uk", forbid=[("p", "q")]).cycles == []


def test_a_donors_id_that_is_also_a_recipients_is_not_misread(write):
    instance = pp.read(pool(write, p=("q", 30, {"r": 1}), q=("r", 30, {"q": 1}), r=("p", 30, {})))
    with pytest.raises(pp.InputError, match="for the donor, write donor:p"):
        pp.solve(instance, rank="uk", forbid=[("p", "r")])


def test_altruists_count_alone_and_nobody_without_a_donor_is_served(write):
    instance = pp.read(pool(write, a=(None, 40, {"lone": 9}), b=(None, 40, {"p": 1}), d=("p", 40, {})))
    result = pp.solve(instance, rank="uk")
    assert (result.paths, values(result)[:2]) == ([["altruist:b", "p"]], [1, 3])
    assert result.details["left_out"]["no_exchange"] == ["lone"]
    assert values(pp.solve(instance, rank="uk", exclude=["altruist:a"]))[1] == 2


@pytest.mark.parametrize("age", [None, "old", -4])
def test_a_missing_age_names_the_donor(cli, write, age):
    file = pool(write, d1=("p", 30, {"q": 1}), d2=("q", age, {"p": 1}))
    status, _, error = cli("solve", file, "--rank", "uk")
    assert status == 2 and "donor d2" in error and "age" in error
    assert cli("solve", file, "--rank", "transplants,fewest-3", "--max-cycle", 3)[0] == 0


def test_a_level_may_be_a_function(cli):
    def urgent(exchange):
        assert len(exchange.weights) == len(exchange.nodes) - (not exchange.is_cycle)
        return "R16" in exchange.nodes

    result = pp.solve(pp.read(POOL), 4, max_cycle=3, rank=[urgent, "arcs"])
    assert result.levels[0] == {"name": "urgent", "value": 1, "bound": 1, "status": "optimal"}
    assert result.arcs == pp.solve(pp.read(POOL), 4, max_cycle=3, objective="arcs", require=["R16"]).value
    result.save("r.json")
    assert "urgent: not checked" in cli("verify", POOL, "r.json")[1]
    with pytest.raises(pp.InputError, match="must give a finite number, not None"):
        pp.solve(pp.read(POOL), rank=[lambda _: None])


def test_a_ranking_with_gaps_to_close_agrees_with_one_weighted_objective(monkeypatch):
    monkeypatch.setattr("pathpack_dist.exact.search._FIRST_COLUMNS", 10)
    monkeypatch.setattr("pathpack_dist.exact.search._COLUMNS_A_PRICE", 0)
    graph = nx.gnp_random_graph(60, 0.09, seed=3, directed=True)
    small, large = (
        pp.Instance.from_arcs([(a, b, top + a * b % 17) for a, b in graph.edges], [0, 1]) for top in (0, 1000)
    )
    result = pp.solve(small, 3, max_cycle=4, rank="arcs,weight")
    arcs, weight = divmod(pp.solve(large, 3, max_cycle=4, objective="weight", method="picef").value, 1000)
    assert (values(result), result.status) == ([arcs, weight], "optimal")


def test_too_many_exchanges_are_refused_with_the_figure():
    instance = pp.Instance.from_networkx(nx.complete_graph(200, nx.DiGraph), [0])
    with pytest.raises(pp.InputError, match=r"lists every exchange.* about (3[5-9]0|4[0-4]0),000,000"):
        pp.solve(instance, 4, max_cycle=4, rank="arcs")


def test_a_ranking_that_runs_out_of_time_says_which_levels_are_open():
    result = pp.solve(random_instance(300), max_cycle=3, rank="arcs,exchanges", time_limit=1e-9)
    assert (result.status, result.stop_reason) == ("feasible", "time_limit") and result.arcs > 100
    assert [level["status"] for level in result.levels] == ["feasible"] * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rank": "arcs,best"}, "unknown level 'best'"),
        ({"rank": []}, "a ranking is a list"),
        ({"rank": "weight"}, "needs arc weights"),
        ({"rank": "uk,weight"}, "both weight and score"),
        ({"rank": "uk"}, "needs each donor's age"),
        ({"rank": "arcs", "objective": "arcs"}, "takes the place of the objective"),
        ({"rank": "arcs", "prices": "p.csv"}, "has no prices"),
        ({"rank": "arcs", "method": "picef"}, "can't honour --rank"),
        ({"require": [1], "method": "greedy"}, "can't honour --require"),
        ({"alternatives": -1}, "at least 0"),
        ({"require": [1], "exclude": [1]}, "both required and excluded"),
        ({"exclude": [9]}, "excluded node 9 is not a node"),
        ({"exclude": 9}, "must be a file or a list"),
        ({"forbid": [(1, 9)]}, "forbidden arc 1: 9 is not a node"),
        ({"forbid": [1, 2]}, "expected a source and a target"),
        ({"start": [[0, 1]]}, "must be a Result"),
    ],
)
def test_options_that_are_refused(options, message):
    with pytest.raises(pp.InputError, match=message):
        pp.solve(pp.Instance.from_arcs([(0, 1), (1, 2)], [0]), **options)
