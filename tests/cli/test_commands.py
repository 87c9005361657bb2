import io
import json
import os
import pty
import re
import shutil
import signal
import subprocess
import sys
from collections import namedtuple
from html.parser import HTMLParser

import pytest

import pathpack_dist as pp
from pathpack_dist.report.wording import shortfall
from tests.support import PATHPACK, PROJECT, graph_files, run, started

KEYS = """format_version paths objective value nodes arcs max_nodes upper_bound gap status stop_reason
method seed shards iterations"""


@pytest.fixture
def graph(write):
    write("g.txt", "1 2\n2 3\n3 3\n2 1\n2 3\n4 2\n4 5\n")
    write("g.roots", "1\n4\n")
    return "g.txt", "--roots", "g.roots"


def test_solve_then_verify(cli, graph, tmp_path):
    status, out, _ = cli("solve", *graph, "--max-arcs", 2, "--output", "r.json")
    result = json.loads((tmp_path / "r.json").read_text())
    assert (
        status == 0 and result.keys() >= set(KEYS.split()) and result["seconds"].keys() >= {"read", "sweeps", "total"}
    )
    assert (result["paths"], result["max_nodes"], result["gap"]) == ([[1, 2, 3], [4, 5]], 3, 0)
    assert "1 self-loop, 1 repeated arc, 1 arc into roots" in out and "optimal" in out
    assert cli("verify", graph[0], "r.json", *graph[1:], "-K", 3)[:2] == (
        0,
        "valid: 2 paths of at most 3 nodes, worth 5 nodes\n",
    )
    assert cli("verify", graph[0], "r.json", *graph[1:], "-K", 2)[0] == 1


@pytest.mark.parametrize("change", [{"value": 6}, {"nodes": 4}, {"upper_bound": 4}, {"paths": [[1, 3]]}])
def test_verify_catches_a_false_file(cli, graph, write, change):
    write("r.json", json.dumps({"paths": [[1, 2, 3], [4, 5]], "value": 5} | change))
    status, _, err = cli("verify", graph[0], "r.json", *graph[1:])
    assert status == 1 and "invalid solution" in err


def test_verify_draws_the_same_random_roots(cli, tmp_path):
    name = graph_files(tmp_path, 300)[0]
    assert cli("solve", name, "--root-fraction", 0.3, "--seed", 5, "--method", "greedy", "-o", "r.json")[0] == 0
    assert cli("verify", name, "r.json", "--root-fraction", 0.3)[0] == 0
    assert cli("verify", name, "r.json", "--root-fraction", 0.3, "--seed", 6)[0] == 1


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"a b\nb c\n")))
    status, out, err = cli("solve", "-", "--roots-from-sources", "--quiet")
    assert (status, err) == (0, "") and "a -> b -> c" in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve missing.txt --roots g.roots", "missing.txt: cannot read it"),
        ("solve . --roots g.roots", "cannot read it"),
        ("solve nosuch://x/g --roots g.roots", "nosuch://x/g"),
        ("solve g.txt", "no roots"),
        ("solve g.txt --roots g.txt", "g.txt, line 1: root"),
        ("solve g.txt --roots g.roots -K 1", "K must be"),
        ("solve g.txt --roots g.roots -K 3 --max-arcs 2", "not allowed with"),
        ("solve g.txt --roots g.roots --objective weight", "no weight column"),
        ("solve g.txt --roots g.roots --output r.xlsx", "must end in"),
        ("solve g.txt --roots g.roots --output nowhere/r.json", "no folder"),
        ("solve g.txt --roots g.roots --report g.txt", "would replace an input"),
        ("solve g.txt --roots g.roots --checkpoint g.txt", "cannot keep checkpoints"),
        ("solve g.txt --root-fraction 2", "root fraction"),
        ("verify g.txt g.txt --roots g.roots", "not a result"),
        ("generate --nodes 1 --output x", "--nodes"),
        ("fetch everything", "unknown graph"),
        ("", "required"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(cli, graph, arguments, cause):
    status, out, err = cli(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def test_a_full_disk_is_caught_before_the_solve(cli, graph, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(3))
    status, out, err = cli("solve", *graph, "--output", "r.json")
    assert (status, out) == (2, "") and "the disk has 3 free" in err


def test_ctrl_c_writes_the_best_so_far_and_a_terminal_gets_a_bar(tmp_path):
    screen, terminal = pty.openpty()
    command = [*PATHPACK, "solve", *graph_files(tmp_path, 20_000), "--iterations", "9999999", "-o", tmp_path / "r.json"]
    with started(command, stdout=subprocess.PIPE, stderr=terminal, env={**os.environ, "COLUMNS": "120"}) as process:
        os.close(terminal)
        shown = b""
        while not re.search(rb"\rsweeping +\[[#.]{20}\] sweep \d+  best [\d,]+  bound [\d,]+  [\d.]+ s", shown):
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert b"interrupted" in process.communicate(timeout=60)[0]
    os.close(screen)
    result = pp.Result.load(tmp_path / "r.json")
    assert (process.returncode, result.stop_reason) == (130, "interrupted") and 0 < result.value < result.upper_bound


@pytest.mark.parametrize(("gap", "words"), [(0.006301, "0.64%"), (0.25, "25%"), (1.01e-7, "0.000011%"), (1, "100%")])
def test_a_gap_is_rounded_up(gap, words):
    assert shortfall(gap) == words


@pytest.mark.parametrize("method", ["auto", "bp", "greedy", "picef"])
def test_the_report_is_self_contained_and_labels_stay_text(as_if_large, cli, write, tmp_path, method):
    write("g.csv", 'source,target\n<script>alert(1)</script>,"a&b"\n"a&b",<img src=x>\n')
    assert cli("solve", "g.csv", "--roots-from-sources", "--method", method, "--report", "r.html")[0] == 0
    tags, texts = [], []
    page = HTMLParser()
    page.handle_starttag, page.handle_data = lambda tag, attributes: tags.extend([tag, *dict(attributes)]), texts.append
    page.feed((tmp_path / "r.html").read_text())
    assert not {"script", "img", "link", "src", "href"} & set(tags) and tags.count("svg") >= 4
    assert {"<script>alert(1)</script>", "Value and bound over time", "Shard balance", "Time by phase"} <= set(texts)


def test_a_pools_summary_and_an_empty_report(cli, write):
    out = cli("solve", PROJECT / "examples/pool.json", "--report", "r.html")[1]
    assert "not cycles" in out and re.search(r"donor \w+ gives to recipient \w+", out)
    assert (
        cli("solve", write("g.txt", "1 2\n"), "--roots", write("g.roots", "2\n"), "--report", "r.html", "-o", "r.csv")[
            0
        ]
        == 0
    )
    assert "valid: 0 paths" in cli("verify", "g.txt", "r.csv", "--roots", "g.roots")[1]


def test_the_installed_entry_point_reads_an_untidy_file(write):
    graph = write("g.csv", 'from;to;weight\n"a b";c;1,5\n\n# note\nc;d;2\n')
    assert "3.5 in weight" in run([*PATHPACK, "solve", graph, "--roots-from-sources", "--objective", "weight"]).stdout


def test_the_command_does_not_import_pandas(graph, tmp_path):
    pytest.importorskip("pandas")
    program = "import sys, pathpack_dist.cli as c; assert c.main(is_alone=True) == 0 and 'pandas' not in sys.modules"
    run([sys.executable, "-c", program, "solve", *(tmp_path / word if "." in word else word for word in graph)])


def test_each_output_that_is_named_is_written(cli):
    graph = [PROJECT / "examples/small.txt", "--roots", PROJECT / "examples/small.roots"]
    outputs = ["-o", "a.parquet", "-o", "a.json", "-o", "a.json", "--prices", "p.csv", "--prices", "p.parquet"]
    status, out, _ = cli("solve", *graph, *outputs, "--report", "a.html", "--report", "b.html")
    assert status == 0 and out.count("Wrote") == 6
    assert pp.Result.load("a.parquet") == pp.Result.load("a.json")
    assert all(cli("verify", *graph, "a.json", "--prices", name)[0] == 0 for name in ("p.csv", "p.parquet"))
