"""Rules on paths and cycles from the command line: reading them, recording them, and holding a result to them."""

import json
import math
from pathlib import Path

import networkx as nx
import pytest

import pathpack_dist as pp
from tests.support import PROJECT

RELEASED = PROJECT / "tests/releases/5"
GRAPH = ["g.csv", "--roots", "g.roots"]
ARCS = "from,to\nr,a\nr,b\nr,c\na,d\nb,e\nc,f\nf,g\nx,y\ny,z\nz,x\ny,x\n"
NODES = "node,group,paths,max_nodes,max_cycle\nr,,2,,\nd,east,,,\nz,,,,3\ng,east,,4,\n"
RULES = [
    "--max-cycle",
    3,
    "--nodes",
    "n.csv",
    "--ends",
    "ends",
    "--min-nodes",
    3,
    "--at-least",
    "east=2",
    "--ban",
    "ban",
]


@pytest.fixture(autouse=True)
def files(write):
    for name, text in {
        "g.csv": ARCS,
        "g.roots": "r\n",
        "n.csv": NODES,
        "ends": "end\nd\ne\ng\n",
        "ban": "y z x\n",
    }.items():
        write(name, text)


@pytest.mark.parametrize("suffix", ["json", "parquet", "csv"])
def test_the_rules_are_kept_shown_and_checked(cli, suffix):
    status, out, error = cli("solve", *GRAPH, "-K", "inf", *RULES, "-q", "-o", f"r.{suffix}", "--report", "r.html")
    assert (status, error) == (0, "")
    for words in "2 paths of any length", "3 ends from ends", "at least 3 nodes on a path", "and the floor is 2":
        assert words in out and words in Path("r.html").read_text()
    assert all(tour in out for tour in ("r -> a -> d", "r -> c -> f -> g", "cycle: x -> y -> x"))
    again = ["-K", "inf", *RULES] if suffix == "csv" else []
    status, out, _ = cli("verify", *GRAPH, f"r.{suffix}", *again)
    assert status == 0 and "worth 9 nodes" in out and "at least 2 nodes of the group east" in out
    if suffix != "csv":
        assert pp.Result.load(f"r.{suffix}").max_nodes == math.inf
        lost = cli("solve", *GRAPH, "--max-cycle", 3, "--start", f"r.{suffix}")[2]
        assert all(rule in lost for rule in ("3 end(s)", "1 banned exchange(s)", "--min-nodes 3", "--at-least east=2"))


@pytest.mark.parametrize(
    ("paths", "cycles", "message"),
    [
        (["rad", "rcfg", "rbe"], [], "'r' is on 3 path(s), and may start 2"),
        (["rad", "rb"], [], "path 2 has 2 node(s); a path has 3 or more"),
        (["rad", "rbe"], [], "1 nodes of the group 'east' in the table of nodes are covered, and its floor is 2"),
        (["rad", "rcfg"], ["zxy"], "cycle 1 is banned"),
        (["rad", "rcfg"], ["xy", "xy"], "'x' is used twice"),
    ],
)
def test_a_plan_that_breaks_a_recorded_rule_is_invalid(cli, paths, cycles, message):
    cli("solve", *GRAPH, "-K", "inf", *RULES, "-o", "r.json")
    record = json.loads(Path("r.json").read_text()) | {"paths": [*map(list, paths)], "cycles": [*map(list, cycles)]}
    Path("r.json").write_text(json.dumps(record))
    status, _, error = cli("verify", *GRAPH, "r.json")
    assert status == 1 and message in error


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"ends": ["d"]}, "path 1 ends at 'g', which is not one of the ends"),
        ({"nodes": {"c": {"max_nodes": 3}}}, "path 1 has 4 nodes, and the max_nodes of 'c' is 3"),
        ({"nodes": {"z": {"max_cycle": 2}}}, "cycle 1 has 3 nodes, and the max_cycle of 'z' is 2"),
        ({"nodes": {"r": {"paths": 0}}}, "may start 0"),
        ({"ban": [list("rcfg")]}, "path 1 is banned"),
        ({"allow": lambda exchange: not exchange.is_cycle}, "cycle 1 is not allowed"),
    ],
)
def test_verify_takes_each_rule(tmp_path, rule, message):
    instance = pp.read(tmp_path / "g.csv", ["r"])
    plan = {"paths": [list("rcfg")], "cycles": [list("xyz")], "max_cycle": 3}
    assert pp.verify(instance, **plan, ban=[list("rcf")], nodes={"z": {"max_nodes": 1}}) == 7
    with pytest.raises(pp.InvalidSolution) as error:
        pp.verify(instance, **plan, **rule)
    assert message in str(error.value)


def test_verify_says_that_it_lacks_a_function(cli, caplog):
    def short(exchange):
        return len(exchange.nodes) < 4

    instance = pp.read("g.csv", ["r"])
    result = pp.solve(instance, allow=short)
    assert result.value == pp.verify(instance, result, allow=short) == 3 and not caplog.text
    assert pp.verify(instance, result) == 3 and "'short' for allow is not checked" in caplog.text
    result.save("r.json")
    assert "'short' for allow is not checked" in cli("verify", *GRAPH, "r.json")[1]
    with pytest.raises(pp.InputError, match="must give True or False, not None"):
        pp.solve(instance, allow=lambda _: None)


def test_a_table_that_lacks_a_recorded_rule_is_refused(cli, write):
    cli("solve", *GRAPH, "--nodes", write("caps.csv", "node,max_nodes\ng,3\n"), "-o", "r.json")
    status, _, error = cli("verify", *GRAPH, "r.json", "--nodes", write("other.csv", "node,group\ng,a\n"))
    assert status == 2 and "held to each node's max_nodes" in error


@pytest.mark.parametrize("text", ["y,z,x,,\r\n", "y\tz\tx\n\n", "# declined\nx -> y -> z -> x\n", '"z"; "x"; "y"'])
def test_bans_as_people_write_them(cli, write, text):
    status, out, error = cli("solve", *GRAPH, "-K", 1, "--max-cycle", 3, "--ban", write("b.txt", text), "-q")
    assert (status, error) == (0, "") and "cycle: x -> y -> x" in out


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("--ban", "x y\nr q\n", "f.csv, line 2: 'q' is not a node"),
        ("--ban", "x y\n\nx\n", "f.csv, line 3: an exchange has at least two nodes"),
        ("--ban", "a r d\n", "f.csv, line 1: 'r' is a root"),
        ("--ban", "x y z y\n", "f.csv, line 1: 'y' is on the exchange twice"),
        ("--ends", "d\nq\n", "f.csv, line 2: end 'q' is not a node"),
        ("--nodes", "node,paths\nr,1.5\n", "f.csv, line 2: paths must be a whole number of at least 0, not '1.5'"),
        ("--nodes", "node,paths\nr,2\na,2\n", "f.csv, line 3: paths is 2, but this node is not a root"),
        ("--nodes", "node,max_nodes\na,\nb,0\n", "f.csv, line 3: max_nodes must be a whole number of at least 1"),
        ("--nodes", "node,max_cycle\na,-2\n", "f.csv, line 2: max_cycle must be"),
    ],
)
def test_a_bad_file_is_named_with_its_line(cli, write, option, text, message):
    status, _, error = cli("solve", *GRAPH, option, write("f.csv", text))
    assert status == 2 and message in error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--nodes", "n.csv", "--at-least", "west=1"], "n.csv: no node is in the group 'west'"),
        (["--nodes", "n.csv", "--at-least", "east=3"], "in n.csv can't be met: no plan covers more than 2 of its"),
        (["--at-least", "east"], "a floor is a group and a whole number"),
        (["--min-nodes", 6], "no path has more than K = 5"),
        (["-K", "many"], "expected a whole number, or inf"),
        (["--ends", "ends", "--method", "bp"], "method bp can't honour --ends"),
        (["--nodes", "n.csv", "-K", 4, "--method", "greedy"], "method greedy can't honour the column paths"),
        (["--nodes", "n.csv", "--prices", "p.csv"], "a node's own cap is solved from a list of exchanges"),
    ],
)
def test_bad_options(cli, options, message):
    status, _, error = cli("solve", *GRAPH, *options)
    assert status == 2 and message in error


def test_doubtful_rules_get_a_warning(cli, write):
    error = cli("solve", *GRAPH, "--ban", write("b", "z y x\n"), "--nodes", write("t.csv", "node,group,path\nr,a,2\n"))[
        2
    ]
    assert "line 1: this ban bars nothing, as there is no arc from 'x' to 'z'" in error
    assert "'path' is not read; the heading is 'paths'" in error


def test_caps_prune_while_listing_and_too_many_exchanges_are_refused():
    graph = nx.gnm_random_graph(300, 9000, seed=1, directed=True)
    instance = pp.Instance.from_networkx(graph)
    table = {node: {"max_cycle": 2} for node in range(20, 300)}
    result = pp.solve(instance, 1, max_cycle=7, nodes=table)
    assert result.status == "optimal" and all(len(cycle) == 2 or max(cycle) < 20 for cycle in result.cycles)
    assert max(map(len, result.cycles)) > 2
    with pytest.raises(pp.InputError, match="a node's own cap lists every exchange"):
        pp.solve(instance, 1, max_cycle=7, nodes={0: {"max_cycle": 2}})


def test_a_graphs_own_attributes_are_no_rules_unless_asked_for():
    graph = nx.DiGraph([("r", "a"), ("r", "b")])
    graph.nodes["r"].update(paths=2, priority=1)
    instance = pp.Instance.from_networkx(graph, ["r"])
    assert [pp.solve(instance, objective="priority", nodes=nodes).value for nodes in (None, graph)] == [1, 2]


def test_a_result_that_uses_none_of_this_keeps_its_version(cli, write):
    cli("solve", *GRAPH, "-K", 1000, "--nodes", write("t.csv", "node,group,paths\nr,a,1\n"), "-o", "r.json")
    record = json.loads(Path("r.json").read_text())
    assert record["format_version"] == 4 and "min_nodes" not in record


@pytest.mark.parametrize("suffix", ["json", "parquet"])
def test_released_results_open(cli, suffix):
    result = pp.Result.load(RELEASED / f"result.{suffix}")
    assert (result.max_nodes, result.min_nodes, result.rules["ends"]) == (math.inf, 3, ["d", "e", "g"])
    assert (result.rules["ban"], result.inputs["at_least"]) == ([["x", "y", "z"]], {"east": 2})
    assert cli("verify", *GRAPH, RELEASED / f"result.{suffix}")[0] == 0
