"""A rule that was given is never dropped, however its file is kept."""

import gzip
import json
import re
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import pathpack_dist as pp
from tests.formats.test_exports import workbook
from tests.formats.test_tables import saved
from tests.support import PROJECT

ARCS = "source,target\nr,a\na,b\nb,c\nr,d\nd,é\nr,f\n"
SHARED_IDS = "donor,own_recipient,recipient\n1,,2\n1,,3\n2,1,3\n3,2,1\n3,2,3\n4,3,1\n5,2,1\n"


@pytest.fixture
def rules(write):
    """What some files come to, on a graph."""

    def rules(graph=ARCS, reading=None, **files):
        instance = pp.read(write("g", graph), **(reading or {}))
        return pp.solve(instance, max_cycle=2, **{kind: write(kind, text) for kind, text in files.items()}).rules

    return rules


@pytest.mark.parametrize(
    "content",
    [
        "r a\nd é",
        "r|a|7\nd|é\n",
        "r a positive, twice\nd é\n",
        "target,source\na,r\né,d\n",
        "# to from\na r\né d\n",
        "# r b\nr -> a\né <- d\n",
        "Failed in May\n\nRecipient No;Date;Failed donor\na;1 May;r\n;;\né;;d\n",
        ",donor,recipient,compatible\n0,r,a,False\n1,d,é,False\n",
        '"from" "to"\n"1" "r" "a"\n"2" "d" "é"\n',
        'src,dst,note\nr,a,"two\nlines"\nsrc,dst,note\nd,é\n',
        "r a {'weight': 1}\nd é {}\n",
        '{"to": "a", "from": "r"}\n{"to": "é", "from": "d"}\n',
        "r\ta\r\nd\té\r\n".encode("utf-16"),
        gzip.compress("r,a\nd,é".encode()),
        saved(parquet.write_table, target=["a", "é"], source=["r", "d"], is_match=[False, False]),
        workbook(notes=[["x"]], Forbidden=[["Title"], [None, "To", "From"], [None, "a", "r"], [None, "é", "d"]]),
    ],
)
def test_forbidden_arcs(rules, caplog, content):
    assert rules(forbid=content)["forbid"] == [["d", "é"], ["r", "a"]] and not caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "a\né\n",
        "Withdrawn in May,\nreason,Patient ID\nb,a\n,é\n",
        ",0\n0,a\n1,é\n",
        '"x"\n"1" "a"\n"2" "é"\n',
        "id,node\n1,a\n2,é\n",
        saved(parquet.write_table, why=["ill", None], who=["a", "é"]),
        workbook(s=[["id", "reason"], ["a", "ill"], ["é"]]),
    ],
)
def test_lists_of_nodes(rules, write, caplog, content):
    assert rules(exclude=content)["exclude"] == ["a", "é"] and not caplog.text
    assert pp.read(write("g", ARCS), write("roots", content)).roots == ["a", "é"]


def test_the_graphs_own_code_page_and_column_names_serve_its_rules(rules):
    reading = {"encoding": "cp1252", "source": "seller", "target": "buyer"}
    files = {"forbid": "buyer,seller\né,d\n".encode("cp1252"), "exclude": "é".encode("cp1252")}
    graph = ARCS.replace("source,target", "seller,buyer").encode("cp1252")
    assert rules(graph, reading, **files) == {"require": [], "exclude": ["é"], "forbid": [["d", "é"]]}
    assert rules("1 2\n2 3\n", forbid="giver,taker\n1.0,2\n")["forbid"] == [[1, 2]]
    assert rules(forbid="source,target,type\na,r,undirected\n")["forbid"] == [["a", "r"], ["r", "a"]]


@pytest.mark.parametrize(
    ("graph", "kind", "content", "message"),
    [
        ("patient1 patient2\npatient2 patient1\n", "forbid", "Patient1 Patient2\n", "line 1: 'Patient1' is not a node"),
        (
            "from to\nnode1 node2\nnode2 node3\n",
            "forbid",
            "Node1 Node2\nnode2 node3\n",
            "line 1: 'Node1' is not a node",
        ),
        ("from,to\nDonor Ann,Patient Bo\n", "forbid", "Donor Anne,Patient Bob\n", "line 1: 'Donor Anne' is not"),
        ("from,to\nDonor Ann,Patient Bo\n", "exclude", "Patient Bob\n", "line 1: excluded node 'Patient Bob'"),
        (ARCS, "forbid", "x y\nr a\n", "line 1: 'x' is not a node"),
        (ARCS, "forbid", "r z\nsource target\nr a\n", "line 1: 'z' is not a node"),
        (ARCS, "forbid", "r a r d\n", "line 1: the node 'r' stands beside an arc"),
        (ARCS, "forbid", "r,a\n#N/A,d\n", "line 2: #N/A is a spreadsheet's error"),
        (ARCS, "forbid", "source,target\nr,a\nr,\n", "line 3: expected a source and a target"),
        (ARCS, "forbid", workbook(May=[["from", "to"], ["r", "a"]], June=[["r", "d"]]), "one sheet"),
        (ARCS, "exclude", "a,d\n", "line 1: excluded node 'a' has 'd' beside it"),
        (ARCS, "exclude", "a x\n", "one label a line"),
        (ARCS, "exclude", "source,node\na,d\n", "both hold nodes"),
        (ARCS, "exclude", "id,reason\n,ill\na,ill\n", "line 2: the excluded node is blank"),
        (SHARED_IDS, "exclude", "donor\n3\n", "line 2: 3 is a donor, .* paired with 2"),
        (SHARED_IDS, "forbid", "4 1\n2 3\n3 3\n", "line 3: recipient 3 has no such match"),
    ],
)
def test_what_might_drop_a_rule_is_refused(rules, graph, kind, content, message):
    with pytest.raises(pp.InputError, match=f"{kind}.*{message}"):
        rules(graph, **{kind: content})


@pytest.mark.parametrize(
    ("kind", "content", "meant", "warning"),
    [
        ("forbid", "donor,recipient\n3,1\n", [["donor:3", "1"]], ""),
        ("forbid", "3 1\n", [["3", "1"]], "for the donor, write donor:3"),
        ("forbid", "5.0 1.0\n", [["donor:5", "1"]], ""),
        ("exclude", "1\n", ["1"], "for the altruist, write altruist:1"),
        ("exclude", "altruist\n1\n", ["altruist:1"], ""),
        ("exclude", "recipient\n1\n", ["1"], ""),
    ],
)
def test_an_id_that_a_donor_and_a_recipient_share(rules, caplog, kind, content, meant, warning):
    assert rules(SHARED_IDS, **{kind: content})[kind] == meant
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_lesser_doubts(rules, caplog):
    assert rules(forbid="b a\n", exclude="f,withdrew\n") == {"require": [], "exclude": ["f"], "forbid": [["b", "a"]]}
    assert "its reverse stays allowed" in caplog.text and "only the first cell" in caplog.text


def test_from_python(write):
    graph, pool = pp.read(write("g", ARCS), ["r"]), pp.read(PROJECT / "examples/pool.json")
    frame = pd.DataFrame({"target": ["a", "d"], "source": ["r", "r"]})
    for forbid in ([str(write("1", "r a")), write("2", "r d")], frame, pa.table(frame), {"r": ["a", "d"]}):
        assert pp.solve(graph, forbid=forbid).paths == [["r", "f"]]
    for exclude in ([write("1", "a"), write("2", "d")], frame[["target"]], frame.target):
        assert pp.solve(graph, exclude=exclude).paths == [["r", "f"]]
    assert pp.solve(pool, require=["D19"]).rules["require"] == ["altruist:D19"]


@pytest.mark.parametrize("suffix", ["json", "parquet"])
def test_files_add_up_and_the_result_keeps_them(cli, write, suffix):
    graph = [write("g.csv", ARCS), "--roots", write("roots", "r")]
    for name, text in {"monday": "r a", "tuesday": "r d\nr a", "in": "f", "out": "c"}.items():
        write(name, text)
    rules = ["--forbid", "monday", "--require", "in", "--forbid", "tuesday", "--exclude", "out"]
    status, out, _ = cli("solve", *graph, *rules, "-o", f"r.{suffix}", "--report", "r.html")
    for words in ("1 forbidden arc from monday", "2 forbidden arcs from tuesday", "1 required node from in"):
        assert status == 0 and words in out and words in Path("r.html").read_text()
    result = pp.Result.load(f"r.{suffix}")
    assert result.paths == [["r", "f"]] and "2 forbidden arcs" in cli("verify", *graph, f"r.{suffix}")[1]

    free = pp.solve(instance := pp.read(graph[0], ["r"]))
    (
        broken := pp.Result(
            **vars(result) | {key: vars(free)[key] for key in ("paths", "value", "nodes", "arcs", "upper_bound")}
        )
    ).save(f"b.{suffix}")
    assert cli("verify", *graph, f"b.{suffix}")[::2] == (
        1,
        "pathpack: invalid solution: path 1 uses 'c', which is excluded\n",
    )
    with pytest.raises(pp.InvalidSolution, match="excluded"):
        pp.verify(instance, broken)
    assert re.search(
        "had 1 forbidden arc.* that this run lacks", cli("solve", *graph, *rules[:4], "--start", f"r.{suffix}")[2]
    )
    assert "would replace an input" in cli("solve", *graph, "--forbid", "r.csv", *rules, "-o", "r.csv")[2]


def test_a_result_with_no_rules_is_written_as_before(cli, write):
    cli("solve", write("g.csv", ARCS), "--roots-from-sources", "--exclude", write("out", "# nobody\n"), "-o", "r.json")
    record = json.loads(Path("r.json").read_text())
    assert record["format_version"] == 1 and "rules" not in record


@pytest.mark.parametrize("command", ["solve g --roots", "solve g --pairs", "solve g --start", "verify g r --prices"])
def test_any_other_input_may_be_named_once(cli, command):
    status, _, error = cli(*command.split(), "one", command.split()[-1], "two")
    assert status == 2 and "was given both one and two" in error


@pytest.mark.parametrize("suffix", ["json", "parquet"])
def test_released_results_with_rules_open(cli, suffix):
    folder = PROJECT / "tests/releases"
    expected, result = json.loads((folder / "3/result.json").read_text()), pp.Result.load(folder / f"3/result.{suffix}")
    assert all(getattr(result, key) == expected[key] for key in expected.keys() - {"format_version"})
    assert "2 forbidden arcs" in cli("verify", folder / "1/pool.json", folder / f"3/result.{suffix}")[1]
