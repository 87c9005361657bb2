"""A round from the command line: its files, its summary, its report, and checking it."""

import json
from pathlib import Path

import networkx as nx
import pytest

import pathpack_dist as pp
from tests.oracles import cycles_of, paths_from
from tests.support import PROJECT, small_graph

POOL, RELEASED = PROJECT / "examples/pool.json", PROJECT / "tests/releases"


@pytest.mark.parametrize("suffix", ["json", "csv", "parquet"])
def test_a_round_from_start_to_finish(cli, write, suffix):
    assert cli("solve", POOL, "--rank", "uk", "-o", f"first.{suffix}")[0] == 0
    gift = pp.solve(pp.read(POOL), rank="uk").transplants[-1]
    rules = [
        "--rank",
        "uk",
        "--forbid",
        write("failed.csv", f"donor,recipient\r\n{gift['donor']},{gift['recipient']}\r\n"),
    ]
    assert (
        cli("verify", POOL, f"first.{suffix}", *rules[:2])[0] == 0
        and cli("verify", POOL, f"first.{suffix}", *rules)[0] == 1
    )
    outputs = ["-o", "second.parquet", "--report", "r.html"]
    status, out, _ = cli("solve", POOL, *rules, "--start", f"first.{suffix}", "--alternatives", 2, *outputs)
    assert status == 0 and all(words in out for words in ("proven on every level", " kept, ", "plan 3: "))
    result, page = pp.Result.load("second.parquet"), Path("r.html").read_text()
    assert all("gift to the waiting list" in text for text in (out, page, cli("verify", POOL, "second.parquet")[1]))
    assert gift not in result.transplants and len(result.alternatives) == 2 and len(result.levels) == 5
    assert all(
        words in page
        for words in ("Levels", "Since the earlier plan", "Who gives", "Displaced by others", "Alternatives")
    )
    status, out, _ = cli("verify", POOL, "second.parquet", *rules[2:])
    assert status == 0 and "level score: " in out and "2 alternatives" in out


@pytest.mark.parametrize(
    ("forge", "message"),
    [
        (lambda record: record["levels"][3].update(value=99), "says back_arcs is 99"),
        (lambda record: record["transplants"][0].update(donor="D5"), "donor D5 has no match"),
        (lambda record: record["alternatives"][0]["levels"][4].update(value=1), "alternative 1: the file says score"),
        (lambda record: record.update(levels=[3]), "not as a result has them"),
    ],
)
def test_a_false_claim_is_caught(cli, write, forge, message):
    cli("solve", POOL, "--rank", "uk", "--alternatives", 1, "-o", "r.json")
    forge(record := json.loads(Path("r.json").read_text()))
    status, out, error = cli("verify", POOL, write("r.json", json.dumps(record)))
    assert status and message in out + error


def test_required_nodes_and_prices(cli, write):
    rules = ["--require", write("in.txt", "recipient\nR16\n"), "--exclude", write("out.txt", "# nobody\n")]
    assert cli("solve", POOL, *rules, "-o", "r.json", "--prices", "p.csv", "--objective", "weight")[0] == 0
    record = json.loads(Path("r.json").read_text())
    assert record["rules"]["require"] == ["R16"] and any("R16" in path for path in record["paths"])
    assert cli("verify", POOL, "r.json", *rules, "--prices", "p.csv")[0] == 0
    status, out, error = cli(
        "verify", POOL, "r.json", "--require", write("all.txt", "".join(f"R{n}\n" for n in range(1, 18)))
    )
    assert status == 1 and "is required" in out + error


@pytest.mark.parametrize("text", ["a b\n", "a,b,7\r\n", "\ufeffsource;target\na;b\n", '# failed\n"a"\t"b"\n', "a  b"])
def test_forbidden_arcs_as_people_save_them(write, text):
    instance = pp.Instance.from_arcs([("r", "a"), ("a", "b")], ["r"])
    assert pp.solve(instance, forbid=write("f.txt", text)).paths == [["r", "a"]]


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("--forbid", "R1 R3\nR1 R99\n", "line 2: 'R99' is not a node"),
        ("--forbid", "R1 R3\n\nR1\n", "line 3: expected a source and a target"),
        ("--exclude", "R1\nr2\n", "line 2: excluded node 'r2' is not a node"),
        ("--require", "".join(f"R{n}\n" for n in range(1, 18)), "which is proven"),
        ("--start", '{"paths": [["x", "y"]]}', "no node in common"),
        ("--start", '{"paths": [["R1", "R3"], ["R2", "R3"]]}', "uses 'R3' twice"),
    ],
)
def test_a_bad_file_is_refused(cli, write, option, text, message):
    status, _, error = cli("solve", POOL, option, write("file.txt", text), "-o", "r.json")
    assert status == 2 and message in error and not Path("r.json").exists()


def test_a_forbidden_match_that_the_pool_lacks_is_warned_of(cli, write):
    status, _, error = cli("solve", POOL, "--forbid", write("f.txt", "R1 R3\nR3 R1\nD2 R1\n"))
    assert status == 0 and [line in error for line in ("line 1", "line 2: the pool has no match", "line 3")] == [
        False,
        True,
        True,
    ]


def test_a_required_node_may_cost_more_than_the_plan_gains(cli, write):
    problem = [
        write("g.txt", "1 2 -5\n"),
        "--roots-from-sources",
        "--objective",
        "weight",
        "--require",
        write("r.txt", "2"),
    ]
    assert "-5 in weight" in cli("solve", *problem, "-o", "r.json", "--prices", "p.csv", "--report", "r.html")[1]
    status, out, _ = cli("verify", problem[0], "r.json", *problem[1:], "--prices", "p.csv")
    assert status == 0 and "not proven again" in out


def test_a_restart_follows_a_graph_that_has_lost_and_gained_nodes(cli, write):
    cli("solve", write("old.txt", "1 2\n2 3\n4 5\n6 7\n"), "--roots-from-sources", "-o", "r.json")
    out = cli(
        "solve", write("new.txt", "1 2\n2 9\n4 5\n8 10\n"), "--roots-from-sources", "--start", "r.json", "-o", "r.json"
    )[1]
    lines = ["kept: 4 -> 5", "changed: 1 -> 2 -> 3 is now 1 -> 2 -> 9", "dropped: 6 -> 7", "added: 8 -> 10"]
    assert all(line in out for line in lines)


@pytest.mark.parametrize("seed", range(12))
def test_why_each_recipient_is_left_out(write, seed):
    graph, roots = small_graph(seed, 40, 42 + 5 * seed)
    longest = 2 + seed % 4
    graph = nx.relabel_nodes(graph, {node: f"altruist:{node}" if node in roots[:2] else f"R{node}" for node in graph})
    roots = [node for node in graph if node[0] == "a"]
    donors = {
        node.removeprefix("altruist:"): {
            "sources": [node] * (node not in roots),
            "matches": [{"recipient": other, "score": 1} for other in graph[node] if other not in roots],
        }
        for node in graph
    }
    result = pp.solve(pp.read(write("p.json", json.dumps({"data": donors}))), 3, max_cycle=longest)
    possible = {
        n
        for own in [*cycles_of(graph, roots, longest), *(p for r in roots for p in paths_from(graph, roots, (r,), 3))]
        for n in own
    }
    left = set(graph) - set(roots) - {node for own in result.paths + result.cycles for node in own}
    unmatched = {node for node in left if not graph.in_degree(node)}
    expected = {
        "excluded": set(),
        "no_match": unmatched,
        "no_exchange": left - possible - unmatched,
        "displaced": left & possible,
    }
    assert {reason: set(labels) for reason, labels in result.details["left_out"].items()} == expected


@pytest.mark.parametrize("suffix", ["json", "parquet"])
def test_released_results_with_levels_open(cli, suffix):
    expected, result = (
        json.loads((RELEASED / "2/ranked.json").read_text()),
        pp.Result.load(RELEASED / f"2/ranked.{suffix}"),
    )
    assert all(getattr(result, key) == expected[key] for key in expected.keys() - {"format_version"})
    assert (
        "level weight" in cli("verify", RELEASED / "1/pool.json", RELEASED / f"2/ranked.{suffix}")[1]
        and result.alternatives
    )
