"""Change any one field of a true result, and `verify` refuses it."""

import copy
import csv
import json
import random
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

import pathpack_dist as pp
from pathpack_dist.check.claims import check_result
from pathpack_dist.check.stated import options_for
from pathpack_dist.formats.results import read_record
from tests.support import PROJECT, small_graph

POOL = PROJECT / "examples/pool.json"
DIAGNOSTICS = {"method", "seed", "shards", "iterations", "seconds", "stop_reason", "usable_arcs", "details"}
OF_THE_PRICES = {"price_bound"}  # which is checked only against those
# These state the problem. A plan that is true may be true of another problem too, so they are only ever tightened.
PROBLEM = {"format_version", "max_nodes", "max_cycle", "rules"}
CASES = [
    {},
    {"objective": "weight", "max_cycle": 3, "alternatives": 2, "forbid": [("donor:D18", "R9")]},
    {"objective": "weight", "success_probability": 0.7, "method": "greedy"},
    {"rank": "uk", "alternatives": 2, "exclude": ["R7"]},
    {"rank": "fewest_2,arcs,weight", "max_cycle": 2, "require": ["R9"]},
]


def places(value, path=()):
    yield path
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield from places(value[key], (*path, key))


def forgeries(record, rng):
    """Each with one field changed."""
    for path in places(
        {key: value for key, value in record.items() if key not in DIAGNOSTICS | OF_THE_PRICES | PROBLEM}
    ):
        value, key = reduce(getitem, path, record), path[-1] if path else ""
        others = []
        if isinstance(value, int | float):
            others = [value + 1, value * (1 - 1e-9) - 1e-9, str(value), float("nan")]
            others = [value / 2] if key == "success_probability" and "levels" not in record else others
            others = [] if key == "success_probability" and "levels" in record else others
        elif key in ("status", "objective"):
            others = [word for word in ("optimal", "feasible", "nodes", "weight", "rank") if word != value]
            others = [word for word in others if (word in ("optimal", "feasible")) == (key == "status")] + ["best"]
        elif key == "donor":  # of another pair, and with a match to the same recipient where there is one
            others = [f"D{number}" for number in range(1, 22) if f"D{number}" != value]
        elif isinstance(value, str) and key != "name":  # a level of another name is a program's own
            others = [f"R{rng.choice([number for number in range(1, 18) if f'R{number}' != value])}"]
        elif isinstance(value, list) and value:
            others = [[*value, value[-1]]] * (key != "levels") + [value[:-1]] * (key not in ("alternatives", "levels"))
            others += [value[::-1]] * (key in ("alternatives", "levels", "transplants") and len(value) > 1)
        elif value is None:
            others = [-1]
        for other in others:
            forged = copy.deepcopy(record)
            reduce(getitem, path[:-1], forged)[key] = other
            yield path, other, forged


def is_refused(instance, record, write):
    try:
        record = read_record(write("forged.json", json.dumps(record)))
        check_result(instance, record, options_for(record, {}), None)
    except (pp.InvalidSolution, pp.InputError):
        return True
    return False


@pytest.mark.parametrize("case", range(len(CASES)))
def test_no_field_can_be_changed(write, tmp_path, case):
    instance = pp.read(POOL)
    (result := pp.solve(instance, **CASES[case])).save(tmp_path / "r.json")
    record, rng = json.loads((tmp_path / "r.json").read_text()), random.Random(case)
    assert not is_refused(instance, record, write) and pp.verify(instance, result) is not None
    forged = list(forgeries(record, rng))
    forged = [own for own in forged if len(own[0]) < 2] + rng.sample(forged, 150)
    for cap, key in (("max_nodes", "paths"), ("max_cycle", "cycles")):
        longest = max(map(len, record.get(key, ())), default=0)
        forged += [((cap,), longest - 1, record | {cap: longest - 1})] * bool(longest)
    if "rules" in record:
        first = record["paths"][0]
        for kind, rule in {"exclude": first[1], "forbid": first[:2], "require": "nobody"}.items():
            forged.append((("rules",), rule, record | {"rules": record["rules"] | {kind: [rule]}}))
        forged.append((("rules",), None, record | {"rules": None}))
    assert not [(path, other) for path, other, own in forged if not is_refused(instance, own, write)]


@pytest.mark.parametrize("seed", range(21))
def test_a_true_result_passes_whatever_its_weights(seed):
    graph, roots = small_graph(seed, weights=["whole", "real", "signed", "tiny", "huge", "wide", "cents"][seed % 7])
    goal = [{"objective": "weight"}, {"rank": "arcs,weight"}, {"rank": ["fewest_2", lambda own: sum(own.weights)]}]
    instance = pp.Instance.from_networkx(graph, roots)
    result = pp.solve(instance, 4, max_cycle=3, alternatives=2, **goal[seed // 7])
    assert pp.verify(instance, result) in (
        result.value,
        [pytest.approx(level["value"]) for level in result.levels or () if "<" not in level["name"]],
    )


@pytest.mark.parametrize("first", ["weight", lambda own: float(own.weights[0])])
def test_a_difference_that_no_float_shows_still_orders_the_alternatives(first):
    instance = pp.Instance.from_arcs([("r", "a", 1e15), ("s", "b", 1e-9)], ["r", "s"])
    result = pp.solve(instance, 2, rank=[first, "fewest_2"], alternatives=1)
    assert (len(result.paths), result.alternatives[0]["paths"]) == (2, [["r", "a"]])


def test_a_donor_of_another_pair_is_refused_though_they_match(cli, write):
    cli("solve", POOL, "-K", 2, "-o", "r.json")
    record = json.loads(Path("r.json").read_text())
    pool = json.loads(POOL.read_text())["data"]
    gift = record["transplants"][0]
    gift["donor"] = next(
        name for name, own in pool.items() if gift["recipient"] in [x["recipient"] for x in own["matches"]]
    )
    status, _, error = cli("verify", POOL, write("r.json", json.dumps(record)))
    assert status == 1 and f"donor {gift['donor']} belongs to" in error


@pytest.mark.parametrize(
    ("row", "column", "cell"), [(1, "donor", "D1"), (1, "donor", ""), (0, "donor", "D1"), (1, "weight", "7")]
)
def test_the_cells_of_a_csv_file_are_claims_too(cli, row, column, cell):
    cli("solve", POOL, "-o", "r.csv")
    assert cli("verify", POOL, "r.csv")[0] == 0
    with open("r.csv") as file:
        rows = list(csv.DictReader(file))
    rows[row][column] = cell
    with open("r.csv", "w") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    assert cli("verify", POOL, "r.csv")[0] == 1
