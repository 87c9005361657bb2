import json

import numpy as np
import pytest

from pathpack_dist.report import scaling
from pathpack_dist.scaling import costs, metering
from tests.support import graph_files


def test_it_measures_prints_and_plots(cli, tmp_path):
    graph = graph_files(tmp_path, 3000)
    status, out, _ = cli("scale", *graph, "--shards", 2, 1, "--iterations", 5, "-o", "s.json", "--report", "s.html")
    one, two = json.loads((tmp_path / "s.json").read_text())["measured"]
    assert status == 0 and (one["shards"], one["cut"], one["traffic"], one["gap"]) == (1, 0, 0, two["gap"])
    assert 0.1 < two["cut"] < 0.6 and two["traffic"] > 1e5 and two["supersteps"] > 100 and two["ghosts"] > 100
    assert two["critical_path"] == two["shard_cpu"] + two["driver_cpu"] and f"{two['cut']:.1%}" in out
    assert "rojected" not in out and (tmp_path / "s.html").read_text().count("<svg") == 5


def test_bad_input_gets_the_solvers_own_error(cli, write, monkeypatch):
    monkeypatch.setattr(costs, "start_up", lambda *_: None)
    status, _, error = cli("scale", write("g.txt", "1 2\n"), "--roots", write("g.roots", "7\n"))
    assert status == 2 and "g.roots, line 1" in error
    assert cli("scale", "-", "--root-fraction", 0.1)[0] == cli("scale", "g.txt", "--shards", 0)[0] == 2


def test_a_run_past_the_memory_cap_is_ended(tmp_path, monkeypatch):
    monkeypatch.setattr(metering, "available_memory", lambda: 1000)
    with pytest.raises(metering.PathpackError, match="as it took over"):
        metering.metered_solve(graph_files(tmp_path, 300))


def test_a_projection_follows_the_runs_and_is_marked():
    blank = costs.Cost(*[0.0] * len(costs.Cost._fields))
    runs = [
        blank._replace(shards=n, cpu=50 + n, shard_cpu=2 + 48 / n, driver_cpu=3, shard_memory=8e8 / n) for n in (2, 8)
    ]
    more = costs.projected([blank._replace(shards=1), *runs])
    expected = [(16, 66, 8, 5e7), (32, 82, 6.5, 2.5e7)]
    assert np.allclose([(own.shards, own.cpu, own.critical_path, own.shard_memory) for own in more], expected)
    lines = scaling.lines([*runs, *more])
    assert ["projected" in line for line in lines[1:5]] == [False, False, True, True] and "not measured" in lines[-1]
    assert not costs.projected(runs[:1])


def test_a_fit_has_no_negative_term():
    assert costs.fitted(np.array([[1.0, 1], [1, 2], [1, 3]]), np.array([3.0, 2, 1]))[1] == 0
