import errno
import json
import signal
import subprocess
import zipfile

import psutil
import pytest

import pathpack_dist as pp
from pathpack_dist.recovery import checkpoint
from tests.support import PATHPACK, Crash, change_settings, crash_after, graph_files, random_instance, run, wait_until


@pytest.fixture(scope="module")
def instance():
    return random_instance(3000)


@pytest.fixture
def saved(instance, tmp_path):
    """The file that a crashed run left."""
    with pytest.raises(Crash):
        pp.solve(instance, iterations=60, checkpoint=tmp_path, checkpoint_every=0, progress=crash_after(20))
    return tmp_path / "checkpoint.zip"


@pytest.mark.parametrize("options", [{"iterations": 150}, {"method": "bp", "iterations": 20}])
def test_a_run_that_crashes_again_and_again_ends_as_an_undisturbed_one(
    instance, tmp_path, without_ray, monkeypatch, options
):
    monkeypatch.setattr("pathpack_dist.shard.beliefs.PIECE_BYTES", 50_000)
    change_settings(monkeypatch, sparse=0, small=0)  # so that price steps run on a core too
    expected = pp.solve(instance, **options)
    for crashes in range(100):
        try:
            place = {"shards": 1 + crashes % 3, "checkpoint": tmp_path, "checkpoint_every": 0}
            result = pp.solve(instance, **options, **place, progress=crash_after(5 + crashes))
            break
        except Crash:
            continue
    assert crashes >= 3
    assert (result.paths, result.upper_bound, result.iterations) == (
        expected.paths,
        expected.upper_bound,
        expected.iterations,
    )
    again = pp.solve(instance, **options, checkpoint=tmp_path)
    assert (again.paths, again.seconds["sweeps"]) == (expected.paths, 0)


def test_kill_9_in_the_middle_of_a_checkpoint(tmp_path):
    command = [*PATHPACK, "solve", *graph_files(tmp_path, 30_000), "--iterations", "100", "--output"]
    run([*command, tmp_path / "calm.json"])
    folder = tmp_path / "saved"
    command += [str(tmp_path / "resumed.json"), "--checkpoint", str(folder), "--checkpoint-every", "0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as driver:
        wait_until(lambda: (folder / "checkpoint.zip").exists() and (folder / "checkpoint.zip").stat().st_size > 2e6)

        def frozen_while_writing():
            if list(folder.glob("*.draft")):
                driver.send_signal(signal.SIGSTOP)
                if wait_until(lambda: psutil.Process(driver.pid).status() == "stopped") and list(
                    folder.glob("*.draft")
                ):
                    return True
                driver.send_signal(signal.SIGCONT)
            return False

        wait_until(frozen_while_writing)
        driver.kill()
    assert "resuming from the checkpoint" in run([*command, "--quiet"]).stderr
    assert pp.Result.load(tmp_path / "resumed.json").paths == pp.Result.load(tmp_path / "calm.json").paths
    assert [path.name for path in folder.iterdir()] == ["checkpoint.zip"]


def test_another_graph_or_other_options_are_refused(instance, saved):
    before = saved.read_bytes()
    with pytest.raises(pp.InputError, match="another graph"):
        pp.solve(random_instance(3000, seed=2), iterations=60, checkpoint=saved.parent)
    with pytest.raises(pp.InputError, match=r"other options \(seed 0, not 5\)"):
        pp.solve(instance, iterations=60, seed=5, checkpoint=saved.parent)
    assert saved.read_bytes() == before


@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: data[:999] + b"?" + data[1000:], lambda _: b""]
)
def test_a_damaged_checkpoint_is_named_and_kept(instance, saved, damage):
    saved.write_bytes(broken := damage(saved.read_bytes()))
    with pytest.raises(pp.InputError, match=r"checkpoint\.zip: the checkpoint is damaged"):
        pp.solve(instance, iterations=60, checkpoint=saved.parent)
    assert saved.read_bytes() == broken


def test_a_later_format_is_refused(instance, saved):
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("manifest.json", json.dumps({"format_version": 5}))
    with pytest.raises(pp.InputError, match="format version 5"):
        pp.solve(instance, iterations=60, checkpoint=saved.parent)


def test_a_full_disk_costs_a_warning_and_no_checkpoint(instance, saved, monkeypatch, caplog):
    def fail(file, *_):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(checkpoint, "write", fail)
    result = pp.solve(instance, iterations=60, checkpoint=saved.parent, checkpoint_every=0)
    assert result.paths == pp.solve(instance, iterations=60).paths
    assert "No space left" in caplog.text
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]
