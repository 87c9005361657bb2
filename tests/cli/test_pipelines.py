"""What an unattended job needs: labels that have gone, the input's own rows, and JSON."""

import csv
import json
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv as arrow_csv
from pyarrow import parquet

import pathpack_dist as pp
from tests.support import PROJECT

ARCS = "id,from,to,weight,note\n1,r,a,5,=cmd()\n2,r,a,7,-x\n3,a,b,-2,007\n4,b,c,9,\n5,x,y,1,far\n"
GRAPH = ["g.csv", "--roots", "g.roots", "--objective", "weight"]
STALE = {
    "--roots": ("r\ngone\n", "1 root"),
    "--exclude": ("x\ngone\nleft\n", "2 excluded nodes"),
    "--ends": ("c\ngone\n", "1 end"),
    "--forbid": ("x,y\nx,gone\n", "1 forbidden arc"),
    "--ban": ("r a\nr gone\n", "1 banned exchange"),
    "--nodes": ("node,priority\ngone,1\na,2\nleft,3\n", "2 nodes"),
}


@pytest.fixture(autouse=True)
def files(write):
    write("g.csv", ARCS)
    write("g.roots", "r\n")


@pytest.mark.parametrize("option", STALE)
def test_a_stale_label_is_an_error_that_names_the_way_round_it(cli, write, option):
    text, counted = STALE[option]
    roots = [] if option == "--roots" else ["--roots", "g.roots"]
    arguments = ["g.csv", "--objective", "weight", option, write("stale", text), *roots]
    status, _, error = cli("solve", *arguments)
    assert status == 2 and "stale, line 2" in error and "--ignore-missing" in error
    status, out, error = cli("solve", *arguments, "--ignore-missing", "-q", "-o", "r.json")
    assert (
        (status, error) == (0, "") and f"Ignored  {counted}, which the graph lacks" in out and "r -> a -> b -> c" in out
    )
    assert cli("verify", *arguments, "r.json", "--ignore-missing")[0] == 0


def test_a_missing_required_node_is_still_an_error(cli, write):
    status, _, error = cli("solve", *GRAPH, "--require", write("needed", "a\ngone\n"), "--ignore-missing")
    assert status == 2 and "'gone' is not a node" in error and "--ignore-missing" not in error


def test_missing_labels_from_python(tmp_path):
    table = {"gone": {"priority": 1}, "a": {"priority": 4}}
    instances = [
        pp.Instance.from_arcs([("r", "a")], ["r", "gone"], nodes=table, ignore_missing=True),
        pp.read(tmp_path / "g.csv", ["r", "gone"], nodes=table, ignore_missing=True),
        pp.open_graph(tmp_path / "g.csv", ["r", "gone"], nodes=table),
    ]
    for instance in instances:
        result = pp.solve(instance, objective="priority", exclude=["left"], ignore_missing=True)
        assert (result.value, result.details["ignored"]) == (4, {"root": 1, "node": 1, "excluded node": 1})


def test_the_chosen_rows_are_the_inputs_own_and_stay_text(cli):
    assert cli("solve", *GRAPH, "--chosen", "c.csv", "--chosen", "c.parquet")[0] == 0
    assert Path("c.csv").read_text().splitlines() == [
        "id,from,to,weight,note,first_node,position",
        "2,r,a,7,'-x,r,1",
        "3,a,b,-2,007,r,2",
        "4,b,c,9,,r,3",
    ]
    assert parquet.read_table("c.parquet").select(["weight", "note"]).to_pydict() == {
        "weight": [7, -2, 9],
        "note": ["-x", "007", ""],
    }


@pytest.mark.parametrize("labels", [int, "n{}".format])
@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("shards", [1, 3])
def test_the_chosen_rows_are_exactly_the_plans(tmp_path, without_ray, request, labels, suffix, shards):
    if shards > 1:
        request.getfixturevalue("small_pieces")
    source = np.random.default_rng(1)
    ends = source.integers(0, 300, (2, 1500))
    tail, head = ([labels(node) for node in np.tile(own, 2).tolist()] for own in ends)  # every arc has two rows
    given = pa.table({"row": range(3000), "source": tail, "target": head, "weight": source.integers(-9, 99, 3000) / 4})
    (arrow_csv.write_csv if suffix == "csv" else parquet.write_table)(given, tmp_path / f"g.{suffix}")
    instance = pp.open_graph(tmp_path / f"g.{suffix}", root_fraction=0.1)
    options = {"objective": "weight", "max_cycle": 3, "iterations": 10, "gap": 0.2, "shards": shards}
    result = pp.solve(instance, chosen=tmp_path / "c.parquet", **options)
    assert ("pieces_read" in result.details["shards"][0]) == (shards > 1) and result.cycles

    chosen = parquet.read_table(tmp_path / "c.parquet")
    tours = result.paths + [cycle + cycle[:1] for cycle in result.cycles]
    expected = [(*arc, tour[0], position) for tour in tours for position, arc in enumerate(pairwise(tour), 1)]
    assert [tuple(row.values()) for row in chosen.drop_columns(["row", "weight"]).to_pylist()] == expected
    assert chosen.select(given.column_names).to_pylist() == given.take(chosen["row"]).to_pylist()
    assert sum(chosen["weight"].to_pylist()) == result.value


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a r\nb a\n", ["--undirected"], [["source", "target"], ["a", "r"], ["b", "a"]]),
        ("from;to;cost\nr;a;1,5\nr;a;2,5\n", [], [["from", "to", "cost"], ["r", "a", "2.5"]]),
        ("from,to,position\nr,a,x\n", [], [["from", "to", "position", "first_node", "plan_position"], ["r", "a", "x"]]),
    ],
)
def test_chosen_rows_of_other_tables(cli, write, text, options, expected):
    assert cli("solve", write("t.csv", text), "--roots", "g.roots", *options, "--chosen", "c.csv")[0] == 0
    with open("c.csv") as file:
        assert [row[: len(own)] for row, own in zip(csv.reader(file), expected, strict=True)] == expected


def test_the_chosen_rows_of_a_pool_are_its_donors(cli, write):
    matches = write("m.csv", "donor,recipient,score\nD0,R1,1\nD1,R2,3\nD2,R2,5\n")
    pairs = write("p.csv", "donor,recipient\nD0,\nD1,R1\nD2,R1\nD3,R2\n")
    assert cli("solve", matches, "--pairs", pairs, "--objective", "weight", "--chosen", "c.csv")[0] == 0
    assert Path("c.csv").read_text().splitlines()[1:] == ["D0,R1,1,altruist:D0,1", "D2,R2,5,altruist:D0,2"]


def test_chosen_is_refused_before_the_solve_where_there_are_no_rows(cli):
    status, out, error = cli("solve", PROJECT / "examples/pool.json", "--chosen", "c.csv")
    assert (status, out) == (2, "") and "--chosen needs a graph that is a table in a file" in error
    with pytest.raises(pp.InputError, match="table in a file"):
        pp.solve(pp.Instance.from_arcs([(0, 1)], [0]), chosen="c.csv")


def test_json_has_the_documented_keys(cli, write):
    cli("solve", *GRAPH, "-o", "old.json")
    options = ["--start", "old.json", "--ends", write("ends", "c\nr\n"), "-o", "r.json", "--json"]
    status, out, error = cli("solve", *GRAPH, *options)
    summary = json.loads(out)
    assert (status, summary["exit_status"], summary["error"], summary["written"]) == (0, 0, None, ["r.json"])
    assert (summary["value"], summary["paths"], summary["changes"]["kept"]) == (14, 1, 1)
    lines = [json.loads(line) for line in error.splitlines()]
    assert [line["message"] for line in lines if line["event"] == "warning"] == summary["warnings"] != []

    checked = json.loads(cli("verify", *GRAPH, "r.json", "--json")[1])
    assert (checked["valid"], checked["value"]) == (True, 14)
    table = (PROJECT / "docs/pipelines.md").read_text().partition("## JSON for a monitor")[2]
    documented = {key for cell in re.findall(r"(?m)^\| (`.*?) \|", table) for key in re.findall(r"`(\w+)`", cell)}
    assert documented == summary.keys() | checked.keys()


@pytest.mark.parametrize(
    ("arguments", "status", "kind"),
    [
        (["solve", "none.csv"], 2, "input"),
        (["solve", "--no-such-option"], 2, "input"),
        (["verify", *GRAPH, "r.json", "-K", 2], 1, "invalid solution"),
    ],
)
def test_errors_come_as_json_too(cli, arguments, status, kind):
    cli("solve", *GRAPH, "-o", "r.json")
    code, out, error = cli(*arguments, "--json")
    summary = json.loads(out)
    assert (code, summary["exit_status"], summary["error"]["kind"]) == (status, status, kind)
    assert json.loads(error.splitlines()[-1]) == {"event": "error", "message": summary["error"]["message"]}
