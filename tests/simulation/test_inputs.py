"""The command, its tables of events, and its policies."""

import datetime
import json

import pandas
import pytest
from pyarrow import parquet

import pathpack_dist as pp

SWAPS = "a b\nb a\nb c\nc b\n"
HEADER = "node,arrives,leaves\n"
COMMAND = "simulate", "swaps.txt", "--max-cycle", 2, "--days", 40, "--events", "events.csv"


@pytest.fixture(autouse=True)
def files(write):
    write("swaps.txt", SWAPS)
    write("events.csv", HEADER + "a,0,\nb,1,\nc,2,\n")


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "a,0,13.0\nb,14,NA\nc,2,\n",
        HEADER + "a,2024-02-20,2024-03-04\nb,2024-03-05 09:30,\nc,2024-02-22,\n",
        "\ufeffLeaves;Note;Node;Arrives\r\n04.03.2024;x;a;20.02.2024\r\n;;b;05.03.2024\r\n;;c;22.02.2024\r\n",
        HEADER + "a,2/20/2024,3/4/2024\nb,3/5/2024,\nc,2/22/2024,\n",
        HEADER + "a,20 Feb 2024,4 Mar 2024\nb,5 Mar 2024,\nc,22 Feb 2024,\n",
    ],
)
def test_events_as_people_write_them(cli, write, text):
    write("events.csv", text)
    assert cli(*COMMAND, "--every", 10, "-o", "log.parquet")[0] == 0
    log = parquet.read_table("log.parquet")
    rows = [tuple(row.values()) for row in log.select(["node", "arrives", "outcome", "day"]).to_pylist()]
    assert rows == [("a", 0, "left", 13), ("c", 2, "transplanted", 20), ("b", 14, "transplanted", 20)]
    assert log.schema.metadata == {b"pathpack_log_version": b"1"}


def test_events_in_a_data_frame(tmp_path):
    days = {"arrives": ["2024-01-05", "2024-01-01"], "leaves": [None, "2024-02-01"]}
    events = pandas.DataFrame({"node": ["a", "b"], **{name: pandas.to_datetime(own) for name, own in days.items()}})
    simulation = pp.simulate(pp.read(tmp_path / "swaps.txt"), days=9, every=3, max_cycle=2, events=events)
    assert simulation.day_zero == datetime.date(2024, 1, 1) and simulation.log["day"].to_pylist() == [6, 6]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "a,1,\nz,2,\n", "line 3: node 'z'"),
        (HEADER + "a,1,\nb,5,4\n", "line 3: node 'b' leaves (4) before it arrives (5)"),
        (HEADER + "a,01/01/2024,\nb,03/04/2024,\n", "line 3: the date '03/04/2024' is ambiguous"),
        (HEADER + "a,13/01/2024,\nb,01/13/2024,\n", "line 3: '01/13/2024' is not written as"),
        (HEADER + "a,1,2024-01-01\n", "line 2: '2024-01-01' is not written as"),
        (HEADER + "a,13/01/24,\n", "line 2: '13/01/24' is neither"),
        (HEADER + "a,1.5,\n", "line 2: '1.5' is neither"),
        (HEADER + "a,1,\nb,,3\n", "line 3: the row has no day of arrival"),
        (HEADER + "a,1,\na,2,\n", "line 3: node 'a' is listed twice"),
        (HEADER + "a,45001,\nb,45000,\n", "line 3: this is the first arrival"),
        ("node,arrives,leafs\na,1,2\n", "needs a header with node, arrives and leaves"),
    ],
)
def test_bad_events(cli, write, text, cause):
    write("events.csv", text)
    status, _, error = cli(*COMMAND, "--every", 10)
    assert status == 2 and "events.csv" in error and cause in error


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "[a]\nevery = 1\n\n[b]\n# evry\nevry = [\n 1]\n",
            "line 6: policy 'b': unknown key 'evry'; did you mean 'every'",
        ),
        ("[a]\nevery = 1\ncheckpoint = 'x'\n", "line 3: policy 'a': unknown key 'checkpoint'"),
        ("every = 1\n[a]\n", "line 1: policy 'every': a policy is a table"),
        ("[a]\nevery = 1\nK = 3\nmax-arcs = 2\n", "line 4: policy 'a': 'max-arcs' sets max_nodes a second time"),
        ("[a]\nevery = \n", "line 2: it is not TOML"),
        ("[a]\nevery = 1\n[b]\nevery = 0\n", "line 3: policy 'b': every must be"),
        ("[a]\n", "line 1: policy 'a': say how many days"),
        ("[a]\nevery = 41\n", "there would be no run"),
        ("[a]\nevery = 1\nbridge = 'no'\n", "bridge must be true or false"),
        ("[a]\nevery = 1\nrank = 5\n", "line 1: policy 'a'"),
        ("[a]\nevery = 1\nexclude = ['z']\n", "line 1: policy 'a'"),
    ],
)
def test_bad_policies(cli, write, text, cause):
    write("policies.toml", text)
    status, _, error = cli(*COMMAND, "--policies", "policies.toml")
    assert status == 2 and "policies.toml, line" in error and cause in error


def test_policies_their_files_the_summary_and_the_report(cli, write, tmp_path):
    (tmp_path / "study").mkdir()
    write("study/out.txt", "b\n")
    write("study/policies.toml", '["<all>"]\nrank = "arcs"\n["=none"]\nexclude = "out.txt"\nmax-arcs = "inf"\n')
    write("nodes.csv", "node,group\na,<north>\nb,south\nc,<north>\n")
    options = "--policies", "study/policies.toml", "--every", 10, "--objective", "arcs", "--nodes", "nodes.csv"
    status, out, _ = cli(*COMMAND, *options, "--json", "-o", "log.csv", "--report", "report.html")
    rows = [row for row in json.loads(out)["summary"] if row["measure"] == "transplants" and row["policy"] == "=none"]
    assert status == 0 and {row["group"]: row["difference"] for row in rows} == {None: -2, "<north>": -1, "south": -1}
    page = (tmp_path / "report.html").read_text()
    assert page.count("<svg") == 4 and "<all>" not in page and "<north>" not in page and "&lt;north&gt;" in page
    assert "\n'=none," in (tmp_path / "log.csv").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--arrivals", 1], "can't go with --arrivals"),
        (["-o", "log.json"], "must end in .csv or .parquet"),
        (["-o", "events.csv"], "would replace an input"),
        (["--replications", 0], "replications must be"),
        (["--rank", "priority"], "error: the objective 'priority' needs"),
    ],
)
def test_bad_options(cli, options, cause):
    status, _, error = cli(*COMMAND, "--every", 10, *options)
    assert status == 2 and cause in error
