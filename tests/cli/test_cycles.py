"""Cycles as a user meets them: options, files, the summary, the report and the verifier."""

import json
from itertools import pairwise

import pytest

import pathpack_dist as pp
from tests.support import PROJECT

ARCS = [("r", "a", 1), ("a", "b", 2), ("x", "z", 3), ("z", "y", 4), ("y", "x", 5), ("p", "q", 6), ("q", "p", 7)]
POOL, RELEASED = PROJECT / "tests/releases/1/pool.json", PROJECT / "tests/releases/2"


@pytest.fixture
def instance():
    return pp.Instance.from_arcs(ARCS, ["r"])


@pytest.fixture
def graph(write):
    return write("g.txt", "".join(f"{a} {b} {weight}\n" for a, b, weight in ARCS))


def test_a_result_holds_cycles_that_no_root_reaches(instance):
    result = pp.solve(instance, max_cycle=3, objective="weight")
    assert (result.paths, result.cycles) == ([["r", "a", "b"]], [["p", "q"], ["x", "z", "y"]])
    assert (result.weights, result.cycle_weights) == ([[1, 2]], [[6, 7], [3, 4, 5]])
    assert (result.value, result.nodes, result.arcs, result.max_cycle) == (28, 8, 7, 3)
    assert sorted(result.to_networkx().edges(data="weight")) == sorted(ARCS)
    assert result.to_networkx().nodes["y"] == {"path": 3, "position": 3, "kind": "cycle"}
    rows = result.to_arrow().to_pydict()
    assert rows["kind"] == ["path"] * 3 + ["cycle"] * 5 and rows["weight"] == [None, 1, 2, 7, 6, 5, 3, 4]


def test_a_result_without_the_option_is_of_version_1(instance, tmp_path):
    for name in ("r.json", "r.csv"):
        pp.solve(instance).save(tmp_path / name)
        assert "cycle" not in (tmp_path / name).read_text()
    assert json.loads((tmp_path / "r.json").read_text())["format_version"] == 1
    assert pp.Result.load(tmp_path / "r.json").cycles == []


@pytest.mark.parametrize("cap", [1, 3])
@pytest.mark.parametrize("suffix", ["json", "csv", "parquet"])
def test_a_pool_goes_to_a_file_and_is_verified_with_its_prices(cli, suffix, cap):
    rules = ["-K", cap, "--max-cycle", 3, "--objective", "weight"]
    status, out, _ = cli("solve", POOL, *rules, "-o", f"r.{suffix}", "--prices", "p.csv", "--report", "r.html")
    assert status == 0 and "cycle: donor" in out and "not cycles" not in out
    status, out, _ = cli("verify", POOL, f"r.{suffix}", "--prices", "p.csv", *rules * (suffix == "csv"))
    assert status == 0 and "cycles of at most 3 nodes" in out and "proven" in out
    assert cli("verify", POOL, f"r.{suffix}", "-K", 3, "--max-cycle", 0)[0] == 1


@pytest.mark.parametrize("suffix", ["json", "parquet"])
def test_transplants_follow_the_cycles_and_read_back(tmp_path, suffix):
    result = pp.solve(pp.read(POOL), 3, max_cycle=3, objective="weight")
    tours = result.paths + [cycle + cycle[:1] for cycle in result.cycles]
    donors = json.loads(POOL.read_text())["data"]
    for (tail, head), gift in zip((arc for tour in tours for arc in pairwise(tour)), result.transplants, strict=True):
        donor = donors[gift["donor"]]
        assert gift["recipient"] == head in [str(match["recipient"]) for match in donor["matches"]]
        assert tail == str(donor["sources"][0]) if donor.get("sources") else tail == f"altruist:{gift['donor']}"
    result.save(tmp_path / f"r.{suffix}")
    assert result.cycles and pp.Result.load(tmp_path / f"r.{suffix}") == result


@pytest.mark.parametrize("suffix", ["json", "csv", "parquet"])
def test_released_results_of_version_2_open(cli, suffix):
    expected = json.loads((RELEASED / "result.json").read_text())
    status, out, _ = cli("verify", POOL, RELEASED / f"result.{suffix}", "--objective", "weight", "--max-cycle", 3)
    assert status == 0 and f"worth {expected['value']:,.0f} in weight" in out and expected["cycles"]
    if suffix != "csv":
        result = pp.Result.load(RELEASED / f"result.{suffix}")
        assert all(getattr(result, key) == expected[key] for key in expected.keys() - {"format_version"})


def test_roots_are_needed_only_without_cycles(cli, graph, tmp_path):
    status, out, _ = cli("solve", graph, "--max-cycle", 3, "--report", "r.html")
    assert status == 0 and "cycle: x -> z -> y -> x" in out and "there are no roots" in out
    page = (tmp_path / "r.html").read_text()
    assert "5 nodes on 2 cycles" in page and page.count('class="arrow"') == 5
    assert cli("solve", graph, "--max-cycle", 2, "--max-arcs", 0)[0] == 0
    status, _, error = cli("solve", graph)
    assert status == 2 and "no roots" in error and "--max-cycle" in error


def test_a_large_file_needs_no_roots_either(write, small_pieces, without_ray):
    rings = write(
        "g.txt", "".join(f"{3 * ring + at} {3 * ring + (at + 1) % 3}\n" for ring in range(999) for at in range(3))
    )
    assert len(pp.solve(pp.open_graph(rings), 1, max_cycle=3, shards=2).cycles) == 999


def test_a_pool_summary_mentions_the_option(cli):
    assert "--max-cycle" in cli("solve", POOL)[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"max_cycle": longest}, "longest cycle must be") for longest in (1, -2, 2.5, None)),
        *(({"max_cycle": 3, "method": method}, "forms no cycles") for method in ("bp", "greedy", "pcd", "kep")),
        ({"max_nodes": 1}, "add --max-cycle"),
        ({"max_nodes": 0, "max_cycle": 2}, "at least 1"),
    ],
)
def test_options_that_are_refused(instance, options, message):
    with pytest.raises(pp.InputError, match=message):
        pp.solve(instance, **options)


@pytest.mark.parametrize(
    ("paths", "cycles", "rules", "message"),
    [
        ([], ["xzy"], {"max_cycle": 2}, "cycle 1 has 3 node.s.; a cycle has 2 to 2"),
        ([], ["pq"], {"max_cycle": 0}, "there are no cycles"),
        (["ra"], [], {"max_nodes": 1}, "there are no paths"),
        (["ra"], ["pq", "p"], {}, "cycle 2 has 1 node"),
        ([], ["xyz"], {}, "cycle 1: there is no arc from 'x' to 'y'"),
        ([], ["pq", "ab"], {}, "cycle 2: there is no arc from 'b' to 'a'"),
        (["ra"], ["ab"], {}, "'a' is used twice: on path 1 and on cycle 1"),
        ([], ["ra"], {}, "cycle 1 passes through 'r', which is a root"),
        ([], ["pw"], {}, "'w' is not a node"),
    ],
)
def test_the_verifier_names_what_is_wrong(instance, paths, cycles, rules, message):
    with pytest.raises(pp.InvalidSolution, match=message):
        pp.verify(instance, paths, cycles=cycles, **{"max_cycle": 3} | rules)


def test_one_failure_cancels_a_whole_cycle(instance):
    rules = {"max_cycle": 3, "objective": "weight", "success_probability": 0.5}
    assert pp.verify(instance, ["rab"], cycles=["yxz"], **rules) == 1 / 2 + 2 / 4 + 12 / 8


def test_prices_for_paths_alone_prove_no_bound_with_cycles(instance):
    result = pp.solve(instance)
    with pytest.raises(pp.InvalidSolution, match="prove only 8"):
        pp.verify(instance, result.paths, max_cycle=3, prices=result.prices, upper_bound=result.upper_bound)
