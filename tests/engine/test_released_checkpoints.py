"""Checkpoints of `auto` as each release wrote them, by stage. Never rewrite them: add a folder for a new version."""

import json
import shutil
import zipfile

import numpy as np
import pytest

import pathpack_dist as pp
from pathpack_dist.model.summary import Size
from pathpack_dist.recovery import checkpoint, pieces
from pathpack_dist.schedule.settings import SETTINGS
from tests.support import PROJECT, change_settings

RELEASES = PROJECT / "tests/releases"
OPTIONS = {"max_nodes": 8, "objective": "weight", "iterations": 200}
BP = {"max_nodes": 4, "method": "bp", "objective": "weight", "iterations": 8}
FILES = [f"1/auto-{stage}.zip" for stage in ("start", "opening", "prices", "exact", "messages", "finished")]
FILES += ["2/auto-prices.zip", "2/auto-messages.zip", "3/auto-messages.zip", "4/auto-messages.zip"]


@pytest.fixture(scope="module")
def instance():
    return pp.read(RELEASES / "1/graph.txt", RELEASES / "1/graph.roots")


@pytest.fixture(autouse=True)
def a_short_finish(monkeypatch):
    short = SETTINGS.brief._replace(first_work=1e4, work=1e5)
    change_settings(monkeypatch, brief=short, final=short)


def resume(instance, folder, name, **options):
    folder.mkdir(exist_ok=True)
    shutil.copy(RELEASES / name, folder / checkpoint.FILE_NAME)
    return pp.solve(instance, checkpoint=folder, **OPTIONS, **options)


@pytest.mark.parametrize("name", FILES)
def test_it_resumes_with_its_paths_bound_and_prices(instance, tmp_path, without_ray, name):
    manifest = json.loads(zipfile.ZipFile(RELEASES / name).read("manifest.json"))
    state, result = manifest["state"], resume(instance, tmp_path / "one", name)
    assert result.details["trace"][: len(state["trace"])] == state["trace"] and result.iterations == 200
    assert manifest["value"] <= result.value <= result.upper_bound <= state["bound"] and result.gap < 0.04
    assert pp.prove_bound(instance, result.prices, 8, objective="weight") <= (state["price_bound"] or np.inf)
    assert resume(instance, tmp_path / "three", name, shards=3).paths == result.paths
    assert pp.solve(instance, checkpoint=tmp_path / "one", **OPTIONS).paths == result.paths


@pytest.mark.parametrize("stamp", ["the same", "another"])
def test_the_shards_get_its_messages_only_under_the_same_schedule(instance, tmp_path, monkeypatch, stamp):
    seen, restore, name = [], pieces.restore, "4/auto-messages.zip"
    if stamp == "the same":
        stamp = json.loads(zipfile.ZipFile(RELEASES / name).read("manifest.json"))["schedule"]["stamp"]
    monkeypatch.setattr(checkpoint, "_schedule_stamp", lambda: stamp)

    def spy(shards, *rest):
        restore(shards, *rest)
        (shard,) = shards.engine.members
        seen.extend([next(shard.beliefs.export()).down, shard.prices.state[:, 0].copy()])

    monkeypatch.setattr(pieces, "restore", spy)
    assert resume(instance, tmp_path, name).gap < 0.04
    assert bool(seen) == (stamp != "another")
    if seen:
        saved = np.load(RELEASES / name)
        (down,), (state,) = ([saved[key] for key in saved if key.endswith(end)] for end in ("/down", "state"))
        assert sorted(seen[0].tolist()) == sorted(down.tolist())
        assert sorted(seen[1]) == sorted(state[:, 0])


def test_a_pass_with_column_generation_resumes_alike_from_versions_2_and_3(instance, tmp_path):
    """Both were saved in the same pass, with every kind of stage that a pass has still to come."""
    results = []
    for version in "23":
        (tmp_path / version).mkdir()
        shutil.copy(RELEASES / version / "auto-columns.zip", tmp_path / version / checkpoint.FILE_NAME)
        options = {"max_cycle": 4, "objective": "weight", "iterations": 150, "checkpoint": tmp_path / version}
        results.append(pp.solve(instance, 3, **options))
    old, new = results
    assert (old.paths, old.cycles, old.prices) == (new.paths, new.cycles, new.prices) and old.gap < 0.02


@pytest.mark.parametrize("name", ["1/auto-messages.zip", "2/auto-prices.zip", "2/auto-columns.zip"])
def test_one_of_a_graph_that_is_now_sifted_resumes(instance, tmp_path, monkeypatch, name):
    monkeypatch.setattr(Size, "is_dense", True)
    shutil.copy(RELEASES / name, tmp_path / checkpoint.FILE_NAME)
    options = OPTIONS | ({"max_nodes": 3, "max_cycle": 4, "iterations": 150} if "columns" in name else {})
    manifest = json.loads(zipfile.ZipFile(RELEASES / name).read("manifest.json"))
    result = pp.solve(instance, checkpoint=tmp_path, **options)
    assert manifest["value"] <= result.value <= result.upper_bound <= manifest["state"]["bound"] and result.gap < 0.05


def test_odd_sets_open_from_a_checkpoint_and_from_price_files(tmp_path):
    instance = pp.read(RELEASES / "1/graph.txt", RELEASES / "1/graph.roots", undirected=True)
    rules = {"max_nodes": 2, "max_cycle": 2, "objective": "weight"}
    shutil.copy(RELEASES / "3/auto-certificate.zip", tmp_path / checkpoint.FILE_NAME)
    result = pp.solve(instance, gap=1e-5, checkpoint=tmp_path, **rules)
    for prices in result.prices, RELEASES / "3/prices.csv", RELEASES / "3/prices.parquet":
        assert pp.prove_bound(instance, prices, **rules) == 27_625
    assert pp.prove_bound(instance, dict(result.prices), **rules) > 27_625


def test_version_1_messages_land_on_the_arcs_that_sent_them(tmp_path, monkeypatch):
    """A root's arcs have a message in the last lane alone, and no other arc has one there."""
    seen, restore = [], pieces.restore

    def spy(shards, *rest):
        restore(shards, *rest)
        (shard,) = shards.engine.members
        messages = next(shard.beliefs.export())
        seen.extend([messages.down[:, -1] > -1e20, shard.is_root[messages.tail]])

    monkeypatch.setattr(pieces, "restore", spy)
    shutil.copy(RELEASES / "1/checkpoint.zip", tmp_path / checkpoint.FILE_NAME)
    pp.solve(pp.read(RELEASES / "1/pool.json"), checkpoint=tmp_path, **BP)
    assert seen[0].any() and np.array_equal(*seen)
