"""Chances, priorities and limits from the command line: the summary, the report, the record, and checking it."""

import json
from pathlib import Path

import pytest

import pathpack_dist as pp
from tests.support import PROJECT

POOL, NODES, RELEASED = PROJECT / "examples/pool.json", PROJECT / "examples/nodes.csv", PROJECT / "tests/releases/4"
CAPS, GIVEN = ["-K", 3, "--max-cycle", 3], ["--success", "chance", "--nodes", NODES]
ROUND = ["--rank", "expected_with_fallbacks,priority", "--limit", "north=5", "--limit", "north=6", "--limit", "south=7"]


@pytest.mark.parametrize("suffix", ["json", "parquet", "csv"])
def test_a_round_is_shown_recorded_and_checked(cli, suffix):
    status, out, _ = cli("solve", POOL, *CAPS, *GIVEN, *ROUND, "-o", f"r.{suffix}", "--report", "r.html")
    page = Path("r.html").read_text()
    for words in ("north: 5 of 9 nodes covered, and the limit is 5", "transplants with fall-backs; at least nine"):
        assert status == 0 and words in out and words in page
    assert "chance of all of it: 54%; falls back on altruist:D20 -> R6" in out
    assert all(words in page for words in ("the spread of outcomes", "Chances and fall-backs", "R1, R15, R17, R3, R9"))
    again = [*CAPS, *GIVEN, *ROUND] * (suffix == "csv")
    status, out, _ = cli("verify", POOL, f"r.{suffix}", *again)
    assert status == 0 and "level expected_with_fallbacks: 4.6" in out and "at most 5 nodes of the group north" in out
    status, _, error = cli("verify", POOL, f"r.{suffix}", *again, "--limit", "north=4")
    assert status == 1 and "5 nodes of the group 'north' are covered, and its limit is 4" in error
    assert "had --limit north=5" in cli("solve", POOL, *CAPS, "--start", f"r.{suffix}")[2] or suffix == "csv"


@pytest.mark.parametrize(
    ("goal", "forge", "message"),
    [
        (ROUND, lambda record: record["levels"][0].update(value=4.7), "says expected_with_fallbacks is 4.7"),
        (ROUND, lambda record: record["levels"][1].update(value=99), "says priority is 99"),
        (ROUND, lambda record: record["inputs"]["limit"].update(north=3), "its limit is 3"),
        (ROUND, lambda record: record.pop("inputs"), "its inputs are missing"),
        (ROUND, lambda record: record["inputs"].update(limit=[1]), "its inputs are missing, or are not"),
        (ROUND, lambda record: record["inputs"]["limit"].update(north="x"), "a limit is a group and a whole number"),
        (ROUND, lambda record: record["inputs"]["nodes"].update(columns=None), "too long to record"),
        (["--objective", "expected"], lambda record: record.update(value=5, upper_bound=5), "says value is 5"),
        (["--objective", "priority"], lambda record: record.update(value=99, upper_bound=99), "says value is 99"),
    ],
)
def test_a_false_claim_is_caught(cli, write, goal, forge, message):
    assert cli("solve", POOL, *CAPS, *GIVEN, *goal, "-o", "r.json")[0] == cli("verify", POOL, "r.json")[0] == 0
    forge(record := json.loads(Path("r.json").read_text()))
    status, _, error = cli("verify", POOL, write("forged.json", json.dumps(record)))
    assert status and message in error


def test_the_users_table_comes_before_the_recorded_one(cli, write):
    assert cli("solve", POOL, *CAPS, *GIVEN[2:], "--objective", "priority", "-o", "r.json", "--prices", "p.csv")[0] == 0
    status, out, _ = cli("verify", POOL, "r.json", "--prices", "p.csv")
    assert status == 0 and "in priority" in out and "the one that the result records" in out and "proven: " in out
    assert cli("verify", POOL, "r.json", "--nodes", write("other.csv", "node,priority\nR1,1\n"))[0] == 1


def test_a_limit_keeps_the_objective(cli):
    assert cli("solve", POOL, *CAPS, *GIVEN[2:], "--objective", "arcs", "--limit", "south=0", "-o", "r.json")[0] == 0
    result, south = pp.Result.load("r.json"), [f"R{number}" for number in range(2, 17, 2)]
    assert (result.objective, result.levels, result.status) == ("arcs", None, "optimal")
    assert result.value == pp.solve(pp.read(POOL), 3, max_cycle=3, objective="arcs", exclude=south).value


def test_an_empty_plan_has_a_report(cli):
    nobody = ["--limit", "north=0", "--limit", "south=0", "--report", "r.html"]
    status, out, _ = cli("solve", POOL, *CAPS, *GIVEN, *ROUND[:2], *nobody)
    assert status == 0 and "0.00 of the 0 transplants" in out and "the spread of outcomes" in Path("r.html").read_text()


def test_an_expectation_with_no_chances_is_warned_of(cli):
    status, out, error = cli("solve", POOL, *CAPS, "--objective", "expected")
    assert status == 0 and "14 expected transplants" in out and "no chances were given" in error


def test_a_programs_own_level_may_be_named_priority(cli):
    def priority(exchange):
        return len(exchange.nodes)

    for options, name in (({}, "priority"), ({"nodes": NODES}, "priority()")):
        result = pp.solve(instance := pp.read(POOL), 3, rank=[priority], alternatives=1, **options)
        assert result.levels[0]["name"] == result.alternatives[0]["levels"][0]["name"] == name
        pp.verify(instance, result)
        result.save("r.json")
        assert json.loads(Path("r.json").read_text())["format_version"] == (4 if options else 2)
        assert "level priority(): not checked" in cli("verify", POOL, "r.json")[1]


@pytest.mark.parametrize("suffix", ["json", "parquet"])
def test_released_results_open_and_pass(suffix):
    result = pp.Result.load(RELEASED / f"result.{suffix}")
    assert result.inputs["limit"] == {"north": 5, "south": 7} and result.inputs["nodes"]["rows"] == 17
    levels = pp.verify(pp.read(RELEASED / "pool.json", success="chance"), result)
    assert levels == pytest.approx([level["value"] for level in result.levels])
    with pytest.raises(pp.InputError, match="read the graph with success='chance'"):
        pp.verify(pp.read(RELEASED / "pool.json"), result)
