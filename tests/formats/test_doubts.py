"""The general nets: a doubtful input is read rightly or warned of, and a clean one passes in silence."""

import io
import re
import runpy

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import sparse

import pathpack_dist as pp
from tests.formats.helpers import arcs_of, every_arc
from tests.support import rows_of

HEADED = "source,target\nr,a\na,b\nb,c\nc,d\n"
NUMBERED = "1,2\n2,3\n3,4\n"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        # A reading that makes no sense.
        ("from,to\nd1,p1\nd2,p2\n", r"no target is ever a source.*--pairs.*'d1' -> 'p1'"),
        ("Pair 1 Pair 2\nPair 2 Pair 3\n", r"every arc leaves one node.*--source.*'Pair' -> '1'"),
        ("from,to\nr,a\nr,b\nr,c\n", "every arc leaves one node"),
        ("trip,fare,pickup,dropoff\n9,5,1,2\n5,9,2,3\n", r"by their position.* 9 -> 5.*--source 3 --target 4"),
        ("recipients,donors\n2,1\n3,2\n", "by their position.*--source 2 --target 1"),
        ("target,weight\n2,1\n3,2\n", "by their position"),
        # A label unlike its neighbours.
        *((f"{HEADED}d,{mark}\n", f"line 6: '{re.escape(mark)}'.*missing") for mark in (r"\N", "NULL", "nan", "?")),
        (NUMBERED + "4,-1\n", "line 4: -1 .*missing"),
        (NUMBERED + "4,2a\n", "line 4: '2a' .*most labels are numbers"),
        *((f'{HEADED}d,"{cell}"\n', "line 6: .*may be a list") for cell in ("x|y", "a, x", "a b", "['a']", "b/c")),
        ("(0, 0) (0, 1)\n(0, 1) (1, 1)\n", "part of a label"),
        *((f'{HEADED}d,"{twin}"\n', "look alike") for twin in ("A", "a.", " a", "'a'", "a\u200b", "\uff41")),
        *((f"{NUMBERED}4,x\nx,{twin}\n", "look alike") for twin in ("02", "2.0", "+2", "2e0")),
        # Content that is meant, and unused.
        ("Source,Target,Type\nr,a,Ungerichtet\na,b,Gerichtet\n", "'Ungerichtet'.*--undirected"),
        ("source,target,compatable\nr,a,yes\na,b,no\n", r"\(compatable\) was not obeyed.*'compatible'"),
    ],
)
def test_a_doubt_is_logged_and_noted(write, caplog, text, warning):
    instance = pp.read(write("g.csv", text), root_fraction=0.2)
    assert re.search(rf"warning: \S*g\.csv.*{warning}", caplog.text)
    assert sum(note.startswith("warning: ") for note in instance.notes) == len(caplog.records)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("from,to\nr,a\nr,b\n", {}),
        ("r a 1\nr b 2\n", {}),
        ("r a\nr b\nr c\n", {"source": 1, "target": 2}),
        ("giver,taker,cost\nr,a,1\na,b,2\n", {}),
        ("giver,taker,note\nr,a,x\na,b,y\n", {"source": "giver", "target": "taker"}),
        ("r,1\n1,2\n2,3\n", {}),
        ("r,-1\n-1,-2\n-2,3\n", {}),
        ('from,to\nr,"Lee, Ann"\n"Lee, Ann",New York\nNew York,York\nYork,C++\nC++,C\nC,f(x)\nf(x),C#\n', {}),
        ("from,to\nr,1.1\n1.1,1.10\n1.10,A-1\nA-1,A1\n", {}),
        ("source,target,type\nr,a,road\na,b,rail\n", {}),
        ("Source,Target,Type\nr,a,Ungerichtet\na,b,Ungerichtet\n", {"undirected": True}),
        ("source,target,weight,height\nr,a,0,1\na,b,3,1\nb,c,4,1\nc,d,5,1\nd,e,2,1\n", {}),
    ],
)
def test_a_clean_file_passes_in_silence(write, caplog, text, options):
    instance = pp.read(write("g.csv", text), ["r"], **options)
    assert pp.solve(instance).paths and not caplog.text


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("osmid,length,u,v,key\n950,5.5,11,12,0\n702,2.5,12,13,0\n", {(11, 12): None, (12, 13): None}),
        ("u,v,key,length\n1,2,0,10\n2,3,0,20\n", {(1, 2): 10, (2, 3): 20}),
        ("giver,taker,u,v\n1,2,0.5,7\n2,3,1.5,8\n", {(1, 2): 0.5, (2, 3): 1.5}),
    ],
)
def test_the_columns_of_a_multigraph(write, text, arcs):
    assert every_arc(write("g.csv", text)) == arcs


@pytest.mark.parametrize(
    ("text", "doubtful", "plain", "warning"),
    [
        ("from,to,score\nr,a,12\na,b,-1\n", "nodes", "weight", "1 of 2 arcs have a weight below 0.*--match"),
        ("from,to,score\nr,a,12\na,b,0\n", "arcs", "weight", "1 of 2 arcs have a weight of 0 or less"),
        ("r a 0\nr a 1\na b 0\n", "weight", "nodes", "multigraph's keys"),
        ("from,to,lanes,lenght\nr,a,1,5\na,b,2,7\n", "weight", "nodes", r"\(lanes\) .*\(lenght\).*--weight"),
        ("from,to,weight,odds\nr,a,1,0.5\na,b,2,1\n", "expected", "weight", r"\(odds\) may hold chances.*--success 4"),
    ],
)
def test_a_doubt_about_numbers_waits_for_a_solve_that_it_bears_on(write, caplog, text, doubtful, plain, warning):
    instance = pp.read(write("g.csv", text), ["r"])
    pp.solve(instance, objective=plain)
    assert not caplog.text
    pp.solve(instance, objective=doubtful)
    assert re.search(warning, caplog.text)


@pytest.mark.parametrize(
    ("nodes", "warning"),
    [
        (pd.DataFrame({"node": ["a"], "priority": [1], "fit": [0.8]}), r"\(fit\) may hold chances"),
        ({"a": {"priority": 1, "chance": 0.8}}, "'chance' may hold chances"),
        ({"node": ["a"], "priority": [1], "Group": ["x"]}, "'Group' is not read; the key is 'group'"),
        ({"r": {"group": "north"}, "a": {"group": "north."}}, "'north' and 'north.' look alike"),
    ],
)
def test_a_table_of_nodes(caplog, nodes, warning):
    instance = pp.Instance.from_arcs([("r", "a")], ["r"], nodes=nodes)
    assert pp.solve(instance, objective="expected", success_probability=0.9).value == 0.9
    assert re.search(warning, caplog.text)


def test_doubts_past_the_opening_of_a_large_input_are_found(write, caplog, small_pieces):
    rows = [f"n{node},n{node + 1},5\n" for node in range(1000)]
    path = write("g.csv", "".join(["from,to,score\n", *rows, "n7,NULL,-1\n", "n8,N9,1\n"]))
    pp.solve(pp.open_graph(path, ["n0"]))
    assert re.search(r"(?s)'NULL' .*missing.*'N9' and 'n9' look alike.*1 of 1,002 arcs", caplog.text)
    assert "line 1002" not in caplog.text, "it should have been read in pieces"


def test_warnings_come_before_the_error_that_they_explain_and_under_quiet(cli, write):
    status, _, err = cli("solve", write("g.txt", "x 1 2\nx 2 3\nx 3 4\n"), "--roots", write("roots", "4"), "--quiet")
    assert status == 2 and re.search(r"(?s)every arc leaves one node.*error: .*root '4'", err)


def test_a_refusal_names_the_lines_that_stand_above_the_table(write):
    path = write("g", "<NODES> 3\t\n<ORIGINAL>\tfrom\tto\n<END>\t\n\n~\tu\tv\n\t1\t2\n\t2\t3\n")
    with pytest.raises(pp.InputError, match=r"line 3: .*--skip-lines 4$"):
        pp.read(path, [1])
    assert set(every_arc(path, skip_lines=4)) == {(1, 2), (2, 3)}


def test_graphml_attributes_count_wherever_they_were_declared(write):
    text = '<graphml>{}<graph><edge source="a" target="b"><data key="weight">7</data></edge></graph></graphml>'
    for key in ("", '<key id="weight" for="node" attr.name="weight"><default>1</default></key>'):
        assert every_arc(write("g.graphml", text.format(key))) == {("a", "b"): 7}


def test_an_id_is_one_node_whatever_its_type_in_each_part(tmp_path):
    for part, (source, target) in enumerate([("r", "12345678901"), (12345678901.0, 7.0)]):
        parquet.write_table(pa.table({"source": [source], "target": [target]}), tmp_path / f"{part}.parquet")
    assert pp.solve(pp.read(tmp_path, ["r"])).paths == [["r", "12345678901", "7"]]


def test_a_folders_marker_is_no_part(tmp_path):
    pd.DataFrame({"source": [1], "target": [2], "day": ["mon"]}).to_parquet(tmp_path, partition_cols=["day"])
    (tmp_path / "day=mon_$folder$").touch()
    assert set(every_arc(tmp_path)) == {(1, 2)}


class TestSheets:
    @staticmethod
    def saved(rows, change):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        change(book.active)
        book.save(data := io.BytesIO())
        return data.getvalue()

    def test_a_merged_cell_holds_for_each_of_its_rows(self, write, caplog):
        def merge(sheet):
            sheet.merge_cells("A1:B2")
            sheet.merge_cells("A4:A5")

        rows = [["Matches"], [], ["source", "target"], ["r", "a"], [None, "b"], ["b", "c"]]
        assert set(every_arc(write("g.xlsx", self.saved(rows, merge)))) == {("r", "a"), ("r", "b"), ("b", "c")}
        assert not caplog.text

    @pytest.mark.parametrize(
        ("hidden", "warning"),
        [
            (lambda sheet: sheet.row_dimensions[2], "row 2: 1 hidden or filtered row"),
            (lambda sheet: sheet.column_dimensions["B"], "a hidden column"),
            (lambda sheet: sheet.row_dimensions[9], "^$"),
        ],
    )
    def test_what_is_hidden_is_read_with_a_warning(self, write, caplog, hidden, warning):
        path = write("g.xlsx", self.saved([[1, 2], [2, 3]], lambda sheet: setattr(hidden(sheet), "hidden", True)))
        assert set(every_arc(path)) == {(1, 2), (2, 3)} and re.search(warning, caplog.text)
        caplog.clear()
        assert pp.solve(pp.Instance.from_arcs([(1, 2), (2, 3)], [1]), forbid=path).value == 0
        assert re.search(warning, caplog.text)


class TestPythonObjects:
    @pytest.mark.parametrize(
        "make",
        [
            lambda: pp.Instance.from_scipy(sparse.csr_array(([True, False], ([0, 1], [1, 2])), (3, 3)), [0]),
            lambda: pp.Instance.from_scipy(sparse.bsr_array(np.diag([1.0, 0, 0], 1), blocksize=(2, 2)), [0]),
            lambda: pp.Instance.from_arcs([(0, 1, True), (1, 2, False)], [0]),
            lambda: pp.Instance.from_networkx(
                nx.DiGraph([(0, 1, {"ok": True}), (1, 2, {"ok": False})]), [0], weight="ok"
            ),
            lambda: pp.Instance.from_arcs(pl.DataFrame({"target": [1], "source": [0]}), [0]),
            lambda: pp.Instance.from_dataframe(pd.DataFrame({"target": [1]}).rename_axis("source"), [0]),
            lambda: pp.Instance.from_dataframe(pd.DataFrame({"u": 0, "v": 1, "road": ["A", ["B", "C"]]}), [0]),
        ],
    )
    def test_the_one_arc_that_is_meant(self, caplog, make):
        assert set(arcs_of(make())) == {(0, 1)} and not caplog.text

    @pytest.mark.parametrize(
        ("make", "warning"),
        [
            (lambda: pp.Instance.from_scipy(sparse.csr_array(([1, 0], ([0, 1], [1, 2])), (3, 3)), [0]), "zero.*1 -> 2"),
            (lambda: pp.Instance.from_arcs(np.array([[0, 1, 2], [1, 2, 3]]), [0]), "first as 0 -> 1.*transpose"),
            (lambda: pp.Instance.from_arcs([(1, 2), (2, 3)], [1, 2, 3]), "every node is a root.*1 -> 2"),
            (lambda: pp.Instance.from_arcs([(1, 2), ("2", 3)], [1]), "2 and '2' look alike|'2' and 2 look alike"),
            (lambda: pp.Instance.from_arcs([("r", "a"), ("a", None)], ["r"]), "None .*missing"),
            (lambda: pp.Instance.from_arcs([("r", "a"), ("a", np.nan)], ["r"]), "nan .*missing"),
            (lambda: pp.Instance.from_arcs([(1, 4), (2, 5), (3, 6)], [1]), "no target is ever a source"),
        ],
    )
    def test_doubts(self, caplog, make, warning):
        assert make().num_nodes >= 3 and re.search(warning, caplog.text)

    def test_stored_zeros_in_a_file(self, write, caplog):
        every_arc(write("g.mtx", "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 1 0\n1 2 4\n2 3 0\n"))
        assert "1 stored zero(s) were read as arcs, such as 2 -> 3" in caplog.text

    def test_rows_of_matches_with_their_pairs(self):
        pool = pp.Instance.from_arcs([("d1", "p2", 3), ("d2", "p1", 4)], pairs={"d1": "p1", "d2": "p2"})
        result = pp.solve(pool, max_cycle=2, objective="weight")
        assert (result.cycles, result.value, result.transplants[0]["donor"]) == ([["p1", "p2"]], 7, "d1")

    def test_what_is_no_list_of_arcs_is_refused(self):
        with pytest.raises(pp.InputError, match="from_networkx"):
            pp.Instance.from_arcs(nx.grid_2d_graph(2, 2))
        with pytest.raises(pp.InputError, match="transpose"):
            pp.Instance.from_arcs(np.arange(10).reshape(2, 5))


def test_every_collected_doubt_has_its_outcome(data, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(data / "doubts")
    for row in rows_of("expected.tsv"):
        status, _, err = cli("solve", *row["arguments"].split(), "--quiet", "-o", tmp_path / "r.json")
        if status or row["outcome"] == "refuse":
            assert status == 2 and row["outcome"] != "read" and re.search("checksum| --[a-z]", err), (row, err)
        elif err:
            assert row["outcome"] == "doubt" and err.startswith("pathpack: warning: "), (row, err)
        else:
            result = pp.Result.load(tmp_path / "r.json")
            assert [" ".join(map(str, own)) for own in result.paths + result.cycles] == [row["plan"]], row


def test_every_collected_object_has_its_outcome(data):
    module = runpy.run_path(str(data / "objects/cases.py"))
    assert module["CASES"]
    assert not [case[0].__name__ for case in module["CASES"] if not module["holds"](*case)[0]]
