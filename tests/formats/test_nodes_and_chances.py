"""The table of nodes, and a graph's column of chances."""

import gzip
import json

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import pathpack_dist as pp
from pathpack_dist.instance import in_memory

ARCS = [(1, 2), (2, 3), (3, 4)]
TABLE = {"node": [2, 3, 4], "priority": [1.5, None, -2], "success": [0.85, 0.5, None], "group": ["NL", None, "NA"]}
READ = [0, 1.5, 0, -2], [1, 0.85, 0.5, 1], [None, "NL", None, "NA"]
BY_NODE = {
    2: {"priority": 1.5, "success": "85%", "group": "NL"},
    3: {"success": 0.5, "age": 7},
    4: {"priority": -2, "group": "NA"},
}


def attributes(nodes):
    found = in_memory(pp.Instance.from_arcs(ARCS, [1], nodes=nodes)).attributes
    return (
        found.priority.tolist(),
        found.success.tolist(),
        [found.groups[at] if at >= 0 else None for at in found.group],
    )


@pytest.mark.parametrize(
    "content",
    [
        "node,priority,success,group\n2,1.5,85%,NL\n3,,0.5,\n4,-2,,NA\n",
        "\ufeffNode;Priority;Success;Group\r\n2;1,5;85 %;NL\r\n3;;0,5;\r\n4;-2;;NA\r\n;;;\r\n",
        "group\tname\tsuccess\tnode\tpriority\nNL\tvan Dam\t.85\t2\t1.5\n\t\t5e-1\t3\t\nNA\t\t\t4\t-2\n",
        '"","node","priority","success","group"\n"1",2,1.5,0.85,"NL"\n"2",3,NA,0.5,""\n"3",4,-2,NA,"NA"\n',
        ",priority,success,group\n2.0,1.5,0.85,NL\n3.0,,0.5\n4.0,-2.0,,NA\n",
        "Round of May\n\npatient_id,priority,success,group\n# a remark\n2,1.5,85%,NL\n3,0,50%\n4,-2,100%,NA",
        "# node,priority,success,group\n2,1.5,0.85,NL\n4,-2,1,NA\n3,0,0.5,\n",
        "node,priority,success,group\n2,1.5,85%,NL\n3,,0.5,\n4,-2,,NA\n".encode("utf-16"),
        gzip.compress(b"node|priority|success|group\n2|1.5|85%|NL\n3||0.5|\n4|-2||NA\n", mtime=0),
    ],
)
def test_text_as_people_save_it(write, content):
    assert attributes(write("nodes.txt", content)) == READ


def test_tables_with_types(tmp_path):
    parquet.write_table(pa.table(TABLE), tmp_path / "nodes.parquet")
    book = openpyxl.Workbook()
    book.active.append(["source", "target"])
    sheet = book.create_sheet("Nodes")
    for row in [list(TABLE), *zip(*TABLE.values(), strict=True)]:
        sheet.append(row)
    book.save(tmp_path / "pool.xlsx")
    frame = pd.DataFrame(TABLE)
    for nodes in (tmp_path / "nodes.parquet", tmp_path / "pool.xlsx", pa.table(TABLE), frame, frame.set_index("node")):
        assert attributes(nodes) == READ


def test_pythons_own_containers():
    graph, frame = nx.DiGraph(ARCS), pd.DataFrame(TABLE)
    nx.set_node_attributes(graph, BY_NODE)
    others = frame.to_dict("records"), frame.set_index("node").to_dict(), frame.set_index("node").to_dict("index")
    for nodes in (TABLE, BY_NODE, graph, graph.nodes, graph.nodes(data=True), *others):
        assert attributes(nodes) == READ


def test_networkx_attributes_are_read_only_when_they_are_asked_for():
    graph = nx.DiGraph([("r", ("a", 1)), ("r", "b")])
    graph.add_node(("a", 1), priority=3)
    instance = pp.Instance.from_networkx(graph, ["r"])
    result = pp.solve(instance, objective="priority")
    assert (result.paths, pp.verify(instance, result, prices=result.prices)) == ([["r", ("a", 1)]], 3)
    assert pp.solve(instance, objective="priority", nodes={"b": {"priority": 1}}).paths == [["r", "b"]]
    graph.add_node("b", priority="high")
    instance = pp.Instance.from_networkx(graph, ["r"])
    assert pp.solve(instance).inputs is None
    with pytest.raises(pp.InputError, match="the priority 'high' is not a number"):
        pp.solve(instance, objective="priority")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("node,success\n2,0.5\n3,85\n", r"line 3: the chance 85 is not from 0 to 1; .* write 85%"),
        ("node,success\n2,-0.1\n", "line 2: the chance -0.1 is not from 0 to 1$"),
        ("node,success\n2,101%\n", "line 2: the chance 101% is not"),
        ("node,success\n2,likely\n", "line 2: the chance 'likely' is not a number"),
        ("node,success\n2,#N/A\n", "line 2: the chance '#N/A' is not a number"),
        ("node,priority\n2,1\n3,inf\n", "line 3: the priority 'inf' is not a finite"),
        ('node,priority\n2,"1,500"\n', "line 2: in the priority '1,500'"),
        ("node,priority\n2,1\n\n9,1\n", "line 4: node '9' is not a node of the graph; --ignore-missing"),
        ("node,priority\n2,1\n,1\n", "line 3: the node is blank"),
        ("node,priority\n2,1\n3,1\n2.0,1\n", "line 4: node '2.0' is listed twice: here and at line 2"),
        ("node,success\n2,0,5\n", "line 2: the row has more cells"),
        ("node priority success\n2 1 1\n3 1\n", "line 3: the row has fewer cells"),
        ("node,group\n2,NL\n3,nl\n", "line 3: the group 'nl' looks like 'NL'"),
        ("node,priorty,group\n2,1,x\n", r"column 2 \(priorty\) is not read; the heading is priority"),
        ("node,group,Group\n2,x,y\n", "two columns named group"),
        ("2,1\n3,1\n", "needs a header with the column node"),
        ("node,age\n2,1\n", "needs a header .* it has 'node', 'age'"),
        ("# none\n", "needs a header"),
    ],
)
def test_errors_name_the_file_and_the_line(write, content, message):
    with pytest.raises(pp.InputError, match=f"nodes.csv.*{message}"):
        attributes(write("nodes.csv", content))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "priority"}, "none was given; give it with --nodes"),
        ({"rank": "arcs,priority", "nodes": {2: {"group": "x"}}}, "has no column 'priority'"),
        ({"limit": {"x": 1}}, "a limit needs a table of each node's group"),
        ({"limit": "nl=1", "nodes": TABLE}, "no node is in the group 'nl' that is limited; it has 'NA', 'NL'"),
        ({"limit": ["NL"], "nodes": TABLE}, "a limit is a group and a whole number"),
        ({"limit": {"NL": -1}, "nodes": TABLE}, "a limit is a group and a whole number"),
        ({"limit": "NL=0", "nodes": TABLE, "require": [3]}, "no plan within the limits serves them"),
        ({"limit": "NL=0", "nodes": TABLE, "method": "bp"}, "can't honour a limit on a group"),
        ({"objective": "expected", "prices": "p.csv"}, "has no prices"),
        ({"nodes": {2: 5}}, "must be a file, a table, or a mapping"),
        ({"nodes": {"node": 2}}, "must be a file, a table, or a mapping"),
        ({"nodes": 7}, "must be a file, a table, or a mapping"),
        ({"nodes": {9: {"priority": 1}}}, "node 9 is not a node"),
        ({"nodes": {"node": [1, 2], "priority": [1]}}, "differ in length"),
    ],
)
def test_options_that_are_refused(options, message):
    with pytest.raises(pp.InputError, match=message):
        pp.solve(pp.Instance.from_arcs(ARCS, [1]), **options)


def test_a_large_input_keeps_its_arcs_on_the_shards(write, small_pieces, without_ray):
    file = write("g.txt", "".join(f"{n} {n + 1}\n" for n in range(900)))
    nodes = {"node": range(901), "priority": np.arange(901) % 3, "success": [0.5] * 901}
    result = pp.solve(pp.open_graph(file, range(0, 900, 3), nodes=nodes), 3, objective="priority", shards=2)
    assert result.details["shards"][0]["pieces_read"] and (result.value, result.status) == (900, "optimal")
    assert result.details["forecast"]["planned"]["expected"] == 300 * (1 / 4 + 1 / 8)
    assert pp.verify(pp.open_graph(file, range(0, 900, 3)), result) == 900


def chances(instance):
    graph = in_memory(instance)
    return list(zip(graph.labels.take(graph.tail), graph.labels.take(graph.head), graph.chance.tolist(), strict=True))


@pytest.mark.parametrize(
    ("content", "column", "weights"),
    [
        ("source,target,p\n1,2,85%\n2,3,0.5\n", "p", None),
        ("1 2 85% 7\n2 3 50% 8\n", 3, [7, 8]),
        ("1 2 85%\n2 3 50%\n", "3", None),
        ("p;from;to;score\n0,85;1;2;7\n0,5;2;3;8\n", "P", [7, 8]),
        ("source,target,match,p\n1,2,yes,0.85\n1,3,no,\n2,3,yes,0.5\n", "p", None),
        ("source,target,p,weight\n1,2,0.99,6\n1,2,0.2,7\n1,2,0.85,7\n2,3,0.5,8\n", "p", [7, 8]),
        ("source,target,p\n2,3,0.5\n1,2,0.2\n1,2,0.85\n", "p", None),
        ("1 2 {'p': 0.85, 'weight': 7}\n2 3 {'p': 0.5, 'weight': 8}\n", "p", [7, 8]),
    ],
)
def test_a_column_of_chances(write, content, column, weights):
    instance = pp.read(write("g.txt", content), success=column)
    assert chances(instance) == [(1, 2, 0.85), (2, 3, 0.5)]
    assert (found := in_memory(instance).weight) is weights or found.tolist() == weights


def test_chances_in_other_formats(tmp_path, write, small_pieces):
    graph = nx.Graph([("a", "b", {"p": 0.85}), ("b", "c", {"p": 0.5})])
    nx.write_gml(graph, tmp_path / "g.gml")
    nx.write_graphml(graph, tmp_path / "g.graphml")
    nx.to_pandas_edgelist(graph).to_parquet(tmp_path / "g.parquet")
    for name in ("g.gml", "g.graphml", "g.parquet"):
        found = chances(pp.read(tmp_path / name, success="p", undirected=True))
        assert found == [("a", "b", 0.85), ("b", "a", 0.85), ("b", "c", 0.5), ("c", "b", 0.5)]
    matches = [{"recipient": "r", "score": 1, "p": own} for own in (0.2, "85%")]
    xml = "<data><entry donor_id='d'><matches><match><recipient>r</recipient><score>1</score><p>0.85</p></match>"
    for file in (
        write("p.json", json.dumps({"data": {"d": {"matches": matches}}})),
        write("p.xml", f"{xml}</matches></entry></data>"),
    ):
        assert chances(instance := pp.read(file, success="p")) == [("altruist:d", "r", 0.85)]
        assert pp.solve(instance, objective="expected_with_fallbacks").value == 0.85
    long = write("long.txt", "".join(f"{n} {n + 1} 0.5\n" for n in range(900)))
    assert pp.solve(pp.open_graph(long, [0], success=3), 3).details["forecast"]["planned"]["expected"] == 0.75


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.csv", "source,target,p\n1,2,0.5\n2,3,1.5\n", "line 3: the chance 1.5 is not from 0 to 1"),
        ("g.csv", "source,target,p\n1,2,0.5\n2,3,\n", "line 3: the chance is missing"),
        ("g.csv", "source,target,q\n1,2,0.5\n", "no single success column 'p'"),
        ("g.csv", "donor,own_recipient,recipient,p\nd,,r,1\ne,r,s,2\n", "line 3: the chance 2 is not"),
        (
            "g.json",
            '{"data": {"d": {"matches": [{"recipient": "r", "score": 1}]}}}',
            "donor d, .* r: the chance is missing",
        ),
        ("g.net", "*Vertices 2\n*Arcs\n1 2\n", "--success is for tables"),
    ],
)
def test_bad_chances_are_refused(write, name, content, message):
    with pytest.raises(pp.InputError, match=f"{name}.*{message}"):
        pp.read(write(name, content), success="p")
