"""What other tools write, kind by kind. Each case has the arcs that its author meant."""

import io
import re
import sys
import zipfile
from itertools import pairwise

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import pathpack_dist as pp
from pathpack_dist.formats.tables import xlsx
from tests.formats.helpers import arcs_of, every_arc
from tests.support import rows_of

CHAIN, WORDS = {(11, 12), (12, 13), (13, 14)}, {("a", "b"), ("b", "c"), ("c", "d")}
BOTH = {(1, 2), (2, 1), (2, 3), (3, 2)}
ROWS = "{0}11{1}12\n{0}12{1}13\n{0}13{1}14\n"
NUMBERED = "1,11,12\n2,12,13\n3,13,14\n"


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        # One number, several spellings.
        ("11,12.0\n12,13.0\n13,14.00\n", CHAIN),
        ("11;12,0\n12;13,0\n13;14,0\n", CHAIN),
        ("99999 1e+05\n100000 1.00001E5\n", {(99999, 100000), (100000, 100001)}),
        ("1.100000000000000000e+01 1.2e+01\n12 13\n13 14\n", CHAIN),
        ("1.1 1.10\n1.10 2.0\n", {("1.1", "1.10"), ("1.10", "2.0")}),
        ("007 9\n9 8.0\n", {("007", "9"), ("9", "8.0")}),
        # Direction.
        ("Source,Target,Type\n1,2,Undirected\n2,3,Undirected\n", BOTH),
        ("Source;Target;Id;Type\n1;2;0;Mutual\n2;3;1;Directed\n", {(1, 2), (2, 1), (2, 3)}),
        ("1 2 directed\n2 3 undirected\n", {(1, 2), (2, 3), (3, 2)}),
        ("u,v,directed\n1,2,False\n2,3,True\n", {(1, 2), (2, 1), (2, 3)}),
        ("u,v,undirected\n1,2,1\n2,3,1\n", BOTH),
        ("a -> b\nc <- b\nc -> d\n", WORDS),
        ("1 -- 2\n2 <-> 3\n", BOTH),
        ("# directed: false\n1 2\n2 3\n", BOTH),
        ("from,to,role\n11,12,directed\n12,13,acted\n13,14,wrote\n", CHAIN),
        ("% asym dynamic\n1 2 +1 5\n1 2 -1 9\n2 3 +1 8\n2 3 -1 7\n3 4 +1 1\n", {(2, 3), (3, 4)}),
        ("% sym unweighted\n1 2 1\n2 3 1\n3 4 1\n4 3 -1\n", BOTH),
        ("% asym signed\n1 2 -1\n2 3 1\n", {(1, 2), (2, 3)}),
        # Columns that aren't the ends.
        *((f"{header}\n{NUMBERED}", CHAIN) for header in ("edge_id,u,v", "Unnamed: 0,p,q", "id,gene1,gene2", ",0,1")),
        *((f"{header}\n{NUMBERED}", CHAIN) for header in ("match_id,donor_pair,candidate", "...1,p,q", "#,from,to")),
        ("id,to_bank,from_bank\ne1,12,11\ne2,13,12\ne3,14,13\n", CHAIN),
        ('"from" "to"\n"1" 11 12\n"2" 12 13\n"7" 13 14\n', CHAIN),
        ('"V1","V2"\n"1","a","b"\n"2","b","c"\n"3","c","d"\n', WORDS),
        ("from to\n1 a b\n2 b c\n3 c d\n", WORDS),
        ("id,u,v\n1,a,b\n2,b,c\n3,c,d\n", WORDS),
        ('"","V1","V2"\n"1","a","b"\n"2","b","c"\n"3","c","d"\n', WORDS),
        ("u,v\n11,12\nu,v\n12,13\n13,14\n", CHAIN),
        ("0,1\na,b\nb,c\nc,d\n", WORDS),
        (":END_ID(P),:TYPE,id:START_ID(P)\nb,KNOWS,a\nc,KNOWS,b\nd,KNOWS,c\n", WORDS),
        ("~id,~from,~to\n" + NUMBERED, CHAIN),
        ("# dst src\n12 11\n13 12\n14 13\n", CHAIN),
        ("# a graph\n% Columns: time, from, to\n" + ROWS.format("9,", ","), CHAIN),
        ("# edges from to\n11 12 5\n12 13 7\n13 14 7\n", CHAIN),
        ("src,dst\na,b\n\ufeffsrc,dst\nb,c\nsrc,dst\nsrc,dst\nc,d\n", WORDS),
        ("start,end,source,target\n" + ROWS.format("5,6,", ","), CHAIN),
        ("source,from,to\n" + ROWS.format("web,", ","), CHAIN),
        ("u,v,start,end\n11,12,5,6\n12,13,5,7\n13,14,6,8\n", CHAIN),
        ("id,next,cost\n11,12,13\n12,13,14\n13,14,12\n", CHAIN),
        ("id,parent,name\n12,11,x\n13,12,y\n14,13,z\n", CHAIN),
        # Formats, by content alone.
        ("a b {}\nb c {'colour': 'dark, red'}\nc d {}\n", WORDS),
        ("a pp b\nb pd c\nlone\nc pp d\n", WORDS),
        ("1\tpp\t2\t3\n", {(1, 2), (1, 3)}),
        ("c map\np sp 14 3\nc more\na 11 12 7\na 12 13 8\na 13 14 9\n", CHAIN),
        ("p edge 3 2\ne 1 2\ne 2 3\n", BOTH),
        ("p tw 3 2\n1 2\n2 3\n", BOTH),
        ("p max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 5\n", {(1, 2), (2, 3)}),
        ("*Vertices 3\n*Arcs\n1 2\n*Edges 1\n2 3\n", {(1, 2), (2, 3), (3, 2)}),
        ('% x\n*Network n\n*vertices 3\n1 "a a" 0.1 0.2\n2 b\n*Arcslist\n1 2 3\n', {("a a", "b"), ("a a", "3")}),
        ("*Vertices 3\n*Edges\n1 2\n2 3\n*Partition p\n*Vertices 3\n1\n1\n2\n", BOTH),
        ('Creator "x"\ngraph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]', {(1, 2), (2, 1)}),
        ("%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n", BOTH),
        ("2 1\n0 1 1\n-1 -1 -1\n1 1\n0 0 1\n-1 -1 -1\n", {("altruist:0", "0"), ("0", "1")}),
        # Edge lists that only resemble something else.
        ("1 2\n2 3\n3 1\n#\n1 3\n", {(1, 2), (2, 3), (3, 1), (1, 3)}),
        ("p q 1 2\nq r 3 4\nr p 5 6\nq p 1 1\np r 2 2\n", {tuple(pair) for pair in ("pq", "qr", "rp", "qp", "pr")}),
        ("graph node {}\nnode edge {}\n", {("graph", "node"), ("node", "edge")}),
        ("1 2 5\n2 3 7\n3 4 9\n", {(1, 2), (2, 3), (3, 4)}),
    ],
)
def test_read_with_no_option_and_no_warning(write, caplog, text, arcs):
    assert set(every_arc(write("graph", text))) == arcs
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "weights", "options"),
    [
        ("s;t;weight\na;b;2,5\nb;c;1\xa0200,5\n", [2.5, 1200.5], {}),
        ("a,b,1 200\nb,c,1 000 000.5\n", [1200, 1000000.5], {}),
        ("a\tb\t1 200\nb\tc\t7\n", [1200, 7], {}),
        ("a b 1\u202f200\nb c 1\xa0000\xa0000\n", [1200, 1e6], {}),
        ("a;b;1'200.5\nb;c;3\n", [1200.5, 3], {}),
        (":START_ID,n:int,weight:float,:END_ID\na,1,2.5,b\nb,1,3,c\n", [2.5, 3], {}),
        ("a b {'weight': 1.5}\nb c {'x': [1, {}], 'weight': -2}\n", [1.5, -2], {}),
        ("a,b,{'weight': np.float64(1e-05), 'g': 1}\nb,c,{'weight': np.int64(-3)}\n", [1e-5, -3], {}),
        ("a b {'weight': 1, 'cost': 4}\nb c {'cost': 5}\n", [4, 5], {"weight": "cost"}),
        ("a b {'weight': 1}\nb c {'note': 'weight'}\n", [None, None], {}),
        ("p min 3 2\na 1 2 0 9 4\na 2 3 0 9 5\n", [4, 5], {"weight": "cost"}),
        ("p min 3 2\na 1 2 0 9 4\na 2 3 0 9 5\n", [None, None], {}),
        ("*Vertices 3\n*Arcs\n1 2 2.5 c Red\n2 3\n", [2.5, 1], {}),
        ("1 2 3\n2 3 4\n0.5 6 7\n", [0.5, 6, 7], {"transpose": True}),
    ],
)
def test_weights(write, text, weights, options):
    assert list(every_arc(write("graph", text), **options).values()) == weights


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("// made by hand\nstrict digraph G {\n a -> b\n}\n", "DOT"),
        ("a->b\nb->c\n", "DOT"),
        ("4 3\n2\n1 3\n2 4\n3\n", "METIS"),
        ("% ring\n3 3 1\n2 5 3 6\n1 5 3 7\n1 6 2 7\n", "METIS"),
        ("3 3\n2 3\n1 3\n1 2\n", "METIS"),
        ("1 First node\n2 Second node\n#\n1 2 an edge\n", "TGF"),
        ("1\n2\n#\n1 2\n", "TGF"),
        ("0 1 0\n0 0 1\n0 0 0\n", "adjacency matrix"),
        (",a,b\na,0,1\nb,1,0\n", "adjacency matrix"),
        ("a;b;c\n0;2,5;0\n0;0;1\n4;0;0\n", "adjacency matrix"),
        ("3\n0 1 0\n0 0 1\n0 0 0\n", "adjacency matrix"),
        ("".join(" ".join(str((i * j + 1) % 7) for j in range(300)) + "\n" for i in range(300)), "adjacency matrix"),
        ("1 2 3\n2 3\n3\n", "adjacency list"),
        ("a b c\nb c\nc a\n", "adjacency list"),
        ("a,b,c\nb,c,\nc,a,\n", "adjacency list"),
        ("1: 2 3\n2: 3 1\n", "adjacency list"),
        ('node,neighbours\n1,"2,3"\n2,3\n3,1\n', "adjacency list"),
        ("1 2 3 4\n2 1 3 4\n3 1 2 4\n4 1 2 3\n5 1 2 3\n", "adjacency list"),
        ("problemData\nmaxChainLength,4\nendProblemData\n", "kepLib"),
        ("<http://x/a> <http://x/p> <http://x/b> .\n", "triples"),
        ("@prefix x: <http://x/> .\nx:a x:p x:b .\n", "triples"),
        ("head\trelation\ttail\na\tknows\tb\n", "triples.*--source 1 --target 3"),
        ("a knows b\nb likes c\n", "triples.*--source 1 --target 3"),
        ("<gexf><graph/></gexf>", "GEXF"),
        ('{"nodes": [], "links": []}', "node-link"),
        ("source,target,weight\n,b,2\n,c,3\n", "line 2: the source is empty"),
        ("src,dst\n1,2\ndst,src\n3,2\n", "line 3: this is a header"),
        ("giver,taker\na,b\ngiver,taker\nb,c\n", "line 1: .*--header"),
        ("Source,Target,Type\n1,2,Undirected\n2,3,Sideways\n", "line 3: .*'sideways'"),
        (":START_ID(Person),:END_ID(Film)\n1,1\n1,2\n", "id spaces"),
        ("9007199254740993,9007199254740992.0\n", "line 1: .*rounded"),
        ("id,giver,taker\n1,2,3\n2,3,1\n3,1,4\n4,1,2\n", "--source 2 --target 3 or --source 1 --target 2"),
        ("a b {'weight': __import__('os').getpid()}\n", "line 1: .*not a finite number"),
        ("a b {'weight': 1}\nb c {'weight': inf}\n", "line 2: .*not a finite number"),
        ("a b {'weight': " + "[" * 5000 + "]" * 5000 + "}\n", "nested too deeply"),
        ("a b {}\nb c\n", "line 2: expected two nodes and a dict"),
        ("p sp 3 2\na 1 2 1\n", "line 1: the header promises 2 arcs"),
        ("p sp 3 1\na 1 4 1\n", "line 2: '4' is not a node number"),
        ("p sp 99999999999 1\na 1 2 1\n", "past the limit"),
        ("*Vertices 2\n*Arcs\n1 3\n", "line 3: '3' is not a vertex number"),
        ("*Vertices 2\n*Arcs 2\n1 2\n", "line 2: the header promises 2 arcs"),
        ("*Vertices 2\n*Matrix\n0 1\n0 0\n", "adjacency matrix"),
        ("graph [\n node [ id 1 ]\n edge [ source 1 target 2 ]\n]", "line 3: .*not the id of a node"),
        ("graph [\n node [ id 1 ]\n edge [ source 1", "line 3: .*truncated"),
        ("graph [" + " a [" * 100, "nested"),
        (("1," * 100_000 + "\n") * 5, "line 1: it has 100,000 columns"),
        ("source,target" + ",x" * 16_000 + "\n" + "1,2\n" * 50_000, "most rows have far fewer"),
    ],
)
def test_refused_by_name_with_no_harmful_advice(write, text, message):
    with pytest.raises(pp.InputError, match=f"graph.*{message}") as refusal:
        every_arc(write("graph", text))
    assert "--" in message or not re.search("--(skip|weight|delimiter|format)", str(refusal.value))


@pytest.mark.parametrize(
    ("text", "option", "arcs"),
    [
        ("4 3\n11 12\n12 13\n13 14\n", "--skip-lines 1", CHAIN),
        ("11 12 13 11\n12 13 14 12\n", "--transpose", CHAIN),
        ("4;3;9;9\n11;12;1.0;0\n12;13;1.0;0\n13;14;1.0;0\n", "--skip-lines 1", CHAIN),
        ("u,v,ok\n11,12,yes\n12,13,yes\n13,14,yes\n11,14,no\n", "--match 3", CHAIN),
        (NUMBERED, "--source 2 --target 3", CHAIN),
        ("0,a,b\n1,b,c\n2,c,d\n", "--source 2 --target 3", WORDS),
        (ROWS.format("e ", " "), "--source 2 --target 3", CHAIN),
        ("a 0.5 b\nb 0.25 c\nc 0.5 d\n", "--source 1 --target 3", WORDS),
        ("0,1\n" + ROWS.format("", ","), "--header", CHAIN),
        ("12 11\n13 12\n14 13\n", "--source 2 --target 1", CHAIN),
    ],
)
def test_a_warning_names_the_option_that_gives_the_other_reading(cli, write, text, option, arcs):
    graph, roots = write("graph", text), write("roots", str(min(arcs)[0]))
    assert re.search(f"warning: .*{option}", cli("solve", graph, "--roots", roots, "--quiet")[2])
    assert cli("solve", graph, "--roots", roots, "--quiet", *option.split(), "-o", "r.json")[::2] == (0, "")
    (path,) = pp.Result.load("r.json").paths
    assert set(pairwise(path)) == arcs


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("a b\n#x a\n#y a\n#z b\n", "line 2: 3 line.* skipped as comments"),
        ("1,2\n#N/A,3\n", "line 2: 1 line.* skipped"),
        ("1 2\n2 3\n3 4\n4 5\nTotal four\n", "line 5: .*heading or a total"),
        ("1 2.0\n2 x\n", "separate nodes"),
        ('"1,000",5\n5,1000\n', "separate nodes"),
        ("1.23457E+11,5\n5,6\n", "rounded"),
        ("u,v,direction\n1,2,north\n", "'north'"),
        ("1 1 5\n2 2 6\n2 2 7\n", "same source and target"),
        ("1 2 3\n2 3 1\n3 1 2\n4 1 2\n", "adjacency list"),
    ],
)
def test_other_doubts(write, caplog, text, warning):
    every_arc(write("graph", text))
    assert re.search(warning, caplog.text)


def test_naming_the_format_overrules_a_likeness(write, caplog):
    assert set(every_arc(write("graph", "0 1 0\n1 0 1\n1 1 0\n"), format="edges")) == {(0, 1), (1, 0), (1, 1)}
    assert "adjacency matrix" in caplog.text


def test_names_decide_only_where_the_content_allows(write):
    for name in ("g.net", "g.gr", "g.graph", "g.gml", "g.sif"):
        assert set(every_arc(write(name, ROWS.format("", " ")))) == CHAIN
    assert set(every_arc(write("g.sif", "a b\tbinds to\tc\td\n"))) == {("a b", "c"), ("a b", "d")}
    assert set(every_arc(write("g.sif", "source\tkind\ttarget\na\tbinds\tb\n"))) == {("a", "b")}
    with pytest.raises(pp.InputError, match="TGF"):
        every_arc(write("g.tgf", "1 a\n2 b\n"))


def test_roots_may_be_spelled_as_their_graph_is(write):
    graph = write("graph", "1.0 2.0\n2.0 3.0\n")
    for roots in ([1], ["1.0"], write("roots", "1.000e+00\n")):
        assert pp.read(graph, roots).roots == [1]


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize("save", [nx.write_gml, nx.write_pajek, nx.write_graphml, nx.write_edgelist])
def test_what_networkx_writes(tmp_path, kind, save):
    graph = nx.relabel_nodes(nx.gnm_random_graph(30, 80, seed=1, directed=True), lambda node: f"Zo\xeb&{node}")
    graph = kind([(*edge, {"weight": number / 4}) for number, edge in enumerate([*graph.edges, *graph.edges][:90])])
    save(graph, tmp_path / "graph")
    instance = pp.read(tmp_path / "graph", ["Zo\xeb&0"], undirected=save is nx.write_edgelist and kind is nx.Graph)
    assert arcs_of(instance) == arcs_of(pp.Instance.from_networkx(graph, ["Zo\xeb&0"]))


@pytest.mark.parametrize("save", [nx.write_adjlist, nx.write_multiline_adjlist, nx.write_gexf, nx.write_graph6])
def test_what_networkx_writes_and_we_do_not_read(tmp_path, save):
    save(nx.path_graph(5), tmp_path / "graph")
    with pytest.raises(pp.InputError, match="does not read"):
        every_arc(tmp_path / "graph")


GRAPHML = """<graphml><key id="k" for="node" attr.name="name"/><graph edgedefault="directed">
<node id="n0"><data key="k">a</data></node><node id="n1"><data key="k">b</data><graph edgedefault="undirected">
<node id="n2"><data key="k">c</data></node><edge source="n1" target="n2"/></graph></node>
<edge source="n0" target="n1"/></graph></graphml>"""


def test_graphml_nested_graphs_and_names(write):
    path, named = write("graph", GRAPHML), {("a", "b"), ("b", "c"), ("c", "b")}
    assert set(every_arc(path)) == set(arcs_of(pp.read(path, ["n0"]))) == {("n0", "n1"), ("n1", "n2"), ("n2", "n1")}
    assert set(every_arc(path, node_label="name")) == set(arcs_of(pp.read(path, ["a"]))) == named
    assert "--node-label name" in pp.read(path, roots_from_sources=True).notes[-1]
    with pytest.raises(pp.InputError, match="2 nodes share 'a'"):
        every_arc(write("graph", GRAPHML.replace(">b<", ">a<")), node_label="name")


def test_graphml_saved_as_utf_16_under_its_old_declaration(write):
    assert len(every_arc(write("graph", f'<?xml version="1.0" encoding="UTF-8"?>{GRAPHML}'.encode("utf-16")))) == 3


def test_labels_come_first_in_pajek_unless_the_roots_are_numbers(write):
    path = write("graph", '*Vertices 2\n1 "b"\n2 "a"\n*Arcs\n1 2\n')
    assert set(every_arc(path)) == {("b", "a")}
    assert set(every_arc(path, node_label="id")) == set(arcs_of(pp.read(path, write("roots", "1")))) == {(1, 2)}


def test_parquet_and_frames(tmp_path):
    frame = pd.DataFrame({"edge_id": [7, 8], "u": [1, 2], "v": [2.0, 3.0], "directed": [False, False]}, index=[5, 3])
    frame.to_parquet(tmp_path / "graph")
    assert set(every_arc(tmp_path / "graph")) == BOTH
    assert set(arcs_of(pp.Instance.from_dataframe(frame, [1]))) == BOTH - {(2, 1)}
    for ids, message in ([1.5], "not a whole number"), ([2.0**53], "rounded"), (np.float32([2**24]), "rounded"):
        with pytest.raises(pp.InputError, match=f"row 1: .*{message}"):
            pp.Instance.from_arrow(pa.table({"u": [1], "v": ids}), [1])


class TestFolders:
    @pytest.fixture
    def folder(self, tmp_path):
        def folder(files):
            for name, content in files.items():
                (path := tmp_path / "parts" / name).parent.mkdir(parents=True, exist_ok=True)
                path.write_text(content) if isinstance(content, str) else parquet.write_table(pa.table(content), path)
            return tmp_path / "parts"

        return folder

    @pytest.mark.parametrize(
        "files",
        [
            {
                "part-0.csv": "to,from\n12,11",
                "part-1.csv": "",
                "part-10.csv": "to,from\n13,12\n14,13\n",
                "_SUCCESS": "",
            },
            {"xaa": "to,from\n12,11\n", "xab": "13,12\n14,13\n", ".xab.crc": "?"},
            {"may.csv": "u,v\n11,12\n12,13\n", "june.csv": "u,v\n13,14\n", "july.csv": "u,v\n"},
            {"day=1/a.parquet": {"src": [11], "dst": [12]}, "day=2/a.parquet": {"dst": [13.0, 14], "src": [12, 13]}},
            {"licensed/0.csv": "u,v\n11,12\n", "readme_too/0.csv": "u,v\n12,13\n13,14\n", "README.md": "# Arcs"},
            {"_year=1/0.csv": "11,12\n", "_year=2/0.csv": "12,13\n13,14\n", ".git/0.csv": "1,2\n"},
            {"1.csv": "giver,taker\n11,12\n", "2.csv": "n,taker,giver\n9,13,12\n", "3.csv": "giver,taker\n13,14\n"},
            {"from=11/0.csv": "to\n12\n", "from=12/0.csv": "to\n13\n", "from=13/0.csv": "to\n14\n"},
            {"to=12/0.csv": "11\n", "to=13/0.csv": "12\n", "to=14/0.csv": "13\n"},
            {f"day=5/to={node}/0.parquet": {"from": [node - 1]} for node in (12, 13, 14)},
            {"is_match=true/0.csv": "u,v\n11,12\n12,13\n13,14\n", "is_match=false/0.csv": "u,v\n11,14\n"},
            {
                "0.parquet": {"u": pa.array([], pa.null())},
                "1.parquet": {"u": pa.array([11], pa.int8()), "v": pa.array([12], pa.uint32()), "note": ["x"]},
                "2.parquet": {"note": [[1], [2]], "v": [13, 14], "u": [12, 13], "extra": [1.5, 2]},
            },
            {
                "part-0.json": '{"src": 11, "dst": 12}\n',
                "part-1.json": '{"dst": 13, "src": 12}\n{"src": 13, "dst": 14}',
            },
        ],
    )
    def test_parts_are_one_table(self, folder, caplog, files):
        path = folder(files)
        assert every_arc(path) == dict.fromkeys(CHAIN) and not caplog.text
        assert pp.solve(pp.open_graph(path, [11])).paths == [[11, 12, 13, 14]]

    @pytest.mark.parametrize(
        ("files", "warning", "arcs"),
        [
            ({"0.csv": "11,12\n", "_old/0.csv": "12,13\n13,14\n"}, "_old/0.csv was read", CHAIN),
            ({"0.csv": "11,12\n12,13\n13,14\n", "_1.csv": "1,2\n"}, "_1.csv was skipped", CHAIN),
            ({"who=7/0.parquet": {"whom": [8], "n": [9]}}, "may be an end.*--source 3 --target 1", {(8, 9)}),
        ],
    )
    def test_what_may_be_meant_otherwise_is_warned_of(self, folder, caplog, files, warning, arcs):
        assert set(every_arc(folder(files))) == arcs and re.search(warning, caplog.text)

    def test_a_key_is_decoded_and_may_be_missing(self, folder):
        assert set(every_arc(folder({"src=a%2Fb%20c/0.parquet": {"dst": ["d"]}}))) == {("a/b c", "d")}
        with pytest.raises(pp.InputError, match="row 1: the source is missing"):
            every_arc(folder({"src=__HIVE_DEFAULT_PARTITION__/0.parquet": {"dst": ["d"]}}))

    @pytest.mark.parametrize(
        ("files", "message"),
        [
            ({"p1.csv": "u,v\n1,2\n", "p2.csv": "u,v\n2,3\n4\n"}, "p2.csv, line 3: expected 2"),
            ({"p1.csv": "src,dst\n1,2\n", "p2.csv": "to,from\n2,3\n"}, "p2.csv: this is no part"),
            ({"edges.csv": "a,b\n", "nodes.csv": "a,Ann\n"}, "nodes.csv: this is no part"),
            ({"g.txt": "1 2\n", "g.roots": "1\n"}, "different kinds"),
            ({"1.parquet": {"u": [1], "v": [2]}, "2.parquet": {"u": [2, None], "v": [3, 4]}}, "2.parquet, row 2"),
            ({"1.parquet": {"u": [1], "v": [2]}, "2.parquet": {"u": [2], "x": [3]}}, "columns differ"),
            ({"1.csv": "u,v,weight\n1,2,3\n", "2.csv": "v,u\n3,2\n"}, "2.csv, line 2: the weight is missing"),
            ({"0.csv": "1,2\n", "more/_temporary/1.csv": "2,3\n"}, "not finished"),
            ({"0.parquet": {"u": [1], "v": [2]}, "_delta_log/0.json": "{}"}, "Delta"),
            ({"_SUCCESS": ""}, "no data file"),
        ],
    )
    def test_what_is_not_one_table(self, folder, files, message):
        with pytest.raises(pp.InputError, match=message):
            every_arc(folder(files))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def rezipped(data, change):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return buffer.getvalue()


class TestWorkbooks:
    EDGES = (["Trades"], [], [None, "Target", "Source", "Weight"], [None, 12.0, 11, 1.5], [None, "13", 12, 1234.5])

    def test_the_sheet_with_the_arcs_is_found_and_roots_may_be_a_sheet_too(self, write):
        path = write("g.xlsx", workbook(nodes=[["id", "name"], [11, "x"]], data=self.EDGES, roots=[["root"], [11]]))
        assert arcs_of(pp.read(path, path)) == {(11, 12): 1.5, (12, 13): 1234.5}

    def test_text_stays_text_and_errors_name_the_row(self, write):
        rows = [["007", 7], [7, 'a, "b"'], ["#c", "007"]]
        assert set(every_arc(write("g", workbook(s=rows)))) == {("007", "7"), ("7", 'a, "b"'), ("#c", "007")}
        with pytest.raises(pp.InputError, match="g, sheet 's', row 6: the target is empty"):
            every_arc(write("g", workbook(s=[*self.EDGES, [None, None, 5, 1]])))

    def test_sheets_that_are_alike_need_a_choice(self, write):
        path = write("g.xlsx", workbook(May=[[1, 2]], June=[["3,4"]]))
        with pytest.raises(pp.InputError, match=r"'May', 'June'.*--sheet"):
            every_arc(path)
        assert set(every_arc(path, sheet="june")) == set(every_arc(path, sheet=2)) == {(3, 4)}

    def test_a_false_dimension_loses_no_row(self, write):
        data = rezipped(workbook(s=[[1, 2], [2, 3]]), lambda xml: xml.replace(b"A1:B2", b"A1:B1"))
        assert len(every_arc(write("g.xlsx", data))) == 2

    @pytest.mark.parametrize(
        ("change", "message"),
        [
            (lambda xml: xml + b" " * 2 * xlsx.ANY_RATIO_BYTES, "unpacks to 32 MiB"),
            (lambda xml: xml.replace(b'<row r="1"', b'<row r="99999999999"'), "past the limit"),
            (lambda xml: xml[:-30], "damaged"),
            (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "damaged"),
        ],
    )
    def test_limits(self, write, change, message):
        with pytest.raises(pp.InputError, match=message):
            every_arc(write("g.xlsx", rezipped(workbook(s=[[1, 2]]), change)))


def test_every_collected_export_has_its_outcome(data, cli, write, monkeypatch):
    for row in rows_of(data / "exports/expected.tsv"):
        graph, roots = data / "exports" / row["file"], ["--roots", write("roots", row["root"])] * bool(row["root"])
        if "standard input" in row["what it is"]:
            monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(graph.read_bytes())))
            graph = "-"
        status, _, err = cli("solve", graph, *roots, *row["options"].split(), "--quiet", "-o", "r.json")
        if row["outcome"] == "warn":
            assert status == 0 and re.search("warning: .* --[a-z]", err), row
        elif status or row["outcome"] == "refuse":
            assert status == 2 and "refuse" in row["outcome"], (row, err)
        else:
            paths = [" ".join(map(str, path)) for path in pp.Result.load("r.json").paths]
            assert len(paths) == 1 and paths[0] in row["path"].split(", or ") and not err, (row, err)
