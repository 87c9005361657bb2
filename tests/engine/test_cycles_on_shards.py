"""The paths and cycles depend on neither the shards nor a crash."""

import shutil

import pytest

import pathpack_dist as pp
from tests.support import PROJECT, Crash, change_settings, crash_after, random_instance

OPTIONS = {"max_cycle": 4, "objective": "weight", "iterations": 150}


@pytest.fixture(scope="module")
def instance():
    return random_instance(3500, degree=8, weighted=True)


def outcome(result):
    return result.paths, result.cycles, result.upper_bound, result.prices


@pytest.mark.parametrize(("cap", "longest", "objective"), [(1, 3, "nodes"), (3, 4, "weight"), (6, 5, "weight")])
def test_any_shards_give_the_same(instance, without_ray, monkeypatch, cap, longest, objective):
    options = OPTIONS | {"max_cycle": longest, "objective": objective}
    one = pp.solve(instance, cap, shards=1, **options)
    assert outcome(pp.solve(instance, cap, shards=2, **options)) == outcome(one) and one.cycles and one.gap < 0.03
    monkeypatch.setattr("pathpack_dist.cluster.cycles.BORROWED_ARCS", 0)
    monkeypatch.setattr("pathpack_dist.shard.working_set._CYCLES_A_THREAD", 50)
    assert outcome(pp.solve(instance, cap, shards=5, threads=2, **options)) == outcome(one)


@pytest.mark.slow
def test_real_actors_give_the_same_under_rules(instance):
    earlier = pp.solve(instance, 3, **OPTIONS)
    rules = {"start": earlier, "exclude": earlier.cycles[0], "forbid": [earlier.paths[0][:2]]}
    one, two = (pp.solve(instance, 3, shards=shards, **OPTIONS, **rules) for shards in (1, 2))
    assert outcome(one) == outcome(two) and two.details["exchange"]["cycles"]["bytes"]


def test_the_exact_finish_gives_the_same_on_any_shards(without_ray):
    instance = random_instance(300, degree=6, weighted=True)
    one, many = (pp.solve(instance, 3, shards=shards, **OPTIONS) for shards in (1, 4))
    assert outcome(one) == outcome(many) and (many.status, many.details["bound_from"]) == ("optimal", "exact finish")


def test_empty_shards_work(without_ray):
    instance = random_instance(10, degree=6, weighted=True)
    assert outcome(pp.solve(instance, 3, shards=12, **OPTIONS)) == outcome(pp.solve(instance, 3, **OPTIONS))


@pytest.mark.parametrize("cap", [1, 3])
def test_search_over_regions_loses_little(instance, without_ray, monkeypatch, cap):
    whole = pp.solve(instance, cap, **OPTIONS)
    monkeypatch.setattr("pathpack_dist.primal.regions.MOST_ARCS", 1500)
    one, many = (pp.solve(instance, cap, shards=shards, **OPTIONS) for shards in (1, 3))
    assert outcome(one) == outcome(many) and one.value > 0.995 * whole.value


def test_a_run_that_crashes_again_and_again_ends_as_an_undisturbed_one(instance, tmp_path, without_ray, monkeypatch):
    monkeypatch.setattr("pathpack_dist.shard.ops.saving.PIECE_BYTES", 20_000)
    change_settings(monkeypatch, small=0)
    expected = pp.solve(instance, 3, **OPTIONS)
    for crashes in range(100):
        try:
            place = {"shards": 1 + crashes % 3, "checkpoint": tmp_path, "checkpoint_every": 0}
            result = pp.solve(instance, 3, **OPTIONS, **place, progress=crash_after(5 + crashes))
            break
        except Crash:
            continue
    assert crashes >= 4 and outcome(result) == outcome(expected)
    with pytest.raises(pp.InputError, match="max_cycle 4, not 3"):
        pp.solve(instance, 3, **OPTIONS | {"max_cycle": 3}, checkpoint=tmp_path)


def test_a_released_checkpoint_with_cycles_resumes(tmp_path, caplog):
    releases = PROJECT / "tests/releases"
    shutil.copy(releases / "2/auto-cycles.zip", tmp_path / "checkpoint.zip")
    result = pp.solve(pp.read(releases / "1/graph.txt", releases / "1/graph.roots"), 3, checkpoint=tmp_path, **OPTIONS)
    assert "at sweep 40" in caplog.text and result.cycles and result.gap < 0.02


def test_no_time_at_all_still_gives_an_answer(instance):
    result = pp.solve(instance, 1, max_cycle=4, time_limit=1e-6)
    assert result.stop_reason == "time_limit" and result.cycles
