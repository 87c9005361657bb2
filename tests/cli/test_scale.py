import json

import numpy as np
import pytest

from pathpack_dist.report import scaling
from pathpack_dist.scaling import costs, metering
from pathpack_dist.scaling.advice import advise
from tests.support import graph_files

BLANK = costs.Cost(*[0] * len(costs.Cost._fields))


@pytest.mark.slow
def test_it_measures_prints_and_plots(cli, tmp_path):
    graph = graph_files(tmp_path, 3000)
    tried = "--shards", 2, 1, "--threads", 1, 3
    status, out, _ = cli("scale", *graph, *tried, "--iterations", 5, "-o", "s.json", "--report", "s.html")
    record = json.loads((tmp_path / "s.json").read_text())
    (one, two), (same, three) = record["measured"], record["by_threads"]
    assert status == 0 and (one["shards"], one["cut"], one["traffic"], one["gap"]) == (1, 0, 0, two["gap"])
    assert same == one and (three["threads"], three["value"]) == (3, one["value"]) and f"{one['value']:,}" in out
    assert 0.1 < two["cut"] < 0.6 and two["traffic"] > 1e5 and two["supersteps"] > 100 and two["ghosts"] > 100
    assert two["critical_path"] == two["shard_cpu"] + two["driver_cpu"] and f"{two['cut']:.1%}" in out
    assert min(two["shard_peak"], two["driver_peak"]) > 100e6 > two["shard_memory"], "Python and numba take that much"
    assert f"{two['shard_peak'] / 1e6:,.0f} MB" in out and f"{two['wall']:.1f} s" in out
    assert out.splitlines()[-1].startswith("Use 1 host with") and record["advice"]["hosts"] == 1
    assert "rojected" not in out and (tmp_path / "s.html").read_text().count("<svg") == 5


def run_of(shards, threads, seconds, driver_seconds=0.0, memory=3e9):
    figures = {"shard_cpu": seconds, "driver_cpu": driver_seconds, "shard_peak": memory / shards}
    return BLANK._replace(shards=shards, threads=threads, driver_peak=memory / shards, start_wall=shards, **figures)


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ([run_of(1, 1, 99), run_of(1, 4, 29), run_of(1, 16, 25), run_of(4, 1, 60, 9)], (1, 4, 4, 30)),
        ([run_of(1, 1, 1000), run_of(1, 16, 100), run_of(2, 1, 520, 9), run_of(4, 1, 270, 9)], (4, 16, 2, 40)),
        ([run_of(2, 1, 100), run_of(4, 1, 50), run_of(8, 1, 45)], (4, 1, 2, 54)),
    ],
)
def test_the_advice_is_the_least_hardware_that_nothing_clearly_beats(runs, expected):
    assert advise(runs) == pytest.approx(expected)


def test_bad_input_gets_the_solvers_own_error(cli, write, monkeypatch):
    monkeypatch.setattr(costs, "start_up", lambda *_: None)
    status, _, error = cli("scale", write("g.txt", "1 2\n"), "--roots", write("g.roots", "7\n"))
    assert status == 2 and "g.roots, line 1" in error
    assert cli("scale", "-", "--root-fraction", 0.1)[0] == cli("scale", "g.txt", "--shards", 0)[0] == 2
    status, _, error = cli("scale", "g.txt", "--rank", "arcs")
    assert status == 2 and "a ranking is solved in one process" in error


def test_a_run_past_the_memory_cap_is_ended(tmp_path, monkeypatch):
    monkeypatch.setattr(metering, "available_memory", lambda: 1000)
    with pytest.raises(metering.PathpackError, match="as it took over"):
        metering.metered_solve(graph_files(tmp_path, 300))


def test_a_projection_follows_the_runs_and_is_marked():
    runs = [
        BLANK._replace(shards=n, cpu=50 + n, shard_cpu=2 + 48 / n, driver_cpu=3, shard_memory=8e8 / n) for n in (2, 8)
    ]
    more = costs.projected([BLANK._replace(shards=1), *runs])
    expected = [(16, 66, 8, 5e7), (32, 82, 6.5, 2.5e7)]
    assert np.allclose([(own.shards, own.cpu, own.critical_path, own.shard_memory) for own in more], expected)
    lines = scaling.lines([*runs, *more])
    assert ["projected" in line for line in lines[1:5]] == [False, False, True, True] and "not measured" in lines[-3]
    assert not costs.projected(runs[:1])


def test_a_fit_has_no_negative_term():
    assert costs.fitted(np.array([[1.0, 1], [1, 2], [1, 3]]), np.array([3.0, 2, 1]))[1] == 0
